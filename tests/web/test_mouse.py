"""Both pages under a real mouse, which is slow, slips, and presses before the page is ready."""

import re

import pytest

import fundsim
from tests.helpers import FLAGSHIP, ROOT
from tests.web.hands import (
    button,
    drop_files,
    holding,
    in_both_browsers,
    is_open,
    press,
    sweep_over,
    type_in,
)
from tests.web.waiting import answered, settle

SMALL = {"paths": 10, "years": 2}
slow = pytest.mark.slow


@pytest.fixture
def page(begin):
    """The workbench with the tax rate among its controls, above which nothing has been changed."""
    page = begin("Design a product", **SMALL)
    page.set_default_timeout(30_000)
    type_in(page.get_by_label("Find any other setting"), "tax rate")
    return page


def tax(page):
    return page.get_by_label("Tax › rate", exact=True)


def let_the_server_answer(page):
    """Waits for the reply to a change, and for the page to have had its chance to draw it."""
    page.evaluate("""async () => {
        const { store } = await import("./static/store.js");
        do await new Promise(requestAnimationFrame);
        while (store.phase === "waiting");
    }""")


def test_no_browser_test_sets_a_value_directly():
    shortcut = re.compile(
        r"\.(fill|select_option|set_input_files|set_checked|dispatch_event|insert_text)\("
        r"|evaluate\(.*(\.(value|checked|selectedIndex) ?=[^=]|\.click\(|dispatchEvent)"
    )
    for file in (ROOT / "tests").rglob("*.py"):
        text = file.read_text("utf-8")
        if "open_page" in text or file.parent.name == "web":
            assert not shortcut.search(text), file


@slow
@in_both_browsers
def test_a_mouse_opens_a_list_enters_a_field_and_selects_text(page):
    tax(page).click()
    assert page.evaluate("document.activeElement.id") == "key:tax.rate"
    page.locator("#description").scroll_into_view_if_needed()
    selected = sweep_over(page.locator("#description"))
    assert selected
    assert page.inner_text("#description").startswith(selected)
    page.locator("#fund").click()
    assert is_open(page.locator("#fund"))


@slow
def test_a_press_that_slips_is_a_click_and_only_a_file_is_a_drop(serve_workbench, open_page):
    page = open_page(serve_workbench(**SMALL))
    introduction = page.locator("#start > p")
    assert sweep_over(introduction)
    box = introduction.bounding_box()
    page.mouse.move(box["x"] + 30, box["y"] + 8)
    page.mouse.down()
    page.mouse.move(box["x"] + 30, box["y"] + 300, steps=4)
    page.mouse.up()
    assert page.is_visible("#start")

    press(page.locator("#use-timing"), slip=12)
    answered(page)
    page.wait_for_selector("#tab-timing[aria-current]")
    press(page.locator("#tab-step"), slip=12)
    page.wait_for_selector("#tab-step[aria-current]")
    assert page.locator("#readings article").count() == 0

    drop_files(page, [ROOT / "tests/cases/curve-control.csv"])
    page.get_by_text("maturities 1 to 20 years").wait_for()


@slow
@pytest.mark.parametrize("is_slow", [False, True])
@pytest.mark.parametrize(
    ("name", "place"), [("Pin this variant", "#pins"), ("Make this the baseline", "#base")]
)
def test_the_first_click_after_typing_counts(page, name, place, is_slow):
    type_in(tax(page), "25")
    with holding(button(page, name)):
        if is_slow:
            let_the_server_answer(page)
    page.wait_for_selector(f"{place}:has-text('a tax of 25% on returns')")


@slow
def test_a_bad_value_is_not_pinned_and_its_correction_is_at_the_first_click(page):
    type_in(tax(page), "250")
    press(button(page, "Pin this variant"))
    answered(page, "refused")
    assert page.inner_text("#pins") == ""
    assert button(page, "Pin this variant").is_disabled()
    assert button(page, "Make this the baseline").is_disabled()
    type_in(tax(page), "25")
    press(button(page, "Pin this variant"))
    page.wait_for_selector("#pins:has-text('a tax of 25% on returns')")


@slow
@in_both_browsers
def test_other_buttons_take_what_was_just_typed(page):
    type_in(tax(page), "25")
    press(button(page, "Raise Tax › rate"))
    page.wait_for_selector("#metrics:has-text('a tax of 30% on returns')")
    button(page, "Pin this variant").click()
    page.wait_for_selector("#pins li")
    answered(page)

    type_in(tax(page), "10")
    with holding(button(page, "Edit a tax of 30% on returns")):
        let_the_server_answer(page)
    page.wait_for_selector("#pins:has-text('a tax of 10% on returns')")
    assert tax(page).input_value() == "30"


@slow
@pytest.mark.parametrize("text", ["25", "15.30"], ids=["a change", "the same value"])
def test_a_list_that_is_opened_after_typing_stays_open(page, text):
    type_in(tax(page), text)
    product = page.get_by_label("Product", exact=True)
    product.click()
    answered(page)
    assert is_open(product)


@slow
def test_the_workbench_needs_no_keyboard(begin):
    page = begin("Study timing", **SMALL)
    # This has the browser draw open lists inside the page, where the test's mouse can reach them.
    page.add_style_tag(content="select, ::picker(select) { appearance: base-select }")
    review = page.get_by_label("Risk is reviewed every")
    review.click()
    review.get_by_role("option", name="quarter", exact=True).click()
    button(page, "Pin this variant").click()
    page.wait_for_selector("#pins li")
    page.locator("#show-all").click()
    button(page, "Raise Tax › rate").click()
    for name in ("Raise Paths", "Lower Years", "Raise Seed"):
        button(page, name).click()
    answered(page)
    assert [page.input_value(f"#{size}") for size in ("paths", "years", "seed")] == [
        "100",
        "1",
        "2",
    ]
    assert "a quarterly review" in page.inner_text("#metrics")
    assert "a tax of" in page.inner_text("#metrics")
    with page.expect_download():
        button(page, "Report").click()
    answered(page)
    page.get_by_role("button", name="A bad path").click()
    settle(page)
    press(page.locator("#home"), slip=12)
    answered(page)
    assert "a quarterly review" in page.inner_text("#pins")


@slow
def test_a_slow_click_counts_while_the_stepper_plays(serve, open_page):
    page = open_page(serve(fundsim.walk(FLAGSHIP, years=20)))
    settle(page)
    assert sweep_over(page.locator("#introduction p").first)
    page.click("#play")
    page.wait_for_selector("body:not(.at-opening)")
    # The table is drawn anew each month, so only its place on the screen can be aimed at.
    box = page.evaluate("document.querySelector('#books button').getBoundingClientRect().toJSON()")
    page.mouse.click(box["x"] + 5, box["y"] + box["height"] / 2, delay=500)
    page.wait_for_selector("#answer li")
    assert page.inner_text("#play") == "Play"
