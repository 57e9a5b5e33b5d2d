import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from assets.planning import plan_night
from assets.publication.publish import publish
from tests.support import workspaces


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """The planted workspace with its night planned and its files written. Do not change it."""
    workspace = workspaces.planted(tmp_path_factory.mktemp("published") / "workspace")
    plan_night(workspace, workspaces.NIGHT)
    assert publish(workspace).failed == {}
    return workspace


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails on any console error, or any request that it did not collect."""
    page = browser.new_page()
    errors = []
    requests = []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.message))
    page.route(
        re.compile("^https?://"),
        lambda route: (requests.append(route.request.url), route.fulfill(body="")),
    )

    def opened(path, width_px=1280):
        page.set_viewport_size({"width": width_px, "height": 800})
        page.goto(path.as_uri())
        if page.locator(".chart").count():
            page.wait_for_selector("body[data-drawn]", timeout=120_000)
        return page

    opened.requests = requests
    yield opened
    page.close()
    assert (errors, requests) == ([], [])
