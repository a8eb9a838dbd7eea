"""Each agent does its job, at its time."""

import datetime

import attrs
import numpy as np
import pytest

from fundsim import Account
from fundsim.simulation.run import execute
from tests.helpers import (
    ALL_CASH,
    FLAGSHIP,
    LIABILITIES,
    NO_BONUS,
    PAPER,
    after_every_event,
    events,
    month_ends,
    on_returns,
    plan,
    run,
    same_numbers,
)


def test_the_board_sees_a_crash_in_december(tmp_path):
    keys = on_returns(tmp_path, [0.0] * 11 + [-0.8])
    (meeting,) = events(PAPER, keys, action="bonus", years=1)
    assert meeting.saw["funding_ratio"] == pytest.approx(1.1)
    assert not meeting.postings


def test_the_order_in_which_agents_are_made_changes_nothing():
    forwards = plan(FLAGSHIP, paths=10, years=3)
    backwards = attrs.evolve(forwards, agents=forwards.agents[::-1])
    assert same_numbers(execute(forwards, workers=1), execute(backwards, workers=1))


@pytest.mark.parametrize(("fraction", "bonus"), [(1.0, 0.25), (0.4, 0.1), (0.0, 0.0)])
def test_the_board_hands_out_its_fraction_of_the_excess(tmp_path, fraction, bonus):
    keys = on_returns(tmp_path, [0.0] * 12) | {"board.bonus.fraction": fraction}
    assert run(PAPER, keys, years=1).metrics["bonus_median"].value == pytest.approx(bonus)


def test_a_bonus_that_is_not_yet_paid_is_not_declared_again(tmp_path):
    keys = on_returns(tmp_path, [0.0] * 12) | {"board.every": "month", "board.lag": "3 months"}
    outcomes = run(PAPER, keys, years=1).outcomes
    assert outcomes["funding_ratio"][0] == pytest.approx(1.2)
    assert outcomes["bonus"][0] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("settlement", "paid_by_year", "payable_after_loss"),
    [
        ("none", [0, 0, 0], 0),
        ("immediate", [-2, 0.8, 4.4], 0),
        ("annual", [0, 0, 3.2], 0),
        ("accrued", [0, 0, 3.2], -2),
    ],
)
def test_tax_on_a_loss_and_two_gains(tmp_path, settlement, paid_by_year, payable_after_loss):
    returns = np.zeros(36)
    returns[[5, 17, 29]] = -0.2, 0.1, 0.5  # 50 → 40 → 44 → 66
    keys = on_returns(tmp_path, returns) | NO_BONUS
    path = events(PAPER, keys | {"tax.rate": 0.2, "tax.settlement": settlement})
    year_ends = month_ends(path)[::12]
    assert -np.diff([books.cash for books in year_ends]) == pytest.approx(paid_by_year)
    assert year_ends[1].tax_payable == pytest.approx(payable_after_loss)


def test_expenses_are_paid_from_the_surplus(tmp_path):
    keys = on_returns(tmp_path, [0.0] * 12) | NO_BONUS | {"expenses.asset_share": 0.012}
    assert run(PAPER, keys, years=1).outcomes["surplus"][0] == pytest.approx(150 * 0.999**12 - 100)


def test_a_negative_surplus_is_counted_and_the_fund_goes_on(tmp_path):
    keys = on_returns(tmp_path, [0, 0, -0.75, 0, 0, 3.0] + [0] * 6) | NO_BONUS
    keys |= {"risk_manager.risk": {"rule": "constant-mix", "share": 1.0}, "tax.rate": 0}
    keys["market"] |= {"insist": True}  # such returns would be refused as a slip in the unit
    carried_on = run(PAPER, keys, years=1).outcomes.row(0, named=True)
    assert carried_on["negative_surplus_share"] == 3 / 12
    assert carried_on["funding_ratio"] == pytest.approx(1.5)
    stopped = run(PAPER, keys | {"fund.insolvency": "stop"}, years=1).outcomes.row(0, named=True)
    assert stopped["negative_surplus_share"] == 10 / 12
    assert stopped["funding_ratio"] == pytest.approx(0.375)


