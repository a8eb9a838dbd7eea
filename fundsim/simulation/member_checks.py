"""What must be settled about members and their products before a run."""

from collections.abc import Iterator, Mapping

import attrs

from fundsim.config import Scenario
from fundsim.config.governance import ActuarySettings, WindUp
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.hooks import LiabilityHooks, ProductHooks
from fundsim.core.registry import is_built_in, name_of
from fundsim.core.ticks import YEAR, tick_of
from fundsim.engine.offer import BUILT_IN_RIGHTS
from fundsim.errors import SettingError, suggest
from fundsim.liabilities import Demography, Members, Right, is_random, years_until_fewer_than
from fundsim.liabilities.mortality import BySex
from fundsim.markets import MarketPortfolio
from fundsim.policies import ConstantMix

_FEWEST_FOR_RANDOM_DEATHS = 20


def with_market_portfolio(scenario: Scenario) -> Scenario:
    """Fill in the default one where a built-in product needs it."""
    needed = any(_sells_units(product) for _, product in scenario.terms.products)
    if needed and not scenario.market_portfolio:
        return attrs.evolve(scenario, market_portfolio=MarketPortfolio())
    return scenario


def _sells_units(product: object) -> bool:
    return ProductHooks(product).sells_units or bool(ProductHooks(product).own_rights)


def has_random_members(scenario: Scenario) -> bool:
    return bool(
        is_random(scenario.mortality)
        or (scenario.members and scenario.members.deaths == "random")
        or (scenario.market_portfolio and scenario.market_portfolio.is_random)
    )


def check_amounts(scenario: Scenario) -> None:
    """Refuse members whose file leaves out what no key gives either."""
    members = scenario.members
    if members and members.census(scenario.run.start):
        try:
            members.check_amounts(scenario.run.start)
        except SettingError as error:
            raise error.inside("members") from None


def check_members(scenario: Scenario) -> None:
    for sex in ("women", "men"):
        if isinstance(law := getattr(scenario.mortality, sex, None), BySex) and is_random(law):
            raise SettingError(
                f"mortality.{sex}", 'is "by-sex" again. Give it the model of one sex.'
            )
    if scenario.board.pensioner_bonus and not scenario.members:
        raise SettingError(
            "board.pensioner_bonus", 'needs pensioners: liabilities.model = "cohorts".'
        )
    members = scenario.members
    if members:
        _check_lump_sum(scenario, members)
        if (
            scenario.solidarity
            and scenario.solidarity.compensation
            and not members.has_pay(scenario.run.start)
        ):
            raise SettingError("members.pay", "is missing, and solidarity.compensation needs it.")
    if scenario.actuary.curve and not LiabilityHooks(scenario.liabilities).has_payments:
        raise SettingError("actuary.curve", 'needs payments to value, and an "index" has none.')
    if scenario.actuary.spread and not LiabilityHooks(scenario.liabilities).has_dated_payments:
        raise SettingError(
            "actuary.spread", 'needs liabilities that are "cohorts" or "cash-flows".'
        )
    for _, product in scenario.terms.products:
        _check_own_rights(product)
    days = [change.on for change in scenario.product_changes.values()]
    for name, change in scenario.product_changes.items():
        if change.on < scenario.run.start:
            problem = f"is {change.on}, which is before the opening. Set [product] instead."
            raise SettingError(f"product_changes.{name}.on", problem)
        if days.count(change.on) > 1:
            raise SettingError(f"product_changes.{name}.on", "is the day of another change too.")


def _check_lump_sum(scenario: Scenario, members: Members) -> None:
    take_up = scenario.lump_sum and scenario.lump_sum.take_up
    if not isinstance(take_up, Mapping):
        return
    if not members.groups:
        raise SettingError("lump_sum.take_up", "is by group, but the members have no groups.")
    for name in take_up.keys() - members.groups.keys():
        problem = f"is for no group. {suggest(name, members.groups)}"
        raise SettingError(f"lump_sum.take_up.{name}", problem)
    for name in members.groups:
        if name not in take_up:
            raise SettingError("lump_sum.take_up", f'has no share for the group "{name}".')


