"""In a browser: answering alarms with one thumb, with two people, and over a bad network."""

import random
import re

import pytest
from playwright.sync_api import expect

from tests.support.processes import wait_until
from tests.support.ward import PHONE, TOKENS, button, card

pytestmark = pytest.mark.slow
BEDS = ("bed-1", "bed-2", "bed-3")


def lose_the_next(page, pattern, after_it_took_effect):
    """The route stays: while Playwright removes its last one, it overlooks requests."""
    lost = []

    def lose(route):
        if lost:
            return route.fallback()
        lost.append(route)
        if after_it_took_effect:
            route.fetch()
        return route.abort()

    page.route(pattern, lose)


def test_on_a_phone_what_sounds_is_first_and_in_view(page, ward):
    for bed in BEDS:
        ward.monitor.post(f"/api/v1/alerts/{ward.fibrillation(bed)}/ack")
    page.set_viewport_size(PHONE)
    ward.open(page)
    card(page, "bed-1").scroll_into_view_if_needed()
    assert page.locator("#alarms").evaluate("list => list.scrollTop") > 0
    ward.seizure("bed-4")
    expect(card(page, "bed-4").locator("h3")).to_be_in_viewport(ratio=1)
    expect(page.locator(".alarm").first).to_contain_text("bed-4")
    card(page, "bed-1").scroll_into_view_if_needed()
    expect(page.get_by_role("heading", name="Sounding: bed-4: Seizure")).to_be_in_viewport(ratio=0.9)
    expect(card(page, "bed-4").locator("h3")).to_be_in_viewport(ratio=1)  # once the list is left alone


def test_a_second_tap_falls_on_no_other_alarm_and_the_first_can_be_undone(page, ward):
    for bed in BEDS[:2]:
        ward.fibrillation(bed)
    ward.open(page)
    box = button(card(page, "bed-2"), "Acknowledge").bounding_box()
    button(card(page, "bed-2"), "Acknowledge").click()
    expect(page.locator("#alarms h2")).to_have_text("Sounding: bed-1: Ventricular arrhythmia")
    page.mouse.click(box["x"] + 20, box["y"] + 10)
    button(page, "Undo").click()
    expect(page.locator("#alarms h2")).to_contain_text("Sounding (2)")
    assert ward.record() == [
        ("Day", "acknowledged", "bed-2", None),
        ("Day", "updated", "bed-2", "acknowledgement taken back"),
    ]


@pytest.mark.parametrize(
    ("control", "entry"),
    [("Silence", ("silenced", "bed-1", "for 120 s")), ("Acknowledge", ("acknowledged", "bed-1", None))],
)
def test_two_people_who_press_the_same_are_both_recorded(new_page, ward, control, entry):
    ward.fibrillation("bed-1")
    day, night = (ward.open(new_page(), name) for name in TOKENS)
    button(card(night, "bed-1"), control).hover()
    night.mouse.down()
    button(card(day, "bed-1"), control).press("Enter")
    wait_until(ward.record)
    button(card(night, "bed-1"), control).dispatch_event("click")
    expect(night.locator("#alarms h2")).to_contain_text("Alerts")
    wait_until(lambda: len(ward.record()) == 2)
    assert ward.record() == [(name, *entry) for name in TOKENS]
    assert not any(each["sounding"] for each in ward.monitor.json("/api/v1/alerts?details=true"))


def test_a_small_tile_has_its_whole_name_and_shows_an_ended_alarm_that_sounds(page, ward):
    ward.seizure("bed-12-window")
    stay = ward.monitor.json("/api/v1/stays")[0]["id"]
    ward.monitor.send("PATCH", f"/api/v1/stays/{stay}", label="A label that is far too long for the tile")
    page.route("**/dashboard/ward?*", lambda route: route.fulfill(json=as_arriving(route.fetch().json())))

    def as_arriving(answer):
        return answer | {"streams": [tile | {"state": "quiet"} for tile in answer["streams"]]}

    page.set_viewport_size({"width": 220, "height": 800})
    ward.open(page)
    expect(page.locator(".tile")).to_have_attribute("data-priority", "high")
    expect(page.locator(".tile .state")).to_have_text("alarm")
    assert page.locator(".tile h2").evaluate("name => name.scrollWidth <= name.clientWidth")
    page.unroute_all(behavior="ignoreErrors")


@pytest.mark.parametrize("took_effect", [True, False])
def test_an_unknown_outcome_is_called_so_and_found_out_also_after_a_restart(page, ward, took_effect):
    ward.fibrillation("bed-1")
    ward.open(page, place="bed-1")
    page.route("**/outcomes/*", lambda route: route.abort())
    lose_the_next(page, "**/standby", took_effect)
    button(page, "Standby").click()
    with page.expect_request("**/standby") as sent:
        button(page, "Begin standby").click()
    expect(page.locator("#notices")).to_contain_text("the outcome is unknown")
    ward.monitor.kill()
    ward.start()
    page.unroute("**/outcomes/*")
    expect(page.locator("#notices")).to_contain_text("took effect" if took_effect else "did not take effect")
    ward.monitor.headers |= {"Idempotency-Key": sent.value.headers["idempotency-key"]}
    assert ward.monitor.post("/api/v1/streams/bed-1/standby")[0] == (208 if took_effect else 409)
    assert ward.record() == [("Day", "standby", "bed-1", "for 600 s")] * took_effect


