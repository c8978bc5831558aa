import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.needs import missing
from tests.service.lab import lab_at

PATIENCE_MS = 60_000
_QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture
def database_url(databases, tmp_path):
    return databases.sqlite(tmp_path, tables=True, jobs=True)


@pytest.fixture
def served_lab(service):
    with lab_at(service.url) as lab:
        yield lab


# Playwright keeps an event loop running in this thread, so it must end before other tests begin.
@pytest.fixture(scope="package")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        missing("chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture
def errors():
    """What the browser complained of. A test takes out what it provoked; the rest fails it."""
    return []


@pytest.fixture
def page(browser, service, errors):
    context = browser.new_context(base_url=service.url, timezone_id="Asia/Kolkata")
    context.set_default_timeout(PATIENCE_MS)
    requests = []
    context.on("request", lambda request: requests.append(request.url))
    context.on("console", lambda line: line.type == "error" and errors.append(line.text))
    context.on("weberror", lambda failure: errors.append(failure.error.stack))
    yield context.new_page()
    context.close()
    own = (f"{service.url}/", f"blob:{service.url}/", "data:")
    assert [url for url in requests if not url.startswith(own)] == []
    assert errors == []
