"""What a fundsim offers to programs, and what it computes on a few small runs.

Each folder beside this file was written by the release that it is named for, with
`python -m tests.release.survey FOLDER`. Run that again only to pin another release.
"""

import importlib
import inspect
import json
import sys
import typing
from collections import Counter
from pathlib import Path

import attrs

import fundsim
from fundsim.agents import AGENDA
from fundsim.cli import commands
from fundsim.config import built_in_scenarios, plain
from fundsim.config.structuring import keys_of
from fundsim.core.registry import KINDS, choices
from fundsim.web.server import listen, make_server
from fundsim.web.walks import Walks
from fundsim.web.workbench import open_workbench
from tests.helpers import BUSY, FLAGSHIP, PAPER, ROOT, THREE_WAY, VARIED

HERE = Path(__file__).parent
PLUGINS = sorted((HERE / "plugins").glob("*.py"))
"""The example plug-ins as they were released. They stand for users' own programs."""

_ENDING = {
    "members.entrants": 0,
    "members.population": {"117": 2000},
    "wind_up.members_below": 100,
}
_RULES = {"market": {"model": "crashes"}, "board.bonus": {"rule": "capped", "cap": 0.04}}
_DELEGATED = {
    "decisions.exposure": {"by": "board", "manager_limit": 0.01, "committee_limit": 0.03},
    "decisions.hedge_ratio.by": "committee",
    "committee": {"every": "quarter", "notice": "1 month", "meeting_cost": 1e5},
    "board": {"notice": "2 months", "lag": "1 month", "answer": {"rule": "defer"}},
}
CASES = {name: (name, {}) for name in built_in_scenarios()} | {
    "busy": (FLAGSHIP, BUSY),
    "longevity": (THREE_WAY, VARIED["longevity"]),
    "reforms": (THREE_WAY, VARIED["reforms"]),
    "closed": (FLAGSHIP, _ENDING),
    "insolvent": (PAPER, {"fund.insolvency": "stop", "fund.funding_ratio": 1.01}),
    "my_rules": (PAPER, _RULES | {"agents.sponsor.every": "quarter", "fund.funding_ratio": 1.0}),
    "inflation_linked": (FLAGSHIP, {"product.rule": "inflation-linked"}),
    "smoothed_bonus": (FLAGSHIP, {"board.bonus.rule": "smoothed"}),
    "lump_sum": (FLAGSHIP, {"product.rule": "lump-sum"}),
    "recovery_supervisor": (
        FLAGSHIP,
        {"agents.recovery-supervisor.years_below": 1, "fund.funding_ratio": 0.9},
    ),
    "delegated": (FLAGSHIP, _DELEGATED),
    "sponsor in deficit": ("sponsored-db", {"fund.funding_ratio": 0.85, "sponsor.lag": "6 months"}),
    "later conversion": ("solidarity-contract", {"solidarity.starts": "2026-07-01"}),
}
WITH_PARTNERS = (
    *("fund-on-pay", "collective-dc", "solidarity-contract", "sponsored-db", "five-contracts"),
    *("valuation-cycle", "sponsor in deficit", "later conversion"),
)
CASES |= {
    f"{case}, without partners": (CASES[case][0], CASES[case][1] | {"members.partner": "none"})
    for case in WITH_PARTNERS
}
MODULES = ("agents", "policies", "scenarios", "messages", "config.governance")
"""Those that the manual names."""


def parameters(function):
    """Those that can be given by position, in order, and then the others."""
    found = [
        each
        for each in inspect.signature(function).parameters.values()
        if each.name != "self" and not each.name.startswith("_")
    ]
    by_position = [each.name for each in found if each.kind is each.POSITIONAL_OR_KEYWORD]
    return {
        "by position": dict(enumerate(by_position)),
        "by name": [each.name for each in found if each.name not in by_position],
    }


