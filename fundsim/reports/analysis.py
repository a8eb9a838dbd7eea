"""The document of an analysis."""

import re
import tomllib

from fundsim.config.words import words_in
from fundsim.core.formatting import money
from fundsim.core.words import Words
from fundsim.reports.document import (
    Charts,
    Document,
    Section,
    Table,
    Text,
    notes_apart,
    sentences,
    what_was_run,
)
from fundsim.results.analysis import Analysis, Exhibit
from fundsim.results.statistics import ABOUT_MARGINS

_CLASS = re.compile("^[a-z]+(_[a-z]+)+$")
"""An asset class, as a scenario spells it."""


def analysis_document(analysis: Analysis) -> Document:
    notes, technical = notes_apart(analysis.notes)
    findings = [
        text
        for place, finding in enumerate(analysis.findings)
        for text in sentences(finding, "plain" if place else "lead")
    ]
    assumptions = [Text(each, "assumption") for each in analysis.resting_on]
    words = words_of_analysis(analysis)
    remarks = [ABOUT_MARGINS] if analysis.has_margins else []
    if words.currency and any("money" in each.forms.values() for each in analysis.exhibits):
        remarks.append(f"Amounts are in {words.currency}.")
    sections = [
        Section("", findings, "first page", closes=True),
        Section("", [Charts(analysis.panels[:1])] if analysis.panels else [], "first page"),
        Section("", [*assumptions, *notes], "first page", closes=True),
        *(Section(each.title, [_table(analysis, each)], "summary") for each in analysis.exhibits),
        Section("", [Text(remark, "remark") for remark in remarks], "summary"),
        Section("More charts", [Charts(analysis.panels[1:])] if analysis.panels[1:] else []),
        Section("What was run", what_was_run(analysis.scenario_toml, analysis.inputs)),
        technical,
    ]
    document = Document(analysis.title, analysis.extent, sections)
    return document.in_own_words(words, [analysis.name])


def _table(analysis: Analysis, exhibit: Exhibit) -> Table:
    headings, rows, numbers = analysis.cells(exhibit)
    if headings[0] == "Line":  # accounts leave out the lines that a fund does not have
        rows = [row for row in rows if set(row[1:]) != {money(0)}] or rows
    named = [[_CLASS.sub(lambda name: name[0].replace("_", " "), c) for c in row] for row in rows]
    return Table("", exhibit.caption, headings, named, numbers)


def words_of_analysis(analysis: Analysis) -> Words:
    if analysis.words or not analysis.scenario_toml:
        return analysis.words or Words()
    return words_in(tomllib.loads(analysis.scenario_toml))
