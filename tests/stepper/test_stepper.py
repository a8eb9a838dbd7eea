"""Moving through a path, asking why, and asking what if."""

import datetime
import io
import json
from pathlib import Path

import attrs
import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.config import built_in_scenarios
from fundsim.stepper.causes import _effects
from fundsim.stepper.figures import FIGURES, figure, parse_condition
from fundsim.stepper.tour import tour
from tests.helpers import BUSY, FLAGSHIP, PAPER, ROOT, THREE_WAY, on_returns, replay, run


def market_returns(path):
    return [event.explanation for event in path.whole() if event.action == "market"]


@pytest.mark.parametrize("name", built_in_scenarios())
@pytest.mark.slow
def test_a_stepped_path_ends_on_the_figures_of_the_bulk_run(name):
    years = 7 if name == "abp-2017-2024" else 18  # its history is no longer
    bulk = run(name, paths=9, years=years).outcomes.row(-1, named=True)
    stepped = replay(name, path=bulk["path"], years=years).run()
    books = stepped.balance_sheet
    assert (books.reserve, books.surplus) == (bulk["reserve"], bulk["surplus"])
    assert stepped.pension_index == pytest.approx((1 + bulk["bonus"]) ** years)


def test_back_and_then_forward_changes_nothing():
    straight, wandering = replay(THREE_WAY, BUSY), replay(THREE_WAY, BUSY)
    random = np.random.default_rng(0)
    for _ in range(40):
        move = random.choice([wandering.next, wandering.next, wandering.back])
        move([1, 7, "month", "year", "board"][random.integers(5)])
        wandering.step()
        wandering.why()
    assert wandering.run().events == straight.run().events


@pytest.mark.slow
def test_a_fork_with_no_change_equals_its_original():
    original = replay(THREE_WAY, BUSY)
    original.go_to("2025-07")
    fork, same_ruling, same_rule = original.fork(), original.fork(), original.fork()
    same_ruling.overrule(original.fork().next("bonus").decision.taken, "bonus")
    same_rule.set({"board.bonus.threshold": 1.2})
    assert fork.run().events == original.run().events
    assert (
        same_ruling.run().balance_sheet == same_rule.run().balance_sheet == original.balance_sheet
    )


def test_moves_land_where_they_say():
    path = replay(FLAGSHIP)
    assert path.go_to("2025-03").date == datetime.date(2025, 3, 31)
    assert (str(path.next("month").date), path.event.action) == ("2025-04-30", "risk review")
    assert (str(path.next("board").date), path.event.action) == ("2025-12-31", "bonus")
    assert str(path.next("year").date) == "2026-12-31"
    assert str(path.back("cohorts").date) == "2026-01-01"
    assert path.until("date >= 2026-06-01 and bonus = 0 or surplus < 0").action == "pensions"
    assert path.until("funding_ratio < 10%") is None
    assert path.has_ended
    assert path.back(10**6) is None


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd() > 0",
        "funding_ratio",
        "surplus < 1 + 1",
        "fundingratio < 1",
        "funding_ratio < 105",
        "date > soon",
    ],
)
def test_a_condition_is_parsed_and_not_run(text):
    with pytest.raises(InputError):
        parse_condition(text)


def test_an_event_has_the_truth_beside_a_stale_view_and_what_is_under_way(tmp_path):
    keys = on_returns(tmp_path, [0] * 10 + [-0.4, 0] + [0] * 12) | {"reporting.delay": "3 months"}
    path = replay(PAPER, keys | {"board.lag": "1 month"}, years=2)
    meeting = path.next("bonus")
    assert (meeting.saw["funding_ratio"], meeting.truth["funding_ratio"]) == pytest.approx(
        (1.5, 1.3)
    )
    assert "150.0% (in truth 130.0%)" in str(meeting)
    assert (meeting.pending[-1].action, str(meeting.pending[-1].due)) == ("bonus due", "2001-01-31")
    assert path.next("bonus due").caused_by == meeting.number


