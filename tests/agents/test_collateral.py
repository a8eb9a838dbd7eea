"""Margin, calls, the waterfall and forced cuts, on the gilt yields of 2022 and on many paths."""

import csv
import datetime
import math

import numpy as np
import pytest

import fundsim
from fundsim import Account, InputError
from fundsim.agents.collateral_manager import POOL
from fundsim.simulation.run import execute
from tests.helpers import (
    BUSY,
    FACTORS,
    FLAGSHIP,
    LIABILITIES,
    PAPER,
    ROOT,
    THREE_WAY,
    after_every_event,
    events,
    plan,
    replay,
    run,
    same_numbers,
)

GILTS, WITH_COLLATERAL = "gilt-crisis-2022-nominal", "fund-80-20-collateral"
STORMY = {
    "curve.crises_a_year": 6,
    "collateral": {"buffer": 0.005, "minimum": 0.002, "call_below": 0.004, "release_above": 0.008},
    "collateral.cut_cost": 0.01,
    "illiquid.share": 0.3,
    "liquidity.waterfall": ["cash", "repo", "credit_line", "liquid", "illiquid"],
    "liquidity.repo.bonds": 0.01,
    "liquidity.liquid.limit": 0.01,
    "liquidity.borrowing_limit": 0.5,
    "decisions.hedge_ratio": {"by": "board", "manager_limit": 0.02, "committee_limit": 0.2},
    "decisions.exposure": {"by": "committee", "manager_limit": 0.05},
    "committee.answer": {"rule": "defer", "at_most": 0.1},
    "board.answer": {"rule": "cautious"},
}


def gilts(buffer, days, keys=None):
    lag = f"{days} business days"
    return {"collateral.buffer": buffer, "collateral.lag": lag} | (keys or {})


@pytest.mark.parametrize(
    ("buffer", "days", "lowest", "funding_ratio"),
    [
        (0.01, 1, 1.0, 1.0),
        (0.01, 2, 0.29, 0.897),
        (0.01, 3, 0.0, 1.081),
        (0.015, 3, 1.0, 1.0),
        (0.015, 5, 0.0, 0.814),
        (0.025, 5, 1.0, 1.0),
    ],
)
def test_the_plain_case_gives_the_figures_of_a_separate_model(buffer, days, lowest, funding_ratio):
    path = replay(GILTS, gilts(buffer, days), years=1)
    assert path.go_to("2022-10-31").after.funding_ratio == pytest.approx(funding_ratio, abs=0.005)
    outcomes = run(GILTS, gilts(buffer, days), years=1).outcomes
    assert outcomes["lowest_hedged_share"][0] == pytest.approx(lowest, abs=0.02)
    assert outcomes["funding_ratio"][0] == pytest.approx(path.balance_sheet.funding_ratio)


def test_the_history_has_one_step_for_each_row_on_its_real_date():
    with (ROOT / "scenarios/published/gilt-yields-2022.csv").open(encoding="utf-8") as file:
        rows = {row["date"]: float(row["30"]) / 100 for row in csv.DictReader(file)}
    seen = {
        str(block.books.date): block.books.curve.continuous_rate(7)[0]
        for block, action in after_every_event(plan(GILTS), 1)
        if action.name == "market" and block.books.date < datetime.date(2022, 11, 1)
    }
    assert seen == pytest.approx(rows)
    assert "2022-09-19" not in seen


@pytest.mark.parametrize(("buffer", "leverage"), [(0.01, 5.517), (0.025, 2.541), (0.03, 2.216)])
def test_the_pool_opens_at_the_loss_of_a_20_year_bond(buffer, leverage):
    books = events(GILTS, gilts(buffer, 1), action="pool opened", years=1)[0].after
    assert books.reserve / books.balances[POOL] == pytest.approx(leverage, abs=5e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"risk_manager.hedge.ratio": 0.6},
        {"tax.on_hedge": False},
        {"risk_manager.hedge": {"rule": "par-swap"}},
        {"liabilities": LIABILITIES["profile"]},
    ],
)
def test_a_rise_of_the_buffers_size_uses_the_pool_up_exactly(keys):
    path = replay(FLAGSHIP, keys | {"collateral.buffer": 0.02, "risk_manager.scale": 0})
    opened = path.next("pool opened").after.balances[POOL]
    assert path.shock(rates=0.02).after.balances[POOL] == pytest.approx(0, abs=1e-9 * opened)


