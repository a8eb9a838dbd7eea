"""Instant shocks, booked by the fund's own agents."""

from fundsim.core.ticks import MONTH
from fundsim.engine.block import Block

from .actuary import Actuary
from .market import Market
from .treasurer import Treasurer


def apply_shock(
    block: Block,
    *,
    rates: float = 0.0,
    portfolio: float = 0.0,
    equities: float = 0.0,
    market_portfolio: float = 0.0,
    inflation: float = 0.0,
    longevity: float = 0.0,
) -> None:
    if rates or portfolio or equities or market_portfolio or inflation:
        block.agent(Market).jump(
            rates=rates,
            portfolio=portfolio,
            equities=equities,
            prices=inflation,
            units=market_portfolio + equities,
        )
        block.agent(Actuary).revalue()
        block.agent(Treasurer).accrue_tax()
    if longevity:
        with block.books.restating("longevity") as members:
            members.population.shock(1 - longevity, -(-block.timeline.tick // MONTH))
            members.restate()
