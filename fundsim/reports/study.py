"""The document of a study. Its first page is one that a board can decide from."""

import re
from collections.abc import Iterator, Sequence

import attrs

from fundsim.core.words import Words
from fundsim.reports import opening
from fundsim.reports import study_cells as layout
from fundsim.reports import study_charts as draw
from fundsim.reports.conclusion import conclusion, question
from fundsim.reports.differences import what_differs_table
from fundsim.reports.document import (
    Block,
    Charts,
    Document,
    Fold,
    Listing,
    Section,
    Table,
    Text,
    notes_apart,
    what_was_run,
)
from fundsim.reports.findings import price_title, winners_and_losers
from fundsim.reports.limits import about_limits, limit_in_words
from fundsim.reports.naming import keys_of, names, reworded, values_in_words
from fundsim.reports.ranking import Scales, is_money, subject, words_of_study
from fundsim.reports.study_panels import study_panels
from fundsim.reports.study_tables import price_table, text_tables
from fundsim.reports.survival import about_survival, survival_cell, survival_grid
from fundsim.results.analysis import Panel
from fundsim.results.assumptions import resting_on
from fundsim.results.metrics import has_funding_ratio, meaningful
from fundsim.results.study import Study, show_value
from fundsim.results.welfare import WELFARE

_FIRST_PAGE_NOTES = 2
_OF_LATER_TABLES = re.compile("certainty equivalent|control variates|no figure at equal risk")
_FIRST_PAGE_HEIGHT = 280
_CHARTS = {
    "search": ("The search", ""),
    "price": ("Charts at equal risk", ""),
    "cohorts": (
        "Each generation",
        "Differences from the baseline, by year of birth, with 95% intervals. Amounts are at "
        "opening prices. Rights that are left at the end count at their value then.",
    ),
    "grid": ("The grid", "Darker is worse."),
    "differences": (
        "Differences from the baseline",
        "Each with its 95% interval, which may be narrower than its dot. A hollow dot is within "
        "noise.",
    ),
    "frontier": ("Deficits", ""),
}
"""By the section of `study_panels`: a title, and a remark."""


def study_document(study: Study, metrics: Sequence[str] = (), *, in_full: bool = True) -> Document:
    """Write a study's document. Its main figures are some `metrics`, or else the usual ones."""
    words = words_of_study(study)
    uncounted = [f"{each.name}: {reason}" for each in study.variants for reason in each.uncounted]
    notes, technical = notes_apart(reworded(study, note) for note in (*uncounted, *study.notes))
    first, *others = (reworded(study, each) for each in resting_on(study.assumptions))
    panels = _panels(study) if in_full else {}
    foremost = [note for note in notes if not _OF_LATER_TABLES.search(note.text)]
    foremost = foremost[:_FIRST_PAGE_NOTES]
    rests_on = [Text(first, "assumption"), *foremost]
    more = [Text(each, "assumption") for each in others]
    more += [note for note in notes if note not in foremost]
    sections = [
        Section("", [Text(question(study), "lead"), *_where_it_starts(study)], "first page"),
        Section("What differs", what_differs_table(study), "first page"),
        Section("The board's limits", _limits(study), "first page"),
        Section("", [Charts(panels.pop("first"))] if "first" in panels else [], "first page"),
        Section("Conclusion", map(Text, conclusion(study, words)), "first page", closes=True),
        Section("What it rests on", rests_on, "first page", closes=True),
        Section("The opening balance sheet", _opening(study, words) if in_full else []),
        Section("Year by year", _by_year(study, words) if in_full else []),
        Section("The main figures", _main_figures(study, metrics, words), "summary"),
        Section("", text_tables(study), "summary"),
        Section(price_title(study), price_table(study), "summary"),
        Section("Who gains and who loses", winners_and_losers(study), "summary"),
        *(_charts(section, own) for section, own in panels.items()),
        Section("What else it rests on", more, "summary", closes=True),
        Section("All figures and assumptions", _all_figures(study) if in_full else []),
        attrs.evolve(technical, blocks=[*_as_keys(study), *technical.blocks]),
    ]
    document = Document(study.name, study.extent, sections)
    given = [study.name, *(each.name for each in study.variants)]
    return document.in_own_words(words, given, [each for each in names(study) if each not in given])


def _where_it_starts(study: Study) -> Iterator[Text]:
    baseline = study[0]
    if baseline.opening and has_funding_ratio(baseline.headline):
        ratio = baseline.opening.figures["funding_ratio"]
        start = keys_of(baseline)["run.start"]
        yield Text(f"The baseline opens on {start}, with a funding ratio of {ratio:.1%}.", "remark")


def _limits(study: Study) -> Iterator[Table]:
    if not study.limits:
        return
    rows = []
    for name, variant in zip(names(study), study.variants, strict=True):
        cells = [name]
        for limit in study.limits:
            standing = study.standing(variant.name, limit)
            if estimate := variant.metrics.get(limit.metric):
                metric = study.definitions[limit.metric]
                margin = f" {metric.show_margin(estimate)}" if estimate.se else ""
                cells.append(f"{metric.show(estimate.value)}{margin}: {standing}")
            else:
                cells.append(standing)
        rows.append(cells)
    headings = ["", *(limit_in_words(limit, study.definitions) for limit in study.limits)]
    about = about_limits(variant.years for variant in study.variants)
    yield Table("", about, headings, rows, [])


