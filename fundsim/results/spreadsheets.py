"""Tables for spreadsheets. Text from a scenario never becomes a formula."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def write_csv(table: "pl.DataFrame", file: Path) -> None:
    import polars as pl

    defused = pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1")
    with file.open("wb") as stream:
        table.with_columns(defused).write_csv(stream)


def write_workbook(sheets: Mapping[str, "pl.DataFrame"], file: Path) -> None:
    import xlsxwriter

    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with file.open("wb") as stream, xlsxwriter.Workbook(stream, as_text) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, table in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.write_row(0, 0, table.columns, bold)
            for row, cells in enumerate(table.iter_rows(), start=1):
                for column, cell in enumerate(cells):
                    # `write` would read "{=A1}" as a formula, whatever the options say.
                    write = sheet.write_string if isinstance(cell, str) else sheet.write
                    write(row, column, cell)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), table.width - 1)
            sheet.autofit()
