"""The document of a run."""

from collections.abc import Iterator

from fundsim.config.words import words_in
from fundsim.core.formatting import money, totals_in_words
from fundsim.core.words import Words
from fundsim.reports import delay_table as delays
from fundsim.reports import opening
from fundsim.reports.cohort_charts import cohort_panels
from fundsim.reports.document import (
    Block,
    Charts,
    Diagram,
    Document,
    Fold,
    Listing,
    Reach,
    Section,
    Table,
    Text,
    Tiles,
    notes_apart,
    what_was_run,
)
from fundsim.reports.generations import quoted_generations
from fundsim.reports.governance import governance_figure, messages_figure
from fundsim.reports.groups import tables_of_a_run
from fundsim.reports.headline import lead_figures
from fundsim.reports.limits import about_limits, limit_in_words
from fundsim.reports.run_charts import delay_panels, panels_over_time
from fundsim.reports.run_context import atps_record, other_sharpe_ratios, what_the_surplus_must_earn
from fundsim.reports.verdict import verdict
from fundsim.results import NOTABLE, Result
from fundsim.results.analysis import Panel
from fundsim.results.assumptions import resting_on
from fundsim.results.cohort_outcomes import MEASURES
from fundsim.results.metrics import has_funding_ratio
from fundsim.results.statistics import ABOUT_MARGINS

_REPLAY = """import fundsim

for event in fundsim.replay(".", path={}):
    print(event)"""


def run_document(result: Result, *, in_full: bool = True) -> Document:
    words = result.words or words_in(result.scenario)
    notes, technical = notes_apart(result.notes)
    about = " ".join(filter(None, [_sentence(result.scenario["description"]), words.about]))
    assumptions = [Text(each, "assumption") for each in resting_on(result.assumptions)]
    sections = [
        Section("", [Text(about, "remark")] if about else [], "first page"),
        Section("", _lead_figures(result, words), "first page"),
        Section("The board's limits", _limits(result), "first page"),
        Section("", [Text(verdict(result, words), "lead")], "first page", closes=True),
        Section("", [*assumptions, *notes], "first page", closes=True),
        Section("", tables_of_a_run(result), "summary"),
        *(_for_the_report(result, words) if in_full else ()),
        Section("From an event to the action", _delays(result), _reach_of_delays(result)),
        Section("All figures", _all_figures(result), "figures"),
        Section("What was read from files", _readings(result)),
        Section("What was run", what_was_run(result.scenario_toml, result.inputs)),
        technical,
    ]
    return Document(result.name, result.extent, sections).in_own_words(words, [result.name])


def _for_the_report(result: Result, words: Words) -> Iterator[Section]:
    yield Section("The opening balance sheet", _opening(result, words))
    yield Section("If the portfolio earns less", other_sharpe_ratios(result, words))
    yield Section("ATP's own record, for context", atps_record(result))
    title = "Pensions and solvency" if has_funding_ratio(result.headline) else "Pensions"
    yield Section(f"{title} over time", _over_time(result, words))
    yield Section("What each generation gets", _generations(result, words))
    yield Section("What the surplus must earn", what_the_surplus_must_earn(result))
    yield Section(
        "Paths to replay" if _has_spread(result) else "Replaying the path", _paths(result)
    )
    yield Section("Governance: who acts when, and after whom", _governance(result))


def _sentence(text: str) -> str:
    return text and f"{text.rstrip('.')}."


def _has_spread(result: Result) -> bool:
    return len(result.outcomes) > 1


def _figure(result: Result, name: str) -> tuple[str, str, str]:
    """Give a metric's label, its value and its margin."""
    metric = result.definitions[name]
    estimate = result.metrics[name]
    is_single = not _has_spread(result)
    margin = "" if is_single else metric.show_margin(estimate)
    return metric.title(is_single), metric.show(estimate.value), margin


def _lead_figures(result: Result, words: Words) -> Iterator[Block]:
    names = lead_figures(result, words)
    yield Tiles([_figure(result, name) for name in names])
    remarks = [ABOUT_MARGINS] if _has_spread(result) else []
    forms = {result.definitions[name].form for name in names}
    if words.currency and forms & {"money", ",.0f"}:
        remarks.append(f"Amounts are in {words.currency}.")
    if remarks:
        yield Text(" ".join(remarks), "remark")


def _limits(result: Result) -> Iterator[Table]:
    rows = []
    for limit in result.limits:
        figure = _figure(result, limit.metric)[1:] if limit.metric in result.metrics else ()
        wording = limit_in_words(limit, result.definitions)
        rows.append([wording, " ".join(figure), result.standings[limit.name]])
    if rows:
        about = about_limits([result.scenario["run"]["years"]])
        yield Table("", about, ["Limit", "This fund", ""], rows, [1])


def _opening(result: Result, words: Words) -> Iterator[Block]:
    if result.opening:
        has_ratio = has_funding_ratio(result.headline)
        yield opening.balance_sheet({result.name: result.opening}, words, has_ratio=has_ratio)
        yield from opening.cash_flows(result.opening, result.scenario["run"]["start"].year, words)


