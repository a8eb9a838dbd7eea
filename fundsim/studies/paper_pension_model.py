"""Preisel, Jarner and Dengsøe (2008), "ATP's New Pension Model"."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.errors import InputError
from fundsim.liabilities import Demography
from fundsim.reports import paper_charts as draw
from fundsim.results.analysis import Panel
from fundsim.simulation import loading
from fundsim.simulation.driver import Run, Staged, Task
from fundsim.simulation.executor import Workers
from fundsim.simulation.plan import Plan, make_plan
from fundsim.simulation.run import execute
from fundsim.stepper.opening import replay as open_replay
from fundsim.studies.paper import Computed, exactly
from fundsim.studies.tariffs import tariff

_FORMER = {"product": {"rule": "fixed-tariff", "rate": 0.02}}
_IMPROVING = {"mortality.level": 0.77, "mortality.improvement": 0.0122}  # fitted to Table 2
_ECONOMIES = {1: (0.05, 0.05), 2: (0.05, 0.03), 3: (0.08, 0.03)}  # shares, and the short rate
_LONG_RATE = 0.05
_IN_SHARES = 0.2
_BORN = 2005
_LONG_RUN = range(2072, 2105)


class _Life(NamedTuple):
    """The pension of the member who is born in 2005, for each year from the pension age."""

    pensions: Array
    survival: Array
    bonus_ratio: float


def compute(scenario: Scenario, workers: Workers) -> Staged[Computed]:
    lives = yield from _lives(scenario)
    figures = (*_tariffs(scenario), *_entry(scenario), *_projections(lives))
    return Computed(dict(exactly(*figure) for figure in figures), list(_panels(lives)))


def _tariffs(scenario: Scenario) -> Iterator[tuple[str, float]]:
    def by_age(rate: float, keys: dict[str, Any]) -> dict[int, dict[str, float]]:
        keys = keys | _IMPROVING | {"run.start": datetime.date(2007, 1, 1), "run.years": 1}
        table = tariff(scenario, overrides=keys | {"curve.rate": rate})
        return {row["age"]: row for row in table.to_dicts() if row["age"] % 10 == 0}

    for age, row in by_age(0.045, _FORMER).items():
        for name, column in (
            ("pension", "pension"),
            ("market_value", "value"),
            ("difference", "to_surplus"),
        ):
            yield f"table1.age{age}.{name}", row[column]
    for name, rate in (("rate3_5", 0.035), ("rate4_5", 0.045), ("rate5_5", 0.055)):
        table = by_age(rate, {})
        yield from (
            (f"table2.age{age}.{name}.pension", row["pension"]) for age, row in table.items()
        )
        yield f"example.age40.{name}.pension", round(table[40]["pension"]) * 3240 / 100


def _entry(scenario: Scenario) -> Iterator[tuple[str, float]]:
    path = open_replay(
        scenario, overrides={"members.entrants": 1, "members.contribution": 100}, years=1
    )
    newest = [event for event in path if event.action == "contribution"][-1]
    before = attrs.asdict(newest.before)
    after = attrs.asdict(newest.after)
    rise = {name: after[name] - before[name] for name in after}
    yield "entry.guaranteed_benefits", rise["reserve"]
    yield "entry.swap_fixed_leg", rise["fixed_leg"]
    yield "entry.swap_floating_leg", rise["floating_leg"]
    yield "entry.funding_account", rise["funding"]
    yield "entry.hedging_total", rise["funding"] + rise["fixed_leg"]
    yield "entry.investment_assets", rise["portfolio"] + rise["cash"]
    yield "entry.bonus_potential", rise["surplus"]
    yield "split.bonus_to_guarantee", rise["surplus"] / rise["reserve"]


def _lives(scenario: Scenario) -> Staged[dict[str, tuple[_Life, _Life]]]:
    cases = {f"scenario{number}": _economy(*rates) for number, rates in _ECONOMIES.items()}
    cases["scenario1.improving_mortality"] = cases["scenario1"] | _IMPROVING
    full_length = {"run.years": 150}  # the member followed retires after 67 years
    plans = [
        make_plan(loading.scenario(scenario, overrides=keys | model | full_length))
        for keys in cases.values()
        for model in (_FORMER, {})
    ]
    if any(plan.is_random for plan in plans):
        raise InputError("The 2008 paper's projections have nothing random in them.")
    runs = [Run(plan, Task(_follow, _only, is_long=True)) for plan in plans]
    yield runs
    ran = [run.outcome for run in runs]
    return dict(zip(cases, zip(ran[::2], ran[1::2], strict=True), strict=True))


def _panels(lives: Mapping[str, tuple[_Life, _Life]]) -> Iterator[Panel]:
    for number, (shares, short_rate) in _ECONOMIES.items():
        former, new = (life.pensions[:34] for life in lives[f"scenario{number}"])
        yield draw.pensions_by_age(
            f"Scenario {number}: the pension of a member born in {_BORN}",
            f"Shares earn {shares:.0%}, and the short rate is {short_rate:.0%}.",
            {"New model": new, "Former model": former},
        )


def _projections(lives: Mapping[str, tuple[_Life, _Life]]) -> Iterator[tuple[str, float]]:
    for name in ("scenario1", "scenario1.improving_mortality"):
        former, new = lives[name]
        yield f"{name}.starting_pension_gain", new.pensions[0] / former.pensions[0] - 1
        yield f"{name}.catch_up_years", _catch_up(former, new)
        overtaken = np.cumsum(former.pensions) > np.cumsum(new.pensions)
        yield f"{name}.cumulative_crossover_age", 67 + int(np.argmax([*overtaken, True]))
        yield f"{name}.survival_weighted_ratio", _expected_ratio(former, new)
    yield "long_run.bonus_ratio", lives["scenario3"][1].bonus_ratio
    for number in (2, 3):
        pairs = zip(lives[f"scenario{number}"], lives[f"scenario{number - 1}"], strict=True)
        is_higher = all(later.pensions[0] > earlier.pensions[0] for later, earlier in pairs)
        yield f"scenario{number}.start_above_scenario{number - 1}", is_higher
    yield "scenario2.new_generally_higher", _catch_up(*lives["scenario2"]) > 20
    yield "scenario2.survival_weighted_higher", _expected_ratio(*lives["scenario2"]) >= 1.1


def _economy(shares: float, short_rate: float) -> dict[str, Any]:
    portfolio = _IN_SHARES * shares + (1 - _IN_SHARES) * _LONG_RATE
    return {
        "curve.short_rate": short_rate,
        "market.excess_return": (1 + portfolio) / (1 + short_rate) - 1,
    }


def _only(plan: Plan, lives: list[_Life]) -> _Life:
    return lives[0]


def _follow(plan: Plan, paths: range) -> _Life:
    result = execute(plan, workers=1)
    people = Demography.of(plan.scenario.terms)
    opening = plan.scenario.run.start.year
    members = people.members
    cohort = people.cohort_aged(opening - _BORN, 0)
    years = np.arange(people.pension_ages[cohort], members.maximum_age) + _BORN - opening
    first = result.cohorts.filter(measure="first_pension", birth_year=_BORN)["mean"][0]
    bonuses = result.paths["bonus"].to_numpy()
    ratios = result.paths["funding_ratio"].to_numpy()
    return _Life(
        first * np.cumprod([1, *(1 + bonuses[years[1:]])]),
        people.survival[people.rows(cohort).start, 12 * years],
        float(np.mean(ratios[np.array(_LONG_RUN) - opening + 1]) - 1),
    )


def _catch_up(former: _Life, new: _Life) -> float:
    """Give the years until the former model's pension overtakes the new one's."""
    lead = np.log(new.pensions / former.pensions)
    year = int(np.argmax(lead < 0))
    if year:
        return float(year - lead[year] / (lead[year] - lead[year - 1]))
    return float(len(lead)) if lead[0] >= 0 else 0.0  # it never does, or it leads from the start


def _expected_ratio(former: _Life, new: _Life) -> float:
    return float(new.pensions @ new.survival / (former.pensions @ former.survival))
