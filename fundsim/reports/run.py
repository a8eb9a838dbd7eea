"""The report of one run."""

from pathlib import PurePath

from fundsim.core.formatting import money, totals_in_words
from fundsim.reports import charts
from fundsim.reports import delay_table as delays
from fundsim.reports.analysis import numbered
from fundsim.reports.cohort_charts import cohort_panels
from fundsim.reports.generations import quoted_generations
from fundsim.reports.governance import governance_figure, messages_figure
from fundsim.reports.groups import tables_of_a_run
from fundsim.reports.headline import tiles
from fundsim.reports.page import render
from fundsim.reports.plots import bars
from fundsim.reports.verdict import verdict
from fundsim.results import NOTABLE, Result
from fundsim.results.analysis import Panel
from fundsim.results.assumptions import resting_on
from fundsim.results.cohort_outcomes import MEASURES
from fundsim.results.metrics import has_funding_ratio

_AT_OTHER_RATIOS = ("bonus_median", "bonus_p05", "real_pension_median", "negative_surplus_chance")


def run_report(result: Result) -> str:
    single = len(result.outcomes) == 1
    metrics = {
        name: {
            "label": result.definitions[name].title(single),
            "value": result.definitions[name].show(estimate.value),
            "margin": result.definitions[name].show_margin(estimate),
        }
        for name, estimate in result.shown_metrics.items()
        if not (single and result.definitions[name].is_spread)
    }
    panels = _panels(result)
    why = NOTABLE
    if not has_funding_ratio(result.headline):
        why = NOTABLE | {"worst": "the deepest cut in one year"}
    delay_panel = _delay_panels(result)
    by_cohort = _cohort_panels(result)
    return render(
        "run.html",
        {name: dict(panel.chart) for name, panel in (panels | by_cohort | delay_panel).items()},
        by_cohort=by_cohort,
        accounts=result.generational_accounts[-2:].to_dicts(),
        money=money,
        totals_in_words=totals_in_words,
        title=result.name,
        result=result,
        single=single,
        verdict=verdict(result),
        assumptions=resting_on(result.assumptions),
        headline=[metrics[name] for name in tiles(result)],
        has_ratio=has_funding_ratio(result.headline),
        statuses=_by_status(result),
        member_tables=list(tables_of_a_run(result)),
        delays=delays,
        context=result.scenario.get("report", {}),
        other_ratios=_other_ratios(result),
        delay_panel=delay_panel,
        metrics=metrics,
        panels=panels,
        paths=[
            {**result.outcomes.row(number, named=True), "name": name, "why": why[name]}
            for name, number in result.notable_paths.items()
        ],
        messages=messages_figure(result.messages),
        governance=governance_figure(result.governance, result.scenario["run"]["start"].month),
        inputs={PurePath(file).name: digest for file, digest in result.inputs.items()},
    )


def run_panels(result: Result) -> list[Panel]:
    """Every chart of the report, in its order."""
    return [*(_panels(result) | _cohort_panels(result) | _delay_panels(result)).values()]


def _cohort_panels(result: Result) -> dict[str, Panel]:
    return numbered([Panel(*parts) for parts in cohort_panels(result)], "cohorts")


def _by_status(result: Result) -> tuple[list[str], list[list[str]], range] | None:
    """The youngest cohort that retires within the run, and one that has retired at the opening."""
    workers = result.cohorts.filter(measure="active_first_pension")["birth_year"].to_list()
    if not workers:
        return None
    year = result.scenario["run"]["start"].year
    retired = min(workers) - 3
    born = quoted_generations(workers, year)[-1]
    wanted = {
        f"Active until retiring, born in {born}: first pension": ("active_first_pension", born),
        f"Active until retiring, born in {born}: over final pay": ("replacement_rate", born),
        f"Deferred, born in {born}: first pension": ("deferred_first_pension", born),
        f"Retired, born in {retired}: purchasing power kept": ("purchasing_power", retired),
    }
    rows = [
        [title, *(format(row[level], MEASURES[measure].form) for level in ("p05", "median", "p95"))]
        for title, (measure, birth_year) in wanted.items()
        for row in result.cohorts.filter(measure=measure, birth_year=birth_year).to_dicts()
    ]
    return ["At opening prices", "1 in 20 below", "Median", "1 in 20 above"], rows, range(1, 4)


