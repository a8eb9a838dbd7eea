"""Why? From a figure or a decision back to the events that made it what it is.

A decision is caused by what was seen. A figure is caused by the events that moved it, and a market
result by the exposure that an earlier decision had set. The largest cause is followed furthest.
A trade between classes is caused by its order, and that by the mix review which proposed it.
"""

import datetime
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import attrs

from fundsim.core.formatting import counted
from fundsim.core.words import Words
from fundsim.engine.accounts import Account
from fundsim.engine.causes import story_of
from fundsim.engine.trace import Event, show_figure
from fundsim.stepper.cause_tree import Cause
from fundsim.stepper.class_causes import ClassInquiry, signed_money
from fundsim.stepper.figures import FIGURES, accounts_in, class_and_measure, figure

_MOST_GROUPS = 3
_ORDERS = ("risk review", "extra risk review", "trade")
_DRAWS_ON = {
    "allocation": "surplus",
    "change of contract": "surplus",
    "final bonus": "surplus",
    "wind-up": "surplus",
    "tax payment": "tax_payable",
    "cash check": "cash",
}
"""By action: the figure that it hands out or settles."""
_FORMULA = re.compile(r" ?In figures: .*?\.(?= |$)")


@attrs.frozen
class Inquiry:
    """Traces causes through a path's recorded events."""

    events: Sequence[Event]

    def answer(self, number: int, depth: int, name: str | None = None) -> Cause:
        """Answer "why?" in the fund's own terms, for an event or for the figure of this `name`.

        An event's last cause is the reason that its agent gives for doing such things at all.
        """
        event = self.events[number - 1]
        if name:
            return self.of_figure(name, number, depth).reworded(event.say)
        cause = self.of_event(event, depth)
        if depth and (event.explanation or not cause.causes):
            cause = attrs.evolve(cause, causes=(*cause.causes, Cause(reason_for(event))))
        return cause.reworded(event.say)

    def of_event(self, event: Event, depth: int) -> Cause:
        """Explain an event by what led to it.

        `depth` is how many decisions back to go.
        """
        who = event.agent if event.action == event.agent else f"{event.agent}, {event.action}"
        text = f"On {event.date} ({who}): {split_formula(event.narrative)[0] or reason_for(event)}"
        return Cause(text, event.number, self._reasons(event, depth) if depth else ())

    def of_figure(self, name: str, number: int, depth: int, seen: str = "") -> Cause:
        """Explain a figure as it stood after the event with this number."""
        event = self.events[number - 1]
        if parts := class_and_measure(event, name):
            return self._classes.of_figure(*parts, number)
        shown = seen or self._show(name, figure(event, name))
        words = f"The {name.replace('_', ' ')} was {shown}"
        if name == "bonus":
            meeting = self._last(number, lambda e: bool(e.decision and e.decision.kind == name))
            latest = meeting or self._last(number, changes_pensions)
            return self.of_event(latest, depth) if latest else Cause("No pension has changed yet.")
        if name == "exposure":
            return self._of_exposure(number, depth, words)
        if name == "risk":
            return Cause(f"{words}.", None, [self.of_figure("exposure", number, depth)])
        if name == "risk_budget":
            is_idle = not reads_budget(self.events[:number])
            remark = " No decision so far has gone by it." if is_idle else ""
            return Cause(
                f"{words}, which rests on the surplus.{remark}",
                None,
                [self.of_figure("surplus", number, depth)],
            )
        if name == "pension_index":
            rises = [e for e in self.events[:number] if changes_pensions(e)]
            last_three = (self.of_event(rise, 0) for rise in rises[:-4:-1])
            days = counted(len(rises), "day")
            return Cause(f"{words}, after bonuses or cuts on {days}.", None, last_three)
        cause = self._of_balance(name, number, depth, words)
        if name in ("funding_ratio", "surplus", "hedge"):
            since = self._start(name, number)[0].number
            cuts = [each for each in self.events[since:number] if each.cuts_hedge]
            if cuts:
                cause = attrs.evolve(cause, causes=(*cause.causes, self._of_cuts(cuts)))
        return cause

    @property
    def _words(self) -> Words:
        return self.events[0].words

    def _show(self, name: str, value: float) -> str:
        return show_figure(name, value, self._words)

    def _of_cuts(self, cuts: Sequence[Event]) -> Cause:
        deepest = min(cuts, key=lambda each: each.saw["bearable_share"])
        text = f"The hedge was cut on {counted(len(cuts), 'day')}, for want of collateral."
        return Cause(text, deepest.number, [self.of_event(deepest, 0)])

    def _of_missing_hedge(self, valuation: Event, depth: int) -> Iterator[Cause]:
        """Name the cut that has left the fund with less than its whole hedge, if one has."""
        if "collateral pool" not in (each.title for each in valuation.after.balances):
            return
        check = self._last(valuation.number, lambda each: "hedged_share" in each.saw)
        if not check or not (check.cuts_hedge or _stays_short(check)):
            return
        if cut := self._last(valuation.number, lambda each: each.cuts_hedge):
            text = "The hedge had been cut, so it did not offset all of this change."
            yield Cause(text, cut.number, [self.of_event(cut, depth - 1)])

    def _of_sponsors_payment(self, payment: Event, depth: int) -> Iterator[Cause]:
        if payment.is_default:
            yield self.of_figure("funding_ratio", payment.number - 1, depth - 1)
        elif failure := self._last(payment.number, lambda each: each.is_default):
            yield self.of_event(failure, depth - 1)
        elif plan := self._last_in_effect(payment.number, ("funding valuation", "recovery plan")):
            yield self.of_event(plan, depth)

    @property
    def _classes(self) -> ClassInquiry:
        return ClassInquiry(self.events, lambda event: self.of_event(event, 0), self._words)

    def _reasons(self, event: Event, depth: int) -> Iterator[Cause]:
        if event.decision and event.decision.kind == "rebalancing":
            yield from self._classes.of_review(event)
            if event.caused_by:
                yield self.of_event(self.events[event.caused_by - 1], depth - 1)
        elif event.acts_on:
            yield from self._orders_behind(event, depth)
        elif event.holdings and event.action == "dealing":
            if event.trades:
                yield self._of_cash_dealt(event)
        elif event.action == "dealing":
            order = self._last_in_effect(event.number, _ORDERS)
            if order and event.trades:
                yield self.of_event(order, depth - 1)
        elif event.action == "trading costs":
            trade = self._last(event.number, lambda each: each.trades)
            if trade and event.postings:
                yield self.of_event(trade, depth - 1)
        elif event.caused_by:
            yield self.of_event(self.events[event.caused_by - 1], depth)
        elif event.action in ("market", "shock") and event.before.portfolio:
            yield self.of_figure("exposure", event.number - 1, depth)
        elif event.action == "contribution":
            yield from self._of_price(event)
        elif event.action in ("valuation", "tax"):
            if move := self._last(event.number, lambda e: e.action == "market"):
                yield self.of_event(move, depth)
            if event.action == "valuation":
                yield from self._of_missing_hedge(event, depth)
        elif event.action == "sponsor's payment":
            yield from self._of_sponsors_payment(event, depth)
        elif event.action in ("pensions", "pensions in arrears", "retirement"):
            if change := self._last(event.number, changes_pensions):
                text = f"Pensions were last changed on {change.date}."
                yield Cause(text, change.number, [self.of_event(change, 0)])
        elif event.action in _DRAWS_ON and event.postings:
            yield self.of_figure(_DRAWS_ON[event.action], event.number - 1, depth - 1)
        elif event.number > 1:
            yield from self._of_what_was_seen(event, depth)

    def _of_price(self, purchase: Event) -> Iterator[Cause]:
        """Name the tariff at which a contribution bought pension, if it went by one."""
        if any(name.endswith("price") for name in purchase.saw):
            new = self._last_in_effect(purchase.number, ("tariff", "new tariff"))
            yield self.of_event(new, 1) if new else Cause("The tariff is that of the opening.", 1)

    def _orders_behind(self, event: Event, depth: int) -> Iterator[Cause]:
        """Follow the chief thing that an event acted on, and name the others."""
        chief, *others = dict.fromkeys(filter(None, (*event.acts_on, event.caused_by)))
        yield self.of_event(self.events[chief - 1], depth)
        for number in others:
            yield self.of_event(self.events[number - 1], 0)
        # No figure bears on the exposure of a fund that invests all its money.
        if event.decision and not (event.decision.kind == "exposure" and event.stays_invested):
            yield from self._of_what_was_seen(event, depth)

    def _of_what_was_seen(self, event: Event, depth: int) -> Iterator[Cause]:
        known = "funding_ratio", "surplus", *FIGURES, *(a.figure for a in event.after.balances)
        leading = next((name for name in known if name in event.saw), None)
        if leading:
            seen = self._show(leading, event.saw[leading])
            if leading in event.truth:
                truth = self._show(leading, event.truth[leading])
                seen = f"reported as {seen}, and was in truth {truth}"
            yield self.of_figure(leading, event.number - 1, depth - 1, seen)

    def _of_cash_dealt(self, dealing: Event) -> Cause:
        """Explain the cash that a dealing invests or raises by the flows since the last trades."""
        number = dealing.number - 1
        earlier = self._last(number, lambda each: each.trades) or self.events[0]
        words = f"The cash was {self._words.money(dealing.before.cash)}"
        since = earlier, f"after the trades of {earlier.date}"
        return self._of_balance("cash", number, 0, words, since)

    def _of_full_investment(self, number: int, words: str) -> Cause:
        """Explain an exposure that no decision sets, since it is all the money that there is."""
        start = self._start("exposure", number)
        if not start[0].after.portfolio:
            opening = next((each for each in self.events[:number] if each.trades), start[0])
            start = opening, "when it was first invested"
        words += ". The fund is fully invested, so that follows markets and cash flows"
        return self._of_balance("exposure", number, 0, words, start)

    def _of_exposure(self, number: int, depth: int, words: str) -> Cause:
        if self.events[number - 1].stays_invested:
            return self._of_full_investment(number, words)
        trade = self._last(number, _sets_exposure)
        if not trade:
            return Cause(f"{words}.")
        decision = trade
        if trade.action == "dealing" and trade.acts_on:
            decision = self.events[trade.acts_on[-1] - 1]
        elif trade.action == "dealing":  # it works the last order that it was given
            decision = self._last_in_effect(trade.number, _ORDERS) or trade
        if decision.caused_by and decision.action == "trade":
            decision = self.events[decision.caused_by - 1]
        return Cause(
            f"{words}, last set on {trade.date}.",
            trade.number,
            [self.of_event(decision, depth - 1 if depth else 0)],
        )

    def _of_balance(
        self,
        name: str,
        number: int,
        depth: int,
        words: str,
        since: tuple[Event, str] | None = None,
    ) -> Cause:
        start, when = since or self._start(name, number)
        moves: dict[str, list[tuple[float, Event]]] = defaultdict(list)
        for event in self.events[start.number : number]:
            for group, change in _effects(name, event).items():
                moves[group].append((change, event))
        totals = {group: sum(change for change, _ in own) for group, own in moves.items()}
        net = sum(totals.values())
        largest = sorted(totals, key=lambda group: -abs(totals[group]))[:_MOST_GROUPS]
        leader = max(largest, key=lambda group: totals[group] * net, default=None)
        causes = []
        for group in sorted(largest, key=lambda group: group != leader):
            if abs(totals[group]) > 0.01 * abs(totals[largest[0]]):
                change, event = max(moves[group], key=lambda move: move[0] * totals[group])
                most = ""
                if len(moves[group]) > 1:
                    most = f", most of all by {self._change(name, change)} on {event.date}"
                further = [self.of_event(event, depth)] if group == leader and depth else []
                causes.append(
                    Cause(
                        f"{group} moved it by {self._change(name, totals[group])}{most}.",
                        event.number,
                        further,
                    )
                )
        return Cause(
            f"{words}. It was {self._show(name, figure(start, name))} {when}.", number, causes
        )

    def _change(self, name: str, change: float) -> str:
        if name == "funding_ratio":
            return f"{100 * change:+.1f} points"
        return signed_money(change, self._words)

    def _start(self, name: str, number: int) -> tuple[Event, str]:
        """Find where a figure's story begins. For the surplus that is the last bonus."""
        if name in ("funding_ratio", "surplus"):
            if bonus := self._last(number - 1, changes_pensions):
                is_bonus = any(posting.cause == "bonus" for posting in bonus.postings)
                what = "the bonus" if is_bonus else "the change in pensions"
                return bonus, f"after {what} of {bonus.date}"
        else:
            year_ago = self.events[number - 1].date - datetime.timedelta(365)
            if earlier := self._last(number, lambda event: event.date <= year_ago):
                return earlier, f"on {earlier.date}"
        return self.events[0], "at the opening"

    def _last_in_effect(self, number: int, actions: Sequence[str]) -> Event | None:
        """Find the latest of these actions that left nothing of its own pending."""

        def took_effect(event: Event) -> bool:
            if event.action not in actions:
                return False
            return not any(each.since == event.number for each in event.pending)

        return self._last(number, took_effect)

    def _last(self, number: int, holds: Callable[[Event], bool]) -> Event | None:
        return next(
            (self.events[n] for n in range(number - 1, -1, -1) if holds(self.events[n])), None
        )


