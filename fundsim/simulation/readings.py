"""The account of each file that a scenario reads, checked as an actuary would check it.

These checks need the rest of the scenario: the ages that the fund has, or the months that it uses.
"""

import re
from collections.abc import Iterator

import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.core.formatting import counted
from fundsim.core.hooks import CurveHooks, LiabilityHooks
from fundsim.core.ticks import YEAR, month_text
from fundsim.data.frames import was_frame
from fundsim.data.reading import Reading
from fundsim.errors import InputError, SettingError, listed
from fundsim.liabilities.annuities import Payments
from fundsim.liabilities.life_tables import MortalityTable
from fundsim.liabilities.mortality import BySex
from fundsim.markets import AssetClasses, ScenarioSet
from fundsim.markets.history_columns import Column
from fundsim.markets.opening_curve import OpeningCurve
from fundsim.markets.scenario_sets import InflationSet, ReturnSet
from fundsim.simulation.data_checks import histories_of, months_replayed, reading_of, sets_of

_YEAR_ON_YEAR = r"\by ?[/o] ?y\b|year.on.year|annual (rate|change)|12.month|from year ago|_pc1\b"
_MONTHLY_MEANS = r"GS\d+M?|TB\d+MS|IRLTLT\w+M156N"


def mortality_tables(scenario: Scenario) -> dict[str, MortalityTable]:
    """Give the scenario's mortality tables, by their keys."""
    law = scenario.mortality
    laws = {"mortality": scenario.mortality}
    if isinstance(law, BySex):
        laws = {"mortality.women": law.women, "mortality.men": law.men}
    return {key: law for key, law in laws.items() if isinstance(law, MortalityTable)}


def check_tables(scenario: Scenario) -> None:
    """Check each mortality table, now that its place in the scenario is known.

    A table with both sexes was let through in case "by-sex" would choose one.
    """
    for key, table in mortality_tables(scenario).items():
        try:
            table.check()
        except SettingError as error:
            raise error.inside(key) from None


def readings_of(scenario: Scenario) -> dict[str, Reading]:
    """Give the account of each file that a scenario reads, by the key that names it."""
    readings = dict(_readings(scenario))
    for key, reading in readings.items():
        if was_frame(reading.source.file):
            reading.note(
                f"this is the data frame for {key}. It is not saved, so a replay needs it again"
            )
    return readings


def _readings(scenario: Scenario) -> Iterator[tuple[str, Reading]]:
    census = scenario.members.census(scenario.run.start) if scenario.members else None
    if census:
        yield "members.file", census.reading.copy()
    schedule = LiabilityHooks(scenario.liabilities).schedule
    if schedule:
        _, payments, reading = schedule(scenario.run.start, scenario.payments)
        if reading:
            if scenario.payments not in (payments, Payments()):
                reading.note("its payments have their own dates, so [payments] has no effect")
            yield "liabilities.file", reading
    for key, table in mortality_tables(scenario).items():
        for name, reading in table.readings.items():
            if name == "file":
                try:
                    _check_mortality(table, reading, scenario)
                except InputError as error:
                    raise SettingError(f"{key}.file", f"cannot be used. {error}") from None
            yield f"{key}.{name}", reading
    opening = CurveHooks(scenario.curve).opening
    if isinstance(opening, OpeningCurve):
        yield from ((f"curve.opening.{name}", each) for name, each in opening.readings.items())
    own = None if isinstance(scenario.curve, Column) else CurveHooks(scenario.curve).reading
    if isinstance(own, Reading):
        yield "curve.file", own.copy()
    if isinstance(scenario.market, AssetClasses) and scenario.market.published:
        for name, each in scenario.market.published.readings.items():
            yield f"market.{name}", each.copy()
    for key, column in histories_of(scenario).items():
        with reading_of(key, column):
            reading = _of_history(key, column, scenario)
        yield f"{key}.file", reading
    for key, model in sets_of(scenario).items():
        with reading_of(key, model):
            reading = _of_set(key, model, scenario)
        yield f"{key}.file", reading


def _check_mortality(table: MortalityTable, reading: Reading, scenario: Scenario) -> None:
    """Object to a table that ends too young, or whose lives are of no likely length."""
    assert scenario.members
    last = table.ages[-1]
    oldest = scenario.members.maximum_age
    year = scenario.run.start.year
    dying = 1 - table.survival(last, year, np.ones(1))[0]
    if last + 1 < oldest and dying < 0.9:
        held = (
            f"it ends at age {last}, and its death probability of {dying:.0%} there would hold up "
            f"to age {oldest}"
        )
        if last < 95:
            reading.absurd(held, "Extend the table, or lower members.maximum_age")
        elif last <= 100:
            reading.note(held.replace("would hold", "holds"))
    if 65 in table.ages and last >= 95:
        years = float(np.trapezoid(table.survival(65, year, np.arange(56.0))))
        reading.totals["life expectancy at 65"] = years
        said = f"it gives those who are 65 in {year} a life expectancy of {years:.1f} years"
        if not 5 <= years <= 35:
            reading.absurd(said, "Check column, measure and unit")
        elif not 12 <= years <= 28:
            reading.note(f"{said}, which is unusual")
        surviving_at_65 = table.survival(65, year, np.ones(1))[0]
        surviving_at_90 = table.survival(90, year, np.ones(1))[0]
        if surviving_at_90 >= surviving_at_65:
            reading.note("mortality is no higher at 90 than at 65, which is unusual")


