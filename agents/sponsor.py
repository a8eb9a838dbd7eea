"""The sponsor pays off deficits by a plan, takes holidays when the fund is rich, and may fail."""

import functools
import statistics
import types
from collections.abc import Iterator

import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Amount, Array, Mask, first, total
from fundsim.core.ticks import MONTH
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account
from fundsim.engine.fund import Fund
from fundsim.engine.notices import LeftToSponsor, RightsBought
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.policies import Sponsorship
from fundsim.results.metrics import SPONSOR_METRICS

from .agenda import FUNDING_VALUATION, NEW_PLAN, SPONSOR_PAYMENT
from .agent import Agent, ScheduledAction, change_that_uses_the_surplus


class Sponsor(Agent):
    name = "sponsor"
    metrics = types.MappingProxyType(SPONSOR_METRICS)

    def __init__(self, promise: Sponsorship, years: int) -> None:
        self._promise = promise
        self._years = years

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction.monthly(SPONSOR_PAYMENT, "sponsor", terms)
        valuations = ScheduledAction.scheduled(FUNDING_VALUATION, self._promise, "sponsor", terms)
        yield valuations
        when = "after its lag" if valuations.lag else "never"
        yield ScheduledAction.on_call(NEW_PLAN, when, "sponsor", valuations.lag)

    def run(self, fund: Fund) -> Process:
        """Agree a plan at the opening and after each valuation, and pay by it every month."""
        self._fund = fund
        paths = len(fund.paths)
        self._instalment, self._repaid, self._this_year = np.zeros((3, paths))
        self._on_holiday, self._has_failed = np.zeros((2, paths), bool)
        # Since the last payment: the regular contributions, and what accrual cost beyond them.
        self._contributions = np.zeros(paths)
        self._shortfall = np.zeros(paths)
        self._months_left = 0
        self._worst_year = np.full(paths, np.nan)
        yield fund.at(0, FUNDING_VALUATION)
        self._value(lag=0)
        fund.start_process(self._pay_monthly())
        for valuation in fund.meetings(FUNDING_VALUATION):
            yield valuation
            self._value(fund.lag(FUNDING_VALUATION))

    def amend(self, scenario: Scenario) -> None:
        self._promise = scenario.sponsor or self._promise

    @receives(RightsBought)
    def _note_accrual(self, fund: Fund, bought: RightsBought) -> None:
        self._contributions = total([self._contributions, *bought.paid])
        self._shortfall = total(
            [self._shortfall, *-(bought.bonus_contribution + bought.tariff_result)]
        )

    def _value(self, lag: int) -> None:
        fund = self._fund
        report = self._fund.look()
        promise = self._promise
        deficit = np.maximum(promise.target * report.reserve - report.assets, 0)
        is_rich = report.funding_ratio > (promise.holiday_above or np.inf)
        fund.explain(
            "The funding ratio is {:.1%}, and {:money} is lacking for the target of {:.0%}.",
            report.funding_ratio,
            deficit,
            promise.target,
        )
        most = np.inf if promise.cap is None else promise.cap * report.reserve / 12
        agree = functools.partial(self._agree, deficit + self._repaid, most, is_rich)
        fund.after(lag, NEW_PLAN, agree, says="A new plan will apply from {}.")

    def _agree(self, repaid_when_done: Array, most: Amount, is_rich: Mask) -> None:
        """What the old plan has paid since the valuation counts towards the deficit."""
        self._months_left = 12 * self._promise.recovery_years
        left = np.maximum(repaid_when_done - self._repaid, 0) * ~self._has_failed
        self._instalment = np.minimum(left / self._months_left, most)
        self._on_holiday = is_rich
        if self._has_failed[0]:
            self._fund.explain("There is no sponsor left to pay.")
        elif is_rich[0]:
            self._fund.explain("The sponsor takes a holiday from its contributions.")
        elif not first(left):
            self._fund.explain("There is no deficit to pay off.")
        else:
            capped = " That is its cap." * bool(first(self._instalment) == first(most))
            self._fund.explain(
                "The sponsor is to pay {:money} a month.{}", self._instalment, capped
            )

    def _pay_monthly(self) -> Process:
        fund = self._fund
        last_month = 0
        for month_end in fund.meetings(SPONSOR_PAYMENT):
            yield month_end
            month = round(fund.books.tick / MONTH)
            if self._promise.default_chance:
                self._see_if_it_fails(month - last_month)
            if last_month and last_month % 12 == 0:
                self._close_year()
            self._count(self._pay(month - last_month))
            last_month = month

    def _count(self, paid: Array) -> None:
        """Add a payment to the sponsor's costs, at opening prices."""
        fund = self._fund
        real = paid / fund.books.price_index
        self._this_year = self._this_year + real
        fund.record("sponsor_cost", real / self._years)
        # The year may be the last, through a wind-up or a stop, so it counts as far as it has come.
        fund.record("sponsor_worst_year", np.fmax(self._worst_year, self._this_year), keep="last")

    def _close_year(self) -> None:
        self._worst_year = np.fmax(self._worst_year, self._this_year)
        self._this_year = np.zeros_like(self._this_year)

    @receives(LeftToSponsor)
    def _settle(self, fund: Fund, notice: LeftToSponsor) -> None:
        if self._has_failed.any():
            self._cut_pensions("The sponsor has failed.", self._has_failed)
        self._count(np.where(self._has_failed, 0.0, -fund.books.surplus))

    def _pay(self, months: int) -> Array:
        fund = self._fund
        promise = self._promise
        pays = ~self._has_failed
        repair = np.where(pays, self._instalment * min(max(self._months_left, 0), months), 0.0)
        accrual = np.maximum(self._shortfall, 0) * (
            pays & ~self._on_holiday & promise.pays_for_accrual
        )
        spared = promise.share * self._contributions * (pays & self._on_holiday)
        if fund.tracing:
            for amount, sentence in (
                (repair, "{:money} is paid under the recovery plan."),
                (accrual, "New rights have cost {:money} beyond their contributions."),
                (spared, "On its holiday, the sponsor gets its {:money} of contributions back."),
            ):
                if amount.any():
                    fund.explain(sentence, amount)
            if not (repair.any() or accrual.any() or spared.any()):
                fund.explain("Nothing is due from the sponsor.")
        paid: Array = repair + accrual - spared
        fund.post(Account.CASH, Account.SURPLUS, paid, "sponsor")
        self._repaid = self._repaid + repair
        self._months_left -= months
        self._contributions = self._shortfall = np.zeros(len(fund.paths))
        return paid

    def _see_if_it_fails(self, months: int) -> None:
        fund = self._fund
        chance = 1 - (1 - self._promise.default_chance) ** (months / 12)
        level = statistics.NormalDist().inv_cdf(chance) if chance < 1 else np.inf
        fails = (fund.normal("sponsor default") < level) & ~self._has_failed
        if fails.any():
            self._has_failed = self._has_failed | fails
            self._cut_pensions("The sponsor fails.", fails)
            fund.record("sponsor_defaults", 1.0, where=fails)

    def _cut_pensions(self, reason: str, where: Mask) -> None:
        fund = self._fund
        rate = np.minimum(change_that_uses_the_surplus(fund), 0)
        fund.explain("{} Pensions are cut by {:.2%}, to what the assets buy.", reason, abs(rate))
        if fund.tracing and first(fund.books.declared_cost):
            fund.explain("That allows for the change in pensions that has been declared.")
        fund.raise_pensions(rate, where, cause="default")