def test_margin_is_paid_on_inflation_swaps_and_on_exposure_beyond_the_assets():
    shocks = {"buffer": 0.01, "portfolio_shock": 0.1, "inflation_shock": 0.005}
    keys = {"collateral": shocks, "risk_manager.hedge": {"rule": "none"}}
    keys["portfolio"] = {"rule": "mix", "weights": {"equity": 0.5, "inflation_swaps_10": 0.5}}
    keys["risk_manager.risk"] = {"rule": "constant-mix", "share": 1.5}
    for block, action in after_every_event(plan(FACTORS, keys, years=1), 3):
        books = block.books
        if action.name == "pool opened":
            pool, held = books[POOL].copy(), books[Account.PORTFOLIO].copy()
            np.testing.assert_allclose(pool, 0.1 * held / 3 + 0.005 * 5 * held)
        elif action.name == "market":
            returns = block.economy.asset_returns
            margin = held * 0.5 * (returns["inflation_swaps_10"] + returns["equity"] / 3)
            np.testing.assert_allclose(books[POOL] - pool, margin)
            return
    raise AssertionError("the market never moved")


@pytest.mark.parametrize(("source", "keys"), [(FLAGSHIP, {}), (THREE_WAY, {}), (FLAGSHIP, BUSY)])
@pytest.mark.usefixtures("all_key_dates")
@pytest.mark.slow
def test_an_ample_buffer_without_costs_changes_no_figure(source, keys):
    ample = {"collateral": {"buffer": 0.08, "release_above": 0.085}, "liquidity.repo.bonds": 1}
    ample["liquidity.waterfall"] = ["repo", "cash"]
    with_it, without = (run(source, keys | each, years=8).outcomes for each in (ample, {}))
    assert with_it["largest_call"].min() > 0
    for name in without.columns:
        np.testing.assert_allclose(with_it[name], without[name], rtol=1e-8, atol=1e-10)


def test_cash_comes_down_the_waterfall_in_order_each_after_its_days_and_at_its_cost():
    liquidity = {
        "waterfall": ["credit_line", "repo", "liquid"],
        "credit_line": {"limit": 0.01, "settles": "1 business day"},
        "repo": {"bonds": 0.02, "haircut": 0.25},
        "liquid": {"settles": "3 business days", "cost": 0.2},
    }
    keys = gilts(0.015, 0, {"liquidity": liquidity, "risk_manager.risk.share": 0.5})
    path = replay(GILTS, keys, years=1)
    call = path.until(
        lambda event: bool(
            event.decision and event.decision.kind == "top-up" and event.decision.taken
        )
    )
    reserve, raised = call.after.reserve, {a.title: b for a, b in call.after.balances.items()}
    assert raised["credit line"] == pytest.approx(0.01 * reserve)
    assert raised["repo"] == pytest.approx(0.015 * reserve)
    rest = call.decision.taken - 0.025 * reserve
    assert call.before.portfolio - call.after.portfolio == pytest.approx(rest / 0.8)
    assert call.before.surplus - call.after.surplus == pytest.approx(0.25 * rest)
    arrivals = [path.next("cash arrives") for _ in range(2)]
    assert [np.busday_count(call.date, each.date) for each in arrivals] == [1, 3]
    assert [each.postings[0].amount for each in arrivals] == pytest.approx([0.01 * reserve, rest])
    assert path.next("loan repaid").date.month == call.date.month + 3


def test_a_call_that_no_source_can_meet_ends_in_a_cut_at_its_cost():
    keys = gilts(0.015, 1, {"liquidity.waterfall": ["liquid"], "collateral.cut_cost": 0.01})
    cut = replay(GILTS, keys, years=1).until(lambda event: "is cut to" in event.explanation)
    closed = cut.before.fixed_leg - cut.after.fixed_leg
    assert cut.before.surplus - cut.after.surplus == pytest.approx(0.01 * closed)
    assert cut.after.fixed_leg / cut.after.reserve == pytest.approx(
        cut.saw["collateral_pool"] / cut.saw["minimum_level"]
    )


def test_pensions_draw_on_the_same_cash_and_holdings_are_sold_for_them():
    keys = {"liabilities": LIABILITIES["cash-flows"], "liquidity.borrowing_limit": 0}
    keys |= {
        "risk_manager.every": "never",
        "risk_manager.risk": {"rule": "constant-mix", "share": 3},
    }
    checks = events(FLAGSHIP, keys | {"risk_manager.hedge.rule": "none"}, action="cash check")
    assert all(check.after.cash > -1 for check in checks)
    assert checks[0].before.portfolio - checks[0].after.portfolio == pytest.approx(
        20e9 / 12, rel=0.02
    )


def test_borrowing_and_holding_the_buffer_cost_their_spreads():
    keys = {
        "liquidity.borrowing_spread": 0.012,
        "collateral": {"buffer": 0.01, "holding_cost": 0.024},
    }
    move = events(FLAGSHIP, keys, action="market", years=1)[0]
    costs = {posting.cause: posting.amount for posting in move.postings}
    assert costs["borrowing costs"] == pytest.approx(-0.001 * move.before.cash, rel=0.005)
    assert costs["collateral buffer"] == pytest.approx(0.002 * move.before.balances[POOL])


