"""The page of each kind of fund, under a real mouse and real keys."""

import pytest

import fundsim
from tests.helpers import PAPER
from tests.stepper.test_reasons import assert_is_in_own_words
from tests.web.hands import choose, press, type_in
from tests.web.waiting import settle

pytestmark = pytest.mark.slow


@pytest.fixture
def show(serve, open_page):
    def open_walk(walk):
        page = open_page(serve(walk))
        settle(page)
        return page

    return open_walk


def do(page, line, field="#command"):
    type_in(page.locator(field), line)
    page.keyboard.press("Enter")
    settle(page)


def hit(page, selector):
    page.locator(selector).first.click()
    settle(page)


@pytest.mark.parametrize(
    ("name", "place", "panels"),
    [
        ("solidarity-contract", "next 3 allocation", ["#capital", "#allocation"]),
        ("sponsored-db", "next 2 bonus", ["#ratio"]),
        ("gilt-crisis-2022", "goto 2022-09-28", ["#yields", "#pool", "#hedge"]),
        ("fund-80-20", "next 2 bonus", ["#ratio", "#risk"]),
    ],
)
def test_a_fund_shows_its_own_panels_and_words(show, tmp_path, name, place, panels):
    walk = fundsim.walk(name, years=1 if "gilt" in name else 4)
    page = show(walk)
    prose = [page.inner_text("body")]
    page.screenshot(path=tmp_path / "opening.png")
    do(page, place)
    hit(page, "#why")
    page.screenshot(path=tmp_path / "later.png", full_page=True)
    prose.append(page.inner_text("body"))
    assert all(page.locator(f"{panel} polyline").count() for panel in panels)
    hit(page, "#tour")
    prose.append(page.inner_text("#guide"))
    assert_is_in_own_words(prose, walk.replay.scenario)


def test_the_page_asks_undoes_and_reads_a_number_as_its_hint_does(show):
    page = show(fundsim.walk(PAPER, years=3))
    for line in ("goto 2021-03", "set board.bonus.threshold=1.3"):
        do(page, line)
    assert "Bonus barrier 130%" in page.text_content("#ratio")
    do(page, "back bonus")
    assert "Bonus barrier 120%" in page.text_content("#ratio")
    do(page, "0.5", "#ruling")
    assert "2021-03-31" in page.inner_text("#question")
    hit(page, "#keep")
    assert "overruled" not in page.inner_text("#explanation")
    do(page, "0.5", "#ruling")
    hit(page, "#go-ahead")
    assert "the bonus is 0.50%" in page.inner_text("#explanation")
    hit(page, "#undo")
    assert "2021-03-31" in page.inner_text("#forks")

    hit(page, "#why")
    chain = page.inner_text("#answer")
    hit(page, "#answer li button:has-text('(market')")
    assert (page.inner_text("#heading"), page.inner_text("#answer")) == ("Market", chain)
    do(page, "compare")
    gap = page.evaluate("getComputedStyle(document.querySelector('#answer td')).paddingRight")
    assert float(gap.removesuffix("px")) > 8


def test_a_day_stops_at_a_cut_of_the_hedge(show):
    walk = fundsim.walk("gilt-crisis-2022")
    cut = walk.replay.until(lambda event: event.cuts_hedge)
    walk.replay.back("day")
    page = show(walk)
    press(page.locator("#next-day"))
    assert page.input_value("#scrub") == str(cut.number)
    assert "hedge is cut" in page.inner_text("#explanation")


def test_a_group_is_chosen_beside_the_year_of_birth(show, tmp_path):
    page = show(fundsim.walk("tariffs-by-income", years=3))
    page.keyboard.press("End")
    page.locator("#group").scroll_into_view_if_needed()
    pensions = set()
    for group in ("low", "high"):
        choose(page.locator("#group"), group)
        pensions.add(page.text_content("#pension .strong"))
    page.screenshot(path=tmp_path / "later.png", full_page=True)
    assert len(pensions) == 2
