"""What a fund that has been rolled forward knows of the time before its opening."""

from collections.abc import Mapping

import attrs

from fundsim.core.settings import setting


@attrs.frozen
class RuleMemory:
    """What one rule remembers. Its clock and its indices go on from where they stood."""

    years: float = setting(0.0, low=0, doc="From the first opening to this one.")
    price_index: float = setting(1.0, low=1e-6, doc="Prices, over those of the first opening.")
    pension_index: float = setting(1.0, low=1e-6, doc="The same for pensions.")
    notes: Mapping[str, float] = setting({}, doc="By the rule's own names.")


@attrs.frozen
class Memory:
    """What is left from before the opening. `fundsim roll` writes it."""

    weights: Mapping[str, float] | None = setting(
        None, low=-10, high=10, doc="Of the portfolio at the opening, if not its targets."
    )
    tariff: Mapping[float, float] | None = setting(
        None, low=-0.05, high=0.25, doc="Yearly zero rates behind the tariff that is in force."
    )
    rules: Mapping[str, RuleMemory] = setting({})
