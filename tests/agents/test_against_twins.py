"""Each contract agrees, path by path, with a model that shares no code with it."""

import numpy as np
import pytest

import fundsim
from tests.agents import twins

PATHS, YEARS = 30, 12


def simulate(tmp_path, period, keys):
    """Gives the returns above cash, and fundsim's outcomes on them."""
    count = YEARS * (12 if period == "month" else 1)
    returns = np.random.default_rng(1).normal(
        0.03 * YEARS / count, 0.12 * (YEARS / count) ** 0.5, (count, PATHS)
    )
    np.savetxt(tmp_path / "set.csv", returns.T, delimiter=",", fmt="%.17g")
    members = {"entrants": 1000, "entry_age": 60, "pension_age": 65, "maximum_age": 70}
    members |= {
        "contribution": 0,
        "pay": 100,
        "contribution_share": 0.2,
        "opening_pensions": {"60": 0, "65": 100},
    }
    market = {"model": "scenario-set", "file": tmp_path / "set.csv", "period": period}
    tables = {
        "run": {"paths": PATHS, "years": YEARS, "step": period},
        "fund": {"funding_ratio": twins.OPENING_RATIO},
        "liabilities": {"model": "cohorts"},
        "members": members,
        "mortality": {"model": "makeham", "a": -np.log(twins.SURVIVAL), "b": 0},
        "payments": {"every": "year"},
        "market": market | {"unit": "fraction", "holds": "excess-returns"},
        "curve": {"model": "flat", "rate": twins.RATE},
        "inflation": {"model": "constant", "rate": twins.INFLATION},
        "risk_manager": {
            "every": period,
            "risk": {"rule": "constant-mix", "share": twins.SHARE},
            "estimate": {"model": "stated", "volatility": 0.12},
        },
    }
    outcomes = fundsim.run(tables, overrides=keys, workers=1).outcomes
    return returns * (1 + twins.RATE) ** (YEARS / count), outcomes


def agree(outcomes, twin):
    np.testing.assert_allclose(outcomes["reserve"], twin.reserve, rtol=1e-7)
    np.testing.assert_allclose(outcomes["reserve"] + outcomes["surplus"], twin.assets, rtol=1e-7)
    assert outcomes["cuts"].gt(0).mean() > 0


@pytest.mark.parametrize("accrual", [0.055, None])
def test_collective_dc(tmp_path, accrual):
    product = {"rule": "share-of-pay", "accrual": accrual} if accrual else {"rule": "age-priced"}
    keys = {
        "product": product,
        "board.bonus.rule": "lasting-increase",
        "actuary.outlook.rate": 0.035,
    }
    returns, outcomes = simulate(tmp_path, "year", keys)
    agree(outcomes, twins.collective_dc(returns, accrual, 0.035))


def test_solidarity(tmp_path):
    contract = {"exposure": {"60": 1.5, "69": 0.6}, "conversion_years": 0}
    keys = {
        "product": {"rule": "lifelong-guarantee", "guarantee_share": 0.9},
        "solidarity": contract,
    }
    returns, outcomes = simulate(tmp_path, "year", keys | {"board.every": "never"})
    agree(outcomes, twins.solidarity(returns, np.linspace(1.5, 0.6, 10)))


def test_sponsored(tmp_path):
    keys = {"product": {"rule": "share-of-pay", "accrual": 0.055}}
    keys["board.bonus"] = {"rule": "conditional-indexation", "full_at": 1.2, "readings": 2}
    keys["sponsor"] = {"every": "2 years", "lag": "1 year", "target": 1.05, "recovery_years": 3}
    returns, outcomes = simulate(tmp_path, "month", keys | {"sponsor.cap": 0.03})
    agree(outcomes, twin := twins.sponsored(returns, 0.055))
    np.testing.assert_allclose(outcomes["sponsor_cost"], twin.sponsor / YEARS, rtol=1e-7)
