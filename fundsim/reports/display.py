"""Results, studies and analyses as Python prints them, and as a notebook shows them."""

from html import escape

from fundsim.reports import notebook
from fundsim.reports.findings import findings
from fundsim.reports.groups import group_tables
from fundsim.reports.naming import names, reworded, what_differs
from fundsim.reports.study_cells import cell, tables_of
from fundsim.reports.study_tables import frontier_tables, gain_tables
from fundsim.reports.verdict import verdict
from fundsim.results import Result
from fundsim.results.analysis import Analysis
from fundsim.results.assumptions import resting_on
from fundsim.results.shown import as_html, as_text
from fundsim.results.statistics import ABOUT_MARGINS
from fundsim.results.study import Study


def assumptions_of(study: Study) -> list[str]:
    return [reworded(study, paragraph) for paragraph in resting_on(study.assumptions)]


def notes_of(study: Study) -> list[str]:
    return [reworded(study, note) for note in study.notes]


@as_text.register
def _result_as_text(result: Result) -> str:
    lines = [f"Result of {result.name}: {result.extent}"]
    for name, estimate in result.shown_metrics.items():
        metric = result.definitions[name]
        lines.append(f"  {name:<30}{metric.show(estimate.value):>9} {metric.show_margin(estimate)}")
    return "\n".join([*lines, *resting_on(result.assumptions)])


@as_html.register
def _result_as_html(result: Result) -> str:
    rows = []
    for name, estimate in result.shown_metrics.items():
        metric = result.definitions[name]
        rows.append((metric.label, metric.show(estimate.value), metric.show_margin(estimate), name))
    sentences = [verdict(result), *resting_on(result.assumptions), *result.notes]
    page = notebook.heading(result.name, result.extent, sentences)
    return page + notebook.table(("", "Value", "95% margin", "Name"), rows, (1, 2))


@as_text.register
def _study_as_text(study: Study) -> str:
    lines = [f"Study of {study.name}: {study.extent}"]
    lines += [f"  {subject}: {text}" for subject, text in what_differs(study)]
    conclusion, details = findings(study)
    for lead, points in (*conclusion, *details):
        lines.append(f"{lead}:" if points else lead)
        lines += [f"  - {point}" for point in points]
    return "\n".join([*lines, *assumptions_of(study)])


@as_html.register
def _study_as_html(study: Study) -> str:
    conclusion, details = findings(study)
    page = notebook.heading(study.name, study.extent, [])
    page += notebook.table(("What differs", ""), what_differs(study), ())
    page += notebook.bulleted(conclusion)
    page += notebook.paragraphs([*assumptions_of(study), *notes_of(study)])
    for shown in tables_of(study):
        rows = [
            (name, *(cell(study, variant, metric) for metric in shown))
            for name, variant in zip(names(study), study.variants, strict=True)
        ]
        headings = ("Variant", *(study.definitions[metric].label for metric in shown))
        page += notebook.table(headings, rows, range(1, len(headings)))
    for table in (*frontier_tables(study), *gain_tables(study), *group_tables(study)):
        page += notebook.heading(table.title, table.caption, [])
        page += notebook.table(table.headings, table.rows, range(1, len(table.headings)))
    return page + notebook.bulleted(details)


@as_text.register
def _analysis_as_text(analysis: Analysis) -> str:
    heading = f"{analysis.title}: {analysis.extent}"
    return "\n".join([heading, *analysis.findings, *analysis.resting_on])


@as_html.register
def _analysis_as_html(analysis: Analysis) -> str:
    sentences = [*analysis.findings, *analysis.resting_on, *analysis.notes]
    if analysis.has_margins:
        sentences.append(ABOUT_MARGINS)
    page = notebook.heading(analysis.title, analysis.extent, sentences)
    for exhibit in analysis.exhibits:
        page += f"<h5>{escape(exhibit.title)}</h5>{notebook.table(*analysis.cells(exhibit))}"
    return page
