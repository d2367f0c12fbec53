"""Every screen, by axe and by keyboard."""

import os
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.ward import PHONE, button, card

pytestmark = pytest.mark.slow
AXE = Path(sys.prefix, "axe/node_modules/axe-core/axe.min.js")
SERIOUS = """async () => (await axe.run()).violations
    .filter(({ impact }) => ["serious", "critical"].includes(impact))
    .flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 150)}`))"""
# What the Tab key cannot reach, of all that can be pressed.
OUT_OF_REACH = """() => [...document.querySelectorAll("button, a, input, select, [role=application]")]
    .filter((each) => each.checkVisibility() && !each.disabled && each.tabIndex < 0)
    .map((each) => each.outerHTML)"""


@pytest.mark.parametrize("size", [PHONE, {"width": 1300, "height": 900}], ids=["phone", "desktop"])
def test_no_screen_has_a_serious_fault(page, ward, size):
    if not AXE.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "axe is not installed; make test-slow does that"
        )
    faults = {}

    def check(screen, ready):
        expect(page.locator(ready).first).to_be_visible()
        page.evaluate(AXE.read_text("utf-8"))
        faults[screen] = page.evaluate(SERIOUS) + page.evaluate(OUT_OF_REACH)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], screen

    ward.seizure("bed-1")
    ward.fibrillation("bed-2")
    page.set_viewport_size(size)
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
    assert not any(faults.values()), "\n".join(f"{screen}: {found}" for screen, found in faults.items())
