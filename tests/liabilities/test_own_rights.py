"""Rights of a user's kind: the reserve stays their value, and their faults are named."""

import doctest

import numpy as np
import pytest

import fundsim
from fundsim import Account, InputError, RuleError
from fundsim.core import registry
from fundsim.simulation.run import execute
from tests.helpers import (
    ALL_CASH,
    FLAGSHIP,
    NO_BONUS,
    ROOT,
    VARIED,
    after_every_event,
    events,
    plan,
    run,
    same_numbers,
    within_noise,
)

PLUGIN = [ROOT / "examples/lump_sum.py"]
LUMP_SUM = {"product": {"rule": "lump-sum"}}
BARE = ALL_CASH | NO_BONUS | {"expenses.per_member": 0, "tax.rate": 0, "fund.funding_ratio": 1.0}
FLAT = {"curve": {"model": "flat", "rate": 0.02}}

_example = {"fundsim": fundsim, "np": np}
exec(doctest.DocTestParser().get_examples(fundsim.Right.__doc__)[0].source, _example)
Endowment = _example["Endowment"]


class Annuity(fundsim.Right):
    """Pays 1 a year for two years from the pension age, to those who reach it, with no interest."""

    def __init__(self, product, shape):
        self.left, self.yearly = np.zeros(shape), np.zeros(shape)

    def price(self, holders):
        return 2.0

    def buy(self, holders, amount):
        self.yearly[holders.rows] += amount * holders.heads
        self.left[holders.rows] += 2 * amount * holders.heads

    def values(self, holders):
        return self.left[holders.rows]

    def adjust(self, holders, factor):
        self.yearly[holders.rows] *= factor
        self.left[holders.rows] *= factor

    def payments(self, holders):
        due = self.yearly[holders.rows] * holders.years_between_paydays
        return np.minimum(due, self.left[holders.rows]) * (holders.years_to_pension == 0)

    def on_paid(self, holders):
        self.left[holders.rows] -= self.payments(holders)


@pytest.fixture
def selling(monkeypatch):
    """Registers a product that spends all on one right, and gives the keys that sell it."""
    monkeypatch.setitem(registry._classes, "product", registry.choices("product"))

    def register(base=Endowment, sold="mine", **methods):
        @fundsim.register("product", "own")
        class Own:
            own_rights = {"mine": type("Mine", (base,), methods)}

            def decide(self, offer):
                return fundsim.Purchase(own={sold: offer.contribution / offer.price_of("mine")})

        return {"product": {"rule": "own"}}

    return register


@pytest.mark.parametrize("name", VARIED)
@pytest.mark.slow
def test_the_reserve_is_the_sum_of_everyones_rights_with_a_lump_sum(name):
    keys = {key: value for key, value in VARIED[name].items() if not key.startswith("product.")}
    chosen = plan(fundsim.scenario(FLAGSHIP, plugins=PLUGIN), keys | LUMP_SUM, years=4)
    actions = set()
    for block, action in after_every_event(chosen, paths=3):
        books = block.books
        assert np.abs(books.ledger.imbalance(hedging=True)).max() < 0.05
        if action.name in ("maturity", "bonus", "valuation", "deaths", "new basis"):
            np.testing.assert_allclose(books.members.values().sum(axis=0), books.reserve, rtol=1e-7)
            np.testing.assert_allclose(books[Account.MARKET_PORTFOLIO], books.members.unit_value)
            actions.add(action.name)
    assert {"maturity", "bonus", "valuation"} <= actions


@pytest.mark.slow
def test_paths_with_a_lump_sum_do_not_depend_on_their_block_or_their_worker():
    keys = LUMP_SUM | {"fund.funding_ratio": 1.3, "board.pensioner_bonus": {"rule": "barrier"}}
    chosen = plan(fundsim.scenario(FLAGSHIP, plugins=PLUGIN), keys, paths=4, years=3)
    whole = execute(chosen, workers=1)
    assert same_numbers(whole, execute(chosen, workers=2, block_size=1))
    by_cohorts, by_ledger = whole.generational_accounts[-2:].drop("cohort").rows()
    assert by_cohorts == pytest.approx(by_ledger, rel=1e-9, abs=1)


