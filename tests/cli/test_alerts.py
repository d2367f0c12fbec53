"""`streammon alerts` and `streammon streams`, on a running monitor and on its files."""

import csv
import io
import json

from streammon import Sender
from tests.support.processes import assert_one_line, config_file, free_port, request, streammon, wait_until
from tests.support.signals import background, with_rhythm


def test_a_night_at_the_bedside(start_monitor, tmp_path):
    state = ("--state-dir", tmp_path / "state")
    monitor = start_monitor(
        *state, *config_file(tmp_path, "alarms.remind_s = 0.2\nstreams.lost_after_s = 600")
    )
    there = ("--url", monitor.url)
    with Sender(monitor.samples, stream="bed", rate=64, channels=["=1+1"]) as sender:
        sender.send(with_rhythm(background(130), 70, 95))
    monitor.wait_for_samples("bed", 130 * 64)
    wait_until(lambda: "bed: seizure is still not acknowledged" in monitor.stdout.read_text())

    (seizure,) = json.loads(streammon("alerts", "--active", "--json", *there).stdout)
    assert (seizure["latched"], seizure["sounding"]) == (True, True)
    assert monitor.get(seizure["edf"][0])[1].startswith("0       ")
    assert "seizure (high)  LATCHED" in streammon("alerts", "list", *state).stdout

    assert streammon("streams", "silence", "bed", *there).stdout == "bed is silent for 120 s\n"
    assert not monitor.json(f"/api/v1/alerts/{seizure['id']}")["sounding"]
    assert "LATCHED, SILENCED" in streammon("alerts", "--active", *there).stdout
    assert_one_line(streammon("streams", "silence", "bed", "--seconds", 4000, *there), "at most 3600 s")
    assert_one_line(streammon("alerts", "ack", seizure["id"], *state), "reach it with --url")
    assert_one_line(streammon("alerts", "ack", "a/../b", *there), "Not Found")
    assert (
        streammon("alerts", "ack", seizure["id"], "--by", "=me", "--note", 'Seen, "ok"', *there).returncode
        == 0
    )
    assert monitor.json("/api/v1/alerts?active=true") == []
    for action in ("reset", "retire"):
        assert streammon("streams", action, "bed", "--by", "day shift", *there).returncode == 0
    record = [(event["action"], event["by"]) for event in monitor.json("/api/v1/events?limit=4")]
    by_day_shift = [(action, "day shift") for action in ("retired", "reset", "silenced")]
    assert record == [*by_day_shift, ("acknowledged", "=me")]
    assert_one_line(streammon("streams", "reset", "bed", *there), "no stream")
    for body, status in ((b"[", 400), (b'{"note": 1}', 400), (b" " * 70_000, 413)):
        assert request(f"{monitor.url}/api/v1/alerts/{seizure['id']}/ack", body, monitor.headers)[0] == status

    live = streammon("alerts", "export", *there).stdout
    monitor.kill()
    assert streammon("alerts", "export", *state).stdout == live
    first, second = csv.DictReader(io.StringIO(live))
    assert (first["channels"], first["acknowledged_by"], first["notes"]) == ("'=1+1", "'=me", 'Seen, "ok"')
    assert streammon("alerts", "ack", second["id"], *state).returncode == 0
    streammon("alerts", "export", "--out", tmp_path / "all.jsonl", *state)
    assert [
        json.loads(line)["acknowledged"] for line in (tmp_path / "all.jsonl").read_text().splitlines()
    ] == [True] * 2


def test_a_mistake_is_one_line(tmp_path):
    assert_one_line(streammon("alerts", "--url", f"127.0.0.1:{free_port()}"), "no monitor answers")
    assert_one_line(streammon("alerts", "--state-dir", tmp_path), "holds no alerts.sqlite3")
    assert_one_line(streammon("alerts", "--state-dir", tmp_path, "export"), "options go after")
