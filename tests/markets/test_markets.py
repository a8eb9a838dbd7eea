"""Market models against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy import stats

from fundsim import InputError
from fundsim.core.kernel_layout import tail_probabilities
from fundsim.core.ticks import DAY, MONTH, WEEK, YEAR
from fundsim.markets import (
    Correlations,
    FlatCurve,
    GarchNig,
    HullWhite,
    Lognormal,
    MeanRevertingInflation,
)
from fundsim.markets.distributions import nig_table
from tests.helpers import FLAGSHIP, PAPER, after_every_event, plan, steps, within_noise

SLOPED = {1.0: -0.005, 10.0: 0.02, 30.0: 0.035}


def scipy_nig(skew, shape, share=1.0):
    a = math.sqrt(shape) / (1 - skew**2)
    b, g = skew * a, a * math.sqrt(1 - skew**2)
    delta = share * shape / g
    return stats.norminvgauss(a * delta, b * delta, loc=-delta * b / g, scale=delta)


@pytest.mark.parametrize(
    "law", [(-0.4560801968, 3.5858911783, 1.0), (-0.456, 3.586, 1 / 28), (0.5, 0.5, 1.0)]
)
def test_the_nig_table_is_true_far_into_both_tails(law):
    lower, upper = np.split(nig_table(*law), 2)
    density, probabilities = scipy_nig(*law).pdf, tail_probabilities()
    for wanted in (1e-12, 1e-6, 1e-3, 0.1):
        cell = np.searchsorted(probabilities, wanted)
        for edge, outwards in ((lower[cell], -1), (upper[cell], 1)):
            beyond = np.geomspace(1e-9, 200, 40_000)
            mass = np.trapezoid(density(edge + outwards * beyond), beyond)
            assert mass == pytest.approx(probabilities[cell], rel=2e-4)


def test_nig_shocks_have_the_papers_moments():
    model = GarchNig()
    shocks = steps(2_000_000, 1)[0].draw("portfolio", nig_table(model.skew, model.shape))
    assert within_noise(shocks, 0)
    assert within_noise(shocks**2, 1)
    assert within_noise(shocks**3, -0.715)


@pytest.mark.parametrize("ticks", [WEEK, DAY])
def test_short_garch_steps_add_up_to_the_monthly_law(ticks):
    def second_month(ticks):
        returns = list(GarchNig().log_returns(steps(40_000, 2 * MONTH // ticks, ticks)))
        return np.sum(returns[MONTH // ticks :], axis=0)

    assert stats.ks_2samp(second_month(ticks), second_month(MONTH)).pvalue > 0.001


def test_garch_has_its_long_run_volatility_and_clusters():
    model = GarchNig()
    surprises = np.array(list(model.log_returns(steps(20_000, 60)))) - model.mu
    assert within_noise(np.mean(12 * surprises**2, axis=0), 0.0408**2)
    assert np.corrcoef(surprises[-1] ** 2, surprises[-2] ** 2)[0, 1] > 0.1


@pytest.mark.parametrize("step", ["day", "month", "quarter"])
def test_volatility_over_a_year_does_not_depend_on_the_step(step):
    keys = {"market": {"model": "lognormal", "excess_return": 0.04, "volatility": 0.16}}
    chosen = plan(PAPER, keys | {"run.step": step, "risk_manager.every": "year"}, years=1)
    growth = 1.0
    for block, action in after_every_event(chosen, paths=20_000):
        if action.name == "market":
            growth = growth * (1 + block.books.holdings.last_move.portfolio_return)
    assert within_noise((np.log(growth) - np.log(growth).mean()) ** 2, 0.16**2)
    assert within_noise(growth, 1.04)


def test_shocks_are_independent_across_paths_dates_factors_and_seeds():
    first, second = steps(200_000, 2)
    shock = first.normal("portfolio")
    others = (
        np.roll(shock, 1),
        second.normal("portfolio"),
        first.normal("rates"),
        steps(200_000, 1, seed=2)[0].normal("portfolio"),
    )
    assert stats.kstest(shock, "norm").pvalue > 0.001
    for other in others:
        assert within_noise(shock * other, 0)
        assert within_noise(shock**2 * other**2, 1)


@pytest.mark.parametrize("pairs", [(-0.2, 0.3, 0.4), (1.0, 0.5, 0.5), (1.0, 1.0, 1.0)])
def test_shocks_have_the_stated_correlations(pairs):
    names = ("portfolio_rates", "portfolio_inflation", "rates_inflation")
    (step,) = steps(100_000, 1, correlations=Correlations(**dict(zip(names, pairs, strict=True))))
    for name, correlation in zip(names, pairs, strict=True):
        one, other = map(step.normal, name.split("_"))
        assert within_noise(one * other, correlation)


def test_impossible_correlations_are_refused_not_repaired():
    with pytest.raises(InputError, match=r"rates_inflation is -0.9.*with rates.*with inflation"):
        Correlations(portfolio_rates=0.9, portfolio_inflation=0.9, rates_inflation=-0.9)


def test_negative_rates_give_discount_factors_above_one():
    curve = next(FlatCurve(rate=-0.005).curves(steps(1, 0, first=0)))
    assert 100 * curve.prices(np.array([10.0]))[0, 0] == pytest.approx(105.14, abs=0.005)


def test_hull_white_opens_on_its_curve():
    curve = next(HullWhite(rates=SLOPED, volatility=0.01).curves(steps(3, 0, first=0)))
    for maturity, rate in SLOPED.items():
        assert curve.zero_rate(maturity) == pytest.approx([rate] * 3, abs=1e-14)


@pytest.mark.parametrize("ticks", [MONTH, YEAR])
def test_hull_white_reprices_its_opening_curve(ticks):
    model = HullWhite(rates=SLOPED, volatility=0.012)
    *earlier, last = model.curves(steps(40_000, 10 * YEAR // ticks, ticks, first=0))
    cash = np.prod([1 + curve.cash_return(ticks / YEAR) for curve in earlier], axis=0)
    assert within_noise(1 / cash, 1.02**-10)
    assert within_noise(last.prices(np.array([20.0]))[0] / cash, 1.035**-30)
    assert last.zero_rate(1).min() < 0


def test_bonds_earn_their_risk_premium():
    model = plan(FLAGSHIP).scenario.curve
    before, after = model.curves(steps(400_000, 1, YEAR, first=0))
    bond = after.prices(np.array([20.0]))[0] / before.prices(np.array([21.0]))[0]
    duration, year = -np.expm1(-0.05 * np.array([20, 1])) / 0.05
    assert within_noise(bond / (1 + before.cash_return(1)), np.exp(0.08 * 0.007 * duration * year))


def test_inflation_reverts_with_the_closed_form_mean_and_variance():
    model = MeanRevertingInflation(rate=0.02, opening_rate=0.08, mean_reversion=0.5)
    log_prices = np.sum(list(model.log_changes(steps(50_000, 60))), axis=0)
    kept = -math.expm1(-2.5) / 0.5
    mean = 5 * math.log(1.02) + math.log(1.08 / 1.02) * kept
    variance = (0.01 / 0.5) ** 2 * (5 - kept - 0.5 * kept**2 / 2)
    assert within_noise(log_prices, mean)
    assert within_noise((log_prices - mean) ** 2, variance)


def test_a_lognormal_market_without_volatility_is_its_drift():
    returns = Lognormal(excess_return=0.05, volatility=0).log_returns(steps(1, 12))
    assert np.exp(sum(returns)) == pytest.approx(1.05)
