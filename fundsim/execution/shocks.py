"""Instant shocks, booked by the fund's own agents."""

import attrs

from fundsim.agents import Market, Treasurer
from fundsim.clock import MONTH
from fundsim.config import Scenario
from fundsim.engine.fund import Fund
from fundsim.liabilities import MemberBook


def strike(
    fund: Fund,
    scenario: Scenario,
    *,
    rates: float = 0.0,
    portfolio: float = 0.0,
    equities: float = 0.0,
    market_portfolio: float = 0.0,
    inflation: float = 0.0,
    longevity: float = 0.0,
) -> None:
    book = fund.book
    if rates or portfolio or equities or market_portfolio or inflation:
        move = fund.economy.jump(
            rates=rates, portfolio=portfolio, equities=equities, prices=inflation
        )
        Market().mark_to_market(fund, attrs.evolve(move, unit_return=market_portfolio + equities))
        scenario.actuary.revalue(fund)
        if scenario.tax.accrues:
            Treasurer(scenario.tax, scenario.expenses).accrue_tax(fund)
        if isinstance(book, MemberBook):
            book.forget_quotes()
    if longevity and isinstance(book, MemberBook):
        with fund.restating("longevity"):
            book.population.shock(1 - longevity, -(-fund.timeline.tick // MONTH))
            book.restate()
