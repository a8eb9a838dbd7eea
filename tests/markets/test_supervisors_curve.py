"""A supervisor's curve is extrapolated after every move, and hedges stay on the market."""

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.markets import HullWhite
from fundsim.markets.opening_curve import smith_wilson
from fundsim.markets.supervisors_curve import SupervisorsCurve
from tests.helpers import (
    ALL_CASH,
    FLAGSHIP,
    LIABILITIES,
    NO_BONUS,
    PAPER,
    month_ends,
    plan,
    run,
    steps,
)
from tests.liabilities.small_funds import CONTRACTS

FIXED = {"beyond": 20, "extrapolation": "fixed", "ultimate_rate": 0.04}
CONVERGING = FIXED | {"extrapolation": "smith-wilson", "alpha": 0.1}
ONE_PAYMENT = (
    ALL_CASH
    | NO_BONUS
    | {
        "liabilities": {"model": "cash-flows", "amounts": [0] * 40 + [1e9]},
        "payments.every": "year",
        "tax.rate": 0,
        "expenses.per_member": 0,
    }
)


@pytest.fixture(scope="module")
def market():
    *_, curve = HullWhite(rates={1: 0.01, 30: 0.03}, volatility=0.01).curves(steps(50, 60, first=0))
    return curve


def test_smith_wilson_on_every_path_is_that_of_its_own_yearly_prices(market):
    known, wanted = np.arange(1.0, 21), np.array([7, 20, 20.5, 30, 60, 110])
    prices = SupervisorsCurve(**CONVERGING).of(market).prices(wanted)
    for path in range(50):
        twin = smith_wilson(known, market.prices(known)[:, path], 0.04, 0.1, wanted)
        np.testing.assert_allclose(prices[:, path], twin, rtol=2e-6)


def test_the_other_rules_are_their_closed_forms(market):
    at_15, at_20 = market.prices(np.array([15.0, 20]))
    fixed = SupervisorsCurve(**FIXED).of(market).prices(np.array([15.0, 50]))
    np.testing.assert_allclose(fixed, [at_15, at_20 * 1.04**-30])
    held = SupervisorsCurve(beyond=20, extrapolation="last-forward", forward_from=15).of(market)
    np.testing.assert_allclose(held.prices(np.array([50.0]))[0], at_20 * (at_20 / at_15) ** 6)


def test_a_shock_moves_only_the_years_that_follow_the_market():
    keys = ONE_PAYMENT | {"actuary.curve": FIXED, "curve": {"model": "flat", "rate": 0.02}}
    sheet = run(FLAGSHIP, keys, paths=1, years=1).opening
    assert sheet.figures["liabilities"] == pytest.approx(1e9 * 1.02**-20 * 1.04**-20)
    assert sheet.market_liabilities == pytest.approx(1e9 * 1.02**-40, rel=1e-4)
    assert sheet.duration == pytest.approx(20, rel=1e-3)
    assert sheet.hedge_ratio == pytest.approx(1)


@pytest.mark.parametrize("rule", [FIXED, CONVERGING], ids=["fixed", "smith-wilson"])
def test_the_assets_and_the_market_ratio_are_those_of_a_fund_without_it(rule):
    keys = ONE_PAYMENT | {"fund.assets": 5e8, "risk_manager.hedge.ratio": 0.7}
    plain = run(FLAGSHIP, keys, paths=20, years=3)
    supervised = run(FLAGSHIP, keys | {"actuary.curve": rule}, paths=20, years=3)
    at_market = supervised.metrics["market_funding_ratio_median"].value
    assert at_market == pytest.approx(plain.metrics["funding_ratio_median"].value, rel=1e-3)
    assert supervised.by_year.fans["market_funding_ratio"]["median"][-1] == pytest.approx(at_market)
    assert supervised.metrics["funding_ratio_median"].value > 1.05 * at_market
    assert "Funding ratio at market rates" in str(supervised)


def test_the_reserve_is_on_that_days_extrapolation_after_every_move():
    keys = ONE_PAYMENT | {"actuary.curve": FIXED}
    path = fundsim.replay(FLAGSHIP, overrides=keys, years=2)
    *_, curve = path.scenario.curve.curves(
        steps(
            1, 24, first=0, start=path.scenario.run.start, correlations=path.scenario.correlations
        )
    )
    expected = 1e9 * curve.prices(np.array([20.0]))[0, 0] * 1.04**-18
    assert month_ends(path)[-1].reserve == pytest.approx(expected, rel=3e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "keys"), CONTRACTS.values(), ids=CONTRACTS)
def test_no_contract_gets_money_from_it_with_a_lag_or_in_the_stepper(name, keys):
    keys = keys | {"actuary.curve": CONVERGING, "risk_manager.lag": "1 month", "tax.rate": 0.15}
    found = fundsim.value(name, overrides=keys, paths=1200, years=3, workers=1)
    unexplained = found.tables["leakage"].filter(line="Unexplained").row(0)
    assert abs(unexplained[1]) < 4 * unexplained[2]
    path = fundsim.replay(name, overrides=keys, years=1)
    assert "supervisor's curve" in path.next("valuation").explanation
    path.next("valuation at market rates")
    assert "for comparison" in str(path.why())


@pytest.mark.parametrize(
    ("name", "table", "cause"),
    [
        (PAPER, FIXED, "needs payments"),
        (FLAGSHIP, FIXED | {"extrapolation": "smith-wilson"}, "alpha is missing"),
        (FLAGSHIP, FIXED | {"ultimate_rate": 3.3}, "write 0.033"),
        (FLAGSHIP, FIXED | {"alpha": 0.1}, "has no effect"),
    ],
)
def test_a_curve_that_makes_no_sense_is_refused(name, table, cause):
    with pytest.raises(InputError, match=cause):
        plan(name, {"actuary.curve": table})


def test_on_a_curve_that_all_paths_share_the_hedge_is_settled_alike_on_each():
    keys = {"actuary.curve": FIXED, "curve": {"model": "flat", "rate": 0.03}}
    keys |= {"liabilities": LIABILITIES["profile"], "expenses.per_member": 0}
    many, one = (run(FLAGSHIP, keys, paths=paths, years=1).outcomes for paths in (50, 1))
    last = fundsim.replay(FLAGSHIP, path=49, years=1, overrides=keys).run().balance_sheet
    assert many["surplus"][0] == one["surplus"][0]
    assert many["surplus"][49] == last.surplus
