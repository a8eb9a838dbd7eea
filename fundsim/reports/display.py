"""The document of any result, and how Python and a notebook show it."""

from fundsim.reports.analysis import analysis_document
from fundsim.reports.document import Document
from fundsim.reports.notebook import as_notebook_html
from fundsim.reports.run import run_document
from fundsim.reports.study import study_document
from fundsim.reports.text import as_plain_text
from fundsim.results import Result
from fundsim.results.analysis import Analysis
from fundsim.results.shown import as_html, as_text
from fundsim.results.study import Study


def document_of(subject: Result | Study | Analysis, *, in_full: bool = True) -> Document:
    """Write a result's document. Unless it is `in_full`, it lacks what only the report has."""
    if isinstance(subject, Result):
        return run_document(subject, in_full=in_full)
    if isinstance(subject, Study):
        return study_document(subject, in_full=in_full)
    return analysis_document(subject)


@as_text.register
def _as_text(subject: Result | Study | Analysis) -> str:
    return as_plain_text(document_of(subject, in_full=False))


@as_html.register
def _as_html(subject: Result | Study | Analysis) -> str:
    return as_notebook_html(document_of(subject, in_full=False))
