"""Weights that drift, and the orders that bring them back."""

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.simulation.opening_markets import open_economy
from tests.assets.small_funds import INVESTED, closes, on_months
from tests.helpers import plan, run

SHARES = [0.1, -0.2, -0.15, 0.3]
BONDS = [0.0, 0.02, 0.01, -0.01]
ALL = {"run.metrics": "all"}


@pytest.fixture
def four_months(tmp_path):
    return on_months(tmp_path, equity=SHARES, bonds=BONDS)


def weight(month, name="equity"):
    return (month[name] / (month["equity"] + month["bonds"])).item()


@pytest.mark.parametrize(
    ("keys", "ends_with"),
    [
        ({}, 101.174799),
        ({"portfolio.rebalancing.rule": "continuous"}, 101.174799),
        ({"risk_manager.every": "2 months"}, 99.493056),
        ({"portfolio.rebalancing.share": 0.39}, 100.171377),
        ({"portfolio.rebalancing.band": 0.05}, 101.239488),
        ({"portfolio.rebalancing.rule": "never"}, 99.139920),
        ({"risk_manager.every": "never"}, 99.139920),
    ],
)
def test_four_months_by_hand(four_months, keys, ends_with):
    assert closes(four_months | keys)[4]["assets"] == pytest.approx(ends_with, abs=1e-6)


def test_an_order_is_sized_on_the_day_that_it_is_filled(four_months):
    months = closes(four_months | {"risk_manager.lag": "2 months"})
    assert weight(months[2]) == pytest.approx(52.8 / 93.6)
    assert weight(months[3]) == pytest.approx(0.6)
    assert months[3]["cash"] == pytest.approx(0, abs=1e-9)


def test_with_a_band_one_order_answers_one_breach(four_months):
    keys = four_months | {"risk_manager.lag": "2 months", "portfolio.rebalancing.band": 0.02}
    months = closes(keys)
    assert weight(months[3]) == pytest.approx(0.6)
    assert weight(months[4]) == pytest.approx(weight(months[5])) == pytest.approx(0.78 / 1.176)
    assert weight(months[6]) == pytest.approx(0.6)


def test_never_differs_from_monthly_and_a_lag_adds_no_turnover():
    fund = ALL | {
        "market": {"model": "multi-factor"},
        "curve": {"model": "hull-white", "rates": {1: 0.03}},
        "inflation.model": "mean-reverting",
        "portfolio": {"rule": "60-40", "rebalancing": {"rule": "review"}},
        "trading.cost": 0.002,
        "risk_manager.estimate": {"model": "stated", "volatility": 0.1},
    }
    monthly, never, late = (
        run(INVESTED, fund | keys, paths=100).metrics
        for keys in ({}, {"risk_manager.every": "never"}, {"risk_manager.lag": "2 months"})
    )
    assert never["turnover"].value == 0
    assert never["funding_ratio_median"].value != monthly["funding_ratio_median"].value
    assert 0.95 * monthly["turnover"].value < late["turnover"].value < monthly["turnover"].value


def test_each_class_pays_its_own_cost(four_months):
    keys = four_months | {"trading.cost": 0.001, "holdings.equity.cost": 0.01}
    free = closes(four_months)[2]["assets"]
    # After the first month, 2.4 goes from shares to bonds.
    assert free - closes(keys)[2]["assets"] == pytest.approx(2.4 * 0.011)


def test_a_sale_waits_in_an_account_of_its_own_until_it_settles(four_months):
    months = closes(four_months | {"holdings.equity.settles": "2 months"})
    assert months[1]["cash"] == pytest.approx(-2.4)
    assert weight(months[1]) == pytest.approx(0.6)
    assert months[4]["assets"] == pytest.approx(101.174799, abs=1e-6)
    assert months[7]["cash"] == pytest.approx(0, abs=1e-9)


