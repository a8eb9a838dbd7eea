"""Each compiled kernel against a plain NumPy twin."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr

from fundsim.core import kernels
from fundsim.core.kernel_layout import tail_probabilities
from fundsim.markets.distributions import nig_table
from fundsim.markets.risk import ExpectedShortfall, RollingWindow

PATHS = 301  # more than a tile, and no multiple of any vector's width


@pytest.fixture
def normal():
    random = np.random.default_rng(0)
    return lambda *rows: random.standard_normal((*rows, PATHS))


def test_post(normal):
    books, (base, rate) = normal(3), normal(2)
    expected = books + np.outer([1, -1, 1], base * rate)
    kernels.post(*books, base, rate, (1.0, -1.0, 1.0))
    assert_array_equal(books, expected)


def test_grow(normal):
    books, rate = normal(3), normal()
    expected = books + np.outer([1, -1, 1], books[0] * rate)
    kernels.grow(*books, rate, (-1.0, 1.0))
    assert_array_equal(books, expected)


def test_top_up(normal):
    books, target = normal(2), normal()
    expected = books + np.outer([1, -1], target - books[0])
    kernels.top_up(*books, target, -1.0)
    assert_array_equal(books, expected)


@pytest.mark.parametrize("odd", [1e308, np.nan, np.inf, -np.inf])
def test_all_finite(normal, odd):
    values = np.append(normal(), odd)
    assert kernels.all_finite(values) == np.isfinite(values).all()


def test_draw():
    z = np.uint64(12345) + np.arange(7, 7 + PATHS, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
    bits = z ^ (z >> 31)
    tail = ((bits >> 12) | 1) * 2.0**-53
    table = nig_table(-0.4, 3.0)
    lower, upper = (np.interp(tail, tail_probabilities(), half) for half in np.split(table, 2))
    assert_allclose(kernels.draw(12345, 7, PATHS, table), np.where(bits & 1, upper, lower))


@pytest.mark.parametrize("ends_month", [False, True])
def test_garch_step(normal, ends_month):
    state = shocks, variance, surprise = normal(3) ** np.array([[1], [2], [1]])
    move = np.sqrt(variance) * shocks
    expected = [0.1 + move, variance.copy(), surprise + move]
    if ends_month:
        expected[1:] = 0.2 + 0.3 * (surprise + move) ** 2 + 0.4 * variance, 0 * move
    kernels.garch_step(shocks, variance, surprise, 0.1, 0.2, 0.3, 0.4, ends_month)
    assert_allclose(state, expected, rtol=1e-14)


def test_total_return(normal):
    excess, cash = 30 * normal(), normal() / 100
    expected = (1 + cash) * np.exp(excess) - 1
    assert_allclose(kernels.total_return(excess, cash), expected, rtol=1e-15, atol=1e-15)


@pytest.mark.parametrize("factors", [1, 3])
def test_discount_factors_and_present_value(normal, factors):
    intercepts, loadings = normal()[:20], normal(20)[:, :factors].copy()
    state, payments = normal(factors), normal(20) ** 2
    prices = np.exp(intercepts[:, None] + loadings @ state)
    assert_allclose(kernels.discount_factors(intercepts, loadings, state), prices, rtol=1e-13)
    value = kernels.present_value(payments, np.arange(0, 20, 2), intercepts, loadings, state)
    assert_allclose(value, np.sum((payments * prices)[::2], axis=0), rtol=1e-13)


def test_combine(normal):
    weights, rows = np.triu(normal(9)[:, :13]), normal(13)
    assert_allclose(kernels.combine(weights, rows), weights @ rows, atol=1e-13)


@pytest.mark.parametrize("volatility", [0.01, 0.06, 0.3])  # within the series' reach, and beyond
def test_roll_window_and_window_shortfall(normal, volatility):
    returns, measure = volatility * normal(60), ExpectedShortfall()
    window = RollingWindow(years=2).open(PATHS, measure)
    for month in returns:
        window.observe(month)
    expected = measure.of(np.std(returns[-24:], axis=0, ddof=1) * np.sqrt(3))
    assert_allclose(window.shortfall(), expected, rtol=1e-11)


def test_market_risk_budget_and_budgeted_exposure(normal):
    surplus, reserve, shortfall = 20 * normal(), 100 + normal(), 0.05 + normal() / 100
    room = (np.maximum(surplus, 0) / 2) ** 2 - (0.0225 * reserve) ** 2
    budget = np.sqrt(np.maximum(room, 0)) * 1.2
    assert_allclose(kernels.market_risk_budget(surplus, reserve, 0.5, 0.0225, 1.2), budget)
    exposure = np.maximum(np.minimum(budget, 0.4 * surplus), 0.025 * reserve)
    exposure /= np.maximum(shortfall, 0.045)
    assert_allclose(
        kernels.budgeted_exposure(budget, surplus, reserve, shortfall, 0.4, 0.025, 0.045), exposure
    )


def test_count_bad_states(normal):
    surplus, (reserve, exposure, shortfall, budget) = normal(), normal(4) ** 2
    counts, lowest = np.ones((2, PATHS), np.int32), np.zeros(PATHS)
    totals = kernels.count_bad_states(
        surplus, reserve, exposure, shortfall, budget, *counts, lowest, 1e-12
    )
    bad = np.array([exposure * shortfall > budget, surplus < 0])
    assert totals == tuple(bad.sum(axis=1))
    assert_array_equal(counts, 1 + bad)
    assert_array_equal(lowest, np.minimum(surplus / reserve, 0))


def test_select_funding_ratio_and_barrier_bonus(normal):
    one, other = normal(2)
    assert_array_equal(kernels.select(one > 0, other, 2.0), np.where(one > 0, other, 2.0))
    assert_array_equal(kernels.funding_ratio(one, other), 1 + one / other)
    assert_array_equal(kernels.barrier_bonus(one, 1.2, 0.5), 0.5 * np.maximum(one / 1.2 - 1, 0))


def test_over_budget_and_sound_alarm(normal):
    exposure, shortfall, budget = normal(3) ** 2
    over = kernels.over_budget(exposure, shortfall, budget, 0.5)
    assert_array_equal(over, exposure * shortfall > 1.5 * budget)
    armed_from = np.arange(PATHS, dtype=np.int32)
    alarm = over & (armed_from <= 100)
    assert_array_equal(kernels.sound_alarm(over, armed_from, 100, 999), alarm)
    assert_array_equal(armed_from, np.where(alarm, 999, np.arange(PATHS)))


def test_count_clean(normal):
    bad, clean = normal().astype(np.int32), np.ones(PATHS, np.int32)
    kernels.count_clean(bad, clean)
    assert_array_equal(clean, 1 + (bad == 0))


def test_count_at_floor(normal):
    budget, surplus, reserve = normal(3) ** 2
    months = np.ones(PATHS, np.int32)
    kernels.count_at_floor(budget, surplus, reserve, 0.4, 0.1, months)
    assert_array_equal(months, 1 + (np.minimum(budget, 0.4 * surplus) < 0.1 * reserve))


def test_count_trades(normal):
    trades, state = np.round(normal(30)), np.zeros((4, PATHS))
    for trade in trades:
        kernels.count_trades(trade, np.full(PATHS, 2.0), *state)
    for own, (_, turnover, count, reversals) in zip(trades.T, state.T, strict=True):
        made = own[own != 0]
        assert (turnover, count) == (np.abs(made).sum() / 2, len(made))
        assert reversals == np.count_nonzero(np.diff(np.sign(made)))


def test_track_drawdown(normal):
    values, state = np.exp(np.cumsum(normal(40), axis=0) / 9), np.zeros((4, PATHS))
    for value in values:
        kernels.track_drawdown(value / 2 - 1, np.ones(PATHS), np.full(PATHS, 2.0), *state)
    peaks, month = np.maximum.accumulate(values), np.arange(40)[:, None]
    assert_allclose(state[1], np.max(1 - values / peaks, axis=0))
    last_peak = np.maximum.accumulate(np.where(values == peaks, month, 0))
    assert_array_equal(state[3], np.max(month - last_peak, axis=0))


def test_count_resampled():
    random = np.random.default_rng(0)
    by_group = np.array([3, 0, 70_000, 1], np.int32)
    draws = random.integers(0, 9, (4, PATHS), np.uint8)
    assert_array_equal(kernels.count_resampled(by_group, draws), by_group @ draws)


def test_count_until():
    random = np.random.default_rng(0)
    goals = random.integers(-2, 12, PATHS, np.int32)
    weights = random.integers(0, 4, (6, PATHS), np.uint8)
    rows = np.array([3, 0, 3, 5])
    reached = np.cumsum(np.vstack([np.zeros(PATHS), weights[rows]]), axis=0)
    assert_array_equal(kernels.count_until(goals, weights, rows), np.sum(reached < goals, axis=0))


@given(arrays(float, st.integers(1, 400), elements=st.floats(-1e100, 1e100)))
def test_order_statistics(values):
    ranks = np.unique(np.linspace(0, len(values) - 1, 9).astype(np.int64))
    assert_array_equal(kernels.order_statistics(values, ranks), np.sort(values)[ranks])


def test_excess_return(normal):
    log_excess, cash = normal(2) / 10
    assert_allclose(
        kernels.excess_return(log_excess, cash), (1 + cash) * np.expm1(log_excess), atol=1e-15
    )


def test_rotate(normal):
    shocks = normal(2)
    assert_allclose(kernels.rotate(*shocks, 0.6), [[0.6, 0.8], [0.8, -0.6]] @ shocks, atol=1e-14)


def test_common_value(normal):
    payments, intercepts, loadings, factors = (
        normal(2)[:, :5],
        normal()[:5],
        normal(5)[:, :3],
        normal(3),
    )
    expected = payments @ np.exp(intercepts[:, None] + loadings @ factors)
    assert_allclose(kernels.common_value(payments, intercepts, loadings, factors), expected)


def test_heston_step(normal):
    """Against the scheme as Andersen writes it."""
    variance, shock, own = normal() ** 2 / 10, normal(), normal()
    m, s2, k2, k4 = 0.002 + 0.95 * variance, 1e-4 + 0.08 * variance, -0.7, 0.02
    psi, tilt = s2 / m**2, k2 + k4 / 2
    b2 = 2 / psi - 1 + np.sqrt(2 / psi * np.abs(2 / psi - 1))
    a, p = m / (1 + b2), (psi - 1) / (psi + 1)
    beta, is_quadratic = (1 - p) / m, psi <= 1.5
    exponential = np.maximum(np.log((1 - p) / ndtr(-shock)), 0) / beta
    after = np.where(is_quadratic, a * (np.sqrt(np.abs(b2)) + shock) ** 2, exponential)
    quadratic = np.exp(tilt * b2 * a / (1 - 2 * tilt * a)) / np.sqrt(1 - 2 * tilt * a)
    mean = np.where(is_quadratic, quadratic, p + beta * (1 - p) / (beta - tilt))
    expected = (
        k2 * after - k4 / 2 * variance + np.sqrt(k4 * (variance + after)) * own - np.log(mean)
    )
    returns = kernels.heston_step(variance, shock, own, (0.002, 0.95), (1e-4, 0.08), k2, k4)
    assert 0.2 < is_quadratic.mean() < 0.8
    assert_allclose([returns, variance], [expected, after], atol=1e-13)


def test_local_rates_step(normal):
    (x, y), shock = (factors := normal(2) / 20), normal()
    volatility = 0.01 * np.clip(1 + 18 * x, 0.1, 2.5)
    expected = (
        0.9 * x + 0.1 * y + volatility * (0.3 * shock - 0.05),
        0.8 * y + (0.3 * volatility) ** 2,
    )
    assert_allclose(
        kernels.local_rates_step(factors, shock, 0.01, 18.0, (0.9, 0.8, 0.1, 0.3, 0.05)), expected
    )


def test_key_rates_step(normal):
    logs, (drifts, means) = normal(3), normal(2)[:, :3].copy()
    expected = 0.9 * logs + drifts[:, None]
    assert_allclose(
        kernels.key_rates_step(logs, 0.9, drifts, means), means[:, None] * np.expm1(expected)
    )
    assert_allclose(logs, expected)


def test_weighted_sum(normal):
    total, weight, part = normal(3)
    expected = total + weight * part
    kernels.weighted_sum(total, weight, part)
    assert_array_equal(total, expected)


def test_discounting_is_exact_to_two_roundings_over_the_whole_range():
    logs = np.linspace(-700, 700, 20_001)
    (prices,) = kernels.discount_factors(np.zeros(1), np.ones((1, 1)), logs[None])
    assert np.abs(prices / np.exp(logs) - 1).max() <= 2 * np.finfo(float).eps


def test_postings_in_turn_round_as_single_ones_do():
    random = np.random.default_rng(1)
    amounts, start = random.normal(size=(2, 5, 9)), random.normal(size=(4, 9))
    (cash, one, other, memo), single = start.copy(), start.copy()
    signs = np.array([[1.0, 1.0, 1.0], [1.0, -1.0, 0.0]])
    kernels.post_in_turn((cash, cash), (one, other), memo, tuple(amounts), signs)
    for row in range(5):
        for k in (0, 1):
            kernels.post(single[0], single[1 + k], single[3], amounts[k, row], 1.0, tuple(signs[k]))
    np.testing.assert_array_equal([cash, one, other, memo], single)


def test_the_internal_rate_balances_what_is_paid_in_and_out():
    random, years = np.random.default_rng(1), np.arange(30.0)[:, None]
    flows = random.uniform(0.5, 2, (30, 300)) * np.where(years < 20, 1, -4)
    opening, closing = random.uniform(0, 9, (2, 300))
    lump_sums = np.where(years == 20, random.uniform(0, 5, 300), 0.0)
    force = kernels.internal_rate(flows, opening, closing, lump_sums, 0.1, 0.6)
    opening -= lump_sums[20] * np.exp(-20 * force)
    value = np.sum(flows * np.exp(-force * (years + np.where(flows > 0, 0.1, 0.6))), axis=0)
    np.testing.assert_allclose(value + opening, closing * np.exp(-30 * force), atol=1e-9)


def test_flows_are_added_and_payments_are_moved_onto_key_dates():
    random = np.random.default_rng(1)
    flows, discount, (net, present) = (
        random.normal(size=(3, 7)),
        random.random(7),
        np.ones((2, 3, 7)),
    )
    kernels.add_flows(net, present, flows, -1.0, discount)
    np.testing.assert_allclose([net, present], [1 - flows, 1 + flows * discount])
    due, weights, by_month, by_key = (
        random.random((9, 4)),
        random.random((3, 8)),
        random.random(8),
        random.random(3),
    )
    moved = kernels.onto_key_dates(due, 2, 1, weights, by_month, by_key)
    np.testing.assert_allclose(moved, (weights * by_month / by_key[:, None])[:, 1:7] @ due[3:])


def test_an_excess_return_is_shared_in_full_above_the_floor():
    capitals, weights = np.array([[10.0] * 2, [100.0] * 2, [0.0] * 2]), np.ones((3, 2))
    shared, floored = kernels.share_out(np.array([-30.0, 30.0]), weights, capitals, -0.5)
    assert (shared.tolist(), floored.tolist()) == ([[-5, 15], [-25, 15], [0, 0]], [True, False])


def test_the_other_steps_of_an_allocation():
    random = np.random.default_rng(1)
    (cash, aside, values, paid), growth = random.random((4, 3, 7)), random.random(7)
    rates, shares = random.normal(size=(3, 7)), random.random(3)
    plain, protected = kernels.protect(cash, aside, growth, values, shares)
    np.testing.assert_allclose(plain, (cash + aside) * growth)
    np.testing.assert_allclose(protected, plain + shares[:, None] * (values - cash * growth))
    falls = kernels.pension_falls(rates, values)
    np.testing.assert_allclose(falls, np.maximum(-rates, 0) * values)
    made = kernels.top_up_pensions(rates, falls, growth)
    np.testing.assert_allclose(made, np.where(rates < 0, rates * (1 - growth), rates))
    raised = kernels.raise_by_payout(made, paid, falls, growth, values)
    np.testing.assert_allclose(raised, made + (paid - falls * growth) / values)
    expected = cash + aside * growth
    kernels.add_rows(cash, aside, growth)
    np.testing.assert_allclose(cash, expected)


@pytest.mark.parametrize("columns", [1, PATHS])
def test_split_purchases(normal, columns):
    heads, paid = normal(2, 3)[..., :columns].copy()
    cost, worth = normal(2, 3)
    flows = kernels.split_purchases(heads, paid, cost, worth)
    in_all = heads * paid + 0 * cost
    assert_array_equal(flows[:3], [in_all, heads * cost, in_all - heads * cost])
    assert_array_equal(flows[3], heads * cost - heads * worth)


def test_charge_surplus(normal):
    accounts, values, (rate, prices) = normal(2, 3), normal(3), normal(2)
    expected = accounts - [values * rate, values * rate / prices]
    kernels.charge_surplus(*accounts, values, rate, prices)
    assert_allclose(accounts, expected, atol=1e-12)


def test_gather_news(normal):
    books, before, *totals = normal(4, 3)
    before[1, 0] = 0
    with np.errstate(divide="ignore"):
        news = np.where(before == 0, 0, np.log(np.abs(books / before)))
    news[0] = books[0] - before[0]
    expected = np.add(totals, news)
    kernels.gather_news(books, before, *totals)
    assert_allclose([books, *totals], [news, *expected], atol=1e-14)


def test_class_returns(normal):
    loadings, shocks, cash = normal(3)[:, :5].copy() / 10, normal(5), normal() / 100
    drifts = np.array([0.01, 0.0, -0.02])
    expected = (1 + cash) * np.expm1(drifts[:, None] + loadings @ shocks)
    surprises = kernels.combine(loadings, shocks)
    assert_allclose(kernels.class_returns(surprises, drifts, cash), expected, atol=1e-14)


def test_exponential(normal):
    logs = 3 * normal()
    assert_allclose(kernels.exponential(logs), np.exp(logs), rtol=1e-15)


def test_mean_reverting_step(normal):
    gap, shock = normal(2)
    assert_array_equal(
        kernels.mean_reverting_step(gap, 0.9, 0.1, 0.3, shock), 0.9 * gap + 0.1 + 0.3 * shock
    )
