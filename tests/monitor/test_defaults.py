"""Started with no flags, it keeps its state, and keeps it from the machine's other accounts."""

import json
import os
import random
import re
import subprocess
import sys
import time
from collections import Counter

import pytest

from tests.support.disk_faults import linux_only
from tests.support.ecg import with_fibrillation
from tests.support.frames import json_frames
from tests.support.processes import (
    ZmqSubscriber,
    assert_one_line,
    config_file,
    free_port,
    posix_only,
    push,
    request,
    streammon,
    wait_until,
)
from tests.support.receivers import SECRET, Hook

FRAMES = json_frames(with_fibrillation(45, 20, 32), kind="ecg", run="a")
KILLS = int(os.environ.get("STREAMMON_KILLS", 12))


def alarmed(monitor):
    push(monitor.samples, FRAMES)
    monitor.wait_for_samples("bed-1", 45 * 64)
    (alarm,) = monitor.json("/api/v1/alerts?kind=ventricular_arrhythmia")
    stay = monitor.json("/api/v1/streams/bed-1")["stay"]
    monitor.send("PATCH", f"/api/v1/stays/{stay}", label="Jane Roe")
    monitor.post(f"/api/v1/alerts/{alarm['id']}/verdict", verdict="true", by="Nurse Bell", note="Shocked")
    return alarm["id"], stay


def test_a_latched_alarm_and_the_token_outlast_a_crash_and_a_second_monitor_has_its_own(
    start_monitor, user_state
):
    address = f"--http=127.0.0.1:{(port := free_port())}"
    first, other = start_monitor(address), start_monitor()
    alarm, _ = alarmed(first)
    assert f"are kept in {user_state / str(port)}\n" in first.stderr.read_text()
    first.kill()
    again = start_monitor(address)
    assert (again.link, other.json("/api/v1/alerts")) == (first.link, [])
    assert other.headers != first.headers
    assert again.json(f"/api/v1/alerts/{alarm}")["latched"]
    assert (
        streammon("link", "--url", f"localhost:{port}").stdout.split("=")[1]
        == first.link.split("=")[1] + "\n"
    )
    assert streammon("alerts", "ack", alarm, "--url", again.url).returncode == 0


def test_without_a_state_directory_the_commands_still_get_in_and_nothing_is_left(start_monitor, user_state):
    monitor = start_monitor("--state-dir", "")
    alarm, _ = alarmed(monitor)
    assert streammon("alerts", "ack", alarm, "--url", monitor.url).returncode == 0
    monitor.process.terminate()
    assert (monitor.process.wait(), list(user_state.rglob("*"))) == (0, [])


@pytest.mark.slow
def test_without_a_home_it_watches_and_sounds(start_monitor, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "file"))
    alarmed(monitor := start_monitor())
    (told,) = wait_until(lambda: monitor.json("/api/v1/alerts?kind=storage_failed"))
    assert "the alert log is not written" in told["summary"]


def test_without_the_token_no_signal_label_or_note_is_told_and_nothing_changes(start_monitor, monkeypatch):
    alarm, stay = alarmed(monitor := start_monitor())
    before, answers = monitor.json("/api/v1/events"), {}
    routes = [(m, path) for path, own in monitor.json("/openapi.json")["paths"].items() for m in own]
    routes += [("get", f"/dashboard/{each}") for each in ("ward", "waves", f"alerts/{alarm}/signal")]
    routes += [
        ("get", f"/api/v1/alerts?{q}") for q in ("details=true", "details=0&details=on", "q=Shock", "q=&q=S")
    ]
    for method, path in [*routes, ("get", "/metrics"), ("get", "/healthz"), ("get", "/readyz")]:
        route = re.sub(r"{\w+}", "x", path.replace("{name}", "bed-1").replace("{alert_id}", alarm))
        url = monitor.url + route.replace("stays/x", f"stays/{stay}")
        answers[method, path] = request(url, None if method == "get" else b"{}", method=method.upper())
    assert len(answers) > 35
    assert {key[1]: status for key, (status, _) in answers.items() if status != 401} == dict.fromkeys(
        ("/api/v1/alerts", "/api/v1/streams", "/metrics", "/healthz", "/readyz"), 200
    )
    assert not re.search("Jane|Bell|Shocked", json.dumps(list(answers.values())))
    assert (monitor.json("/api/v1/events"), monitor.json("/api/v1/streams")[0]["label"]) == (
        before,
        "Jane Roe",
    )
    monkeypatch.setenv("XDG_STATE_HOME", "/another account's")
    assert_one_line(streammon("alerts", "ack", alarm, "--url", monitor.url), "wants its token")


def test_allow_unprotected_asks_for_no_token(start_monitor):
    monitor = start_monitor("--allow-unprotected")
    assert (monitor.headers, monitor.get("/api/v1/stays")) == (None, (200, "[]"))


@posix_only
@pytest.mark.parametrize("is_named", [False, True])
def test_every_file_is_private_also_in_a_folder_that_was_there(start_monitor, tmp_path, user_state, is_named):
    (folder := tmp_path / "shared").mkdir(0o755)
    (earlier := folder / "evidence/bed/seizure-1.edf").parent.mkdir(parents=True)
    earlier.touch(0o644)
    alarmed(start_monitor(*("--state-dir", folder) * is_named))
    paths = wait_until(
        lambda: (
            (each := list((folder if is_named else user_state).rglob("*")))
            and [*(p for p in each if p.suffix == ".checkpoint")]
            and each
        )
    )
    assert {"alerts.sqlite3-wal", "look_back.sqlite3", "token"} <= {path.name for path in paths}
    modes = {path: path.stat().st_mode for path in [*paths, user_state] if path.suffix != ".partial"}
    assert [path for path, mode in modes.items() if mode & 0o077] == []