def test_a_monthly_limit_spreads_one_order_over_months(tmp_path):
    keys = on_months(tmp_path, equity=[0.5], bonds=[0.0])
    keys |= {"trading.monthly_limit": 0.125, "risk_manager": {"every": "once", "on": "2000-01-31"}}
    held = [month["equity"].item() for month in closes(keys)[1:5]]
    assert held == pytest.approx([85, 80, 78, 78])  # 5 is sold and 5 is bought


@pytest.mark.parametrize(
    ("flows", "equity"), [("as-held", 90 * (1 - 5 / 130)), ("to-targets", 85.0)]
)
def test_money_that_goes_out_is_raised_as_it_is_asked_to_be(tmp_path, flows, equity):
    keys = on_months(tmp_path, equity=[0.5], bonds=[0.0]) | {
        "liabilities": {"model": "cash-flows", "amounts": [60.0, 20.0]},
        "payments": {"every": "month", "timing": "arrears"},
        "portfolio.rebalancing": {"rule": "never", "flows": flows},
    }
    first_month = closes(keys)[1]
    assert first_month["equity"] == pytest.approx(equity)
    assert first_month["cash"] == pytest.approx(0, abs=1e-9)


def test_stale_figures_size_the_trade(tmp_path):
    months = closes(
        on_months(tmp_path, equity=[0.5], bonds=[0.0]) | {"reporting.delay": "2 months"}
    )
    assert [month["equity"].item() for month in months[1:4]] == pytest.approx([90, 90, 78])


def test_a_trigger_on_the_weights_calls_a_review(tmp_path):
    keys = on_months(tmp_path, equity=[0.05, 0.5], bonds=[0.0]) | {
        "risk_manager.every": "never",
        "triggers.mix.when": {"rule": "weights", "band": 0.05},
    }
    months = closes(keys)
    assert [weight(months[1]), weight(months[2])] == pytest.approx([63 / 103, 0.6])


@pytest.mark.parametrize(
    "approval",
    [
        {
            "decisions.exposure": {"by": "committee", "manager_limit": 0.05},
            "committee.lag": "2 months",
        },
        {"risk_manager.escalation": {"above": 0.05, "notice": "1 month"}},
    ],
    ids=["delegated", "escalated"],
)
def test_a_large_rebalancing_waits_for_its_approval_and_a_small_one_does_not(tmp_path, approval):
    months = closes(on_months(tmp_path, equity=[0.05, 0.5], bonds=[0.0]) | approval)
    assert weight(months[1]) == pytest.approx(0.6)
    assert weight(months[2]) == pytest.approx(0.9 / 1.3)
    assert weight(months[4]) == pytest.approx(0.6)


def test_a_committee_that_grants_half_has_the_fund_go_half_way(tmp_path):
    keys = on_months(tmp_path, equity=[0.5], bonds=[0.0]) | {
        "risk_manager": {"every": "once", "on": "2000-01-31"},
        "decisions.exposure.by": "committee",
        "committee.answer": {"rule": "approve", "at_most": 6 / 80},
    }
    assert closes(keys)[2]["equity"] == pytest.approx(84)


@pytest.mark.parametrize("rule", ["review", "continuous"])
def test_a_new_target_is_phased_in(tmp_path, rule):
    keys = on_months(tmp_path, equity=[0.0], bonds=[0.0]) | {
        "portfolio.rebalancing": {"rule": rule, "phase_in": 0.51},
        "changes.less": {"on": "2000-04-01", "portfolio.weights": {"bonds": 0.6, "equity": 0.4}},
    }
    months = closes(keys, years=2)
    assert [weight(months[3]), weight(months[15])] == pytest.approx([0.6, 0.6 - 0.51 * 0.2])


def test_a_blend_takes_new_weights_on_their_day(tmp_path):
    keys = on_months(tmp_path, equity=[0.1, 0.1], bonds=[0.0]) | {
        "portfolio.rebalancing.rule": "continuous",
        "changes.less": {"on": "2000-02-01", "portfolio.weights": {"bonds": 0.8, "equity": 0.2}},
    }
    assert closes(keys)[2]["assets"] == pytest.approx(106 * 1.02)


