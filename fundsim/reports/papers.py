"""The report of a reproduction."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from fundsim.reports.page import render

if TYPE_CHECKING:
    from fundsim.papers import Figure


def reproduction_report(papers: Mapping[str, Sequence["Figure"]], remarks: Sequence[str]) -> str:
    """`papers` gives the figures under each citation."""
    return render("papers.html", {}, title="Published figures", papers=papers, remarks=remarks)