@pytest.mark.parametrize("kind", LIABILITIES)
def test_stopping_one_path_leaves_the_others_as_they_were(kind):
    keys = {"liabilities": LIABILITIES[kind], "fund.funding_ratio": 1.02}
    free = run(FLAGSHIP, keys, paths=200).outcomes
    stopped = run(FLAGSHIP, keys | {"fund.insolvency": "stop"}, paths=200).outcomes
    sound = stopped["negative_surplus_share"] == 0
    assert 0 < sound.sum() < 200
    assert free.filter(sound).equals(stopped.filter(sound).drop("stopped"))


def test_orders_queue_and_each_takes_effect_after_the_lag():
    path = events(PAPER, {"risk_manager.lag": "3 months"}, years=1)
    reviews = [e for e in path if e.action == "risk review"][1:]
    trades = [e for e in path if e.action == "trade"]
    assert [trade.date.month for trade in trades] == list(range(4, 13))
    for review, trade in zip(reviews, trades, strict=False):
        saw = review.saw
        risk = max(min(saw["risk_budget"], 0.4 * saw["surplus"]), 0.025 * saw["reserve"])
        assert trade.after.portfolio == pytest.approx(risk / saw["shortfall"])


def test_a_constant_mix_is_restored_at_each_review():
    keys = {"risk_manager.risk": {"rule": "constant-mix", "share": 0.3}}
    for review in events(FLAGSHIP, keys, action="risk review"):
        books = review.after
        assert books.portfolio == pytest.approx(0.3 * (books.reserve + books.surplus))


def test_the_hedge_follows_every_change_in_the_guarantees():
    keys = {"risk_manager.hedge.ratio": 0.7, "fund.funding_ratio": 1.4}
    for block, _ in after_every_event(plan(FLAGSHIP, keys, years=2), paths=3):
        np.testing.assert_allclose(
            block.books[Account.FIXED_LEG], 0.7 * block.books[Account.RESERVE], rtol=1e-12
        )


def test_the_tariff_is_set_in_autumn_for_the_next_year():
    path = events(FLAGSHIP, years=2)
    days = [(e.action, e.date) for e in path if "tariff" in e.action]
    assert days[:2] == [
        ("tariff", datetime.date(2025, 10, 31)),
        ("new tariff", datetime.date(2025, 12, 31)),
    ]


def test_a_cohort_joins_contributes_retires_and_dies_out():
    keys = {"members.entry_age": 58, "members.pension_age": 60, "members.maximum_age": 62}
    life = [
        (e.date.year, e.action)
        for e in events(FLAGSHIP, keys | ALL_CASH, years=7)
        if e.agent == "cohort 1968"
    ]
    assert life == [
        (2026, "joining"),
        (2026, "contribution"),
        (2027, "contribution"),
        (2028, "retirement"),
        (2030, "dying out"),
    ]


def test_the_flagship_has_a_hundred_cohorts_at_a_believable_scale():
    paid = 0.0
    for event in events(FLAGSHIP, years=1):
        paid += sum(p.amount for p in event.postings if p.cause == "pensions")
    block, _ = next(after_every_event(plan(FLAGSHIP), paths=1))
    assert len(block.books.liabilities.demography.living(0)) == 100
    assert block.books.liabilities.headcount(0) == pytest.approx(5.7e6, rel=0.05)
    assert block.books[Account.RESERVE][0] == pytest.approx(547e9, rel=0.05)
    assert 15e9 < paid < 25e9


def test_a_decision_explains_itself_with_its_numbers():
    (meeting,) = events(PAPER, {"fund.funding_ratio": 1.5}, action="bonus", years=1)
    ratio = meeting.saw["funding_ratio"]
    assert f"{ratio:.1%}" in meeting.explanation
    assert f"{ratio / 1.2 - 1:.2%}" in meeting.explanation
    assert "board: bonus" in str(meeting)