def described(thing):
    if inspect.isfunction(thing):
        return parameters(thing)
    if not inspect.isclass(thing):
        return {}
    own = [base for base in thing.__mro__ if base.__module__.startswith("fundsim")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    members = {name: inspect.getattr_static(thing, name, None) for name in sorted(names)}
    return {
        name: parameters(member) if inspect.isfunction(member) else {}
        for name, member in members.items()
        if not name.startswith("_")
    }


def keys(cls):
    """Each key's default, with the keys of the tables inside it."""

    def table_in(hint):
        inner = (table_in(argument) for argument in typing.get_args(hint))
        return hint if attrs.has(hint) else next(filter(None, inner), None)

    hints, found = typing.get_type_hints(cls), {}
    for name, field in keys_of(cls).items():
        if "kind" not in field.metadata and (table := table_in(hints[name])):
            found[name] = keys(table)
        else:
            found[name] = "required" if field.default is attrs.NOTHING else plain(field.default)
    return found


def names_in(module):
    """What a module exports, or else what it defines."""
    found = importlib.import_module(f"fundsim.{module}")
    own = [k for k, v in vars(found).items() if getattr(v, "__module__", "") == found.__name__]
    offered = [*getattr(found, "__all__", own), *getattr(found, "_MOVED", ())]
    return {name: {} for name in offered if not name.startswith("_")}


def routes():
    with open_workbench() as workbench, listen(0) as listener:
        served = make_server(workbench, listener).config.app.routes
        return {
            "paths": {route.path: sorted(route.methods) for route in served},
            "workbench": {verb: {} for verb in workbench.verbs},
            "stepper": {verb: {} for verb in Walks(workbench.opening).verbs},
        }


def interface():
    return {
        "modules": {module: names_in(module) for module in MODULES},
        "routes": routes(),
        "python": {name: described(getattr(fundsim, name)) for name in fundsim.__all__},
        "flags": {
            name: [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
            for name, command in commands.commands.items()
        },
        "keys": keys(fundsim.Scenario),
        "choices": {
            f"{kind} {name}": keys(cls)
            for kind in KINDS
            for name, cls in choices(kind).items()
            if cls.__module__.startswith("fundsim.")
        },
        "scenarios": {name: plain(fundsim.scenario(name)) for name in built_in_scenarios()},
        "actions": {action.name: action.agent for action in AGENDA},
    }


def figures(case, plugins=PLUGINS):
    """Three paths over four years, and the labels and postings of the first."""
    source, overrides = CASES[case]
    result = fundsim.run(source, overrides=overrides, plugins=plugins, paths=3, years=4, workers=1)
    events, postings = Counter(), Counter()
    for event in fundsim.replay(result):
        agent = "cohort" if event.agent.startswith("cohort ") else event.agent
        events[f"{agent}: {event.action}"] += 1
        for posting in event.postings:
            postings[posting.cause] += posting.amount
    cohorts = result.cohorts.group_by("measure").sum().sort("measure")
    return {
        "outcomes": result.outcomes.drop("path").to_dict(as_series=False),
        "metrics": {name: estimate.value for name, estimate in result.metrics.items()},
        "cohorts": dict(cohorts.select("measure", "mean").iter_rows()),
        "events": events,
        "postings": {cause: amount for cause, amount in postings.items() if amount > 1},
    }


def as_json(document):
    """With a line for each entry of its tables."""
    tables = (
        f"{json.dumps(title)}: {{\n"
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v, default=str)}" for k, v in table.items())
        + "\n}"
        for title, table in document.items()
    )
    text = "{\n" + ",\n".join(tables) + "\n}\n"
    return text.replace(f"{ROOT}/", "")  # a built-in scenario names its file in full


if __name__ == "__main__":
    for file, document in (
        ("interface.json", interface()),
        ("figures.json", {case: figures(case) for case in CASES}),
    ):
        Path(sys.argv[1], file).write_text(as_json(document), encoding="utf-8")
