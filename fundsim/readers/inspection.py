"""What fundsim makes of a data file, and the lines that use it in a scenario."""

import contextlib
import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from fundsim.clock import month_text
from fundsim.errors import InputError
from fundsim.readers.ages import AgeColumn, AgeTable, find_age_table, sex_named
from fundsim.readers.cash_flows import find_cash_flows
from fundsim.readers.census import read_census
from fundsim.readers.curves import Quotes, find_maturity_table, maturities_of, quotes_on
from fundsim.readers.dates import DateOrder
from fundsim.readers.history import Series
from fundsim.readers.matrices import SCENARIO_TITLES, TIME_TITLES, open_matrix
from fundsim.readers.scenario_sets import read_set
from fundsim.readers.sheets import pick
from fundsim.readers.source import Source
from fundsim.readers.table import DatedTable, find_dated_table
from fundsim.readers.text import first_bytes
from fundsim.readers.workbooks import is_workbook, sheet_names
from fundsim.readers.xtbml import is_xml
from fundsim.settings import spell

_MOST_FAULTS = 5
_HIGHEST_YIELD = 25


@attrs.frozen(kw_only=True)
class Inspection:
    kind: str
    sheet: str = ""
    columns: Sequence[str] = ()
    period: str = ""
    unit: str = "unknown"
    warnings: Sequence[str] = ()
    values: Mapping[str, Any] = attrs.field(factory=dict)
    """As the file has them. Where no one column was chosen, a table for each."""
    toml: str = ""