@pytest.mark.parametrize("excess_return", [-0.3, 0.3])
def test_a_member_is_paid_the_larger_of_the_account_and_the_minimum(excess_return):
    keys = BARE | FLAT | LUMP_SUM | {"mortality": {"a": 0, "b": 0}, "product.volatility": 0}
    keys["market_portfolio"] = {"volatility": 0, "excess_return": excess_return}
    path = fundsim.replay(FLAGSHIP, overrides=keys, plugins=PLUGIN, years=2)
    paid = [event for event in path if event.action == "maturity"][-1]
    each = max(600 * 1.02 * (1 + excess_return), 600)  # a fifth of 3,000, a year earlier
    assert f"Each member is paid {each:.2f}" in paid.explanation
    assert paid.after.surplus == pytest.approx(paid.before.surplus)


def test_a_minimum_that_is_priced_at_the_true_volatility_costs_the_surplus_nothing_on_average():
    keys = BARE | FLAT | {"market_portfolio": {"volatility": 0.1, "excess_return": 0}}
    sizes = {"plugins": PLUGIN, "paths": 4000, "years": 1}
    keys |= {
        "run.cohort_paths": 0,
        "members.population": {60: 1000, 67: 1000},
        "members.entrants": 0,
    }
    fair, without = (
        run(FLAGSHIP, keys | LUMP_SUM | {"product.minimum": level}, **sizes).outcomes["surplus"]
        for level in (1, 0)
    )
    assert without.std() < 1e-3 < fair.std()
    assert within_noise((fair - without).to_numpy(), 0)


def test_a_hedged_right_leaves_the_surplus_untouched_by_rates(selling):
    keys = BARE | selling() | {"actuary.tariff": {"on": "none", "lag": "none"}}
    outcomes = run(FLAGSHIP, keys, paths=5, years=4).outcomes
    assert outcomes["reserve"].std() > 1e10
    assert outcomes["surplus"].abs().max() < 1e-7 * outcomes["reserve"].min()
    unhedged = run(FLAGSHIP, keys | selling(is_hedged=False), paths=5, years=4).outcomes
    assert unhedged["surplus"].std() > 1e8


def test_a_right_can_pay_on_paydays_and_each_cohort_is_credited(selling):
    keys = BARE | {"curve": {"model": "flat", "rate": 0.0}} | selling(Annuity)
    result = run(FLAGSHIP, keys, paths=2, years=5)
    assert result.outcomes["surplus"].abs().max() < 1
    worth = result.cohorts.filter(measure="moneys_worth")["mean"]
    np.testing.assert_allclose(worth, 1, rtol=1e-5)


def test_a_right_can_turn_into_lifelong_pension(selling):
    def on_birthday(self, holders):
        yield fundsim.Exchange(self.amount[holders.rows].copy(), into="lifelong")
        self.amount[holders.rows] = 0

    last = events(FLAGSHIP, FLAT | selling(on_birthday=on_birthday), action="maturity")[-1]
    assert "buys a pension of" in last.explanation
    assert last.after.reserve == last.before.reserve


def keeps_it(self, holders):
    yield fundsim.Exchange(self.amount[holders.rows])


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        (
            {"on_birthday": keeps_it},
            r"gave members .* in Mine\.on_birthday, but the value of their",
        ),
        ({"on_birthday": lambda *_: [1.0]}, "must yield fundsim.Exchange"),
        ({"payments": lambda *_: 5.0}, r"gave members 5\.00 in Mine\.payments"),
        ({"values": lambda *_: np.nan}, r"gave nan in Mine\.values"),
        ({"values": lambda *_: np.ones((3, 7))}, r"gave an array of shape \(3, 7\)"),
        ({"base": Annuity, "price": lambda *_: None}, r"gave NoneType in Mine\.price"),
        ({"buy": lambda *_: 1 / 0}, "raised ZeroDivisionError"),
        ({"sold": "other"}, 'sold "other", which is not in its `own_rights`'),
    ],
)
def test_a_fault_in_a_right_names_the_product(selling, faults, words):
    with pytest.raises(RuleError, match=f'On 202.*"own" {words}'):
        run(FLAGSHIP, selling(**faults), paths=2, years=3)


def test_a_right_that_is_never_paid_is_refused_when_its_holders_die_out(selling):
    keys = selling(is_due=lambda *_: False) | {"members.maximum_age": 70}
    with pytest.raises(RuleError, match="has left Mine rights with members who reach"):
        run(FLAGSHIP, keys, paths=2, years=6)


@pytest.mark.parametrize(
    ("base", "words"),
    [
        (object, "is no subclass of"),
        (fundsim.Right, "lacks the methods adjust, buy, price, values"),
    ],
)
def test_a_class_that_is_no_right_is_refused_before_the_run(selling, base, words):
    with pytest.raises(InputError, match=words):
        plan(FLAGSHIP, selling(base))
