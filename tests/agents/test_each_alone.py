"""Each agent by itself on books that were opened by hand, with a log of what it posts and says."""

import attrs
import numpy as np
import pytest

from fundsim import Account, messages
from fundsim.agents.agenda import MARKET, OPENING
from fundsim.core.schedule import Calendar
from fundsim.core.ticks import MONTH, YEAR
from fundsim.engine.observer import Observer
from fundsim.markets import Move
from fundsim.messages import MarketMoving
from fundsim.simulation.open_block import open_block
from tests.helpers import FLAGSHIP, LEE_CARTER, LIABILITIES, MESSAGES, PAPER, plan

STILL = {"liabilities": {"model": "index", "reserve": 100.0}, "fund.funding_ratio": 1.5}
FLAT = {"curve": {"model": "flat", "rate": 0.02}}
FIRST, SECOND = np.array([True, False]), np.array([False, True])


class Desk(Observer):
    """Two paths with one agent. The test plays everyone else."""

    causes = None

    def __init__(self, name, keys=None, source=PAPER, years=2):
        whole = plan(source, (STILL if source == PAPER else {}) | (keys or {}), years=years)
        agents = [agent for agent in whole.agents if agent.name == name][:1]
        alone = attrs.evolve(whole, agents=agents)
        if name != "market":
            alone = attrs.evolve(alone, calendars=whole.calendars | {"market": Calendar(())})
        self.block = block = open_block(alone, range(2))
        self.books, self.send = block.books, block.switchboard.send
        self.posted, self.heard = [], []
        for kind in MESSAGES:
            block.switchboard.connect(kind, self.heard.append)
        for other in {"board", "risk manager"} - {name}:
            block.switchboard.connect(messages.CallMeeting, lambda call: None, other)
        if name != "actuary":
            block.books.open()
        if source == FLAGSHIP and name != "actuary":
            block.books.members.tariff = block.books.valued_on
        block.watch(self)
        self.until(0)

    def on_posting(self, debit, credit, amount, cause):
        if np.any(amount):
            self.posted.append((self.books.tick, cause))

    def until(self, tick, action=None):
        """Run to the end of a day, or to an action's place in it."""
        timeline, done = self.block.timeline, []
        event = timeline.at(tick, action or attrs.evolve(OPENING, name="wind-up"))
        event.callbacks.append(done.append)
        while not done:
            timeline.step()

    def said(self, kind):
        return [message for message in self.heard if type(message) is kind]

    def post(self, debit, credit, amount, **options):
        self.books.ledger.post(debit, credit, np.full(2, amount, float), "by hand", **options)


def test_the_market_marks_the_portfolio_and_announces_the_move():
    desk = Desk("market")
    desk.post(Account.PORTFOLIO, Account.CASH, 150)
    desk.until(MONTH)
    (move,) = desk.said(messages.MarketMoved)
    assert move.years == pytest.approx(1 / 12)
    np.testing.assert_allclose(desk.books.surplus, 50 + 150 * move.portfolio_return)
    np.testing.assert_array_equal(desk.books.reserve, 100)


def test_the_actuary_opens_the_books_and_values_the_guarantees_but_settles_no_swap():
    desk = Desk("actuary", {"liabilities.growth": 0.12})
    assert desk.books.surplus.tolist() == [50, 50]
    desk.until(MONTH, MARKET)
    desk.send(MarketMoving(desk.block.books.holdings.advance(MONTH)))
    desk.until(MONTH)
    (valuation,) = desk.said(messages.GuaranteesRevalued)
    assert valuation.growth == pytest.approx(1.12 ** (1 / 12) - 1)
    np.testing.assert_allclose(desk.books.reserve + desk.books.surplus, 150)
    assert {cause for _, cause in desk.posted} == {"opening", "revaluation"}


def test_the_hedger_follows_the_guarantees_and_settles_the_swap():
    desk = Desk("hedger", {"risk_manager.hedge.ratio": 0.5, "tax.rate": 0})
    desk.send(messages.GuaranteesChanged(where=FIRST))
    assert desk.books[Account.FIXED_LEG].tolist() == [50, 0]
    desk.send(MarketMoving(Move(MONTH, 0.01, 0.0, desk.books.curve)))
    desk.send(messages.GuaranteesRevalued(0.04))
    np.testing.assert_allclose(desk.books.surplus, [50 + 50 * (0.04 - 0.01), 50])
    np.testing.assert_allclose(desk.books[Account.FLOATING_LEG], [52, 0])


def test_the_board_pays_its_bonus_after_its_lag():
    desk = Desk("board", {"board.lag": "2 months"})
    desk.until(2 * YEAR - 1)
    assert desk.posted == [(YEAR + 2 * MONTH, "bonus")]
    np.testing.assert_allclose(desk.books.reserve, 150 / 1.2)


def test_the_board_approves_where_it_was_asked_and_has_met():
    desk = Desk("board")
    desk.send(messages.ApprovalRequest())
    desk.send(messages.CallMeeting("board", "1 month", where=SECOND))
    desk.until(MONTH)
    assert [each.where.tolist() for each in desk.said(messages.Approval)] == [[False, True]]


