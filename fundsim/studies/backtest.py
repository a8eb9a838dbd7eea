"""`backtest`: a fund on history, as a whole, from every start and through crises."""

import contextlib
import datetime
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np

from fundsim.agents import RECORD
from fundsim.config import Scenario, ScenarioSource, commented_toml, load_scenario
from fundsim.core.arrays import Array
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.ticks import month_number, month_text
from fundsim.core.words import Words
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.ledger import ROUNDING
from fundsim.errors import InputError, suggest
from fundsim.markets import History
from fundsim.reports import analysis_charts as draw
from fundsim.reports.amounts import is_tied, share
from fundsim.results.analysis import Analysis, Exhibit, frame
from fundsim.simulation import loading
from fundsim.simulation.data_checks import usable_months
from fundsim.simulation.driver import Run, run_staged, run_together
from fundsim.simulation.job import Job, Options, Section, takes_options
from fundsim.simulation.loading import Location
from fundsim.simulation.plan import Plan, make_plan, words_over_the_run
from fundsim.simulation.probes import Flows, Probing, Readings, probing
from fundsim.studies.backtest_benchmarks import against_benchmarks
from fundsim.studies.contracts import SPONSOR_COST, is_judged_by_pensions
from fundsim.studies.hindcast import Hindcast

CRISES = {
    "oil-shock": "1973-01",
    "early-1980s": "1979-10",
    "2001": "2000-09",
    "2008": "2007-11",
    "2022": "2022-01",
}
"""The first month of each one's fall in American shares, or in bonds for the 1980s."""
_CRISIS_MONTHS = 36  # a later fall belongs to another crisis
_FORMS = {"crisis": "", "start": "", "from": "", "years": ""}
_FORMS |= {"bonus": ".2%", "purchasing_power": ".0%", "sponsor_pays": "money"}
_OF_SOLVENCY = {"lowest_funding_ratio": ".1%", "drawdown": ".1%", "recovery_months": ".0f"}
_OF_PENSIONS = {"deepest_cut": ".1%"}
_ABOUT_SOLVENCY = (
    "A drawdown is the deepest fall in the funding ratio, with bonuses added back. Recovery is "
    "from its peak until that is regained, and is empty if it was not."
)
_ABOUT_CUTS = "The deepest cut is the largest fall of a pension from its highest level before."
_ABOUT_THE_SPONSOR = " The sponsor's extra payments are a year's, at opening prices."


class _Lens(NamedTuple):
    """How a fund's history is told: in its own words, and by its pensions or by its solvency."""

    words: Words
    by_pensions: bool

    @property
    def forms(self) -> dict[str, str]:
        return _FORMS | (_OF_PENSIONS if self.by_pensions else _OF_SOLVENCY)


@takes_options()
def backtest(
    source: ScenarioSource,
    *,
    horizon: int = 10,
    crises: Sequence[str] | None = None,
    volatility: float | None = None,
    published: Location | None = None,
    ahead: Sequence[int] = (),
    **options: Unpack[Options],
) -> Analysis:
    """Run a fund through its scenario's history, from each month of it, and through crises.

    With the fund's published figures, it is a hindcast instead: the model is run from each of their
    dates, and set against those that followed.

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
    published : path or data frame, optional
        The table of published figures, in place of the scenario's `observed.published.file`.
    ahead : list of int, optional
        How many of its periods ahead to look. By default, one period and a year.
    **options

    Returns
    -------
    Analysis
        Its findings, tables and charts.
    """
    job = Job(**options)
    scenario = job.scenario(source)
    if published is not None:
        file = str(published) if isinstance(published, os.PathLike) else published
        scenario = load_scenario(scenario, {"observed.published.file": file}, label="--published")
    if scenario.observed and scenario.observed.published:
        if crises or volatility:
            raise InputError("A hindcast of published figures takes no --crisis or --volatility.")
        return _hindcast(job, scenario, ahead)
    if ahead:
        raise InputError("--ahead is for published figures. Name their table with --published.")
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
    lens = _Lens(words_over_the_run(plan), is_judged_by_pensions(plan))
    sections = [
        _whole(whole.outcome, first, lens),
        _rolling(rolling.outcome, first, span, lens),
        _crises(in_crises, asked, left_out, lens),
        against_benchmarks(plan.scenario, whole.outcome, first, volatility),
        Section(notes=list(_drawn(plan))),
    ]
    extent = f"{month_text(first)} to {month_text(first + 12 * years - 1)}"
    return job.conclude("backtest", plan, extent=extent, **Section.merged(sections))