def test_why_leads_from_no_bonus_to_a_loss_to_the_review_that_set_the_exposure(tmp_path):
    keys = on_returns(tmp_path, [0.01, 0, -0.4, 0, -0.05] + [0] * 7) | {"fund.funding_ratio": 1.2}
    path = replay(
        PAPER, keys | {"risk_manager.every": "year", "risk_manager.on": "January"}, years=1
    )
    path.next("board")
    chain = [path.why()]
    while chain[-1].causes:
        chain.append(chain[-1].causes[0])
    decision, ratio, returns, march, exposure, review, *_ = (cause.text for cause in chain)
    assert "No bonus: the funding ratio is 111.5%, below the barrier of 120%." in decision
    assert ratio.startswith("The funding ratio was 111.5%")
    assert "-8.1 points on 2000-03-31" in returns
    assert "returned -40.00%" in march
    assert exposure.startswith("The exposure was DKK 20.20")
    assert review.startswith("On 2000-01-31 (risk manager, risk review)")


def test_causes_add_up_to_every_change_in_a_figure():
    for event in replay(THREE_WAY, BUSY, years=2).whole()[1:]:
        for name in set(FIGURES) - {"exposure", "risk", "risk_budget", "pension_index", "bonus"}:
            change = figure(event, name) - figure(attrs.evolve(event, after=event.before), name)
            margin = 1e-12 if name == "funding_ratio" else 0.01
            assert sum(_effects(name, event).values()) == pytest.approx(change, abs=margin)


def test_why_answers_for_every_event_and_figure():
    path = replay(THREE_WAY, BUSY, years=2)
    for event in path:
        assert path.why().event == event.number
    for name in fundsim.stepper.figures.FIGURES:
        assert all((cause.event or 0) <= path.position for cause in path.why(name).causes)


def test_an_overruled_decision_takes_effect_and_the_markets_stay():
    original = replay(FLAGSHIP, {"risk_manager.lag": "1 month"})
    fork = original.fork()
    meeting = fork.overrule(0.05, "bonus")
    assert meeting.after.reserve == pytest.approx(1.05 * meeting.before.reserve)
    fork.overrule(123e9, "exposure")
    assert fork.next("trade").after.portfolio == pytest.approx(123e9)
    assert market_returns(fork) == market_returns(original)
    assert original.interventions == ()


@pytest.mark.parametrize(
    "changes",
    [
        {"board.bonus.threshold": 1.1},
        {"board.every": "quarter", "board.lag": "1 month"},
        {"risk_manager.risk": {"rule": "constant-mix", "share": 0.3}, "risk_manager.every": "year"},
        {"risk_manager.budget.share": 0.25},
        {"actuary.tariff.every": "quarter"},
    ],
)
@pytest.mark.slow
def test_a_change_at_the_opening_is_that_scenario(changes):
    opening = replay(FLAGSHIP, changes)
    changed = replay(FLAGSHIP)
    changed.overrule(opening.next(2).decision.taken, "exposure")
    changed.set(changes)
    assert changed.run().balance_sheet == opening.run().balance_sheet


def test_a_change_holds_only_from_its_day_on():
    path = replay(FLAGSHIP, years=4)
    path.go_to("2026-02")
    before = path.events
    path.set(
        {"board.every": "6 months", "product.rule": "three-way", "risk_manager.hedge.ratio": 0.5}
    )
    assert path.events[:-1] == before
    assert path.balance_sheet.fixed_leg == pytest.approx(path.balance_sheet.reserve / 2)
    meetings = [str(e.date)[:7] for e in path.whole() if e.action == "bonus"]
    assert meetings[:4] == ["2025-12", "2026-06", "2026-12", "2027-06"]
    assert next(e for e in path.whole() if e.after.market_portfolio).date == datetime.date(
        2027, 1, 1
    )


