"""A result's files. `docs/results.md` describes the format."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from fundsim.errors import InputError
from fundsim.readers import read_text
from fundsim.readers.toml import parse_toml
from fundsim.results.contents import RESULT, RESULT_TABLES
from fundsim.results.result import GovernanceEntry, Result
from fundsim.results.spreadsheets import write_csv
from fundsim.results.statistics import Estimate

FORMAT_VERSION = 1
MARKER = RESULT


def write_result(result: Result, folder: Path) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        "fundsim_version": result.version,
        **result.summary(),
        "inputs": dict(result.inputs),
        "governance": [attrs.asdict(task) for task in result.governance],
    }
    (folder / "scenario.toml").write_text(result.scenario_toml, encoding="utf-8")
    for name in RESULT_TABLES:
        with (folder / f"{name}.parquet").open("wb") as file:
            getattr(result, name).write_parquet(file)
        write_csv(getattr(result, name), folder / f"{name}.csv")
    if len(accounts := result.generational_accounts):
        write_csv(accounts, folder / "generational_accounts.csv")
    (folder / MARKER).write_text(json.dumps(manifest, indent=2, allow_nan=False) + "\n")


def read_result(folder: Path) -> Result:
    import polars as pl

    with damage_explained(folder / MARKER):
        manifest = read_manifest(folder, MARKER)
        described = {
            "inputs": dict(manifest["inputs"]),
            "notes": tuple(manifest["notes"]),
            "assumptions": tuple(manifest.get("assumptions", ())),
            "readings": tuple(manifest.get("readings", ())),
            "governance": tuple(GovernanceEntry(**task) for task in manifest["governance"]),
            **{
                table: {key: Estimate(**each) for key, each in manifest[table].items()}
                for table in ("metrics", "surplus_returns")
            },
            "notable_paths": dict(manifest["notable_paths"]),
            "version": manifest["fundsim_version"],
        }
    with damage_explained(folder / "scenario.toml"):
        toml = read_text(folder / "scenario.toml")
        scenario = parse_toml(toml)
        if any(scenario["run"][key] != manifest[key] for key in ("seed", "years")):
            raise ValueError("its seed or years were edited")
    for table in RESULT_TABLES:
        file = folder / f"{table}.parquet"
        with damage_explained(file, pl.exceptions.PolarsError), file.open("rb") as stream:
            described[table] = pl.read_parquet(stream)
    return Result(scenario=scenario, scenario_toml=toml, **described)


def read_manifest(folder: Path, marker: str) -> dict[str, Any]:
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
