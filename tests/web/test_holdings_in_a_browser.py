"""The stepper's page for a fund with asset classes, under a real mouse and real keys."""

import pytest

import fundsim
from fundsim.stepper.page import ensure_fan
from tests.helpers import FLAGSHIP
from tests.web.hands import choose, press, type_in

pytestmark = pytest.mark.slow


def click(page, name):
    """Presses a button, and waits for any answer from the server."""
    press(page.get_by_role("button", name=name, exact=True))
    page.wait_for_selector("body:not(.busy)")


def shares_of(page, name):
    """Reads a class's weight and target, in percent."""
    cells = page.locator("#weights tr", has_text=name).locator("td").all_inner_texts()
    return [float(cell.removesuffix("%")) for cell in cells[2:4]]


def test_a_crash_lifts_private_equity_and_why_explains_the_rebalancing(serve, open_page):
    page = open_page(serve(fundsim.walk("balanced-fund", path=3, years=1)))
    page.wait_for_selector("body:not(.busy)")
    for _ in range(2):
        page.keyboard.press("Shift+ArrowRight")
    choose(page.locator("#shocked"), "equity")
    type_in(page.locator("#shock-size"), "-30%")
    click(page, "Shock")
    assert "By class: equity -30.0%" in page.inner_text("#explanation")
    weight, target = shares_of(page, "Private equity")
    assert weight > target == 8
    assert "budget" not in page.inner_text("main").lower()

    click(page, "Next rebalancing")
    click(page, "Why?")
    assert "mix review" in page.inner_text("#answer")
    press(page.locator("#answer button", has_text="(market, shock)").first)
    assert page.inner_text("#heading") == "Market: shock"
    click(page, "Private equity")
    assert "above its target" in page.inner_text("#answer")

    choose(page.locator("#seat"), "risk manager")
    page.wait_for_selector("body:not(.busy)")
    click(page, "Year »")
    assert page.inner_text("#heading") == "Risk manager: mix review"
    type_in(page.locator("#ruling"), "150")
    click(page, "Overrule")
    assert "not from 0 to 1" in page.inner_text("#message")
    type_in(page.locator("#ruling"), "50%")
    click(page, "Overrule")
    assert "50% of the way back" in page.inner_text("#explanation")


def test_an_exported_page_explains_a_rebalancing_on_a_narrow_screen(open_page, tmp_path):
    walk = fundsim.walk("balanced-fund", path=3, years=1)
    ensure_fan(walk, paths=10, workers=1)
    walk.do("goto 2025-02")
    walk.do("shock equities=-30%")
    page = open_page(walk.export(tmp_path / "walk.html"), width=390)
    click(page, "Next rebalancing")
    page.keyboard.press("w")
    assert "Shocks account for" in page.inner_text("#answer")
    assert shares_of(page, "Government bonds")[1] == 22
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_page_of_a_fund_without_classes_has_none_of_this(serve, open_page):
    page = open_page(serve(fundsim.walk(FLAGSHIP, years=1)))
    page.wait_for_selector("body:not(.busy)")
    click(page, "Year »")
    for part in ("#holdings", "#shock", "#next-rebalancing"):
        assert page.locator(part).is_hidden()
    assert page.inner_text("#risk-title") == "Risk against its budget"
