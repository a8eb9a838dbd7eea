"""Whether the files behind a scenario's markets cover its run."""

import contextlib
import datetime
from collections.abc import Iterator, Sequence

import attrs

from fundsim.agents import ScheduledAction
from fundsim.config import Scenario
from fundsim.core.hooks import PortfolioHooks
from fundsim.core.ticks import MONTH, describe_period, month_number, month_text
from fundsim.data.stored_sets import check_set_size
from fundsim.data.text import no_such_file
from fundsim.errors import InputError, SettingError
from fundsim.markets import History, Sampling, ScenarioSet
from fundsim.markets.history_columns import Column


def sets_of(scenario: Scenario) -> dict[str, ScenarioSet]:
    """Give the models that read a scenario set, by their keys."""
    models = {key: getattr(scenario, key) for key in ("market", "curve", "inflation")}
    return {key: model for key, model in models.items() if isinstance(model, ScenarioSet)}


def shortest_step(scenario: Scenario, duties: Sequence[ScheduledAction]) -> int:
    """Give the shortest step that the files allow, and refuse a schedule that is finer."""
    files = [(model.ticks, model.file) for model in sets_of(scenario).values()]
    files += [(MONTH, column.file) for column in histories_of(scenario).values() if column.file]
    if not files:
        return 1
    step, file = max(files)
    keys = list(dict.fromkeys(duty.key for duty in duties if not duty.fits(step)))
    if keys:
        period = describe_period(step).removeprefix("1 ").replace("3 months", "quarter")
        others = f" So do {', '.join(keys[1:])}." if len(keys) > 1 else ""
        raise SettingError(
            keys[0],
            f"has things to do within a {period}, but {file.name} has one return a "
            f"{period}.{others} "
            f'Use whole {period}s: every = "{period}", with no "on" and no lag.',
        )
    return step


def count_scenarios(scenario: Scenario) -> int | None:
    """Count the paths that the scenario sets allow, once they are read and found to fit."""
    counts = {}
    for key, model in sets_of(scenario).items():
        with reading_of(key, model):
            check_set_size(model.file)
            scenario.origins.note_data(model.file)  # a large one has not been hashed yet
            counts[key] = model.stored.shape[0]
            years = model.years
        first = model.stored.first_time
        by_calendar = model.period == "year"
        # An index may give its opening as the end of the year before.
        year = scenario.run.start.year
        opening_years = (year - 1, year) if model.has_levels else (year,)
        if first not in (None, 0, 1, *(opening_years if by_calendar else ())):
            otherwise = ", or start the run in that year" if by_calendar else ""
            raise SettingError(
                f"{key}.file",
                f"has times from {first}, but the run starts on {scenario.run.start}. Number them "
                f"from 1{otherwise}.",
            )
        if years < scenario.run.years:
            raise SettingError(
                "run.years",
                f"is {scenario.run.years}, but {model.file.name} has {years:g}. Run for at most "
                f"{int(years)}.",
            )
    if len(set(counts.values())) > 1:
        sizes = ", ".join(f"{key} {count:,}" for key, count in counts.items())
        raise SettingError(
            list(counts)[-1], f"has another number of scenarios than the rest: {sizes}."
        )
    return next(iter(counts.values()), None)


def settle_history(scenario: Scenario) -> Scenario:
    """Fill in the months to replay, once every one of them has been found sound."""
    columns = histories_of(scenario)
    if not columns:
        if scenario.history != Sampling():
            raise SettingError("history", 'has no effect, since no model is "history".')
        return scenario
    market = scenario.market
    if isinstance(market, History) and market.lacks_cash and "curve" not in columns:
        raise SettingError(
            "market.cash", "is missing. A mix needs it, to find each part's excess return."
        )
    usable = {key: _usable(scenario, key, column) for key, column in columns.items()}
    latest_start = max(usable, key=lambda key: usable[key].start)
    earliest_end = min(usable, key=lambda key: usable[key].stop)
    history = scenario.history
    run = scenario.run
    if history.sampling != "replay":
        first = history.first or _first_day(usable[latest_start].start)
        last = history.last or _first_day(usable[earliest_end][-1])
        history = attrs.evolve(history, first=first, last=last)
    if history.sampling == "rolling" and history.first and history.last:
        # A path for each month in which a whole run can start.
        count = month_number(history.last) - month_number(history.first) + 2 - 12 * run.years
        run = attrs.evolve(run, paths=min(run.paths, max(count, 1)))
    scenario = attrs.evolve(scenario, history=history, run=run)
    months = months_replayed(scenario, with_past=False)
    for key in (latest_start, earliest_end):
        _check_period(scenario, columns[key], usable[key], months)
    for key, column in columns.items():
        lead = usable[key].start - column.months.start
        with reading_of(key, column):
            for month in range(months.start - lead, months.stop):
                column.gain(month)  # raises at a gap, a repeated month or a value that is no return
    return scenario


