"""`analyse_surplus`: each year's change in the surplus by cause, straight from the ledger."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from fundsim.agents import RECORD
from fundsim.core.arrays import Amount, Array, only
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.ticks import YEAR
from fundsim.core.words import Words
from fundsim.engine.block import Block
from fundsim.engine.causes import SURPLUS_COLUMNS, column_of
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives
from fundsim.messages import MarketMoving
from fundsim.policies import Tax
from fundsim.reports import analysis_charts as draw
from fundsim.reports.amounts import is_clear, signed, size_of
from fundsim.results import Estimate, mean
from fundsim.results.analysis import Analysis, Exhibit, frame
from fundsim.simulation.job import Job, Options, Section, columns, takes_options
from fundsim.simulation.plan import words_over_the_run
from fundsim.simulation.probes import Flows, Probing, observe, observe_path
from fundsim.stepper.opening import walk as open_walk
from fundsim.studies.contracts import opens_without_guarantees

_MOST_PATHS = 5000
_CLASS = "class: "


@takes_options()
def analyse_surplus(
    source: Any, path: int | str | None = None, **options: Unpack[Options]
) -> Analysis:
    """Split each year's change in the surplus by its causes, straight from the ledger.

    Parameters
    ----------
    source : str, path, dict, Scenario or Result
        A scenario as `run` takes it, or a result or its saved folder.
    path : int or str, optional
        One path's number, or "median", "bad" or "worst". By default, the mean over the paths is
        given.
    **options

    Returns
    -------
    Analysis
        Its findings, tables and charts.
    """
    job = Job(**options)
    plan = job.plan(source, most_paths=_MOST_PATHS)
    watch = functools.partial(_watch, plan.scenario.tax)
    about = {}
    if path is None:
        seen = observe(plan, watch, job.workers, job.progress)
    else:
        sizes = {"run.paths": job.paths} if job.paths else {}
        own = {
            "overrides": {**(job.overrides or {}), **sizes},
            "plugins": job.plugins,
            "workers": job.workers,
            "progress": job.progress,
        }
        number = open_walk(source, path, years=job.years, seed=job.seed, **own).replay.path  # type: ignore[arg-type]
        seen = observe_path(plan, watch, number)
        about["extent"] = (
            f"path {number} over {counted(plan.scenario.run.years, 'year')}, seed "
            f"{plan.scenario.run.seed}"
        )
    by_class = {
        name.removeprefix(_CLASS): seen.pop(name) for name in [*seen] if name.startswith(_CLASS)
    }
    causes = [name for name in seen if name not in ("opening", "closing") and seen[name].any()]
    years = [plan.scenario.run.start.year + n for n in range(len(seen["opening"]))]
    rows = [
        {"year": year} | columns({name: mean(each[n]) for name, each in seen.items()})
        for n, year in enumerate(years)
    ]
    totals = {name.replace("_", " "): float(seen[name].sum(axis=0).mean()) for name in causes}
    findings = list(_findings(seen, causes, words_over_the_run(plan)))
    if opens_without_guarantees(plan):
        findings.append(
            "This contract passes gains and losses on to pensions, so its surplus is no measure "
            "of how well members fare."
        )
    means = {name.replace("_", " ").capitalize(): seen[name].mean(axis=1) for name in causes}
    caption = (
        "Where tax is booked as it arises, the hedge mismatch is after its own tax. The files "
        "also give each mean's standard error."
    )
    table = frame(rows)
    errors = [name for name in table.columns if name.endswith("_se")]
    classes = _by_class(by_class, years)
    return job.conclude(
        "surplus analysis",
        plan,
        findings=findings,
        tables={"years": table.drop(errors), "standard_errors": table.select("year", *errors)}
        | dict(classes.tables),
        exhibits=[
            Exhibit(
                "years",
                "Year by year",
                {"year": ""} | dict.fromkeys(("opening", *causes, "closing"), "money"),
                caption,
            ),
            *classes.exhibits,
        ],
        panels=draw.surplus_changes(totals, years, means),
        **about,
    )


def _findings(seen: Mapping[str, Array], causes: Sequence[str], words: Words) -> Iterator[str]:
    opening = mean(seen["opening"][0])
    closing = mean(seen["closing"][-1])
    on_average = " on average" if len(seen["opening"][0]) > 1 else ""
    start = words.money(opening.value)
    if start == words.money(closing.value):
        yield f"The surplus ends where it began{on_average}, at {signed(closing, words)}."
    else:
        yield f"The surplus goes from {start} to {signed(closing, words)}{on_average}."
    totals: dict[str, Estimate] = {name: mean(seen[name].sum(axis=0)) for name in causes}
    for what, sign in (("gain", 1), ("loss", -1)):
        own = {name: each for name, each in totals.items() if sign * each.value > 0}
        largest = max(own.values(), key=lambda each: abs(each.value), default=None)
        if largest and is_clear(largest) and words.money(largest.value) != words.money(0):
            names = [
                name.replace("_", " ")
                for name, each in own.items()
                if words.money(each.value) == words.money(largest.value)
            ]
            size = f"{size_of(largest, words)} {'each' if len(names) > 1 else 'in all'}"
            yield f"Its largest {what} is from {in_a_sentence(names)}: {size}."


def _by_class(gains: Mapping[str, Array], years: Sequence[int]) -> Section:
    """Lay out what each class has gained, if the fund holds them apart."""
    if not gains:
        return Section()
    table = frame(
        [
            {"year": year} | {f"in_{name}": float(each[n].mean()) for name, each in gains.items()}
            for n, year in enumerate(years)
        ]
    )
    caption = (
        "With their currency hedges, and before fees and tax. The investments above also count "
        "the interest on cash, and are net of the interest on what the fund owes or has hedged."
    )
    exhibit = Exhibit("classes", "Gains by class", {"year": "", "*": "money"}, caption)
    return Section(tables={"classes": table}, exhibits=[exhibit])


class _ClassGains(Observer[None]):
    """Adds up what each class gains."""

    def __init__(self, block: Block) -> None:
        self._ledger = block.books.ledger
        self.gains: dict[str, Amount] = defaultdict(float)

    @receives(MarketMoving)
    def _note(self, notice: MarketMoving) -> None:
        for name, gain in notice.move.gains.items():
            self.gains[_CLASS + name] = self.gains[_CLASS + name] + only(self._ledger.running, gain)


def _watch(tax: Tax, block: Block) -> Probing:
    """Read the change in the surplus by cause, year and path."""
    flows = block.watch(Flows(block))
    classes = block.watch(_ClassGains(block))
    years = list[dict[str, Array]]()
    blank = np.zeros(len(block.paths))
    opening = blank
    for month_end in block.meetings(RECORD):
        yield month_end
        if block.timeline.tick % YEAR:
            continue
        year: dict[str, Array] = defaultdict(lambda: blank)
        for cause, amount in flows.surplus.items():
            year[column_of(cause)] = year[column_of(cause)] + amount
        if tax.accrues and tax.on_hedge:
            on_hedge = tax.rate * (flows.surplus["hedge"] + flows.surplus["funding interest"])
            year["hedge_mismatch"] = year["hedge_mismatch"] - on_hedge
            year["tax"] = year["tax"] + on_hedge
        year |= {name: blank + gain for name, gain in classes.gains.items()}
        classes.gains.clear()
        closing = block.books.surplus.copy()
        years.append(year | {"opening": opening, "closing": closing})
        opening = closing
        flows.clear()
    others = sorted(
        {name for year in years[1:] for name in year} - {"opening", "closing", *SURPLUS_COLUMNS}
    )
    names = "opening", *SURPLUS_COLUMNS, *others, "closing"
    return {name: np.array([year.get(name, blank) for year in years[1:]]) for name in names}
