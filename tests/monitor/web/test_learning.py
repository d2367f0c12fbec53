"""Learning from verdicts in a real monitor: at once, across a restart, for one stay, and undone."""

import json

import pytest
from playwright.sync_api import expect

from tests.monitor.web.test_shift import press, send
from tests.support import processes
from tests.support.processes import config_file, free_port
from tests.support.signals import background, with_rhythm

SIGNAL = background(700, channels=4)
for start_s in range(60, 700, 100):
    SIGNAL = with_rhythm(SIGNAL, start_s, start_s + 12, channels=(0, 1))


def next_alarm(monitor, start_s):
    send(monitor, "bed-1", 10 * SIGNAL, start_s, start_s + 100)
    alert = monitor.json("/api/v1/alerts?kind=seizure")[0]
    assert alert["raised_s"] > start_s
    return alert


def lessons(monitor, *flags):
    return processes.streammon("streams", "lessons", "bed-1", "--url", monitor.url, *flags)


@pytest.mark.slow
def test_a_verdict_teaches_one_stay(page, start_monitor, tmp_path):
    flags = ("--http", f"127.0.0.1:{free_port()}", "--state-dir", tmp_path / "state")
    flags += config_file(tmp_path, "streams.lost_after_s = 600\nsurrogates.period_s = 0")
    monitor = start_monitor(*flags)
    first = next_alarm(monitor, 0)
    monitor.post(f"/api/v1/alerts/{first['id']}/verdict", verdict="false")
    assert (first["priority"], next_alarm(monitor, 100)["priority"]) == ("high", "low")

    monitor.kill()
    monitor = start_monitor(*flags)
    assert next_alarm(monitor, 200)["priority"] == "low"
    assert f"{first['id']}  false alarm" in lessons(monitor, "--save", tmp_path / "saved.json").stdout
    assert monitor.json("/api/v1/streams/bed-1/precursors")["verdict"] == "too few seizures"

    monitor.post("/api/v1/streams/bed-1/reset")
    assert next_alarm(monitor, 300)["priority"] == "high"
    page.goto(f"{monitor.link}#bed-1")
    panel = page.locator("section.lessons")
    expect(panel).to_contain_text("Nothing yet")
    panel.locator("input").set_input_files(tmp_path / "saved.json")
    expect(panel).to_contain_text("False alarm. A similar one will not sound")
    assert next_alarm(monitor, 400)["priority"] == "low"
    press(panel, "Undo")
    press(panel, "Forget this?")
    expect(panel).to_contain_text("Nothing yet")
    assert next_alarm(monitor, 500)["priority"] == "high"

    saved = json.loads((tmp_path / "saved.json").read_text())
    rule = {"measure": "ar_distance", "channel": "T3", "minutes": 5, "direction": "rises", "change": 1}
    for change, cause in (
        ({"format": 2}, "of format 2"),
        ({"lessons": [saved["lessons"][0] | {"features": "AAAA"}]}, "do not fit"),
        (
            {"lessons": [saved["lessons"][0] | {"channels": [[n, "uV"] for n in "abcd"]}]},
            "other EEG channels",
        ),
        ({"precursor": rule | {"measure": "mood"}}, "does not have"),
        ({"precursor": rule | {"channel": "Oz"}}, "lacks"),
    ):
        status, answer = monitor.post("/api/v1/streams/bed-1/lessons", **(saved | change))
        assert (status, cause in answer) == (400, True)
    (tmp_path / "rule.json").write_text(json.dumps({"format": 1, "precursor": rule}))
    assert lessons(monitor, "--load", tmp_path / "rule.json").stdout.startswith(
        "precursor  ar_distance on T3"
    )
