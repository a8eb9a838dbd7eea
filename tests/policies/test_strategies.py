"""Portfolios, risk rules and hedges, and that they go with any market that can supply them."""

import itertools
import math

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.policies import RiskParity
from fundsim.simulation.opening_markets import months_of, open_blend
from tests.helpers import (
    ALL_CASH,
    CLOSED,
    FACTORS,
    FLAGSHIP,
    LIABILITIES,
    NO_BONUS,
    PAPER,
    after_every_event,
    events,
    plan,
    replay,
    run,
)

STATED = {"risk_manager.estimate": {"model": "stated", "volatility": 0.1}}


def test_risk_parity_gives_each_asset_its_share():
    roots = np.random.default_rng(1).normal(0, 0.1, (4, 4))
    covariance, shares = roots @ roots.T, {"a": 0.35, "b": 0.35, "c": 0.2, "d": 0.1}
    weights = RiskParity(risk_shares=shares, volatility=0.15).allocate(covariance)
    assert weights * (covariance @ weights) / 0.15**2 == pytest.approx([*shares.values()])


def test_a_levered_portfolio_has_its_target_volatility():
    shares = {"equity": 0.4, "bonds": 0.4, "inflation_swaps_5": 0.1, "credit": 0.1}
    chosen = plan(
        FACTORS, {"portfolio": {"rule": "risk-parity", "risk_shares": shares, "volatility": 0.3}}
    )
    months = months_of(open_blend(chosen.scenario, chosen.allocation, range(3000)), 60)
    assert math.sqrt(12) * np.std([month["portfolio"] for month in months]) == pytest.approx(
        0.3, rel=0.02
    )


def test_new_weights_replace_inherited_ones_and_a_dotted_key_changes_one():
    def assets(keys):
        return fundsim.scenario(FACTORS, overrides=keys).portfolio.weights

    assert assets({"portfolio.weights": {"bonds": 1.0}}) == {"bonds": 1.0}
    assert assets({"portfolio.weights.bonds": 1.0}) == assets({}) | {"bonds": 1.0}


@pytest.mark.parametrize(
    ("rule", "share_of_assets"),
    [
        ({"rule": "constant-volatility", "volatility": 0.3}, 3 * 0.157 / 1.157),
        ({"rule": "constant-volatility", "volatility": 0.05, "of": "assets"}, 0.5),
        ({"rule": "cppi", "multiple": 4, "floor": 1.05}, 4 * 0.107 / 1.157),
        ({"rule": "cppi", "multiple": 20, "cap": 0.6}, 0.6),
        ({"rule": "cppi", "multiple": 4, "floor": 1.2}, 0),
    ],
)
def test_opening_exposures(rule, share_of_assets):
    books = events(PAPER, STATED | {"risk_manager.risk": rule}, action="risk review")[0].after
    assert books.portfolio / (books.reserve + books.surplus) == pytest.approx(share_of_assets)


def test_the_2007_funds_payments_follow_from_its_contract():
    def alive(age):
        ageing = 7.5858e-5 * (1.09144**age - 1.09144**20) / math.log(1.09144)
        return math.exp(-0.0005 * (age - 20) - ageing) * (age <= 120)

    def value(ages):
        return sum(alive(age) * 1.05**-age for age in ages)

    rights = {
        x: 1000 * value(range(20, min(x, 64) + 1)) / value(range(65, 121)) for x in range(20, 121)
    }
    due = [
        sum(1000 * alive(x + k) * b for x, b in rights.items() if x + k >= 65) for k in range(101)
    ]
    assert fundsim.scenario(CLOSED).liabilities.amounts == pytest.approx(due, rel=1e-5)


@pytest.mark.parametrize(
    ("funding_ratio", "share"), [(1.15, 0.1965), (1.2, 0.3766), (1.25, 0.5423), (1.05, 0)]
)
def test_the_dynamic_rule_opens_at_its_limit(funding_ratio, share):
    keys = {"fund.funding_ratio": funding_ratio, "risk_manager.risk.cap": "none"}
    books = events(CLOSED, keys, action="risk review")[0].after
    assert books.reserve == pytest.approx(4892.55e6, rel=1e-5)
    assert books.portfolio / (books.reserve + books.surplus) == pytest.approx(share, abs=5e-5)


def test_the_dynamic_rule_buys_no_more_than_its_limit():
    keys = {"risk_manager.risk.buy_limit": 0.02, "risk_manager.risk.cap": 0.7}
    reviews = events(CLOSED, keys, action="risk review", years=30, path=1)[1:]
    trades = [(e.after.portfolio - e.before.portfolio) / e.saw["assets"] for e in reviews]
    assert min(trades) < -0.02
    assert max(trades) == pytest.approx(0.02)


HEDGES = ["match", "par-swap", "bonds", "key-rates"]


