"""The dashboard as its user sees it, for tests."""

import json

from playwright.sync_api import expect

from tests.service.lab import eventually


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).first.click()


def follow(scope, name):
    scope.get_by_role("link", name=name).first.click()


def enter(scope, values):
    for label, value in values.items():
        scope.get_by_label(label, exact=True).fill(value)


def answer(page, values, action):
    """Fill in the open dialog, and wait until the service has accepted it."""
    dialog = page.get_by_role("dialog")
    enter(dialog, values)
    press(dialog, action)
    expect(dialog).to_have_count(0)


def sees(scope, text):
    expect(scope.get_by_text(text).first).to_be_visible()


def file(name, data):
    return {"name": name, "mimeType": "text/plain", "buffer": data}


def plot(page, title):
    return page.locator(f".plot[aria-label^='Chart: {title}']")


def drawn(page, title, name):
    """Return the x and y that Plotly was given for one trace."""
    find = "(plot, name) => plot.data?.filter((t) => t.name === name).map((t) => [t.x, t.y])[0]"
    # As text, since Playwright takes seconds to hand over some thousands of numbers one by one.
    as_text = f"(...args) => JSON.stringify(({find})(...args) ?? null)"
    return eventually(lambda: json.loads(plot(page, title).evaluate(as_text, name)))


def x_ranges(page):
    return page.locator(".plot").evaluate_all("(all) => all.map((p) => p.layout?.xaxis.range)")


def refused(page, errors, status):
    """Take out the line that Chromium logs for a refusal that the test asked for."""

    def logged():
        page.wait_for_timeout(10)  # lets Playwright deliver its events
        return [error for error in errors if f"status of {status}" in error]

    errors.remove(eventually(logged)[0])
