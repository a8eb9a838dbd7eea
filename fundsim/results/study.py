"""The outcome of a study, as a user meets it."""

import attrs

from fundsim.results import notebook
from fundsim.results.assumptions import resting_on
from fundsim.results.findings import findings
from fundsim.results.layout import cell, tables_of
from fundsim.results.naming import names, reworded, what_differs
from fundsim.results.sheets import gain_sheets
from fundsim.results.study_figures import StudyFigures


@attrs.frozen(kw_only=True, repr=False)
class Study(StudyFigures):
    """Several variants of a fund on the same shocks. `study[name]` gives one of them.

    Attributes
    ----------
    variants : list of Variant
        Each has its `metrics`, and their `differences` from the first, which is the baseline.
    name, paths, years, seed, step
        What was simulated.
    grid, pricing, optimum
        The values of a sweep, how the price of delay was found, and how a search went.
    notes, assumptions : list of str
        What may surprise, and what the figures rest on.
    """

    def _repr_html_(self) -> str:
        conclusion, details = findings(self)
        page = notebook.heading(self.name, self.extent, [])
        page += notebook.table(("What differs", ""), what_differs(self), ())
        page += notebook.bulleted(conclusion)
        page += notebook.paragraphs([*assumptions_of(self), *notes_of(self)])
        for shown in tables_of(self):
            rows = [
                (name, *(cell(self, variant, metric) for metric in shown))
                for name, variant in zip(names(self), self.variants, strict=True)
            ]
            headings = ("Variant", *(self.definitions[metric].label for metric in shown))
            page += notebook.table(headings, rows, range(1, len(headings)))
        for sheet in gain_sheets(self):
            page += notebook.heading(sheet.title, sheet.caption, [])
            page += notebook.table(sheet.headings, sheet.rows, range(1, len(sheet.headings)))
        return page + notebook.bulleted(details)

    def __repr__(self) -> str:
        lines = [f"Study of {self.name}: {self.extent}"]
        lines += [f"  {subject}: {text}" for subject, text in what_differs(self)]
        conclusion, details = findings(self)
        for lead, points in (*conclusion, *details):
            lines += [lead + ":" * bool(points), *(f"  - {point}" for point in points)]
        return "\n".join([*lines, *assumptions_of(self)])


def assumptions_of(study: Study) -> list[str]:
    return [reworded(study, paragraph) for paragraph in resting_on(study.assumptions)]


def notes_of(study: Study) -> list[str]:
    return [reworded(study, note) for note in study.notes]