def _hindcast(job: Job, scenario: Scenario, ahead: Sequence[int]) -> Analysis:
    job.check_out()
    found = Hindcast(scenario, ahead)
    run_staged([found.run()], job.workers, job.progress)
    first, *_, last = map(month_text, found.published.months)
    return job.conclude(
        "hindcast",
        None,
        **Section.merged([found.section(), Section(notes=[found.what_was_read])]),
        name=scenario.name,
        extent=f"{counted(len(found.published.months), 'published date')} from {first} to {last}",
        inputs=found.inputs,
        scenario_toml=commented_toml(scenario),
        words=words_over_the_run(found.model),
        assumptions=(found.assumption,),
    )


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
    seen = {name: np.array([month[name] for month in months]) for name in months[0]}
    if SPONSOR_COST in block.records.wanted:
        seen[SPONSOR_COST] = block.records[SPONSOR_COST][None]
    return seen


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
    sponsor = {"sponsor_pays": float(seen[SPONSOR_COST][0, path])} if SPONSOR_COST in seen else {}
    return {
        "from": month_text(first),
        "years": years,
        "bonus": float(pensions[-1] ** (1 / years) - 1),
        "purchasing_power": float(pensions[-1] / seen["prices"][-1, path]),
        "lowest_funding_ratio": float(ratios[:within].min()),
        "drawdown": fall,
        "recovery_months": recovery,
        "deepest_cut": drawdown(pensions, within)[0],
        **sponsor,
    }


def _whole(seen: Readings, first: int, lens: _Lens) -> Section:
    row = _outcome(seen, 0, first)
    months = [month_text(first - 1 + n) for n in range(len(seen["cash"]))]
    series = {name: seen[name][:, 0] for name in ("funding_ratio", "pensions", "prices")}
    monthly = [
        {"month": month} | {k: float(v[n]) for k, v in series.items()}
        for n, month in enumerate(months)
    ]
    finding = f"Over {counted(row['years'], 'year')} from {row['from']}, {_change(row['bonus'])}."
    panels = draw.history(months, series)
    caption = "The bonus is a year's. "
    if lens.by_pensions:
        finding += f" They end with {share(row['purchasing_power'])} of their purchasing power."
        finding += f" {_on_cuts(row['deepest_cut'])}"
        panels = panels[1:]
        caption += _ABOUT_CUTS
    else:
        lowest = months[int(np.argmin(series["funding_ratio"]))]
        finding += (
            f" The funding ratio is {row['lowest_funding_ratio']:.1%} at its lowest, in {lowest}."
        )
        caption += _ABOUT_SOLVENCY
    if "sponsor_pays" in row:
        finding += f" The sponsor {_pays(row['sponsor_pays'], lens.words)}."
        caption += _ABOUT_THE_SPONSOR
    return Section(
        [finding],
        {"whole": frame([row]), "months": frame(monthly)},
        [Exhibit("whole", "The whole period", lens.forms, caption)],
        panels,
    )


def _change(rate: float) -> str:
    if is_tied(rate, 0, ".2%"):
        return "pensions end at about their opening level"
    return f"pensions {'rise' if rate > 0 else 'fall'} by {abs(rate):.2%} a year"


def _on_cuts(deepest: float) -> str:
    if deepest < 1e-12:
        return "They are never cut."
    return f"At worst they are {share(deepest)} below an earlier level."


def _pays(amount: float, words: Words) -> str:
    if not amount:
        return "pays nothing extra"
    verb = "pays an extra" if amount > 0 else "gets back"
    return f"{verb} {words.money(abs(amount))} a year, at opening prices"


def _replay(scenario: Scenario, first: int, years: int, starts: int) -> Run[Readings]:
    history = {"sampling": "rolling", "first": f"{month_text(first)}-01", "last": "none"}
    changed = load_scenario(scenario, {"run.paths": starts, "run.years": years, "history": history})
    return Run(make_plan(changed), probing(_follow))