def _other_ratios(result: Result) -> tuple[list[str], list[list[str]], range] | None:
    """Lay out the headline at other Sharpe ratios, if the result has it."""
    if not result.at_sharpe_ratios:
        return None
    shown = {name: result.definitions[name] for name in _AT_OTHER_RATIOS}
    rows = []
    for ratio, estimates in result.at_sharpe_ratios.items():
        cells = [
            f"{metric.show(estimates[name].value)} {metric.show_margin(estimates[name])}"
            for name, metric in shown.items()
        ]
        rows.append([ratio, *cells])
    return ["Sharpe ratio", *(metric.label for metric in shown.values())], rows, range(1, 5)


def _delay_panels(result: Result) -> dict[str, Panel]:
    # The wait for a yearly bonus would dwarf the others.
    shown = [each for each in result.delays if each["decision"] != "Bonus"]
    if not any(each["longest"] for each in shown):
        return {}
    names = [f"{each['decision']}, {each['by']}" for each in shown]
    parts = {
        heading: [each[part] for each in shown]
        for part, heading in zip(delays.PARTS, delays.HEADINGS[2:], strict=False)
    }
    chart = bars(names, parts, ",~g", barmode="stack")
    return {"delays": Panel("Days from a market move to the action", "On average.", chart)}


def _panels(result: Result) -> dict[str, Panel]:
    barrier = result.scenario["board"]["bonus"].get("threshold")
    levels = {"No surplus": 1.0} | (
        {"Bonus barrier": barrier} if isinstance(barrier, float) else {}
    )
    currency = result.scenario["fund"]["currency"]
    panels = {
        "funding_ratio": (
            "Funding ratio",
            "Assets over the value of the guarantees, after each year's bonus.",
            charts.fan(result, "funding_ratio", ".0%", levels),
        ),
        "bonus": (
            "Bonus",
            "The rise in each single year. Large bonuses are rare, so the median year has less "
            "than the average over a whole path.",
            charts.fan(result, "bonus", ".1~%", {}, first_year=1),
        ),
        "real_pension": (
            "Real pension",
            "What a pension that was earned before the opening buys, after bonuses and inflation.",
            charts.fan(result, "real_pension", ".0%", {"Keeps up with prices": 1.0}),
        ),
        "bad_states": (
            "Chance of a bad state",
            "The share of paths at each month's end, with its 95% interval.",
            charts.bad_states(result),
        ),
    }
    if result.headline:
        del panels["bad_states"]
        change = "Each single year's rise or cut in the pensions in payment."
        panels["bonus"] = ("Change in pensions", change, panels["bonus"][2])
        kept = "What a pension that is in payment throughout buys, after changes and inflation."
        panels = {"real_pension": ("Real pension", kept, panels.pop("real_pension")[2])} | panels
    if not has_funding_ratio(result.headline):
        del panels["funding_ratio"]
    recorded = set(result.quantiles["series"])
    if "first_pension" in recorded:
        panels["first_pension"] = (
            "A new pensioner's pension",
            f"Of the cohort that retired last, in {currency or 'money'} at opening prices.",
            charts.fan(result, "first_pension", ",.0f", {}),
        )
    if "interest_rate" in recorded:
        panels["interest_rate"] = (
            "Interest rate",
            "The ten-year zero-coupon rate, before tax.",
            charts.fan(result, "interest_rate", ".1~%", {}),
        )
    return {name: Panel(*parts) for name, parts in panels.items()}
