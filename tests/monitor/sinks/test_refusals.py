"""Sinks and brokers that say no."""

import asyncio
import json
import ssl
import time

import pytest
from msgspec.structs import replace

import streammon
from streammon.config.monitor_settings import AlertmanagerSettings, WebhookSettings
from streammon.monitor.life_cycle import AlertTracker
from streammon.monitor.sinks import alertmanager, outbox, posting
from streammon.monitor.sinks.webhook import Webhook
from streammon.monitor.storage.state_dir import owned_log
from tests.support import processes
from tests.support.alerts import SEIZURE
from tests.support.frames import json_frames
from tests.support.processes import Broker, config_file, push, request, wait_until
from tests.support.receivers import SECRET, Alertmanager, Hook
from tests.support.relay import Relay
from tests.support.signals import background, with_rhythm

EVENT = with_rhythm(background(130), 70, 95)
ALERTS = [replace(SEIZURE, id=name, stream=f"bed-{name[0]}") for name in ("1a", "1b", "2a")]


@pytest.fixture(autouse=True)
def secret(monkeypatch):
    monkeypatch.setenv("STREAMMON_WEBHOOK_SECRET", SECRET)


def deliver(folder, make_sink, until, alerts=()):
    """Runs a sink on the folder's log. Returns its outbox and what is refused."""

    async def run():
        box = outbox.Outbox("sink", log)
        task, tracker = (
            asyncio.create_task(make_sink(box, log).run()),
            AlertTracker(log, lambda _: box.wake()),
        )
        for alert in alerts:
            tracker.record(alert)
        async with asyncio.timeout(30):
            while not until(box):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        task.cancel()
        return box.waiting, [(event.alert.id, mark.cause) for event, mark in log.pending.refused("sink")]

    with owned_log(folder) as log:
        return asyncio.run(run())


def calling(hook):
    return lambda box, _log: Webhook(hook.url, WebhookSettings(), box)


def taken(hook):
    return [body["data"]["id"] for body in hook.bodies()]


def refusing(name, status):
    return Hook(lambda body: status if body["data"]["id"] == name else 200)


def test_what_is_refused_for_good_is_set_aside_and_outlasts_a_restart_and_is_sent_again_in_order(tmp_path):
    with Hook(
        lambda body: 422 if body["type"] == "alert.raised" and body["data"]["id"] == "1a" else 200
    ) as hook:
        alerts = [*ALERTS, replace(ALERTS[0], ended_s=9)]
        assert deliver(tmp_path, calling(hook), lambda box: not box.waiting, alerts) == (
            0,
            [("1a", "it answers 422")],
        )
        assert (taken(hook), hook.refused) == (["1b", "2a", "1a"], 1)
        hook.status, resent = 200, []
        assert deliver(
            tmp_path,
            calling(hook),
            lambda box: not box.waiting if resent else resent.append(box.send_again()),
        ) == (0, [])
    assert (resent, [body["type"] for body in hook.bodies()[3:]]) == ([1], ["alert.raised", "alert.ended"])


@pytest.mark.parametrize("status", [403, 500, 503])
def test_an_error_for_one_alert_holds_up_no_other_stream_and_nothing_comes_twice_after_a_restart(
    tmp_path, status
):
    with refusing("1a", status) as hook:
        assert deliver(tmp_path, calling(hook), lambda box: box.waiting == 2, ALERTS) == (2, [])
        hook.status = 200
        deliver(tmp_path, calling(hook), lambda box: not box.waiting)
    assert taken(hook) == ["2a", "1a", "1b"]


def test_an_alert_that_always_fails_is_overtaken_and_at_last_set_aside(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "_OVERTAKEN_AFTER_S", 0.2)
    monkeypatch.setattr(outbox, "_SET_ASIDE_AFTER_S", 0.6)
    with refusing("1a", 500) as hook:
        assert deliver(tmp_path, calling(hook), lambda box: not box.waiting, ALERTS[:2]) == (
            0,
            [("1a", "it answers 500")],
        )
    assert taken(hook) == ["1b"]


def test_while_everything_fails_nothing_is_set_aside(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "_OVERTAKEN_AFTER_S", 0)
    monkeypatch.setattr(outbox, "_SET_ASIDE_AFTER_S", 0)
    with Hook(500) as hook:
        assert deliver(tmp_path, calling(hook), lambda box: box.failures >= 9, ALERTS) == (3, [])


@pytest.mark.parametrize(
    ("status", "headers"), [(410, {}), (503, {"Retry-After": "120"}), (429, {"Retry-After": "120"})]
)
def test_a_receiver_that_asks_for_a_pause_gets_it_until_a_person_says_otherwise(
    tmp_path, monkeypatch, status, headers
):
    monkeypatch.setattr(outbox, "_FIRST_WAIT_S", 0.001)
    looks = []

    def pause_and_resend(box):
        looks.extend([hook.refused] * box.failures)
        if len(looks) == 20:
            hook.status = 200
            box.send_again()
        return not box.waiting

    with Hook(status, headers) as hook:
        deliver(tmp_path, calling(hook), pause_and_resend, ALERTS)
    assert (set(looks), taken(hook)) == ({1}, ["1a", "1b", "2a"])


def test_the_proxy_variables_are_followed_except_to_loopback(monkeypatch):
    with Hook() as proxy, Hook() as local:
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", proxy.url.rpartition("/")[0])
        for url in ("http://pager.invalid/hook", local.url):
            asyncio.run(posting.post(url, ssl.create_default_context(), b"{}", {})).check()
    assert (proxy.paths, local.paths) == (["http://pager.invalid/hook"], ["/a-secret-path"])