def test_the_commands_list_its_beds_and_look_at_its_own_folder(start_monitor, user_state):
    monitor = start_monitor("--expect=bed-7")
    monitor.post("/api/v1/streams/bed-7/reset", label="Study 12")
    listed = streammon("streams", "--url", monitor.url).stdout
    assert (listed.split()[0], listed.endswith("  Study 12\n")) == ("bed-7", True)
    assert "options go after `streams stays`" in streammon("streams", "--url", monitor.url, "stays").stderr
    (folder,) = (path.parent for path in user_state.rglob("token"))
    assert f"disk: {folder} has" in streammon("doctor", "--url", monitor.url).stdout


def test_no_two_operations_of_the_api_share_a_name(start_monitor):
    paths = start_monitor().json("/openapi.json")["paths"].values()
    names = Counter(operation["operationId"] for path in paths for operation in path.values())
    assert max(names.values()) == 1


@pytest.mark.parametrize("has_token", [True, False])
def test_a_body_of_50_mb_gets_its_answer(start_monitor, has_token):
    monitor = start_monitor()
    url = f"{monitor.url}/api/v1/alerts/x/ack"
    assert request(url, bytes(50_000_000), monitor.headers if has_token else {})[0] == (
        413 if has_token else 401
    )


@pytest.mark.slow
@linux_only
def test_kills_and_disk_errors_cost_no_alarm_and_no_delivery(
    start_monitor, tmp_path, monkeypatch, user_state
):
    """Each run of the monitor meets a burst of failing reads or writes, and is killed around an alarm."""
    chance, raised, port = random.Random(0), set(), free_port()
    monkeypatch.setenv("STREAMMON_WEBHOOK_SECRET", SECRET)
    with Hook() as program, Hook(lambda body: 503 if body["topic"] == "dead" else 200) as phones:
        table = (
            f'webhook.urls = ["{program.url}"]\nnotify.urls = ["ntfy://{phones.url.split("/")[2]}/dead/good"]'
        )
        flags = *config_file(tmp_path, table), f"--http=127.0.0.1:{port}"
        for number in range(KILLS):
            burst = (
                chance.choice(["read", "write"]),
                int(400 ** chance.random()),
                chance.choice([1, 2, 5, 12]),
            )
            with monkeypatch.context() as patch:
                patch.setenv("STREAMMON_TEST_DISK_FAULTS", json.dumps([str(user_state), *burst]))
                monitor = start_monitor(*flags)
            onset_s = 20 + number // 3  # the same episode at the same second would be the same alert
            bed, x = f"bed-{number % 3}", with_fibrillation(onset_s + 25, onset_s, onset_s + 12)
            with ZmqSubscriber(monitor.published) as heard:

                def alarms(heard=heard, bed=bed):
                    return {each["id"] for each in heard.on("alerts", bed) if each["priority"] == "high"}

                monitor.post(f"/api/v1/streams/{bed}/retire")
                push(monitor.samples, json_frames(x, kind="ecg", run=str(number), stream=bed))
                if number % 4:
                    wait_until(lambda earlier=frozenset(raised): alarms() - earlier)
                time.sleep(chance.random() ** 3 / 3)
                # What no disk would take cannot outlast the process, so a burst's end is waited for.
                known = alarms()
                wait_until(lambda m=monitor: not m.metric("log_unwritten"))
                monitor.kill()
                raised.update(known)
        last = start_monitor(*flags)
        wait_until(lambda: not any(last.metric("outbox_waiting", sink=s) for s in ("webhook", "notify.2")))
        assert len(raised) >= KILLS * 3 / 4
        assert raised <= {alert["id"] for alert in last.json("/api/v1/alerts?active=true")}
        assert raised <= {body["data"]["id"] for body in program.bodies()}
        told = Counter(body["message"].rpartition("/")[2] for body in phones.bodies())
        assert raised <= told.keys()
    print(f"{len(raised)} alarms, of which {sum(told[each] > 1 for each in raised)} were told twice")


@pytest.mark.skipif(os.name != "posix" or os.geteuid(), reason="only root can become another account")
def test_another_account_can_neither_read_nor_change_a_file(start_monitor, tmp_path_factory, monkeypatch):
    """From within a folder that it may read, so that only the monitor's own modes stand in its way."""
    (home := tmp_path_factory.mktemp("open home")).chmod(0o755)
    monkeypatch.setenv("XDG_STATE_HOME", str(home))
    (home / "public").write_text("hello")
    alarmed(start_monitor())
    paths = ["public", *(str(path.relative_to(home)) for path in (home / "streammon").rglob("*"))]
    code = "import os, sys; os.setgid(65534); os.setuid(65534)\n"
    code += "print([p for p in sys.argv[1:] if os.access(p, os.R_OK) or os.access(p, os.W_OK)])"
    done = subprocess.run([sys.executable, "-c", code, *paths], cwd=home, capture_output=True, text=True)
    assert (len(paths) > 8, done.stdout) == (True, "['public']\n")
