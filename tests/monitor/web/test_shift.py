"""A night shift on three beds, and the review of a file, in Chromium."""

import re
from datetime import date, time

import edfio
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.ecg import beat_times, ecg
from tests.support.frames import json_frame
from tests.support.processes import config_file, free_port, push, wait_until
from tests.support.signals import background, with_rhythm
from tests.support.ward import reviewing

RATE, NAMES = 64, ["T3", "F7", "Fp1", "Fp2"]
TOKENS = {"Nurse": "the-nurses-own-token", "Visitor": "a-token-only-to-view"}
LABEL = "<b>Room 4</b>"


def eeg(seconds, seizure_s):
    return 10 * with_rhythm(background(seconds, channels=4), *seizure_s, channels=(0, 1))


def send(monitor, stream, x, start_s, end_s, channels=NAMES):
    """With a clock of its own, as a sender has that is far ahead of the test's."""
    frames = (
        json_frame(
            stream=stream,
            index=k * RATE,
            rate=RATE,
            channels=channels,
            run="a",
            unit="uV",
            time=1.8e9 + k,
            data=x[k * RATE : min(k + 10, end_s) * RATE].round(2).tolist(),
        )
        for k in range(start_s, end_s, 10)
    )
    push(monitor.samples, frames)
    wait_until(
        lambda: (
            monitor.get(f"/api/v1/streams/{stream}")[0] == 200
            and monitor.json(f"/api/v1/streams/{stream}")["time_s"] == end_s
        ),
        120,
    )


def log_in(page, url, name):
    page.goto(url)
    page.evaluate("localStorage.clear()")
    page.get_by_role("textbox", name="Token").fill(TOKENS[name])
    page.keyboard.press("Enter")
    expect(page.locator("#who")).to_have_value(re.compile(name))


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def click_trend(page, title, share):
    chart = page.locator("figure:visible", has_text=title).locator(".u-over")
    chart.click(position={"x": share * chart.bounding_box()["width"], "y": 10})