def _rolling(seen: Readings, first: int, years: int, lens: _Lens) -> Section:
    """Sum up the fund's runs from every month that leaves room for so many years."""
    starts = seen["funding_ratio"].shape[1]
    rows = [_outcome(seen, path, first + path) for path in range(starts)]
    months = [row["from"] for row in rows]
    if lens.by_pensions:
        notable = _ends(rows, "purchasing_power", "purchasing power", ".0%")
        notable |= _most(rows, "deepest_cut", "deepest cut")
        cuts = sum(row["deepest_cut"] > 1e-12 for row in rows)
        outcome = f"pensions keep {_range(rows, 'purchasing_power', '.0%')} of their purchasing "
        outcome += f"power, and are cut in {cuts or 'none'}"
        kept = [row["purchasing_power"] for row in rows]
        chart = draw.purchasing_power_by_start(months, kept, years)
    else:
        notable = _ends(rows, "bonus", "bonus", ".2%")
        notable |= _most(rows, "lowest_funding_ratio", "least solvent", sign=-1)
        deficits = sum(row["lowest_funding_ratio"] < 1 - ROUNDING for row in rows)
        outcome = f"the bonus is {_range(rows, 'bonus', '.2%')} a year, and the surplus turns "
        outcome += f"negative in {deficits or 'none'}"
        chart = draw.bonus_by_start(months, {"Bonus": [row["bonus"] for row in rows]}, years)
    finding = f"Over {counted(years, 'year')} from {counted(starts, 'start')}, {outcome}."
    if SPONSOR_COST in seen:
        notable |= _most(rows, "sponsor_pays", "costliest for the sponsor")
        most = max(row["sponsor_pays"] for row in rows)
        finding += f" At worst, the sponsor {_pays(most, lens.words)}."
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
                lens.forms,
                "The starts overlap, so they are not independent.",
            )
        ],
        [chart],
    )


def _range(rows: Sequence[dict[str, Any]], column: str, form: str) -> str:
    low, high = (format(end(row[column] for row in rows), f"z{form}") for end in (min, max))
    return low if low == high else f"between {low} and {high}"


def _ends(rows: Sequence[dict[str, Any]], column: str, noun: str, form: str) -> dict[str, Any]:
    """Pick the lowest, median and highest start by a column, or the median alone if all tie."""
    ranked = sorted(rows, key=lambda row: row[column])
    median = {"median": ranked[len(rows) // 2]}
    if is_tied(ranked[0][column], ranked[-1][column], form):
        return median
    return {f"lowest {noun}": ranked[0], **median, f"highest {noun}": ranked[-1]}


def _most(rows: Sequence[dict[str, Any]], column: str, title: str, sign: int = 1) -> dict[str, Any]:
    """Pick the start with most of something, unless all tie."""
    ranked = sorted(rows, key=lambda row: -sign * row[column])
    return {} if is_tied(ranked[0][column], ranked[-1][column], ".1%") else {title: ranked[0]}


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


def _crises(
    runs: dict[str, Run[Readings]], firsts: dict[str, int], notes: list[str], lens: _Lens
) -> Section:
    rows = []
    paths = {}
    for name, run in runs.items():
        seen = run.outcome
        rows.append({"crisis": name} | _outcome(seen, 0, firsts[name], within=_CRISIS_MONTHS + 1))
        shown = seen["pensions"] / seen["prices"] if lens.by_pensions else seen["funding_ratio"]
        paths[name] = shown[:61, 0]
    if not rows:
        return Section(notes=notes)
    falls = "The deepest cut is" if lens.by_pensions else "The lowest ratio and the drawdown are"
    caption = (
        f"Each starts from the scenario's opening balance sheet. {falls} of its first three years."
    )
    return Section(
        [_on_the_worst(rows, lens)],
        {"crises": frame(rows)},
        [Exhibit("crises", "Crises", lens.forms, caption)],
        [draw.pensions_in_crises(paths) if lens.by_pensions else draw.crises(paths)],
        notes,
    )


def _on_the_worst(rows: Sequence[dict[str, Any]], lens: _Lens) -> str:
    column = "deepest_cut" if lens.by_pensions else "drawdown"
    what = "pensions" if lens.by_pensions else "the funding ratio"
    worst = max(rows, key=lambda row: row[column])
    if is_tied(worst[column], 0, ".1%"):
        return f"No crisis here noticeably lowers {what} in its first three years."
    names = [f'"{row["crisis"]}"' for row in rows if is_tied(row[column], worst[column], ".1%")]
    fall = f"{what} by {worst[column]:.1%}"
    if len(names) > 1:
        return f"The crises {in_a_sentence(names)} each lower {fall}."
    which = "The hardest crisis" if len(rows) > 1 else "The crisis"
    finding = f"{which}, {names[0]}, lowers {fall}"
    if lens.by_pensions:
        return f"{finding}."
    months = worst["recovery_months"]
    if months is None:
        return f"{finding}, which is not regained within {counted(worst['years'], 'year')}."
    return f"{finding}, which takes {counted(months, 'month')} to regain."
