"""A newcomer's tour of a path: the way of 100 to a pension, or else the fund's chief events."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from fundsim.config import Scenario
from fundsim.core.hooks import ProductHooks
from fundsim.engine.trace import Event
from fundsim.stepper.causes import changes_pensions, reason_for

_ROUTINE = ("market", "actuary", "treasurer", "dealer", "risk manager")


class Stop(NamedTuple):
    event: int
    title: str
    text: str


def tour(scenario: Scenario, events: Sequence[Event]) -> tuple[int | None, list[Stop]]:
    """Draw up the tour, and give the year of birth that it follows, if any, and its stops."""
    born, stops = _way_of_100(scenario, events)
    return born, stops or sorted(_sights(events))


def _way_of_100(scenario: Scenario, events: Sequence[Event]) -> tuple[int | None, list[Stop]]:
    """Follow a contribution, where it buys a guaranteed pension that only bonuses change.

    It takes the youngest who buy a plain lifelong pension on the first day, and retire in the run.
    """
    if not all(map(_fits_a_guarantee, events)):
        return None, []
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


def _fits_a_guarantee(event: Event) -> bool:
    is_cut = event.decision and event.decision.kind == "bonus" and event.decision.taken < 0
    is_adjusted = any(posting.is_agents_adjustment for posting in event.postings)
    return not (event.words.terms or is_cut or is_adjusted)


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
    for event in first(lambda event: event.action == "valuation" and event.before.fixed_leg):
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
    outcome = f"bonuses have turned {pension:.2f} a year into {final:.2f}"
    if retirement.pension_index == paid.pension_index:
        outcome = f"there has been no bonus, and the pension is still {final:.2f}"
    yield Stop(
        retirement.number,
        "Retirement",
        f"After {retirement.date.year - paid.date.year} years, {outcome}.",
    )
    for event in first(lambda event: event.agent == "payroll", retirement):
        yield Stop(
            event.number,
            "It is paid out",
            f"The {hundred} now comes back out of the reserve, at {final:.2f} a year and any later "
            "bonuses, for as long as the member lives.",
        )


def _sights(events: Sequence[Event]) -> Iterator[Stop]:
    """Stop at the first of each kind of event that sets this fund apart, and at its worst day."""
    firsts: dict[str, Event] = {}
    for event in events:
        if title := _title(event):
            firsts.setdefault(title, event)
    for title, event in firsts.items():
        yield Stop(event.number, title, event.say(reason_for(event)))
    opened = [event for event in events if event.after.reserve]
    low = min(opened, key=lambda event: event.after.funding_ratio)
    # Where returns are allocated, the funding ratio only shows what awaits the next allocation.
    allocates = any(event.action == "allocation" for event in events)
    if low.after.funding_ratio < opened[0].after.funding_ratio - 0.005 and not allocates:
        text = f"The funding ratio is at its lowest on this path, {low.after.funding_ratio:.1%}."
        yield Stop(low.number, "The hardest day", text)


def _title(event: Event) -> str:
    """Give the title under which the tour would stop at an event, if it would."""
    if event.cuts_hedge:
        return "The hedge is cut"
    if event.is_default:
        return "The sponsor fails"
    if event.decision and event.decision.kind == "top-up":
        return "Cash is called" if event.decision.taken else ""
    if event.action in ("bonus", "bonus due"):
        return "The board changes pensions" if changes_pensions(event) else ""
    if event.agent in _ROUTINE or not event.postings:
        return ""
    return event.say(event.action).capitalize()
