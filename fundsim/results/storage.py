"""A result's files. `docs/results.md` describes the format."""

import json
import tomllib
from pathlib import Path

import attrs

from fundsim.errors import InputError
from fundsim.readers import read_text
from fundsim.results.result import Result, Task
from fundsim.results.statistics import Estimate

FORMAT_VERSION = 1
MARKER = "result.json"

_TABLES = ("outcomes", "quantiles", "bad_states", "paths")


def write_result(result: Result, folder: Path) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        "fundsim_version": result.version,
        **result.summary(),
        "inputs": dict(result.inputs),
        "governance": [attrs.asdict(task) for task in result.governance],
    }
    (folder / "scenario.toml").write_text(result.scenario_toml, encoding="utf-8")
    for name in _TABLES:
        with (folder / f"{name}.parquet").open("wb") as file:
            getattr(result, name).write_parquet(file)
        with (folder / f"{name}.csv").open("wb") as file:
            getattr(result, name).write_csv(file)
    (folder / MARKER).write_text(json.dumps(manifest, indent=2, allow_nan=False) + "\n")


def read_result(folder: Path) -> Result:
    import polars as pl

    if folder.name == MARKER:
        folder = folder.parent
    if not (folder / MARKER).is_file():
        raise InputError(
            f"{folder}: this is not a saved result. Name a folder made by `fundsim run --out`."
        )
    name = MARKER
    try:
        manifest = json.loads(read_text(folder / MARKER))
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder}: it has format {manifest['format_version']}, and this fundsim reads up "
                f"to format {FORMAT_VERSION}. Upgrade fundsim."
            )
        described = {
            "inputs": dict(manifest["inputs"]),
            "notes": tuple(manifest["notes"]),
            "governance": tuple(Task(**task) for task in manifest["governance"]),
            "metrics": {key: Estimate(**metric) for key, metric in manifest["metrics"].items()},
            "notable_paths": dict(manifest["notable_paths"]),
            "version": manifest["fundsim_version"],
        }
        name = "scenario.toml"
        toml = read_text(folder / name)
        scenario = tomllib.loads(toml)
        if (scenario["run"]["seed"], scenario["run"]["years"]) != (
            manifest["seed"],
            manifest["years"],
        ):
            raise ValueError("its seed or years were edited")
        for table in _TABLES:
            name = f"{table}.parquet"
            with (folder / name).open("rb") as file:
                described[table] = pl.read_parquet(file)
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        pl.exceptions.PolarsError,
    ) as error:
        raise InputError(f"{folder / name}: it is missing or damaged ({error}).") from error
    return Result(scenario=scenario, scenario_toml=toml, **described)
