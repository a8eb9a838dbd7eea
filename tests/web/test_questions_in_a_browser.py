"""Mixes, limits, groups, contracts, the search and numbers, by mouse and keys."""

import json
from urllib.parse import quote, unquote

import pytest

import fundsim
from tests.helpers import PAPER
from tests.web.hands import button, choose, enter, in_both_browsers, type_in
from tests.web.waiting import answered, settle

pytestmark = pytest.mark.slow
SMALL = {"paths": 10, "years": 2}


def field(page, label):
    return page.get_by_label(label, exact=True)


def state(page):
    return json.loads(unquote(page.evaluate("location.hash")[1:]))


def bookmark(address, **question):
    return f"{address}#{quote(json.dumps(question))}"


@in_both_browsers
def test_a_mix_is_judged_by_a_limit_that_is_added(begin):
    page = begin("Choose an asset mix", **SMALL)
    enter(field(page, "Weight of equity"), "42")
    page.wait_for_selector("#featured:has-text('add up to 110%. What is over 100% is borrowed')")
    enter(field(page, "Weight of government_bonds"), "12")
    choose(field(page, "Rebalancing"), "never")
    button(page, "Add a limit").click()
    choose(field(page, "The chance of, row 1"), "A funding ratio below a level")
    enter(field(page, "Level, row 1"), "115")
    enter(field(page, "At most, row 1"), "2,5")
    answered(page)

    weights = {
        **fundsim.scenario("balanced-fund").portfolio.weights,
        "equity": 0.42,
        "government_bonds": 0.12,
    }
    assert state(page)["changes"] == {
        "portfolio.weights": weights,
        "portfolio.rebalancing.rule": "never",
    }
    assert state(page)["limits"] == {"limit_1": {"funding_ratio_below": 1.15, "at_most": 0.025}}
    assert (
        "115%" in page.locator("#findings .part", has_text="The board's limits").first.inner_text()
    )
    page.locator("#findings .chart svg").first.wait_for()


def test_groups_are_added_and_given_their_own_tariffs(begin):
    page = begin("Design a product", **SMALL)
    for row, (name, share, mortality) in enumerate(
        [("manual", "40", "1,3"), ("office", "50", "0.8")], 1
    ):
        button(page, "Add a group").click()
        enter(field(page, f"Group, row {row}"), name)
        enter(field(page, f"Share of {name}"), share)
        enter(field(page, f"Death rates of {name}"), mortality)
    answered(page, "refused")
    assert "= 90%. They must sum to 100%" in page.inner_text("#groups-section")
    enter(field(page, "Share of office"), "60")
    type_in(page.locator("#search"), "own tariff")
    field(page, "Each group has its own tariff").click()
    answered(page)
    assert state(page)["base"]["members.groups.manual.mortality"] == 1.3
    assert "manual" in page.inner_text("#figures")


def test_a_contract_is_ticked_and_read_for_a_pensioner(serve_workbench, open_page):
    short_lives = {"members.maximum_age": 80, "members.entry_age": 25}
    question = {"use": "contracts", "fund": "fund-on-pay", "lifetimes": True, "base": short_lives}
    page = open_page(bookmark(serve_workbench(paths=4), **question))
    page.set_default_timeout(180_000)
    field(page, "Guarantee with market units").click()
    page.wait_for_selector("#pins li")
    answered(page)
    choose(field(page, "For someone born in"), "1952 (aged 73 at the opening)")
    table = page.inner_text("#cohort")
    assert "Whole life: mean yearly pension" in table
    assert "Guarantee with market units" in table
    assert "First year" not in table


def test_the_search_finds_the_words_that_people_use(begin):
    page = begin("Design a product", **SMALL)
    for words, label in (
        ("Interest rate", "Curve › rates"),
        ("equity", "Risk manager › scale"),
        ("equities", "Risk manager › scale"),
        ("longevity", "Mortality › improvement"),
        ("costs", "Expenses › per member"),
        ("salary", "Members › pay"),
        ("retirement age", "Pension age (it is above)"),
    ):
        type_in(page.locator("#search"), words)
        assert label in page.inner_text("#found")
    button(page, "Pension age (it is above)").click()
    assert page.evaluate("document.activeElement.id") == "key:members.pension_age"

    type_in(page.locator("#search"), "curve rates")
    rate = page.locator("[id='key:curve.rates/0/value']")
    assert rate.input_value() == "2.1"
    enter(rate, "1,75")
    assert state(page)["changes"]["curve.rates"]["1"] == 0.0175


