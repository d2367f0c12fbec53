"""Notifications, to a real mail server and a stand-in for ntfy, on loopback."""

import email
import email.policy
import json
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller

from tests.support.frames import json_frames
from tests.support.processes import assert_one_line, config_file, free_port, push, streammon, wait_until
from tests.support.receivers import Hook
from tests.support.signals import background, with_rhythm

SEIZURE = with_rhythm(background(60), 30, 60)


@pytest.fixture
def mail():
    kept = []

    async def keep(_server, _session, envelope):
        kept.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    server = Controller(
        SimpleNamespace(handle_DATA=keep), "127.0.0.1", free_port(), server_hostname="localhost"
    )
    server.start()
    yield SimpleNamespace(
        url=f"mailto://127.0.0.1:{server.port}?from=m@example.com&to=n@example.com", kept=kept
    )
    server.stop()


def ntfy_url(hook):
    return f"ntfy://{hook.url.split('/')[2]}/a-secret-topic"


def messages(hook):
    return [json.loads(body) for _, body in hook.accepted]


def seize(monitor, stream="bed-1"):
    push(monitor.samples, json_frames(SEIZURE, stream=stream))
    monitor.wait_for_samples(stream, len(SEIZURE))
    return monitor.json(f"/api/v1/alerts?stream={stream}&kind=seizure")[0]["id"]


def settled(monitor, *sinks):
    wait_until(lambda: not any(monitor.metric("outbox_waiting", sink=sink) for sink in sinks))


def test_an_alarm_is_told_once_with_its_link_and_outlasts_an_outage_and_a_crash(
    start_monitor, tmp_path, mail
):
    with Hook(503) as phone:
        table = f"alarms.remind_s = 0.2\nnotify.urls = {[ntfy_url(phone), mail.url]}"
        flags = (
            *config_file(tmp_path, table),
            "--state-dir",
            tmp_path / "state",
            f"--http=127.0.0.1:{free_port()}",
        )
        first = start_monitor(*flags)
        alert_id = seize(first)
        first.send("PATCH", f"/api/v1/stays/{first.json('/api/v1/streams/bed-1')['stay']}", label="Jane Roe")
        wait_until(lambda: phone.refused and "reminder" in first.get(f"/api/v1/alerts/{alert_id}")[1])
        wait_until(lambda: mail.kept and "answers 503" in first.stderr.read_text())
        first.kill()
        phone.status = 200
        second = start_monitor(*flags)
        wait_until(lambda: phone.accepted)
        second.post(f"/api/v1/alerts/{alert_id}/ack")
        settled(second, "notify", "notify-2")
    (message,), (letter,) = (
        [m for m in each if str(m.get("title") or m["Subject"]).startswith("bed-1: Seizure")]
        for each in (messages(phone), mail.kept)
    )
    assert message["title"] == letter["Subject"] == "bed-1: Seizure (high priority)"
    assert message["message"].endswith(
        f"Check the patient, then acknowledge it:\n{second.url}/#/alert/{alert_id}"
    )
    assert f"/#/alert/{alert_id}" in letter.get_body(("plain",)).get_content()
    assert "Jane" not in message["message"]
    assert (
        "a-secret-topic"
        not in first.stderr.read_text() + second.stderr.read_text() + second.get("/metrics")[1]
    )


def test_only_what_nobody_acknowledges_escalates(start_monitor, tmp_path):
    with Hook() as nurse, Hook() as doctor:
        table = f"""
            streams.expected = ["bed-1", "bed-2"]
            [notify]
            urls = ["{ntfy_url(nurse)}"]
            escalate_urls = ["{ntfy_url(doctor)}"]
            escalate_after_s = 0.5
            kinds = ["seizure"]
            streams = ["bed-*"]
            include_label = true
        """
        monitor = start_monitor(*config_file(tmp_path, table))
        monitor.send(
            "PATCH", f"/api/v1/stays/{monitor.json('/api/v1/streams/bed-2')['stay']}", label="<Jane>"
        )
        seize(monitor, "rat")
        seize(monitor, "bed-2")
        settled(monitor, "notify", "escalation")
        assert monitor.metric("sink_failures_total", sink="escalation") == 0
    (told,), (escalated,) = messages(nurse), messages(doctor)
    assert told["message"].startswith("bed-2 (<Jane>): It looks like a seizure")
    assert escalated["title"] == "Not acknowledged: bed-2: Seizure (high priority)"


def test_the_test_message_says_which_address_failed(tmp_path, mail):
    with Hook(401) as phone:
        done = streammon(
            "notify-test", *config_file(tmp_path, f"notify.urls = {[mail.url, ntfy_url(phone)]}")
        )
    assert (done.returncode, mail.kept[0]["Subject"]) == (1, "streammon: test")
    assert done.stdout.splitlines() == ["notify: sent through E-Mail", "notify-2: FAILED: ntfy answers 401"]


def test_a_wrong_url_is_named_by_its_place_and_not_repeated(tmp_path):
    done = streammon("notify-test", *config_file(tmp_path, 'notify.urls = ["nosuch://a-secret"]'))
    assert_one_line(done, "notify: Apprise cannot use this URL")
    assert "a-secret" not in done.stderr
