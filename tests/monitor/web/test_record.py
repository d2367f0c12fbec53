"""In a browser: whatever a person recorded is in the history, the handover, the exports and `review`."""

import io
import json
import re
import zipfile

import edfio
import pytest
from playwright.sync_api import expect

from tests.support.ecg import with_fibrillation
from tests.support.processes import assert_one_line, streammon, wait_until
from tests.support.signals import background, with_rhythm
from tests.support.ward import button, card, reviewing

pytestmark = pytest.mark.slow
BED = "/api/v1/streams/bed-1"


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.path().read_bytes()


def annotations(content):
    return [each.text for each in edfio.read_edf(content).annotations]


def test_history_finds_labels_marks_and_days_and_back_keeps_its_filters(page, ward):
    ward.seizure("bed-1")
    ward.fibrillation("bed-2")
    ward.monitor.send("PATCH", f"/api/v1/stays/{ward.monitor.json(BED)['stay']}", label="Müller")
    ward.monitor.post("/api/v1/streams/bed-2/marks", kind="note", onset_s=5, note="Lead changed")
    ward.open(page, place="/history")
    found = page.locator(".found li")
    page.get_by_role("combobox", name="Priority").select_option("high")
    page.get_by_label("Search").fill("seizure MÜLL")
    expect(found).to_have_text([re.compile("bed-1.*Seizure")])
    page.get_by_role("combobox", name="Priority").select_option("")
    page.get_by_label("Search").fill("changed lead")
    expect(found).to_have_text([re.compile("bed-2.*Day: Lead changed")])
    button(found, "Signal").click()
    expect(page.locator(".where")).to_contain_text("Not live")
    page.go_back()
    expect(page.get_by_label("Search")).to_have_value("changed lead")
    expect(found).to_have_count(1)
    page.get_by_label("Search").fill("")
    for field, day, words in (
        ("To", "2001-01-01", "^0"),
        ("To", "2099-01-01", "^[3-9]"),
        ("From", "2098-01-01", "^0"),
    ):
        page.get_by_label(field, exact=True).fill(day)
        expect(page.locator(".caption")).to_have_text(re.compile(f"{words} found"))


def test_the_signal_of_an_alert_older_than_the_look_back_comes_from_its_own_file(page, ward):
    alert = ward.seizure("bed-1")
    wait_until(lambda: ward.monitor.json(f"/api/v1/alerts/{alert}")["edf"])
    ward.monitor.process.terminate()
    ward.monitor.process.wait()
    for path in (ward.folder / "state").glob("look_back.sqlite3*"):
        path.unlink()
    ward.start()
    ward.open(page, place="/history?priority=high")
    with page.expect_response("**/signal?*to_s*") as answer:
        button(page.locator(".found"), "Signal").click()
    assert 80 < answer.value.json()["start_s"] < 95
    expect(page.locator(".stream canvas.traces")).to_have_attribute("data-channels", re.compile("."))
    assert ward.monitor.get(f"{BED}/signal?from_s=0&to_s=5")[0] == 404


def test_the_handover_and_the_exports_hold_all_that_people_recorded(page, ward):
    alert, monitor = ward.seizure("bed-1"), ward.monitor
    other = monitor.json("/api/v1/alerts?priority=low")[0]["id"]
    monitor.post(f"/api/v1/alerts/{other}/ack", note="Cable pulled")
    monitor.post(f"{BED}/marks", kind="asystole", onset_s=20, ended_s=26, note="Seen on the other monitor")
    monitor.post(f"/api/v1/alerts/{alert}/verdict", verdict="false", note="Chewing")
    monitor.send("DELETE", f"{BED}/lessons/{alert}")
    monitor.send("PATCH", f"{BED}/settings", seizure={"sensitivity": 6}, switch_off=["signal_quality"])
    ward.open(page, place="bed-1")
    button(page, "Export").click()
    folder = zipfile.ZipFile(io.BytesIO(downloaded(page, button(page, "Labelled folder of the whole stay"))))
    assert re.search(r"seizure,alarm,false,.*,Chewing", folder.read("events.csv").decode())
    page.get_by_label("From", exact=True).fill("2001-01-01T00:00")
    files = [downloaded(page, button(page, "EDF+"))]
    button(card(page, "bed-1"), "Why?").click()
    files.append(downloaded(page, button(page, "Download EDF")))
    for texts in map(annotations, files):
        assert {"false alarm", "judged false", "note: Chewing"} <= set(texts)
        assert "seizure" not in texts
    page.keyboard.press("Escape")
    button(page, "Handover").click()
    for words in ("Asystole. Seen on the other monitor", "by Day: Cable pulled", "forgot the false alarm at"):
        expect(page.locator(".sheet")).to_contain_text(words)
    assert not re.search(r"[0-9a-f]{12}|[a-z][._][a-z]|at \d+ s", page.locator(".sheet").inner_text())


def test_review_keeps_marks_and_verdicts_beside_the_file(page, tmp_path, compiled):
    path, x = tmp_path / "night.edf", 10 * with_rhythm(background(150), 100, 130)[:, 0]
    signal = edfio.EdfSignal(x, 64, label="C3", physical_dimension="uV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(4, None, "Lights off")]).write(path)
    before, past = path.read_bytes(), page.locator("ul.past")
    with reviewing(page, path):
        expect(page.locator("ul.markers")).to_contain_text("Lights off")
        button(past.locator("li", has_text="Seizure"), "Judge").click()
        page.locator("#why").get_by_label("Note").fill("Left arm")
        button(page, "True").click()
        expect(page.locator("#why")).to_contain_text(", acknowledged")
        history = page.locator("#why li", has_text="Left arm").first.inner_text()
        page.keyboard.press("Escape")
        button(page, "Mark").click()
        page.get_by_label("Note", exact=True).fill("Snoring")
        button(page, "Save").click()
        expect(past).to_contain_text("Snoring")
    with reviewing(page, path):
        expect(past).to_contain_text(re.compile("judged true.*Snoring"))
        button(past.locator("li", has_text="Seizure"), "Judge").click()
        expect(page.locator("#why")).to_contain_text(history)
        page.keyboard.press("Escape")
        button(page, "Export").click()
        (tmp_path / "part.edf").write_bytes(downloaded(page, button(page, "EDF+")))
    with reviewing(page, tmp_path / "part.edf"):
        expect(page.locator("ul.markers")).to_contain_text("marked note: Snoring")
    assert path.read_bytes() == before
    kept = path.with_name("night.edf.review.json")
    assert kept.stat().st_mode == path.stat().st_mode
    kept.write_text(json.dumps({"format": 2}))
    assert_one_line(streammon("review", path, "--no-browser"), "night.edf.review.json is of format 2")


def test_the_report_of_an_ecg_has_one_clock_and_nothing_of_seizures(page, tmp_path, compiled):
    signal = edfio.EdfSignal(
        with_fibrillation(100, 70, 100).ravel(), 64, label="ECG", physical_dimension="mV"
    )
    edfio.Edf([signal]).write(tmp_path / "heart.edf")
    assert streammon("analyze", tmp_path / "heart.edf", "--quick", "--out", tmp_path).returncode == 0
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("article").first).to_contain_text(re.compile(r"(from|since) 0:01:\d\d"))
    assert not re.search(r"(from|since|at) \d+ s\b|seizure evidence", page.locator("body").inner_text())
