"""`stress`: shocks at the opening, the recovery from them, and what would break the fund."""

import functools
import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from fundsim.agents import RECORD, TAX
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.hooks import BonusHooks
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.engine.block import Block
from fundsim.engine.ledger import ROUNDING
from fundsim.errors import InputError
from fundsim.markets import AssetClasses
from fundsim.reports import analysis_charts as draw
from fundsim.results import Estimate, mean, quantile
from fundsim.results.analysis import Analysis, Exhibit, frame
from fundsim.simulation.driver import Run, run_together
from fundsim.simulation.job import Job, Options, Section, columns, takes_options
from fundsim.simulation.plan import Plan, make_plan, words_over_the_run
from fundsim.simulation.probes import Probing, Readings, probing
from fundsim.simulation.progress import Further
from fundsim.studies import stress_findings as tell
from fundsim.studies.contracts import SPONSOR_COST, is_judged_by_pensions, opens_without_guarantees
from fundsim.studies.stress_classes import by_class
from fundsim.studies.stress_reverse import breaking_points
from fundsim.studies.stress_shocks import (
    Sizes,
    label,
    last_day,
    meet,
    note_on_rates,
    rate_sensitivity,
    read_sizes,
    shock_in_words,
    standard_shocks,
    taxed_plan,
    turned_back,
)
from fundsim.studies.variants import with_run

_MOST_PATHS = 2000
_YEARS = 10
_COLLATERAL = (
    "forced_cut_chance",
    "lowest_hedged_share",
    "largest_call",
    "forced_sale_cost",
    "buffer_cost",
)
_ABOUT_COLLATERAL = (
    "The lowest share hedged and the largest call are medians. The call is over the reserve, and "
    "so are the costs, which are a year's."
)


@takes_options()
def stress(
    source: Any,
    shocks: Sequence[Sizes | str] = (),
    *,
    reverse: Sequence[Sizes | str] = (),
    **options: Unpack[Options],
) -> Analysis:
    """Shock the fund at its opening, and follow it for ten years beside a fund that is spared.

    With neither `shocks` nor `reverse`, it tries a standard set of both.

    Parameters
    ----------
    source : str, path, dict, Scenario or Result
        A scenario as `run` takes it, or a result or its saved folder.
    shocks : list of dict or str, optional
        Each is a dict such as {"equities": -0.3, "rates": -0.01}, or the same as text. It can also
        name "spreads", "currency" or any class in the portfolio. With "days",
        the shock to rates is spread over that many business days, which tests collateral. With
        "back", rates turn by that much on the next day. A rise that cuts the hedge is also
        tried with rates turning all the way back.
    reverse : list of dict or str, optional
        Directions of shocks. For each, it finds the least multiple that exhausts the surplus, and
        the least that forces the risk floor.
    **options

    Returns
    -------
    Analysis
        Its findings, tables and charts.

    Examples
    --------
    >>> test = fundsim.stress("fund-80-20", [{"rates": -0.01}], paths=100, years=2)
    >>> test.tables["shocks"]["shock"].to_list()
    ['none', 'rates -1%']
    """
    job = Job(**options)
    plan = job.plan(source, most_paths=_MOST_PATHS, years=_YEARS, at_most=True)
    asked = _read_each(shocks, plan)
    directions = _read_each(reverse, plan)
    names = [""] * len(asked)
    if not (asked or directions):
        standard = list(standard_shocks(plan))
        asked = [sizes for sizes, _ in standard]
        names = [name for _, name in standard]
        directions = [
            each for each in asked if {*each} - {"inflation", "tax"} and "days" not in each
        ]
    elif any("days" in each for each in directions):
        raise InputError("A reverse stress test is of instant shocks. Leave days out.")
    if any("days" in each for each in asked):
        plan = make_plan(with_run(plan.scenario, step="business day"))
    sections = []
    if asked:
        sections.append(_recoveries(plan, asked, names, job))
        sections.append(by_class(plan, asked))
    if directions:
        section = breaking_points(plan, directions)
        if not reverse and opens_without_guarantees(plan):  # no surplus stands between it and a cut
            section = Section(tables=section.tables)
        sections.append(section)
    shocked = {name for sizes in (*asked, *directions) for name in sizes}
    sections.append(Section(notes=list(_notes(plan, shocked))))
    return job.conclude("stress test", plan, **Section.merged(sections))


def _read_each(given: Sequence[Sizes | str], plan: Plan) -> list[Sizes]:
    """Read a list of shocks, or a lone one."""
    shocks = [given] if isinstance(given, str | Mapping) else given
    return [read_sizes(each, plan) for each in shocks]