def _panels(study: Study) -> dict[str, list[Panel]]:
    """Give the charts by section, and under "first" the one for the first page."""
    found: dict[str, list[Panel]] = {}
    for each in study_panels(study):
        found.setdefault(each.section, []).append(each.panel)
    is_a_bet = study.paths == 1 and "survival" in found
    if "survival" in found and (is_a_bet or not study[0].metrics["bonus_mean"].value):
        lead = found["survival"].pop()
    elif study.optimum and found.get("search"):
        lead = found["search"].pop(0)
    elif len(study.variants) > 1:
        reward, risk = Scales.of(study)
        caption = "Up and to the left is better. Bars are 95% intervals of each variant alone."
        if any(each.price for each in study.variants[1:]) and not study.is_of_contracts:
            caption += " Dotted lines show it taking more or less risk."
        if reward == WELFARE:
            caption += f" The certainty equivalent is {subject(study, reward)}."
        if currency := is_money(study, reward) and words_of_study(study).currency:
            caption += f" Amounts are in {currency}."
        lead = Panel("Reward against risk", caption, draw.frontier(study, risk, reward))
    else:
        return found
    first = attrs.evolve(lead, wide=True, height=_FIRST_PAGE_HEIGHT)
    return {"first": [first]} | {section: own for section, own in found.items() if own}


def _charts(section: str, panels: Sequence[Panel]) -> Section:
    title, remark = _CHARTS.get(section, ("", ""))
    return Section(title, [*([Text(remark, "remark")] if remark else []), Charts(panels)])


def _opening(study: Study, words: Words) -> Iterator[Block]:
    sheets = {
        name: variant.opening
        for name, variant in zip(names(study), study.variants, strict=True)
        if variant.opening
    }
    if not sheets:
        return
    name, first = next(iter(sheets.items()))
    if all(each.rows() == first.rows() for each in sheets.values()):
        sheets = {"All variants" if len(sheets) > 1 else name: first}
    has_ratio = any(has_funding_ratio(each.headline) for each in study.variants)
    yield opening.balance_sheet(sheets, words, has_ratio=has_ratio)
    yield from opening.cash_flows(first, study.start_year or 0, words)


def _by_year(study: Study, words: Words) -> Iterator[Block]:
    variants = dict(zip(names(study), study.variants, strict=True))
    courses = {name: each.by_year for name, each in variants.items() if each.by_year}
    if not courses:
        return
    year = study.start_year or 0
    paths = max(each.paths for each in courses.values())
    about = "The median, between edges that hold nine paths in ten. Click a name to hide it."
    if paths < study.paths:
        about += f" From the first {paths:,} paths."
    panels = [
        Panel(
            "Purchasing power of today's pensions",
            about,
            opening.fans(courses, "real_pension", year),
        )
    ]
    solvent = {n: c for n, c in courses.items() if has_funding_ratio(variants[n].headline)}
    if solvent:
        panels.insert(
            0, Panel("Funding ratio", about, opening.fans(solvent, "funding_ratio", year))
        )
        panels += opening.both_funding_ratios(solvent, year)
        if study.paths > 1:
            panels.append(opening.chances_below(solvent, year))
    yield Charts([*panels, *opening.money_by_year(courses, year, words)])


def _main_figures(study: Study, metrics: Sequence[str], words: Words) -> Iterator[Block]:
    yield from _where_the_hedge_survives(study)
    chosen = tuple(name for name in metrics if name in study.definitions)
    tables = [chosen] if chosen else layout.tables_of(study, words)
    for shown in tables:
        rows = [
            [name, *(layout.cell(study, variant, metric).strip() for metric in shown)]
            for name, variant in zip(names(study), study.variants, strict=True)
        ]
        headings = ["Variant", *(study.definitions[metric].label for metric in shown)]
        yield Table("", "", headings, rows, [])
    remarks = [layout.ABOUT_DIFFERENCES] if len(study.variants) > 1 else []
    if not chosen:
        remarks.append(layout.about_who_pays(study, tables))
    if words.currency:
        remarks.append(f"Amounts are in {words.currency}.")
    for remark in (" ".join(filter(None, remarks)), *layout.noise_remarks(study, tables[0])):
        if remark:
            yield Text(remark, "remark")


def _where_the_hedge_survives(study: Study) -> Iterator[Table]:
    if grid := survival_grid(study):
        down = values_in_words(grid.down, grid.rows)
        across = values_in_words(grid.across, grid.columns)
        rows_are, columns_are = (f"{first} … {last}".strip() for first, _, last in (down, across))
        rows = [
            [name, *(survival_cell(study, each) for each in row)]
            for name, row in zip(down[1], grid.variants, strict=True)
        ]
        caption = f"{about_survival(study)} Down: {rows_are}. Across: {columns_are}."
        yield Table("", caption, ["", *across[1]], rows, [])


def _all_figures(study: Study) -> Iterator[Block]:
    headings = ["Figure", "Value", "95% margin", "Difference", "Name in the files"]
    for label, variant in zip(names(study), study.variants, strict=True):
        rows = []
        for name, estimate in meaningful(variant.metrics, variant.headline).items():
            metric = study.definitions[name]
            figures = metric.show(estimate.value), metric.show_margin(estimate)
            rows.append([metric.label, *figures, layout.difference(study, variant, name), name])
        table = Table("", "", headings, rows, [1, 2])
        yield Fold(label, [table, Listing("Its scenario", variant.scenario_toml)])
    yield from what_was_run("", study.inputs)


def _as_keys(study: Study) -> Iterator[Text]:
    """Say in a scenario's own keys what a search has found, or what was moved to match the risk."""
    if study.optimum and (best := study.optimum.best):
        keys = ", ".join(f"{key} = {show_value(value)}" for key, value in best.items())
        yield Text(f"In a scenario, the best found is {keys}.")
    if study.pricing and any(each.price for each in study.variants[1:]):
        yield Text(f"The level of risk is the value of {study.pricing['risk_key']}.")
