"""The outcome of a backtest, a decomposition and the like: findings, tables and charts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from fundsim.core.formatting import money
from fundsim.core.words import Words
from fundsim.results.assumptions import assumptions_entry, resting_on
from fundsim.results.shown import Shown
from fundsim.results.statistics import Z_95, Estimate
from fundsim.version import VERSION

if TYPE_CHECKING:
    import polars as pl


@attrs.frozen
class Exhibit:
    """How a table is shown.

    A column with a standard error, in `NAME_se`, gets a 95% margin.
    """

    table: str
    title: str
    forms: Mapping[str, str]
    """The columns to show, each with its format. Text has an empty one, and "*" is any other."""
    caption: str = ""


@attrs.frozen
class Panel:
    """A chart with its title and caption."""

    title: str
    caption: str
    chart: Mapping[str, Any] = attrs.field(repr=False)
    wide: bool = False
    height: int = 370
    """In pixels."""


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Analysis(Shown):
    """The outcome of a backtest, a stress test, a decomposition or the like.

    Attributes
    ----------
    kind, name, extent : str
        What was done, to which scenario, and on how many paths and years.
    findings, notes, assumptions : list of str
        What it shows, what may surprise, and what it rests on.
    tables : dict of polars.DataFrame
        Its figures, by name.
    values : dict of Estimate
        In a valuation, the first scenario's balance sheet.
    exhibits, panels : list
        How the report shows its tables, and its charts.
    inputs, scenario_toml, version
        The hash of each file that was read, the scenario, and fundsim's version.
    """

    kind: str
    name: str
    extent: str
    findings: Sequence[str]
    tables: Mapping[str, "pl.DataFrame"]
    exhibits: Sequence[Exhibit] = ()
    panels: Sequence[Panel] = ()
    notes: Sequence[str] = ()
    inputs: Mapping[str, str] = attrs.field(factory=dict)
    scenario_toml: str = ""
    version: str = VERSION
    assumptions: Sequence[str] = ()
    """What a simulated fund's figures rest on. Empty where no fund was simulated."""
    values: Mapping[str, Estimate] = attrs.field(factory=dict)
    words: Words | None = None
    """The fund's own. `None` where no fund was simulated, or fundsim 0.2 or earlier saved it."""

    @property
    def title(self) -> str:
        """Its kind and its scenario, as a heading."""
        return f"{self.kind.capitalize()} of {self.name}"

    def summary(self) -> dict[str, Any]:
        """The findings and every table's rows, ready for JSON."""
        about = {key: getattr(self, key) for key in ("kind", "name", "extent", "findings", "notes")}
        about |= assumptions_entry(self.assumptions)
        if self.values:
            about["values"] = {name: attrs.asdict(each) for name, each in self.values.items()}
        return about | {"tables": {name: table.to_dicts() for name, table in self.tables.items()}}

    def cells(self, exhibit: Exhibit) -> tuple[list[str], list[list[str]], list[int]]:
        """An `exhibit`'s headings, its rows of text, and which of its columns have numbers."""
        table = self.tables[exhibit.table]
        forms = {}
        for name in table.columns:
            form = exhibit.forms.get(name, exhibit.forms.get("*"))
            if form is not None and not name.endswith("_se"):
                forms[name] = form
        rows = [
            [_cell(row[name], row.get(f"{name}_se"), form) for name, form in forms.items()]
            for row in table.to_dicts()
        ]
        titles = (name.removesuffix("_in_words").replace("_", " ") for name in forms)
        headings = [title[:1].upper() + title[1:] for title in titles]
        numbers = [place for place, form in enumerate(forms.values()) if form]
        return headings, rows, numbers

    @property
    def resting_on(self) -> list[str]:
        """Its assumptions as sentences, if it has any."""
        return resting_on(self.assumptions) if self.assumptions else []

    @property
    def has_margins(self) -> bool:
        """Whether any table shows a 95% margin."""
        rows = (row for exhibit in self.exhibits for row in self.cells(exhibit)[1])
        return any("±" in cell for row in rows for cell in row)


def frame(rows: Iterable[Mapping[str, Any]]) -> "pl.DataFrame":
    """Make a table of rows.

    What is not a number is left empty.
    """
    import polars as pl

    return pl.DataFrame(list(rows), infer_schema_length=None).fill_nan(None)


def _cell(value: Any, error: float | None, form: str) -> str:
    """Show a value in a column's format, with its 95% margin if it has one."""

    def shown(number: float, sign: str = "") -> str:
        return money(number) if form == "money" else format(number, f"{sign}z{form.lstrip('+')}")

    if value is None:
        return ""
    if not form:
        return str(value)
    margin = shown(Z_95 * (error or 0))
    text = shown(value, "+" if form.startswith("+") else "")
    rounds_to_zero = not margin.strip("0.%")
    return text if rounds_to_zero else f"{text} ± {margin}"
