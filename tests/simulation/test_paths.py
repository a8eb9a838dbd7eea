"""A path is a function of the scenario, the seed and its number."""

import copy

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim.config import built_in_scenarios
from fundsim.simulation.run import execute
from tests.helpers import (
    BUSY,
    FLAGSHIP,
    LIABILITIES,
    PAPER,
    after_every_event,
    month_ends,
    plan,
    replay,
    run,
    same_numbers,
)

FUNDS = [
    *((name, {}) for name in built_in_scenarios() if plan(name).is_random),
    (FLAGSHIP, {"actuary.tax_on": "rate", "risk_manager.every": "week", "board.lag": "1 month"}),
    (FLAGSHIP, {"liabilities": LIABILITIES["profile"]}),
    (FLAGSHIP, {"liabilities": LIABILITIES["cash-flows"], "payments.timing": "arrears"}),
    (FLAGSHIP, {"fund.insolvency": "stop", "fund.funding_ratio": 1.01}),
    (PAPER, BUSY),
    (FLAGSHIP, BUSY | {"risk_manager.hedge_reset.every": "quarter", "board.lag": "none"}),
    (FLAGSHIP, BUSY | {"trading.monthly_limit": "none", "illiquid.share": 0}),
]


@pytest.mark.parametrize(("source", "keys"), FUNDS)
@pytest.mark.slow
def test_the_size_of_a_block_changes_no_bit(source, keys):
    chosen = plan(source, keys, paths=41, years=3)
    assert same_numbers(execute(chosen, workers=1), execute(chosen, workers=1, block_size=7))


@pytest.mark.parametrize("source", [PAPER, FLAGSHIP])
@pytest.mark.slow
def test_a_path_with_triggers_and_lags_is_the_same_alone_as_in_a_block(source):
    chosen = plan(source, BUSY, paths=12, years=4)
    together = execute(chosen, workers=1)
    assert together.outcomes["called_meetings"].n_unique() > 4
    assert same_numbers(together, execute(chosen, workers=1, block_size=1))


@pytest.mark.parametrize(("source", "keys"), FUNDS)
@pytest.mark.slow
def test_path_37_is_the_same_of_100_of_101_and_alone(source, keys):
    of_100, of_101 = (run(source, keys, paths=n, years=3).outcomes[37] for n in (100, 101))
    alone = replay(source, keys, path=37).run().balance_sheet
    assert of_100.equals(of_101)
    assert (alone.reserve, alone.surplus) == (of_100["reserve"][0], of_100["surplus"][0])


@pytest.mark.parametrize("source", [PAPER, FLAGSHIP])
def test_two_workers_give_the_same_64_different_paths(source):
    one, two = (run(source, paths=64, workers=workers) for workers in (1, 2))
    assert same_numbers(one, two)
    assert two.outcomes["surplus"].n_unique() == 64


def test_another_seed_gives_other_paths():
    one, other = (run(PAPER, seed=seed).outcomes["surplus"] for seed in (1, 2))
    assert not set(one) & set(other)


@pytest.mark.parametrize(
    "keys",
    [
        {"board.every": "quarter"},
        {"members.entry_age": 19},
        {"risk_manager.estimate.years": 20},
        {"risk_manager.estimate": {"model": "stated", "volatility": 0.04}},
        {"liabilities": LIABILITIES["index"]},
    ],
)
def test_another_fund_meets_the_same_markets(keys):
    def markets(keys):
        return [
            (
                block.books.holdings.last_move.portfolio_return,
                block.books.curve.zero_rate(10),
                block.books.price_index,
            )
            for block, action in after_every_event(plan(FLAGSHIP, keys, years=1), paths=4)
            if action.name == "market"
        ]

    np.testing.assert_array_equal(markets(keys), markets({}))


def test_a_shorter_run_is_the_start_of_a_longer_one():
    short, long = (run(FLAGSHIP, years=years).quantiles for years in (2, 4))
    np.testing.assert_allclose(short["value"], long.filter(pl.col("year") <= 2)["value"], 1e-12)


def test_what_was_read_stays_as_it_was():
    path = replay(PAPER)
    month = next(event for event in path if event.action == "market")
    as_read = copy.deepcopy(month)
    path.run()
    assert month == as_read
    assert month.after != path.balance_sheet


def test_the_notable_paths_are_what_they_are_called():
    result = run(PAPER, paths=101, years=20)
    bonus, notable = result.outcomes["bonus"], result.notable_paths
    assert bonus[notable["median"]] == pytest.approx(result.metrics["bonus_median"].value)
    assert bonus[notable["bad"]] == pytest.approx(result.metrics["bonus_p05"].value)
    lowest = min(books.funding_ratio for books in month_ends(fundsim.replay(result, "worst"))[1:])
    assert lowest == result.outcomes["lowest_funding_ratio"].min()


def test_without_any_bonus_the_notable_paths_go_by_the_lowest_funding_ratio():
    result = run(PAPER, {"board.every": "never"}, paths=21, years=3)
    order = result.outcomes["lowest_funding_ratio"].arg_sort()
    assert result.notable_paths == {"worst": order[0], "bad": order[1], "median": order[10]}


@pytest.mark.parametrize("keys", [{}, {"members.men": {}}, {"product.rule": "three-way"}], ids=str)
def test_purchases_in_batches_give_the_same_bits_as_one_by_one(keys):
    """A replay posts each purchase alone."""
    outcomes = fundsim.run("fund-80-20", overrides=keys, paths=3, years=3).outcomes
    books = fundsim.replay("fund-80-20", overrides=keys, path=2, years=3).run().event.after
    assert (books.reserve, books.surplus) == (outcomes["reserve"][2], outcomes["surplus"][2])
