"""A file's card: what was read from it, what it does not say, and the keys that would use it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from fundsim.config.inspection import inspect_file
from fundsim.config.inspection_query import Inspection
from fundsim.core.formatting import totals_in_words
from fundsim.data.toml import parse_toml
from fundsim.errors import InputError, listed
from fundsim.reports.file_charts import chart_of
from fundsim.simulation.plan import make_plan
from fundsim.web import file_questions as asking
from fundsim.web.differences import dotted_keys
from fundsim.web.drafts import Draft
from fundsim.web.fields import Field, is_blank
from fundsim.web.plain_words import keys_named, without_syntax
from fundsim.web.uploads import Uploads, is_scenario

_MOST_VALUES = 12
_MOST_SERIES = 4
_UNSAID = "?"
_UNREAD_PAY = re.compile(r"is not read, since the scenario has no use for pay.*")
_ON_PAY = "is left out here, but a fund reads it if its contributions are a share of pay."
_ROLES = {  # by the words in what `inspect` takes a file for
    "perhaps|or its improvements": "",
    "improvement": "improvements",
    "mortality": "mortality",
    "curve": "curve",
    "population|member": "members",
    "cash flows": "cash-flows",
    "assumptions": "assumptions",
    "history": "history",
    "scenario": "scenario-set",
}
_OF_A_SCALE = (
    "file",
    "sheet",
    "cells",
    "columns",
    "rows",
    "leave_out",
    "decimal",
    "insist",
    "column",
)

Answers = Mapping[str, Any]


def reading_data(file: Path, uploads: Uploads, answers: Answers) -> dict[str, Any]:
    """Give what the page shows of an upload, once the user has given these `answers`.

    A file that cannot be read has a `problem`. A scenario may only lack its data so far.
    """
    data = {"name": file.name, "is_scenario": is_scenario(file)}
    if not is_scenario(file):
        return data | _Card(file, uploads, answers).data()
    try:
        return data | _of_scenario(file, uploads)
    except InputError as error:
        return data | {"problem": uploads.without_folder(str(error))}


def _of_scenario(file: Path, uploads: Uploads) -> dict[str, Any]:
    plan = make_plan(Draft.of(file.name, uploads).scenario())
    facts = {"Read as": "a scenario", "Name": plan.scenario.name}
    if plan.scenario.description:
        facts["About"] = plan.scenario.description
    return {"facts": facts, "warnings": [uploads.without_folder(note) for note in plan.notes]}


class _Card:
    """Reads a table, and gathers the questions that it raises."""

    def __init__(self, file: Path, uploads: Uploads, answers: Answers) -> None:
        self._file = file
        self._uploads = uploads
        self._answers = {name: each for name, each in answers.items() if not is_blank(each)}
        self._role = str(answers.get("kind") or "")
        self._changes: dict[str, Any] = {}
        self._asked: list[tuple[Field, str]] = []
        """Each field, with the key of a scenario that it answers."""

    def data(self) -> dict[str, Any]:
        if self._role == "correlations":  # they are read together with the returns
            shown: dict[str, Any] = {"facts": {"Read as": "correlations"}, "warnings": []}
            self._changes = {"market.correlations_file": self._file.name}
            return shown | self._questions("", is_read=True)
        try:
            query = asking.query_of(self._file, self._answers)
            found = inspect_file(query)
            self._ask_of(found)
            year = self._answers.get("year")
            if _has_years(found) and year and not asking.YEAR.fault(year):
                found = inspect_file(attrs.evolve(query, year=int(year)))
        except InputError as error:
            message = self._uploads.without_folder(str(error))
            self._ask_again(message)
            return {"problem": without_syntax(message)} | self._questions(message, is_read=False)
        warnings = [self._uploads.without_folder(warning) for warning in found.warnings]
        warnings = [_UNREAD_PAY.sub(_ON_PAY, warning) for warning in warnings]
        unit = self._changes.get("curve.opening.unit")
        shown = {
            "facts": _facts(found, self._role),
            "warnings": list(map(without_syntax, warnings)),
            "chart": chart_of(found, self._role, unit),
            "totals": dict(found.totals),
            "classes": list(found.values["return"]) if self._role == "assumptions" else [],
        }
        if self._role == "members" and warnings and not found.totals:
            # Members are drawn as far as they can be, and then the first warning is a refusal.
            refusal, *others = shown["warnings"]
            shown |= {"problem": refusal[:1].upper() + refusal[1:], "warnings": others}
        data = shown | self._questions(" ".join(warnings), is_read=True)
        return data | {"is_ready": data["is_ready"] and "problem" not in data}

    def _ask_of(self, found: Inspection) -> None:
        """Work out the keys that use the file, and ask for those that it leaves open."""
        guesses = (role for words, role in _ROLES.items() if re.search(words, found.kind))
        self._role = self._role or next(guesses, "")
        self._changes = dict(dotted_keys(parse_toml(self._uploads.without_folder(found.toml))))
        if self._role == "improvements":
            self._as_a_scale()
        open_keys = [key for key, value in self._changes.items() if value == _UNSAID]
        columns = [key for key in open_keys if key.endswith(".column")]
        if len(columns) == 1 or "column" in self._answers:
            self._asked.append((_column_field("column", "Column", found.columns), "".join(columns)))
        elif columns:
            for key in columns:
                label = f"Column for {key.split('.')[1]}"
                self._ask(_column_field(key, label, found.columns), [key])
        for name in dict.fromkeys(key.rpartition(".")[2] for key in open_keys):
            if name != "column":
                field = asking.MEANINGS.get(name, Field(name, name.capitalize(), "text"))
                self._ask(field, [key for key in open_keys if key.endswith(f".{name}")])
        self._ask_by_role(found)

    def _ask_by_role(self, found: Inspection) -> None:
        has_years = _has_years(found)
        if "curve.opening.date" in self._changes:
            last = str(self._changes["curve.opening.date"])
            self._asked.append(
                (
                    attrs.evolve(
                        asking.DATE, hint=f"Now {last}. {asking.DATE.hint}", is_optional=True
                    ),
                    "curve.opening.date",
                )
            )
        if self._role == "mortality" and has_years:
            label = "Take only the year"
            hint = "If it is blank, each year's own rates are read."
            self._ask_beside_file(
                attrs.evolve(asking.YEAR, label=label, hint=hint, is_optional=True)
            )
        elif self._role == "mortality":
            hint = "Improvements in mortality are counted from it."
            self._ask_beside_file(attrs.evolve(asking.YEAR, hint=hint))
        if self._role == "members" and has_years:
            self._ask_beside_file(attrs.evolve(asking.YEAR, is_optional=True))
        if self._role == "mortality" and "births" in found.period:
            self._ask_beside_file(attrs.evolve(asking.MEANINGS["years_are"], is_optional=True))
        if self._role == "improvements":
            self._ask_beside_file(asking.MEANINGS["falls_are"])
            units = dict([*asking.MEANINGS["unit"].choices.items()][:2])
            self._ask_beside_file(
                attrs.evolve(asking.MEANINGS["unit"], choices=units, is_optional=True)
            )
        if "sexes" in self._answers or "sexes" in keys_named(" ".join(found.warnings)):
            self._ask_beside_file(asking.SEXES)

    def _as_a_scale(self) -> None:
        """Keep only the keys that find the table, since its figures are no death rates."""
        own = {key.rpartition(".")[2]: value for key, value in self._changes.items()}
        own["file"] = self._file.name
        self._changes = {f"mortality.scale.{key}": own[key] for key in _OF_A_SCALE if key in own}

    def _ask_beside_file(self, field: Field) -> None:
        tables = [key.removesuffix("file") for key in self._changes if key.endswith(".file")]
        self._ask(field, [table + field.name for table in tables])

    def _ask(self, field: Field, keys: Sequence[str]) -> None:
        self._asked.append((field, keys[0] if keys else ""))
        answer = self._answers.get(field.name)
        if answer is None or field.fault(answer):
            return
        if field.kind == "rows":
            answer = asking.pairs_in(answer)
        if field.name == "first_year_starts":
            answer = asking.day_in(str(answer))
        self._changes |= dict.fromkeys(keys, answer)

    def _ask_again(self, message: str) -> None:
        """Keep the fields whose answers may be the cause of a refusal, or may end it."""
        known = {field.name for field, _ in self._asked}
        for field in (asking.DATE, Field("column", "Column", "text", hint="Its title.")):
            if field.name in {*self._answers, *keys_named(message)} - known:
                self._asked.append((attrs.evolve(field, is_optional=True), ""))

    def _questions(self, messages: str, *, is_read: bool) -> dict[str, Any]:
        """Set out the fields: in sight those that are called for or answered, and then the rest."""
        wanted = keys_named(messages) | {name.partition(":")[0] for name in self._answers}
        wanted |= set() if self._role else {"kind"}
        if not self._role and not is_read:
            wanted -= {"cells", "columns", "rows"} - {*self._answers}  # the kind comes first
        finding = asking.finding_fields(self._file, self._role, messages, self._answers)
        called = [field for field in finding if field.name.partition(":")[0] in wanted]
        asked = [*((field, "") for field in called), *self._asked]
        is_open = any(field.fault(self._answers.get(field.name)) for field, _ in asked)
        data = {
            "role": self._role,
            "is_ready": is_read and bool(self._role and self._changes) and not is_open,
            "questions": [self._field_data(field, key) for field, key in asked],
            "more": [self._field_data(field, "") for field in finding if field not in called],
        }
        return data | ({"changes": self._changes} if is_read else {})

    def _field_data(self, field: Field, key: str) -> dict[str, Any]:
        answer = self._answers.get(field.name)
        problem = "" if answer is None else field.fault(answer)
        return field.data(answer) | {"key": key, "options": list(field.choices), "problem": problem}


def _has_years(found: Inspection) -> bool:
    return bool(re.search(r", (years|births) \d{4} to", found.period))


def _column_field(name: str, label: str, titles: Sequence[str]) -> Field:
    return Field(name, label, "choice", choices={title: title for title in titles})


def _facts(found: Inspection, role: str) -> dict[str, str]:
    facts = {
        "Read as": role if role in ("mortality", "improvements") else found.kind,
        "Sheet": found.sheet,
        "Columns": listed(found.columns, 6),
        "Covers": found.period,
        "Unit": "" if found.unit == "unknown" else found.unit,
        "Totals": totals_in_words(found.totals),
        "Left out": " ".join(found.left_out),
        **dict([*_samples(found.values, "Values")][:_MOST_SERIES]),
    }
    return {name: fact for name, fact in facts.items() if fact}


def _samples(values: Mapping[str, Any], title: str) -> Iterator[tuple[str, str]]:
    """Yield a few figures from the start to the end of each column."""
    numbers = []
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _samples(value, f"{title}, {name}")
        elif value is not None:
            numbers.append(f"{name}: {value:.6g}")
    if len(numbers) > _MOST_VALUES:
        last = len(numbers) - 1
        numbers = [numbers[n * last // (_MOST_VALUES - 1)] for n in range(_MOST_VALUES)]
        title += " (a sample)"
    if numbers:
        yield title, "; ".join(numbers)
