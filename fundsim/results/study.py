"""The outcome of a study, as a user meets it."""

import attrs

from fundsim.results import notebook
from fundsim.results.assumptions import resting_on
from fundsim.results.findings import findings
from fundsim.results.layout import cell, labels, tables_of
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

        first, names = labels(self)
        paragraphs = [*findings(self), *resting_on(self.assumptions), *self.notes]
        page = notebook.heading(self.name, self.extent, paragraphs)
        for shown in tables_of(self):
            rows = [
                (name, *(cell(self, variant, metric) for metric in shown))
                for name, variant in zip(names, self.variants, strict=True)
            ]
            headings = (first, *(self.definitions[metric].label for metric in shown))
            page += notebook.table(headings, rows, range(1, len(headings)))
        return page

    def __repr__(self) -> str:

        return "\n".join(
            [f"Study of {self.name}: {self.extent}", *findings(self), *resting_on(self.assumptions)]
        )
