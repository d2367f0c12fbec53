"""What reaches a phone, how urgently and how often, on a clock of the test's own."""

import json
from collections import Counter

import pytest
import requests
from msgspec.structs import replace

from streammon.alerts.event import Author
from streammon.config.loading import load_config
from streammon.monitor.sinks import notify
from streammon.monitor.sinks.apprise_addresses import addresses_of
from streammon.monitor.sinks.notification_text import title_and_body
from tests.support.alerts import SEIZURE
from tests.support.monitor import Rig
from tests.support.receivers import Hook

pytestmark = pytest.mark.filterwarnings("ignore:.imghdr. is deprecated:DeprecationWarning")  # in Apprise
NURSE = Author("nurse")
FAST = replace(SEIZURE, id="fast", kind="tachycardia", priority="medium")
PUSHOVER = f"pover://{'u' * 30}@{'t' * 30}"


class Ward(Rig):
    def __init__(self, hook, topics="one", key="urls", **tables):
        super().__init__(notify={key: [f"ntfy://{hook.url.split('/')[2]}/{topics}"]}, **tables)
        self.tracker = self.monitor.tracker
        connections = type("Connections", (), {"http_url": "http://127.0.0.1:1"})
        for sink in notify.open_sinks(self.monitor.config, connections, self.log):
            self.monitor.publisher.outboxes.append(sink.outbox)
            self._tasks.append(self._runner.get_loop().create_task(sink.run()))
        self.outboxes = self.monitor.publisher.outboxes

    def pass_minutes(self, count):
        for _ in range(count):
            self.now += 60
            self.do(self.tick)
            self.run_until(lambda: all(each.emptied.is_set() or each.failure for each in self.outboxes))


def titles(hook):
    return [body["title"] for body in hook.bodies()]


@pytest.fixture
def posted(monkeypatch):
    """What would have gone to the services. Nothing leaves the process."""
    sent = []

    def send(_adapter, request, **_):
        sent.append(request)
        response = requests.Response()
        response.status_code, response._content, response.request = 200, b'{"ok": true, "status": 1}', request
        return response

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", send)
    return sent


@pytest.mark.parametrize(
    ("url", "urgent"),
    [
        ("ntfy://127.0.0.1/topic", "'X-Priority': 'max'"),
        (PUSHOVER, "priority=2"),
        ("gotify://127.0.0.1/token", '"priority": 10'),
        ("bark://127.0.0.1/key", '"level": "critical"'),
    ],
)
def test_a_high_alarm_goes_at_the_services_urgent_priority_and_a_medium_one_does_not(posted, url, urgent):
    (address,), _ = addresses_of(load_config({"notify": {"urls": [url]}}).notify)
    for priority in ("high", "medium"):
        address.send("title", "body", priority)
    assert [urgent in f"{each.headers} {each.body}" for each in posted] == [True, False]


def test_a_priority_in_the_url_stands(posted):
    (address,), _ = addresses_of(
        load_config({"notify": {"urls": ["ntfy://127.0.0.1/a?priority=low"]}}).notify
    )
    address.send("title", "body", "high")
    assert posted[0].headers["X-Priority"] == "low"


def test_a_label_stays_text_on_telegram_and_each_chat_is_a_target(posted):
    first, _ = addresses_of(load_config({"notify": {"urls": ["tgram://123456789:abcdefg/11/22"]}}).notify)
    first[1].send("title", "bed (<J. Doe> & son)", "high")
    assert [address.name for address in first] == ["notify", "notify.2"]
    (body,) = (json.loads(each.body) for each in posted)
    assert (body["chat_id"], "(&lt;J. Doe&gt; &amp; son)" in body["text"]) == (22, True)


def test_a_high_alarm_is_repeated_at_growing_intervals_until_it_is_acknowledged():
    with Hook() as phone, Ward(phone) as ward:
        ward.do(lambda: [ward.tracker.record(alert) for alert in (SEIZURE, FAST)])
        ward.run_until(lambda: len(phone.accepted) == 2)
        minutes = []
        for minute in range(1, 100):
            count = len(phone.accepted)
            ward.pass_minutes(1)
            minutes += [minute] * (len(phone.accepted) - count)
        assert minutes == [1, 3, 7, 15, 31, 61, 91]
        assert "Nobody has acknowledged it for 1.5 hours" in phone.bodies()[-1]["message"]
        ward.do(lambda: ward.tracker.acknowledge("s", NURSE))
        ward.pass_minutes(60)
    assert {headers.get("X-Priority") for headers, _ in phone.accepted[2:]} == {"max"}
    assert titles(phone)[2:] == ["Not acknowledged: bed: Seizure (high priority)"] * 7


