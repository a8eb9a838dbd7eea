"""The outcome of a backtest, a decomposition and the like: findings, tables and charts."""

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from fundsim.core.formatting import money
from fundsim.results import notebook
from fundsim.results.assumptions import assumptions_entry, resting_on
from fundsim.results.contents import ANALYSIS
from fundsim.results.spreadsheets import write_csv, write_workbook
from fundsim.results.statistics import ABOUT_MARGINS, Z_95
from fundsim.results.storage import FORMAT_VERSION, damage_explained, read_manifest
from fundsim.version import VERSION

if TYPE_CHECKING:
    import polars as pl

ANALYSIS_MARKER = ANALYSIS


@attrs.frozen
class Exhibit:
    """How a table is shown. A column with a standard error, in `NAME_se`, gets a 95% margin."""

    table: str
    title: str
    forms: Mapping[str, str]
    """The columns to show, each with its format. Text has an empty one, and "*" is any other."""
    caption: str = ""


@attrs.frozen
class Panel:
    title: str
    caption: str
    chart: Mapping[str, Any] = attrs.field(repr=False)
    wide: bool = False


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Analysis:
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

    @property
    def title(self) -> str:
        return f"{self.kind.capitalize()} of {self.name}"

    def summary(self) -> dict[str, Any]:
        """The findings and every table's rows, ready for JSON."""
        about = {key: getattr(self, key) for key in ("kind", "name", "extent", "findings", "notes")}
        about |= assumptions_entry(self.assumptions)
        return about | {"tables": {name: table.to_dicts() for name, table in self.tables.items()}}

    def cells(self, exhibit: Exhibit) -> tuple[list[str], list[list[str]], list[int]]:
        """Headings, rows of text, and which columns have numbers."""
        table = self.tables[exhibit.table]
        forms = {
            name: form
            for name in table.columns
            if (form := exhibit.forms.get(name, exhibit.forms.get("*"))) is not None
            if not name.endswith("_se")
        }
        rows = [
            [_cell(row[name], row.get(f"{name}_se"), form) for name, form in forms.items()]
            for row in table.to_dicts()
        ]
        titles = (name.removesuffix("_in_words").replace("_", " ") for name in forms)
        headings = [title[:1].upper() + title[1:] for title in titles]
        return headings, rows, [place for place, form in enumerate(forms.values()) if form]

    @property
    def resting_on(self) -> list[str]:
        return resting_on(self.assumptions) if self.assumptions else []

    @property
    def has_margins(self) -> bool:
        rows = (row for exhibit in self.exhibits for row in self.cells(exhibit)[1])
        return any("±" in cell for row in rows for cell in row)

    def _repr_html_(self) -> str:
        parts = (
            f"<h5>{escape(each.title)}</h5>{notebook.table(*self.cells(each))}"
            for each in self.exhibits
        )
        sentences = [
            *self.findings,
            *self.resting_on,
            *self.notes,
            *[ABOUT_MARGINS] * self.has_margins,
        ]
        return notebook.heading(self.title, self.extent, sentences) + "".join(parts)

    def __repr__(self) -> str:
        return "\n".join([f"{self.title}: {self.extent}", *self.findings, *self.resting_on])


def frame(rows: Iterable[Mapping[str, Any]]) -> "pl.DataFrame":
    """What is not a number is left empty."""
    import polars as pl

    return pl.DataFrame(list(rows), infer_schema_length=None).fill_nan(None)


def _cell(value: Any, error: float | None, form: str) -> str:
    def shown(number: float, sign: str = "") -> str:
        return money(number) if form == "money" else format(number, f"{sign}z{form.lstrip('+')}")

    if value is None or not form:
        return "" if value is None else str(value)
    margin = shown(Z_95 * (error or 0))
    return shown(value, "+" * form.startswith("+")) + (
        f" ± {margin}" if margin.strip("0.%") else ""
    )


def write_analysis(analysis: Analysis, folder: Path) -> None:
    for name, table in analysis.tables.items():
        write_csv(table, folder / f"{name}.csv")
    if analysis.scenario_toml:
        (folder / "scenario.toml").write_text(analysis.scenario_toml, encoding="utf-8")
    write_workbook(analysis.tables, folder / "analysis.xlsx")
    document = attrs.asdict(attrs.evolve(analysis, tables={})) | analysis.summary()
    text = json.dumps({"format_version": FORMAT_VERSION, **document}, allow_nan=False)
    (folder / ANALYSIS_MARKER).write_text(text + "\n")


def read_analysis(folder: Path) -> Analysis:
    with damage_explained(folder / ANALYSIS_MARKER):
        document = read_manifest(folder, ANALYSIS_MARKER)
        del document["format_version"]
        document["tables"] = {name: frame(rows) for name, rows in document["tables"].items()}
        document["exhibits"] = list(map(_exhibit, document["exhibits"]))
        document["panels"] = [Panel(**each) for each in document["panels"]]
        return Analysis(**document)


def _exhibit(entry: dict[str, Any]) -> Exhibit:
    """Captions that fundsim 0.1 saved describe its ±, and the cells are now shown with margins."""
    caption = entry["caption"].replace("± is a standard error.", "± is a 95% margin.")
    return Exhibit(**entry | {"caption": caption})
