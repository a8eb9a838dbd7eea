"""What a contribution buys. Whatever the pensions do not cost goes to the surplus."""

from typing import ClassVar

import attrs

from fundsim.core.arrays import Amount, Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.words import Words
from fundsim.engine.offer import Offer, Purchase
from fundsim.errors import SettingError


def _buy(offer: Offer, share: float, price: Array, what: str) -> Array:
    pension = share * offer.contribution / price
    offer.explain(
        "At {}, {:.0%} of {:money} buys {:money} a year of {}, at {:.3f} for each 1.",
        offer.age,
        share,
        offer.contribution,
        pension,
        what,
        price,
    )
    return pension


def _guarantee(offer: Offer, share: float, guarantee_years: int) -> Purchase:
    if offer.years_to_pension > guarantee_years:
        return Purchase(rolling=_buy(offer, share, offer.rolling_price, "rolling guarantee"))
    return Purchase(lifelong=_buy(offer, share, offer.price, "lifelong pension"))


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _check_split(**shares: float | None) -> None:
    given = {name: share for name, share in shares.items() if share is not None}
    if len(given) == len(shares) and abs(sum(given.values()) - 1) > 1e-9:
        terms = " + ".join(f"{name} {share:g}" for name, share in given.items())
        raise SettingError("", f"has {terms} = {sum(given.values()):g}. The shares must sum to 1.")


@register("product", "fixed-tariff")
@attrs.frozen
class FixedTariff:
    """All of a contribution buys pension at a fixed rate, whatever the market's is.

    The surplus gets what the pension is not worth, and pays if it is worth more.
    """

    rate: float = setting(0.02, low=-0.02, high=0.1, doc="The tariff's yearly interest, untaxed.")

    @property
    def words(self) -> Words:
        return Words(about=f"Contributions buy pension at a fixed rate of {_percent(self.rate)}.")

    def decide(self, offer: Offer) -> Array:
        return _buy(offer, 1.0, offer.price_at(self.rate), "lifelong pension")


@register("product", "lifelong-guarantee")
@attrs.frozen
class LifelongGuarantee:
    """A share of each contribution buys a guaranteed pension. The rest joins the surplus."""

    guarantee_share: float = setting(0.8, low=0.01, high=1, doc="The share that buys pension.")
    bonus_share: float | None = setting(
        None, low=0, high=1, doc="The rest, if you want it checked."
    )

    def __attrs_post_init__(self) -> None:
        _check_split(guarantee_share=self.guarantee_share, bonus_share=self.bonus_share)

    @property
    def words(self) -> Words:
        share = _percent(self.guarantee_share)
        return Words(about=f"Of each contribution, {share} buys a pension at market rates.")

    def decide(self, offer: Offer) -> Array | Purchase:
        return _buy(offer, self.guarantee_share, offer.price, "lifelong pension")


@register("product", "rolling-guarantee")
@attrs.frozen
class RollingGuarantee(LifelongGuarantee):
    """As the lifelong guarantee, but interest is locked for a span of years at a time.

    At each reset the pension rises by the next span's interest, or falls if rates are negative.
    Within one span of the pension age, the guarantee is for life.
    """

    guarantee_years: int = setting(15, low=1, high=50, doc="The span.")

    def decide(self, offer: Offer) -> Purchase:
        return _guarantee(offer, self.guarantee_share, self.guarantee_years)