def test_a_longevity_shock_costs_what_lighter_mortality_does():
    shock = replay(FLAGSHIP, {"members.population": {20: 1e3, 99: 1e3}}).shock(longevity=0.1)
    lighter = replay(
        FLAGSHIP, {"members.population": {20: 1e3, 99: 1e3}, "mortality.level": 0.77 * 0.9}
    )
    assert shock.after.reserve == pytest.approx(lighter.step().after.reserve, rel=1e-9)
    assert shock.after.reserve + shock.after.surplus == pytest.approx(
        shock.before.reserve + shock.before.surplus
    )


def test_a_shock_between_two_contributions_leaves_the_books_true():
    path = replay(THREE_WAY, {"risk_manager.risk": {"rule": "constant-mix", "share": 0}})
    path.go_to("2025")
    path.next(20)
    shock = path.shock(rates=0.02, market_portfolio=-0.5)
    assert shock.after.market_portfolio == pytest.approx(
        shock.before.market_portfolio * (1 - 0.847 / 2)
    )
    assert abs(path.next("valuation").after.reserve / path.event.before.reserve - 1) < 0.05


def test_a_seat_stops_every_move_at_its_decisions():
    walk = fundsim.walk(PAPER, years=3)
    walk.do("seat board")
    for year in (2020, 2021):
        assert "Your decision" in walk.do("end").message
        assert walk.replay.date.year == year
        walk.do("decide 1%")
    walk.do("seat none")
    assert walk.replay.pension_index == pytest.approx(1.01**2)
    assert list(walk.forks) == ["original", "fork 1"]


@pytest.mark.parametrize(
    "line",
    [
        *("jump over", "next clown", "goto 2026-13", "until", "why not", "overrule 2%", "switch x"),
        *("overrule bonus 2", "overrule exposure 50%", "crash 20", "rates nan", "seat auditor"),
        *("set market.mu=0", "set board.every=week", "set board.bonus.threshold=120", "set x"),
        *("drop original", "longevity 100%", "end now", "save .", "fork original"),
    ],
)
def test_a_bad_command_gets_a_message_and_changes_nothing(line):
    walk = fundsim.walk(FLAGSHIP, years=1)
    here = walk.do("next market").events[-1]
    with pytest.raises(InputError):
        walk.do(line)
    assert (list(walk.forks), walk.replay.event, walk.replay.interventions) == (
        ["original"],
        here,
        (),
    )
    assert walk.do("next").events[0].action == "valuation"


@pytest.mark.slow
def test_a_saved_walk_through_reopens_whole(tmp_path):
    walk = fundsim.walk(THREE_WAY, 5, years=3, overrides=BUSY)
    for line in (
        *("goto 2025-06", "crash 10%", "rates -50bp", "overrule bonus 1%", "switch original"),
        *("fork mine", "set product.guarantee_years=2", "longevity 5%", "next 3", "seat board"),
    ):
        walk.do(line)
    reopened = fundsim.walk(walk.save(tmp_path / "walk.json"))
    assert (reopened.name, reopened.replay.seat, list(reopened.forks)) == (
        "mine",
        "board",
        list(walk.forks),
    )
    for name, fork in walk.forks.items():
        assert reopened.forks[name].position == fork.position
        assert reopened.forks[name].whole() == fork.whole()
    with pytest.raises(InputError, match="exists"):
        walk.save(tmp_path / "walk.json")


@pytest.mark.parametrize(
    ("text", "message"), [("{", "damaged"), ('{"format_version": 9}', "Upgrade"), ("[]", "damaged")]
)
def test_a_damaged_walk_through_is_refused(tmp_path, text, message):
    (tmp_path / "walk.json").write_text(text)
    with pytest.raises(InputError, match=message):
        fundsim.walk(tmp_path / "walk.json")