def test_the_risk_manager_orders_within_the_lowest_limit_and_trades_nothing():
    desk = Desk("risk manager", {"risk_manager.risk": {"rule": "surplus-multiple", "multiple": 2}})
    desk.send(messages.RiskLimit(0.8, "one"))
    desk.send(messages.RiskLimit(0.5, "another", where=SECOND))
    desk.until(MONTH)
    desk.send(messages.RiskLimit(1.0, "another"))
    desk.until(2 * MONTH)
    orders = [order.exposure.tolist() for order in desk.said(messages.Order)]
    assert orders == [[100, 100], [80, 50], [80, 80]]
    assert desk.posted == []


def test_the_dealer_works_an_order_at_its_limit_and_pays_for_it_later():
    desk = Desk("dealer", {"trading": {"monthly_limit": 0.1, "cost": 0.01}})
    desk.until(1)
    desk.send(messages.Order(25.0, where=FIRST))
    desk.send(messages.MarketMoved(1 / 12, 0.0, 0.0))
    held = []
    for month in (1, 2, 3, 4):
        desk.until(month * MONTH)
        held.append(desk.books[Account.PORTFOLIO].tolist())
    assert held == [[10, 0], [20, 0], [25, 0], [25, 0]]
    np.testing.assert_allclose(desk.books.surplus, [49.75, 50])


def test_the_treasurer_books_tax_on_a_gain_and_pays_it_at_the_years_end():
    desk = Desk("treasurer", {"tax": {"rate": 0.25, "settlement": "accrued"}})
    desk.post(Account.CASH, Account.SURPLUS, 8, taxed=True)
    desk.until(MONTH)
    assert desk.books[Account.TAX].tolist() == [2, 2]
    desk.until(YEAR)
    assert (desk.books[Account.TAX][0], desk.books[Account.CASH][0]) == (0, 156)


def test_the_payroll_pays_pensions_and_collects_nothing():
    desk = Desk("payroll", {"liabilities": LIABILITIES["profile"], "payments.every": "quarter"})
    desk.until(YEAR)
    assert [cause for _, cause in desk.posted] == ["pensions"] * 4
    assert sum(each.amount for each in desk.said(messages.PensionsPaid)) == pytest.approx(17e9)


def test_contributors_pay_in_at_the_level_that_they_were_told():
    desk = Desk("contributors", {"liabilities": LIABILITIES["profile"], "payments.every": "year"})
    desk.send(messages.ContributionLevel(0.5, where=SECOND))
    desk.send(messages.PensionsPaid(0.0))
    np.testing.assert_allclose(desk.books.reserve - 500e9, [0.8 * 11e9, 0.4 * 11e9])


def test_cohorts_buy_rights_with_what_they_pay_in():
    desk = Desk("cohorts", FLAT, FLAGSHIP)
    cash, reserve = desk.books[Account.CASH].copy(), desk.books.reserve.copy()
    desk.send(messages.ContributionLevel(np.array([1.0, 2.0])))
    desk.until(1)
    paid = desk.books[Account.CASH] - cash
    assert paid[1] == pytest.approx(2 * paid[0])
    np.testing.assert_allclose(desk.books.reserve - reserve, 0.8 * paid)
    np.testing.assert_allclose(desk.books.liabilities.last_value(), desk.books.reserve)


def test_the_registrar_counts_deaths_and_leaves_the_basis_to_the_actuary():
    desk = Desk("registrar", FLAT | {"mortality": LEE_CARTER}, FLAGSHIP)
    desk.until(YEAR)
    population = desk.books.members.population
    assert desk.posted == [(YEAR, "longevity")]
    assert population.walk.all()
    assert population.mix is None


def test_a_reporter_sends_a_loss_on_after_the_delay():
    desk = Desk("reporter", {"reporting.delay": "2 months", "tax.rate": 0})
    with desk.block.as_news("investments"):
        desk.post(Account.SURPLUS, Account.CASH, 10)
    seen = []
    for month in (1, 2, 3):
        desk.until(month * MONTH)
        seen.append(desk.block.reporting.reported()[1][0])
    assert seen == [50, 50, 40]


def test_a_triggers_monitor_calls_a_meeting_where_its_condition_holds():
    trigger = {"when": {"rule": "funding-ratio", "below": 1.1}, "calls": "board"}
    desk = Desk("watch", {"triggers.poor": trigger | {"notice": "1 month"}})
    desk.post(Account.SURPLUS, Account.CASH, [0, 45])
    desk.until(MONTH)
    (call,) = desk.said(messages.CallMeeting)
    assert (call.to, call.notice, call.where.tolist()) == ("board", MONTH, [False, True])


def test_the_supervisor_closes_the_books_of_an_insolvent_path():
    desk = Desk("supervisor", {"fund.insolvency": "stop"})
    desk.post(Account.SURPLUS, Account.CASH, [50, 51])
    desk.until(MONTH)
    assert desk.books.ledger.running.tolist() == [True, False]


def test_the_liquidator_leaves_every_account_empty():
    keys = FLAT | {"members.entrants": 0, "members.population": {95: 100, 96: 100}}
    desk = Desk("liquidator", keys, FLAGSHIP, years=40)
    desk.post(Account.PORTFOLIO, Account.TAX, 5)
    desk.post(Account.FIXED_LEG, Account.FLOATING_LEG, 7)
    desk.block.timeline.run()
    assert desk.posted[2][1] == "bonus"
    for account in Account:
        np.testing.assert_allclose(desk.books[account], 0, atol=1e-6)
