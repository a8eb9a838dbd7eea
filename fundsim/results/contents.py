"""Which files in a saved folder fundsim wrote, going by the file that marks the folder's kind."""

import contextlib
import json
from pathlib import Path
from typing import Any

RESULT = "result.json"
STUDY = "study.json"
ANALYSIS = "analysis.json"
FIGURES = "figures.csv"
RESULT_TABLES = ("outcomes", "quantiles", "bad_states", "paths", "cohorts")


def result_tables(*, has_groups: bool) -> tuple[str, ...]:
    return (*RESULT_TABLES, "groups") if has_groups else RESULT_TABLES


def own_files(folder: Path, marker: str) -> set[str]:
    """Name the files that fundsim wrote in a folder.

    There are none if the marker is damaged, or is some other program's.
    """
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        text = (folder / marker).read_text(encoding="utf-8-sig")
        if marker == FIGURES:
            is_own = text.startswith("paper,id,description,unit,kind,published,")
            return {marker, "report.html"} if is_own else set()
        document = json.loads(text)
        if isinstance(document["format_version"], int):
            return {marker, "report.html", *_listed_by(document, marker)}
    return set()


def _listed_by(document: dict[str, Any], marker: str) -> list[str]:
    """Name the files that go with a marker's document.

    Raises `KeyError` if the document lacks what fundsim's own always has.
    """
    if marker == RESULT:
        has_cohorts = document["fundsim_version"] and "first_pension_median" in document["metrics"]
        names = result_tables(has_groups=bool(document.get("has_groups")))
        tables = (f"{name}.{kind}" for name in names for kind in ("csv", "parquet"))
        by_year = (
            ("opening.csv", "years.csv", "chances_below.csv") if document.get("by_year") else ()
        )
        return [
            "scenario.toml",
            *tables,
            *by_year,
            *(["generational_accounts.csv"] if has_cohorts else []),
        ]
    if marker == STUDY:
        optional = {
            "cohorts.csv": any(variant["cohorts"] for variant in document["variants"]),
            "groups.csv": any(variant.get("groups") for variant in document["variants"]),
            "limits.csv": document.get("limits"),
            "opening.csv": document["variants"][0].get("opening"),
            "years.csv": document["variants"][0].get("by_year"),
            "chances_below.csv": document["variants"][0].get("by_year"),
            "alike.csv": document.get("alike"),
            "market_values.csv": document["variants"][0].get("values"),
            "price_of_delay.csv": document["pricing"],
            "trials.csv": document["optimum"],
        }
        return ["study.xlsx", "metrics.csv", *(name for name in optional if optional[name])]
    scenario = ["scenario.toml"] if document["scenario_toml"] else []
    return ["analysis.xlsx", *scenario, *(f"{name}.csv" for name in document["tables"])]
