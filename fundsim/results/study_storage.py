"""A study's files. `docs/results.md` describes the format."""

import json
from pathlib import Path
from typing import Any

import attrs

from fundsim.results.contents import STUDY
from fundsim.results.spreadsheets import write_csv, write_workbook
from fundsim.results.statistics import Estimate
from fundsim.results.storage import FORMAT_VERSION, damage_explained, read_manifest
from fundsim.results.study import Study
from fundsim.results.study_figures import Optimum, Price, Variant

STUDY_MARKER = STUDY


def write_study(study: Study, folder: Path) -> None:
    tables = study.tables
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_workbook(tables, folder / "study.xlsx")
    document = {"format_version": FORMAT_VERSION, **attrs.asdict(study)}
    text = json.dumps(document, indent=1, allow_nan=False, default=str)
    (folder / STUDY_MARKER).write_text(text + "\n")


def read_study(folder: Path) -> Study:
    with damage_explained(folder / STUDY_MARKER):
        document = read_manifest(folder, STUDY_MARKER)
        del document["format_version"]
        document["variants"] = list(map(_variant, document["variants"]))
        document["optimum"] = document["optimum"] and Optimum(**document["optimum"])
        return Study(**document)


def _variant(entry: dict[str, Any]) -> Variant:
    for table in ("metrics", "differences"):
        entry[table] = {name: Estimate(**estimate) for name, estimate in entry[table].items()}
    if price := entry["price"]:
        frontier = price.pop("frontier")
        entry["price"] = Price(
            **{name: Estimate(**e) for name, e in price.items() if e}, frontier=frontier
        )
    return Variant(**entry)