@pytest.mark.parametrize("liabilities", ["cohorts", "cash-flows", "profile"])
@pytest.mark.parametrize("rule", HEDGES)
def test_a_hedge_offsets_its_share_of_a_small_shift(rule, liabilities):
    def after_shift(**hedge):
        keys = ALL_CASH | {
            "liabilities": LIABILITIES[liabilities],
            "risk_manager.hedge": {"rule": rule} | hedge,
        }
        path = replay(FLAGSHIP, keys)
        path.step()
        return path.shock(rates=-1e-5)

    part, immunised = after_shift(ratio=0.7), after_shift(immunise=True)
    loss, rise = part.before.surplus - part.after.surplus, part.after.reserve - part.before.reserve
    assert loss / rise == pytest.approx(0.3, abs=1e-3)
    assert immunised.after.funding_ratio == pytest.approx(1.21, abs=1e-7)


def test_hedges_rank_by_how_closely_they_follow_a_curve_that_twists():
    def spread(rule):
        keys = ALL_CASH | NO_BONUS | {"risk_manager.hedge": {"rule": rule}}
        return run(CLOSED, keys, paths=400, years=1).outcomes["surplus"].std()

    spreads = [spread(rule) for rule in ("match", "key-rates", "par-swap", "bonds", "none")]
    assert spreads == sorted(spreads)


def test_basis_risk_costs_the_duration_times_the_gap():
    keys = ALL_CASH | NO_BONUS | {"curve": {"model": "flat"}, "tax.rate": 0.0}
    keys |= {"liabilities": {"model": "profile", "reserve": 1.0, "shape": [0] * 9 + [1]}}
    keys |= {"risk_manager.hedge.basis_risk": 0.002}
    surplus = run(PAPER, keys, paths=4000, years=1).outcomes["surplus"]
    assert surplus.std() == pytest.approx(10 * 0.002 * math.sqrt(1 - math.exp(-1)), rel=0.04)


def test_other_risk_is_built_from_its_parts():
    parts = {"longevity": 0.02, "counterparty": 0.01, "operational": 0.02}
    for correlation, share in ((0, 0.03), (1, 0.05)):
        built = run(PAPER, {"risk_manager.budget.parts": parts | {"correlation": correlation}})
        stated = run(PAPER, {"risk_manager.budget.other_risk": share})
        assert built.outcomes["surplus"].to_numpy() == pytest.approx(
            stated.outcomes["surplus"].to_numpy()
        )


def test_the_return_that_is_needed_stands_beside_the_one_that_is_earned():
    keys = {
        "market": {"model": "lognormal"},
        "risk_manager.risk": {"rule": "surplus-multiple", "multiple": 2},
    }
    returns = run(PAPER, keys, paths=1000).surplus_returns
    assert returns["needed_at_the_barrier"].value == pytest.approx(0.1216, abs=5e-5)
    expected = 2 * (1 - 0.153) * 12 * (1.04 ** (1 / 12) - 1)
    assert abs(returns["simulated"].value - expected) < 4 * returns["simulated"].se


MARKETS = [{"model": name} for name in ("multi-factor", "yield-linked", "heston", "garch-nig")]
CURVES = [
    {"model": "log-var"},
    {"model": "local-volatility", "rates": {1: 0.02}},
    {"model": "flat"},
]
RISKS = [{"rule": "dynamic-equity"}, {"rule": "risk-budget"}, {"rule": "cppi", "multiple": 2}]


@pytest.mark.parametrize("number", range(12))
def test_the_parts_go_together_and_the_books_balance(number):
    keys = STATED | {
        "correlations.portfolio_rates": 0.0,
        "market": MARKETS[number % 4],
        "curve": CURVES[number % 3],
        "portfolio.rule": ["60-40", "equity"][number // 6],
        "product.rule": ["three-way", "fixed-tariff"][number % 2],
        "risk_manager.risk": RISKS[number // 4],
        "risk_manager.hedge": {"rule": HEDGES[number // 3], "basis_risk": 0.001},
    }
    for block, action in itertools.islice(after_every_event(plan(FLAGSHIP, keys, years=2), 3), 400):
        for hedging in (True, False):
            assert np.abs(block.books.ledger.imbalance(hedging=hedging)).max() < 1, action


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (FLAGSHIP, {"market.model": "yield-linked"}, "market has no past"),
        (FLAGSHIP, {"portfolio.rule": "60-40"}, "portfolio has no past"),
        (FLAGSHIP, STATED | {"market.model": "multi-factor"}, "portfolio_rates must be 0"),
        (
            PAPER,
            STATED | {"portfolio": {"rule": "mix", "weights": {"credit": 1}}},
            '"credit", which these markets lack',
        ),
        (PAPER, {"portfolio.rule": "cash"}, "never varies"),
        (PAPER, {"risk_manager.hedge.rule": "par-swap"}, "needs payments"),
        (PAPER, {"history.sampling": "bootstrap"}, 'no model is "history"'),
        (
            FACTORS,
            {
                "portfolio": {
                    "rule": "risk-parity",
                    "volatility": 0.1,
                    "risk_shares": {"equity": 0.5},
                }
            },
            "sum to 1",
        ),
    ],
)
def test_a_mismatch_is_explained_before_the_run(source, keys, message):
    with pytest.raises(InputError, match=message):
        plan(source, keys)
