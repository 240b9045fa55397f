import os
import shutil
from urllib.parse import urlencode

import pytest
from playwright.sync_api import sync_playwright

from pvextract.pipeline.report import write_report
from pvextract.pipeline.run import writable
from pvextract.settings import load_settings
from pvextract.workspace import Workspace
from tests.report.browsing import launch, wait_for_page
from tests.report.scanned import write_scanned_fleet


# Not for the session: Playwright's event loop would still be running in other folders' tests.
@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        reason = "no chromium on PATH; on Debian, `apt-get install chromium`"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def visit(browser):
    """Opens a workspace's report, or one file. A console error fails the test, and so does a
    request beyond the report's folder or that file."""
    page = browser.new_context(offline=True).new_page()
    page.set_default_timeout(60_000)
    errors, requests, allowed = [], [], []
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(path, **address):
        file = path / "reports" / "index.html" if path.is_dir() else path
        allowed.append((file.parent if path.is_dir() else file).as_uri())
        page.goto(f"{file.as_uri()}#{urlencode(address)}")
        wait_for_page(page)
        return page

    open_report.errors = errors
    yield open_report
    page.context.close()
    assert errors == []
    assert [url for url in requests if not url.startswith((*allowed, "data:"))] == []


@pytest.fixture(scope="session")
def scanned_fleet(tmp_path_factory):
    """Two sites of inverter scans, run and reported. Shared by many tests: do not change it."""
    return write_scanned_fleet(tmp_path_factory.mktemp("scans") / "fleet")


@pytest.fixture
def report():
    """Writes a workspace's report, after any SQL that is given."""

    def write(folder, *statements):
        workspace = Workspace.at(folder)
        with writable(workspace) as db:
            for sql in statements:
                db.execute(sql)
            return write_report(db, load_settings(workspace.settings_file), workspace.reports)

    return write
