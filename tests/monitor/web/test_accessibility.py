"""Every screen, by axe and by keyboard."""

import os
import sys
from pathlib import Path

import edfio
import pytest
from playwright.sync_api import expect

from tests.support.processes import streammon
from tests.support.signals import background, with_rhythm
from tests.support.ward import PHONE, button, card, reviewing

pytestmark = pytest.mark.slow
AXE = Path(sys.prefix, "axe/node_modules/axe-core/axe.min.js")
SERIOUS = """async () => (await axe.run()).violations
    .filter(({ impact }) => ["serious", "critical"].includes(impact))
    .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 150)}`))"""
# What the Tab key cannot reach, of all that can be pressed.
OUT_OF_REACH = """() => [...document.querySelectorAll("button, a, input, select, [role=application]")]
    .filter((each) => each.checkVisibility() && !each.disabled && each.tabIndex < 0)
    .map((each) => each.outerHTML)"""


@pytest.fixture(params=[PHONE, {"width": 1300, "height": 900}], ids=["phone", "desktop"])
def check(request, page):
    if not AXE.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "axe is not installed; make test-slow does that"
        )
    page.set_viewport_size(request.param)

    def checked(screen, ready):
        expect(page.locator(ready).first).to_be_visible()
        page.evaluate(AXE.read_text("utf-8"))
        assert page.evaluate(SERIOUS) + page.evaluate(OUT_OF_REACH) == [], screen
        assert page.evaluate("document.documentElement.scrollWidth") <= request.param["width"], screen

    return checked


def test_no_screen_has_a_serious_fault(page, ward, check):
    ward.seizure("bed-1")
    ward.fibrillation("bed-2")
    page.goto(ward.monitor.url)
    check("sign-in", "#login")
    ward.open(page)
    button(card(page, "bed-2"), "Acknowledge").press("Enter")
    check("ward", "#notices p")
    page.locator(".tile").first.press("Enter")
    page.get_by_text("Which stretches are alike").locator("xpath=ancestor-or-self::summary").press("Enter")
    check("bed", ".regimes li")
    for form in ("Limits", "Standby", "New patient", "Mark", "Export"):
        button(page, form).press("Enter")
        check(form, ".bed-form")
    button(card(page, "bed-1"), "Why?").press("Enter")
    check("why", "#why canvas")
    page.keyboard.press("Escape")
    button(page, "Handover").press("Enter")
    check("handover", ".sheet h1")
    page.get_by_role("link", name="History").press("Enter")
    check("history", ".found li")


def test_nor_has_a_review_or_a_report(page, check, tmp_path, compiled):
    (cohort := tmp_path / "cohort").mkdir()
    for k in (1, 2):
        x = 10 * with_rhythm(background(150, seed=k), 100, 130)[:, 0]
        events = [edfio.EdfAnnotation(0, 90, "rest"), edfio.EdfAnnotation(100, 30, "task")]
        signal = edfio.EdfSignal(x, 64, label="C3", physical_dimension="uV")
        edfio.Edf([signal], annotations=events).write(path := cohort / f"sub-{k}.edf")
    for source in (path, cohort):
        streammon("analyze", source, "--out", out := tmp_path / f"of-{source.stem}")
        page.goto((out / "report.html").as_uri())
        check(f"the report of {source.name}", "h1")
    with reviewing(page, path):
        check("review", "ul.past li")