def test_a_fund_can_begin_to_rebalance_on_a_date(tmp_path):
    keys = on_months(tmp_path, equity=[0.5], bonds=[0.0]) | {
        "portfolio.rebalancing.rule": "never",
        "changes.discipline": {"on": "2000-04-01", "portfolio.rebalancing.rule": "review"},
    }
    months = closes(keys)
    assert [month["equity"].item() for month in months[3:5]] == pytest.approx([90, 78])


def test_a_fund_can_become_fully_invested_on_a_date(tmp_path):
    keys = on_months(tmp_path, equity=[0.0], bonds=[0.0]) | {
        "portfolio.rebalancing.rule": "continuous",
        "risk_manager.risk": {"rule": "constant-mix", "share": 0.5},
        "changes.all-in": {"on": "2000-04-01", "risk_manager.risk": {"rule": "fully-invested"}},
    }
    assert [month["cash"].item() for month in closes(keys)[3:5]] == pytest.approx([50, 0])


def test_what_the_weights_leave_stays_in_cash_and_drifts_too(tmp_path):
    keys = on_months(tmp_path, equity=[0.5], bonds=[0.0])
    keys |= {"portfolio.weights": {"equity": 0.5, "bonds": 0.3}}
    assert closes(keys)[1]["uninvested"] == pytest.approx(25)
    assert (
        "The portfolio's weights sum to 80%. The rest is in cash."
        in plan(INVESTED, keys, years=1).notes
    )


def test_de_risking_keeps_its_steps(tmp_path):
    keys = on_months(tmp_path, equity=[0.2, -0.5], bonds=[0.0])
    rule = {"rule": "de-risking", "steps": {1.3: 0.8, 1.35: 0.5, 1.5: 0.1}}

    def invested(rule):
        months = closes(keys | {"risk_manager.risk": rule})[:3]
        return [(1 - month["cash"] / month["assets"]).item() for month in months]

    assert invested(rule) == pytest.approx([1, 0.5, 0.5])
    assert invested(rule | {"one_way": False}) == pytest.approx([1, 0.5, 1])


def test_a_board_that_sells_after_a_loss_comes_back_after_its_wait(tmp_path):
    keys = on_months(tmp_path, equity=[-0.1, -0.1], bonds=[0.0])
    keys |= {"risk_manager.risk": {"rule": "sell-after-loss", "wait": "3 months"}}
    invested = [(1 - month["cash"] / month["assets"]).item() for month in closes(keys)[:7]]
    assert invested == pytest.approx([1, 1, 0.6, 0.6, 0.6, 1, 1])


def test_a_hedge_that_follows_rates_adds_twelve_points_for_one():
    hedge = {"rule": "follow-rates", "ratio": 0.4}
    path = fundsim.replay("balanced-fund", 0, overrides={"risk_manager.hedge": hedge}, years=1)
    last = list(path)[-1].after
    scenario = plan("balanced-fund", years=1)
    economy = open_economy(scenario.scenario, (), range(1))
    opening = economy.curve.zero_rate(20)
    economy.advance(scenario.horizon)
    rise = (economy.curve.zero_rate(20) - opening).item()
    assert last.fixed_leg / last.reserve == pytest.approx(np.clip(0.4 + 12 * rise, 0, 1))


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"portfolio.weights": {"equity": 1.0}}, 'only one has "bonds". Give it a weight of 0'),
        ({"portfolio.rule": "cash"}, '"portfolio.rule" cannot change along a path'),
        ({"holdings.equity.cost": 0.01}, '"holdings.equity.cost" cannot change along a path'),
    ],
)
def test_what_cannot_change_of_a_portfolio_is_refused(keys, problem):
    with pytest.raises(InputError, match=problem):
        plan(INVESTED, {"changes.reform": {"on": "2026-01-01", **keys}})
