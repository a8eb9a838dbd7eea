"""The truth about a block of paths. Each method changes the rights and the ledger together."""

import contextlib
import datetime
from collections.abc import Callable, Iterator, Mapping

import attrs
import numpy as np

from fundsim.assets import ByClass, Holdings
from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, Mask, only, ratio_or, read_only, total
from fundsim.core.business_days import Dates
from fundsim.core.guard import Guard
from fundsim.core.ticks import MONTH
from fundsim.core.timeline import Timeline
from fundsim.engine.accounts import UNSETTLED_SALES, Account, AnyAccount
from fundsim.engine.audit import Audit
from fundsim.engine.declarations import Declarations, RateByAge
from fundsim.engine.deprecated_books import DeprecatedBooks
from fundsim.engine.exchanges import Exchanges
from fundsim.engine.ledger import Ledger
from fundsim.engine.valuation import Valuation, valuation_of
from fundsim.errors import MisuseError
from fundsim.liabilities import Book, Exchange, Holders, MemberBook, ProductRights, members_of
from fundsim.markets import Curve, Economy, Move
from fundsim.messages import (
    AdjustingRights,
    GuaranteesChanged,
    Message,
    Payday,
    PensionsPaid,
    RightsAdjusted,
    RightsBought,
)

CASH = Account.CASH
PORTFOLIO = Account.PORTFOLIO
RESERVE = Account.RESERVE
SURPLUS = Account.SURPLUS
_NOTHING_TO_DO = contextlib.nullcontext()
_LARGEST_CUT = 0.99
_BUMP = 1e-6


