"""How far each class stands from its target, and which events put it there."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fundsim.engine.balance_sheet import HeldClass
from fundsim.engine.trace import Event

ON_TARGET = 1e-9  # a smaller gap is rounding


class Push(NamedTuple):
    """What one event did to a class."""

    source: str
    size: float
    event: Event


def weights_of(holdings: Mapping[str, HeldClass], as_reported: bool = False) -> dict[str, float]:
    """Give each class's weight, in truth or `as_reported`."""
    return {
        name: each.reported_weight
        if as_reported and each.reported_weight is not None
        else each.weight
        for name, each in holdings.items()
    }


def gaps_of(holdings: Mapping[str, HeldClass], weights: Mapping[str, float]) -> dict[str, float]:
    """Give how far each of the `weights` is above what the class should have.

    As at a mix review, the liquid classes aim at their shares of what the others leave.
    """
    stuck = {name for name, each in holdings.items() if not each.is_liquid}
    left = 1 - sum(weights[name] for name in stuck)
    liquid_targets = sum(each.target for name, each in holdings.items() if name not in stuck)
    stretch = left / liquid_targets if liquid_targets else 0.0
    return {
        name: weights[name] - each.target * (1 if name in stuck else stretch)
        for name, each in holdings.items()
    }


def pushes_on_weight(name: str, events: Sequence[Event]) -> Iterator[Push]:
    """Split a class's true gap after the last of the `events` among them, the latest first.

    The parts add up to the gap. They go back to when the class was last on target, and a trade
    that closed some of the gap takes that share off each earlier part.
    """
    surviving = 1.0
    for event in reversed(events):
        old = event.holdings_before
        new = event.holdings
        if old is new or name not in old:
            continue
        before = gaps_of(old, weights_of(old))[name]
        after = gaps_of(new, weights_of(new))[name]
        if abs(after) < ON_TARGET:
            return
        from_targets = gaps_of(new, dict.fromkeys(new, 0.0) | weights_of(old))[name] - before
        from_values = after - before - from_targets
        source = source_of(event, name)
        has_crossed = abs(before) < ON_TARGET or before * after < 0
        if has_crossed:
            is_targets = abs(from_targets) > abs(from_values) or event.action == "new rules"
            yield Push("Changes of target" if is_targets else source, surviving * after, event)
            return
        if source == "Trades" and abs(after) < abs(before):
            surviving *= after / before
            continue
        for each, size in (("Changes of target", from_targets), (source, from_values)):
            if abs(size) > ON_TARGET:
                yield Push(each, surviving * size, event)


def pushes_on_value(name: str, events: Sequence[Event]) -> Iterator[Push]:
    """Yield what each of the `events` added to a class's value."""
    for event in events:
        if name in event.holdings_before:
            change = event.holdings[name].value - event.holdings_before[name].value
            if change:
                yield Push(source_of(event, name), change, event)


def source_of(event: Event, name: str) -> str:
    """Name the kind of thing that moved a class in an event."""
    if event.action == "shock":
        return "Shocks"
    if event.action == "market":
        is_liquid = event.holdings[name].is_liquid
        return "Market moves" if is_liquid else "Market moves, calls and distributions"
    if event.action == "new rules":
        return "Changes of rules"
    return "Trades" if event.trades else "Other postings"
