"""The tables that say how a fund is studied and reported on. They change nothing in the fund."""

from collections.abc import Mapping
from typing import Any, Literal

import attrs

from fundsim.core.settings import setting
from fundsim.errors import InputError, SettingError


def _check_range(ends: tuple[object, ...]) -> None:
    if len(ends) not in (0, 2):
        raise InputError("give two values, or [] to leave it out.")


def _range(low: float, high: float, limits: tuple[float, float], doc: str) -> Any:
    return setting((low, high), low=limits[0], high=limits[1], check=_check_range, doc=doc)


@attrs.frozen
class AssumptionRanges:
    """The two ends that `--assumptions` moves each assumption to. [] leaves one out."""

    risk_premia: tuple[float, ...] = _range(0.5, 1.5, (0, 5), "Multiples of all of them.")
    volatility: tuple[float, ...] = _range(0.75, 1.25, (0.1, 3), "Multiples, of returns and rates.")
    rates: tuple[float, ...] = _range(-0.01, 0.01, (-0.05, 0.05), "Shifts of the opening curve.")
    inflation: tuple[float, ...] = _range(-0.01, 0.01, (-0.05, 0.05), "Shifts of its usual rate.")
    mortality: tuple[float, ...] = _range(0.8, 1.2, (0.3, 2), "Multiples of the death rates.")
    costs: tuple[float, ...] = _range(0.5, 2.0, (0, 10), "Multiples of expenses and trading costs.")
    tax: tuple[Literal["none", "immediate", "annual", "accrued"], ...] = setting(
        ("immediate", "annual"), check=_check_range, doc="Ways to settle it."
    )


@attrs.frozen
class StudyDesign:
    """What `fundsim sweep` and `fundsim compare` do when they are given only this scenario."""

    question: str | None = setting(None, doc="What it is to answer. The report begins with this.")
    vary: Mapping[str, Any] = setting({}, doc="For a sweep: a list of values for each dotted key.")
    variants: Mapping[str, Any] = setting({}, doc="To compare: by name, the keys that differ.")
    bridge: Mapping[str, Any] = setting({}, doc="For a bridge: the keys that differ at its end.")
    price_of_delay: bool = setting(False, doc="Whether to compare at equal risk too.")
    risk_metric: str | None = setting(None, doc="The measure of risk that is then held equal.")
    baseline: str | None = setting(None, doc="What a comparison calls the scenario itself.")
    lifetimes: bool | None = setting(None, doc="Whether to run until today's members have died.")
    market_values: bool | None = setting(None, doc="Whether to value the variants too.")
    assumptions: AssumptionRanges | None = setting(None)


@attrs.frozen
class BoardLimit:
    """What the board will accept: a bound on the chance of a low funding ratio, or on a metric."""

    funding_ratio_below: float | None = setting(
        None, low=0.1, high=5, doc="The limit is on the chance of a funding ratio below this."
    )
    year: int | None = setting(
        None, low=1, high=500, doc="At the end of this year of the run. By default, at any time."
    )
    metric: str | None = setting(None, doc='Instead: the metric that it is on, as "cut_chance".')
    at_most: float | None = setting(None, doc="The highest chance or value that passes.")
    at_least: float | None = setting(None, doc="Instead: the lowest.")

    def __attrs_post_init__(self) -> None:
        if (self.funding_ratio_below is None) == (self.metric is None):
            raise SettingError("funding_ratio_below", 'or "metric" must be given, and not both.')
        if (self.at_most is None) == (self.at_least is None):
            raise SettingError("at_most", 'or "at_least" must be given, and not both.')
        if self.year and self.metric:
            raise SettingError(
                "year", "goes with funding_ratio_below. A metric is of the whole run."
            )
        is_a_share = not self.metric or self.metric.endswith(("_share", "_chance"))
        key = "at_least" if self.at_most is None else "at_most"
        if is_a_share and not 0 <= (bound := getattr(self, key)) <= 1:
            problem = (
                f"is {bound:g}, but must be from 0 to 1. For {bound:g}%, write {bound / 100:g}."
            )
            raise SettingError(key, problem)


@attrs.frozen
class Welfare:
    """How members weigh a pension against its risk, for its certainty equivalent."""

    risk_aversions: tuple[float, ...] = setting((2.0, 5.0, 10.0), low=0, high=20, doc="To report.")
    risk_aversion: float = setting(5.0, low=0, high=20, doc='That of the metric "welfare".')
    time_preference: float = setting(0.02, low=-0.05, high=0.2, doc="Discounts utility, a year.")
    weights: Mapping[float, float] | None = setting(
        None,
        low=0,
        doc="Of cohorts in that metric, by year of birth: linear between, and zero outside. By "
        "default, the number of members at the opening.",
    )

    def __attrs_post_init__(self) -> None:
        if self.weights is not None and not any(self.weights.values()):
            raise SettingError("weights", "has none above zero. Write { 1960 = 1, 2000 = 1 }.")

    @property
    def all_aversions(self) -> list[float]:
        """With 0, at which the certainty equivalent is the mean."""
        return sorted({0.0, self.risk_aversion, *self.risk_aversions})


@attrs.frozen
class ReportContext:
    """What a saved report sets beside its headline. It takes a few small runs more."""

    sharpe_ratios: tuple[float, ...] = setting((), low=-1, high=2, doc="Of the portfolio.")
    record: Literal["atp"] | None = setting(None, doc="A real fund whose published record to show.")
