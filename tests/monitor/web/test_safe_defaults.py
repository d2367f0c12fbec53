"""In a browser: the link that signs in, an alarm that breaks a silence, and a stay that is erased."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.ecg import beat_times, ecg, with_fibrillation
from tests.support.frames import json_frames
from tests.support.processes import config_file, free_port, push
from tests.support.signals import background, with_rhythm

pytestmark = pytest.mark.slow
PATIENT = "streams.lost_after_s = 600"


def test_the_link_signs_in_and_the_page_goes_on_after_a_crash(page, start_monitor):
    monitor = start_monitor(address := f"--http=127.0.0.1:{free_port()}")
    page.goto(monitor.url)
    expect(page.locator("#login")).to_contain_text("streammon link")
    page.goto(monitor.link)
    expect(page).to_have_url(f"{monitor.url}/")
    page.route("**/tick.js", lambda route: route.abort())  # as if it had crashed while the page loaded
    page.reload()
    monitor.kill()
    push(start_monitor(address).samples, json_frames(with_fibrillation(40, 20, 40), kind="ecg"))
    expect(page.locator("#alarms")).to_contain_text("Ventricular arrhythmia")
    expect(page.locator("#login")).to_be_hidden()


@pytest.mark.parametrize("control", ["Silence", "Pause sound"])
def test_a_new_high_alarm_of_another_kind_breaks_through(page, start_monitor, tmp_path, control):
    monitor, heart = start_monitor(*config_file(tmp_path, PATIENT)), ecg(beat_times((60, 70)), 80, 64)
    frames = json_frames(
        [*zip(with_rhythm(background(80), 30, 80)[:, 0], heart, strict=True)], kind=["eeg", "ecg"]
    )
    push(monitor.samples, frames[:55])
    page.goto(monitor.link)
    page.locator(".disclaimer").click()
    expect(sound := page.locator("#sound")).to_have_attribute("data-tune", "high")
    page.wait_for_function("since => performance.now() > since + 400", arg=page.evaluate("performance.now()"))
    page.get_by_role("button", name=control, exact=True).first.click()
    expect(sound).to_have_attribute("data-tune", "")
    push(monitor.samples, frames[55:])
    expect(sound).to_have_attribute("data-tune", "high")
    page.locator("article", has_text="Asystole").get_by_role("button", name="Silence", exact=True).click()
    expect(sound).to_have_attribute("data-tune", "")


@pytest.mark.parametrize("place", ["#bed-1/STAY", "#bed-1/STAY/handover", "#/history", "#/alert/ALERT"])
def test_an_erased_stay_leaves_every_open_page(page, start_monitor, place):
    monitor = start_monitor()
    push(monitor.samples, json_frames(with_fibrillation(40, 20, 40), kind="ecg"))
    monitor.wait_for_samples("bed-1", 40 * 64)
    stay, (alert,) = monitor.json("/api/v1/stays")[0]["id"], monitor.json("/api/v1/alerts?priority=high")
    monitor.send("PATCH", f"/api/v1/stays/{stay}", label="Jane Roe")
    monitor.post(f"/api/v1/alerts/{alert['id']}/ack", note="Jane woke")
    monitor.post("/api/v1/streams/bed-1/retire")
    page.goto(monitor.link + place.replace("STAY", stay).replace("ALERT", alert["id"]))
    expect(page.locator("body")).to_contain_text("Jane")
    assert monitor.send("DELETE", f"/api/v1/stays/{stay}")[0] == 200
    expect(page.locator("body")).not_to_contain_text(re.compile("Jane|It looks like"))