@register("product", "three-way")
@attrs.frozen
class ThreeWay:
    """60/20/20: a rolling guarantee, a part in the market portfolio, and a part for the surplus.

    The member bears the market part's returns, but not its longevity. It is converted into
    lifelong pension over the last years, in which all but the bonus part buys guarantee.
    """

    guarantee_share: float = setting(0.6, low=0, high=1, doc="The share that buys guarantee.")
    market_share: float = setting(0.2, low=0, high=1, doc="The share that buys market units.")
    bonus_share: float = setting(0.2, low=0, high=0.99, doc="The share that joins the surplus.")
    guarantee_years: int = setting(15, low=1, high=50, doc="How long interest is locked for.")
    conversion_years: int = setting(
        15, low=0, high=50, doc="The years of conversion, in equal steps."
    )
    conversion_steps: tuple[float, ...] | None = setting(
        None, low=0, high=1, doc="Instead: each year's share of the units, earliest first."
    )

    def __attrs_post_init__(self) -> None:
        _check_split(
            guarantee_share=self.guarantee_share,
            market_share=self.market_share,
            bonus_share=self.bonus_share,
        )
        if self.conversion_steps is not None and abs(sum(self.conversion_steps) - 1) > 1e-9:
            raise SettingError(
                "conversion_steps", f"sum to {sum(self.conversion_steps):g}. They must sum to 1."
            )

    @property
    def conversion(self) -> tuple[float, ...]:
        """The share of the remaining units that is converted in a year, the last year first."""
        steps = (self.conversion_steps or (1.0,) * self.conversion_years)[::-1]
        # Each step becomes a share of the units that are still held in its year.
        return tuple(step and step / sum(steps[: year + 1]) for year, step in enumerate(steps))

    @property
    def sells_units(self) -> bool:
        return self.market_share > 0

    @property
    def words(self) -> Words:
        return Words(
            about=f"Of each contribution, {_percent(self.guarantee_share)} buys a guaranteed "
            f"pension, and {_percent(self.market_share)} is invested at the member's own risk."
        )

    @property
    def note(self) -> str | None:
        if self.market_share > (self.market_share + self.guarantee_share) / 4 + 1e-9:
            return (
                f"The market part is {self.market_share / (1 - self.bonus_share):.0%} of the "
                "market and interest parts together. Danish law forbids more than a quarter."
            )
        return None

    def decide(self, offer: Offer) -> Purchase:
        if offer.years_to_pension <= len(self.conversion) or not self.market_share:
            share = self.guarantee_share + self.market_share
            return _guarantee(offer, share, self.guarantee_years)
        guarantee = _guarantee(offer, self.guarantee_share, self.guarantee_years)
        units = _buy(offer, self.market_share, offer.market_price, "market units")
        return attrs.evolve(guarantee, market=units)


@register("product", "individual-account")
@attrs.frozen
class IndividualAccount:
    """A yardstick: all goes into the market portfolio, and buys an annuity at retirement.

    It pays nothing to the surplus and gets no bonus. Survivors inherit the accounts of the dead.
    """

    sells_units: ClassVar[bool] = True
    gets_bonus: ClassVar[bool] = False
    guarantees_longevity: ClassVar[bool] = False
    words: ClassVar[Words] = Words(
        about="Contributions are invested at the member's own risk, and buy a pension on retiring.",
        reward="first_pension_median",
        figures=("first_pension_median", "first_pension_p05"),
        charts=("first_pension",),
    )

    def decide(self, offer: Offer) -> Purchase:
        return Purchase(market=_buy(offer, 1.0, offer.market_price, "market units"))


@register("product", "share-of-pay")
@attrs.frozen
class ShareOfPay:
    """Each year's pay earns a share of itself as pension, at every age and whatever that costs.

    The surplus takes the difference from the contribution, unless a sponsor pays it.
    """

    accrual: float = setting(0.0125, low=0.0001, high=0.1, doc="Yearly pension over pay.")

    needs_pay: ClassVar[bool] = True
    uses_tariff: ClassVar[bool] = False

    @property
    def words(self) -> Words:
        return Words(about=f"Each year's work earns a pension of {_percent(self.accrual)} of pay.")

    def decide(self, offer: Offer) -> Amount:
        pension = self.accrual * offer.pay
        offer.explain(
            "{:.2%} of pay of {:money} is {:money} a year.", self.accrual, offer.pay, pension
        )
        return pension


@register("product", "age-priced")
@attrs.frozen
class AgePriced:
    """A contribution buys the pension that it is expected to pay for, with its later increases.

    It is priced at [actuary.outlook], so it leaves the increase for everyone else as it was.
    """

    needs_outlook: ClassVar[bool] = True
    words: ClassVar[Words] = Words(
        about="A contribution buys the pension that it is expected to pay for, by age."
    )

    def decide(self, offer: Offer) -> Array:
        return _buy(offer, 1.0, offer.expected_price, "rising pension")
