"""`run` and `inspect`, which are the first two calls that a user makes."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import attrs

from fundsim.config import ScenarioSource
from fundsim.config.inspection import inspect_file
from fundsim.config.inspection_query import Inspection, Kind, Query, stated_maturities
from fundsim.data.dates import DateOrder
from fundsim.data.source import Decimal
from fundsim.engine.observer import Observer
from fundsim.results import Result
from fundsim.results.contents import RESULT
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.job import Job, Options, takes_options
from fundsim.simulation.loading import Location, table_source
from fundsim.simulation.observer_digest import digest_of
from fundsim.simulation.own_observers import check_sendable, checked_observers
from fundsim.simulation.plan import make_plan
from fundsim.simulation.run import execute
from fundsim.simulation.sharpe_ratios import (
    at_other_sharpe_ratios,
    other_sharpe_ratios,
    sharpe_ratio_runs,
)


@takes_options(resumable=True)
def run(
    source: ScenarioSource,
    *,
    export_paths: int = 0,
    observers: Iterable[Observer[Any]] = (),
    **options: Unpack[Options],
) -> Result:
    """Simulate a scenario.

    With `out`, it also makes the small runs at the scenario's `report.sharpe_ratios`, for the
    report to show.

    Parameters
    ----------
    source : str, path, dict or Scenario
        A built-in scenario's name, a TOML file, the same tables as a dict, or a `Scenario`.
    export_paths : int, optional
        The number of paths whose yearly series are kept in `Result.paths`.
    observers : list of Observer, optional
        Your own observers, as instances. Each block of paths is watched by a fresh copy of each, so
        those that you pass stay as they were. Every name in a copy's `result()` becomes a column of
        `Result.outcomes`, and must be new there. It is NaN on the paths of a block that does not
        give it. With binned quantiles, only the first paths are watched.
    **options

    Returns
    -------
    Result
        The metrics with their standard errors, and the tables behind them.

    Examples
    --------
    >>> result = fundsim.run("fund-80-20", paths=100, years=5, overrides={"board.every": "quarter"})
    >>> len(result.outcomes)
    100
    """
    job = Job(**options)
    observers = checked_observers(observers)
    plan = make_plan(job.scenario(source))
    identity = {}
    if job.out is not None:
        identity = fingerprint(plan.scenario)
        if observers:
            identity["the list of observers"] = digest_of(observers)
    with job.executor(RESULT, identity) as executor:
        if executor.client or executor.size > 1:
            check_sendable(observers)
        # Only the report shows the other Sharpe ratios.
        ratios = sharpe_ratio_runs(plan.scenario) if job.out is not None else {}
        result = execute(
            plan,
            workers=executor,
            export_paths=export_paths,
            progress=job.progress,
            observers=observers,
            beside=list(ratios.values()),
        )
        if job.out is not None or not other_sharpe_ratios(plan.scenario):
            result = attrs.evolve(result, at_sharpe_ratios=at_other_sharpe_ratios(ratios))
        job.save(result)
    return result


def inspect(
    file: Location | Any,
    *,
    kind: Kind | None = None,
    sheet: str | int | None = None,
    column: str | None = None,
    year: int | None = None,
    date: datetime.date | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    maturities: Sequence[float] | Mapping[str, float] | None = None,
    **where: Any,
) -> Inspection:
    """Show what fundsim reads from a data file, with any gaps, and the lines that use it.

    Parameters
    ----------
    file : path or data frame
        The data.
    kind : str, optional
        What the file holds: "members", "mortality", "curve", "cash-flows", "history",
        "scenario-set" or "assumptions". Without it, fundsim goes by the file's titles.
    sheet : str or int, optional
        A workbook's sheet, by name or number.
    column : str, optional
        The column to show, if there are several.
    year : int, optional
        The year to show, if there are several.
    date : datetime.date, optional
        The day to show, in a history of curves.
    date_order, decimal : str, optional
        The order of day and month, and the decimal mark, where the file leaves them open.
    maturities : list or dict, optional
        A curve's maturities in years, as in a scenario, where the file does not name them.
    **where
        A scenario's keys `cells`, `columns`, `rows`, `leave_out` and `insist`.

    Returns
    -------
    Inspection
        What the file is taken for, its values and its warnings.
    """
    source = table_source(file, sheet=sheet, decimal=decimal, **where)
    years = stated_maturities(maturities)
    return inspect_file(Query(source, column, year, date, date_order, kind, years))