def _check_own_rights(product: object) -> None:
    rights = ProductHooks(product).own_rights
    its = f'"{name_of(product)}" has `own_rights`'
    if not isinstance(rights, Mapping):
        raise SettingError("product", f"{its} that are not a dict of classes, by their names.")
    for name, cls in rights.items():
        if name in BUILT_IN_RIGHTS:
            raise SettingError("product", f'{its} with the name "{name}", which is taken.')
        if not (isinstance(cls, type) and issubclass(cls, Right)):
            raise SettingError("product", f'{its} whose "{name}" is no subclass of fundsim.Right.')
        if missing := ", ".join(sorted(cls.__abstractmethods__)):
            raise SettingError("product", f'{its} whose "{name}" lacks the methods {missing}.')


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


def _notes_on_their_file(scenario: Scenario) -> Iterator[str]:
    members = scenario.members
    if not members or not (census := members.census(scenario.run.start)):
        return
    totals = census.reading.totals
    if "yearly contributions" in totals and members.contribution_share is not None:
        yield "members.contribution_share is set, so the file's contributions have no effect."
    if "yearly pensions" in totals and members.past_tariff_rate is not None:
        yield "The members' file has pensions, so members.past_tariff_rate has no effect."
    if members.deaths == "random":
        counted = Demography.of(scenario.terms).headcount(0)
        if abs(counted - totals["members"]) > 0.01 * totals["members"]:
            yield (
                "Random deaths need whole members at each age, so the file's "
                f"{totals['members']:,.0f} members are rounded to {counted:,.0f}."
            )


def notes_on_members(scenario: Scenario, last_year: int | None) -> Iterator[str]:
    notes = (ProductHooks(product).note for _, product in scenario.terms.products)
    yield from dict.fromkeys(note for note in notes if isinstance(note, str))
    has_capital = any(ProductHooks(each).uses_risk_profile for _, each in scenario.terms.products)
    risk = scenario.risk_manager.risk
    if has_capital and isinstance(risk, ConstantMix) and risk.share:
        yield (
            "The constant mix is a share of all assets. The members' own capital is invested "
            "apart, so the fund borrows that part of its portfolio, at the surplus's risk."
        )
    if scenario.changes_of_product and (own := list(scenario.products_by_group)):
        yield f"A change of product passes by the groups that have their own: {in_a_sentence(own)}."
    if (
        scenario.members
        and (census := scenario.members.census(scenario.run.start))
        and census.retired
    ):
        people = Demography.of(scenario.terms)
        heads = census.retired.items()
        first_years = {
            age: people.retirement_years[people.rows(people.cohort_aged(age, 0))].min()
            for age, _ in heads
        }
        early = sum(count for age, count in heads if first_years[age] > 0)
        if early:
            yield (
                f"The members' file has {early:,.0f} retired members who are below the pension "
                "age. They are taken to be deferred, so their pensions start only at that age."
            )
    yield from _notes_on_their_file(scenario)
    if last_year:
        rule = scenario.wind_up or WindUp()
        yield (
            f"The fund is closed. After {counted(last_year, 'year')} "
            "its members are expected to be fewer "
            f"than {rule.members_below:,.12g}, or in their last year. It is then wound up, and its "
            f"surplus goes to the {rule.surplus_to}. The fund's figures are from just before that."
        )
    elif scenario.wind_up:
        yield "The fund is not wound up within the run, so [wind_up] has no effect."
    for name, change in scenario.product_changes.items():
        if tick_of(change.on, scenario.run.start) > scenario.run.years * YEAR:
            yield f'The product change "{name}" comes after the run has ended.'
    if portfolio := scenario.market_portfolio:
        products = [product for _, product in scenario.terms.products]
        if all(is_built_in(type(each)) and not _sells_units(each) for each in products):
            yield "No product sells market units, so [market_portfolio] has no effect."
        elif portfolio.gearing is not None and portfolio != MarketPortfolio(
            gearing=portfolio.gearing
        ):
            yield "market_portfolio.gearing is set, so the rest of that table has no effect."
    if scenario.actuary.basis != ActuarySettings().basis and not is_random(scenario.mortality):
        yield "Longevity is not random, so actuary.basis has no effect."
    if scenario.members and scenario.fund.insolvency == "stop":
        yield "Paths can stop, so no outcomes are kept by cohort."
