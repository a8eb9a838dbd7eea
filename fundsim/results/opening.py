"""A fund's balance sheet on its opening day."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs


@attrs.frozen(kw_only=True)
class OpeningSheet:
    assets: Mapping[str, float]
    """By class, with the cash and anything else."""
    liabilities: Mapping[str, float]
    """By the members' status, or as one line where that is not known."""
    duration: float | None
    """Of the liabilities, in years."""
    hedge_ratio: float | None
    """The share of their risk from interest rates that swaps and bonds offset."""
    cash_flows: Sequence[float] = attrs.field(repr=False)
    """What the pensions that have been earned are expected to cost in each year, with no rise."""
    reported: Mapping[str, float]
    """Those of `figures` that the fund has reported itself."""
    market_liabilities: float | None = None
    """At market rates, if the others are on a supervisor's curve."""

    @property
    def figures(self) -> dict[str, float | None]:
        assets = sum(self.assets.values())
        liabilities = sum(self.liabilities.values())
        at_market = {}
        if self.market_liabilities:
            at_market["market_liabilities"] = self.market_liabilities
            at_market["market_funding_ratio"] = assets / self.market_liabilities
        return {
            **at_market,
            "assets": assets,
            "liabilities": liabilities,
            "surplus": assets - liabilities,
            "funding_ratio": assets / liabilities,
            "duration": self.duration,
            "hedge_ratio": self.hedge_ratio,
        }

    def rows(self) -> list[dict[str, Any]]:
        """Give a row for each line and figure, and for each year's cash flow."""
        flows = {str(year): amount for year, amount in enumerate(self.cash_flows, start=1)}
        parts: dict[str, Mapping[str, float | None]] = {
            "assets": self.assets,
            "liabilities": self.liabilities,
            "figures": self.figures,
            "reported": self.reported,
            "cash flows": flows,
        }
        return [
            {"part": part, "line": line, "value": value}
            for part, lines in parts.items()
            for line, value in lines.items()
        ]
