"""No user's right or agent can make money without the run and the valuation saying so."""

import numpy as np
import pytest

import fundsim
from fundsim import Account, Action
from tests.helpers import FLAGSHIP, run

CERTAIN = {
    "market": {"model": "constant"},
    "curve": {"model": "flat", "rate": 0.025},
    "inflation": {"model": "constant", "rate": 0.0},
    "tax.rate": 0.0,
    "risk_manager.estimate": {"model": "stated", "volatility": 0.04},
}


class Deposit(fundsim.Right):
    """A hedged lump sum at the pension age, valued at a fixed rate or else on the curve."""

    is_hedged = True

    def __init__(self, product, shape):
        super().__init__(product, shape)
        self.due = np.zeros(shape)

    def price(self, holders):
        years = holders.years_to_pension
        rate = self.product.rate
        discount = (1 + rate) ** -years if rate else holders.discount(years)
        return discount * holders.heads_at_pension_age / holders.heads

    def buy(self, holders, amount):
        self.due[holders.rows] += amount

    def values(self, holders):
        return holders.heads * self.price(holders) * self.due[holders.rows]

    def adjust(self, holders, factor):
        self.due[holders.rows] *= factor

    def on_birthday(self, holders):
        yield fundsim.Exchange(self.due[holders.rows].copy(), into="cash")
        self.due[holders.rows] = 0


@fundsim.register("product", "with-deposit")
class WithDeposit:
    rate: float = 0.08
    own_rights = {"deposit": Deposit}

    def decide(self, offer):
        if not offer.years_to_pension:
            return offer.contribution / offer.price
        return fundsim.Purchase(own={"deposit": offer.contribution / offer.price_of("deposit")})


@fundsim.register("agent", "carry")
class Carry(fundsim.Schedule):
    every: str = "year"
    gain: float = 1e9
    cause: str = "trading costs"
    action = Action("carrying", "carry")
    causes = {"fee": "cost", "levy": "tax", "gift": "sponsor"}

    def run(self, fund):
        for meeting in fund.meetings(self.action):
            yield meeting
            fund.post(Account.CASH, Account.SURPLUS, self.gain, self.cause)


def deposit(rate):
    return {"product": {"rule": "with-deposit", "rate": rate}}


def valued(keys, **sizes):
    return fundsim.value(FLAGSHIP, overrides=keys, **{"years": 3, "workers": 1} | sizes)


@pytest.mark.parametrize("keys", [{}, {"board.lag": "2 months"}, {"run.step": "week"}])
@pytest.mark.slow
def test_a_hedged_right_that_outgrows_the_curve_is_paid_for_by_the_surplus(keys):
    found = valued(CERTAIN | deposit(0.08) | keys)
    assert found.values["leakage"].value == pytest.approx(0, abs=1e3)
    assert "The books add up" in " ".join(found.findings)
    notes = " ".join(run(FLAGSHIP, CERTAIN | deposit(0.08) | keys, years=3).notes)
    assert "grows faster than the curve's return" in notes


@pytest.mark.parametrize("tax_on", ["price", "rate"])
def test_a_hedged_right_that_is_valued_on_the_curve_costs_the_surplus_nothing(tax_on):
    keys = deposit(0.0) | {"actuary.tax_on": tax_on}
    causes = {
        each.cause for e in fundsim.replay(FLAGSHIP, overrides=keys, years=2) for each in e.postings
    }
    assert "revaluation" in causes
    assert "growth beyond the curve" not in causes


@pytest.mark.parametrize("cause", ["tax", "trading costs", "sponsored note", "fee", "levy"])
@pytest.mark.slow
def test_a_riskless_gain_fails_the_check_whatever_it_is_called(cause):
    found = valued(CERTAIN | {"agents.carry.cause": cause})
    assert "do not add up" in " ".join(found.findings)


@pytest.mark.parametrize(
    ("cause", "gain", "line"),
    [("fee", -1e9, "costs"), ("levy", -1e9, "tax"), ("gift", 1e9, "sponsor")],
)
def test_a_declared_cause_has_its_own_line(cause, gain, line):
    keys = CERTAIN | {"expenses": {"per_member": 0, "asset_share": 0}}
    found = valued(keys | {"agents.carry": {"cause": cause, "gain": gain}}, years=1)
    assert found.values[line].value == pytest.approx(1e9 / 1.025)
    assert "The books add up" in " ".join(found.findings)


def test_a_run_says_what_an_agent_brings_in_from_outside():
    notes = run(FLAGSHIP, CERTAIN | {"agents.carry.cause": "tax"}, years=3).notes
    assert any(
        '"carry" brings money into the fund from outside, as "tax": 3.00bn' in n for n in notes
    )
    spending = run(FLAGSHIP, CERTAIN | {"agents.carry.gain": -1e9}, years=3).notes
    assert not any("from outside" in note for note in spending)


def test_a_valuation_on_few_paths_says_what_it_cannot_show():
    found = valued({}, paths=20)
    assert "too few to show whether" in " ".join(found.findings)
    assert "The books add up" not in " ".join(found.findings)
    assert "control variates" in " ".join(found.notes)
