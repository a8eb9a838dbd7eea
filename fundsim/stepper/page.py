"""The page, and the data that it is drawn from."""

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from fundsim.engine.accounts import Account
from fundsim.engine.trace import Event
from fundsim.reports.page import assembled
from fundsim.results import Result
from fundsim.results.folders import write_file
from fundsim.simulation.plan import make_plan
from fundsim.simulation.progress import Progress
from fundsim.simulation.run import execute
from fundsim.stepper.causes import (
    Inquiry,
    changes_pensions,
    reads_budget,
    reason_for,
    split_formula,
)
from fundsim.stepper.forks import ORIGINAL, Forks
from fundsim.stepper.interventions import described
from fundsim.stepper.introduction import introduction
from fundsim.stepper.replay import DECISIONS, Replay
from fundsim.stepper.tour import tour

FAN_PATHS = 2000
_POOL = ("collateral_pool", "call_level", "minimum_level", "cash_on_its_way", "hedged_share")
_ALLOCATION = ("solidarity_reserve", "protection_return", "excess_return")
STATIC = Path(__file__).parent / "static"
_SCRIPTS = [
    STATIC / name
    for name in ("charts.js", "holdings.js", "contracts.js", "panels.js", "stepper.js")
]


def page(data: dict[str, Any] | None = None) -> str:
    """Give the stepper's page. With no data, it asks the server that it came from."""
    return assembled(STATIC / "stepper.html", [STATIC / "stepper.css"], _SCRIPTS, data)


