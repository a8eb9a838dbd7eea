""" "Why?" gives a true cause for each kind of event, in the words of the fund that has it."""

import functools
import re

import pytest

import fundsim
from fundsim.config import built_in_scenarios
from fundsim.stepper.causes import Inquiry
from fundsim.stepper.page import ensure_fan, opening_data
from tests.helpers import FLAGSHIP

pytestmark = pytest.mark.slow

KEY_OR_FLAG = r"\b[a-z]+(?:_[a-z]+)+\b|\b[a-z]{3,}\.[a-z]{2,}\b|--[a-z]+|\[[a-z]+\]"
REASONS = {
    "allocation": "belongs to the members",
    "change of contract": "solidarity contract begins",
    "sponsor's payment": "after the last funding valuation",
    "pensions": "have retired",
    "tax": "owes tax",
    "expenses": "Running the fund",
    "conversion": "near retirement",
    "loan repaid": "end of its term",
    "top-up due": "Cash was called",
}


@functools.cache
def walk_of(name):
    walk = fundsim.walk(name, years=1 if "gilt" in name else 2)
    ensure_fan(walk, paths=2, workers=1)
    return walk


def answers_by_kind(events):
    """Ask why of the first event with each action and each set of postings."""
    firsts = {}
    for event in events:
        causes = frozenset(posting.cause for posting in event.postings)
        firsts.setdefault((event.action, causes, event.cuts_hedge), event)
    return [(event, Inquiry(events).answer(event.number, 2)) for event in firsts.values()]


def foreign_words(scenario):
    """Give a pattern for the words of the contracts that a fund does not have."""
    words = []
    has_bonus = scenario.board.every != "never" and scenario.board.bonus.words.reward
    if has_bonus != "bonus_median":
        words += ["bonus", r"(?<!no pension is )(?<!no )guarantee", "barrier", "budget"]
    if not scenario.sponsor:
        words.append("sponsor")
    if not scenario.solidarity:
        words += ["solidarity", "allocator"]
    if not scenario.collateral:
        words += ["collateral", "trustees"]
    if scenario.board.every == "never":
        words.append("board")
    return "|".join(words)


def assert_is_in_own_words(prose, scenario):
    for text in prose:
        # A study's description may name the contracts that it compares.
        own = text.replace(scenario.description.rstrip("."), "")
        assert not re.search(KEY_OR_FLAG, own), own
        assert not re.search(foreign_words(scenario), own, re.IGNORECASE), own


@pytest.mark.parametrize("name", built_in_scenarios())
def test_every_kind_of_event_has_a_reason(name):
    for event, answer in answers_by_kind(walk_of(name).replay.whole()):
        assert "gives no reason" not in str(answer), event.action
        assert REASONS.get(event.action, "") in str(answer)


@pytest.mark.parametrize("name", built_in_scenarios())
def test_the_page_has_no_key_flag_or_word_of_another_contract(name):
    walk = walk_of(name)
    data = opening_data(walk)
    (fork,) = data["forks"]
    names = fork["eras"][0]["names"]
    prose = [*data["introduction"], *fork["seats"], *fork["reasons"].values()]
    prose += [stop[part] for stop in data["tour"] for part in ("title", "text")]
    prose += [str(answer) for _, answer in answers_by_kind(walk.replay.whole())]
    prose += [names.get(each["heading"], each["heading"]) for each in fork["accounts"]]
    for event in fork["events"]:
        prose += [event.get(part, "") for part in ("agent", "sight", "text", "formula")]
        stored = [event["action"], *(posting[3] for posting in event.get("postings", ()))]
        prose += [names.get(each, each) for each in stored]
    assert_is_in_own_words(set(prose), walk.replay.scenario)


@pytest.mark.parametrize(
    ("name", "keys", "action", "said"),
    [
        ("sponsored-db", {"fund.funding_ratio": 0.8}, "sponsor's payment", "is lacking for the"),
        (
            "sponsored-db",
            {"fund.funding_ratio": 0.8, "sponsor.lag": "1 month"},
            "sponsor's payment",
            "funding valuation)",
        ),
        ("sponsored-db", {"sponsor.default_chance": 1}, "sponsor's payment", "sponsor has failed"),
        ("solidarity-contract", {}, "allocation", "Investment returns moved it by"),
        (FLAGSHIP, {"members.deaths": "random"}, "deaths", "do not die exactly"),
        (FLAGSHIP, {"lump_sum.share": 0.2}, "lump sums at retirement", "for its price in cash"),
    ],
)
def test_an_event_is_traced_to_its_own_cause(name, keys, action, said):
    path = fundsim.replay(name, years=2, overrides=keys)
    path.next(action)
    assert said in str(path.why())


def test_the_gilt_crisis_names_the_cut_hedge_and_is_history():
    path = walk_of("gilt-crisis-2022").replay.fork()
    assert "no cash had come in time" in str(path.until(lambda e: e.cuts_hedge) and path.why())
    path.next("valuation")
    assert "The hedge had been cut" in str(path.why())
    assert "The hedge was cut" in str(path.run().why("funding_ratio"))
    introduction = " ".join(opening_data(walk_of("gilt-crisis-2022"))["introduction"])
    assert "as they were" in introduction
    assert "possible future" not in introduction


def test_a_users_agent_gives_its_own_reason():
    @fundsim.register("agent", "generous-patron")
    class Patron:
        action = fundsim.Action("gift", "patron")
        words = fundsim.Words(causes={"gift": "The patron has promised it."})

        def run(self, fund):
            for day in fund.meetings(self.action):
                yield day
                fund.post(fundsim.Account.CASH, fundsim.Account.SURPLUS, 1e6, "gift")

    path = fundsim.replay(FLAGSHIP, years=1, overrides={"agents.generous-patron": {}})
    path.next("gift")
    assert "The patron has promised it." in str(path.why())


def test_pensions_are_recorded_after_a_conversion_and_an_allocation():
    path = walk_of("solidarity-contract").replay.fork()
    conversion = path.next("change of contract")
    allocation = path.next("allocation")
    records = dict(path.pensions(1955))
    before = records[max(number for number in records if number < allocation.number)]
    assert conversion.number in records
    assert f"{records[allocation.number] / before - 1:+.2%}" in allocation.explanation


def test_a_variable_annuity_is_recorded_each_year():
    keys = {"product": {"rule": "variable-annuity"}, "market_portfolio.volatility": 0.12}
    path = fundsim.replay(FLAGSHIP, years=5, overrides=keys).run()
    by_year = {path.events[number - 1].date.year: amount for number, amount in path.pensions(1960)}
    assert len({by_year[year] for year in (2027, 2028, 2029)}) == 3
