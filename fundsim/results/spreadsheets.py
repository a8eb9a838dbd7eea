"""Tables for spreadsheets. Text from a scenario never becomes a formula."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl

_FORMULA = r"^([=+\-@\t\r])"


def write_csv(table: "pl.DataFrame", file: Path) -> None:
    """Write a table as CSV, with a quote before any text that would be read as a formula."""
    import polars as pl

    defused = table.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'$1"))
    titles = pl.DataFrame(
        [[re.sub(_FORMULA, r"'\1", name) for name in table.columns]], orient="row"
    )
    with file.open("wb") as stream:
        for part in (titles, defused):
            part.write_csv(stream, include_header=False)


def write_workbook(sheets: Mapping[str, "pl.DataFrame"], file: Path) -> None:
    """Write each table as a sheet of one Excel file."""
    import xlsxwriter

    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with file.open("wb") as stream, xlsxwriter.Workbook(stream, as_text) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, table in sheets.items():
            sheet = workbook.add_worksheet(name)
            for column, title in enumerate(table.columns):
                sheet.write_string(0, column, title, bold)
            for row, cells in enumerate(table.iter_rows(), start=1):
                for column, cell in enumerate(cells):
                    # `write` would read "{=A1}" as a formula, whatever the options say.
                    write = sheet.write_string if isinstance(cell, str) else sheet.write
                    write(row, column, cell)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), table.width - 1)
            sheet.autofit()