@attrs.define(eq=False, kw_only=True)
class Books(DeprecatedBooks):
    """The fund's true balance sheet, as `fund.books` shows it to an agent.

    An agent that decides should `look` instead, which shows the figures as they were reported.
    Every amount is a read-only array with an entry for each path. Some move with the books, so
    copy one to keep it. `books[account]` is an account's balance.

    Attributes
    ----------
    reserve, surplus, guarantees, bonus_base : array
        See each one's own description.
    pension_index : array
        What bonuses and cuts have made of a pension of 1 at the opening. An adjustment that
        differs by age counts with its average, weighted by the value of the rights.
    curve : Curve
        Today's interest rates, before tax.
    price_index : float or array
        Consumer prices, 1 at the opening.
    holdings : Holdings
        What the portfolio is made of.
    declared : iterable of Declaration
        The changes in pensions that have been declared, and are not yet in effect.
    """

    ledger: Ledger
    liabilities: Book
    holdings: Holdings
    tax_rate: float
    """On returns. It is 0 where no tax is ever paid."""
    opening_funding_ratio: float
    _opening_assets: float | None = None
    """If they are stated in money. The funding ratio is then that of the first path."""
    _has_supervisors_curve: bool = False
    _timeline: Timeline
    _economy: Economy
    _guard: Guard
    _announce: Callable[[Message], object]

    declared: Declarations = attrs.field(init=False)
    pension_index: Array = attrs.field(init=False)
    pensioner_index: Amount = 1.0
    """What pensioners' bonuses have added to the pension index."""
    left_after_cuts: Amount = 1.0
    """What cuts alone have made of a pension of 1, whatever bonuses came between them."""
    spread_share: Amount | None = None
    """The guarantees' value on the market's curve with any illiquidity spread, over the booked."""
    _valuation: Valuation = attrs.field(init=False)
    _audit: Audit | None = None
    """Set while a user's agent acts."""
    _is_changing_rights: bool = False
    _duration: tuple[float, Array] | None = None

    def __attrs_post_init__(self) -> None:
        self.pension_index = read_only(np.ones(len(self.reserve)))
        self.declared = Declarations(self.liabilities, self._timeline)
        self._valuation = valuation_of(self.liabilities, self.ledger, self._economy, self.tax_rate)

    # Reading

    def __getitem__(self, account: AnyAccount) -> Array:
        return self.ledger[account]

    @property
    def accounts(self) -> list[AnyAccount]:
        """Every account, with those that agents have added."""
        return list(self.ledger)

    @property
    def untaxed_gains(self) -> Array:
        """The gains on which no tax has been booked. They are outside the balance sheet."""
        return read_only(self.ledger.untaxed_gains)

    @property
    def unearned_growth(self) -> Amount:
        """The guarantees' growth in the last market move that no hedge could earn."""
        return self._valuation.unearned_growth

    @property
    def tick(self) -> int:
        """The day, counted from the opening. A month has 28 ticks."""
        return self._timeline.tick

    @property
    def date(self) -> datetime.date:
        """Today."""
        return self._timeline.date

    @property
    def dates(self) -> Dates:
        """Which date each tick stands for."""
        return self._timeline.dates

    @property
    def curve(self) -> Curve:
        """Today's interest rates, before tax."""
        return self._economy.curve

    @property
    def price_index(self) -> Amount:
        """Consumer prices, 1 at the opening."""
        return self._economy.price_index

    @property
    def inflation_duration(self) -> float:
        """The portfolio's loss on inflation swaps for each unit that priced-in inflation falls."""
        return self.holdings.inflation_duration

    @property
    def investable(self) -> Array:
        """The money that the portfolio could hold without borrowing: itself and the cash.

        Cash that is kept for the members' own capital is left out.
        """
        money = self[PORTFOLIO] + self[CASH]
        if self.liabilities.has_own_rights:
            money -= self.liabilities.kept_in_cash()
        return money + self[UNSETTLED_SALES] if UNSETTLED_SALES in self.accounts else money

    @property
    def duration(self) -> Array:
        """The relative loss in the guarantees' market value for each unit that rates rise.

        It is measured each month.
        """
        curve, month = self.valued_on
        if not self._duration or self._duration[0] != month // 1:
            curve = self.at_market(curve)
            value = self.liabilities.value(curve, month)
            bumped = self.liabilities.value(curve.shifted(_BUMP), month)
            loss = self._guard.per_path(1 - ratio_or(1.0, bumped, value))
            self._duration = month // 1, read_only(loss / _BUMP)
        return self._duration[1]

    def at_market(self, curve: Curve) -> Curve:
        """Give a `curve` on which pensions have their market value, whatever a supervisor asks."""
        return attrs.evolve(curve, may_extrapolate=False) if self._has_supervisors_curve else curve

    @property
    def market_reserve(self) -> Array:
        """The reserve at market rates. It differs only where a supervisor's curve is used."""
        curve, month = self.valued_on
        at_market = self.liabilities.value(self.at_market(curve), month)
        gap = ratio_or(1.0, at_market, self.liabilities.value(curve, month)) - 1
        return np.asarray(self.reserve + gap * self.guarantees)

    @property
    def bond_cover(self) -> Array:
        """The amount of guarantees whose risk from rates the portfolio's bonds offset after tax."""
        return ratio_or(0.0, (1 - self.tax_rate) * self.holdings.rate_risk, self.duration)

    @property
    def reserve(self) -> Array:
        """The value of all the members' rights."""
        return self.ledger[RESERVE]

    @property
    def surplus(self) -> Array:
        """The assets less the reserve and all other liabilities."""
        return self.ledger[SURPLUS]

    @property
    def guarantees(self) -> Array:
        """The reserve without market units, and without any other rights that are not hedged."""
        return self._valuation.guarantees

    @property
    def guaranteed_share(self) -> Amount | None:
        """The part of the reserve that a full hedge covers, if not all of it."""
        share = self._valuation.guaranteed_share
        if share is None:
            return self.spread_share
        return share if self.spread_share is None else share * self.spread_share

    @property
    def bonus_base(self) -> Array:
        """The value of the rights that a bonus raises."""
        left_out = self.liabilities.without_bonus()
        return self.reserve if left_out is None else self.reserve - left_out

    @property
    def declared_cost(self) -> Amount:
        """What the declared changes would cost the surplus today. It is negative for a cut."""
        return self.bonus_base * (self.declared.owed().factor - 1) if self.declared else 0.0

    @property
    def affordable_change(self) -> Array:
        """The change in all pensions that leaves no surplus, once declared ones are in effect.

        A deficit never cuts them to nothing.
        """
        cost = self.declared_cost
        return np.maximum(ratio_or(0.0, self.surplus - cost, self.bonus_base + cost), -_LARGEST_CUT)

    def values_by_age(self) -> dict[int, Array]:
        """Split `bonus_base` between the members.

        Returns
        -------
        dict
            By age at the last birthday: the value of those members' rights that get bonus.
        """
        rows = self.members.demography.rows
        values = self.members.values(with_bonus_only=True)
        return {age: total(values[rows(cohort)]) for cohort, age in self._ages().items()}

    @property
    def members(self) -> MemberBook:
        """The liabilities, for the agents that only a fund with members has."""
        return members_of(self.liabilities)

    @property
    def valued_on(self) -> tuple[Curve, float]:
        """The curve and the month of the last valuation."""
        assert self.liabilities.valued_on
        return self.liabilities.valued_on

    @property
    def is_valued(self) -> bool:
        """False before the opening, and from a market move until the actuary has valued it."""
        valued_on = self.liabilities.valued_on
        return bool(valued_on and valued_on[1] == self._economy.tick / MONTH)

    # Markets

    def open(self) -> Amount:
        """Post the opening reserve and surplus, and give the reserve."""
        with self._trusted():
            reserve = self.liabilities.opening_reserve(self.curve)
            self.liabilities.valued_on = self.curve, 0
            self._post(CASH, RESERVE, reserve, "opening")
            surplus = (self.opening_funding_ratio - 1) * reserve
            if self._opening_assets is not None:
                surplus = self._opening_assets - reserve
            self._post(CASH, SURPLUS, surplus, "opening")
        return reserve

    def revalue(self, move: Move) -> Amount:
        """Book what a market `move` has done to the rights, and give the guarantees' return."""
        with self._trusted():
            return self._valuation.revalue(move)

    def assess(self, gains: Amount) -> None:
        """Take `gains` out of the untaxed ones, as their tax is booked."""
        self.ledger.untaxed_gains -= gains

    def change_holdings(
        self, changes: Array, against: AnyAccount, cause: str, *, taxed: bool = False
    ) -> None:
        """Add `changes`, by class and path, to a portfolio that is held class by class.

        Their sum is posted `against` an account under the name `cause`, and is a gain if `taxed`.
        """
        holdings = self.holdings
        if not isinstance(holdings, ByClass):
            raise MisuseError("changed a class, but this fund holds one blended portfolio")
        if self.ledger.running is not None:
            changes = np.where(self.ledger.running, changes, 0.0)
        with holdings.changing(changes):
            self.ledger.post(PORTFOLIO, against, total(changes), cause, taxed=taxed)

    # Money in and out

    def buy_rights(
        self,
        held: ProductRights,
        holders: Holders,
        amounts: Mapping[str, Array],
        paid: Array,
        cost: Array,
    ) -> Array:
        """Take what each of some rows' `holders` has `paid`, and give them `amounts` of rights.

        The rights are those of the product `held`, and `cost` is their price by the tariff. Gives
        what they are worth to each member today. All are by row and path.
        """
        with self._changing_rights():
            bought = [held[name].buy_and_value(holders, each) for name, each in amounts.items()]
            worth = total(bought or [cost])
            if worth.shape != cost.shape:  # as a user's right may be worth the same on all paths
                worth = np.full(cost.shape, worth)
            flows = kernels.split_purchases(holders.heads, paid, cost, worth)
            paid, cost, bonus_part, tariff_result = flows
            self.ledger.post_in_turn(
                (CASH, RESERVE, cost, "contributions"),
                (CASH, SURPLUS, bonus_part, "contributions"),
                # The tariff was fixed earlier, and is unisex. The surplus takes the difference.
                (RESERVE, SURPLUS, tariff_result, "tariff"),
            )
            notice = RightsBought(holders.rows, amounts, paid, bonus_part, tariff_result)
            self._announce(notice)
        return worth

    def receive_contributions(self, to_reserve: Amount, to_surplus: Amount) -> None:
        """Post `to_reserve`, which buys guarantees, and the bonus contribution `to_surplus`."""
        with self._changing_rights():
            self._post(CASH, RESERVE, to_reserve, "contributions")
            self._post(CASH, SURPLUS, to_surplus, "contributions")

    def settle(self, held: ProductRights, holders: Holders, exchange: Exchange) -> Array:
        """Give one row's `holders` the other side of an `exchange`, under the product `held`.

        Gives what each of them gets: an amount of cash, or a yearly pension. The surplus is not
        touched. Call `guarantees_changed` afterwards, if they did.
        """
        value = self._guard.per_path(exchange.value)
        if exchange.into == "cash":
            self._exchanges.pay_out(holders, value[None])
            return value
        self.members.open_for_trading()
        pension: Array = value / held[exchange.into].price(holders)[0]
        held[exchange.into].buy(holders, pension)
        return pension

    def exchange_pension(self, holders: Holders, share: Amount, into: str) -> Array:
        """Let the `holders`, who are one subcohort, give up a `share` of their pension.

        They get cash, or the right named `into`. Gives what each gets, by row and path.
        """
        members = self.members
        share = self._guard.per_path(only(self.ledger.running, share))
        if not 0 <= share.min() <= share.max() <= 1:
            raise MisuseError("exchanged a share of pension that is not from 0 to 1")
        owed = self.declared.owed().by_row if self.declared else 1.0
        if np.ndim(owed) == 2:
            first = members.living.start
            owed = np.asarray(owed)[holders.rows.start - first : holders.rows.stop - first]
        with self._changing_rights():
            received = self._exchanges.out_of_pension(holders, share, into, owed)
            if into == "cash":
                received = received + self._exchanges.out_of_other_rights(holders, share)
        return received

    @property
    def _exchanges(self) -> Exchanges:
        return Exchanges(self.members, self._post, self._announce)

    def pay_pensions(self) -> Amount:
        """Pay what is due today out of the reserve, and give the sum."""
        month = self.tick // MONTH
        with self._changing_rights():
            self._announce(Payday(month))
            pensions = self.liabilities.pay(self.curve, month)
            self._post(RESERVE, CASH, pensions, "pensions")
            self._announce(PensionsPaid(pensions))
        return pensions

    # Between the surplus and the members

    def adjust_rights(self, rate: Amount | RateByAge, cause: str, where: Mask | None) -> Array:
        """Change every right that gets bonus by a `rate`, on the paths `where`.

        The surplus pays under the name `cause`. Gives what it pays.
        """
        with self._changing_rights(where):
            base = self.bonus_base.copy() if callable(rate) else self.bonus_base
            if callable(rate):
                rates = [self._checked(rate(age), where) for age in self._ages().values()]
                by_row = self.members.demography.table.from_cohorts(rates)
                cost = self._adjust_rows(self.members.living, by_row, cause)
                factor = 1 + ratio_or(0.0, cost, base)
            else:
                rate = self._checked(rate, where)
                factor = 1 + rate
                with self._attributing(cause, None if self.liabilities.has_own_rights else factor):
                    cost = self._valuation.cost_of_raising(base, rate)
                self._post(SURPLUS, RESERVE, cost, cause)
            self.pension_index = read_only(self.pension_index * factor)
            self.left_after_cuts = self.left_after_cuts * np.minimum(factor, 1)
        return cost

    def adjust_pensions_in_payment(self, rate: Amount, cause: str, where: Mask | None) -> Array:
        """Change the rights of the retired alone by a `rate`, on the paths `where`.

        The surplus pays under the name `cause`. Gives what it pays.
        """
        rows, is_retired = self.members.retired(self._timeline.month)
        rate = self._checked(rate, where)
        with self._changing_rights(where):
            cost = self._adjust_rows(rows, np.where(is_retired, rate, 0.0), cause)
            self.pensioner_index = self.pensioner_index * (1 + rate)
            self.left_after_cuts = self.left_after_cuts * np.minimum(1 + rate, 1)
        return cost

    def adjust_each_row(self, rates: Array, cause: str) -> Array:
        """Change the rights of each living row by its own `rates`, under the name `cause`.

        The pension index follows the pensions in payment, or all rights if none is. Gives the cost.
        """
        members = self.members
        running = self.ledger.running
        rates = rates if running is None else np.where(running, rates, 0.0)
        weights = members.pensions_within(12)
        with self._changing_rights():
            base = self.bonus_base.copy()
            cost = self._adjust_rows(members.living, rates, cause)
            change = ratio_or(np.nan, total(weights * rates), total(weights))
            factor = 1 + np.where(np.isnan(change), ratio_or(0.0, cost, base), change)
            self.pension_index = read_only(self.pension_index * factor)
            self.left_after_cuts = self.left_after_cuts * np.minimum(factor, 1)
        return cost

    @contextlib.contextmanager
    def restating(self, cause: str) -> Iterator[MemberBook]:
        """Charge the surplus, under the name `cause`, for what is done to the rights meanwhile."""
        members = self.members
        with self._changing_rights():
            with self._attributing(cause):
                yield members
            self._post(SURPLUS, RESERVE, self._value_of_rights() - self.reserve, cause)

    def guarantees_changed(self, where: Mask | None = None) -> None:
        """Let the market portfolio and the hedge follow the rights, on the paths `where`."""
        self._valuation.follow_rights(where)
        self._announce(GuaranteesChanged(where=where))

    def _adjust_rows(self, rows: slice, rate: Array, cause: str) -> Array:
        before = self._value_of_rights()
        with self._attributing(cause):
            self.members.adjust(rows, 1 + rate)
        cost = self._value_of_rights() - before
        self._post(SURPLUS, RESERVE, cost, cause)
        return cost

    def _value_of_rights(self) -> Array:
        return self._guard.per_path(self.members.last_value())

    def _checked(self, rate: Amount, where: Mask | None) -> Array:
        rate = self._guard.per_path(only(self.ledger.running, only(where, rate)))
        if rate.min() <= -1:
            raise MisuseError("cut pensions by 100% or more")
        return rate

    def _ages(self) -> dict[int, int]:
        """Give the age of each living cohort."""
        return self.members.ages(self._timeline.month)

    def _post(self, debit: Account, credit: Account, amount: Amount, cause: str) -> None:
        if isinstance(amount, np.ndarray):
            amount = self._guard.per_path(amount)
        self.ledger.post(debit, credit, amount, cause)

    @contextlib.contextmanager
    def _attributing(self, cause: str, factor: Array | None = None) -> Iterator[None]:
        self._announce(AdjustingRights(factor))
        yield
        self._announce(RightsAdjusted(cause))

    @contextlib.contextmanager
    def _changing_rights(self, where: Mask | None = None) -> Iterator[None]:
        """Change the rights within this. Nested changes are announced only once."""
        is_nested = self._is_changing_rights
        with self._trusted():
            self._is_changing_rights = True
            try:
                yield
            finally:
                self._is_changing_rights = is_nested
            if not is_nested:
                self.guarantees_changed(where)

    def _trusted(self) -> contextlib.AbstractContextManager[None]:
        """Suspend any audit, around a call that changes the rights and the reserve together."""
        return self._suspending(self._audit) if self._audit else _NOTHING_TO_DO

    @contextlib.contextmanager
    def _suspending(self, audit: Audit) -> Iterator[None]:
        with audit.trusting(), self._audited(None):
            yield

    @contextlib.contextmanager
    def _audited(self, audit: Audit | None) -> Iterator[None]:
        outer = self._audit
        self._audit = audit
        try:
            yield
        finally:
            self._audit = outer
