"""What a fund hands over to a new opening, and what it cannot."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from fundsim.assets import ByClass, Private
from fundsim.config import Scenario, plain
from fundsim.core.arrays import Amount, first
from fundsim.core.hooks import ModelHooks
from fundsim.core.registry import name_of
from fundsim.core.ticks import MONTH, YEAR, parse_lag
from fundsim.data.source import TableKeys
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.liabilities.cash_flows import CashFlows
from fundsim.liabilities.demography import Demography
from fundsim.liabilities.indexed_reserve import IndexedReserve
from fundsim.liabilities.profile import PaymentProfile
from fundsim.markets import Curve, CurveHistory, FlatCurve
from fundsim.markets.rates import FittedCurve
from fundsim.simulation.holding_checks import with_estimate_from_table
from fundsim.studies.roll_members import growth_of, member_rows, pension_index_as_owed

_MATURITIES = (1 / 12, 0.25, 0.5, *range(1, 31), *range(35, 101, 5))
_OF_THE_OLD_FILE = (*attrs.fields_dict(TableKeys), "date_order", "sexes", "year")
_IN_THE_NEW_FILE = ("population", "opening_pensions", "past_tariff_rate", "deferred")
_LAGS = ("board", "committee", "risk_manager", "actuary", "collateral")


@attrs.define
class Handover:
    """The first path of a block, at the close of the last day before a new opening."""

    keys: dict[str, Any] = attrs.field(factory=dict)
    """New values by dotted key, where "none" removes one."""
    members: list[dict[str, Any]] = attrs.field(factory=list)
    left_behind: list[str] = attrs.field(factory=list)
    has_its_curve: bool = True
    assets: float = 0.0
    liabilities: float = 0.0
    held_back: float = 0.0
    """What members own beyond the liabilities. It is a part of the new scenario's pensions."""


def hand_over(block: Block, model: Scenario, opens: datetime.date) -> Handover:
    """Read a block's state as changes to the `model`, which has the rules that now hold."""
    books = block.books
    found = Handover(
        assets=first(books.reserve + books.surplus),
        liabilities=first(books.reserve + books.declared_cost),
    )
    found.keys["run.start"] = opens
    _liabilities(block, model, found)
    _curve(block, model, found)
    _memory(block, found)
    _costs(block, model, found)
    _solidarity(block, model, opens, found)
    found.left_behind += _what_agents_forget(block, model)
    return found


def _liabilities(block: Block, model: Scenario, found: Handover) -> None:
    books = block.books
    months = books.tick // MONTH
    owed = first(books.pension_index * (books.declared.owed().factor if books.declared else 1.0))
    match model.liabilities:
        case IndexedReserve():
            found.keys["liabilities.reserve"] = found.liabilities
        case PaymentProfile(pensions=pensions):
            found.keys["liabilities.reserve"] = found.liabilities
            found.keys["liabilities.pensions"] = pensions * owed
        case CashFlows():
            amounts, payments, _ = model.liabilities.schedule(model.run.start, model.payments)
            ahead = amounts[months + int(payments.timing == "arrears") :]
            by_year = np.add.reduceat(ahead, np.arange(0, len(ahead), 12))
            for key in (*attrs.fields_dict(CashFlows),):
                found.keys[f"liabilities.{key}"] = "none"
            found.keys["liabilities.amounts"] = np.trim_zeros(owed * by_year, "b").tolist()
            found.keys["payments"] = plain(payments)
        case _ if model.members:
            _members(block, model, found)
        case _:
            found.left_behind.append("Your own model of liabilities is left as it was.")