def _effects(name: str, event: Event) -> dict[str, float]:
    """Give what an event's postings did to a figure, by group. They add up to its change."""
    effects: dict[str, float] = defaultdict(float)
    surplus = event.before.surplus
    reserve = event.before.reserve
    made_of = accounts_in(name, event.after) if event.postings else []
    for debit, credit, amount, cause in event.postings:
        rises = {debit: amount, credit: -amount}
        if name == "funding_ratio":
            before = surplus / reserve
            surplus -= rises.get(Account.SURPLUS.title, 0.0)
            reserve -= rises.get(Account.RESERVE.title, 0.0)
            if not reserve:  # the fund has been wound up
                break
            change = surplus / reserve - before
        else:
            change = sum(account.sign * rises.get(account.title, 0.0) for account in made_of)
        if change:
            effects[story_of(cause)] += change
    return effects


def _sets_exposure(event: Event) -> bool:
    """Tell whether an event set the exposure.

    A review that leaves it as it is has still set it, unless its order has yet to be filled.
    """
    if event.trades:
        is_switch = math.isclose(event.before.portfolio, event.after.portfolio)
        return not (event.holdings and is_switch)
    decision = event.decision
    return bool(
        decision and decision.kind == "exposure" and decision.taken == event.after.portfolio
    )


def reads_budget(events: Sequence[Event]) -> bool:
    """Tell whether anybody has looked at the risk budget in these events."""
    return any("risk_budget" in event.saw for event in events)


def changes_pensions(event: Event) -> bool:
    """Tell whether an event raised or cut pensions that had been earned."""
    return any(each.cause == "bonus" or each.is_agents_adjustment for each in event.postings)


def _stays_short(check: Event) -> bool:
    """Tell whether a margin check found a part of the hedge missing, and left it so."""
    return check.saw["hedged_share"] < 0.995 and check.after.fixed_leg == check.before.fixed_leg


def reason_for(event: Event) -> str:
    """Give the reason that an event's agent has for such events, in the fund's words."""
    occasion = event.action
    if event.cuts_hedge:
        occasion = "hedge cut"
    elif event.is_default:
        occasion = "default"
    unknown = f'The agent "{event.agent}" does this by a rule of its own, and gives no reason.'
    return event.words.causes.get(occasion, unknown)


def split_formula(explanation: str) -> tuple[str, str]:
    """Part an explanation's plain sentences from those that begin with "In figures:"."""
    formulas = " ".join(each.strip() for each in _FORMULA.findall(explanation))
    return _FORMULA.sub("", explanation).strip(), formulas
