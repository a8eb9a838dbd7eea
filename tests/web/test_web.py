"""The server, on a loopback port that the test opens, and the page in a real browser."""

import http.client
import json
from urllib.parse import urlsplit

import pytest

import fundsim
from fundsim.web import server
from tests.helpers import FLAGSHIP, PAPER
from tests.web.hands import choose, type_in
from tests.web.waiting import settle


def ask(address, verb, body=None, headers=None):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    text = body if isinstance(body, str) else json.dumps(body or {})
    connection.request(
        "POST", f"/api/{verb}", text, {"Content-Type": "application/json"} | (headers or {})
    )
    with connection.getresponse() as response:
        answer = response.status, json.loads(response.read())
    connection.close()
    return answer


@pytest.fixture
def address(serve):
    return serve(fundsim.walk(PAPER, years=2))


def test_two_tabs_do_not_disturb_each_other(address):
    one, other = (ask(address, "open")[1]["id"] for _ in range(2))
    crashed = ask(address, "do", {"id": one, "position": 9, "command": "crash 10%"})[1]
    stepped = ask(address, "do", {"id": other, "command": "next"})[1]
    assert [fork["name"] for fork in crashed["forks"]] == ["original", "fork 1"]
    assert (stepped["forks"], stepped["position"]) == ([{"name": "original"}], 1)
    assert len(ask(address, "open")[1]["forks"]) == 1


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        ({}, {"Host": "elsewhere.test"}, 403),
        ({}, {"Origin": "http://elsewhere.test"}, 403),
        ({}, {"Content-Type": "text/plain"}, 415),
        ({"filler": "x" * 5000}, {}, 413),
        ("[1", {}, 400),
        ({"command": "fork \ud800"}, {}, 400),
    ],
)
def test_a_request_that_is_not_the_pages_own_is_refused(address, body, headers, status):
    assert ask(address, "open", body, headers)[0] == status


@pytest.mark.parametrize(
    "command",
    [
        "save w.json",
        "export w.html",
        "set market={model='history', file='r.csv'}",
        "set extends=x.toml",
        "why not",
    ],
)
def test_a_page_cannot_name_a_file_and_carries_on(address, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tab = ask(address, "open")[1]["id"]
    assert ask(address, "do", {"id": tab, "command": command})[0] == 400
    assert ask(address, "do", {"id": tab, "command": "next"})[0] == 200
    assert list(tmp_path.iterdir()) == []


def test_open_simulations_are_limited(address):
    tabs = [ask(address, "open")[1]["id"] for _ in range(server.MOST_WALKS)]
    assert ask(address, "open")[0] == 429
    ask(address, "close", {"id": tabs[0]})
    assert ask(address, "do", {"id": tabs[0], "command": "next"})[0] == 404
    assert ask(address, "open")[0] == 200


def test_a_page_that_comes_back_gets_its_forks_and_one_that_has_left_makes_room(address):
    tab = ask(address, "open")[1]["id"]
    ask(address, "do", {"id": tab, "position": 9, "command": "crash 10%"})
    ask(address, "leave", {"id": tab})
    again = ask(address, "open", {"id": tab, "fork": "fork 1", "position": 20})[1]
    assert [fork["name"] for fork in again["forks"]] == ["original", "fork 1"]
    assert (again["fork"], again["position"]) == ("fork 1", 20)
    statuses = [ask(address, "open")[0] for _ in range(server.MOST_WALKS)]
    assert statuses == [200] * (server.MOST_WALKS - 1) + [429]


def test_it_listens_on_loopback_and_says_when_a_port_is_taken():
    with server.listen(0) as listener:
        host, port = listener.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(fundsim.InputError, match="--port"):
            server.listen(port)


@pytest.mark.slow
def test_step_go_back_ask_why_overrule_compare_and_export(serve, open_page, tmp_path):
    name = "</script><b>R&D</b>"
    page = open_page(serve(fundsim.walk(FLAGSHIP, 3, years=5, overrides={"name": name})))
    settle(page)
    assert (page.inner_text("h1"), page.inner_text("#heading")) == (name, "Actuary: opening")
    page.click("#next")
    assert page.inner_text("#heading") == "Risk manager: risk review"
    page.keyboard.press("ArrowLeft")
    assert page.inner_text("#heading") == "Actuary: opening"

    page.keyboard.press("b")
    page.keyboard.press("b")
    assert page.inner_text("#date") == "31 December 2026"
    page.keyboard.press("w")
    settle(page)
    assert "Investment returns moved it" in page.inner_text("#answer")

    type_in(page.locator("#ruling"), "200")
    page.keyboard.press("Enter")
    settle(page)
    assert "200% is not from -50% to 50%" in page.inner_text("#message")
    type_in(page.locator("#ruling"), "2%")
    page.get_by_role("button", name="Overrule").click()
    settle(page)
    assert "overruled" in page.inner_text("#explanation")
    page.click("#next-year")
    expected = fundsim.walk(FLAGSHIP, 3, years=5)
    for line in ("goto 2026-11", "overrule bonus 2%", "goto 2027"):
        expected.do(line)
    rows = page.locator("#forks tr").all_inner_texts()[1:]
    for row, event in zip(rows, expected.side_by_side().values(), strict=True):
        assert f"{event.after.funding_ratio:.1%}" in row
    assert page.locator("#ratio polyline").count() == 2

    for button, file in (("#export", "walk.html"), ("#save", "walk.json")):
        with page.expect_download() as download:
            page.click(button)
        download.value.save_as(tmp_path / file)
        settle(page)
    assert fundsim.walk(tmp_path / "walk.json").replay.event == expected.replay.event
    exported = open_page(tmp_path / "walk.html")
    settle(exported)
    assert exported.locator("#forks tr").all_inner_texts()[2].split()[:7] == rows[1].split()[:7]
    exported.click("#why")
    assert "The surplus was" in exported.inner_text("#answer")
    assert (exported.inner_text("h1"), exported.is_visible("#command")) == (name, False)


@pytest.mark.slow
def test_play_stops_for_a_seat_and_the_tour_ends_in_a_pension(serve, open_page):
    keys = {"risk_manager.lag": "2 months"}
    page = open_page(serve(fundsim.walk(FLAGSHIP, years=4, overrides=keys)), width=420)
    settle(page)
    choose(page.locator("#seat"), "board")
    settle(page)
    page.click("#play")
    page.wait_for_selector("#message:has-text('Your decision')")
    assert (page.inner_text("#date"), page.inner_text("#play")) == ("31 December 2025", "Play")
    assert page.locator("#lanes .pending").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") <= 420

    page.click("#tour")
    assert "DKK 100" in page.inner_text("#guide-text")
    while "paid out" not in page.inner_text("#guide-title"):
        page.keyboard.press("Enter")
    assert page.inner_text("#heading") == "Payroll: pensions"
