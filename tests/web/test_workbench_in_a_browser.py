"""The workbench in a real browser, used as a newcomer would use it."""

import pytest

import fundsim
from tests.helpers import FLAGSHIP, ROOT
from tests.web.hands import choose, in_both_browsers, pick_files, type_in
from tests.web.waiting import answered, settle

pytestmark = pytest.mark.slow


def test_price_a_slower_review(begin):
    sizes = {"paths": 400, "years": 30}
    page = begin("Study timing", **sizes)
    choose(page.get_by_label("Risk is reviewed every"), "quarter")
    choose(page.get_by_label("Delay from a review to the trade"), "1 month")
    answered(page)

    keys = {"risk_manager.every": "quarter", "risk_manager.lag": "1 month"}
    slower = fundsim.scenario("governance-timing", overrides=keys)
    study = fundsim.compare("governance-timing", slower, price_of_delay=True, workers=1, **sizes)
    price = study[1].price.bonus_basis_points
    assert f"{price.value:.1f} ± {price.margin:.1f}" in page.inner_text("#metrics")
    assert "quarterly review, acted on a month later" in page.inner_text("#findings")
    assert "risk_manager" not in page.inner_text("#metrics")


def test_compare_70_20_10_with_80_20_for_someone_born_in_1990(begin):
    sizes = {"paths": 30, "years": 34}
    page = begin("Design a product", **sizes)
    choose(page.get_by_label("Product", exact=True), "three-way")
    page.get_by_label("Share in market units", exact=True).wait_for()
    for _ in range(2):
        page.get_by_role("button", name="Raise Guaranteed share").click()
    answered(page, "refused")
    assert "sum to 100%" in page.locator(".control", has_text="Share for the surplus").inner_text()
    for _ in range(2):
        page.get_by_role("button", name="Lower Share for the surplus").click()
    answered(page)
    choose(page.get_by_label("For someone born in"), "1990")

    product = {"rule": "three-way", "guarantee_share": 0.7, "bonus_share": 0.1}
    variant = fundsim.scenario(FLAGSHIP, overrides={"product": product})
    cohorts = fundsim.compare(FLAGSHIP, variant, workers=1, **sizes)[1].cohorts
    wanted = ("real_first_pension_median", 1990)
    (expected,) = (each for each in cohorts if (each["figure"], each["birth_year"]) == wanted)
    column = page.locator("#cohort th").all_inner_texts().index("First year only: median") + 1
    cells = page.locator(f"#cohort td:nth-child({column})").all_inner_texts()
    shown = [cell.split()[0] for cell in cells]
    assert shown == [f"{expected['baseline']:,.0f}", f"{expected['value']:,.0f}"]
    assert "70/20/10" in page.inner_text("#cohort")
    assert "The run ends before this member's life does" in page.inner_text("#generations")


def test_find_out_why_a_bad_path_had_no_bonus(begin):
    page = begin("Step through", paths=40, years=4)
    page.get_by_role("button", name="A bad path").click()
    page.wait_for_selector("#introduction p")
    settle(page)
    assert "80% of each contribution" in page.inner_text("#welcome")
    page.get_by_role("button", name="Go to the first meeting with no bonus").click()

    path = fundsim.replay(FLAGSHIP, "bad", years=4, overrides={"run.paths": 40})
    meeting = path.until(lambda event: event.action == "bonus" and not event.decision.taken)
    ratio = meeting.saw["funding_ratio"]
    assert page.inner_text("#explanation").startswith(
        f"No bonus: the funding ratio is {ratio:.1%}, below the barrier of 120%."
    )
    assert page.inner_text("#formula").startswith("In figures: 1 × max(")
    page.locator("#why").click()
    settle(page)
    assert path.why().causes[0].causes[0].text in page.inner_text("#answer")


@in_both_browsers
def test_a_reload_and_the_back_button_lose_nothing(begin):
    page = begin("Study timing", paths=20, years=3)
    review = page.get_by_label("Risk is reviewed every")
    choose(review, "year")
    answered(page)
    page.get_by_role("button", name="Pin this variant").click()
    answered(page)
    choose(review, "quarter")
    answered(page)
    table = page.inner_text("#metrics")
    assert "a yearly review" in table
    assert "a quarterly review" in table
    page.reload()
    answered(page)
    assert (page.inner_text("#metrics"), review.input_value()) == (table, "quarter")

    page.get_by_role("button", name="The worst path").click()
    page.wait_for_selector("#introduction p")
    settle(page)
    page.click("#next-year")
    page.get_by_role("button", name="Crash 10%").click()
    settle(page)
    page.click("#next-month")
    before = page.inner_text("#forks"), page.inner_text("#date")
    assert "a fall in the portfolio of 10%" in before[0]
    assert page.locator("#forks tr").count() == 4
    page.reload()
    settle(page)
    assert (page.inner_text("#forks"), page.inner_text("#date")) == before

    page.go_back()
    answered(page)
    assert page.inner_text("#metrics") == table
    page.go_back()
    page.wait_for_selector("#metrics:not(:has-text('a quarterly review'))")
    assert review.input_value() == "month"


def test_files_and_searched_settings_work_by_keyboard_and_text_stays_text(begin, tmp_path):
    page = begin("Design a product", paths=10, years=2)
    name = "<img src=x onerror=alert(1)>"
    (tmp_path / "ours.toml").write_text(f'extends = "fund-80-20"\nname = "{name}"')
    files = [tmp_path / "ours.toml", ROOT / "tests/cases/curve-control.csv"]
    pick_files(page.locator("#files"), files)
    page.get_by_text("maturities 1 to 20 years").wait_for()
    answered(page)
    page.get_by_role("button", name="Use this fund").press("Enter")
    answered(page)
    choose(page.get_by_label("The rates are"), "zero")
    choose(page.get_by_label("Compounding"), "yearly")
    page.get_by_role("button", name="Use it in the baseline").press("Enter")
    answered(page)
    assert "curve-control.csv" in page.inner_text("#base")

    type_in(page.get_by_label("Find any other setting"), "tax rate")
    rate = page.get_by_label("Tax › rate", exact=True)
    type_in(rate, "250")
    page.keyboard.press("Enter")
    answered(page, "refused")
    assert page.evaluate("document.activeElement.getAttribute('aria-invalid')") == "true"
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type("25")
    page.keyboard.press("Tab")
    answered(page)
    assert "a tax of 25% on returns" in page.inner_text("#metrics")
    assert name in page.inner_text("#readings")
    assert page.locator("img").count() == 0
    with page.expect_download() as download:
        page.get_by_role("button", name="Scenario", exact=True).press("Enter")
    assert "rate = 0.25" in download.value.path().read_text("utf-8")
    page.get_by_role("button", name="Make this the baseline").press("Enter")
    answered(page)
    assert (
        page.inner_text("#base-words") == "the curve in curve-control.csv, a tax of 25% on returns"
    )
