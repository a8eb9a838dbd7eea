"""The richer markets against closed forms and published prices, and fitting them to history."""

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.core.ticks import MONTH, WEEK
from fundsim.markets import GarchNig, Heston, Lognormal
from fundsim.markets.heston import SquareRoot
from fundsim.markets.rates import LogVar
from fundsim.simulation.opening_markets import months_of, open_blend
from fundsim.simulation.run import execute
from tests.helpers import (
    CLOSED,
    FACTORS,
    FLAGSHIP,
    PAPER,
    history,
    plan,
    same_numbers,
    steps,
    within_noise,
)


@pytest.mark.parametrize(("years", "ticks", "price"), [(1, WEEK, 5.7852), (10, MONTH, 22.3189)])
@pytest.mark.slow
def test_hestons_call_prices(years, ticks, price):
    """As Fang and Oosterlee (2008) give them."""
    model = Heston(
        excess_return=0,
        volatility=0.0398**0.5,
        opening_volatility=0.0175**0.5,
        mean_reversion=1.5768,
        variance_volatility=0.5751,
        correlation=-0.5711,
    )
    shares = 100 * np.exp(
        sum(model.log_returns(steps(200_000, years * 12 * MONTH // ticks, ticks)))
    )
    assert within_noise(shares, 100)
    assert within_noise(np.maximum(100 - shares, 0), price)  # the put, which is worth the same


def test_a_square_root_process_is_not_floored():
    speed, level, volatility, value = 0.1, 0.1, 0.5, np.full(100_000, 0.1)
    for step in steps(len(value), 60):
        SquareRoot(speed, level, volatility).step(
            value, step.normal("a"), step.years, step.normal("b")
        )
    assert value.min() >= 0
    assert within_noise(value, level)
    variance = level * volatility**2 / (2 * speed) * (1 - np.exp(-2 * speed * 5))
    assert within_noise((value - level) ** 2, variance)


def test_a_wild_variance_does_not_collapse():
    model = Heston(volatility=0.2, mean_reversion=0.5, variance_volatility=1.0, correlation=-0.7)
    variance, price = np.full(20_000, 0.04), 1.0
    for step in steps(len(variance), 600):
        price = price * np.exp(model.log_return(step, variance, step.normal("portfolio")))
    assert 0 < price.min() <= price.max() < np.inf
    assert within_noise(variance, 0.04)


def test_key_rates_settle_at_their_stated_means_and_volatilities():
    model = LogVar(quarterly_reversion=0.3)
    *_, curve = model.curves(steps(100_000, 60, first=0))
    rates = np.array([curve.continuous_rate(maturity) for maturity in model.maturities])
    for rate, mean, volatility in zip(rates, model.means, model.volatilities, strict=True):
        assert within_noise(rate, mean)
        assert within_noise((rate - mean) ** 2, volatility**2)
    assert np.corrcoef(np.log(rates))[0] == pytest.approx([1, 0.95, 0.9, 0.85], abs=0.005)
    assert curve.continuous_rate(6) == pytest.approx((rates[1] + rates[2]) / 2)


@pytest.mark.parametrize(("rate", "correlation"), [(0.02, -0.2), (0.04, 0.2)])
def test_shares_and_bonds_move_together_when_inflation_is_high(rate, correlation):
    chosen = plan(FACTORS, {"inflation": {"model": "constant", "rate": rate}})
    month = next(months_of(open_blend(chosen.scenario, chosen.allocation, range(50_000)), 1))
    assert np.corrcoef(month["equity"], month["bonds"])[0, 1] == pytest.approx(
        correlation, abs=0.02
    )


def test_credit_earns_the_spread_that_defaults_leave():
    report = fundsim.market_report(FACTORS, paths=4000, years=3, workers=1)
    (credit,) = report.tables["returns"].filter(asset="credit").to_dicts()
    assert abs(credit["above_cash"] - 0.015 * (1 - 0.4)) < 4 * credit["above_cash_se"]
    assert report.tables["martingale"]["outcome"].to_list() == ["passes"] * 7


def test_the_martingale_test_catches_a_premium_that_is_left_in():
    @fundsim.register("market", "leaky")
    class Leaky:
        def without_premia(self):
            return self

        def log_returns(self, steps):
            return Lognormal(excess_return=0.02).log_returns(steps)

    report = fundsim.market_report(
        PAPER, paths=4000, years=5, workers=1, overrides={"market.model": "leaky"}
    )
    assert "fails for equity." in report.findings[-1]


def test_a_model_with_no_risk_neutral_form_is_not_called_tested(cli):
    found = cli("market", CLOSED, "--paths", 50, "--years", 2, "--json").json
    assert "martingale" not in found["tables"]
    assert sum("is not tested" in note for note in found["notes"]) == 2


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        (CLOSED, {"risk_manager.hedge": {"rule": "key-rates", "basis_risk": 0.002}}),
        (FACTORS, {"portfolio.weights.credit": 0.5, "market.equity.variance_volatility": 1.5}),
    ],
)
@pytest.mark.slow
def test_a_path_is_the_same_in_any_block(source, keys):
    chosen = plan(source, keys, paths=35, years=2)
    whole = execute(chosen, workers=1)
    assert all(same_numbers(whole, execute(chosen, workers=1, block_size=n)) for n in (1, 16))


def simulated(model, months, folder):
    returns = np.concatenate(list(model.log_returns(steps(1, months))))
    return returns, history(folder, np.expm1(returns), first_year=1700)["file"]


@pytest.mark.parametrize(("name", "model"), [("garch-nig", GarchNig()), ("lognormal", Lognormal())])
@pytest.mark.slow
def test_a_fit_recovers_known_parameters(tmp_path, name, model):
    found = fundsim.fit(simulated(model, 9000, tmp_path)[1], name, unit="fraction")
    for key, estimate in found.estimates.items():
        assert (
            abs(estimate.value - getattr(model, key)) < 3 * estimate.se < abs(getattr(model, key))
        )
    assert plan(FLAGSHIP, found.table).scenario.market.registered_as == name


def test_a_fit_agrees_with_arch(tmp_path):
    arch = pytest.importorskip("arch", reason="needs arch, from the dev extra")
    returns, file = simulated(GarchNig(), 2000, tmp_path)
    theirs = arch.arch_model(100 * returns).fit(
        disp="off", cov_type="classic", backcast=np.var(100 * returns), tol=1e-12
    )
    ours = fundsim.fit(file, "garch-normal", unit="fraction").estimates.values()
    scales = np.array([100, 100**2, 1, 1])
    assert scales * [each.value for each in ours] == pytest.approx(theirs.params.values, rel=1e-3)
    assert scales * [each.se for each in ours] == pytest.approx(theirs.std_err.values, rel=1e-2)


def test_a_fit_says_what_its_model_misses(cli, tmp_path):
    _, file = simulated(GarchNig(), 3000, tmp_path)
    outcome = cli("fit", file, "--model", "lognormal", "--unit", "fraction", "--out", "fit")
    assert "squared returns" in outcome.out
    assert len(fundsim.load_analysis("fit").panels) == 3
    assert 'model = "lognormal"' in (tmp_path / "fit/scenario.toml").read_text("utf-8")
    with pytest.raises(InputError, match="needs 120"):
        fundsim.fit(file, unit="fraction", years=(1700, 1704))
