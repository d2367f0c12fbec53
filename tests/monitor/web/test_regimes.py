"""Regimes, their matrix and the surrogate tests, over HTTP and in Chromium."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.frames import json_frames
from tests.support.processes import config_file, push, wait_until
from tests.support.signals import background, with_rhythm

BED, MARKUP = "/api/v1/streams/bed-1", "<img src=x onerror=alert(1)>"
SIGNAL = 10 * with_rhythm(background(300, channels=2), 100, 200, [1], hz=10, size=3)


@pytest.fixture
def started(start_monitor, tmp_path):
    flags = ("--state-dir", tmp_path / "state", *config_file(tmp_path, "streams.lost_after_s = 600"))
    monitor = start_monitor(*flags)
    push(monitor.samples, json_frames(SIGNAL, kind="eeg", prefix="e"))
    monitor.wait_for_samples("bed-1", len(SIGNAL))
    return monitor, flags


def test_the_routes_and_a_name_that_outlasts_a_restart(started, start_monitor):
    monitor, flags = started
    segments = monitor.json(f"{BED}/segments")
    assert [list(each.values())[:3] for each in segments] == [
        pytest.approx(each, abs=3) for each in ([0, 100, 1], [100, 200, 2], [200, 300, 1])
    ]
    assert monitor.json(f"{BED}/segments?from_s=120&to_s=130") == segments[1:2]

    def across(channel):
        """The distances from the first regime to its return, and to the other."""
        matrix = monitor.json(f"{BED}/matrix?channel={channel}")
        first, *others = (
            slice(*(round((at_s + k) / matrix["stretch_s"]) for k in (0, 60))) for at_s in (20, 220, 120)
        )
        return [np.array(matrix["distances"], float)[first, each].mean() for each in others]

    (back, other), (_, unchanged) = across("e1"), across("e0")
    assert other > 3 * max(back, unchanged)
    assert monitor.get(f"{BED}/matrix?channel=none")[0] == 400

    wait_until(
        lambda: {each["regime"] for each in monitor.json(f"{BED}/surrogate-tests?channel=e1")} == {1, 2}
    )
    assert json.loads(monitor.send("PATCH", f"{BED}/regimes/2", name=" Closed ")[1])["name"] == "Closed"
    assert monitor.send("PATCH", f"{BED}/regimes/3", name="x")[0] == 404
    assert monitor.send("PATCH", f"{BED}/regimes/2", name="x" * 61)[0] == 400
    monitor.process.kill()
    monitor.process.wait()
    _, closed = start_monitor(*flags).json(f"{BED}/regimes")
    assert (closed["name"], closed["evidence"][0]["channel"]) == ("Closed", "e1")


@pytest.mark.slow
def test_a_person_names_a_regime_compares_two_stretches_and_reads_the_tests(page, started):
    monitor, _ = started
    page.goto(f"{monitor.link}")
    page.locator(".tile").press("Enter")
    regime = page.locator(".regimes li", has_text="alpha rhythm at 10 Hz on e1")
    regime.get_by_role("button", name="Name").click()
    regime.get_by_role("textbox").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(regime).to_contain_text(f"{MARKUP} (2)")
    expect(page.locator("figure.ribbon output")).to_contain_text("Regime 1: no clear rhythm")
    compare(page)
    tests = page.locator(".tests")
    expect(tests.get_by_role("row", name="e1")).to_contain_text("SD")
    tests.get_by_label("Show").select_option("e1")
    expect(tests.get_by_role("row", name=MARKUP).first).to_be_visible()


def compare(page):
    page.get_by_text("Which stretches are alike").click()
    page.get_by_role("application", name="Cross-prediction matrix").click(position={"x": 150, "y": 30})
    expect(page.get_by_text("The AR distance from the first of these")).to_be_visible()
    expect(page.locator(".pair canvas:visible")).to_have_count(2)
    expect(page.locator(".pair").get_by_role("button", name="Open")).to_have_count(2)
    first, second = page.locator(".pair canvas").evaluate_all("all => all.map(each => each.toDataURL())")
    assert first != second
