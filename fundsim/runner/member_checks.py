"""What must be settled about members and their products before a run."""

from collections.abc import Iterator

import attrs

from fundsim.agents import WindUp
from fundsim.config import Scenario
from fundsim.errors import SettingError
from fundsim.liabilities import CashFlows, is_random, years_until_fewer_than
from fundsim.markets import MarketPortfolio
from fundsim.policies import IndividualAccount, ThreeWay

_FEWEST_FOR_RANDOM_DEATHS = 20


def with_market_portfolio(scenario: Scenario) -> Scenario:
    """Fill in the default one where a built-in product needs it."""
    needed = any(
        isinstance(product, IndividualAccount)
        or (isinstance(product, ThreeWay) and product.market_share)
        for _, product in scenario.terms.products
    )
    if needed and not scenario.market_portfolio:
        return attrs.evolve(scenario, market_portfolio=MarketPortfolio())
    return scenario


def has_random_members(scenario: Scenario) -> bool:
    return bool(
        is_random(scenario.mortality)
        or (scenario.members and scenario.members.deaths == "random")
        or (scenario.market_portfolio and scenario.market_portfolio.is_random)
    )


def check_members(scenario: Scenario) -> None:
    if scenario.board.pensioner_bonus and not scenario.members:
        raise SettingError(
            "board.pensioner_bonus", 'needs pensioners: liabilities.model = "cohorts".'
        )
    if scenario.actuary.spread and not (
        scenario.members or isinstance(scenario.liabilities, CashFlows)
    ):
        raise SettingError(
            "actuary.spread", 'needs liabilities that are "cohorts" or "cash-flows".'
        )
    days = [change.on for change in scenario.product_changes.values()]
    for name, change in scenario.product_changes.items():
        if change.on <= scenario.run.start:
            problem = f"is {change.on}, which is not after the opening. Set [product] instead."
            raise SettingError(f"product_changes.{name}.on", problem)
        if days.count(change.on) > 1:
            raise SettingError(f"product_changes.{name}.on", "is the day of another change too.")


def year_of_wind_up(scenario: Scenario) -> int | None:
    if not scenario.members:
        return None
    fewest = (scenario.wind_up or WindUp()).members_below
    year = years_until_fewer_than(fewest, scenario.terms)
    if year == 0:
        raise SettingError(
            "wind_up.members_below", f"is {fewest:g}, but the fund opens with fewer."
        )
    dwindles = years_until_fewer_than(_FEWEST_FOR_RANDOM_DEATHS, scenario.terms) is not None
    if scenario.members.deaths == "random" and fewest < _FEWEST_FOR_RANDOM_DEATHS and dwindles:
        raise SettingError(
            "wind_up.members_below",
            f"is {fewest:g}, but with random deaths the last member may die sooner. "
            f"Set it to {_FEWEST_FOR_RANDOM_DEATHS} or more.",
        )
    return year


def notes_on_members(scenario: Scenario, last_year: int | None) -> Iterator[str]:
    for _, product in scenario.terms.products:
        if isinstance(note := getattr(product, "note", None), str):
            yield note
    if last_year:
        rule = scenario.wind_up or WindUp()
        yield (
            f"The fund is closed. After {last_year} years its members are expected to be fewer "
            f"than {rule.members_below:g}, or in their last year. It is then wound up, and its "
            f"surplus goes to the {rule.surplus_to}."
        )
    elif scenario.wind_up:
        yield "The fund is not wound up within the run, so [wind_up] has no effect."
    if scenario.members and scenario.fund.insolvency == "stop":
        yield "Paths can stop, so no outcomes are kept by cohort."