@pytest.mark.slow
def test_a_shift_on_three_beds(page, start_monitor, tmp_path):
    users = ""
    for name, token in TOKENS.items():
        (tmp_path / name).write_text(token)
        users += f"[[http.users]]\nname = '{name}'\ntoken_file = '{tmp_path / name}'\n"
        users += f"view_only = {str(name == 'Visitor').lower()}\n"
    flags = ("--http", f"127.0.0.1:{free_port()}", "--state-dir", tmp_path / "state")
    flags += config_file(tmp_path, f"streams.lost_after_s = 600\nsurrogates.period_s = 0\n{users}")
    monitor = start_monitor(*flags)
    monitor.headers = {"Authorization": f"Bearer {TOKENS['Nurse']}"}
    first, second = eeg(3900, (100, 130)), eeg(200, (70, 200))
    heart = 1000 * ecg(beat_times((199, 112)), 200, RATE)[:, np.newaxis]
    send(monitor, "bed-1", first, 0, 200)
    send(monitor, "bed-1", first, 3640, 3720)  # an hour later; what lies between would only take time
    send(monitor, "bed-2", second, 0, 100)
    send(monitor, "bed-3", heart, 0, 60, ["ECG"])
    log_in(page, monitor.url, "Nurse")
    tile = {k: page.locator(f"a.tile[href='#bed-{k}']") for k in (1, 2, 3)}
    expect(tile[1].locator(".latched")).to_contain_text(re.compile(r"Ended \d\d:\d\d: Seizure"))
    expect(tile[2].locator(".ongoing")).to_contain_text("Seizure NOW")
    expect(tile[1]).not_to_have_class(re.compile("flashing"))

    def look_back_an_hour():
        page.get_by_label("Over").select_option(label="2 h")
        expect(page.locator("figure:visible", has_text="Spectrogram, left")).to_be_visible()
        with page.expect_response(lambda r: "/trends" in r.url and "from_s=-3480" in r.url):
            pass
        with page.expect_response(lambda r: "/signal" in r.url and "to_s" in r.url) as opened:
            click_trend(page, "Seizure probability", (3480 + 115) / 7200)
        assert 90 < opened.value.json()["start_s"] < 130

    tile[1].click()
    look_back_an_hour()
    where, traces = page.locator(".where"), page.locator(".stream canvas.traces")
    expect(traces).to_have_attribute("data-channels", "Fp1-F7 F7-T3")
    before = where.inner_text()
    page.keyboard.press("ArrowRight")
    expect(where).not_to_have_text(before)
    page.get_by_role("combobox", name="Montage").select_option(label="As recorded")
    expect(traces).to_have_attribute("data-channels", "Fp1 F7 T3 Fp2")
    press(page, "Mark")
    page.get_by_label("Note", exact=True).fill("Lip smacking")
    press(page, "Save")
    expect(page.locator("ul.past")).to_contain_text("Lip smacking, by Nurse")

    press(page.locator(".alarm.high", has_text="bed-2"), "Why?")
    page.get_by_label("If false, why").select_option(label="Care or handling")
    press(page.locator("#why"), "False")
    expect(page.locator("#why")).to_contain_text("judged false by Nurse: Care or handling")
    page.keyboard.press("Escape")

    page.goto(f"{monitor.link}#bed-3")
    press(page, "Limits")
    page.get_by_label("Tachycardia over").fill("100")
    press(page, "Save")
    expect(page.locator(".arming")).to_contain_text("heart rate 45 to 100")
    send(monitor, "bed-3", heart, 60, 80, ["ECG"])
    expect(page.locator(".alarm.medium")).to_contain_text("above 100")
    press(page, "Standby")
    press(page, "Begin standby")
    expect(page.locator("p.standby")).to_contain_text("no alarms for another 9:")
    expect(page.locator(".alarm.medium")).to_have_count(0)

    monitor.kill()
    monitor, monitor.headers = start_monitor(*flags), monitor.headers
    expect(page.locator("#offline")).to_be_hidden()
    expect(page.locator("p.standby")).to_contain_text("no alarms")
    expect(page.locator(".arming")).to_contain_text("heart rate 45 to 100")
    send(monitor, "bed-1", first, 3720, 3721)
    page.goto(f"{monitor.link}#bed-1")
    page.locator("ul.past").get_by_role("button", name="Seizure").click()
    expect(page.locator(".stream .cover")).to_be_empty()
    probabilities = monitor.json("/api/v1/streams/bed-1/trends")["series"]["seizure_probability"]
    assert probabilities[5] < 0.5 < probabilities[11]

    press(page, "Handover")
    sheet = page.locator(".sheet")
    expect(sheet).to_contain_text(re.compile(r"1 \(not counting any judged false\): 3\d s in all"))
    expect(sheet).to_contain_text(re.compile(r"Lip smacking.*No signal 57 min", re.S))
    page.go_back()
    press(page, "New patient")
    page.get_by_label("Label (optional)").fill(LABEL)
    press(page, "Begin a new stay")
    expect(page.locator(".heading .label")).to_have_text(LABEL)
    expect(page.locator("ul.past li")).to_have_count(0)
    page.get_by_role("link", name="History").click()
    page.get_by_label("Search").fill("handling")
    expect(page.locator(".found li")).to_have_count(1)

    page.set_viewport_size({"width": 390, "height": 800})
    stay = monitor.json("/api/v1/stays?stream=bed-1")[-1]["id"]
    for place, ready in (
        ("/history", ".found li"),
        ("", ".tile"),
        ("bed-2", "figure:visible"),
        (f"bed-1/{stay}/handover", ".sheet h1"),
    ):
        page.goto(f"{monitor.link}#{place}")
        expect(page.locator(ready).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, place

    log_in(page, f"{monitor.url}/#bed-2", "Visitor")
    expect(page.locator(".changes:visible")).to_have_count(0)
    monitor.headers, record = {"Authorization": f"Bearer {TOKENS['Visitor']}"}, monitor.json("/api/v1/events")
    known = {
        "name": "bed-2",
        "stay": stay,
        "mark_id": "x",
        "key": "x",
        "alert_id": monitor.json("/api/v1/alerts")[0]["id"],
    }
    changes = [
        (method, path)
        for path, methods in monitor.json("/openapi.json")["paths"].items()
        for method in methods
        if method != "get"
    ]
    assert len(changes) > 10
    assert {monitor.send(method.upper(), path.format(**known, regime=1))[0] for method, path in changes} == {
        403
    }
    assert monitor.json("/api/v1/events") == record


@pytest.mark.slow
def test_review_opens_a_recording_by_its_own_clock_and_jumps_to_its_seizure(
    page, tmp_path, compiled, in_berlin
):
    page.context.new_cdp_session(page).send("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Tokyo"})
    signals = [
        edfio.EdfSignal(x, RATE, label=name, physical_dimension="uV")
        for name, x in zip(NAMES, eeg(150, (100, 130)).T, strict=True)
    ]
    began = {"recording": edfio.Recording(startdate=date(2026, 7, 1)), "starttime": time(22, 19)}
    edfio.Edf(signals, **began).write(tmp_path / "night.edf")
    with reviewing(page, tmp_path / "night.edf") as process:
        expect(page.locator("ul.past")).to_contain_text("Seizure")
        expect(page.locator(".where")).to_contain_text("22:19:00")
        page.keyboard.press("n")
        expect(page.locator(".where")).to_contain_text("22:20:3")
        expect(page.locator("#sound")).to_have_attribute("data-tune", "")
        expect(page.locator(".regimes li").nth(1)).to_contain_text("Theta rhythm at 5.5 Hz, left temporal")
        page.get_by_text("Which stretches are alike").click()
        page.get_by_role("application").press("ArrowDown")
        expect(page.locator(".pair canvas:visible")).to_have_count(2)
        process.terminate()
        assert process.wait(30) == 0
