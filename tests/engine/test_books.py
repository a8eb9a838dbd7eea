"""The books balance, and say what a separate valuation says."""

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fundsim import Account
from fundsim.core.ticks import MONTH
from fundsim.engine.ledger import Ledger
from tests.helpers import (
    ALL_CASH,
    BUSY,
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

FUNDS = st.fixed_dictionaries(
    {
        "run.seed": st.integers(0, 1000),
        "run.start": st.sampled_from(["2025-01-01", "1999-07-01"]),
        "fund.funding_ratio": st.floats(0.95, 1.5),
        "payments.every": st.sampled_from(["month", "quarter", "year"]),
        "payments.timing": st.sampled_from(["advance", "arrears"]),
        "actuary.tax_on": st.sampled_from(["price", "rate"]),
        "tax.settlement": st.sampled_from(["none", "immediate", "annual", "accrued"]),
        "tax.on_hedge": st.booleans(),
        "board.every": st.sampled_from(["quarter", "year"]),
        "board.lag": st.sampled_from(["none", "2 months"]),
        "risk_manager.every": st.sampled_from(["2 weeks", "month", "year"]),
        "risk_manager.lag": st.sampled_from(["none", "3 months"]),
        "risk_manager.hedge.ratio": st.sampled_from([0.0, 0.6, 1.0]),
    }
)


@settings(max_examples=20)
@given(
    FUNDS,
    st.sampled_from(list(LIABILITIES.values())),
    st.sampled_from(["carry-on", "stop"]),
    st.sampled_from([{}, BUSY]),
)
@pytest.mark.slow
def test_each_business_balances_after_every_event(keys, liabilities, insolvency, governance):
    keys = governance | keys | {"liabilities": liabilities, "fund.insolvency": insolvency}
    for block, action in after_every_event(plan(FLAGSHIP, keys, years=2), paths=5):
        for hedging in (True, False):
            assert np.abs(block.books.ledger.imbalance(hedging=hedging)).max() < 0.05, action


def worth_of_rights(block, scenario, paid_this_month):
    """Each cohort's pension times an annuity, month by month, with none of the pool's parts."""
    members, payments, survival = scenario.members, scenario.payments, scenario.mortality.survival
    year = scenario.run.start.year + (scenario.run.start.month - 1) / 12
    now, apart = block.economy.tick / MONTH, payments.months_apart
    months = np.arange(1300)
    months = months[(months > now) if paid_this_month else (months >= now)]
    terms, tax = (months - now) / 12, scenario.tax.effective_rate
    prices = block.books.curve.prices(terms)
    if scenario.actuary.tax_on == "price":
        discount = prices ** (1 - tax)
    else:
        rates = prices ** (-1 / np.maximum(terms, 1e-9)[:, None]) - 1
        discount = (1 + (1 - tax) * rates) ** -terms[:, None]

    total = 0.0
    for opening_age, pension in zip(
        block.books.liabilities.demography.opening_ages,
        block.books.liabilities.pool.rights,
        strict=True,
    ):
        joins = max(members.entry_age - opening_age, 0)
        heads = members.entrants * np.prod(
            [survival(age, year, np.ones(1)) for age in range(members.entry_age, opening_age)]
        )
        alive = heads * survival(opening_age + joins, year + joins, months / 12 - joins)
        earned_from = months - apart * (payments.timing == "arrears")
        age = opening_age + earned_from / 12
        due = (earned_from >= 0) & (months % apart == 0)
        due &= (age >= members.pension_age) & (age < members.maximum_age)
        total = total + pension * ((due * alive * apart / 12) @ discount)
    return total


@settings(max_examples=8)
@given(FUNDS, st.sampled_from(["year", "quarter"]))
@pytest.mark.slow
def test_the_reserve_is_what_the_cohorts_rights_are_worth(keys, contribution_every):
    chosen = plan(FLAGSHIP, keys | {"members.contribution_every": contribution_every}, years=3)
    in_arrears = chosen.scenario.payments.timing == "arrears"
    checked = 0
    for block, action in after_every_event(chosen, paths=3):
        month = block.timeline.tick // MONTH
        if action.name in ("pensions", "pensions in arrears") and month in (0, 12, 21, 24, 36):
            expected = worth_of_rights(block, chosen.scenario, paid_this_month=True)
        elif action.name == "valuation" and block.timeline.tick in (17 * MONTH, 36 * MONTH):
            expected = worth_of_rights(block, chosen.scenario, paid_this_month=False)
        else:
            continue
        # Key dates interpolate a random curve, to about one part in ten million.
        np.testing.assert_allclose(block.books[Account.RESERVE], expected, rtol=1e-6)
        checked += 1
    assert checked >= 4 + in_arrears


def test_the_reserve_still_agrees_after_fifty_years():
    chosen = plan(FLAGSHIP)
    *_, (block, _) = after_every_event(chosen, paths=20)
    pool, months = (
        block.books.liabilities.pool,
        np.arange(600, block.books.liabilities.demography.months),
    )
    discount = block.books.curve.prices((months - 600) / 12) ** (1 - 0.153)
    payments = pool.expectation.schedules[0, :, 600:].T @ (pool.rights * pool.expectation.scale)
    expected = np.sum(payments * discount, axis=0)
    np.testing.assert_allclose(block.books[Account.RESERVE], expected, rtol=1e-6)


def test_the_portfolio_is_what_the_holding_is_worth():
    keys = {"risk_manager.every": "never"}
    holding = None
    for block, action in after_every_event(plan(FLAGSHIP, keys, years=3), paths=4):
        if action.name == "risk review":
            holding = block.books[Account.PORTFOLIO].copy()
        elif action.name == "market":
            holding *= np.exp(block.books.holdings.month_log_returns[0]) * (
                1 + block.books.holdings.last_move.cash_return
            )
    np.testing.assert_allclose(block.books[Account.PORTFOLIO], holding, rtol=1e-12)


def test_the_postings_of_an_event_explain_its_change_in_the_books():
    titles = {account.title: account for account in Account}
    fields = {account: account.name.lower() for account in Account} | {Account.TAX: "tax_payable"}
    for event in events(FLAGSHIP, years=2):
        books = attrs.asdict(event.before)
        for posting in event.postings:
            debit, credit = titles[posting.debit], titles[posting.credit]
            books[fields[debit]] += debit.sign * posting.amount
            books[fields[credit]] -= credit.sign * posting.amount
        for name in fields.values():
            assert books[name] == pytest.approx(getattr(event.after, name), abs=0.01)


@pytest.mark.parametrize("shift", [-0.02, 0.0001, 0.03])
@pytest.mark.parametrize("settlement", ["none", "immediate", "accrued"])
@pytest.mark.parametrize("kind", ["cohorts", "cash-flows", "profile"])
def test_a_shift_of_the_curve_leaves_a_hedged_surplus_alone(kind, settlement, shift):
    keys = ALL_CASH | {"liabilities": LIABILITIES[kind], "tax.settlement": settlement}
    path = replay(FLAGSHIP, keys)
    while path.date.year < 2026 or path.date.month < 3:
        path.step()
    shock = path.shock(rates=shift)
    assert np.sign(shock.before.reserve - shock.after.reserve) == np.sign(shift)
    assert abs(shock.after.reserve / shock.before.reserve - 1) > 5 * abs(shift)
    assert shock.after.surplus == pytest.approx(shock.before.surplus, rel=1e-11)


def test_an_unhedged_surplus_bears_the_whole_shift():
    shock = replay(FLAGSHIP, ALL_CASH | {"risk_manager.hedge.ratio": 0}).shock(rates=-0.01)
    loss = shock.before.surplus - shock.after.surplus
    assert loss == pytest.approx(shock.after.reserve - shock.before.reserve)
    assert loss > 50e9


@pytest.mark.parametrize("volatility", [0.0, 0.01])
@pytest.mark.parametrize("tax", ["none", "immediate"])
def test_a_hedged_fund_with_no_surplus_never_gets_one(tax, volatility):
    keys = {
        "liabilities": LIABILITIES["cash-flows"],
        "curve.rates": {"1": -0.005, "10": 0.02, "30": 0.04},
        "curve.volatility": volatility,
        "fund.funding_ratio": 1.0,
        "tax.settlement": tax,
    }
    outcomes = run(FLAGSHIP, ALL_CASH | keys, paths=5, years=30).outcomes
    assert (outcomes["surplus"] / outcomes["reserve"]).abs().max() < 1e-11
    assert outcomes["negative_surplus_share"].max() == 0


def test_a_contribution_of_100_is_booked_as_in_the_2008_paper():
    keys = {"members.entrants": 1, "members.contribution": 100}
    newcomer = next(e for e in events(FLAGSHIP, keys, action="contribution") if "2005" in e.agent)
    before, after = attrs.asdict(newcomer.before), attrs.asdict(newcomer.after)
    change = {name: round(after[name] - before[name], 7) for name in after}
    assert change == {
        "reserve": 80,
        "fixed_leg": 80,
        "floating_leg": 80,
        "funding": 80,
        "cash": 100,
        "surplus": 20,
        "portfolio": 0,
        "market_portfolio": 0,
        "tax_payable": 0,
    }


def test_a_bonus_moves_money_from_the_surplus_to_the_reserve_and_nowhere_else():
    (bonus,) = events(PAPER, {"fund.funding_ratio": 1.6}, action="bonus", years=1)
    assert bonus.after.funding_ratio == pytest.approx(1.2)
    assert bonus.after.reserve + bonus.after.surplus == pytest.approx(
        bonus.before.reserve + bonus.before.surplus
    )


def test_a_stale_tariff_is_a_gain_or_a_loss_to_the_surplus():
    def tariff_results(keys):
        paid = events(FLAGSHIP, keys | NO_BONUS, action="contribution", years=2)
        return [p.amount for e in paid for p in e.postings if p.cause == "tariff"]

    assert sum(tariff_results({})) > 1e6
    assert sum(tariff_results({"curve.volatility": 0})) < 1e3  # the forward curve came true


def test_a_small_amount_does_not_vanish_beside_a_large_one():
    ledger = Ledger(1)
    ledger.post(Account.CASH, Account.RESERVE, 700e9, "opening")
    ledger.post(Account.CASH, Account.SURPLUS, 99.0, "contributions")
    assert ledger[Account.CASH][0] - 700e9 == 99
    assert ledger.imbalance(hedging=False)[0] == ledger.imbalance(hedging=True)[0] == 0


def test_a_balance_changes_only_by_a_posting():
    with pytest.raises(ValueError, match="read-only"):
        Ledger(2)[Account.CASH][0] = 1


def test_stopped_paths_leave_the_tariff_result_of_the_others_as_it_was():
    keys = {"fund.funding_ratio": 1.02, "run.metrics": "all"}
    free = run(FLAGSHIP, keys, paths=40).outcomes
    stopped = run(FLAGSHIP, keys | {"fund.insolvency": "stop"}, paths=40).outcomes
    sound = stopped["negative_surplus_share"] == 0
    assert 1 < sound.sum() < 40
    assert free.filter(sound).equals(stopped.filter(sound).drop("stopped"))
