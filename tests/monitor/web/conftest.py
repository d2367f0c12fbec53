import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import require

# Nothing but loopback can be reached, whatever a page or the browser itself asks for.
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
expect.set_options(timeout=30_000)


@pytest.fixture
def page():
    """It fails the test if a script fails, opens a dialog, or asks another site for anything."""
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require("chromium"), args=[ONLY_LOOPBACK])
        page = browser.new_page(viewport={"width": 1300, "height": 900})
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: trouble.append(dialog) or dialog.dismiss())
        own = ("http://127.0.0.1:", "blob:", "data:", "file:")
        page.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))
        yield page
        browser.close()
    assert trouble == []
