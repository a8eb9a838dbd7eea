"""A user's hands: real presses of the mouse and real keys. Nothing here sets a value."""

import contextlib
import json

import pytest

in_both_browsers = pytest.mark.parametrize("browser_name", ["chromium", "firefox"])


def choose(select, wanted):
    """Opens a list with the mouse, and takes the option with this value or text."""
    option = select.page.locator("option")
    by_value = option.and_(select.page.locator(f"[value={json.dumps(wanted, ensure_ascii=False)}]"))
    by_text = option.and_(select.page.get_by_text(wanted, exact=True))
    select.locator(by_value.or_(by_text)).first.wait_for(state="attached")
    options = select.evaluate("list => [...list.options].map(each => [each.value, each.text])")
    place = next(number for number, names in enumerate(options) if wanted in names)
    select.click()
    assert is_open(select)
    # The browser draws an open list outside the page, where only keys can be sent.
    keys = ["Home", *["ArrowDown"] * place, "Enter"]
    if select.page.context.browser.browser_type.name == "firefox":
        select.click()  # not even keys reach its open list, but they move a closed one
        ahead = place - select.evaluate("list => list.selectedIndex")
        keys = ["ArrowDown"] * ahead + ["ArrowUp"] * -ahead
    for key in keys:
        select.page.keyboard.press(key)


def is_open(select):
    return select.evaluate("list => list.matches(':open')")


def type_in(field, text):
    """Clicks in a field, selects what it holds, and types over it."""
    field.click()
    field.page.keyboard.press("ControlOrMeta+a")
    field.page.keyboard.type(text)


def enter(field, text):
    type_in(field, text)
    field.page.keyboard.press("Enter")


def button(place, name):
    return place.get_by_role("button", name=name, exact=True)


def pick_files(field, files):
    with field.page.expect_file_chooser() as chooser:
        field.click()
    chooser.value.set_files(files)


def drop_files(page, files):
    """Drags files in from outside the browser, as its own input events."""
    browser = page.context.new_cdp_session(page)
    data = {"items": [], "files": list(map(str, files)), "dragOperationsMask": 1}
    for stage in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": stage, "x": 600, "y": 500, "data": data})


@contextlib.contextmanager
def holding(target, slip=0):
    """Keeps the button down on something. Unlike `click`, it does not wait until that is ready."""
    mouse = target.page.mouse
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    x = box["x"] + box["width"] / 2
    y = box["y"] + box["height"] / 2
    mouse.move(x, y)
    mouse.down()
    yield
    if slip:
        mouse.move(x + slip, y, steps=4)
    mouse.up()


def press(target, slip=0):
    with holding(target, slip):
        pass


def sweep_over(target):
    """Drags the mouse along the first line of some text, and gives what is then selected."""
    mouse = target.page.mouse
    box = target.bounding_box()
    mouse.move(box["x"] + 1, box["y"] + 8)
    mouse.down()
    mouse.move(box["x"] + 150, box["y"] + 8, steps=4)
    mouse.up()
    return target.page.evaluate("getSelection().toString()")
