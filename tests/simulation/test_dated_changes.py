"""Rules that change on a date."""

import datetime

import pytest

import fundsim
from fundsim import InputError
from tests.helpers import (
    BUSY,
    FLAGSHIP,
    ROOT,
    THREE_WAY,
    assert_same_but_for_rounding,
    events,
    plan,
    replay,
    run,
    same_numbers,
)

CONTRACTS = ["fund-on-pay", THREE_WAY, "sponsored-db", "collective-dc", "solidarity-contract"]
LAGS = {"board.lag": "2 months", "risk_manager.lag": "1 month", "reporting.delay": "1 month"}
LESS_RISK = {
    "risk_manager.risk": {"rule": "constant-mix", "share": 0.25},
    "risk_manager.hedge.ratio": 0.9,
    "risk_manager.every": "quarter",
}
CONVERSION = {
    "sponsor": "none",
    "product": {"rule": "lifelong-guarantee", "guarantee_share": 0.95},
    "solidarity": {"protection": 0.4, "exposure": {25: 1.5, 67: 0.55}},
    "board.every": "never",
    "risk_manager.risk": {"rule": "constant-mix", "share": 0.6},
    "risk_manager.hedge.ratio": 0.4,
}
CASES = {
    **{f"less risk in {name}": (name, LAGS, LESS_RISK) for name in CONTRACTS},
    "a lower threshold": (FLAGSHIP, BUSY, {"board.bonus.threshold": 1.05, "board.on": "June"}),
    "a lag": (FLAGSHIP, {}, {"risk_manager.lag": "2 months"}),
    "a conversion": ("sponsored-db", LAGS, CONVERSION),
    "the sponsor leaves": ("sponsored-db", {"fund.funding_ratio": 0.9}, {"sponsor": "none"}),
    "a sponsor joins": ("collective-dc", {}, {"sponsor": {"target": 1.4}}),
    "a sterner sponsor": (
        "sponsored-db",
        {"sponsor": {"every": "year", "lag": "none"}},
        {"sponsor.target": 2.0},
    ),
    "more protection": ("solidarity-contract", {}, {"solidarity.protection": 0.9}),
    "a larger pool": ("fund-80-20-collateral", {}, {"collateral.buffer": 0.03}),
}


def dated(keys, on="2026-01-01"):
    return {"changes.reform": {"on": on, **keys}}


@pytest.mark.parametrize("on", [datetime.date(2026, 1, 1), datetime.date(2025, 8, 1)], ids=str)
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_a_dated_change_in_bulk_is_the_steppers_set_path_by_path(case, on):
    name, fund, keys = CASES[case]
    bulk = run(name, fund | dated(keys, on), paths=2, years=3).outcomes
    unchanged = run(name, fund, paths=2, years=3).outcomes
    assert bulk["surplus"].to_list() != unchanged["surplus"].to_list()
    for row in bulk.iter_rows(named=True):
        path = replay(name, fund, path=row["path"])
        path.go_to(on - datetime.timedelta(days=1))
        path.set(keys)
        books = path.run().balance_sheet
        assert (books.reserve, books.surplus) == (row["reserve"], row["surplus"])


@pytest.mark.parametrize("name", CONTRACTS)
@pytest.mark.slow
def test_a_change_on_the_opening_day_holds_for_the_whole_run(name):
    keys = {"risk_manager.every": "quarter", "risk_manager.lag": "1 month"}
    changed = run(name, dated(keys, "2025-01-01"), paths=3, years=2)
    assert changed.outcomes.equals(run(name, keys, paths=3, years=2).outcomes)


@pytest.mark.parametrize("name", CONTRACTS)
@pytest.mark.slow
def test_a_change_to_the_same_value_changes_nothing(name):
    same = run(name, dated({"risk_manager.every": "month"}), paths=3, years=3)
    assert_same_but_for_rounding(same, run(name, paths=3, years=3))


def test_the_old_rules_hold_to_the_eve_and_the_new_ones_from_the_day():
    rich = {"fund.funding_ratio": 1.6, "board.bonus.fraction": 0.1}
    keys = rich | dated({"board.bonus.threshold": 3.0})
    granted = [event.decision.taken > 0 for event in events(FLAGSHIP, keys, action="bonus")]
    assert granted == [True, False, False]


def test_a_sponsor_that_has_left_pays_nothing_more():
    keys = {"fund.funding_ratio": 0.8, "sponsor.default_chance": 0} | dated({"sponsor": "none"})
    days = [event.date for event in events("sponsored-db", keys) if event.agent == "sponsor"]
    assert max(days) == datetime.date(2025, 12, 31)
    assert any("also those without one" in note for note in plan("sponsored-db", keys).notes)


def test_a_conversion_by_a_change_equals_one_that_starts_on_that_day():
    table = CONVERSION["solidarity"]
    by_change = run("collective-dc", dated({"solidarity": table}), paths=3, years=3)
    by_start = run(
        "collective-dc", {"solidarity": table | {"starts": "2026-01-01"}}, paths=3, years=3
    )
    for figure in ("reserve", "surplus"):
        assert by_change.outcomes[figure].to_list() == pytest.approx(
            by_start.outcomes[figure].to_list(), rel=0.02
        )


def test_changes_are_made_in_the_order_of_their_days_and_each_keeps_the_last():
    keys = {
        "changes.second": {"on": "2027-01-01", "board.bonus.fraction": 0.5},
        "changes.first": {"on": "2026-01-01", "board.bonus.threshold": 1.3},
    }
    rules = [stage.scenario.board.bonus for stage in plan(FLAGSHIP, keys).stages]
    assert [(rule.threshold, rule.fraction) for rule in rules] == [(1.3, 1.0), (1.3, 0.5)]


