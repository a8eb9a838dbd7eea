"""Products whose capital stays invested for the member, along a glide path.

They use only what `docs/extending.md` offers to a user's product and right.
"""

import types
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

import attrs
import numpy as np

from fundsim.core.arrays import Array, ratio_or, total
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.words import Words
from fundsim.engine.offer import Offer, Purchase
from fundsim.errors import InputError, SettingError
from fundsim.liabilities import Exchange, Holders, Returns, Right
from fundsim.liabilities.members import by_age

_ROUNDING = 1e-9
_OLDEST = 130
_OF_NEW_PENSIONS = Words(
    reward="first_pension_median",
    figures=("first_pension_median", "first_pension_p05"),
    charts=("first_pension",),
)


class Capital(Right):
    """The money of a whole row, so that those who survive inherit from those who die.

    A unit is the capital for a pension of 1 a year, at the product's `pricing_rate`.
    """

    def __init__(self, product: "_Invested", shape: tuple[int, int]) -> None:
        super().__init__(product, shape)
        self.capital = np.zeros(shape)

    def price(self, holders: Holders) -> Array:
        return holders.annuity(self.product.pricing_rate)

    def buy(self, holders: Holders, amount: Array) -> None:
        self.capital[holders.rows] += amount * holders.annuities(self.product.pricing_rate)

    def values(self, holders: Holders) -> Array:
        return self.capital[holders.rows]

    def adjust(self, holders: Holders, factor: Array) -> None:
        self.capital[holders.rows] *= factor

    def invested(self, holders: Holders) -> Array:
        return self.capital[holders.rows] * self._risky_share(holders, holders.age)

    def kept_in_cash(self, holders: Holders) -> Array:
        return self.capital[holders.rows] * (1 - self._risky_share(holders, holders.age))

    def on_market_move(self, holders: Holders, returns: Returns) -> None:
        share = self._risky_share(holders, holders.age - returns.years)
        above_cash = returns.market_portfolio - returns.cash
        self.capital[holders.rows] *= 1 + returns.cash + share * above_cash

    def pensions(self, holders: Holders) -> Array:
        cost = holders.annuities(self.product.pricing_rate)
        return ratio_or(0.0, self.capital[holders.rows], cost)

    def _risky_share(self, holders: Holders, age: Array) -> Array:
        """Give the share in the market portfolio, which changes on birthdays."""
        whole_years = np.floor(age + _ROUNDING)
        share = by_age(self.product.glide_path, whole_years[:, 0])[:, None]
        return np.asarray(np.minimum(share * holders.risk_profile(whole_years), 1))


class Savings(Capital):
    """Capital that buys a lifelong pension at the pension age, or on retiring before it."""

    def is_due(self, holders: Holders) -> bool:
        last_age = np.minimum(holders.pension_age, holders.retirement_age)
        is_of_age = np.all((holders.age >= last_age) & (holders.age <= holders.retirement_age))
        return bool(is_of_age and self.capital[holders.rows].any())

    def on_birthday(self, holders: Holders) -> Iterator[Exchange]:
        yield Exchange(ratio_or(0.0, self.capital[holders.rows], holders.heads), into="lifelong")
        self.capital[holders.rows] = 0

    def on_new_basis(self, holders: Holders) -> None:
        # Where a row's last member has died, its capital falls to the surplus.
        self.capital[holders.rows] *= np.where(holders.heads > 0, 1.0, 0.0)


