"""What each variant means for one member of any age, over the whole of her life first."""

from collections.abc import Mapping
from typing import Any

from fundsim.reports.generations import relative_gap, risk_aversions
from fundsim.reports.study_cells import in_percent
from fundsim.results.statistics import is_noise
from fundsim.results.study import Study
from fundsim.results.welfare import FIGURE

Row = Mapping[str, Any]


def lives_data(study: Study) -> dict[int, dict[str, Any]]:
    """Give a table for each year of birth that draws a pension within the run.

    It has a row for each variant, so that the last is in sight however many there are.
    """
    known = [{(r["figure"], r["birth_year"]): r for r in v.cohorts} for v in study.variants[1:]]
    figures = _figures(study)
    tables = {}
    for born in sorted({born for rows in known for figure, born in rows if figure in figures}):
        columns = {figure: [rows.get((figure, born)) for rows in known] for figure in figures}
        columns = {figure: rows for figure, rows in columns.items() if any(rows)}
        is_cut_short = any(row and row["cut_short"] for rows in columns.values() for row in rows)
        span = "Within the run" if is_cut_short else "Whole life"
        tables[born] = {
            "age": (study.start_year or born) - born,
            "is_cut_short": is_cut_short,
            "headings": [figures[figure].format(span=span) for figure in columns],
            "rows": list(zip(*map(cells_of, columns.values()), strict=True)),
        }
    return tables


def _figures(study: Study) -> dict[str, str]:
    aversions = risk_aversions(study)
    figures = {f"{FIGURE}0": "{span}: mean yearly pension"}
    if aversions:
        aversion = aversions[len(aversions) // 2]
        label = f"{{span}}: the sure pension that is as good (risk aversion {aversion:g})"
        figures[f"{FIGURE}{aversion:g}"] = label
    return figures | {
        "real_first_pension_median": "First year only: median",
        "real_first_pension_p05": "First year only: bad case (1 in 20)",
    }


def cells_of(rows: list[Row | None]) -> list[tuple[str, str]]:
    """Give the baseline's figure and then each variant's, with its change."""
    baseline = next(row["baseline"] for row in rows if row)
    cells = [(f"{row['value']:,.0f}", _change(row)) if row else ("n/a", "") for row in rows]
    return [(f"{baseline:,.0f}", ""), *cells]


def _change(row: Row) -> str:
    if not row["baseline"]:
        return ""
    gap = relative_gap(row)
    if not gap.value and not gap.se:
        return "same"
    return f"{in_percent(gap)} ≈" if is_noise(gap) else in_percent(gap)