def test_a_users_agent_can_join_on_a_date():
    keys = dated({"agents.recovery-supervisor": {}})
    path = fundsim.replay(
        FLAGSHIP, 0, overrides=keys, years=3, plugins=[ROOT / "examples/recovery_supervisor.py"]
    )
    days = [event.date for event in path if "supervisor" in event.agent]
    assert min(days) >= datetime.date(2026, 1, 1)


def test_a_saved_result_runs_again_with_its_changes(tmp_path):
    first = run("sponsored-db", dated(CONVERSION), paths=3, years=3, out=tmp_path / "first")
    again = fundsim.run(tmp_path / "first/scenario.toml", workers=1)
    assert same_numbers(first, again)
    assert any(
        note.startswith("From 2026-01-01 the sponsor is gone and all") for note in again.notes
    )


def test_an_inherited_change_can_be_dropped():
    reformed = fundsim.scenario(FLAGSHIP, overrides=dated(LESS_RISK))
    assert plan(reformed, {"changes.reform": "none"}).stages == ()


def test_a_change_after_the_end_gets_a_note():
    notes = plan(FLAGSHIP, dated(LESS_RISK, "2040-01-01"), years=5).notes
    assert "The run ends before 2040-01-01, so changes.reform has no effect." in notes


@pytest.mark.parametrize(
    ("name", "table", "problem"),
    [
        (FLAGSHIP, {"tax.rate": 0.2}, r'changes.reform: "tax.rate" cannot change along a path'),
        (FLAGSHIP, {"market.volatility": 0.2}, r'"market.volatility" cannot change along a path'),
        (FLAGSHIP, {"bord.every": "year"}, r'"bord.every" is not a key.*board.every'),
        (FLAGSHIP, {"board.bonus.treshold": 1.3}, r"changes.reform.*treshold.*threshold"),
        (FLAGSHIP, {"board.bonus.threshold": "high"}, r"changes.reform.*threshold"),
        (FLAGSHIP, {}, r"changes.reform changes nothing"),
        (FLAGSHIP, {"on": "2010-01-01", "board.every": "never"}, r"but the run starts on 2025"),
        (FLAGSHIP, {"on": "soon", "board.every": "never"}, r"changes.reform.on"),
        (FLAGSHIP, {"on": "2999-01-01", "tax.rate": 0.2}, r'"tax.rate" cannot change'),
        (FLAGSHIP, {"collateral.buffer": 0.02}, r"has no \[collateral\]"),
        ("fund-80-20-collateral", {"collateral.buffer": 0.04}, r"changes.reform: .*release_above"),
        ("solidarity-contract", {"solidarity": "none"}, r"capital is not converted back"),
        ("solidarity-contract", {"solidarity.spreading_years": 5}, r"spreading_years. cannot"),
        (
            "solidarity-contract",
            {"solidarity.reserve.opening_share": 0.1},
            r"opening_share. cannot",
        ),
        (FLAGSHIP, {"agents.parnt": "none"}, r'has no agent "parnt" to leave'),
    ],
)
def test_what_cannot_change_is_refused_by_name(name, table, problem):
    with pytest.raises(InputError, match=problem):
        plan(name, dated(table))


def test_a_change_without_a_date_is_refused():
    with pytest.raises(InputError, match=r"changes.reform.on is missing"):
        plan(FLAGSHIP, {"changes.reform": {"board.every": "never"}})


def test_a_second_sponsor_does_not_erase_the_worst_year_of_the_first():
    keys = {"fund.funding_ratio": 0.8, **dated({"sponsor": "none"}, "2027-01-01")}
    second = {
        "changes.second": {
            "on": "2028-01-01",
            "sponsor": {"cap": 0.0001, "pays_for_accrual": False},
        }
    }
    alone = run("sponsored-db", keys, paths=2, years=4)
    followed = run("sponsored-db", keys | second, paths=2, years=4)
    worst = alone.outcomes["sponsor_worst_year"].to_list()
    assert min(worst) > 0
    assert followed.outcomes["sponsor_worst_year"].to_list() == worst
    assert any("From 2028-01-01 a new sponsor stands behind" in note for note in followed.notes)


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (
            {"risk_manager.every": "never"} | dated({"risk_manager.scale": 0.5}),
            "is not reviewed after",
        ),
        (
            dated(
                {
                    "risk_manager.every": "once",
                    "risk_manager.on": "2025-06-30",
                    "risk_manager.scale": 0.5,
                }
            ),
            "is not reviewed after",
        ),
        (
            dated({"board.lag": "1 month"})
            | {"changes.second": {"on": "2026-01-01", "board.lag": "none"}},
            "both set board.lag on 2026-01-01. The later one in the file, changes.second, holds",
        ),
        (
            dated({"product.guarantee_share": 0.7})
            | {
                "product_changes.later": {
                    "on": "2027-01-01",
                    "product": {"rule": "lifelong-guarantee"},
                }
            },
            "is sold only until [product_changes] on 2027-01-01",
        ),
    ],
)
def test_a_change_that_does_nothing_or_gives_way_gets_a_note(keys, note):
    assert note in " ".join(plan(FLAGSHIP, keys, years=5).notes)


def test_a_change_that_is_used_gets_no_such_note():
    assert "is not reviewed" not in " ".join(plan(FLAGSHIP, dated(LESS_RISK), years=5).notes)


def test_a_change_cannot_be_dropped_under_a_wrong_name():
    reform = {"changes.reform": {"on": "2030-01-01", "board.bonus.threshold": 1.3}}
    fund = fundsim.scenario("fund-80-20", overrides=reform)
    with pytest.raises(fundsim.InputError, match=r'no change "refrom" to drop.*"reform"'):
        fundsim.scenario(fund, overrides={"changes.refrom": "none"})