@attrs.frozen
class Inspector:
    source: Source
    column: str | None = None
    year: int | None = None
    date: datetime.date | None = None
    date_order: DateOrder | None = None

    def inspect(self) -> Inspection:
        file = self.source.file
        is_dnb = is_workbook(file) and any(name[:2] in ("4_", "7_") for name in sheet_names(file))
        if is_dnb or (not is_xml(file) and self._has_scenarios()):
            return self._scenario_set(is_dnb)
        if ages := find_age_table(self.source):
            return self._ages(ages)
        if (curve := find_maturity_table(self.source)) and curve.titles:
            titles = curve.titles if self.column is None else [self.column]
            return self._curve(
                {title: curve.quotes(title) for title in titles}, curve.titles, curve.sheet.name
            )
        if dated := find_dated_table(self.source):
            return self._dated(dated)
        if flows := find_cash_flows(self.source, self.column):
            return Inspection(
                kind="cash flows",
                period=f"years {min(flows)} to {max(flows)}",
                unit="money",
                values={str(year): amount for year, amount in flows.items()},
                toml=self._lines("liabilities", model="cash-flows", column=self.column),
            )
        with contextlib.suppress(InputError):
            open_matrix(self.source)
            return self._scenario_set(is_dnb=False)
        raise InputError(
            f"{file}: no table in it is understood. It needs dates, or a column headed age, "
            "maturity, "
            "year or scenario, or rows of numbers alone."
        )

    def _has_scenarios(self) -> bool:
        file = self.source.file
        if (
            is_workbook(file)
            or first_bytes(file, 4) == b"PAR1"
            or file.stat().st_size > 20_000_000
            or any(
                title.encode() in first_bytes(file, 2000).replace(b"\0", b"").lower()
                for title in SCENARIO_TITLES
            )
        ):
            with contextlib.suppress(InputError):
                return open_matrix(self.source).place(SCENARIO_TITLES) is not None
        return False

    def _dated(self, table: DatedTable) -> Inspection:
        titles = list(table.columns.values())
        if maturities_of(table) and (self.date or self.column is None):
            dates = table.dates(self.date_order)
            day = self.date or max(dates)
            found = self._curve(
                {"": quotes_on(table, day, self.date_order)}, titles, table.sheet.name, day
            )
            return attrs.evolve(found, period=f"{min(dates)} to {max(dates)}; shown for {day}")
        places = [table.find_column(self.column)] if self.column else list(table.columns)
        if not places:
            raise InputError(f"{table.file}: it has dates, but no column of numbers.")
        chosen = {
            table.columns[place]: Series.of(table, place, self.date_order) for place in places
        }
        first = next(iter(chosen.values()))
        highest = max(cell.number or 0.0 for cell in first.known)
        levels = "yields" if highest < _HIGHEST_YIELD else "prices"
        holds = levels if first.looks_like_levels else "excess-returns"
        unit = "unknown"
        with contextlib.suppress(InputError):
            is_evident = holds != "prices" or first.says_percent
            unit = first.unit(None, of_yields=holds == "yields") if is_evident else unit
        warnings = [
            f"{title}: {fault}" for title, own in chosen.items() for fault in _few(own.faults())
        ]
        lines = self._lines("market", table.sheet.name, model="history", column=first.title or None)
        lines += (
            f'holds = "{holds}"  # a guess: "excess-returns", "returns", "prices" or "yields"\n'
        )
        lines += (
            '# unit = "percent"  # or "fraction"; prices need none\n'
            if unit == "unknown"
            else f'unit = "{unit}"\n'
        )
        return Inspection(
            kind=f"{'daily' if first.is_daily else 'monthly'} history",
            sheet=table.sheet.name,
            columns=titles,
            period=f"{month_text(min(first.by_month))} to {month_text(max(first.by_month))}",
            unit=unit,
            warnings=warnings,
            values=_one_or_each({title: self._by_date(own) for title, own in chosen.items()}),
            toml=lines,
        )

    def _by_date(self, series: Series) -> dict[str, float | None]:
        return {
            cell.date.isoformat()[: 10 if series.is_daily else 7]: cell.number
            for cell in series.known
            if self.year in (None, cell.date.year)
            if not self.date
            or (
                cell.date == self.date
                if series.is_daily
                else cell.date.timetuple()[:2] == self.date.timetuple()[:2]
            )
        }

    def _curve(
        self,
        chosen: Mapping[str, Quotes],
        titles: Sequence[str],
        sheet: str,
        day: datetime.date | None = None,
    ) -> Inspection:
        title, first = next(iter(chosen.items()))
        is_percent = first.says_percent or max(map(abs, first.rates.values())) > 1
        unit = "fraction" if first.eiopa else "percent" if is_percent else "unknown"
        lines = '[curve]\nmodel = "hull-white"\n\n' + self._lines(
            "curve.opening", sheet, column=title or None, date=day
        )
        if not first.eiopa:
            lines += (
                '# unit = "percent"  # or "fraction"\n'
                if unit == "unknown"
                else f'unit = "{unit}"\n'
            )
            lines += (
                '# Say what the file does not:\n# quotes = "zero"  # or "par", as the US '
                "Treasury's are\n"
            )
            lines += '# compounding = "yearly"  # or "half-yearly", "quarterly", "continuous"\n'
        return Inspection(
            kind="yield curve" + " from EIOPA" * bool(first.eiopa),
            sheet=sheet,
            columns=titles,
            period=f"maturities {min(first.rates):.3g} to {max(first.rates):g} years",
            unit=unit,
            values=_one_or_each(
                {
                    name: {f"{m:.6g}": r for m, r in own.rates.items()}
                    for name, own in chosen.items()
                }
            ),
            toml=lines,
        )

    def _ages(self, table: AgeTable) -> Inspection:
        sex = sex_named(self.column or "") if table.sexes_run_down else None
        titles = [title for title in table.titles if table.has_numbers(title)]
        names: Sequence[str | None] = (
            [None] if table.years_run_across or sex else [self.column] if self.column else titles
        )
        chosen = {name or "": table.column(name, sex) for name in names}
        if not chosen:
            raise InputError(f"{table.file}: it has ages, but no column of numbers.")
        first = next(iter(chosen.values()))
        year = self.year or next(reversed(first.years), None)
        if self.year and self.year not in first.years:
            raise InputError(
                f"{table.file}: it has no year {self.year}. It has "
                f"{first.years[:1] + first.years[-1:] or 'none'}."
            )
        summed = table.sexes_run_down and not sex
        values = {name: own.as_given(year, summed=summed) for name, own in chosen.items()}
        is_members = (
            table.measure(first.title) is None
            and max(next(iter(values.values())).values(), default=0) > 10
        )
        warnings = ["Only its ultimate rates are read."] * ("ultimate rates only" in table.preamble)
        if is_members:
            kind, unit, lines = (
                "population",
                "members",
                self._lines(
                    "members", table.sheet.name, year=year if len(first.years) > 1 else None
                ),
            )
            warnings += _fault_of(
                lambda: read_census(self.source, range(first.ages.start, 131), year)
            )
        else:
            kind, unit, lines = self._mortality(table, first, year)
            warnings += [fault for own in chosen.values() for fault in _gaps(own, year)]
        years = (
            f", {'births' if table.is_by_birth_year else 'years'} {first.years[0]} to "
            f"{first.years[-1]}; shown for {year}"
            if first.years
            else ""
        )
        return Inspection(
            kind=kind,
            sheet=table.sheet.name,
            columns=titles,
            period=f"ages {first.ages[0]} to {first.ages[-1]}{years}",
            unit=unit,
            warnings=[warning.removeprefix(f"{table.file}: ") for warning in warnings],
            values=_one_or_each(values),
            toml=lines,
        )

    def _mortality(
        self, table: AgeTable, first: AgeColumn, year: int | None
    ) -> tuple[str, str, str]:
        measure = table.measure(first.title)
        if measure == "improvement":
            return (
                "improvement scale",
                "yearly fall",
                f"[mortality]\nimprovement_file = {spell(self.source.file.as_posix())}\n",
            )
        if measure == "exposure":
            return (
                "exposures",
                "years lived",
                f"# fundsim fit RATES --exposures {self.source.file.name}\n",
            )
        column = first.title if len(table.titles) > 1 and not table.years_run_across else None
        lines = self._lines(
            "mortality",
            table.sheet.name.partition(":")[0],
            model="table",
            column=column,
            measure=measure,
            year=None if table.is_by_birth_year else year,
        )
        if not measure:
            lines += (
                '# measure = "probability"  # or "central-rate" or "intensity". The file does '
                "not say.\n"
            )
            lines += (
                "# If these are yearly improvements, name the file as improvement_file instead.\n"
            )
        return (
            "mortality" if measure else "mortality, or its improvements",
            measure or "unknown",
            lines,
        )

    def _scenario_set(self, is_dnb: bool) -> Inspection:
        source = self.source
        if is_dnb:
            names = sheet_names(source.file)
            usual = next(name for name in sorted(names) if name[:2] in ("4_", "7_"))
            source = source._replace(sheet=pick(source.file, names, source.sheet or usual, "sheet"))
        matrix = open_matrix(source)
        is_long = matrix.place(TIME_TITLES) is not None
        stored = read_set(
            source,
            (self.column,) if self.column else None,
            one_path=bool(self.column) and not is_long,
        )
        start = stored.first_time if stored.first_time is not None else 0 if self.column else 1
        by_time = stored.block(range(1))[..., 0]
        names = list(stored.titles) if is_long or self.column else [""]
        values = {
            name: {str(start + n): v for n, v in enumerate(own.tolist()) if v == v}
            for name, own in zip(names, by_time.T, strict=True)
        }
        lines = self._lines(
            "market",
            str(source.sheet or ""),
            model="scenario-set",
            column=names[0] if is_long else None,
        )
        said = "" if is_dnb else "# "
        lines += (
            f'{said}period = "year"  # or "month" or "quarter"\n{said}unit = "fraction"  # or '
            f'"percent"\n{said}holds = "returns"  # or "excess-returns"\n'
        )
        if not (is_long or is_dnb):
            lines += (
                "# If each row is a curve in time, use [curve] instead, with maturities = [0.25, "
                "1, 10].\n"
            )
        return Inspection(
            kind=f"{'long' if is_long else 'wide'} scenario set" + " from DNB" * is_dnb,
            sheet=str(source.sheet or ""),
            columns=sheet_names(source.file) if is_dnb else matrix.titles[:20],
            period=f"{stored.shape[0]:,} rows of {stored.shape[1]:,} times; the first is shown",
            unit="fraction" if is_dnb else "unknown",
            values=_one_or_each(values),
            toml=lines,
        )

    def _lines(self, table: str, sheet: str = "", model: str | None = None, **keys: object) -> str:
        given = {
            "model": model,
            "file": self.source.file.as_posix(),
            "sheet": sheet or None,
            **keys,
        }
        given |= {"decimal": self.source.decimal, "date_order": self.date_order}
        return f"[{table}]\n" + "".join(
            f"{key} = {spell(v)}\n" for key, v in given.items() if v is not None
        )


def _one_or_each(tables: Mapping[str, Any]) -> Any:
    return next(iter(tables.values())) if len(tables) == 1 else dict(tables)


def _few(faults: Sequence[str]) -> list[str]:
    more = [f"And {len(faults) - _MOST_FAULTS} more."] * (len(faults) > _MOST_FAULTS)
    return [*faults[:_MOST_FAULTS], *more]


def _fault_of(read: Any) -> list[str]:
    try:
        read()
    except InputError as error:
        return [str(error)]
    return []


def _gaps(column: AgeColumn, year: int | None) -> list[str]:
    return _few(
        [
            fault
            for age in column.ages
            for fault in _fault_of(lambda age=age: column.numbers(year, [age]))
        ]
    )
