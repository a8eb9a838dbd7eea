"""What a contract's rules need of the rest of a scenario, and which figures matter under it."""

from collections.abc import Iterator

from fundsim.config import Scenario
from fundsim.config.changes import dated_changes, stages_of
from fundsim.core.hooks import BonusHooks, LiabilityHooks, ProductHooks
from fundsim.core.registry import name_of
from fundsim.core.ticks import month_number
from fundsim.errors import SettingError
from fundsim.results.metrics import (
    CUTS,
    REAL_PENSIONS,
    SOLIDARITY_METRICS,
    SPONSOR_METRICS,
    has_funding_ratio,
)

_OF_PENSIONS = (*REAL_PENSIONS, *CUTS)
_OF_SOLVENCY = ("funding_ratio_median", "funding_ratio_p05")


def check_contract(scenario: Scenario) -> None:
    bonus = scenario.board.bonus
    products = [each for _, each in scenario.terms.products]
    if BonusHooks(second := scenario.board.pensioner_bonus).cuts_pensions:
        problem = f'is "{name_of(second)}", which steers all pensions. Make it board.bonus instead.'
        raise SettingError("board.pensioner_bonus", problem)
    looking_ahead = [each for each in products if ProductHooks(each).needs_outlook]
    for part in looking_ahead + [bonus] * BonusHooks(bonus).needs_outlook:
        needs = f'"{name_of(part)}" needs'
        if not scenario.actuary.outlook:
            problem = f"is missing, and {needs} it. Write, say, {{ premium = 0.02 }}."
            raise SettingError("actuary.outlook", problem)
        if not LiabilityHooks(scenario.liabilities).has_dated_payments:
            raise SettingError(
                "liabilities", f'must be "cohorts" or "cash-flows": {needs} payments.'
            )
        _refuse_other_rights(scenario, f"{needs} plain lifelong pensions")
    has_pay = scenario.members and scenario.members.has_pay(scenario.run.start)
    for product in products:
        if ProductHooks(product).needs_pay and not has_pay:
            problem = f'is missing, and "{name_of(product)}" needs it.'
            if scenario.members and scenario.members.file:
                problem += ' If the file has it, set members.columns = { pay = "?" }.'
            raise SettingError("members.pay", problem)
    if contract := scenario.solidarity:
        _refuse_other_rights(scenario, "[solidarity] keeps all capital as plain lifelong pension")
        if contract.starts and (contract.starts < scenario.run.start or contract.starts.day != 1):
            problem = (
                f"is {contract.starts}, but must be the first of a month, from the opening on."
            )
            raise SettingError("solidarity.starts", problem)
        if scenario.sponsor:
            raise SettingError(
                "sponsor", "has no deficit to repair under [solidarity]. Remove one."
            )


def _refuse_other_rights(scenario: Scenario, because: str) -> None:
    terms = scenario.terms
    for (_, product), group in zip(terms.products, terms.product_groups, strict=True):
        hooks = ProductHooks(product)
        is_plain = hooks.gets_bonus and not (hooks.growth or hooks.index or hooks.own_rights)
        if not is_plain or hooks.sells_units or hooks.guarantee_years:
            key = f"members.groups.{group}.product" if group else "product"
            raise SettingError(key, f'is "{name_of(product)}", but {because}.')


def notes_on_contract(scenario: Scenario) -> Iterator[str]:
    members = scenario.members
    if members and members.contribution_share is not None:
        census = members.census(scenario.run.start)
        if census and any("contribution" in each for each in census.tables.values()):
            yield "Contributions are members.contribution_share of pay. The file's are not used."
    if scenario.fund.insolvency == "stop" and not has_funding_ratio(_headline_of(scenario)):
        yield (
            'fund.insolvency is "stop", but this contract meets a loss by changing pensions. A '
            "path is closed as soon as its surplus is negative, before that can be done."
        )
    if scenario.solidarity and scenario.board.every.lower() != "never":
        yield "The board declares no bonus once the solidarity contract has started."


def headline(scenario: Scenario) -> tuple[str, ...]:
    """The metrics that matter where pensions can fall, or a sponsor pays. Otherwise there are none.

    The funding ratio is among them only where it means something at the end.
    """
    stages = stages_of(scenario, dated_changes(scenario))
    end = month_number(scenario.run.start) + 12 * scenario.run.years
    in_time = sum(month_number(change.on) < end for change in dated_changes(scenario))
    by_stage = [_headline_of(stage) for stage in stages[: in_time + 1]]
    names = dict.fromkeys(name for each in by_stage for name in each if name not in _OF_SOLVENCY)
    if names and has_funding_ratio(by_stage[-1]):
        return (*names, *_OF_SOLVENCY)
    return tuple(names)


def _headline_of(scenario: Scenario) -> tuple[str, ...]:
    bonus = BonusHooks(scenario.board.bonus)
    if scenario.solidarity:
        return (*_OF_PENSIONS, *SOLIDARITY_METRICS)
    if not (scenario.sponsor or bonus.cuts_pensions or not bonus.has_funding_ratio):
        return ()
    of_the_sponsor = SPONSOR_METRICS if scenario.sponsor else ()
    solvency = _OF_SOLVENCY if bonus.has_funding_ratio else ()
    return (*_OF_PENSIONS, *of_the_sponsor, *solvency)
