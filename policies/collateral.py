"""The pool that margin is paid from, and the sources that cash is raised from."""

from typing import Literal, TypeAlias

import attrs

from fundsim.core.schedule import lag_setting
from fundsim.core.settings import setting
from fundsim.core.ticks import parse_lag
from fundsim.core.words import Words
from fundsim.errors import SettingError

SourceName: TypeAlias = Literal["cash", "repo", "liquid", "illiquid", "credit_line"]

_USUAL_HEADROOM = 0.004


@attrs.frozen
class Collateral:
    """A pool of cash pays the margin on the hedge, on other swaps and forwards, and on futures.

    Each level is the rise in rates that the pool could pay for, on the positions that the fund
    means to hold. If the pool runs short, the hedge is cut until cash has been raised.
    """

    buffer: float = setting(low=0.0001, high=0.2, doc="What the pool opens at and is topped up to.")
    call_below: float | None = setting(
        None, low=0.0001, high=0.2, doc="Cash is called below this. By default 0.004 under buffer."
    )
    minimum: float = setting(0.003, low=0.0001, high=0.2, doc="The hedge is cut below this.")
    release_above: float | None = setting(
        None, low=0.0001, high=0.5, doc="Above this, the pool is brought back to the buffer."
    )
    lag: str = lag_setting("none", "From a call, or its approval, until the cash is raised.")
    portfolio_shock: float = setting(
        0.0, low=0, high=1, doc="The buffer also covers this loss on exposure beyond the assets."
    )
    inflation_shock: float = setting(
        0.0, low=0, high=0.1, doc="And this fall in the inflation that inflation swaps price in."
    )
    currency_shock: float = setting(
        0.0, low=0, high=1, doc="And this rise in the foreign currency that is sold forward."
    )
    cut_cost: float = setting(0.0, low=0, high=0.2, doc="As a share of the hedge that is closed.")
    holding_cost: float = setting(
        0.0, low=0, high=0.1, doc="A year: how much less than other cash the pool earns."
    )

    @property
    def words(self) -> Words:
        return Words(
            about=f"A pool of collateral is kept to bear a rise of {1e4 * self.buffer:.4g} basis "
            "points in interest rates. If it runs short before cash comes, the hedge is cut.",
            charts=("funding_ratio", "interest_rate"),
        )

    def __attrs_post_init__(self) -> None:
        if self.minimum > self.buffer:
            raise SettingError(
                "buffer", f"is {self.buffer:g}, which is below minimum ({self.minimum:g})."
            )
        if not self.minimum <= self.call_level <= self.buffer:
            raise SettingError(
                "call_below",
                f"is {self.call_level:g}, but must lie from minimum ({self.minimum:g}) to buffer "
                f"({self.buffer:g}). Leave it out to have it follow the buffer.",
            )
        if self.release_above is not None and self.release_above < self.buffer:
            raise SettingError(
                "release_above",
                f"is {self.release_above:g}, which is below buffer ({self.buffer:g}).",
            )

    @property
    def call_level(self) -> float:
        return self.call_below or max(self.buffer - _USUAL_HEADROOM, self.minimum)


@attrs.frozen
class CashSource:
    """Selling holdings, as one way to raise cash."""

    settles: str = lag_setting("none", "From drawing on it until the cash can be used.")
    cost: float = setting(0.0, low=0, high=0.5, doc="The share of the amount that is lost.")
    limit: float | None = setting(
        None, low=0, high=5, doc="The most that is unsettled or owed at a time, over the reserve."
    )


@attrs.frozen
class OwnCash(CashSource):
    """The fund's cash, which also pays pensions and tax."""

    borrows: bool = setting(True, doc="Whether it may go below zero, within borrowing_limit.")


@attrs.frozen
class Loan(CashSource):
    """Cash that is borrowed at the short rate and a spread, and paid back from the fund's cash."""

    spread: float = setting(0.0, low=0, high=0.2, doc="A year, above the short rate.")
    term: str = lag_setting("3 months", "When it is paid back.")

    def __attrs_post_init__(self) -> None:
        if parse_lag(self.term) <= parse_lag(self.settles):
            raise SettingError("term", f'is "{self.term}", so it would end before it has settled.')


@attrs.frozen
class Repo(Loan):
    """A loan against government bonds, which are worth less as rates rise."""

    bonds: float = setting(
        0.5, low=0, high=2, doc="Those that can be pledged, over the guarantees."
    )
    haircut: float = setting(0.02, low=0, high=1, doc="The share of their value that is not lent.")


@attrs.frozen
class Liquidity:
    """Where cash comes from, for the collateral pool and for pensions and tax."""

    waterfall: tuple[SourceName, ...] = setting(
        ("cash", "liquid"), doc="The sources, in the order in which they are drawn on."
    )
    borrowing_spread: float = setting(0.0, low=0, high=0.2, doc="A year, on cash below zero.")
    borrowing_limit: float | None = setting(
        None, low=0, high=20, doc="How far cash may go below zero, over the reserve."
    )
    cash: OwnCash = setting(OwnCash())
    repo: Repo = setting(Repo())
    liquid: CashSource = setting(CashSource())
    illiquid: CashSource = setting(CashSource(cost=0.1))
    credit_line: Loan = setting(Loan(limit=0.02))

    def __attrs_post_init__(self) -> None:
        if not self.waterfall or len(set(self.waterfall)) < len(self.waterfall):
            raise SettingError(
                "waterfall", 'must name one or more sources, each once: ["cash", "repo"].'
            )

    def source(self, name: SourceName) -> CashSource:
        source: CashSource = getattr(self, name)
        return source
