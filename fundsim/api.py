"""`run` and `inspect`, which are the first two calls that a user makes."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

from fundsim.config import ScenarioSource
from fundsim.execution import Progress, Workers
from fundsim.inspection import Inspection, Query, inspect_file
from fundsim.jobs.loading import Location, scenario, table_source
from fundsim.jobs.saving import executor_for, save
from fundsim.planning import make_plan
from fundsim.planning.inputs import fingerprint
from fundsim.readers import DateOrder
from fundsim.readers.source import Decimal
from fundsim.results import Result
from fundsim.results.storage import MARKER
from fundsim.runs import execute


def run(
    source: ScenarioSource,
    *,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    plugins: Iterable[Location] = (),
    workers: Workers = None,
    export_paths: int = 0,
    out: Location | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Simulate a scenario, on all cores unless `workers` is a number or a Dask client.

    `export_paths` keeps the yearly series of that many paths in `Result.paths`. `out` saves the
    result as `save` does, and is checked before any work starts. Finished blocks are kept beside it
    meanwhile, and `resume` goes on from those of a run that was cut short.
    """
    chosen = scenario(
        source, paths=paths, years=years, seed=seed, overrides=overrides, plugins=plugins
    )
    plan = make_plan(chosen)
    job = {} if out is None else fingerprint(plan.scenario)
    with executor_for(workers, out, MARKER, job, resume=resume, overwrite=overwrite) as executor:
        result = execute(plan, workers=executor, export_paths=export_paths, progress=progress)
        if out is not None:
            save(result, out, overwrite=overwrite)
    return result


def inspect(
    file: Location | Any,
    *,
    sheet: str | int | None = None,
    column: str | None = None,
    year: int | None = None,
    date: datetime.date | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    **where: Any,
) -> Inspection:
    """What fundsim reads from a data file or a data frame, with any gaps, and the lines to use it.

    `where` takes a scenario's `cells`, `columns`, `rows`, `leave_out` and `insist`.
    """
    source = table_source(file, sheet=sheet, decimal=decimal, **where)
    return inspect_file(Query(source, column, year, date, date_order))
