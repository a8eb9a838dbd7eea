"""Mortality laws, and what every model of mortality offers."""

import math
from collections.abc import Callable
from typing import Protocol

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.hooks import MortalityHooks
from fundsim.core.registry import register
from fundsim.core.settings import choice, setting
from fundsim.errors import SettingError


class Mortality(Protocol):
    """What a model of mortality must offer."""

    def survival(self, age: float, year: float, horizons: Array) -> Array:
        """The chance that a member of this age in this calendar year lives each horizon longer."""


@register("mortality", "makeham")
@attrs.frozen
class Makeham:
    """Gompertz-Makeham mortality that improves steadily. The defaults are the Danish G82M.

    The force of mortality at age x in year y is μ = level·(a + b·cˣ)·exp(−improvement·(y − y₀)).
    """

    a: float = setting(0.0005, low=0, high=0.02, doc="The part that does not depend on age.")
    b: float = setting(7.5858e-5, low=0, high=0.002, doc="The part that does, at age 0.")
    c: float = setting(1.09144, low=1, high=1.2, doc="Its growth factor a year of age.")
    level: float = setting(1.0, low=0.05, high=3, doc="Scales the whole law.")
    improvement: float = setting(0.0, low=-0.02, high=0.05, doc="Yearly fall in mortality.")
    base_year: int = setting(2007, low=1800, high=2300, doc="When the level applies, y₀.")

    def survival(self, age: float, year: float, horizons: Array) -> Array:
        scale = self.level * math.exp(-self.improvement * (year - self.base_year))
        accidents = self.a * _accumulated(-self.improvement, horizons)
        ageing = self.b * self.c**age * _accumulated(math.log(self.c) - self.improvement, horizons)
        return np.asarray(np.exp(-scale * (accidents + ageing)))


@register("mortality", "by-sex")
@attrs.frozen
class BySex:
    """One model for women and one for men. The tariff stays the same for both."""

    women: Mortality = choice("mortality")
    men: Mortality = choice("mortality")

    def __attrs_post_init__(self) -> None:
        for sex in ("women", "men"):  # a file may have the rates of both
            if for_sex := MortalityHooks(getattr(self, sex)).for_sex:
                try:
                    object.__setattr__(self, sex, for_sex(sex))
                except SettingError as error:
                    raise error.inside(sex) from None

    def survival(self, age: float, year: float, horizons: Array) -> Array:
        """Give the survival of a group that starts half and half."""
        return (
            self.women.survival(age, year, horizons) + self.men.survival(age, year, horizons)
        ) / 2


@attrs.frozen
class Multiplied:
    """A model of mortality whose force is multiplied at every age, as that of a group is."""

    law: Mortality
    factor: float

    def survival(self, age: float, year: float, horizons: Array) -> Array:
        return np.asarray(self.law.survival(age, year, horizons) ** self.factor)


def survival_of(hazards: Array) -> Array:
    """Give the chance of being alive as each month begins, from the months' hazards."""
    return np.asarray(np.exp(hazards - np.cumsum(hazards, axis=-1)))


def survival_under(
    force: Callable[[Array, Array], Array], age: float, year: float, horizons: Array
) -> Array:
    """Give survival under a force of mortality, by age and year, that is constant in a month."""
    edges = np.arange(math.ceil(12 * horizons.max() - 1e-9) + 1) / 12
    middles = edges[1:] - 1 / 24
    hazards = np.append(0, np.cumsum(force(age + middles, year + middles)) / 12)
    return np.asarray(np.exp(-np.interp(horizons, edges, hazards)))


def _accumulated(growth: float, horizons: Array) -> Array:
    """∫ exp(growth·t) dt from zero to each horizon."""
    return np.expm1(growth * horizons) / growth if growth else horizons
