import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import require
from tests.support.ward import Ward

# Nothing but loopback can be reached, whatever a page or the browser itself asks for.
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
expect.set_options(timeout=30_000)


@pytest.fixture
def new_page():
    """Each in its own browser. The test fails if a script fails, opens a dialog, or asks another site."""
    trouble, own = [], ("http://127.0.0.1:", "blob:", "data:", "file:")

    def made():
        context = browser.new_context(viewport={"width": 1300, "height": 900})
        context.on("weberror", lambda error: trouble.append(error.error))
        context.on("dialog", lambda dialog: trouble.append(dialog) or dialog.dismiss())
        context.on("request", lambda request: request.url.startswith(own) or trouble.append(request.url))
        return context.new_page()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require("chromium"), args=[ONLY_LOOPBACK])
        yield made
        browser.close()
    assert trouble == []


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture
def ward(start_monitor, tmp_path):
    return Ward(start_monitor, tmp_path)