def _members(block: Block, model: Scenario, found: Handover) -> None:
    books = block.books
    book = books.members
    people = book.demography
    members = people.members
    months = books.tick // MONTH
    held_back = _held_back(block)
    found.held_back = float(np.sum(held_back))
    found.members = member_rows(books, months, held_back)
    found.keys |= {f"members.{key}": "none" for key in (*_OF_THE_OLD_FILE, *_IN_THE_NEW_FILE)}
    tables = {"members": members, "members.women": members.women, "members.men": members.men}
    for name, table in tables.items():
        for key in ("pay", "contribution") if table else ():
            if amounts := getattr(table, key):
                growth = growth_of(people, key, months, first(books.price_index))
                found.keys[f"{name}.{key}"] = _times(amounts, growth)
        if table and name != "members":
            found.keys |= {f"{name}.{key}": "none" for key in ("population", "opening_pensions")}
    for group in members.groups:
        found.keys[f"members.groups.{group}.share"] = members.share_of(group, model.run.start)
    if members.years_in_retirement:
        found.keys["members.pension_age"] = _pension_ages(model)
    if members.retirement_shift and not members.shifted_since:
        found.keys["members.shifted_since"] = model.run.start
    if members.partner and not members.partner.widowed_since:
        found.keys["members.partner.widowed_since"] = model.run.start
    if any(not right.is_empty for right in book.rights[1:]):
        found.left_behind.append(
            "A scenario opens with plain lifelong pensions alone. Market units, rolling guarantees "
            "and other kinds of rights have become such pensions, of the same value."
        )


def _held_back(block: Block) -> Amount:
    """Give by living row what an allocator has yet to turn into pension."""
    amounts = [agent.held_back() for agent in block.agents if hasattr(agent, "held_back")]
    return sum((each for each in amounts if each is not None), 0.0)


def _pension_ages(model: Scenario) -> dict[int, int]:
    """Give the ages that the old opening settled by life expectancy, by year of birth."""
    people = Demography.of(model.terms)
    ages = people.pension_ages
    rises = [cohort for cohort, age in enumerate(ages) if not cohort or age != ages[cohort - 1]]
    return {people.born(cohort): ages[cohort] for cohort in rises}


def _times(amounts: float | Mapping[float, float], factor: float) -> Any:
    if isinstance(amounts, Mapping):
        return {age: factor * amount for age, amount in amounts.items()}
    return factor * amounts


def _zero_rates(curve: Curve, maturities: tuple[float, ...]) -> dict[float, float]:
    return {round(m, 6): round(first(curve.zero_rate(round(m, 6))), 12) for m in maturities}


def _curve(block: Block, model: Scenario, found: Handover) -> None:
    observed = block.scenario.curve
    curve = block.books.curve
    keys = observed.key_maturities if isinstance(observed, CurveHistory) else _MATURITIES
    rates = _zero_rates(curve, keys)
    if isinstance(model.curve, FittedCurve):
        found.keys |= {f"curve.{key}": "none" for key in ("opening", "forwards", "shift")}
        found.keys["curve.rates"] = rates
    elif observed == model.curve and not ModelHooks(observed).is_random:
        if isinstance(observed, CurveHistory) and observed.opening_rate is not None:
            found.keys["curve.opening_rate"] = rates[1.0]
    elif isinstance(model.curve, FlatCurve) and len(rates) == 1:
        found.keys["curve.rate"] = next(iter(rates.values()))
    elif isinstance(model.curve, FlatCurve):
        found.keys["curve"] = {"model": "hull-white", "volatility": 0, "rates": rates}
    else:
        found.has_its_curve = False
        found.left_behind.append(
            f'The curve\'s model, "{name_of(model.curve)}", cannot open on given rates, so it '
            "opens as it did before. Bring it up to date by hand."
        )


def _memory(block: Block, found: Handover) -> None:
    books = block.books
    clock = books.tick / YEAR, first(books.price_index), pension_index_as_owed(books)
    memory: dict[str, Any] = {"rules": {}}
    for bound in block.rules:
        if bound.rule is None:
            continue
        past = bound.carried_over(*clock)
        is_between_meetings = books.tick % YEAR and bound.rule == block.scenario.board.bonus
        if not (past.notes or is_between_meetings):
            continue
        name = name_of(bound.rule)
        if memory["rules"].setdefault(name, plain(past)) != plain(past):
            found.left_behind.append(f'Two rules are "{name}". Both get the memory of the first.')
    holdings = books.holdings
    if isinstance(holdings, ByClass) and first(books[Account.PORTFOLIO]):
        weights = dict(zip(holdings.names, holdings.weights()[:, 0].tolist(), strict=True))
        memory["weights"] = weights
        for name, asset in holdings.assets.items():
            _commitments(holdings, name, asset, found)
    if block.scenario.members and books.members.tariff:
        curve, month = books.members.tariff
        if month != books.tick / MONTH:
            foreseen = curve.forward((books.tick / MONTH - month) / 12)
            memory["tariff"] = _zero_rates(foreseen, _MATURITIES)
    if memory != {"rules": {}}:
        found.keys["memory"] = memory


