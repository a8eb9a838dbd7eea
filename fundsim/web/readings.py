"""What was read from an upload, and the changes to a scenario that would use it."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fundsim.config.inspection import inspect_file
from fundsim.config.inspection_query import Inspection, Query
from fundsim.core.formatting import totals_in_words
from fundsim.data.toml import parse_toml
from fundsim.errors import InputError, listed
from fundsim.reports.words import flattened
from fundsim.simulation.loading import table_source
from fundsim.simulation.plan import make_plan
from fundsim.web.drafts import Draft
from fundsim.web.uploads import Uploads

_MOST_VALUES = 12
_MOST_SERIES = 4


def is_scenario(file: Path) -> bool:
    return file.suffix.lower() == ".toml"


def reading_data(file: Path, uploads: Uploads) -> dict[str, Any]:
    """Give what the page shows of an upload.

    A file that cannot be read has a `problem`. A scenario may only lack its data so far.
    """
    data = {"name": file.name, "is_scenario": is_scenario(file)}
    try:
        read = _of_scenario if is_scenario(file) else _of_table
        return data | read(file, uploads)
    except InputError as error:
        return data | {"problem": uploads.without_folder(str(error))}


def _of_scenario(file: Path, uploads: Uploads) -> dict[str, Any]:
    plan = make_plan(Draft.of(file.name, uploads).scenario())
    facts = {"Read as": "a scenario", "Name": plan.scenario.name}
    if plan.scenario.description:
        facts["About"] = plan.scenario.description
    return {"facts": facts, "warnings": [uploads.without_folder(note) for note in plan.notes]}


def _of_table(file: Path, uploads: Uploads) -> dict[str, Any]:
    found = inspect_file(Query(table_source(file), kind=uploads.kind_of(file.name)))
    facts = {
        "Read as": found.kind,
        "Sheet": found.sheet,
        "Columns": listed(found.columns, 6),
        "Covers": found.period,
        "Unit": found.unit,
        "Totals": totals_in_words(found.totals),
        "Left out": " ".join(found.left_out),
        **dict([*_samples(found.values, "Values")][:_MOST_SERIES]),
    }
    changes = dict(flattened(parse_toml(uploads.without_folder(found.toml))))
    return {
        "facts": {name: fact for name, fact in facts.items() if fact},
        "warnings": [uploads.without_folder(warning) for warning in found.warnings],
        "changes": changes,
        "questions": [_question(key, found) for key, value in changes.items() if value == "?"],
    }


def _samples(values: Mapping[str, Any], title: str) -> Iterator[tuple[str, str]]:
    """Yield a few figures from the start to the end of each column."""
    numbers = []
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _samples(value, f"{title}, {name}")
        else:
            numbers.append(f"{name}: {value:.6g}")
    if len(numbers) > _MOST_VALUES:
        last = len(numbers) - 1
        numbers = [numbers[n * last // (_MOST_VALUES - 1)] for n in range(_MOST_VALUES)]
        title += " (a sample)"
    if numbers:
        yield title, "; ".join(numbers)


def _question(key: str, found: Inspection) -> dict[str, Any]:
    """Ask for what the file does not say. The comment on its line names the possible answers."""
    name = key.rpartition(".")[2]
    comment = re.search(rf'^{re.escape(name)} = "\?" *#(.*)$', found.toml, re.MULTILINE)
    hint = comment[1].strip() if comment else ""
    label = name.replace("_", " ").capitalize()
    return {"key": key, "label": label, "hint": hint, "options": re.findall(r'"(.*?)"', hint)}
