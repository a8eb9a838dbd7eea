"""The sponsor pays off deficits by a plan, takes holidays when the fund is rich, and may fail."""

import functools
import statistics
import types
from collections.abc import Iterator

import numpy as np

from fundsim.core.actions import Action
from fundsim.core.arrays import Amount, Array, Mask, first, total
from fundsim.core.ticks import MONTH
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.messages import LeftToSponsor, RightsBought
from fundsim.policies import Sponsorship
from fundsim.results.metrics import SPONSOR_METRICS

SPONSOR_PAYMENT = Action(
    "sponsor's payment", "sponsor", follows="indexation", precedes="solvency check"
)
NEW_PLAN = Action("recovery plan", "sponsor", follows="extraordinary meeting")
FUNDING_VALUATION = Action(
    "funding valuation", "sponsor", follows="recovery plan", precedes="hedge reset"
)


class Sponsor(Sponsorship):
    """It is its own table, as a user's agent is, and can be copied and registered as one."""

    name = "sponsor"
    causes = types.MappingProxyType({"sponsor": "sponsor"})
    metrics = types.MappingProxyType(SPONSOR_METRICS)

    @property
    def is_random(self) -> bool:
        return self.default_chance > 0

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction.monthly(SPONSOR_PAYMENT, "sponsor", terms)
        valuations = ScheduledAction.scheduled(FUNDING_VALUATION, self, "sponsor", terms)
        yield valuations
        when = "after its lag" if valuations.lag else "never"
        yield ScheduledAction.on_call(NEW_PLAN, when, "sponsor", valuations.lag)

    def run(self, fund: Fund) -> Process:
        """Agree a plan on joining and after each valuation, and pay by it every month."""
        self._fund = fund
        paths = len(fund.paths)
        self._instalment, self._repaid, self._this_year = np.zeros((3, paths))
        self._on_holiday, self._has_failed = np.zeros((2, paths), bool)
        # Since the last payment: the regular contributions, and what accrual cost beyond them.
        self._contributions = np.zeros(paths)
        self._shortfall = np.zeros(paths)
        self._months_left = 0
        self._worst_year = fund.recorded("sponsor_worst_year")  # that of a sponsor before it
        self._last_month = fund.books.tick // MONTH
        joins_late = fund.books.is_valued
        first_day = fund.books.dates.next_open(fund.books.tick + 1) if joins_late else 0
        yield fund.at(first_day, FUNDING_VALUATION)
        self._value(lag=0)
        fund.start_process(self._pay_monthly())
        for valuation in fund.meetings(FUNDING_VALUATION):
            yield valuation
            self._value(fund.lag(FUNDING_VALUATION))

    @receives(RightsBought)
    def _note_accrual(self, fund: Fund, bought: RightsBought) -> None:
        beyond_contributions = -(bought.bonus_contribution + bought.tariff_result)
        self._contributions = total([self._contributions, *bought.paid])
        self._shortfall = total([self._shortfall, *beyond_contributions])

    def _value(self, lag: int) -> None:
        fund = self._fund
        report = self._fund.look()
        deficit = np.maximum(self.target * report.reserve - report.assets, 0)
        is_rich = report.funding_ratio > (self.holiday_above or np.inf)
        fund.explain(
            "The funding ratio is {:.1%}, and {:money} is lacking for the target of {:.0%}.",
            report.funding_ratio,
            deficit,
            self.target,
        )
        most = np.inf if self.cap is None else self.cap * report.reserve / 12
        agree = functools.partial(self._agree, deficit + self._repaid, most, is_rich)
        says = "A new plan will apply from {}."
        if self._has_failed[0]:
            says = "But the sponsor has failed, so no plan will apply from {}."
        fund.after(lag, NEW_PLAN, agree, says=says)

    def _agree(self, repaid_when_done: Array, most: Amount, is_rich: Mask) -> None:
        """Begin a new plan. What the old one has paid since the valuation counts towards it."""
        self._months_left = 12 * self.recovery_years
        left = np.where(self._has_failed, 0.0, np.maximum(repaid_when_done - self._repaid, 0))
        self._instalment = np.minimum(left / self._months_left, most)
        self._on_holiday = is_rich
        if self._has_failed[0]:
            self._fund.explain("There is no sponsor left to pay.")
        elif is_rich[0]:
            self._fund.explain("The sponsor takes a holiday from its contributions.")
        elif not first(left):
            self._fund.explain("There is no deficit to pay off.")
        else:
            self._fund.explain("The sponsor is to pay {:money} a month.", self._instalment)
            if first(self._instalment) == first(most):
                self._fund.explain("That is its cap.")

    def _pay_monthly(self) -> Process:
        fund = self._fund
        for month_end in fund.meetings(SPONSOR_PAYMENT):
            yield month_end
            month = round(fund.books.tick / MONTH)
            months = month - self._last_month
            if self.default_chance:
                self._see_if_it_fails(months)
            if self._last_month and self._last_month % 12 == 0:
                self._close_year()
            self._count(self._pay(months))
            self._last_month = month

    def _count(self, paid: Array) -> None:
        """Add a payment to the sponsor's costs, at opening prices."""
        fund = self._fund
        real = paid / fund.books.price_index
        self._this_year = self._this_year + real
        fund.record("sponsor_cost", real / fund.scenario.run.years)
        # The year may be the last, through a wind-up or a stop, so it counts as far as it has come.
        fund.record("sponsor_worst_year", np.fmax(self._worst_year, self._this_year), keep="last")

    def _close_year(self) -> None:
        self._worst_year = np.fmax(self._worst_year, self._this_year)
        self._this_year = np.zeros_like(self._this_year)

    @receives(LeftToSponsor)
    def _settle(self, fund: Fund, notice: LeftToSponsor) -> None:
        """Take the surplus or pay the deficit. Where the sponsor has failed, the members do."""
        if self._has_failed.any():
            rate = fund.books.affordable_change
            fund.explain("The sponsor has failed, so pensions change by {:+.2%}.", rate)
            fund.raise_pensions(rate, self._has_failed, cause="default")
        self._count(np.where(self._has_failed, 0.0, -fund.books.surplus))

    def _pay(self, months: int) -> Array:
        fund = self._fund
        pays = ~self._has_failed
        repair = np.where(pays, self._instalment * min(max(self._months_left, 0), months), 0.0)
        pays_accrual = pays & ~self._on_holiday & self.pays_for_accrual
        accrual = np.where(pays_accrual, np.maximum(self._shortfall, 0), 0.0)
        spared = np.where(pays & self._on_holiday, self.share * self._contributions, 0.0)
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
        self._contributions = np.zeros(len(fund.paths))
        self._shortfall = np.zeros(len(fund.paths))
        return paid

    def _see_if_it_fails(self, months: int) -> None:
        fund = self._fund
        chance = 1 - (1 - self.default_chance) ** (months / 12)
        level = statistics.NormalDist().inv_cdf(chance) if chance < 1 else np.inf
        fails = (fund.normal("sponsor default", shared=True) < level) & ~self._has_failed
        if fails.any():
            self._has_failed = self._has_failed | fails
            self._cut_pensions(fails)
            fund.record("sponsor_defaults", 1.0, where=fails)

    def _cut_pensions(self, where: Mask) -> None:
        fund = self._fund
        rate = np.minimum(fund.books.affordable_change, 0)
        if fund.tracing:
            fund.see("default_chance", self.default_chance)
        fund.explain(
            "The sponsor fails. Pensions are cut by {:.2%}, to what the assets buy.", abs(rate)
        )
        if fund.tracing and first(fund.books.declared_cost):
            fund.explain("That allows for the change in pensions that has been declared.")
        fund.raise_pensions(rate, where, cause="default")
