import pytest
from playwright.sync_api import expect

from tests.service.dashboard.pages import drawn, enter, press, sees


def test_a_plan_takes_a_tolerance_and_shows_the_bound_to_expect(page, served_lab):
    page.goto("/#/plan")
    enter(page, {"Band": "1 GHz to 6 GHz", "ε_eff": "3.4", "Repeatability": "0.03"})
    press(page, "Plan")
    sees(page, "No loss was given")
    expect(page.locator("button[aria-busy]")).to_have_count(0)
    page.get_by_text("More conditions").click()
    enter(page, {"Loss tangent": "0.015", "Tolerance": "10 %"})
    press(page, "Plan")

    conditions = {"band_hz": [1e9, 6e9], "er_eff": 3.4, "repeatability": 0.03}
    conditions |= {"loss_tangent": 0.015, "tolerance": 0.1}
    plan = served_lab.call("POST", "/plans", 200, json=conditions)
    sees(page, plan["message"])
    _, percent = drawn(page, "Error bound to expect", "Error bound")
    assert max(percent) == pytest.approx(100 * max(plan["error_share"]))