def _notes(plan: Plan, shocked: set[str]) -> Iterator[str]:
    market = plan.scenario.market
    if "equities" in shocked and not plan.allocation:
        yield "This market has one return, so a shock to equities hits the whole portfolio."
    if "rates" in shocked:
        yield note_on_rates(plan)
    if "equities" in shocked and isinstance(market, AssetClasses) and market.main_shares:
        yield (
            f"A shock to shares is one to {market.main_shares}. Other classes follow by their "
            "equity_share, which by default is the slope that the table's correlations give."
        )
    if days := [str(stage.change.on) for stage in plan.stages]:
        yield f"The years after the shock include the change of rules on {in_a_sentence(days)}."
    if opens_without_guarantees(plan):
        yield (
            "Nothing is guaranteed under this contract. The funding ratio and the surplus only "
            "show what the shock leaves to be passed on to pensions. The purchasing power is what "
            "matters."
        )
    if "inflation" in shocked:
        yield "A shock to inflation raises prices once, and leaves later inflation as it was."


def _follow(sensitivity: float, sizes: Sizes, ends: Collection[int], block: Block) -> Probing:
    """Shock a block, and read its books on the day and at each month-end.

    `ends` are the business days on which any of the test's shocks is complete, or 0.
    """
    books = block.books
    ratios = []
    seen = {}

    def note(day: int) -> None:
        seen[f"surplus {day}"] = books.surplus.copy()
        seen[f"ratio {day}"] = 1 + books.surplus / books.reserve
        seen[f"cuts {day}"] = block.records["forced_cuts"]

    def spread() -> Process:
        for day, tick in enumerate(books.dates.business_ticks[: max(ends)], 1):
            yield block.timeline.at(tick, TAX)  # after the valuation, and before margin is checked
            if day <= last_day(sizes):
                meet(block, sensitivity, sizes, day)
            if day in ends:
                yield block.timeline.at(tick, RECORD)
                note(day)

    block.timeline.start(spread())
    for month_end in block.meetings(RECORD):
        yield month_end
        if not block.timeline.tick:
            meet(block, sensitivity, sizes)
            note(0)
        ratios.append(1 + books.surplus / books.reserve)
    years = block.timeline.horizon / YEAR
    return {
        "ratios": np.array(ratios),
        **seen,
        **{name: block.records[name] for name in sorted(block.records.wanted)},
        "bonus": block.books.pension_index ** (1 / years) - 1,
        "real_pension": block.books.pension_index / block.books.price_index,
    }


def _run_each(
    plan: Plan, shocks: Sequence[Sizes], job: Job
) -> tuple[list[Sizes], dict[str, Readings]]:
    """Run the fund without a shock and with each. Give all shocks that were run, and the runs.

    Where a rise costs the fund its hedge, the same rise is added with rates falling back.
    """
    sensitivity = rate_sensitivity(plan)
    ends = {last_day(sizes) for sizes in ({}, *shocks)}
    ends |= {last_day(turn) for turn in map(turned_back, shocks) if turn}

    def describe(sizes: Sizes) -> Run[Readings]:
        follow = functools.partial(_follow, sensitivity, sizes, ends)
        return Run(taxed_plan(plan, sizes.get("tax", 0.0)), probing(follow))

    runs = {label(sizes) or "none": describe(sizes) for sizes in ({}, *shocks)}
    turns = [(sizes, turned_back(sizes)) for sizes in shocks]
    possible = [(sizes, turn) for sizes, turn in turns if turn and label(turn) not in runs]
    further = Further(len(possible), len(possible) * plan.paths)
    job.progress.expect([run.plan for run in runs.values()], further)
    run_together(list(runs.values()), job.workers, job.progress)

    added = {
        label(turn): turn
        for sizes, turn in possible
        if runs[label(sizes)].outcome[f"cuts {last_day(sizes)}"].any()
    }
    later = {name: describe(turn) for name, turn in added.items()}
    run_together(list(later.values()), job.workers, job.progress)
    job.progress.finish()
    return [*shocks, *added.values()], {name: run.outcome for name, run in (runs | later).items()}