def write_page(walk: Forks, file: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    write_file(Path(file), exported_page(walk), overwrite=overwrite)
    return Path(file)


def exported_page(walk: Forks) -> str:
    """Give the page with all its data, for use without a server.

    It cannot run the engine, so it carries the causes of every decision.
    """
    data = opening_data(walk)
    for fork in data["forks"]:
        events = walk.forks[fork["name"]].whole()
        inquiry = Inquiry(events)
        fork["causes"] = {
            event.number: attrs.asdict(inquiry.answer(event.number, 2))
            for event in events[fork["shared"] :]
            if _is_worth_asking_about(event)
        }
    return page(data)


def _is_worth_asking_about(event: Event) -> bool:
    """Tell whether an exported page carries an event's causes.

    A top-up is decided every day, and is mostly none.
    """
    decision = event.decision
    if event.cuts_hedge or event.is_default or changes_pensions(event):
        return True
    if not decision:
        is_step_of_a_trade = event.trades or event.acts_on or event.action == "trade"
        return event.action == "shock" or bool(event.holdings and is_step_of_a_trade)
    return decision.kind in DECISIONS and (decision.kind != "top-up" or bool(decision.taken))


def ensure_fan(
    walk: Forks,
    paths: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Give the run that the path is drawn against. Without a saved one, a small one is made."""
    if not walk.result:
        scenario = walk.forks[ORIGINAL].scenario
        run = attrs.evolve(
            scenario.run, paths=paths or min(scenario.run.paths, FAN_PATHS), cohort_paths=0
        )
        walk.result = execute(
            make_plan(attrs.evolve(scenario, run=run)), workers=workers, progress=progress
        )
    return walk.result


def opening_data(walk: Forks) -> dict[str, Any]:
    """Give all that a page needs to draw a walk-through for the first time."""
    scenario = walk.forks[ORIGINAL].scenario
    result = ensure_fan(walk)
    fan = result.quantiles.filter(series="funding_ratio")
    events = walk.forks[ORIGINAL].whole()
    nature = walk.forks[ORIGINAL].nature
    born, stops = tour(scenario, events)
    return {
        "name": scenario.name,
        "introduction": introduction(scenario, events, nature),
        "nature": nature,
        "warnings": walk.warnings,
        "charts": events[0].words.charts,
        "path": walk.replay.path,
        "seed": scenario.run.seed,
        "currency": scenario.fund.currency,
        "barrier": events[0].barrier,
        "fan": {
            "paths": len(result.outcomes),
            "dates": [str(date) for date in fan.filter(quantile=0.5)["date"]],
            **{
                f"p{100 * level:02.0f}": fan.filter(quantile=level)["value"].to_list()
                for level in (0.05, 0.25, 0.75, 0.95)
            },
        },
        "daily": walk.replay.is_daily,
        "collateral": any(each.scenario.collateral for each in walk.forks.values()),
        "shocks": walk.replay.shocks if scenario.holds_classes else [],
        "born": born,
        "tour": [stop._asdict() for stop in stops],
        **state_data(walk, {}),
    }


def state_data(walk: Forks, known: dict[str, Replay]) -> dict[str, Any]:
    """Give where the walk stands. Forks that the page already has are only named."""
    forks = [
        {"name": name} if known.get(name) is replay else _fork_data(name, replay)
        for name, replay in walk.forks.items()
    ]
    return {
        "forks": forks,
        "fork": walk.name,
        "position": walk.replay.position,
        "seat": walk.replay.seat,
        "can_undo": walk.can_undo,
    }


def _fork_data(name: str, replay: Replay) -> dict[str, Any]:
    events = replay.whole()
    members = replay.scenario.members
    start = replay.scenario.run.start
    if name == ORIGINAL or replay.difference:
        shared = 0
    else:
        shared = min((each.number - 1 for each in replay.interventions), default=len(events))
    years = range(start.year - members.maximum_age, events[-1].date.year) if members else ()
    pensions: dict[int | str, list[tuple[int, float]]] = {
        born: replay.pensions(born) for born in years
    }
    groups = list(members.groups) if members else []
    pensions |= {
        f"{born}, {group}": replay.pensions(born, group) for born in years for group in groups
    }
    return {
        "name": name,
        "shared": shared,  # its first events are the original's
        "accounts": [
            {name: getattr(account, name) for name in ("title", "heading", "figure", "sign")}
            | {"optional": account is Account.MARKET_PORTFOLIO or not isinstance(account, Account)}
            for account in events[0].after.balances
        ],
        "has_budget": reads_budget(events),
        "eras": list(_eras(events)),
        "seats": replay.seats,
        "reasons": _reasons(events),
        "difference": replay.difference,
        "changes": [
            f"{events[each.number - 1].date}: {described(each, events[each.number - 1].words)}"
            for each in replay.interventions
            if each.number <= len(events)
        ],
        "events": [_event_data(event, event.number == shared + 1) for event in events[shared:]],
        "groups": groups,
        "pensions": {
            born: [(number, _short(pension)) for number, pension in own]
            for born, own in pensions.items()
            if own
        },
    }


def _eras(events: Sequence[Event]) -> Iterator[dict[str, Any]]:
    """Yield each stretch of a path under one set of rules: its barrier, and its names for things.

    The events keep their stored names, and the page shows those that are given here instead.
    """
    names = {"bonus", "bonuses"}
    names |= {name for each in events[0].after.balances for name in (each.title, each.heading)}
    names |= {event.action for event in events}
    names |= {order.action for event in events for order in event.pending}
    names |= {posting.cause for event in events for posting in event.postings}
    for event in events:
        if event.number == 1 or event.action == "new rules":
            own = {name: event.say(name) for name in sorted(names)}
            yield {
                "number": event.number,
                "barrier": event.barrier,
                "names": {name: term for name, term in own.items() if term != name},
            }


def _reasons(events: Sequence[Event]) -> dict[str, str]:
    """Give the reason for each action, which is all that an exported page knows of most events."""
    usual = {each.action: each for each in events if not _alarm(each)}
    return {action: event.say(reason_for(event)) for action, event in usual.items()}


def _alarm(event: Event) -> str:
    """Name what must not be passed over unseen."""
    if event.cuts_hedge:
        return "The hedge was cut"
    return "The sponsor failed" if event.is_default else ""


def _event_data(event: Event, is_first: bool) -> dict[str, Any]:
    """Give what the page shows of an event. After the first, holdings come only if they change."""
    has_new_holdings = is_first or event.holdings is not event.holdings_before
    text, formula = split_formula(event.narrative)
    data = {
        "date": str(event.date),
        "agent": event.agent,
        "action": event.action,
        "sight": event.sight,
        "text": text,
        "formula": formula,
        "decision": event.decision,
        "pool": [_short(event.saw[name]) for name in _POOL if name in event.saw],
        "allocation": [_short(event.saw[name]) for name in _ALLOCATION if name in event.saw],
        "alarm": _alarm(event),
        "rate": round(event.interest_rate, 6) if is_first or event.agent == "market" else None,
        "postings": [
            (debit, credit, _short(amount), cause)
            for debit, credit, amount, cause in event.postings
        ],
        "books": list(map(_short, event.after.balances.values())),
        "holdings": _holdings_data(event) if has_new_holdings else None,
        "rebalances": event.rebalances,
        "gauges": list(
            map(
                _short,
                (event.after.funding_ratio, event.risk, event.risk_budget, event.pension_index),
            )
        ),
        "pending": [
            (agent, action, since, str(due)) for agent, action, since, due in event.pending
        ],
    }
    return {name: value for name, value in data.items() if value or isinstance(value, float)}


def _holdings_data(event: Event) -> dict[str, list[float | None]]:
    return {
        name: [
            _short(held.value),
            round(held.weight, 5),
            round(held.target, 5),
            None if held.reported_weight is None else round(held.reported_weight, 5),
            held.is_liquid,
        ]
        for name, held in event.holdings.items()
    }


def _short(number: float) -> float | None:
    return float(f"{number:.7g}") if math.isfinite(number) else None
