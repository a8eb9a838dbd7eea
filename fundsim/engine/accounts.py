"""The chart of accounts. The ledger, the balance sheet, the stepper and its page derive from it.

The fund is two businesses. The hedging business owes the guarantees and holds the swap that
hedges them. It lends the guarantees' money to the investment business over the funding account,
which cancels when the two are consolidated. It also holds the market portfolio, which is worth
exactly the market units in the reserve.
"""

import enum
from typing import TypeAlias

import attrs


class Account(enum.Enum):
    """The accounts that every fund has. An agent can add more, with `OwnAccount`.

    Attributes
    ----------
    title : str
        The account's name in a posting.
    hedging : bool
        Whether it belongs to the hedging business, and not to the investment business.
    sign : float
        +1 for an asset, and −1 for a liability or the surplus.
    key : str
        Its field in a `BalanceSheet`.
    figure : str
        Its name in the stepper's questions and conditions. Empty if it mirrors another account.
    heading : str
        Its name on the stepper's page.
    """

    PORTFOLIO = "portfolio", False, 1.0, "portfolio", "exposure", "Portfolio"
    CASH = "cash", False, 1.0, "cash", "cash", "Cash"
    MARKET_PORTFOLIO = (
        *("market portfolio", True, 1.0),
        *("market_portfolio", "market_portfolio", "Market units"),
    )
    FIXED_LEG = "swap fixed leg", True, 1.0, "fixed_leg", "hedge", "Swap legs"
    FLOATING_LEG = "swap floating leg", True, -1.0, "floating_leg", "", ""
    TAX = "tax payable", False, -1.0, "tax_payable", "tax_payable", "Tax payable"
    RESERVE = "reserve", True, -1.0, "reserve", "reserve", "Reserve"
    SURPLUS = "surplus", False, -1.0, "surplus", "surplus", "Surplus"

    def __init__(
        self, title: str, hedging: bool, sign: float, key: str, figure: str, heading: str
    ) -> None:
        self.title = title
        self.hedging = hedging
        self.sign = sign
        self.key = key
        self.figure = figure
        self.heading = heading

    __hash__ = object.__hash__  # Enum's own is Python code, and each posting looks up two accounts


@attrs.frozen(cache_hash=True)
class OwnAccount:
    """An account that an agent adds to the balance sheet, by naming it in its `accounts`.

    It belongs to the investment business.

    Parameters
    ----------
    title : str
        Its name in postings, in the stepper and on the stepper's page.
    is_asset : bool
        Whether it is an asset. Otherwise it is a liability.
    bears_interest : bool, optional
        Whether it earns or pays the short rate as cash does. The interest goes to cash.

    Examples
    --------
    >>> LOAN = fundsim.OwnAccount("sponsor loan", is_asset=False)
    >>> LOAN.key, LOAN.sign
    ('sponsor_loan', -1.0)
    """

    title: str
    is_asset: bool = attrs.field(kw_only=True)
    bears_interest: bool = attrs.field(default=False, kw_only=True)

    hedging = False

    @property
    def sign(self) -> float:
        """+1 for an asset, and −1 for a liability."""
        return 1.0 if self.is_asset else -1.0

    @property
    def key(self) -> str:
        """Its name in the stepper's questions and conditions."""
        return "_".join(self.title.lower().replace("-", " ").split())

    figure = key

    @property
    def heading(self) -> str:
        """Its name on the stepper's page."""
        return self.title[:1].upper() + self.title[1:]


AnyAccount: TypeAlias = Account | OwnAccount

UNSETTLED_SALES = OwnAccount("unsettled sales", is_asset=True, bears_interest=True)
"""What holdings have been sold for, until the cash has come. Only some funds have the account."""