def _of_history(key: str, column: Column, scenario: Scenario) -> Reading:
    """Give the account of a column of history, over the months that the run replays."""
    replayed = months_replayed(scenario, with_past=key.startswith("market"))
    known = column.months
    months = range(max(replayed.start, known.start), min(replayed.stop, known.stop))
    gains = np.array(list(map(column.gain, months)))
    reading = column.reading.copy()
    series = column.series
    reading.used = (
        f'"{series.title}", as {column.holds.replace("-", " ")} from {month_text(months[0])} to '
        f"{month_text(months[-1])}."
    )
    unused = len(known) - len(months)
    if unused:
        reading.left_out.append(f"{counted(unused, 'month')} outside the run.")
    if series.is_quarterly:
        reading.note(
            "it has one figure a quarter, so all of a quarter's change falls in its last month"
        )
    if re.fullmatch(_MONTHLY_MEANS, series.title) and column.maturity:
        reading.note(
            "FRED's series has monthly averages, which understate volatility by about an eighth"
        )
    if key == "inflation":
        is_rate = column.holds == "prices" and re.search("%|per ?cent", series.words.lower())
        if is_rate or re.search(_YEAR_ON_YEAR, series.words.lower()):
            problem = f'by its title, "{series.title}" has yearly rates of inflation'
            reading.absurd(
                problem, 'Use the price index, or monthly changes with holds = "returns"'
            )
        _check_inflation(gains[:, None], 12, reading)
    elif column.holds != "yields":
        check_returns(gains[:, None], 12, reading, is_cash=key.endswith("cash"))
    return reading


def _of_set(key: str, model: ScenarioSet, scenario: Scenario) -> Reading:
    """Give the account of a scenario set, with its first scenarios' figures checked."""
    stored = model.stored
    reading = Reading(model.source)
    run = scenario.run
    extent = f"{counted(run.paths, 'scenario')} over {counted(run.years, 'year')}"
    reading.used = f"{extent}, with one figure a {model.period}."
    parts = (
        (stored.shape[0] > run.paths, f"The other {stored.shape[0] - run.paths:,} scenarios."),
        (model.years > run.years, f"The years after the run's {run.years}."),
        (stored.unused, f"The columns {listed(stored.unused, 12)}: not the chosen series."),
        (model.cells or model.rows, 'All that "cells" or "rows" does not take.'),
    )
    reading.left_out += [text for applies, text in parts if applies]
    if model.has_levels:
        reading.used += " They are prices, and the first is the opening's."
        if model.unit != "fraction":
            reading.note("only the ratios of its prices count, so unit has no effect")
    elif stored.is_formatted and model.unit != "fraction":
        problem = "its cells are formatted as per cent, so 3.5% is held as 0.035"
        reading.absurd(problem, 'Set unit = "fraction"')
    if isinstance(model, ReturnSet | InflationSet):
        if stored.looks_like_levels and not model.has_levels:
            reading.absurd("its numbers look like the levels of an index", 'Set holds = "prices"')
        first_paths = range(min(stored.shape[0], 200))
        if isinstance(model, ReturnSet) and model.assets:
            _check_classes(model, first_paths, reading)
        else:
            check = _check_inflation if key == "inflation" else check_returns
            check(model.changes(first_paths), YEAR // model.ticks, reading)
    return reading


def _check_classes(model: ReturnSet, paths: range, reading: Reading) -> None:
    """Object to any class of a set whose returns are of no likely size."""
    changes = model.changes_by_column(paths)
    titles = model.stored.titles
    names = model.assets or ()
    pairs = (f'{name} from "{title}"' for name, title in zip(names, titles, strict=True))
    reading.used += f" The classes are {listed(pairs)}."
    for column, name in enumerate(names):
        check_returns(changes[:, column], YEAR // model.ticks, reading, name == "cash", name)


def _check_inflation(changes: Array, a_year: int, reading: Reading) -> None:
    """Object to inflation of no likely size. `changes` are by period and path."""
    mean = float(np.expm1(a_year * np.log1p(changes).mean()))
    reading.totals["mean inflation, per cent a year"] = 100 * mean
    said = f"it makes prices change by {mean:+.1%} a year on average"
    if not -0.1 <= mean <= 0.25:
        reading.absurd(said, "Check holds and unit")
    elif a_year == 12 and changes.min() < -0.08:
        reading.absurd(f"it makes prices fall by {-changes.min():.0%} in one month", "Check holds")
    elif not -0.01 <= mean <= 0.08:
        reading.note(f"{said}, which is unusual")


def check_returns(
    returns: Array, a_year: int, reading: Reading, is_cash: bool = False, name: str = ""
) -> None:
    """Object to returns of no likely size, which a wrong unit would give.

    `name` is that of their class, in a file of several.
    """
    mean = a_year * float(returns.mean())
    volatility = a_year**0.5 * float(returns.std())
    of_class = f" of {name}" if name else ""
    reading.totals[f"mean return{of_class}, per cent a year"] = 100 * mean
    reading.totals[f"volatility{of_class}, per cent a year"] = 100 * volatility
    said = (
        f"its returns{of_class} have a mean of {mean:.2%} a year and a volatility of "
        f"{volatility:.2%}"
    )
    is_long = returns.size >= 3 * a_year  # a single year can do almost anything
    highest_mean = 0.25 if is_cash else 0.8
    is_too_calm = not is_cash and 1e-9 < volatility < 0.004
    if volatility > 1.5 or (is_long and abs(mean) > highest_mean):
        reading.absurd(said, "Check holds and unit")
    elif volatility > 0.5 or (is_long and abs(mean) > 0.25) or is_too_calm:
        reading.note(f"{said}, which is unusual. Check unit")