@pytest.mark.parametrize("ahead_s", [600, -600])
def test_alertmanager_takes_alerts_from_a_monitor_whose_clock_is_wrong(tmp_path, monkeypatch, ahead_s):
    with Hook() as pager, Alertmanager.calling(tmp_path, pager) as manager:
        monkeypatch.setattr(time, "time", lambda now=time.time: now() + ahead_s)
        alerts = [ALERTS[0], replace(ALERTS[2], priority="medium", ended_s=9)]

        def sink(box, log):
            return alertmanager.Alertmanager(manager.url, AlertmanagerSettings(), box, log)

        assert deliver(tmp_path / "state", sink, lambda box: not box.waiting, alerts) == (0, [])
        assert len(json.loads(request(f"{manager.url}/api/v2/alerts")[1])) == 2


def test_a_failing_sink_is_an_alarm_on_the_others_and_its_refusals_are_listed_and_resent(
    start_monitor, tmp_path
):
    with Hook(400) as failing, Hook() as healthy:
        monitor = start_monitor(
            *config_file(
                tmp_path, f"webhook.urls = {[failing.url, healthy.url]}\nalarms.delivery_failed_after_s = 0.3"
            )
        )

        def notices():
            return [body for body in healthy.bodies() if body["data"]["kind"] == "delivery_failed"]

        push(monitor.samples, json_frames(EVENT))
        assert wait_until(notices)[0]["data"]["summary"] == "Alerts are not reaching webhook: it answers 400."
        wait_until(lambda: monitor.metric("outbox_refused", sink="webhook") == 5)
        assert "webhook refused 5 messages" in str(monitor.json("/dashboard/ward")["problems"])
        assert (
            processes.streammon("alerts", "refused", "--url", monitor.url).stdout.count("it answers 400") == 5
        )
        failing.status = 200
        assert "5 refused" in processes.streammon("alerts", "resend", "--url", monitor.url).stdout
        wait_until(lambda: len(failing.bodies()) == len(healthy.bodies()) == 6)
        assert (notices()[-1]["type"], monitor.json("/api/v1/refused")) == ("alert.ended", [])


def test_an_alert_that_the_broker_denies_is_not_taken_for_delivered_and_a_sender_is_told(
    start_monitor, tmp_path
):
    (access := tmp_path / "access").write_text(
        "topic streammon/status\ntopic streammon/alerts/bed-2\ntopic streammon/samples/bed-2\n"
    )
    with Broker(tmp_path, f"allow_anonymous true\nacl_file {access}") as broker:
        monitor = start_monitor("--mqtt", broker.url)
        push(monitor.samples, json_frames(EVENT) + json_frames(EVENT, stream="bed-2"))
        monitor.wait_for_samples("bed-2", len(EVENT))
        wait_until(lambda: monitor.metric("outbox_waiting", sink="mqtt") == 4)
        assert (monitor.metric("sink_up", sink="mqtt"), "Not authorized" in monitor.stderr.read_text()) == (
            0,
            True,
        )
        with (
            pytest.raises(
                ConnectionError, match="refused a frame on streammon/samples/bed-1: Not authorized"
            ),
            streammon.Sender(broker.url, stream="bed-1", rate=64, channels=["a"]) as sender,
        ):
            sender.send(EVENT)


def test_a_denied_subscription_is_not_ready(start_monitor, broker):
    def deny(reply):
        return reply[:-1] + b"\x87" if reply[0] == 0x90 else reply  # in a SUBACK

    with Relay(broker.port, change_reply=deny) as relay:
        monitor = start_monitor("--mqtt", f"mqtt://127.0.0.1:{relay.port}")
        status, text = monitor.get("/readyz")
        assert (status, "denies the subscription to streammon/samples/# (Not authorized)" in text) == (
            503,
            True,
        )
        assert "denies" in monitor.json("/dashboard/ward")["problems"][0]
        relay.change_reply = bytes
        wait_until(lambda: monitor.get("/readyz")[0] == 200)


def test_a_broker_without_mqtt_5_still_works(start_monitor, broker):
    def refuse_version_5(first):
        return b"\x20\x02\x00\x01" if b"MQTT\x05" in first else b""

    with Relay(broker.port, answer_itself=refuse_version_5) as relay:
        url = f"mqtt://127.0.0.1:{relay.port}"
        monitor = start_monitor("--mqtt", url)
        wait_until(lambda: monitor.metric("mqtt_connected"))
        with streammon.Sender(url, stream="bed", rate=64, channels=["a"]) as sender:
            sender.send(EVENT)
        monitor.wait_for_samples("bed", len(EVENT))
        wait_until(lambda: monitor.metric("outbox_waiting", sink="mqtt") == 0)
    assert "lacks MQTT 5" in monitor.stderr.read_text()


def test_a_sender_notices_a_pulled_cable(start_monitor):
    monitor = start_monitor()
    with Relay(int(monitor.samples.rpartition(":")[2])) as relay:
        sender = streammon.Sender(
            f"tcp://127.0.0.1:{relay.port}", stream="bed", rate=256, channels=list("abcdefgh"), timeout=0.5
        )
        sender.send(background(1, 256, 8))
        monitor.wait_for_samples("bed", 256)
        relay.passing.clear()
        with pytest.raises(ConnectionError, match="nothing answers"), sender:
            sender.send(background(100, 256, 8).repeat(40, axis=0))