def _commitments(holdings: ByClass, name: str, asset: object, found: Handover) -> None:
    remembered = holdings.remembered(name)
    if isinstance(asset, Private):
        before = asset.uncalled * remembered["opening value"]
        value = first(holdings.values[name])
        uncalled = first(remembered.get("uncalled", before))
        found.keys[f"holdings.{name}.uncalled"] = uncalled / value if value else 0.0
    elif remembered.keys() - {"opening value"}:
        found.left_behind.append(f'What the holding "{name}" remembers starts afresh.')


def _costs(block: Block, model: Scenario, found: Handover) -> None:
    """Raise the amounts that rise with prices."""
    amounts = {
        "expenses.per_member": model.expenses.per_member,
        "board.meeting_cost": model.board.meeting_cost,
        "risk_manager.meeting_cost": model.risk_manager.meeting_cost,
        "committee.meeting_cost": model.committee.meeting_cost if model.committee else 0,
    }
    prices = first(block.books.price_index)
    found.keys |= {key: amount * prices for key, amount in amounts.items() if amount}


def _solidarity(block: Block, model: Scenario, opens: datetime.date, found: Handover) -> None:
    contract = model.solidarity
    if not contract or (contract.starts and contract.starts > opens):
        return
    share = first(block.records.so_far("solidarity_reserve"))
    share = contract.reserve.opening_share if np.isnan(share) else min(share, 0.15)
    found.keys |= {"solidarity.starts": "none", "solidarity.compensation": 0}
    found.keys["solidarity.reserve.opening_share"] = share
    if abs(found.held_back) > 1e-6 * found.assets:
        found.left_behind.append(
            f"Gains and losses of {found.held_back / found.assets:+.1%} of the assets had yet to "
            "reach pensions, by spreading or a top-up. They do so at once, for the same members."
        )
    unshared = found.assets * (1 - share) - found.liabilities - found.held_back
    if abs(unshared) > 1e-6 * found.assets:
        found.left_behind.append(
            f"The result since the last allocation, {unshared / found.assets:+.1%} of the assets, "
            "is shared among all ages as at a conversion, and not by their exposure."
        )


def _what_agents_forget(block: Block, model: Scenario) -> Iterator[str]:
    books = block.books
    if books.tick % YEAR:
        yield (
            "The date is not the fund's anniversary. Birthdays, retirements and new members move "
            "to the new one, and so do calendars that name no day, but for the board's. Project "
            "from this scenario, but roll again from the last anniversary's."
        )
    elif slow := _slow_cycles(model):
        yield f"The cycle of several years starts afresh for {' and '.join(slow)}."
    if model.sponsor:
        yield "The sponsor's recovery plan is replaced by one that is agreed at the new opening."
    if books.declared and first(books.declared_cost):
        yield "A change in pensions that had been declared is made at once."
    waits = any(parse_lag(getattr(getattr(model, key), "lag", "none")) for key in _LAGS)
    if waits or block.reporting or model.decisions or model.triggers or model.board.measures:
        yield (
            "Orders, reports, requests, alarms and crisis measures that were under way are "
            "dropped. The fund opens on up-to-date figures."
        )
    is_monthly = model.risk_manager.every.strip().lower() in ("month", "1 month")
    if not is_monthly and model.risk_manager.on:
        yield "The amount that is invested is reviewed at the new opening, whatever the calendar."
    if model.collateral or model.liquidity:
        yield "The collateral pool and the cash open at their targets, with no loans."
    has_a_window = with_estimate_from_table(model).risk_manager.estimate.past_months
    if has_a_window and model.market != block.scenario.market:
        yield "The risk manager's window of past returns is drawn from the model again."
    if books.tax_rate and (first(books[Account.TAX]) or first(books.untaxed_gains)):
        yield "Gains and losses on which tax has yet to be settled are not carried forward."
    if model.agents:
        yield f"Your own agents start afresh: {', '.join(model.agents)}."


def _slow_cycles(model: Scenario) -> list[str]:
    schedules = {
        "the board": model.board,
        "the risk manager": model.risk_manager,
        "the actuary": model.actuary,
        "the tariff": model.actuary.tariff,
        "the sponsor's valuations": model.sponsor,
    }
    return [name for name, each in schedules.items() if each and each.every.endswith("years")]
