"""What the page tells a newcomer: what the fund is, and a tour that follows 100 to a pension."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from fundsim.config import Scenario
from fundsim.core.formatting import counted, in_a_sentence, money
from fundsim.core.hooks import BonusHooks, ProductHooks
from fundsim.engine.trace import Event, class_in_words
from fundsim.reports.words import in_words


class Stop(NamedTuple):
    event: int
    title: str
    text: str


def tour(scenario: Scenario, events: Sequence[Event]) -> tuple[int | None, list[Stop]]:
    """Draw up the tour, and give the year of birth that it follows and its stops.

    It takes the youngest who buy a plain lifelong pension on the first day, and retire in the run.
    """
    products = map(ProductHooks, (scenario.product, *scenario.products_by_group.values()))
    members = scenario.members
    is_plain = all(each.gets_bonus and not (each.index or each.growth) for each in products)
    if not (members and is_plain) or members.retires_early_or_late or scenario.lump_sum:
        return None, []
    retirements = {event.agent: event for event in events if event.action == "retirement"}
    buyers = [
        event
        for event in events
        if event.date == scenario.run.start and event.decision and event.decision.kind == "pension"
        if event.agent in retirements and event.saw.get("contribution")
    ]
    if not buyers:
        return None, []
    paid = buyers[-1]
    stops = _stops(paid, retirements[paid.agent], events, f"{scenario.fund.currency} 100".strip())
    return _birth_year(paid), sorted(stops)


def _birth_year(event: Event) -> int:
    """Read it from a label such as "cohort 1990", or "cohort 1990, low" for one of a group."""
    return int(event.agent.partition(",")[0].split()[-1])


def _stops(paid: Event, retirement: Event, events: Sequence[Event], hundred: str) -> Iterator[Stop]:
    assert paid.decision
    pension = 100 * paid.decision.taken / paid.saw["contribution"]
    kept = 100 * (paid.after.reserve - paid.before.reserve) / (paid.after.cash - paid.before.cash)

    def first(holds: Callable[[Event], object], after: Event = paid) -> Iterator[Event]:
        yield from [event for event in events[after.number :] if holds(event)][:1]

    born = _birth_year(paid)
    yield Stop(
        paid.number,
        "It is paid in",
        f"A member born in {born} pays {hundred}. It buys {pension:.2f} a year for life, "
        f"which adds {kept:.0f} to the reserve. The other {100 - kept:.0f} joins the surplus that "
        "all members share.",
    )
    for event in first(lambda event: event.action == "valuation"):
        yield Stop(
            event.number,
            "The guarantee is hedged",
            "What that promise is worth moves with interest rates. A swap is set against it, so "
            "that the surplus need not bear the move.",
        )
    for event in first(lambda event: event.action == "risk review"):
        how_much = "The risk manager decides how much to hold"
        if event.stays_invested:
            how_much = "The fund keeps all its money invested"
        yield Stop(
            event.number,
            "The surplus takes risk",
            f"Raises must come from investing. {how_much}, and the surplus takes the gains and "
            "the losses.",
        )
    years = events[paid.number : retirement.number]
    for event in first(
        lambda event: event.pension_index > paid.pension_index and event.number < retirement.number
    ):
        yield Stop(
            event.number,
            "The first bonus",
            f"The surplus is large enough to raise every pension. The {pension:.2f} becomes "
            f"{pension * event.pension_index / paid.pension_index:.2f}, which is now "
            "guaranteed too.",
        )
    low = min(years, key=lambda event: event.after.funding_ratio)
    yield Stop(
        low.number,
        "The hardest day",
        f"The funding ratio is down to {low.after.funding_ratio:.1%}. The pension stands at "
        f"{pension * low.pension_index / paid.pension_index:.2f}: losses fall on the surplus.",
    )
    final = pension * retirement.pension_index / paid.pension_index
    yield Stop(
        retirement.number,
        "Retirement",
        f"After {retirement.date.year - paid.date.year} years, bonuses have turned {pension:.2f} a "
        f"year into {final:.2f}.",
    )
    for event in first(lambda event: event.agent == "payroll", retirement):
        yield Stop(
            event.number,
            "It is paid out",
            f"The {hundred} now comes back out of the reserve, at {final:.2f} a year and any later "
            "bonuses, for as long as the member lives.",
        )


def introduction(scenario: Scenario, events: Sequence[Event]) -> list[str]:
    """Describe the fund, its opening books, its governance and the path, a paragraph each."""
    books = events[0].after
    currency = f"{scenario.fund.currency} ".lstrip()
    manager = scenario.risk_manager
    meetings = in_words({"board.every": scenario.board.every})
    reviews = in_words({"risk_manager.every": manager.every, "risk_manager.lag": manager.lag})
    barrier = BonusHooks(scenario.board.bonus).threshold
    paragraphs = [
        scenario.description and f"{scenario.description.rstrip('.')}.",
        f"It opens with a reserve of {currency}{money(books.reserve)}, which is what its promises "
        f"are worth, and a surplus of {currency}{money(books.surplus)} beyond that. Its funding "
        f"ratio, which is its assets over the reserve, is {books.funding_ratio:.1%}.",
        "The board decides on bonuses, which raise pensions"
        + (f" when the funding ratio is above {100 * barrier:.4g}%" if barrier else "")
        + f". {_investing(events)} The fund has {meetings} and {reviews}.",
        _classes(scenario, events[0]),
        f"This path is one possible future of {counted(scenario.run.years, 'year')} from "
        f"{scenario.run.start.year}. You can go through it one event at a time.",
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def _investing(events: Sequence[Event]) -> str:
    reviews = [event for event in events if event.action == "risk review"]
    if reviews and all(event.stays_invested for event in reviews):
        return "The risk manager keeps all the money invested."
    return "The risk manager reviews how much is invested."


def _classes(scenario: Scenario, opening: Event) -> str:
    """Describe the target weights and how they are kept, if the classes are held apart."""
    held = {class_in_words(name): each for name, each in opening.holdings.items() if each.target}
    if not held:
        return ""
    targets = [f"{100 * each.target:.3g}% {name}" for name, each in held.items()]
    sentences = [f"The portfolio's targets are {in_a_sentence(targets)}."]
    if not any(each.is_liquid for each in held.values()):
        return f"{sentences[0]} None of it can be traded, so the weights drift."
    sentences.append(_rebalancing(scenario))
    if stuck := [name for name, each in held.items() if not each.is_liquid]:
        sentences.append(f"The fund cannot trade its {in_a_sentence(stuck)}.")
    return " ".join(sentences)


def _rebalancing(scenario: Scenario) -> str:
    rule = scenario.rebalancing
    if not rule.drifts:
        return "The weights are restored at every step, at no cost."
    if rule.rule == "never":
        return "The weights drift with markets, and are never rebalanced."
    way = "back" if rule.share == 1 else f"{rule.share:.0%} of the way back"
    when = "At each review"
    if rule.band:
        when = f"If a review finds one more than {100 * rule.band:g} points off,"
    return f"The weights drift with markets. {when} they are traded {way} to their targets."