def _over_time(result: Result, words: Words) -> Iterator[Block]:
    if _has_spread(result):
        about = "Each band holds the middle share of paths. Click a name to show or hide its line."
        yield Text(about, "remark")
    panels = panels_over_time(result, words)
    if result.by_year:
        courses = {result.name: result.by_year}
        first_year = result.scenario["run"]["start"].year
        if has_funding_ratio(result.headline):
            panels += opening.both_funding_ratios(courses, first_year)
        panels += opening.money_by_year(courses, first_year, words)
        if _has_spread(result) and has_funding_ratio(result.headline):
            panels.append(opening.chances_below(courses, first_year))
    yield Charts(panels)


def _generations(result: Result, words: Words) -> Iterator[Block]:
    panels = [Panel(*parts) for parts in cohort_panels(result)]
    if not panels:
        return
    paths = min(result.scenario["run"]["cohort_paths"], len(result.outcomes))
    about = (
        f"On the first {paths:,} of the paths. Rights held at the opening count as paid in, and "
        "rights left at the end as paid out, each at its value then."
    )
    yield Text(about + (f" Amounts are in {words.currency}." if words.currency else ""), "remark")
    yield from _by_status(result)
    yield Charts(panels)
    accounts = result.generational_accounts[-2:].drop("cohort", strict=False)
    if len(accounts) and has_funding_ratio(result.headline):
        whose = "By the cohorts' accounts", "By the ledger"
        rows = [[who, *map(money, row)] for who, row in zip(whose, accounts.rows(), strict=True)]
        yield Table("", "", ["Paid to the surplus", *map(str.capitalize, accounts.columns)], rows)


def _by_status(result: Result) -> Iterator[Table]:
    """Show the youngest cohort that retires within the run, and one that has retired already."""
    workers = result.cohorts.filter(measure="active_first_pension")["birth_year"].to_list()
    if not workers:
        return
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
    yield Table("", "", ["At opening prices", "1 in 20 below", "Median", "1 in 20 above"], rows)


def _paths(result: Result) -> Iterator[Block]:
    has_ratio = has_funding_ratio(result.headline)
    why = NOTABLE if has_ratio else NOTABLE | {"worst": "the deepest cut in one year"}
    low_point = ("Lowest funding ratio", "lowest_funding_ratio")
    if not has_ratio:
        low_point = ("Deepest cut", "deepest_cut")
    rows = []
    for name, number in result.notable_paths.items():
        path = result.outcomes.row(number, named=True)
        figures = f"{path['bonus']:.2%}", f"{path[low_point[1]]:.1%}", f"{path['real_pension']:.1%}"
        rows.append([name.capitalize(), str(number), why[name], *figures])
    if _has_spread(result):
        headings = ["Path", "Number", "Why this one", "Average yearly bonus", low_point[0]]
        yield Table("", "", [*headings, "Purchasing power at the end"], rows, [1, 3, 4, 5])
    yield Text(
        "A path unfolds again exactly as it did in the run, with a reason for each decision."
    )
    yield Listing(
        "To replay one in Python, from the saved folder",
        _REPLAY.format(result.notable_paths["worst"]),
    )


def _governance(result: Result) -> Iterator[Block]:
    order = (
        "Actions that fall on the same day are done from the top down. An arrow leads to an action "
        "that must wait for the one it comes from."
    )
    first_month = result.scenario["run"]["start"].month
    blocks: list[Block] = [
        Text(order, "remark"),
        Diagram("governance.html", governance_figure(result.governance, first_month)),
    ]
    yield Fold("The order of the day, under the model's own names", blocks)
    if result.messages:
        arrows = (
            "An arrow leads from the sender to the receiver. What the market and the books "
            "announce to everybody is not drawn."
        )
        drawn = Diagram("messages.html", messages_figure(result.messages))
        yield Fold("Who sends what to whom", [Text(arrows, "remark"), drawn])


def _reach_of_delays(result: Result) -> Reach:
    is_of_timing = result.scenario.get("collateral") or result.scenario.get("decisions")
    return "summary" if is_of_timing else "report"


def _delays(result: Result) -> Iterator[Block]:
    if result.delays:
        rows = delays.delay_rows(result.delays)
        numbers = range(2, len(delays.HEADINGS))
        yield Table("", delays.ABOUT_DELAYS, delays.HEADINGS, rows, numbers)
        if panels := delay_panels(result):
            yield Charts(panels)


def _all_figures(result: Result) -> Iterator[Block]:
    rows = [
        [*_figure(result, name), name]
        for name in result.shown_metrics
        if _has_spread(result) or not result.definitions[name].is_spread
    ]
    caption = "The average yearly bonus is the geometric mean over all of a path's years."
    if _has_spread(result):
        caption += " A bad case is the worst path in twenty."
    table = Table("", caption, ["Figure", "Value", "95% margin", "Name in the files"], rows, [1, 2])
    yield Fold("Every figure, with its name in the files", [table])


def _readings(result: Result) -> Iterator[Table]:
    rows = [
        [
            each["file"],
            each["used"],
            totals_in_words(each["totals"]),
            " ".join(each["left_out"]) or "Nothing.",
        ]
        for each in result.readings
    ]
    if rows:
        yield Table("", "", ["File", "Used", "Totals", "Left out"], rows, [])
