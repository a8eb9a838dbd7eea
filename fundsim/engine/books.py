"""The truth about a block of paths. Each method changes the rights and the ledger together."""

import contextlib
import datetime
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, Mask, only, ratio_or, read_only, total
from fundsim.core.business_days import Dates
from fundsim.core.guard import Guard
from fundsim.core.ticks import MONTH, YEAR
from fundsim.core.timeline import Timeline
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.audit import Audit
from fundsim.engine.causes import BEYOND_THE_CURVE
from fundsim.engine.declarations import Declarations, RateByAge
from fundsim.engine.ledger import Ledger
from fundsim.engine.notices import (
    AdjustingRights,
    Payday,
    RightsAdjusted,
    RightsBought,
    RightsPaidOut,
)
from fundsim.engine.outlook import ExpectedReturn, Outlook
from fundsim.engine.reporting import Reporting, Source
from fundsim.engine.risk_gauge import RiskGauge
from fundsim.engine.switchboard import Switchboard
from fundsim.engine.trace import Trace
from fundsim.errors import MisuseError
from fundsim.liabilities import (
    Book,
    Exchange,
    Holders,
    MemberBook,
    ProductRights,
    Returns,
    members_of,
)
from fundsim.markets import Curve, Economy, Move
from fundsim.messages import GuaranteesChanged, PensionsPaid

CASH = Account.CASH
RESERVE = Account.RESERVE
SURPLUS = Account.SURPLUS
_NOTHING_TO_DO = contextlib.nullcontext()


