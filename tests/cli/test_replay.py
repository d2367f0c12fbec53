"""A replay gives what `analyze` gives, over either transport."""

import csv
import json

import edfio
import pytest

from streammon.pipeline.results import MAIN_COLUMNS
from tests.support.processes import MqttSubscriber, ZmqSubscriber, config_file, streammon, wait_until
from tests.support.signals import background, with_rhythm


@pytest.fixture(scope="module", params=["simulated", "real"])
def analysed(request, tmp_path_factory, compiled):
    """The file, the span of its event, and what `analyze` made of it."""
    folder = tmp_path_factory.mktemp("analysed")
    if request.param == "real":
        path, event = request.getfixturevalue("data") / "eeg/continuous/sub-PN00_run-2_eeg.edf", (1220, 1274)
    else:
        path, event = folder / "simulated.edf", (80, 120)
        x = with_rhythm(background(170, channels=2), *event)
        edfio.Edf([edfio.EdfSignal(x[:, k], 64, label=f"EEG {k}") for k in (0, 1)]).write(path)
    assert streammon("analyze", path, "--out", folder).returncode == 0
    with (folder / "measures.csv").open() as file:
        rows = list(csv.DictReader(file))
    with (folder / "surrogate_tests.csv").open() as file:
        tests = [(float(r["time_s"]), r["channel"], r["test"], r["statistic"]) for r in csv.DictReader(file)]
    return path, event, rows, tests, list(map(json.loads, (folder / "alerts.jsonl").read_text().splitlines()))


def sent_tests(messages):
    return [
        (each["time_s"], each["channel"], test, f"{finding['statistic']:.7g}")
        for message in messages
        for each in message["surrogate_tests"]
        for test, finding in each["tests"].items()
    ]


@pytest.mark.parametrize("transport", ["zmq", "mqtt"])
@pytest.mark.slow
def test_a_replay_gives_the_measures_and_alerts_of_analyze(
    request, start_monitor, tmp_path, analysed, transport
):
    path, (start_s, end_s), rows, tests, alerts = analysed
    broker = request.getfixturevalue("broker") if transport == "mqtt" else None
    patient = config_file(tmp_path, "[streams]\nlost_after_s = 600\nstuck_after_s = 600")
    monitor = start_monitor(*patient, *(("--mqtt", broker.url) if broker else ()))
    with MqttSubscriber(broker) if broker else ZmqSubscriber(monitor.published) as subscriber:
        replay = streammon("replay", path, "--speed", 400, "--to", broker.url if broker else monitor.samples)
        assert replay.returncode == 0, replay.stderr
        last_s = float(rows[-1]["time_s"])
        monitor.wait_for_samples(path.stem, last_s * 64)
        wait_until(lambda: subscriber.on("measures", path.stem)[-1]["time_s"] == last_s)
        wait_until(lambda: len(sent_tests(subscriber.on("measures", path.stem))) == len(tests))
        messages, states = subscriber.on("measures", path.stem), subscriber.on("alerts", path.stem)

    assert sent_tests(messages) == tests
    by_time = {m["time_s"]: m["channels"] for m in messages}  # the last may come again, with tests
    live = [
        (time_s, name, values) for time_s, channels in by_time.items() for name, values in channels.items()
    ]
    for (time_s, channel, values), row in zip(live, rows, strict=True):
        assert (time_s, channel) == (float(row["time_s"]), row["channel"])
        for name in MAIN_COLUMNS:
            assert row[name] == ("" if values[name] is None else f"{values[name]:.7g}")

    def comparable(some):
        # A file without a date has no clock, and its replay is anchored on arrival.
        dated = [{**alert, "time": alert["time"] if alerts[0]["time"] else None} for alert in some]
        return sorted(dated, key=lambda alert: alert["raised_s"])

    assert comparable({state["id"]: state for state in states}.values()) == alerts
    assert comparable(monitor.json("/api/v1/alerts")) == alerts
    assert monitor.metric("alerts_total", stream=path.stem, kind="transition") == sum(
        a["kind"] == "transition" for a in alerts
    )
    assert any(start_s <= alert["raised_s"] <= end_s for alert in alerts)
