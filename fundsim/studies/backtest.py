"""`backtest`: a fund on history, as a whole, from every start and through crises."""

import contextlib
import datetime
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import numpy as np

from fundsim.agents import RECORD
from fundsim.config import Scenario, ScenarioSource, load_scenario
from fundsim.core.arrays import Array
from fundsim.core.formatting import counted
from fundsim.core.ticks import month_number, month_text
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.errors import InputError, suggest
from fundsim.markets import History
from fundsim.reports import analysis_charts as draw
from fundsim.results.analysis import Analysis, Exhibit, frame
from fundsim.simulation import loading
from fundsim.simulation.data_checks import usable_months
from fundsim.simulation.driver import Run, run_together
from fundsim.simulation.job import Job, Options, Section, takes_options
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.probes import Flows, Probing, Readings, probing
from fundsim.studies.backtest_benchmarks import against_benchmarks

CRISES = {
    "oil-shock": "1973-01",
    "early-1980s": "1979-10",
    "2001": "2000-09",
    "2008": "2007-11",
    "2022": "2022-01",
}
"""The first month of each one's fall in American shares, or in bonds for the 1980s."""
_CRISIS_MONTHS = 36  # a later fall belongs to another crisis
_FORMS = {
    "bonus": ".2%",
    "lowest_funding_ratio": ".1%",
    "drawdown": ".1%",
    "recovery_months": ".0f",
    "purchasing_power": ".0%",
    "*": "",
}
_MEANING = (
    "The bonus is a year's. A drawdown is the deepest fall in the funding ratio, with bonuses "
    "added back. Recovery is from its peak until that is regained, and is empty if it was not."
)


