"""In a browser: a form does what its person meant, once, or says beside the field what is wrong."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.ward import button

pytestmark = pytest.mark.slow
BED = "/api/v1/streams/bed-1"


def test_limits_that_were_left_open_undo_nobody_s_change(page, ward):
    ward.fibrillation("bed-1")
    ward.monitor.send("PATCH", f"{BED}/settings", alarms={"off": ["asystole"]})
    ward.open(page, place="bed-1")
    button(page, "Limits").click()
    page.get_by_role("checkbox", name="Transition").uncheck()
    page.get_by_label("Tachycardia over").fill("150")
    ward.monitor.send("PATCH", f"{BED}/settings", switch_on=["asystole"], heart={"bradycardia_bpm": 50})
    expect(page.locator(".bed-form")).to_contain_text("changed meanwhile. They are now: heart rate 50 to 130")
    ward.monitor.send("PATCH", f"{BED}/settings", switch_off=["bradycardia"])
    button(page, "Save").click()
    expect(page.locator(".bed-form")).to_have_count(0)
    settings = ward.monitor.json(f"{BED}/settings")
    assert settings["heart"] == {"tachycardia_bpm": 150, "bradycardia_bpm": 50}
    assert settings["alarms"]["off"] == ["bradycardia", "transition"]


def test_a_number_that_someone_else_has_set_is_replaced_only_knowingly(page, ward):
    def save_just_after_a_colleague(route):
        ward.monitor.send("PATCH", f"{BED}/settings", heart={"tachycardia_bpm": 175})
        route.continue_()

    ward.fibrillation("bed-1")
    ward.open(page, place="bed-1")
    button(page, "Limits").click()
    page.get_by_label("Tachycardia over").fill("141")
    page.route("**/settings", save_just_after_a_colleague, times=1)
    button(page, "Save").click()
    expect(page.locator("#notices")).to_contain_text("someone else has just changed")
    expect(page.locator(".bed-form")).to_contain_text("changed meanwhile")
    button(page, "Save").click()
    expect(page.locator(".bed-form .error")).to_contain_text("set this to 175")
    assert ward.monitor.json(f"{BED}/settings")["heart"]["tachycardia_bpm"] == 175
    button(page, "Save").click()
    expect(page.locator(".arming")).to_contain_text("45 to 141")


def test_a_double_click_makes_one_mark_one_lesson_and_one_stay(page, ward):
    ward.seizure("bed-1")
    ward.open(page, place="bed-1")
    expect(page.locator("ul.past")).to_contain_text("Seizure")
    button(page, "Mark").click()
    page.get_by_role("combobox", name="Kind").select_option("seizure")
    button(page, "Save").dblclick()
    expect(page.locator("ul.lessons li")).to_have_count(1)
    button(page, "New patient").click()
    button(page, "Begin a new stay").dblclick(delay=80)
    expect(page.locator("ul.past li")).to_have_count(0)
    actions = [action for _, action, *_ in ward.record()]
    assert [actions.count(each) for each in ("marked", "learnt", "reset")] == [1, 1, 1]


def test_enter_begins_no_stay_and_an_untouched_field_erases_no_label(page, ward):
    ward.fibrillation("bed-1")
    ward.open(page, place="bed-1")
    for control, text in (("Label", "Study 12"), ("New patient", "Study 13"), ("Label", "")):
        button(page, control).click()
        page.keyboard.type(text)
        page.keyboard.press("Enter")
        expect(page.locator(".heading .label")).to_have_text("Study 12")
    expect(page.locator(".bed-form")).to_have_count(0)
    assert [each["label"] for each in ward.monitor.json("/api/v1/stays")] == ["Study 12"]


def test_a_note_after_a_dragged_seizure_is_a_note_here_and_a_reload_keeps_the_place(page, ward):
    ward.seizure("bed-1")
    ward.open(page, place=f"bed-1/{ward.monitor.json('/api/v1/stays')[0]['id']}/33")
    expect(page.locator(".where")).to_contain_text("Not live")
    traces = page.locator(".stream canvas.traces")
    traces.drag_to(traces, source_position={"x": 300, "y": 50}, target_position={"x": 600, "y": 50})
    for note in ("Jerking", "Asleep"):
        page.keyboard.press("m")
        page.get_by_label("Note", exact=True).fill(note)
        page.keyboard.press("Enter")
        expect(page.locator("ul.past")).to_contain_text(note)
        page.keyboard.press("ArrowRight")
    marks = ward.monitor.json(f"{BED}/marks")
    assert [(each["kind"], each["onset_s"] // 10) for each in marks] == [("seizure", 3), ("note", 4)]
    expect(page).to_have_url(re.compile(r"/53\.0$"))
    where = page.locator(".where").inner_text()
    page.reload()
    expect(page.locator(".where")).to_have_text(where)


def test_what_is_wrong_stands_beside_its_field_in_a_person_s_words(page, ward, tmp_path):
    ward.fibrillation("bed-1")
    ward.seizure("bed-2")
    ward.open(page, place="bed-1")
    for control, field, value, action, words in (
        ("Limits", "Bradycardia under", "140", "Save", "lower than the tachycardia limit"),
        ("Limits", "Tachycardia over", "", "Save", "Enter a number"),
        ("Limits", "Tachycardia over", "5", "Save", "From 60 to 900"),
        ("Export", "To", "2001-01-01T00:00", "EDF+", "later than the start"),
        ("Export", "From", "", "Labelled folder", "Enter a date and a time"),
        ("Mark", "From", "2001-01-01T00:00", "Save", "This stay began"),
        ("Mark", "For (s)", "9000", "Save", "beyond the end"),
    ):
        button(page, control).click()
        page.locator(".bed-form").get_by_label(field, exact=True).fill(value)
        button(page, action).click()
        expect(page.locator("label", has_text=field).locator(".error")).to_contain_text(words)
    page.goto(f"{ward.monitor.url}/#bed-2")
    expect(page.locator(".heading h1")).to_have_text("bed-2")
    (tmp_path / "other.json").write_text("[1, 2]")
    page.get_by_label("A file of lessons").set_input_files(tmp_path / "other.json")
    expect(page.locator("section.lessons")).to_contain_text("That is no file of lessons")
    button(page, "Handover").click()
    expect(page.locator(".sheet h1")).to_be_visible()
    page.get_by_label("To", exact=True).fill("2001-01-01T00:00")
    expect(page.locator(".controls .error")).to_contain_text("later than the start")
    assert ward.record() == []