@attrs.define(eq=False, kw_only=True)
class Books:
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
    declared : iterable of Declaration
        The changes in pensions that have been declared, and are not yet in effect.
    """

    ledger: Ledger
    liabilities: Book
    tax_rate: float
    """On returns. It is 0 where no tax is ever paid."""
    risk: RiskGauge
    opening_funding_ratio: float
    reporting: Reporting | None
    """`None` where agents see the true books."""
    switchboard: Switchboard
    _timeline: Timeline
    _economy: Economy
    guard: Guard
    _expected_return: ExpectedReturn | None = None
    trace: Trace | None = None
    """Set when a path is replayed."""
    audit: Audit | None = None
    """Set while a user's agent acts."""

    declared: Declarations = attrs.field(init=False)
    outlook: Outlook = attrs.field(init=False)
    pension_index: Array = attrs.field(init=False)
    pensioner_index: Amount = 1.0
    """What pensioners' bonuses have added to the pension index."""
    left_after_cuts: Amount = 1.0
    """What cuts alone have made of a pension of 1, whatever bonuses came between them."""
    spread_share: Amount | None = None
    """The guarantees' value with the illiquidity spread, over that without."""
    unearned_growth: Amount = 0.0
    """The guarantees' growth in the last market move that no hedge could earn."""
    _unmatched: Amount | None = None
    """The value of users' rights that neither the hedge nor the market portfolio matches."""
    _is_changing_rights: bool = False

    def __attrs_post_init__(self) -> None:
        self.pension_index = read_only(np.ones(len(self.reserve)))
        self.declared = Declarations(self.liabilities, self._this_month)
        self.outlook = Outlook(
            self.ledger, self.liabilities, self.declared, self.tax_rate, self._expected_return
        )

    # Reading

    def __getitem__(self, account: AnyAccount) -> Array:
        return self.ledger[account]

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
        return self._economy.inflation_duration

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
        if not self.liabilities.has_units:
            return self.reserve
        guarantees = self.reserve - self.ledger[Account.MARKET_PORTFOLIO]
        return guarantees if self._unmatched is None else guarantees - self._unmatched

    @property
    def guaranteed_share(self) -> Amount | None:
        """The part of the reserve that a full hedge covers, if not all of it."""
        if not self.liabilities.has_units:
            return self.spread_share
        share = self.guarantees / self.reserve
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

    def as_news(self, source: Source) -> contextlib.AbstractContextManager[None]:
        """What is posted meanwhile stays out of sight until that `source` reports."""
        return self.reporting.gather(source) if self.reporting else _NOTHING_TO_DO

    @contextlib.contextmanager
    def untraced(self) -> Iterator[None]:
        """Around work within another agent's event, which should tell only what that agent saw."""
        trace = self.trace
        self.trace = None
        try:
            yield
        finally:
            self.trace = trace

    # Markets

    def open(self) -> Amount:
        """Post the opening reserve and surplus, and give the reserve."""
        curve = self.curve
        reserve = self.liabilities.opening_reserve(curve)
        self.liabilities.valued_on = curve, 0
        self._post(CASH, RESERVE, reserve, "opening")
        self._post(CASH, SURPLUS, (self.opening_funding_ratio - 1) * reserve, "opening")
        return reserve

    def revalue(self, move: Move) -> Amount:
        """Book what a market `move` has done to the rights, and give the guarantees' return."""
        book = self.liabilities
        today = (self.curve, self._economy.tick / MONTH)
        if not book.has_units:
            growth = book.growth(move, self._economy, self.reserve)
            self.ledger.grow(RESERVE, growth, SURPLUS, "revaluation")
            book.valued_on = today
            return growth
        guarantees = self.guarantees
        kept = 1 - self.tax_rate
        change = book.value(*today) - guarantees
        if book.has_own_rights:
            unearned = self.members.growth_beyond_the_curve(today[1])
            self._post(SURPLUS, RESERVE, unearned, BEYOND_THE_CURVE)
            self.unearned_growth = unearned / np.maximum(guarantees, 1e-9 * self.reserve)
            change = change - unearned
        growth = change / np.maximum(guarantees, 1e-9 * self.reserve)  # all may be in units
        self._post(SURPLUS, RESERVE, change, "revaluation")
        book.valued_on = today
        returns = Returns(move.ticks / YEAR, kept * move.cash_return, kept * move.unit_return)
        self.ledger.grow(
            Account.MARKET_PORTFOLIO, returns.market_portfolio, RESERVE, "market units"
        )
        self.members.on_market_move(returns)
        if book.has_own_rights:
            change = self.members.unhedged_value - (self.reserve - self.guarantees)
            self._post(SURPLUS, RESERVE, change, "unhedged rights")
            self._match_units()
        return growth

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
            heads = holders.heads
            paid = heads * paid
            cost = heads * cost
            bonus_part = paid - cost
            tariff_result = cost - heads * worth
            self.ledger.post_in_turn(
                (CASH, RESERVE, cost, "contributions"),
                (CASH, SURPLUS, bonus_part, "contributions"),
                # The tariff was fixed earlier, and is unisex. The surplus takes the difference.
                (RESERVE, SURPLUS, tariff_result, "tariff"),
            )
            notice = RightsBought(holders.rows, amounts, paid, bonus_part, tariff_result)
            self.switchboard.send(notice)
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
        value = self.guard.per_path(exchange.value)
        if exchange.into == "cash":
            paid = holders.heads[0] * value
            self._post(RESERVE, CASH, paid, "pensions")
            self.switchboard.send(RightsPaidOut(holders.rows.start, paid))
            return value
        self.members.open_for_trading()
        pension: Array = value / held[exchange.into].price(holders)[0]
        held[exchange.into].buy(holders, pension)
        return pension

    def pay_pensions(self) -> Amount:
        """Pay what is due today out of the reserve, and give the sum."""
        month = self.tick // MONTH
        with self._changing_rights():
            self.switchboard.send(Payday(month))
            pensions = self.liabilities.pay(self.curve, month)
            self._post(RESERVE, CASH, pensions, "pensions")
            self.switchboard.send(PensionsPaid(pensions))
        return pensions

    # Between the surplus and the members

    def adjust_rights(self, rate: Amount | RateByAge, cause: str, where: Mask | None) -> Array:
        """Change every right that gets bonus by a `rate`, on the paths `where`.

        The surplus pays under the name `cause`. Gives what it pays.
        """
        book = self.liabilities
        with self._changing_rights(where):
            base = self.bonus_base.copy() if callable(rate) else self.bonus_base
            if callable(rate):
                rates = [self._checked(rate(age), where) for age in self._ages().values()]
                by_row = np.repeat(rates, len(self.members.demography.sexes), axis=0)
                cost = self._adjust_rows(self.members.living, by_row, cause)
                factor = 1 + ratio_or(0.0, cost, base)
            else:
                factor = 1 + (rate := self._checked(rate, where))
                before = book.last_value() if book.has_own_rights else None
                with self._attributing(cause):
                    book.raise_rights(factor)
                cost = base * rate if before is None else self._value_of_rights() - before
                self._post(SURPLUS, RESERVE, cost, cause)
            self.pension_index = read_only(self.pension_index * factor)
            self.left_after_cuts = self.left_after_cuts * np.minimum(factor, 1)
        return cost

    def adjust_pensions_in_payment(self, rate: Amount, cause: str, where: Mask | None) -> Array:
        """As `adjust_rights`, with a `rate`, a `cause` and paths `where`, for the retired alone."""
        retired = self.members.retired(self._this_month())
        rate = self._checked(rate, where)
        with self._changing_rights(where):
            cost = self._adjust_rows(retired, rate, cause)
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
        """The surplus pays, under the name `cause`, for what is done to the rights meanwhile."""
        members = self.members
        with self._changing_rights():
            with self._attributing(cause):
                yield members
            self._post(SURPLUS, RESERVE, self._value_of_rights() - self.reserve, cause)

    def guarantees_changed(self, where: Mask | None = None) -> None:
        """Let the market portfolio and the hedge follow the rights, on the paths `where`."""
        if self.liabilities.has_units:
            self._match_units(where)
        self.switchboard.send(GuaranteesChanged(where=where))

    def _match_units(self, where: Mask | None = None) -> None:
        units = self.members.unit_value
        self.ledger.top_up(Account.MARKET_PORTFOLIO, units, CASH, "market units", where)
        if self.liabilities.has_own_rights:
            self._unmatched = self.members.unhedged_value - units

    def _adjust_rows(self, rows: slice, rate: Array, cause: str) -> Array:
        before = self._value_of_rights()
        with self._attributing(cause):
            self.members.adjust(rows, 1 + rate)
        cost = self._value_of_rights() - before
        self._post(SURPLUS, RESERVE, cost, cause)
        return cost

    def _value_of_rights(self) -> Array:
        return self.guard.per_path(self.members.last_value())

    def _checked(self, rate: Amount, where: Mask | None) -> Array:
        rate = self.guard.per_path(only(self.ledger.running, only(where, rate)))
        if rate.min() <= -1:
            raise MisuseError("cut pensions by 100% or more")
        return rate

    def _this_month(self) -> int:
        return max(self.tick - 1, 0) // MONTH

    def _ages(self) -> dict[int, int]:
        """By living cohort."""
        return self.members.ages(self._this_month())

    def _post(self, debit: Account, credit: Account, amount: Amount, cause: str) -> None:
        if isinstance(amount, np.ndarray):
            amount = self.guard.per_path(amount)
        self.ledger.post(debit, credit, amount, cause)

    @contextlib.contextmanager
    def _attributing(self, cause: str) -> Iterator[None]:
        self.switchboard.send(AdjustingRights())
        yield
        self.switchboard.send(RightsAdjusted(cause))

    @contextlib.contextmanager
    def _changing_rights(self, where: Mask | None = None) -> Iterator[None]:
        """The audit trusts what is done meanwhile. Nested changes are announced only once."""
        audit = self.audit
        is_nested = self._is_changing_rights
        with audit.trusting() if audit else _NOTHING_TO_DO:
            self.audit = None
            self._is_changing_rights = True
            try:
                yield
                self._is_changing_rights = is_nested
                if not is_nested:
                    self.guarantees_changed(where)
            finally:
                self.audit = audit
                self._is_changing_rights = is_nested