@takes_options()
def backtest(
    source: ScenarioSource,
    *,
    horizon: int = 10,
    crises: Sequence[str] | None = None,
    volatility: float | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Run a fund through its scenario's history, from each month of it, and through crises.

    Parameters
    ----------
    source : str, path, dict or Scenario
        A built-in scenario's name, a TOML file, the same tables as a dict, or a `Scenario`.
    horizon : int, optional
        The years that are run from each month.
    crises : list of str, optional
        Names or first months. Each starts from the scenario's opening balance sheet. By default
        they are all that the files cover.
    volatility : float, optional
        The volatility at which total assets are compared with 60/40 and risk parity. By default it
        is the fund's own forecast.
    **options

    Returns
    -------
    Analysis
        Its findings, tables and charts.
    """
    job = Job(**options)
    scenario = job.scenario(source)
    if not isinstance(scenario.market, History):
        raise InputError(
            f'{scenario.name} has no history. A backtest needs market.model = "history".'
        )
    if horizon < 1 or not (volatility is None or 0 < volatility <= 1):
        raise InputError("horizon must be 1 year or more, and volatility a fraction such as 0.1.")
    names = [crises] if isinstance(crises, str) else crises or CRISES
    asked = {name: _first_month(name) for name in names}
    first = month_number(scenario.history.first or scenario.run.start)
    job.check_out()
    plan = make_plan(loading.scenario(scenario, paths=1, overrides={"history.sampling": "replay"}))
    years = plan.scenario.run.years  # a fund that is wound up has fewer than it asks for
    whole = Run(plan, probing(_follow))
    span = min(horizon, years)
    rolling = _replay(plan.scenario, first, span, starts=12 * (years - span) + 1)
    in_crises, left_out = _crisis_runs(plan.scenario, asked, horizon)
    if crises and left_out:
        raise InputError(left_out[0])
    run_together([rolling, whole, *in_crises.values()], job.workers, job.progress)
    sections = [
        _whole(whole.outcome, first),
        _rolling(rolling.outcome, first, span),
        _crises(in_crises, asked, left_out),
        against_benchmarks(plan.scenario, whole.outcome, first, volatility),
        Section(notes=list(_drawn(plan))),
    ]
    extent = f"{month_text(first)} to {month_text(first + 12 * years - 1)}"
    return job.conclude("backtest", plan, extent=extent, **Section.merged(sections))


def _drawn(plan: Plan) -> Iterator[str]:
    if plan.is_random:
        yield (
            "Not all of this is history: the scenario also has random models, and each start meets "
            f"one draw of them, from seed {plan.scenario.run.seed}."
        )


def _first_month(crisis: str) -> int:
    with contextlib.suppress(ValueError):
        return month_number(datetime.date.fromisoformat(CRISES.get(crisis, crisis) + "-01"))
    raise InputError(
        f'There is no crisis "{crisis}". Give a month such as 1987-09. {suggest(crisis, CRISES)}'
    )


def _follow(block: Block) -> Probing:
    """Read the books at each month-end.

    The first reading is of the opening.
    """
    flows = block.watch(Flows(block))
    months = []
    for month_end in block.meetings(RECORD):
        yield month_end
        assets = block.books.reserve + block.books.surplus
        month = {
            "funding_ratio": assets / block.books.reserve,
            "pensions": block.books.pension_index,
            "prices": block.books.price_index,
            "assets": assets,
            "exposure": block.books[Account.PORTFOLIO],
            "cover": block.books[Account.FIXED_LEG],
            "hedge_gain": flows.surplus["hedge"],
            "portfolio_gain": flows.surplus["investments"],
            "cash": block.books.holdings.last_move.cash_return if block.timeline.tick else 0.0,
        }
        months.append({name: np.full(len(block.paths), each) for name, each in month.items()})
        flows.clear()
    return {name: np.array([month[name] for month in months]) for name in months[0]}


def drawdown(value: Array, within: int | None = None) -> tuple[float, int | None]:
    """Give the deepest fall of one path, and the months from its peak until that is regained."""
    peaks = np.maximum.accumulate(value)
    trough = int(np.argmin((value / peaks)[:within]))
    peak = int(np.flatnonzero(value[: trough + 1] == peaks[trough])[-1])
    regained = np.flatnonzero(value[trough:] >= peaks[trough])
    months = trough - peak + int(regained[0]) if len(regained) else None
    return float(1 - value[trough] / peaks[trough]), months


def _outcome(seen: Readings, path: int, first: int, within: int | None = None) -> dict[str, Any]:
    ratios = seen["funding_ratio"][:, path]
    pensions = seen["pensions"][:, path]
    years = len(ratios) // 12
    fall, recovery = drawdown(ratios * pensions, within)
    return {
        "from": month_text(first),
        "years": years,
        "bonus": float(pensions[-1] ** (1 / years) - 1),
        "purchasing_power": float(pensions[-1] / seen["prices"][-1, path]),
        "lowest_funding_ratio": float(ratios[:within].min()),
        "drawdown": fall,
        "recovery_months": recovery,
    }


def _whole(seen: Readings, first: int) -> Section:
    row = _outcome(seen, 0, first)
    months = [month_text(first - 1 + n) for n in range(len(seen["cash"]))]
    series = {name: seen[name][:, 0] for name in ("funding_ratio", "pensions", "prices")}
    monthly = [
        {"month": month} | {k: float(v[n]) for k, v in series.items()}
        for n, month in enumerate(months)
    ]
    finding = (
        f"Over {counted(row['years'], 'year')} from {row['from']}, pensions rise by "
        f"{row['bonus']:.2%} a year. The funding ratio is {row['lowest_funding_ratio']:.1%} at its "
        f"lowest, in {months[int(np.argmin(series['funding_ratio']))]}."
    )
    return Section(
        [finding],
        {"whole": frame([row]), "months": frame(monthly)},
        [Exhibit("whole", "The whole period", _FORMS, _MEANING)],
        draw.history(months, series),
    )


def _replay(scenario: Scenario, first: int, years: int, starts: int) -> Run[Readings]:
    history = {"sampling": "rolling", "first": f"{month_text(first)}-01", "last": "none"}
    changed = load_scenario(scenario, {"run.paths": starts, "run.years": years, "history": history})
    return Run(make_plan(changed), probing(_follow))


def _rolling(seen: Readings, first: int, years: int) -> Section:
    """Sum up the fund's runs from every month that leaves room for so many years."""
    starts = seen["funding_ratio"].shape[1]
    rows = [_outcome(seen, path, first + path) for path in range(starts)]
    by_bonus = sorted(rows, key=lambda row: row["bonus"])
    deepest = min(rows, key=lambda row: row["lowest_funding_ratio"])
    notable = {
        "lowest bonus": by_bonus[0],
        "median": by_bonus[starts // 2],
        "highest bonus": by_bonus[-1],
        "least solvent": deepest,
    }
    deficits = sum(row["lowest_funding_ratio"] < 1 for row in rows)
    finding = (
        f"Over {counted(years, 'year')} from {counted(starts, 'start')}, the bonus ranges from "
        f"{by_bonus[0]['bonus']:.2%} to {by_bonus[-1]['bonus']:.2%} a year, and the surplus turns "
        f"negative in {deficits or 'none'}."
    )
    chart = draw.bonus_by_start(
        [row["from"] for row in rows], {"Bonus": [row["bonus"] for row in rows]}, years
    )
    return Section(
        [finding],
        {
            "starts": frame(rows),
            "notable_starts": frame({"start": k} | row for k, row in notable.items()),
        },
        [
            Exhibit(
                "notable_starts",
                "Every start",
                _FORMS,
                "The starts overlap, so they are not independent.",
            )
        ],
        [chart],
    )


def _crisis_runs(
    scenario: Scenario, asked: dict[str, int], horizon: int
) -> tuple[dict[str, Run[Readings]], list[str]]:
    """Describe a run through each crisis that the files cover, with a note on each other one."""
    usable = usable_months(scenario)
    runs = {}
    notes = []
    for name, first in asked.items():
        years = min(horizon, (usable.stop - first) // 12)
        if first < usable.start or years < 1:
            notes.append(
                f'The crisis "{name}" starts in {month_text(first)}, but the files allow starts '
                f"from {month_text(usable.start)} to {month_text(usable.stop - 12)}."
            )
            continue
        runs[name] = _replay(scenario, first, years, starts=1)
    return runs, notes


def _crises(runs: dict[str, Run[Readings]], firsts: dict[str, int], notes: list[str]) -> Section:
    rows = []
    paths = {}
    for name, run in runs.items():
        seen = run.outcome
        rows.append({"crisis": name} | _outcome(seen, 0, firsts[name], within=_CRISIS_MONTHS + 1))
        paths[name] = seen["funding_ratio"][:61, 0]
    if not rows:
        return Section(notes=notes)
    return Section(
        list(_worst(rows)),
        {"crises": frame(rows)},
        [
            Exhibit(
                "crises",
                "Crises",
                _FORMS,
                "Each starts from the scenario's opening balance sheet. The lowest ratio and the "
                "drawdown are of its first three years.",
            )
        ],
        [draw.crises(paths)],
        notes,
    )


def _worst(rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    worst = max(rows, key=lambda row: row["drawdown"])
    months = worst["recovery_months"]
    recovery = (
        f"is not regained within {counted(worst['years'], 'year')}"
        if months is None
        else f"takes {counted(months, 'month')} to regain"
    )
    yield (
        f'Among the crises, "{worst["crisis"]}" has the deepest drawdown: '
        f"{worst['drawdown']:.1%}, which {recovery}."
    )