class Annuity(Capital):
    """Capital that stays invested for life. Each payday pays what it can keep up."""

    def __init__(self, product: "VariableAnnuity", shape: tuple[int, int]) -> None:
        super().__init__(product, shape)
        self.last_pension = np.zeros(shape)
        """A member's yearly pension on the last payday, which smoothing starts from."""

    def adjust(self, holders: Holders, factor: Array) -> None:
        super().adjust(holders, factor)
        self.last_pension[holders.rows] *= factor

    def payments(self, holders: Holders) -> Array:
        capital = self.capital[holders.rows]
        due = holders.pensions_due
        is_last = (due > 0) & (holders.annuities(0.0) <= due * (1 + _ROUNDING))
        return np.where(is_last, capital, np.minimum(self._next_pension(holders) * due, capital))

    def on_paid(self, holders: Holders) -> None:
        paid = self.payments(holders)
        self.capital[holders.rows] -= paid
        self.last_pension[holders.rows] = ratio_or(0.0, paid, holders.pensions_due)

    def pensions(self, holders: Holders) -> Array:
        last = self.last_pension[holders.rows]
        return np.where(last > 0, last, super().pensions(holders))

    def on_new_basis(self, holders: Holders) -> None:
        """Keep every pension as it was. In a pool, all then change alike to keep the capital."""
        capital = self.capital[holders.rows]
        needed = capital * holders.longevity_factor(self.product.pricing_rate)
        if self.product.longevity_pool:
            needed = needed * ratio_or(1.0, total(capital), total(needed))
        self.capital[holders.rows] = needed

    def _next_pension(self, holders: Holders) -> Array:
        """Move a part of the way from the last pension to the one that the capital can keep up."""
        target = super().pensions(holders)
        if self.product.smoothing_years == 1:
            return target
        apart = holders.years_between_paydays
        due = holders.pensions_due
        # The gap must close within half of the years that are left, so the capital is all paid out.
        years_left = ratio_or(0.0, apart * holders.annuities(0.0), due)
        years = np.clip(years_left / 2, 1, self.product.smoothing_years)
        last = self.last_pension[holders.rows]
        gap = np.where(last > 0, last - target, 0.0)
        return np.asarray(target + gap * (1 - 1 / years) ** apart)


@attrs.frozen
class _Invested:
    glide_path: float | Mapping[float, float] = setting(
        1.0,
        low=0,
        high=1,
        doc="The share in the market portfolio: one, or by age. The rest is cash.",
    )
    capital_share: float = setting(
        1.0, low=0.01, high=1, doc="Of a contribution. The rest joins the surplus."
    )

    gets_bonus: ClassVar[bool] = False
    uses_risk_profile: ClassVar[bool] = True

    def __attrs_post_init__(self) -> None:
        if self.glide_path == {}:
            raise SettingError("glide_path", "is an empty table. Write, say, { 45 = 1, 67 = 0.3 }.")
        if isinstance(self.glide_path, Mapping) and max(self.glide_path) > _OLDEST:
            raise SettingError("glide_path", f"is by age, but has {max(self.glide_path):g}.")

    def decide(self, offer: Offer) -> Purchase:
        price = offer.price_of("invested")
        pension = self.capital_share * offer.contribution / price
        offer.explain(
            "At {}, {:.0%} of {:money} becomes capital for {:money} a year, at {:.3f} for each 1.",
            offer.age,
            self.capital_share,
            offer.contribution,
            pension,
            price,
        )
        return Purchase(own={"invested": pension})


@register("product", "life-cycle")
@attrs.frozen
class LifeCycle(_Invested):
    """An account that follows a glide path, and buys a lifelong pension at retirement.

    It gets no bonus until then, nor after. Survivors inherit the accounts of the dead.
    """

    pricing_rate: ClassVar[float] = 0.0
    own_rights: ClassVar[Mapping[str, type]] = types.MappingProxyType({"invested": Savings})
    words: ClassVar[Words] = attrs.evolve(
        _OF_NEW_PENSIONS,
        about="Contributions are invested at the member's own risk, and buy a pension on retiring.",
    )


def _check_return(rate: float | str) -> None:
    if not isinstance(rate, str) and not -0.02 <= rate <= 0.1:
        raise InputError("it must be from -0.02 to 0.1. Rates are fractions: for 3%, write 0.03.")


@register("product", "variable-annuity")
@attrs.frozen
class VariableAnnuity(_Invested):
    """The capital stays invested for life. The pension is the capital over an annuity factor.

    It rises when the return is above the assumed one, and falls when it is below. It gets no bonus.
    """

    assumed_return: float | Literal["curve"] = setting(
        0.03, check=_check_return, doc='A year after tax, in that factor. Or the day\'s "curve".'
    )
    smoothing_years: int = setting(
        1, low=1, high=20, doc="Each year, one part in so many of a gain or loss reaches pensions."
    )
    longevity_pool: bool = setting(
        False, doc="Whether its pensions also follow its members' deaths. If not, the surplus does."
    )

    own_rights: ClassVar[Mapping[str, type]] = types.MappingProxyType({"invested": Annuity})
    words: ClassVar[Words] = attrs.evolve(
        _OF_NEW_PENSIONS,
        about="Contributions stay invested for life, and pay a pension that rises and falls.",
    )
    note: ClassVar[str] = (
        "A variable annuity rises and falls with its returns. It counts in each cohort's pension. "
        "The fund's figures for the bonus, cuts and purchasing power are for guaranteed pensions."
    )

    @property
    def pricing_rate(self) -> float | None:
        return None if self.assumed_return == "curve" else self.assumed_return