def test_a_link_tries_again_and_tells_gone_from_no_answer(page, ward):
    alert = ward.fibrillation("bed-1")
    lose_the_next(page, f"**/alerts/{alert}?*", False)
    ward.open(page, place=f"/alert/{alert}")
    expect(page.locator("#why")).to_contain_text("bed-1: Ventricular arrhythmia")
    assert page.locator("#notices").inner_text() == ""
    page.goto(f"{ward.monitor.url}/#/alert/abcdef")
    expect(page.locator("#notices")).to_contain_text("no longer has that alert")


def test_the_page_holds_a_lock_asks_to_be_heard_and_says_if_the_screen_may_sleep(page, ward):
    page.add_init_script("navigator.audioSession = {}; delete Navigator.prototype.wakeLock")
    ward.open(page)
    expect(page.get_by_text("This screen may go to sleep")).to_be_visible()
    assert page.evaluate("navigator.audioSession.type") == "playback"
    assert page.evaluate("navigator.locks.query().then(({ held }) => held.length)") == 1


def test_one_sign_in_serves_all_tabs_and_the_next_shift_takes_over_while_it_sounds(page, ward):
    def sign_in(token):
        page.get_by_role("textbox", name="Token").fill(token)
        page.keyboard.press("Enter")

    ward.fibrillation("bed-1")
    page.goto(ward.monitor.url)
    sign_in(TOKENS["Day"])
    expect(page.locator("#who")).to_have_value("Day")
    (tab := page.context.new_page()).goto(ward.monitor.url)
    expect(tab.locator("#who")).to_have_value("Day")
    button(page, "Change user").click()
    sign_in("mistyped")
    expect(page.locator("#login")).to_contain_text("That token is wrong")
    expect(page.locator("#sound")).to_have_attribute("data-tune", "high")
    sign_in(TOKENS["Night"])
    expect(tab.locator("#who")).to_have_value("Night")

    (ward.folder / "Night").unlink()
    expect(page.locator("#offline")).to_contain_text("Not signed in")
    expect(page.locator("#who")).to_have_value("")
    sign_in(TOKENS["Day"])
    button(page, "Change user").click()
    button(page, "Sign out").click()
    button(page, re.compile("No alarm will sound")).click()
    for each in (page, tab):
        expect(each.locator("#login")).to_contain_text("Enter your token")
        expect(each.locator("body")).not_to_contain_text("bed-1")


def test_two_browsers_at_random_leave_one_true_record(new_page, ward):
    rng, expected = random.Random(33), []
    alerts = {bed: ward.fibrillation(bed) for bed in BEDS}
    pages = {name: ward.open(new_page(), name) for name in TOKENS}
    for step in range(36):
        name, bed = rng.choice([*pages]), rng.choice(BEDS)
        page, state = pages[name], ward.monitor.json(f"/api/v1/alerts/{alerts[bed]}")
        if state["acknowledged"] and rng.random() < 0.6:
            button(card(page, bed), "Why?").click()
            control, route = button(page, "Take the acknowledgement back"), "**/ack"
            entry = "updated", bed, "acknowledgement taken back"
        elif state["acknowledged"] or rng.random() < 0.3:
            page.goto(f"{ward.monitor.url}/#{bed}")
            expect(page.locator(".heading h1")).to_have_text(bed)
            expect(page.locator(".arming")).to_be_visible()
            button(page, "Mark").click()
            page.get_by_label("Note", exact=True).fill(f"step {step}.")
            control, route, entry = button(page, "Save"), "**/marks", ("marked", bed)
        elif rng.random() < 0.5:
            control, route = button(card(page, bed), "Silence"), "**/silence"
            entry = "silenced", bed, "for 120 s"
        else:
            control, route = button(card(page, bed), "Acknowledge"), "**/ack"
            entry = "acknowledged", bed, None
        mishap = rng.choice(["none", "double click", "request lost", "answer lost"])
        if "lost" in mishap:
            lose_the_next(page, route, mishap == "answer lost")
        with page.expect_response("**/outcomes/*" if "lost" in mishap else route):
            control.click(click_count=1 + (mishap == "double click"), delay=40)
        page.keyboard.press("Escape")
        page.goto(f"{ward.monitor.url}/#")
        expected += [(name, *entry)] * (mishap != "request lost")
        if step == 12:
            ward.monitor.kill()
            ward.start()
    assert [each[:3] if each[1] == "marked" else each for each in ward.record()] == expected
    assert {each[1] for each in expected} == {"acknowledged", "updated", "silenced", "marked"}

    for bed in BEDS:
        summary = ward.monitor.json(f"/api/v1/streams/{bed}/handover")
        own = [each[:2] for each in expected if each[2] == bed]
        assert [(each["by"], each["action"]) for each in summary["actions"]] == own
        last = [action for _, action in own if action in ("acknowledged", "updated")][-1:]
        for page in pages.values():
            expect(card(page, bed)).to_contain_text(
                ", acknowledged" if last == ["acknowledged"] else "not acknowledged"
            )
            page.goto(f"{ward.monitor.url}/#{bed}/{summary['stay']}/handover")
            expect(page.locator(".sheet h1")).to_contain_text(bed)
            sheet = page.locator(".sheet").inner_text()
            for name in TOKENS:
                assert sheet.count(f"Acknowledged by {name}") == own.count((name, "acknowledged"))
            assert sheet.count("step ") == sum(action == "marked" for _, action in own)
