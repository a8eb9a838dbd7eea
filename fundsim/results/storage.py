"""The one store: the files of a result, a study or an analysis. `schemas.py` has their fields."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from fundsim.data.text import read_text
from fundsim.data.toml import parse_toml
from fundsim.errors import InputError
from fundsim.results.analysis import Analysis, frame
from fundsim.results.contents import ANALYSIS, RESULT, STUDY, result_tables
from fundsim.results.result import Result
from fundsim.results.schemas import ANALYSIS_SCHEMA, RESULT_SCHEMA, STUDY_SCHEMA
from fundsim.results.spreadsheets import write_csv, write_workbook
from fundsim.results.study import Study

if TYPE_CHECKING:
    import polars as pl

FORMAT_VERSION = 1
Saved: TypeAlias = Result | Study | Analysis
MARKERS = {Result: RESULT, Study: STUDY, Analysis: ANALYSIS}
"""The file that holds each kind's fields, and marks a folder as one of that kind."""


def write(saved: Saved, folder: Path) -> None:
    """Write a record's files into a folder.

    A full disk raises `OSError`, whichever library meets it.
    """
    import polars as pl
    import xlsxwriter

    try:
        _write(saved, folder)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise OSError(str(error)) from error
    except pl.exceptions.ComputeError as error:
        _, is_of_the_disk, reason = str(error).partition("IO error: ")
        if not is_of_the_disk:
            raise
        raise OSError(reason) from error


def _write(saved: Saved, folder: Path) -> None:
    if isinstance(saved, Result):
        document = (
            {"fundsim_version": saved.version} | saved.summary() | RESULT_SCHEMA.encode(saved)
        )
        if saved.groups is not None:
            document["has_groups"] = True
        _write_result_tables(saved, folder)
    elif isinstance(saved, Study):
        document = STUDY_SCHEMA.encode(saved)
        _write_tables(saved.tables, folder, "study.xlsx")
    else:
        document = ANALYSIS_SCHEMA.encode(saved) | {"tables": saved.summary()["tables"]}
        _write_tables(saved.tables, folder, "analysis.xlsx")
    if not isinstance(saved, Study) and saved.scenario_toml:
        (folder / "scenario.toml").write_text(saved.scenario_toml, encoding="utf-8")
    indent = None if isinstance(saved, Analysis) else 1  # its charts are long lists of numbers
    document = {"format_version": FORMAT_VERSION} | document
    text = json.dumps(document, indent=indent, allow_nan=False, default=str)
    (folder / MARKERS[type(saved)]).write_text(text + "\n", encoding="utf-8")


def _write_tables(tables: Mapping[str, "pl.DataFrame"], folder: Path, workbook: str) -> None:
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_workbook(tables, folder / workbook)


def _write_result_tables(result: Result, folder: Path) -> None:
    for name in result_tables(has_groups=result.groups is not None):
        with (folder / f"{name}.parquet").open("wb") as file:
            getattr(result, name).write_parquet(file)
        write_csv(getattr(result, name), folder / f"{name}.csv")
    if result.opening and result.by_year:
        write_csv(frame(result.opening.rows()), folder / "opening.csv")
        write_csv(frame(result.by_year.rows()), folder / "years.csv")
        write_csv(frame(result.by_year.chance_rows()), folder / "chances_below.csv")
    accounts = result.generational_accounts
    if len(accounts):
        write_csv(accounts, folder / "generational_accounts.csv")


def read_result(folder: Path) -> Result:
    import polars as pl

    with damage_explained(folder / RESULT):
        manifest = read_manifest(folder, RESULT)
        sizes = {key: manifest[key] for key in ("seed", "years")}
    with damage_explained(folder / "scenario.toml"):
        toml = read_text(folder / "scenario.toml")
        scenario = parse_toml(toml)
        if any(scenario["run"][key] != size for key, size in sizes.items()):
            raise ValueError("its seed or years were edited")
    tables = {}
    for table in result_tables(has_groups=bool(manifest.get("has_groups"))):
        file = folder / f"{table}.parquet"
        with damage_explained(file, pl.exceptions.PolarsError), file.open("rb") as stream:
            tables[table] = pl.read_parquet(stream)
    with damage_explained(folder / RESULT):
        version = manifest["fundsim_version"]
        result: Result = RESULT_SCHEMA.decode(
            manifest, scenario=scenario, scenario_toml=toml, version=version, **tables
        )
        return result


def read_study(folder: Path) -> Study:
    with damage_explained(folder / STUDY):
        study: Study = STUDY_SCHEMA.decode(read_manifest(folder, STUDY))
        return study


def read_analysis(folder: Path) -> Analysis:
    with damage_explained(folder / ANALYSIS):
        document = read_manifest(folder, ANALYSIS)
        tables = {name: frame(rows) for name, rows in document["tables"].items()}
        analysis: Analysis = ANALYSIS_SCHEMA.decode(document, tables=tables)
    # Captions that fundsim 0.1 saved describe its ±, and the cells are now shown with margins.
    old = "± is a standard error."
    new = "± is a 95% margin."
    exhibits = [
        attrs.evolve(each, caption=each.caption.replace(old, new)) for each in analysis.exhibits
    ]
    return attrs.evolve(analysis, exhibits=exhibits)


def read_manifest(folder: Path, marker: str) -> dict[str, Any]:
    """Read a marker file, and refuse a format that is newer than this release's."""
    if not (folder / marker).is_file():
        kind = marker.removesuffix(".json")
        raise InputError(f"{folder}: this is not a saved {kind}. Name a folder made with --out.")
    manifest: dict[str, Any] = json.loads(read_text(folder / marker))
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder}: it has format {manifest['format_version']}, and this fundsim reads up to "
            f"format {FORMAT_VERSION}. Upgrade fundsim."
        )
    return manifest


@contextlib.contextmanager
def damage_explained(file: Path, *errors: type[Exception]) -> Iterator[None]:
    """Turn whatever a damaged file raises into an error that names the file."""
    damage: tuple[type[Exception], ...] = (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        *errors,
    )
    try:
        yield
    except InputError:
        raise
    except damage as error:
        raise InputError(f"{file}: it is missing or damaged ({error}).") from error
