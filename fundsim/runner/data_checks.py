"""Whether the files behind a scenario's markets cover its run."""

import contextlib
from collections.abc import Iterator, Sequence

from fundsim.agents import Duty
from fundsim.clock import MONTH, describe_period, month_number, month_text
from fundsim.config import Scenario
from fundsim.errors import InputError, SettingError
from fundsim.markets import History, InflationHistory, ScenarioSet
from fundsim.markets.history import Column


def sets_of(scenario: Scenario) -> dict[str, ScenarioSet]:
    models = {key: getattr(scenario, key) for key in ("market", "curve", "inflation")}
    return {key: model for key, model in models.items() if isinstance(model, ScenarioSet)}


def shortest_step(scenario: Scenario, duties: Sequence[Duty]) -> int:
    """That the files allow. A schedule that is finer than their data is refused."""
    files = [(model.ticks, model.file) for model in sets_of(scenario).values()]
    files += [(MONTH, column.file) for column in _columns(scenario).values() if column.file]
    if not files:
        return 1
    step, file = max(files)
    if keys := list(dict.fromkeys(duty.key for duty in duties if not duty.fits(step))):
        period = describe_period(step).removeprefix("1 ").replace("3 months", "quarter")
        others = f" So do {', '.join(keys[1:])}." * (len(keys) > 1)
        raise SettingError(
            keys[0],
            f"has things to do within a {period}, but {file.name} has one return a "
            f"{period}.{others} "
            f'Use whole {period}s: every = "{period}", with no "on" and no lag.',
        )
    return step


def count_scenarios(scenario: Scenario) -> int | None:
    """How many paths the scenario sets allow, once they have been read and found to fit."""
    counts = {}
    for key, model in sets_of(scenario).items():
        with _reading(key, model):
            counts[key], years = model.stored.shape[0], model.years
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
    if "market" in counts and scenario.risk_manager.estimate.past_months:
        raise SettingError(
            "market",
            "is a scenario set, which has no past for a risk window. "
            'Set risk_manager.estimate = { model = "stated", volatility = 0.15 }, with its own '
            "volatility.",
        )
    return next(iter(counts.values()), None)


def check_history(scenario: Scenario) -> None:
    for key, column in _columns(scenario).items():
        past = 0 if key == "inflation" else scenario.risk_manager.estimate.past_months
        with _reading(key, column):
            known = column.months
            is_risky = column.holds in ("returns", "excess-returns") and key not in (
                "market.cash",
                "inflation",
            )
            if is_risky and column.series.looks_like_levels:
                raise InputError(
                    f'{column.file}: "{column.series.title}" looks like prices or yields. Set '
                    "holds to say so."
                )
        needed = _check_period(scenario, key, column, known, past)
        with _reading(key, column):
            for month in needed:
                column.gain(month)  # raises at a gap, a repeated month or a value that is no return
    if isinstance(market := scenario.market, History):
        for month in _months(scenario, scenario.risk_manager.estimate.past_months):
            market.excess_return(month)


def _columns(scenario: Scenario) -> dict[str, Column]:
    models = (
        m
        for m in (scenario.market, scenario.inflation)
        if isinstance(m, History | InflationHistory)
    )
    return {key: column for model in models for key, column in model.columns.items()}


def _months(scenario: Scenario, past: int) -> range:
    start = month_number(scenario.run.start)
    return range(start - past, start + 12 * scenario.run.years)


@contextlib.contextmanager
def _reading(key: str, model: Column | ScenarioSet) -> Iterator[None]:
    if not (model.file and model.file.is_file()):
        problem = f"is {model.file}, but there is no such file." if model.file else "is missing."
        raise SettingError(f"{key}.file", problem)
    try:
        yield
    except SettingError:
        raise
    except InputError as error:
        raise SettingError(f"{key}.file", f"cannot be used. {error}") from None


def _check_period(scenario: Scenario, key: str, column: Column, known: range, past: int) -> range:
    assert column.file
    run, needed = scenario.run, _months(scenario, past)
    start = month_number(run.start)
    has = f"{column.file.name} runs from {month_text(known.start)} to {month_text(known.stop - 1)}"
    window = f" The risk window needs the {past} months before the start." if past else ""
    if len(known) < past + 12:
        mend = "Use a longer file" + ", or lower risk_manager.estimate.years" * bool(past)
        raise SettingError(f"{key}.file", f"is too short: {has}.{window} {mend}.")
    if needed[0] < known[0] or start + 12 > known.stop:
        earliest, latest = month_text(known[0] + past), month_text(known.stop - 12)
        raise SettingError(
            "run.start",
            f"is {run.start}, but {has}.{window} Start from {earliest}-01 to {latest}-01.",
        )
    if needed[-1] > known[-1]:
        raise SettingError(
            "run.years",
            f"is {run.years}, which ends in {month_text(needed[-1])}, but {has}. "
            f"Run for at most {(known.stop - start) // 12} years, or start earlier.",
        )
    return needed