def test_an_excess_is_released_only_if_the_scenario_says_so():
    kept, released = (
        replay(GILTS, gilts(0.025, 1, keys), years=1).run().event
        for keys in ({}, {"collateral.release_above": 0.026})
    )
    share = 1 - math.exp(-19 * 0.026)
    assert (
        released.after.balances[POOL] <= share * released.after.reserve < kept.after.balances[POOL]
    )


def test_the_books_balance_through_forced_sales_and_cuts():
    for block, action in after_every_event(plan(WITH_COLLATERAL, STORMY, years=1), 12):
        for hedging in (True, False):
            assert np.abs(block.books.ledger.imbalance(hedging=hedging)).max() < 0.1, action
        for account in block.books.ledger.own_accounts:
            assert account is POOL or block.books[account].min() > -0.1, (account, action)
    np.testing.assert_allclose(block.books.liabilities.last_value(), block.books.reserve)
    assert block.records["forced_cuts"].any()
    assert block.records["forced_sale_cost"].any()


@pytest.mark.slow
def test_a_path_is_the_same_alone_in_a_block_and_in_the_stepper():
    chosen = plan(WITH_COLLATERAL, STORMY | {"run.metrics": "all"}, paths=5, years=1)
    whole = execute(chosen, workers=1)
    assert same_numbers(whole, execute(chosen, workers=1, block_size=1))
    assert fundsim.replay(whole, 3).run().balance_sheet.surplus == whole.outcomes["surplus"][3]


@pytest.mark.slow
def test_the_study_marks_where_the_hedge_survives(cli):
    vary = "collateral.buffer=0.025,0.015", "collateral.lag=5 business days,3 business days"
    outcome = cli(
        "sweep", GILTS, "--vary", vary[0], "--vary", vary[1], "--workers", 1, "--out", "s"
    )
    words = " ".join(outcome.out.split())
    assert "Down: a collateral buffer of" in words
    assert "150 survives cut to 0% 250 survives survives" in words
    assert "The hedge survives in 3 of 4 variants" in repr(fundsim.load_study("s"))


@pytest.mark.slow
def test_a_search_finds_the_least_buffer_that_survives():
    study = fundsim.optimise(
        GILTS,
        {"collateral.buffer": [0.01, 0.015, 0.02, 0.025]},
        minimise="buffer_cost",
        subject_to="forced_cut_chance<=0",
        overrides={"collateral.holding_cost": 0.002},
        workers=1,
    )
    assert study.optimum.best == {"collateral.buffer": 0.02}


def test_the_same_rise_breaks_the_hedge_in_four_days_and_not_in_forty():
    keys = gilts(0.01, 5, {"curve": {"model": "flat", "rate": 0.02}})
    shocks = [{"rates": 0.013, "days": days} for days in (4, 40)]
    table = fundsim.stress(GILTS, shocks, overrides=keys, workers=1).tables["shocks"]
    assert table["forced_cut_chance"].to_list() == [
        0,
        1,
        0,
        1,
    ]  # the last turns back
    assert table["shock_in_words"][1] == "Rates 1.3 points higher over 4 business days"
    with pytest.raises(InputError, match="days spreads a shock to rates"):
        fundsim.stress(GILTS, ["equities=-10%,days=3"])


def test_trustees_who_call_for_cash_a_week_early_save_the_hedge(tmp_path):
    walk = fundsim.walk(GILTS, 0)
    for command in ("goto 2022-09-14", "seat trustees"):
        walk.do(command)
    assert "Your decision" in walk.do("next day").message
    for command in ("overrule 100m", "seat none", "end"):
        walk.do(command)
    assert walk.replay.balance_sheet.funding_ratio == pytest.approx(1)
    reopened = fundsim.walk(walk.save(tmp_path / "walk.json"))
    assert reopened.replay.balance_sheet == walk.replay.balance_sheet


def test_a_shorter_lag_can_be_set_along_the_path():
    path = replay(GILTS, years=1)
    path.go_to("2022-09-21")
    assert path.set({"collateral.lag": "2 business days"}).date == datetime.date(2022, 9, 21)
    assert path.run().balance_sheet.funding_ratio == pytest.approx(1)


@pytest.mark.parametrize(
    ("source", "keys", "words"),
    [
        (GILTS, {"collateral.call_below": 0.02}, "collateral.call_below is 0.02, but must lie"),
        (GILTS, {"collateral.release_above": 0.01}, "which is below buffer"),
        (GILTS, {"liquidity.waterfall": ["cash", "cash"]}, "each once"),
        (GILTS, {"liquidity.waterfall": ["gold"]}, "credit_line"),
        (GILTS, {"run.step": "week"}, 'must be "business day"'),
        (PAPER, {"collateral.buffer": 0.01}, "is sized on payments"),
        (FLAGSHIP, {"decisions.top_up.by": "board"}, r"needs a table \[collateral\]"),
    ],
)
def test_what_cannot_work_is_refused(source, keys, words):
    with pytest.raises(InputError, match=words):
        plan(source, keys)