def test_a_day_of_repeats_leaves_half_of_ntfys_limit_to_new_alarms():
    with Hook() as phone, Ward(phone, "one/two", alarms={"remind_s": 1800}) as ward:
        ward.do(lambda: [ward.tracker.record(replace(SEIZURE, id=k, stream=k)) for k in "abcdefgh"])
        for _ in range(48):
            ward.now += 1740
            ward.pass_minutes(1)
    repeats = Counter(body["topic"] for body in phone.bodies() if body["title"].startswith("Not"))
    assert (55 <= repeats["one"] <= 61, repeats["two"]) == (True, repeats["one"])


@pytest.mark.parametrize(("status", "headers"), [(503, {}), (400, {}), (429, {"Retry-After": "600"})])
def test_a_topic_that_fails_causes_no_repeat_at_the_other_and_is_treated_by_its_answer(status, headers):
    with Hook(lambda body: status if body["topic"] == "bad" else 200, headers) as phones:
        with Ward(phones, "bad/good") as ward:
            ward.do(lambda: ward.tracker.record(SEIZURE))
            bad, good = ward.outboxes
            ward.run_until(lambda: bad.failures >= (3 if status == 503 else 1) and not good.waiting)
            ward.do(lambda: ward.tracker.record(FAST))
            ward.run_until(lambda: not good.waiting and bad.failures >= (2 if status == 400 else 1))
            assert (bad.failure, len(ward.log.pending.refused("notify"))) == (
                f"ntfy answers {status}",
                2 * (status == 400),
            )
        assert (len(phones.accepted), phones.refused) == (2, {400: 2, 429: 1}.get(status, phones.refused))


def test_a_silence_puts_off_what_it_covers_and_another_high_alarm_breaks_through():
    with Hook() as phone, Ward(phone) as ward:
        ward.do(lambda: ward.tracker.silence("bed", 90, NURSE))
        ward.do(lambda: [ward.tracker.record(alert) for alert in (FAST, SEIZURE)])
        ward.run_until(lambda: phone.accepted)
        assert titles(phone) == ["bed: Seizure (high priority)"]
        ward.do(lambda: ward.tracker.acknowledge("s", NURSE))
        ward.pass_minutes(2)
        assert ward.run_until(lambda: titles(phone)[1:]) == ["bed: Tachycardia (medium priority)"]


def test_a_message_that_an_outage_held_up_says_that_its_alarm_was_acknowledged():
    with Hook(503) as phone, Ward(phone) as ward:
        ward.do(lambda: ward.tracker.record(SEIZURE))
        ward.run_until(lambda: phone.refused)
        ward.do(lambda: ward.tracker.acknowledge("s", NURSE))
        phone.status = 200
        ((headers, _),) = ward.run_until(lambda: phone.accepted)
    (body,) = phone.bodies()
    assert ("it was acknowledged at" in body["message"], "Check" in body["message"]) == (True, False)
    assert (body["title"], headers.get("X-Priority")) == ("Late: bed: Seizure (high priority)", None)


def test_a_failure_ends_with_the_last_message_that_was_wanted_and_the_next_outage_sounds():
    with Hook(503) as doctor, Ward(doctor, key="escalate_urls") as ward:
        for count, alert in enumerate((SEIZURE, replace(SEIZURE, id="next")), start=1):
            ward.do(lambda alert=alert: ward.tracker.record(alert))
            ward.pass_minutes(5)
            ward.run_until(lambda: ward.outboxes[0].failure)
            ward.pass_minutes(2)
            assert ward.kinds().count("delivery_failed") == count
            ward.do(lambda alert=alert: ward.tracker.acknowledge(alert.id, NURSE))
            ward.run_until(
                lambda count=count: ward.tick() or ward.kinds("ended").count("delivery_failed") == count
            )


def test_times_have_their_zone(in_berlin):
    alert = replace(SEIZURE, time="2026-07-01T20:19:01Z", summary="It began between 1 and 61 s, at 5.3 Hz.")
    assert "between 22:19:01 CEST and 22:20:01 CEST, at 5.3 Hz" in title_and_body(alert, "", "", None)[1]


def test_on_every_address_the_link_names_a_host_that_is_answered():
    config = load_config({"http": {"hosts": ["ward.example", "other.example"]}})
    assert notify.link_for(config, "https://0.0.0.0:9580") == "https://ward.example:9580"