@in_both_browsers
def test_a_number_is_read_as_it_was_typed_or_refused(begin):
    page = begin("Design a product", **SMALL)
    enter(page.locator("#years"), "2,5")
    answered(page, "refused")
    assert '"2,5" is not a whole number' in page.inner_text("#sizes")
    assert page.input_value("#years") == "2,5"
    assert "years" not in state(page)
    enter(page.locator("#years"), "1")
    enter(page.locator("#seed"), "10.000")
    answered(page)
    assert (state(page)["years"], state(page)["seed"]) == (1, 10_000)

    money = {"unit": "DKK"}
    cases = [
        *(
            (money, text, 1234567.5)
            for text in ("1.234.567,5", "1,234,567.5", "1 234 567,50", "1234567.5 dkk")
        ),
        *(
            (money, text, None)
            for text in ("1.250", "1,250", "1,2,3", "12 34", "1.23,4", "5%", "0x10", "1e999", "-")
        ),
        (money, "2,4bn", 2.4e9),
        (money, "0,125", 0.125),
        (money, "1e3", 1000),
        ({"unit": "%"}, "−2,125 %", -0.02125),
        ({"unit": "%"}, "5m", None),
        ({"unit": "times", "high": 3}, "1.091", 1.091),
        ({"is_whole": True}, "10,000", 10_000),
    ]
    read = page.evaluate(
        """async (cases) => {
            const { readNumber, shownNumber } = await import("./static/numbers.js");
            const again = (field, value) => readNumber(field, shownNumber(field, value)).value;
            return cases.map(([field, text]) => {
                const { value } = readNumber(field, text);
                return value === undefined ? null : again(field, value);
            });
        }""",
        cases,
    )
    assert read == [value for *_, value in cases]


def test_with_five_pins_the_current_change_is_in_sight_and_a_pins_fault_is_its_own(
    serve_workbench, open_page
):
    pins = [{"board.bonus.threshold": 1.1 + step / 100} for step in range(5)]
    question = {"use": "product", "fund": "fund-80-20", "changes": {"tax.rate": 0.1}, "pins": pins}
    address = serve_workbench(**SMALL)
    page = open_page(bookmark(address, **question))
    page.set_default_timeout(180_000)
    answered(page)
    for table in ("#metrics", "#cohort"):
        box = page.locator(f"{table} td", has_text="a tax of 10%").first.bounding_box()
        assert box["x"] + box["width"] < 1280

    page = open_page(bookmark(address, **question | {"pins": [{"board.bonus.threshold": 9}]}))
    page.wait_for_selector("#pins .problem")
    assert page.locator(".control .problem").count() == 0


@pytest.mark.parametrize("browser_name", ["chromium", "firefox without cookies"])
def test_a_released_bookmark_opens_and_leads_to_the_stepper(
    serve_workbench, open_page, browser_name
):
    released = {
        "base": {"curve.rates": "{ 1 = 0.02, 30 = 0.025 }", "curve.model": "hull-white"},
        "changes": {"risk_manager.every": "quarter"},
        "pins": [{"risk_manager.lag": "1 month"}],
        "use": "timing",
        "fund": PAPER,
        "price": False,
        "paths": 12,
        "born": "1990",
    }
    page = open_page(bookmark(serve_workbench(years=2), **released))
    page.set_default_timeout(180_000)
    answered(page)
    is_blocked = page.evaluate("() => { try { return !sessionStorage } catch { return true } }")
    assert is_blocked == browser_name.endswith("without cookies")
    assert page.inner_text("#progress") == "Finished, on 12 paths."
    assert "a quarterly review" in page.inner_text("#findings")
    page.get_by_role("button", name="A bad path").click()
    page.wait_for_selector("#introduction p")
    settle(page)
    assert page.inner_text("h1") == PAPER
