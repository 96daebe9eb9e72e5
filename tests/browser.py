"""Reports in a real browser."""

import os
import shutil
from pathlib import Path

import pytest

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-software-rasterizer",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,SpareRendererForSitePerProcess",
]


def show(browser, path):
    """Open a report, wait for its plots, and require that it logged no error and asked for nothing but itself."""
    page = browser.new_page(viewport={"width": 1300, "height": 900})
    page.set_default_timeout(300_000)
    problems, address = [], Path(path).resolve().as_uri()
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: request.url == address or problems.append(request.url))
    page.goto(address)
    if page.locator(".plot").count():
        page.wait_for_selector("body[data-drawn]")
    assert not problems
    assert page.locator(".plot .ytitle").count() == page.locator(".plot").count()
    return page


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    program = os.environ.get("YAWLINE_CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        pytest.skip("no Chromium on PATH; set YAWLINE_CHROMIUM to its program")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def open_report(chromium):
    return lambda path: show(chromium, path)
