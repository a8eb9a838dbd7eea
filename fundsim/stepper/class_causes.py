"""Why? For the weight, the value and the target of an asset class."""

import datetime
import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs

from fundsim.core.words import Words
from fundsim.engine.trace import Event, class_in_words
from fundsim.stepper.cause_tree import Cause
from fundsim.stepper.drift import Push, gaps_of, pushes_on_value, pushes_on_weight, weights_of

_VISIBLE = 0.0005  # a smaller gap shows as 0.0 points
_NOTABLE = 0.002  # the gap from which a class that cannot be traded is named beside a review


@attrs.frozen
class ClassInquiry:
    """Traces a class's figures through a path's recorded events."""

    events: Sequence[Event]
    describe: Callable[[Event], Cause]
    """Tells what happened in the event that a figure is traced to."""
    words: Words

    def of_figure(self, name: str, measure: str, number: int) -> Cause:
        """Explain a class's "weight", "value" or "target" after the event with this number."""
        event = self.events[number - 1]
        if name not in event.holdings:
            return Cause(f"The fund had nothing in {class_in_words(name)}.")
        if measure == "weight":
            return self._of_weight(name, event, as_reported=False)
        return self._of_value(name, event) if measure == "value" else self._of_target(name, event)

    def of_review(self, review: Event) -> Iterator[Cause]:
        """Explain the weight that a mix review found furthest off, and any that it cannot mend."""
        holdings = review.holdings
        gaps = gaps_of(holdings, weights_of(holdings, as_reported=True))
        furthest_first = sorted(gaps, key=lambda name: -abs(gaps[name]))
        liquid = [name for name in furthest_first if holdings[name].is_liquid]
        stuck = [name for name in furthest_first if name not in liquid]
        for name in liquid[:1] + [name for name in stuck if abs(gaps[name]) > _NOTABLE]:
            yield self._of_weight(name, review, as_reported=True)

    def _of_weight(self, name: str, event: Event, *, as_reported: bool) -> Cause:
        holdings = event.holdings
        gap = gaps_of(holdings, weights_of(holdings, as_reported))[name]
        text = _weight_in_words(name, event, gap, as_reported=as_reported)
        if abs(gap) < _VISIBLE:
            return Cause(text, event.number)
        known = self._reported_by(event) if as_reported else self.events[: event.number]
        pushes = list(pushes_on_weight(name, known))
        causes = self._grouped(pushes, gap, "account for {} of that", _points)
        unreported = gap - sum(push.size for push in pushes)
        if abs(unreported) >= _VISIBLE:
            is_chief = unreported / gap > 0.5
            stale = self._of_stale_part(name, event, unreported)
            causes.insert(0 if is_chief else len(causes), stale)
        return Cause(text, event.number, causes)

    def _of_stale_part(self, name: str, review: Event, size: float) -> Cause:
        """Explain the part of a reported gap that is not real. An appraisal has missed a move."""
        if review.holdings[name].is_liquid:
            return Cause(f"Figures that are out of date account for {_points(size)} of that.")
        text = f"Appraisals that lag behind markets account for {_points(size)} of that."
        year_ago = review.date - datetime.timedelta(365)
        recent = [each for each in self.events[: review.number] if each.date > year_ago]
        missed = [
            push
            for push in pushes_on_value(name, recent)
            if push.event.action in ("market", "shock") and push.size * size < 0
        ]
        if not missed:
            return Cause(text)
        largest = max(missed, key=lambda push: abs(push.size)).event
        return Cause(text, largest.number, [self.describe(largest)])

    def _reported_by(self, review: Event) -> Sequence[Event]:
        """List the events before a review, without the market moves that it had yet to hear of."""
        earlier = self.events[: review.number]
        in_the_post = {each.since for each in review.pending}
        reports = (each.number for each in reversed(earlier) if each.action == "investment report")
        known_until = next((each for each in reports if each not in in_the_post), review.number)
        later = (each for each in earlier[known_until:] if each.action not in ("market", "shock"))
        return [*earlier[:known_until], *later]

    def _of_value(self, name: str, event: Event) -> Cause:
        year_ago = event.date - datetime.timedelta(365)
        held = [each for each in self.events[: event.number] if name in each.holdings]
        invested = [each for each in held if each.after.portfolio] or [event]
        start = next((each for each in reversed(held) if each.date <= year_ago), invested[0])
        now = event.holdings[name].value
        then = start.holdings[name].value
        text = f"The value of {class_in_words(name)} was {self.words.money(now)}."
        if start is not event:
            text += f" It was {self.words.money(then)} on {start.date}."
        pushes = pushes_on_value(name, self.events[start.number : event.number])
        show = functools.partial(signed_money, words=self.words)
        return Cause(text, event.number, self._grouped(pushes, now - then, "moved it by {}", show))

    def _of_target(self, name: str, event: Event) -> Cause:
        text = f"The target for {class_in_words(name)} was {event.holdings[name].target:.1%}"
        earlier = self.events[: event.number]
        targets = {each.holdings[name].target for each in earlier if name in each.holdings}
        changes = [each for each in earlier if each.action == "new rules"]
        if len(targets) == 1:
            return Cause(f"{text}, as it had been from the start.", 1)
        if not changes:
            return Cause(f"{text}, as the portfolio's rule had set it.")
        return Cause(f"{text}, after changes of rules.", None, map(self.describe, changes[:-4:-1]))

    def _grouped(
        self, pushes: Iterable[Push], net: float, verb: str, show: Callable[[float], str]
    ) -> list[Cause]:
        """Add up pushes by source, and follow the one that did most towards the `net` change."""
        groups: dict[str, list[Push]] = defaultdict(list)
        for push in pushes:
            groups[push.source].append(push)
        totals = {source: sum(push.size for push in own) for source, own in groups.items()}
        causes: list[Cause] = []
        for source in sorted(groups, key=lambda source: -totals[source] * net):
            total = totals[source]
            is_slight = abs(total) < 0.02 * max(map(abs, totals.values()))
            if is_slight or show(abs(total)) == show(0.0):
                continue
            most = max(groups[source], key=lambda push: push.size * total)
            text = f"{source} {verb.format(show(total))}"
            if len(groups[source]) > 1 and show(abs(most.size)) != show(0.0):
                text += f", most of all {show(most.size)} on {most.event.date}"
            further = [] if causes else [self.describe(most.event)]
            causes.append(Cause(f"{text}.", most.event.number, further))
        return causes


def _weight_in_words(name: str, event: Event, gap: float, *, as_reported: bool) -> str:
    held = event.holdings[name]
    weight = weights_of(event.holdings, as_reported)[name]
    true = f"{held.weight:.1%}"
    reported = f"{weights_of(event.holdings, as_reported=True)[name]:.1%}"
    aim = f"its target of {held.target:.1%}"
    if abs(weight - gap - held.target) >= _VISIBLE:
        aim = f"the {weight - gap:.1%} that it should have beside what cannot be traded"
    side = "above" if gap > 0 else "below"
    place = "at" if abs(gap) < _VISIBLE else f"{100 * abs(gap):.1f} points {side}"
    opening = f"The weight of {class_in_words(name)} was"
    if true == reported:
        return f"{opening} {true}, {place} {aim}."
    if as_reported:
        return f"{opening} reported as {reported}, {place} {aim}. In truth it was {true}."
    return f"{opening} {true}, {place} {aim}. It was reported as {reported}."


def _points(change: float) -> str:
    return f"{100 * change:+.1f} points"


def signed_money(change: float, words: Words) -> str:
    """Write a change in an amount, with its sign and its currency."""
    return f"+{words.money(change)}" if change > 0 else words.money(change)