def _recoveries(plan: Plan, shocks: Sequence[Sizes], names: Sequence[str], job: Job) -> Section:
    """Run each shock, and lay out its effect on the day and in the years after."""
    shocks, runs = _run_each(plan, shocks, job)
    words = {"none": "No shock"}
    for sizes, name in itertools.zip_longest(shocks, names):
        words[label(sizes)] = (
            f"{name}: {shock_in_words(sizes)}" if name else shock_in_words(sizes).capitalize()
        )
    ends = {label(sizes) or "none": last_day(sizes) for sizes in ({}, *shocks)}
    spared = runs["none"]
    scenario = plan.scenario
    times = np.array(plan.calendars["record"].ticks) / YEAR
    # The board hands out all above its barrier, so no fund stays higher.
    barrier = BonusHooks(scenario.board.bonus).threshold or math.inf
    opening = float(np.median(spared["ratio 0"]))  # after any conversion
    goal = min(opening, barrier) - 1e-9
    negligible = max(1e-9 * abs(spared["surplus 0"].mean()), 0.005)
    has_sponsor = SPONSOR_COST in spared
    rows: list[dict[str, Any]] = []
    for name, run in runs.items():
        day = ends[name]
        is_over = times * YEAR >= (0, *plan.dates.business_ticks)[day]
        is_back = (run["ratios"] >= goal) & is_over[:, None]
        # A path that never recovers gets a wait beyond the end, so that it can be the median.
        waits = np.where(is_back.any(axis=0), times[is_back.argmax(axis=0)], 2 * times[-1])
        figures = {
            "funding_ratio": mean(run[f"ratio {day}"]),
            "change_in_surplus": mean(run[f"surplus {day}"] - spared[f"surplus {day}"]),
            "years_to_recover": quantile(waits, 0.5),
            "chance_of_deficit": mean(
                1.0 * (np.minimum(run["ratios"].min(axis=0), run[f"ratio {day}"]) < 1 - ROUNDING)
            ),
            "change_in_bonus": mean(run["bonus"] - spared["bonus"]),
            "change_in_real_pension": mean(run["real_pension"] / spared["real_pension"] - 1),
        }
        if scenario.collateral:
            figures |= {key: plan.own_metrics[key].estimate(run) for key in _COLLATERAL}
        if has_sponsor:
            figures["sponsor_pays"] = mean(run[SPONSOR_COST])
            figures["change_in_sponsor_pays"] = mean(run[SPONSOR_COST] - spared[SPONSOR_COST])
        if abs(figures["change_in_surplus"].value) <= negligible:
            figures["change_in_surplus"] = Estimate(0.0, 0.0)
        rows.append({"shock": name, "shock_in_words": words[name]} | columns(figures))
        if figures["years_to_recover"].value > times[-1]:
            rows[-1] |= {"years_to_recover": None, "years_to_recover_se": None}
    span = counted(round(times[-1]), "year")
    # The ratio moves without a shock too, so each shock is set against the same day.
    unshocked = {name: mean(spared[f"ratio {day}"]).value for name, day in ends.items()}
    own_words = words_over_the_run(plan)
    by_pensions = is_judged_by_pensions(plan)
    findings = list(tell.on_pensions(rows, span, leads=by_pensions))
    if not by_pensions:
        findings.insert(0, tell.on_solvency(rows, unshocked, goal, span, own_words))
    if has_sponsor:
        findings.append(tell.on_the_sponsor(rows, span, own_words))
    if scenario.collateral:
        findings[:0] = [tell.on_the_hedge(rows), *tell.on_a_lost_hedge(shocks, runs, own_words)]
    medians = {
        words[name].partition(":")[0]: np.median(run["ratios"], axis=1)
        for name, run in runs.items()
    }
    shocked = rows[1:]
    changes = [row["funding_ratio"] - unshocked[row["shock"]] for row in shocked]
    panels = draw.shocks(changes, [row["change_in_surplus"] for row in shocked], times, medians)
    pensions = draw.pensions_after_shocks(
        [row["shock_in_words"].partition(":")[0] for row in shocked],
        [row["change_in_real_pension"] for row in shocked],
        span,
    )
    return Section(
        findings,
        {"shocks": frame(rows)},
        _exhibits(plan, span, goal, has_sponsor=has_sponsor, takes_days=any(ends.values())),
        [pensions] if by_pensions else [*panels, pensions],
    )


def _exhibits(
    plan: Plan, span: str, goal: float, *, has_sponsor: bool, takes_days: bool
) -> list[Exhibit]:
    """Lay out the table of shocks. Where solvency says nothing, pensions come first."""
    by_pensions = is_judged_by_pensions(plan)
    forms = {"shock_in_words": "", "funding_ratio": ".1%", "change_in_surplus": "money"}
    when = " A shock that takes days is shown on its last." if takes_days else ""
    exhibits = [Exhibit("shocks", "On the day", forms, f"Means over the paths.{when}")]
    if plan.scenario.collateral:
        forms = {"shock_in_words": ""} | {key: plan.own_metrics[key].form for key in _COLLATERAL}
        exhibits.append(Exhibit("shocks", f"Collateral, over {span}", forms, _ABOUT_COLLATERAL))
    forms = {"shock_in_words": "", "change_in_bonus": "+.2%", "change_in_real_pension": "+.1%"}
    caption = (
        "The bonus is a year's. The real pension is one that was earned before the opening. "
        "Changes are from the same paths without the shock."
    )
    if not by_pensions:
        forms |= {"years_to_recover": ".1f", "chance_of_deficit": ".1%"}
        recovery = f"Recovery is the median time until the funding ratio is {goal:.0%} again."
        caption = f"{recovery} {caption}"
    if has_sponsor:
        forms["sponsor_pays"] = "money"
        caption += " The sponsor's extra payments are a year's, at opening prices."
    later = Exhibit("shocks", f"Over {span}, under the fund's own governance", forms, caption)
    return [later, *exhibits] if by_pensions else [*exhibits, later]