def months_replayed(scenario: Scenario, *, with_past: bool = True) -> range:
    """Give the months of history that any path replays. The past is that of the risk window."""
    history = scenario.history
    run = scenario.run
    if not histories_of(scenario):
        return range(0)
    first = month_number(history.first or run.start)
    if history.sampling == "bootstrap" and history.last:
        return range(first, month_number(history.last) + 1)
    later_starts = run.paths - 1 if history.sampling == "rolling" else 0
    past = scenario.risk_manager.estimate.past_months if with_past else 0
    return range(first - past, first + run.months + later_starts)


def forecast_months(scenario: Scenario) -> int:
    """Give how far back the portfolio's own forecast looks on history."""
    rule = scenario.portfolio
    if rule and PortfolioHooks(rule).needs_forecast:
        return 12 * PortfolioHooks(rule).window_years
    return 0


def usable_months(scenario: Scenario) -> range:
    """Give the months that a path can replay, with all the windows behind them."""
    spans = [_usable(scenario, key, column) for key, column in histories_of(scenario).items()]
    return range(max(span.start for span in spans), min(span.stop for span in spans))


def histories_of(scenario: Scenario) -> dict[str, Column]:
    """Give the columns of history that the markets replay, by their keys."""
    models = scenario.market, scenario.curve, scenario.inflation
    observed = (model for model in models if isinstance(model, Column))
    return {key: column for model in observed for key, column in model.histories.items()}


def _first_day(month: int) -> datetime.date:
    return datetime.date(month // 12, month % 12 + 1, 1)


def _usable(scenario: Scenario, key: str, column: Column) -> range:
    """Give the months of a column that are left after the windows that look back."""
    lead = 0
    if key.startswith("market"):
        lead = forecast_months(scenario)
        if scenario.history.sampling != "bootstrap":  # whose past is drawn like the rest
            lead += scenario.risk_manager.estimate.past_months
    with reading_of(key, column):
        known = column.months
        is_risky = "returns" in column.holds and key not in ("market.cash", "inflation")
        if is_risky and column.series.looks_like_levels:
            raise InputError(
                f'{column.file}: "{column.series.title}" looks like prices or yields. Set '
                "holds to say so."
            )
    if len(known) < lead + min(scenario.run.months, 12):
        mend = "Use a longer file"
        if lead:
            mend += ", or lower risk_manager.estimate.years"
        raise SettingError(f"{key}.file", f"is too short: {_extent(column, lead)} {mend}.")
    return known[lead:]


def _extent(column: Column, lead: int) -> str:
    assert column.file
    first = month_text(column.months.start)
    last = month_text(column.months.stop - 1)
    window = f" The risk window needs the {lead} months before the start." if lead else ""
    return f"{column.file.name} runs from {first} to {last}.{window}"


@contextlib.contextmanager
def reading_of(key: str, model: Column | ScenarioSet) -> Iterator[None]:
    """Put whatever goes wrong in reading a model's file down to its key."""
    if not (model.file and model.file.is_file()):
        problem = (
            f"is {model.file}, but {no_such_file(model.file)}" if model.file else "is missing."
        )
        raise SettingError(f"{key}.file", problem)
    try:
        yield
    except SettingError:
        raise
    except InputError as error:
        raise SettingError(f"{key}.file", f"cannot be used. {error}") from None


def _check_period(scenario: Scenario, column: Column, usable: range, needed: range) -> None:
    """Refuse a run that needs months which a column lacks, and say what would fit."""
    run = scenario.run
    history = scenario.history
    has = _extent(column, usable.start - column.months.start)
    if run.breaks_off:
        if usable.start <= needed.start and needed.stop <= usable.stop:
            return
        span = f"{month_text(needed.start)} to {month_text(needed[-1])}"
        raise InputError(f"The markets from {span} are needed, but {has}")
    if needed.start < usable.start or needed.start + 12 > usable.stop:
        earliest = month_text(usable.start)
        latest = month_text(usable.stop - 12)
        raise SettingError(
            "history.first" if history.first else "run.start",
            f"is {history.first or run.start}, but {has} Start from {earliest}-01 to {latest}-01.",
        )
    if history.last and month_number(history.last) >= usable.stop:
        raise SettingError("history.last", f"is {history.last}, but {has}")
    stop = month_number(history.last) + 1 if history.last else usable.stop
    if needed.stop > stop:
        ends = f"history.last is {history.last}." if stop < usable.stop else has
        raise SettingError(
            "run.years",
            f"is {run.years}, which ends in {month_text(needed[-1])}, but {ends} "
            f"Run for at most {(stop - needed.start) // 12} years, or start earlier.",
        )
