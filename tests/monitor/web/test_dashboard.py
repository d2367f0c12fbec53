"""The dashboard and the report, in Chromium."""

import contextlib
import itertools
import threading

import edfio
import mne
import numpy as np
import pytest
from playwright.sync_api import expect

from streammon import Sender
from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frames
from tests.support.processes import config_file, free_port, push, streammon
from tests.support.signals import background, rows_of, with_rhythm

MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "a-token-for-this-test"
SIGNAL = np.column_stack([10 * with_rhythm(background(400), 90, 120), ecg(beat_times((399, 72)), 400, 64)])


class Patient:
    """Goes on in real time, except that `leap_to` sends the signal up to a second at once."""

    def __init__(self, address):
        self._sender = Sender(
            address, stream="bed-1", rate=64, channels=[MARKUP, "ECG"], unit=["uV", "mV"], timeout=0
        )
        self._goal, self._stop = 0, threading.Event()
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def leap_to(self, second):
        self._goal = second * 64

    def close(self):
        self._stop.set()
        self._thread.join()

    def _send(self):
        with contextlib.suppress(ConnectionError), self._sender:
            for row in itertools.count(step=16):
                if self._stop.wait(0 if row < self._goal else 0.25):
                    return
                self._sender.send(SIGNAL[row : row + 16])


def picture(page, selector):
    return page.locator(selector).evaluate("canvas => canvas.toDataURL()")


@pytest.mark.slow
def test_an_alarm_at_the_dashboard(page, start_monitor, tmp_path, monkeypatch):
    monkeypatch.setenv("STREAMMON_HTTP_TOKEN", TOKEN)
    ports = ("--http", f"127.0.0.1:{free_port()}", "--zmq", f"tcp://127.0.0.1:{free_port()}")
    flags = (*ports, "--state-dir", tmp_path / "state", *config_file(tmp_path, "streams.lost_after_s = 600"))
    monitor = start_monitor(*flags)
    monitor.headers = {"Authorization": f"Bearer {TOKEN}"}
    page.goto(monitor.link)
    for token, words in (("wrong", "Enter"), (TOKEN, "wrong")):
        expect(page.locator("#login")).to_contain_text(words)
        page.get_by_role("textbox", name="Token").fill(token)
        page.keyboard.press("Enter")
    expect(page.get_by_text("No stream has come yet")).to_be_visible()

    tile, alarm = page.locator(".tile"), page.locator(".alarm.high")
    with contextlib.closing(Patient(monitor.samples)) as patient:
        expect(tile).to_contain_text("learning")
        patient.leap_to(75)
        expect(tile).to_contain_text("quiet")
        expect(tile.locator(".heart b")).to_have_text("72")

        tile.press("Enter")
        expect(page.locator(".findings")).to_contain_text("Good: 2 of 2")
        before = picture(page, "canvas.traces")
        page.wait_for_function(
            "before => document.querySelector('canvas.traces').toDataURL() != before", arg=before
        )
        page.get_by_label("Channel", exact=True).select_option(label=MARKUP)

        patient.leap_to(140)
        expect(alarm).to_contain_text(f"on {MARKUP}: rhythmic theta activity at 5.3 Hz")
        expect(alarm).to_contain_text("ended after")
        expect(page.locator("#sound")).to_have_attribute("data-tune", "high")
        page.get_by_role("button", name="Pause sound").click()
        expect(page.locator("#sound")).to_have_attribute("data-tune", "")
        page.get_by_role("button", name="Sound paused").click()
        alarm.get_by_role("button", name="Silence", exact=True).click()
        expect(alarm).to_contain_text("End silence 1:5")
        expect(page.locator("#sound")).to_have_attribute("data-tune", "")

        page.reload()
        expect(page.locator("figure", has_text="Heart rate").locator("output")).to_contain_text("7")
        assert len(monitor.json("/api/v1/streams/bed-1/trends")["times_s"]) >= 140

        page.get_by_placeholder("Your name").fill("<b>me</b>")
        alarm.get_by_role("button", name="Why?").press("Enter")
        why = page.locator("#why")
        expect(why.get_by_role("row", name="Band power")).to_contain_text(MARKUP)
        with page.expect_download() as download:
            why.get_by_role("button", name="Download EDF").click()
        download.value.save_as(tmp_path / "evidence.edf")
        assert (
            "seizure"
            in mne.io.read_raw_edf(tmp_path / "evidence.edf", verbose="error").annotations.description
        )
        why.get_by_label("Note").fill(MARKUP)
        page.keyboard.press("Enter")
        expect(why).to_contain_text(f"acknowledged by <b>me</b>: {MARKUP}")
        page.keyboard.press("Escape")
        expect(alarm).to_have_count(0)
        assert [a["acknowledged"] for a in monitor.json("/api/v1/alerts") if a["kind"] == "seizure"] == [True]
        assert page.locator("img").count() == 0

        monitor.process.kill()
        expect(page.get_by_role("alert").filter(has_text="No connection to the monitor")).to_be_visible()
        expect(page.locator(".heading .heart b")).to_have_text("\N{EN DASH}")
        expect(page.locator("#sound")).to_have_attribute("data-tune", "offline")
        start_monitor(*flags)
        expect(page.locator("#offline")).to_be_hidden()

        # The signal has left the monitor's memory, so this comes from the file.
        page.locator("ul.past li", has_text="Seizure").get_by_role("button", name="Judge").click()
        expect(why.locator(".caption")).to_contain_text("EEG negative up")
        page.keyboard.press("Escape")
    page.get_by_role("link", name="Ward").click()
    expect(tile).to_contain_text("no signal")
    expect(tile.locator(".heart b")).to_have_text("\N{EN DASH}")


def test_the_report_shows_each_alert_and_keeps_names_as_text(page, tmp_path, compiled):
    labels = ["<img src=x>$_^$", "ECG"]
    signals = [
        edfio.EdfSignal(x, 64, label=label) for label, x in zip(labels, SIGNAL[: 150 * 64].T, strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "night.edf")
    assert streammon("analyze", tmp_path / "night.edf", "--out", tmp_path).returncode == 0
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("article h3")).to_contain_text(["high Seizure at 0:01:", "low Transition"])
    expect(page.locator("article").first).to_contain_text(labels[0])
    expect(page.get_by_role("row", name="seizure sensitivity = 5.0")).to_be_visible()
    widths = page.locator("img:visible").evaluate_all("images => images.map(image => image.naturalWidth)")
    assert widths == [1100] * 3
    expect(page.get_by_role("row", name="theta rhythm at 5.5 Hz")).to_contain_text(labels[0])
    page.locator(".matrix .r2.c15").click()
    expect(page.locator(".pair figure:visible")).to_contain_text(["From 0:00:08", "From 0:01:52"])


@pytest.mark.slow
def test_the_page_says_what_is_not_armed(page, start_monitor):
    monitor = start_monitor()
    for stream, kind, x in (("pulse", "other", background(9)), ("bed", "ecg", np.zeros(9 * 64))):
        push(
            monitor.samples,
            json_frames(np.tile(rows_of(x), (20, 1)), size=len(x) * 20, stream=stream, kind=kind),
        )
    page.goto(monitor.link)
    expect(page.locator("a.tile[href='#pulse']")).to_contain_text("no clinical alarm")
    expect(page.locator("a.tile[href='#bed']")).to_contain_text(
        "Asystole, Tachycardia, Bradycardia: bad signal"
    )
    page.click("a.tile[href='#bed']")
    expect(page.locator(".arming")).to_contain_text("Seizure, Seizure burden, Precursor: no such channel")
