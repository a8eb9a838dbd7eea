"""A saved walk-through. `docs/stepper.md` describes the format.

A place is saved as who did what on which day, not as a number, so that it is still found if a
later release has more events.
"""

import contextlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from fundsim.config import Scenario, commented_toml, load_scenario
from fundsim.config.structuring import parts_of
from fundsim.core.registry import is_users
from fundsim.data.toml import parse_toml
from fundsim.engine.trace import Event
from fundsim.errors import InputError, RuleError
from fundsim.results.folders import write_file
from fundsim.results.storage import FORMAT_VERSION, damage_explained, read_manifest
from fundsim.simulation.input_hashes import check_code, check_data, input_hashes
from fundsim.simulation.plan import Plan, make_plan
from fundsim.stepper.endings import check_ending, ending_of
from fundsim.stepper.forks import ORIGINAL, Forks
from fundsim.stepper.interventions import Amendment, Intervention, Ruling, amended
from fundsim.stepper.replay import SEATS, Replay
from fundsim.stepper.shocks import Shock
from fundsim.version import VERSION

KIND = "fundsim walk-through"
# Other shocks are saved only when used, so that earlier releases can open a walk without them.
_ALWAYS_SAVED = ("rates", "portfolio", "market_portfolio", "longevity")
W = TypeVar("W", bound=Forks)


def is_saved_walk(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return file.suffix.lower() == ".json" or KIND.encode() in stream.read(100)


def write_walk(walk: Forks, file: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    write_file(Path(file), saved_text(walk), overwrite=overwrite)
    return Path(file)


def saved_text(walk: Forks) -> str:
    scenario = walk.forks[ORIGINAL].scenario
    document = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "fundsim_version": VERSION,
        "path": walk.replay.path,
        "current": walk.name,
        "seat": walk.replay.seat,
        "forks": {
            name: {
                "interventions": [_described(each, replay) for each in replay.interventions],
                "at": _place(replay, replay.position),
            }
            | _own_scenario(replay)
            | (_ending(replay) if name == ORIGINAL or replay.difference else {})
            for name, replay in walk.forks.items()
        },
        "inputs": {
            file: sha for each in _scenarios(walk) for file, sha in input_hashes(each).items()
        },
        "scenario": commented_toml(scenario),
    }
    return json.dumps(document, indent=1, default=str) + "\n"


def read_walk(file: Path, kind: type[W]) -> W:
    """Reopen a saved walk-through, by making each of its interventions again."""
    with damage_explained(file):
        document = read_manifest(file.parent, file.name)
        plan = _plan(document["scenario"], document["inputs"])
        walk = kind(Replay(plan, document["path"]))
        for name, fork in document["forks"].items():
            own = _plan(fork["scenario"], document["inputs"]) if "scenario" in fork else plan
            replay = Replay(own, document["path"])
            walk.forks[name] = replay
            actions: dict[str, Callable[..., Event]] = {
                "shock": replay.shock,
                "overrule": replay._repeat_ruling,
                "set": replay.set,
            }
            replay.difference = fork.get("difference", "")
            for entry in fork["interventions"]:
                _find(replay, entry.pop("at"), file)
                act = actions[entry.pop("do")]
                act(**entry)
            _find(replay, fork["at"], file)
        check_code(_scenarios(walk), document["inputs"])
        for name, fork in document["forks"].items():
            if "ending" in fork:
                own = make_plan(walk.forks[name].scenario)
                walk.warnings += check_ending(own, document["path"], fork["ending"])
        walk.name = document["current"] if document["current"] in walk.forks else ORIGINAL
        walk.replay.seat = document["seat"] if document["seat"] in SEATS else None
        return walk


def _plan(toml: str, inputs: dict[str, str]) -> Plan:
    scenario = load_scenario(parse_toml(toml))
    check_data(scenario, inputs)
    return make_plan(scenario)


def _own_scenario(replay: Replay) -> dict[str, str]:
    """Give what is saved of a fork's own scenario, if it has one.

    A variant that is walked beside its baseline has a scenario of its own.
    """
    if not replay.difference:
        return {}
    return {"difference": replay.difference, "scenario": commented_toml(replay.scenario)}


def _ending(replay: Replay) -> dict[str, dict[str, float]]:
    """Give how a path with plug-ins ends if left alone, since they may read files of their own."""
    if any(map(is_users, parts_of(replay.scenario))):
        with contextlib.suppress(RuleError):  # a path that fails is worth saving too
            return {"ending": ending_of(make_plan(replay.scenario), replay.path)}
    return {}


def _scenarios(walk: Forks) -> list[Scenario]:
    """List the opening scenario and each amended one, since an amendment can name a plug-in."""
    found = []
    for replay in walk.forks.values():
        amendments = [each for each in replay.interventions if isinstance(each, Amendment)]
        plan = amended(make_plan(replay.scenario), amendments)
        found += [plan.scenario, *(stage.scenario for stage in plan.stages)]
    return found


def _described(intervention: Intervention, replay: Replay) -> dict[str, Any]:
    if isinstance(intervention, Ruling):
        ruling = {"do": "overrule", "decision": intervention.kind, "value": intervention.value}
        return ruling | {"at": _place(replay, intervention.number)}
    after = {"at": _place(replay, intervention.number - 1)}
    if isinstance(intervention, Shock):
        sizes = intervention.sizes | {"classes": intervention.classes}
        used = {name: size for name, size in sizes.items() if size or name in _ALWAYS_SAVED}
        return {"do": "shock", **used} | after
    return {"do": "set", "changes": intervention.changes} | after


def _place(replay: Replay, number: int) -> list[Any] | None:
    """Describe an event by its day, agent and action, and how many such came before it."""
    if not number:
        return None
    twin = replay.fork()
    twin.go_to(number)
    *earlier, own = map(_label, twin.events)
    return [*own, earlier.count(own)]


def _label(event: Event) -> list[str]:
    return [event.date.isoformat(), event.agent, event.action]


def _find(replay: Replay, place: list[Any] | None, file: Path) -> None:
    """Move the cursor to the event that `_place` described."""
    replay.go_to(0)
    if not place:
        return
    for _ in range(place[3] + 1):
        if not replay.until(lambda event: _label(event) == place[:3]):
            raise InputError(f"{file}: its path has no such event as {place}.")
