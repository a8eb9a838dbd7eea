"""Any valid scenario runs to finite figures, saves, and has a reserve that its rights bear out."""

import math
import os

import numpy as np
import polars.selectors as cs
import pytest

import fundsim
from fundsim.core.registry import name_of
from fundsim.core.ticks import MONTH
from fundsim.liabilities import IndexedReserve, MemberBook, PaymentProfile
from fundsim.liabilities.book import PooledBook
from tests.drawing import draw_plan
from tests.helpers import after_every_event

QUICK, ALL = 12, int(os.environ.get("FUNDSIM_TEST_DRAWS", 200))
SEEDS = [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= QUICK)) for seed in range(ALL)]


def discount_factors(block, scenario, years):
    prices, tax = block.books.curve.prices(years), scenario.tax.effective_rate
    if scenario.actuary.tax_on == "price":
        return prices ** (1 - tax)
    rates = prices ** (-1 / np.maximum(years, 1e-9)[:, None]) - 1
    return (1 + (1 - tax) * rates) ** -years[:, None]


def by_row_and_path(expectation, weigh):
    """Expected payments of a pension of 1, with `weigh` applied along their months."""
    values = np.array([weigh(schedule) for schedule in expectation.schedules])
    parts = [1.0] if expectation.parts is None else expectation.parts
    mix = 1.0 if expectation.mix is None else expectation.mix[:, None]
    sets = zip(np.split(values, len(parts)), parts, strict=True)
    return sum((own * mix).sum(0) * part for own, part in sets) * expectation.scale


def worth_of_pool(pool, block, scenario):
    """Every right on its own, and every month on its own: no pooling, and no key dates."""
    now = block.economy.tick / MONTH
    months = np.arange(max(pool.next_due, math.ceil(now)), pool.expectation.schedules.shape[-1])
    factors = discount_factors(block, scenario, (months - now) / 12)
    values = by_row_and_path(pool.expectation, lambda schedule: schedule[:, months] @ factors)
    return (pool.rights * values)[pool.active].sum(axis=0)


def separate_valuation(block, scenario):
    """`None` for a reserve that earns the return of bonds, and has no rights behind it."""
    book, model, years = (
        block.books.liabilities,
        scenario.liabilities,
        block.economy.tick / MONTH / 12,
    )
    if isinstance(model, IndexedReserve) and model.bonds is None:
        return model.reserve * (1 + model.growth) ** years * block.books.pension_index
    if not isinstance(book, MemberBook):
        return worth_of_pool(book.pool, block, scenario) if isinstance(book, PooledBook) else None
    worth = sum(worth_of_pool(rights.pool, block, scenario) for rights in book.lifelong)
    payments = by_row_and_path(book.pool.expectation, lambda rows: rows.sum(-1, keepdims=True))
    for held in book.holdings:
        for row, reset_year, pension in held.rolling.tranches(book.living):
            (bond,) = discount_factors(block, scenario, np.array([reset_year - years]))
            worth = worth + pension * held.rolling.index * payments[row] * bond
        for row, pension in held.units.held.items():
            worth = worth + pension * held.units.index * payments[row]
        for right in held.own.values():
            worth = worth + right._right.capital.sum(axis=0)
    return worth


def interpolation_error(curve, step):
    """Key dates are exact on a curve that all paths share, and least so on one with kinks.

    With steps of less than a month, they are laid out on a curve that is some days old.
    """
    if name_of(curve) == "history" and len(curve.key_maturities) > 1:  # it moves, and has kinks
        return 1e-3
    if not getattr(curve, "is_random", True):
        return 1e-9 if step >= MONTH else 1e-6
    return 1e-2 if name_of(curve) in ("log-var", "scenario-set") else 1e-3


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_a_drawn_scenario_runs_saves_and_agrees_with_a_separate_valuation(seed, tmp_path):
    plan = draw_plan(seed, tmp_path)
    owed = plan.scenario.liabilities
    if isinstance(owed, PaymentProfile) and owed.pensions * plan.scenario.run.years > owed.reserve:
        pytest.skip("it pays out more than its reserve, and fundsim stops and says so")
    result = fundsim.run(plan.scenario, workers=1, out=tmp_path / "result")
    assert fundsim.load(tmp_path / "result").metrics == result.metrics
    assert all(math.isfinite(metric.value) for metric in result.metrics.values())
    for table in (result.outcomes, result.quantiles, result.bad_states, result.cohorts):
        assert all(column.is_finite().all() for column in table.select(cs.float()))

    allowed = interpolation_error(plan.scenario.curve, plan.step)
    for block, action in after_every_event(plan, plan.paths):
        if action.name == "valuation" and block.economy.tick % (3 * MONTH) == 0:
            expected, running = separate_valuation(block, plan.scenario), block.books.ledger.running
            if expected is not None:
                gap = np.abs(block.books.reserve / expected - 1)
                assert np.max(gap, where=True if running is None else running, initial=0) < allowed
