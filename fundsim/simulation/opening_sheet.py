"""Drawing up a plan's opening balance sheet."""

import attrs
import numpy as np

from fundsim.core.arrays import first
from fundsim.core.hooks import LiabilityHooks
from fundsim.engine.accounts import Account
from fundsim.engine.balance_sheet import classes_in
from fundsim.engine.books import Books
from fundsim.results.opening import OpeningSheet
from fundsim.simulation.open_block import opened
from fundsim.simulation.plan import Plan

_ROUNDING = 1e-9
_BUMP = 1e-6


def opening_sheet(plan: Plan) -> OpeningSheet:
    """Give the books of the first path, once its opening positions have been taken."""
    scenario = plan.scenario
    hooks = LiabilityHooks(scenario.liabilities)
    stated = attrs.asdict(scenario.fund.reported) if scenario.fund.reported else {}
    with opened(plan, paths=1) as block:
        books = block.books
        duration = first(books.duration) if hooks.has_payments else None
        cover = books[Account.FIXED_LEG] + (books.bond_cover if duration else 0.0)
        to_hedge = books.guarantees
        at_market = None
        if scenario.actuary.curve:
            at_market = first(books.market_reserve)
            to_hedge = to_hedge + (at_market - books.reserve)
            duration = _duration_as_booked(books)
        flows = np.zeros(0)
        if hooks.has_dated_payments:
            flows = books.liabilities.payments_by_year()[0][:, 0]
        return OpeningSheet(
            assets=_assets(plan, books),
            liabilities=_by_status(books) if scenario.members else {"all": first(books.reserve)},
            duration=duration,
            hedge_ratio=first(cover / to_hedge) if duration else None,
            cash_flows=np.trim_zeros(flows, "b").tolist(),
            reported={name: figure for name, figure in stated.items() if figure is not None},
            market_liabilities=at_market,
        )


def _duration_as_booked(books: Books) -> float:
    curve, month = books.valued_on
    value = books.liabilities.value(curve, month)
    return first(1 - books.liabilities.value(curve.shifted(_BUMP), month) / value) / _BUMP


def _assets(plan: Plan, books: Books) -> dict[str, float]:
    in_all = first(books.reserve + books.surplus)
    portfolio = first(books[Account.PORTFOLIO])
    lines = {name: held.value for name, held in classes_in(books.holdings).items()}
    if not lines and plan.allocation:
        lines = {name: portfolio * weight for name, weight in plan.allocation.by_asset.items()}
    if not np.isclose(sum(lines.values()), portfolio):  # a blend with futures has no such parts
        lines = {"portfolio": portfolio}
    for account in books.ledger.own_accounts:
        lines[account.title] = lines.get(account.title, 0.0) + account.sign * first(books[account])
    cash = "cash at the bank" if "cash" in lines else "cash"
    lines[cash] = first(books[Account.CASH])
    lines["other, net"] = in_all - sum(lines.values())
    return {name: float(each) for name, each in lines.items() if abs(each) > _ROUNDING * in_all}


def _by_status(books: Books) -> dict[str, float]:
    """Split the reserve. Those who retire on the opening day count as retired."""
    people = books.members.demography
    values = books.members.values()[:, 0]
    values *= first(books.reserve) / values.sum()
    is_retired = people.retirement_years <= 0
    active = np.array([career.opening_rights for career in people.careers or ()] or [1.0])
    lines = {
        "active": np.sum(values * active, where=~is_retired),
        "deferred": np.sum(values * (1 - active), where=~is_retired),
        "retired": np.sum(values, where=is_retired),
    }
    return {name: float(each) for name, each in lines.items() if each}
