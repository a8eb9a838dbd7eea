"""Those who may only take notes: observers, and agents while they hear a notice."""

import numpy as np
import pytest

import fundsim
from fundsim import Account, RuleError, messages
from fundsim.core import registry
from fundsim.simulation.open_block import open_block
from tests.helpers import BUSY, FLAGSHIP, THREE_WAY, plan, run, same_numbers

CONTRACTS = [FLAGSHIP, THREE_WAY, "sponsored-db", "collective-dc", "solidarity-contract"]
ACTS = {
    "post": lambda fund: fund.post(Account.CASH, Account.SURPLUS, 1.0, "gift"),
    "grow": lambda fund: fund.grow(Account.CASH, 0.1, Account.SURPLUS, "gift"),
    "raise": lambda fund: fund.raise_pensions(0.01),
    "declare": lambda fund: fund.declare(0.01),
    "stop": lambda fund: fund.stop(np.ones(len(fund.paths), bool)),
    "send": lambda fund: fund.send(messages.RiskLimit(0.5, "mine")),
    "pay": lambda fund: fund.books.pay_pensions(),
}


class Bookkeeper(fundsim.Observer):
    """Keeps the surplus from the postings alone, and the pensions from the announcements."""

    surplus = 0.0
    pensions = 0.0
    posted_pensions = 0.0

    def on_posting(self, debit, credit, amount, cause):
        self.surplus = self.surplus + amount * (credit is Account.SURPLUS)
        self.surplus = self.surplus - amount * (debit is Account.SURPLUS)
        if cause == "pensions":
            self.posted_pensions = self.posted_pensions + amount

    @fundsim.receives(messages.PensionsPaid)
    def hear(self, paid):
        self.pensions = self.pensions + paid.amount

    def result(self):
        return {"by_postings": self.surplus, "gap": self.pensions / self.posted_pensions - 1}


@pytest.mark.parametrize("name", CONTRACTS)
def test_an_observer_hears_every_posting_and_changes_no_figure(name):
    keys = {"risk_manager.lag": "1 month", "reporting.delay": "1 month"}
    watched = run(name, keys, paths=3, years=2, observers=[Bookkeeper()]).outcomes
    assert watched["by_postings"].to_list() == pytest.approx(watched["surplus"].to_list())
    assert watched["gap"].to_list() == pytest.approx([0, 0, 0], abs=1e-12)
    assert watched.drop("by_postings", "gap").equals(run(name, keys, paths=3, years=2).outcomes)


class Meddler(fundsim.Observer):
    def __init__(self, act):
        self.act = act

    def run(self):
        for month_end in self.month_ends():
            yield month_end
            ACTS[self.act](self.fund)


@pytest.mark.parametrize("act", ACTS)
def test_an_observer_that_acts_stops_the_run(act):
    with pytest.raises(RuleError, match=r"Meddler.*may only take notes"):
        run(FLAGSHIP, paths=2, years=1, observers=[Meddler(act)])


@pytest.fixture
def listener(monkeypatch):
    """Registers an agent that hears of each market move before it is posted."""
    monkeypatch.setitem(registry._classes, "agent", registry.choices("agent"))

    def register(on_notice):
        @fundsim.register("agent", "listener")
        class Listener:
            action = fundsim.Action("listening", "listener")

            def run(self, fund):
                yield from ()

            @fundsim.receives(messages.MarketMoving)
            def hear(self, fund, notice):
                on_notice(fund, notice)

        return {"agents.listener": {}}

    return register


@pytest.mark.parametrize("act", ACTS)
def test_an_agent_that_acts_on_a_notice_stops_the_run(listener, act):
    keys = listener(lambda fund, notice: ACTS[act](fund))
    with pytest.raises(RuleError, match=r"listener.*may only take notes"):
        run(FLAGSHIP, keys, paths=2, years=1)


def test_a_notice_cannot_be_rewritten(listener):
    def rewrite(fund, notice):
        notice.move.portfolio_return[:] = 1.0

    with pytest.raises(RuleError, match="read-only"):
        run(FLAGSHIP, listener(rewrite), paths=2, years=1)


@pytest.mark.usefixtures("all_key_dates")
def test_an_agent_that_only_takes_notes_changes_nothing(listener):
    heard = []
    keys = listener(lambda fund, notice: heard.append(notice.move.ticks))
    assert same_numbers(run(FLAGSHIP, BUSY | keys, years=1), run(FLAGSHIP, BUSY, years=1))
    assert sum(heard) == 12 * 28


@pytest.mark.parametrize("name", ["guard", "outlook", "reporting", "risk", "switchboard", "trace"])
def test_what_has_left_the_books_is_still_found_there_with_a_warning(name):
    block = open_block(plan(FLAGSHIP), range(2))
    with pytest.warns(DeprecationWarning, match=f"Books.{name} is deprecated"):
        assert getattr(block.books, name) is getattr(block, name)