def test_the_tour_follows_100_to_the_pension_that_it_buys():
    keys = {"members.entry_age": 60, "members.opening_pensions": {60: 0, 61: 1e4}}
    path = replay(FLAGSHIP, keys | {"members.contribution": {60: 100, 61: 0}}, years=9)
    born, stops = tour(path.scenario, path.whole())
    retirement = next(stop for stop in stops if stop.title == "Retirement")
    assert born == 1965
    assert (
        retirement.text.split()[-1].rstrip(".") in path.go_to(retirement.event).explanation.split()
    )


def test_the_terminal_takes_a_script_and_carries_on_after_a_bad_line(cli, monkeypatch):
    result = run(PAPER, paths=30, years=2, out="r")
    monkeypatch.setattr(
        "sys.stdin", io.StringIO("next\nnonsense\n# a remark\nback\nwhy\nend\nwhy\nquit\nnext")
    )
    outcome = cli("step", "r", "--path", "worst", "--json")
    *events, why = map(json.loads, outcome.out.splitlines())
    assert outcome.code == 0
    assert 'no command "nonsense"' in outcome.err
    assert (
        events[-1]["funding_ratio"]
        == result.outcomes["funding_ratio"][result.notable_paths["worst"]]
    )
    assert why["why"]["event"] == events[-1]["number"]


def test_the_terminal_prints_events_in_words_and_writes_files(cli, monkeypatch):
    script = (
        "help\nnext board\nbooks\npending\nwhy\noverrule 1%\ncompare\nexport w.html\nsave w.json"
    )
    monkeypatch.setattr("sys.stdin", io.StringIO(script))
    plugin = ("--plugin", ROOT / "examples/my_rules.py")
    outcome = cli("step", ROOT / "examples/my-rules.toml", "--years", 2, "--paths", 20, *plugin)
    assert "Error" not in outcome.err
    assert "That is overruled: the bonus is 1.00%" in " ".join(outcome.out.split())
    assert Path("w.html").exists()
    assert fundsim.walk("w.json", plugins=plugin[1:]).name == "fork 1"


def test_a_product_set_at_the_opening_is_sold_from_the_first_day():
    walk = fundsim.walk(FLAGSHIP, 3, years=1)
    walk.do("set product.rule=fixed-tariff")
    stated = fundsim.replay(FLAGSHIP, 3, years=1, overrides={"product.rule": "fixed-tariff"})
    surplus = stated.run().balance_sheet.surplus
    assert walk.replay.run().balance_sheet.surplus == pytest.approx(surplus, rel=1e-12)


def test_forks_are_compared_at_the_same_moment_of_the_day():
    walk = fundsim.walk(PAPER, years=2)
    for line in ("goto 2020-03", "crash 10%", "goto 2020-11", "next market"):
        walk.do(line)
    assert {(e.date.month, e.action) for e in walk.side_by_side().values()} == {(12, "market")}
    walk.do("switch original")
    assert (walk.replay.date.month, walk.replay.event.action) == (12, "market")


def test_an_event_that_one_fork_lacks_is_set_beside_the_last_before_it():
    walk = fundsim.walk(PAPER, years=2)
    for line in ("goto 2020-11", "next board", "crash 10%"):
        walk.do(line)
    assert [event.action for event in walk.side_by_side().values()] == ["bonus", "shock"]


def test_interventions_are_named_in_words():
    walk = fundsim.walk(PAPER, years=2)
    for line in ("goto 2020-03", "set risk_manager.every=quarter", "rates -50bp"):
        walk.do(line)
    assert walk.do("compare").table[-1][-1] == (
        "a quarterly review; a fall in interest rates of 50 basis points"
    )


def test_the_terminal_shows_a_formula_beneath_its_sentence(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("next board"))
    lines = [line.strip() for line in cli("step", PAPER, "--years", 1).out.splitlines()]
    (formula,) = (n for n, line in enumerate(lines) if line.startswith("In figures: 1 × max("))
    assert "the barrier of 120%" in " ".join(lines[:formula])
