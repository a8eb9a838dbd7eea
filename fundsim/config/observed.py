"""The tables that say what really happened. They change nothing in a projection."""

from collections.abc import Mapping

import attrs

from fundsim.core.settings import setting
from fundsim.data.dates import DateOrder
from fundsim.data.source import TableKeys, Unit, date_order_setting, unit_setting
from fundsim.markets.curve_history import CurveHistory
from fundsim.markets.history import History, InflationHistory, Part
from fundsim.markets.history_columns import Holds


@attrs.frozen(slots=False)
class ObservedClass(Part):
    """The returns of one class, where the classes are not all in one file."""

    holds: Holds = setting("returns", doc="What the numbers are. Returns are simple ones.")


@attrs.frozen(slots=False)
class ObservedReturns(History):
    """What the portfolio earned after fees and currency hedges: a column, or one for each class.

    A class's column has its name as a title, unless `columns` says otherwise.
    """

    holds: Holds = setting("returns", doc="What the numbers are. Returns are simple ones.")
    parts: Mapping[str, ObservedClass] = setting({})


@attrs.frozen(slots=False)
class PublishedKeys(TableKeys):
    """The fund's own figures, with a row for each month, quarter or year.

    It needs `assets` and `liabilities`, or `funding_ratio`. It may have the period's `return` and
    `indexation`, and the `risky_share` and `hedge_ratio` at its end.
    """

    unit: Unit | None = unit_setting()
    date_order: DateOrder | None = date_order_setting()


@attrs.frozen
class Observed:
    """The markets that really came, for `fundsim roll`, and the accounts, for `backtest`."""

    market: ObservedReturns | None = setting(None)
    curve: CurveHistory | None = setting(None)
    inflation: InflationHistory | None = setting(None)
    published: PublishedKeys | None = setting(None)
