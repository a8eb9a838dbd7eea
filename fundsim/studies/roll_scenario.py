"""Making the scenario that opens where a roll ends, and writing it."""

import contextlib
import datetime
import os
import tempfile
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from fundsim.config import Scenario, commented_toml, load_scenario
from fundsim.config.changes import dated_changes, stages_of
from fundsim.config.structuring import parts_of
from fundsim.core.settings import spell
from fundsim.core.ticks import month_number, month_text
from fundsim.data.frames import was_frame
from fundsim.errors import InputError
from fundsim.liabilities.annuities import MONTHS_IN
from fundsim.results.folders import write_file
from fundsim.simulation.holding_checks import opening_reserve
from fundsim.simulation.plan import Plan, make_plan
from fundsim.studies.observed_markets import on_its_own_day
from fundsim.studies.roll_handover import Handover

_VALUATIONS_ACCURACY = 5e-4  # on a curve with kinks


def as_it_stands(scenario: Scenario, opens: datetime.date) -> Scenario:
    """Give a scenario with the dated changes before a day made, and the later ones still ahead."""
    made = [change for change in dated_changes(scenario) if change.on < opens]
    last = stages_of(scenario, made)[-1]
    sold = [change.product for change in last.changes_of_product if change.on < opens]
    names = {change.label.removeprefix("changes.") for change in made}
    return attrs.evolve(
        last,
        product=sold[-1] if sold else last.product,
        product_changes={n: each for n, each in last.product_changes.items() if each.on >= opens},
        later_products=(),
        changes={name: table for name, table in scenario.changes.items() if name not in names},
        memory=None,
        fund=attrs.evolve(last.fund, reported=None),
    )


def for_part_of_a_year(scenario: Scenario, months: int) -> tuple[Scenario, list[str]]:
    """Keep a new anniversary from repeating the year's contributions, or moving the board's day."""
    notes = []
    members = scenario.members
    if members and months % MONTHS_IN[members.contribution_every]:
        monthly = attrs.evolve(members, contribution_every="month")
        scenario = attrs.evolve(scenario, members=monthly)
        notes.append(
            "Contributions are taken to be paid monthly, in the new scenario too, since the date "
            f"falls within the {members.contribution_every} that they are paid for."
        )
    if months % 12:
        scenario = attrs.evolve(scenario, board=on_its_own_day(scenario))
    return scenario, notes


def members_file_of(file: Path) -> Path:
    return file.with_name(f"{file.stem}-members.csv")


def check_is_free(file: Path) -> None:
    for each in (file, members_file_of(file)):
        if os.path.lexists(each):
            raise InputError(
                f"{each}: this file exists, and a roll never replaces one. Name another with --as."
            )


@attrs.define
class NewOpening:
    """The scenario that opens on a handover, with given assets and liabilities."""

    model: Scenario
    handover: Handover
    assets: float
    reported: Mapping[str, float]

    def write(self, file: Path) -> list[str]:
        """Write it, with any members beside it, and say what was done to make it fit."""
        with tempfile.TemporaryDirectory() as folder:
            trial = Path(folder) / "members.csv"
            scale, notes = self._scale(trial)
            plan = self._planned(self._scenario(scale, trial, file.stem), notes)
            members = trial.read_text(encoding="utf-8") if self.handover.members else ""
            text = self._as_toml(plan.scenario, {trial: members_file_of(file)}, file, notes)
        check_is_free(file)
        if members:
            write_file(members_file_of(file), members, overwrite=False)
        write_file(file, text, overwrite=False)
        return notes

    def _scale(self, trial: Path) -> tuple[float, list[str]]:
        """Give the factor on all pensions with which the new opening owes what it should."""
        wanted = self.reported.get("liabilities", self.handover.liabilities)
        wanted += self.handover.held_back
        if not (self.handover.has_its_curve or "liabilities" in self.reported):
            return 1.0, []
        rough = self._scenario(1.0, trial, "", {"fund.funding_ratio": 1.0})
        plan = self._planned(rough, [])
        scale = wanted / opening_reserve(plan.scenario, plan.allocation)
        if "liabilities" in self.reported:
            return scale, [
                f"All pensions are scaled by {scale - 1:+.2%}, to the reported liabilities."
            ]
        if abs(scale - 1) < _VALUATIONS_ACCURACY:
            return 1.0, []
        return scale, [
            f"All pensions are scaled by {scale - 1:+.2%}, so that the new scenario opens with the "
            "liabilities that the roll ended on."
        ]

    def _scenario(
        self, scale: float, members: Path, name: str, assets: Mapping[str, float] | None = None
    ) -> Scenario:
        keys: dict[str, Any] = {**self.handover.keys, "name": name}
        keys |= assets or {"fund.assets": self.assets}
        for key in keys.keys() & {"liabilities.reserve", "liabilities.pensions"}:
            keys[key] *= scale
        if "liabilities.amounts" in keys:
            keys["liabilities.amounts"] = [scale * each for each in keys["liabilities.amounts"]]
        if self.handover.members:
            members = members.with_stem(f"{members.stem}-rough") if assets else members
            members.write_text("".join(_csv(self.handover.members, scale)), encoding="utf-8")
            keys |= {"members.file": str(members), "members.decimal": "point"}
        for figure in self.reported.keys() & {"liabilities", "funding_ratio"}:
            keys[f"fund.reported.{figure}"] = self.reported[figure]
        if first := self.model.history.first:
            months = month_number(keys["run.start"]) - month_number(self.model.run.start)
            if self.model.history.sampling == "replay":
                keys["history.first"] = f"{month_text(month_number(first) + months)}-01"
        return load_scenario(self.model, keys, label="the new scenario")

    def _planned(self, scenario: Scenario, notes: list[str]) -> Plan:
        """Plan it for its old length, or else until its old end, as a run-off may need."""
        with contextlib.suppress(InputError):
            return attrs.evolve(make_plan(scenario), scenario=scenario)
        months = month_number(scenario.run.start) - month_number(self.model.run.start)
        years = max(self.model.run.years + -months // 12, 1)
        shorter = attrs.evolve(scenario, run=attrs.evolve(scenario.run, years=years))
        notes.append("The new scenario is shorter, so that it ends no later than the old one.")
        return attrs.evolve(make_plan(shorter), scenario=shorter)

    def _as_toml(
        self, scenario: Scenario, moved: Mapping[Path, Path], file: Path, notes: Sequence[str]
    ) -> str:
        text = commented_toml(scenario)
        for path in {part for part in parts_of(scenario) if isinstance(part, Path)}:
            if was_frame(path):
                raise InputError("A scenario with a data frame cannot be written. Use a file.")
            target = moved.get(path, path).absolute()
            if target.is_relative_to(folder := file.absolute().parent):
                target = target.relative_to(folder)
            text = text.replace(spell(str(path)), spell(target.as_posix()))
        about = f"{self.model.name}, rolled forward from {self.model.run.start}."
        paragraphs = [about, *self.handover.left_behind, *notes]
        heading = "\n#\n".join(
            textwrap.fill(each, 98, initial_indent="# ", subsequent_indent="# ")
            for each in paragraphs
        )
        return f"{heading}\n\n{text}"


def _csv(rows: Sequence[Mapping[str, Any]], scale: float) -> Iterator[str]:
    def cell(name: str, value: Any) -> str:
        if isinstance(value, float):
            return f"{value * (scale if name == 'pension' else 1):.12g}"
        return '"{}"'.format(value.replace('"', '""')) if name == "group" else str(value)

    yield ",".join(rows[0]) + "\n"
    for row in rows:
        yield ",".join(cell(name, value) for name, value in row.items()) + "\n"
