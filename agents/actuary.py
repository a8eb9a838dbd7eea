"""The actuary values the guarantees, sets the tariff and keeps the mortality basis up to date."""

import functools
from collections.abc import Iterator

from fundsim.config.governance import ActuarySettings
from fundsim.core.arrays import Array, ratio_or
from fundsim.core.schedule import Days
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions, is_random
from fundsim.markets import Curve
from fundsim.messages import GuaranteesRevalued, MarketJumped, MarketMoving, RulesChanged
from fundsim.results.metrics import MARKET_RATE_METRICS

from .agenda import BASIS, MARKET_VALUATION, NEW_BASIS, NEW_TARIFF, OPENING, TARIFF, VALUATION
from .agent import Agent


class Actuary(Agent):
    name = "actuary"
    sends = (GuaranteesRevalued,)
    words = Words(
        causes={
            "opening": (
                "The books open with the value of the pensions that have been earned, and the "
                "assets that stand against them."
            ),
            "valuation": (
                "Time has passed and markets have moved, so the pensions still to be paid have a "
                "new value. Any hedge is settled against it, and the surplus takes the difference."
            ),
            "valuation at market rates": (
                "The books follow the supervisor's curve. Once a year, the pensions are also "
                "valued at the market's own rates, for comparison."
            ),
            "tariff": "The price of new pension is brought up to date with interest rates.",
            "new tariff": "The prices that the actuary fixed earlier have waited out their delay.",
            "basis": (
                "The actuary compares mortality with what the valuation assumes. Longer lives make"
                " the same pensions cost more, and shorter lives less."
            ),
            "new basis": (
                "The mortality that the actuary measured earlier now enters the valuation, and the"
                " surplus takes the change in what pensions cost."
            ),
        },
    )

    def __init__(self, settings: ActuarySettings, has_members: bool) -> None:
        self._settings = settings
        self._has_members = has_members
        self.metrics = MARKET_RATE_METRICS if settings.curve else {}

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction.once(OPENING, 0)
        yield ScheduledAction(VALUATION)
        if self._settings.curve:
            yield ScheduledAction.scheduled(MARKET_VALUATION, Days(every="year"), "actuary", terms)
        if terms.members:
            tariff = ScheduledAction.scheduled(
                TARIFF, self._settings.tariff, "actuary.tariff", terms
            )
            yield from tariff.with_effect(NEW_TARIFF)
        if terms.members and is_random(terms.mortality):
            basis = ScheduledAction.scheduled(BASIS, self._settings.basis, "actuary.basis", terms)
            yield from basis.with_effect(NEW_BASIS)

    def run(self, fund: Fund) -> Process:
        """Open the books, and value the guarantees after every market move."""
        self._fund = fund
        yield fund.at(0, OPENING)
        self._open_books()
        if self._has_members:
            fund.books.members.tariff_by_group = self._settings.tariff_by_group
            fund.start_process(self._set_tariffs())
            fund.start_process(self._update_basis())
        if self._settings.curve:
            fund.start_process(self._value_at_market())
        for close in fund.meetings(VALUATION):
            yield close
            self._revalue()

    @receives(MarketMoving)
    def _note_move(self, fund: Fund, notice: MarketMoving) -> None:
        self._move = notice.move

    @receives(RulesChanged)
    def _follow_new_rules(self, fund: Fund, change: RulesChanged) -> None:
        if self._has_members:
            fund.books.members.tariff_by_group = change.scenario.actuary.tariff_by_group

    @receives(MarketJumped)
    def _value_at_once(self, fund: Fund, jump: MarketJumped) -> None:
        self._revalue()

    def _revalue(self) -> None:
        """Book the change in the guarantees' value, and announce it."""
        fund = self._fund
        books = self._fund.books
        move = self._move
        hedges_another_value = self._settings.spread or self._settings.curve
        if hedges_another_value:
            before = self._value_to_hedge()
        with fund.as_news("guarantees"):
            growth = books.revalue(move)
            if fund.tracing and fund.scenario.market_portfolio:
                earned = (1 - books.tax_rate) * move.unit_return
                fund.explain("Market units earned {:+.2%} after tax.", earned)
            if self._settings.curve:
                fund.explain(
                    "On the supervisor's curve, the guarantees changed by {:+.2%}.", growth
                )
            if hedges_another_value:
                after = self._value_to_hedge(move.ticks / YEAR)
                growth = ratio_or(1.0, after, before) - 1  # all rights may be in market units
                growth = growth - books.unearned_growth
                self._note_what_is_hedged(after)
            if self._settings.spread and not self._settings.curve:
                fund.explain(
                    "The spread sets {:money} aside as a provision.", books.guarantees - after
                )
            if self._settings.curve:
                fund.explain("At market rates, which the hedge follows, by {:+.2%}.", growth)
            else:
                fund.explain("The guarantees' value changed by {:+.2%}.", growth)
            fund.send(GuaranteesRevalued(growth))

    def _open_books(self) -> None:
        fund = self._fund
        books = self._fund.books
        reserve = books.open()
        fund.explain(
            "The guarantees are worth {:money}, and the funding ratio is {:.1%}.",
            reserve,
            books.opening_funding_ratio,
        )
        if self._settings.spread or self._settings.curve:
            self._note_what_is_hedged(self._value_to_hedge())
        books.guarantees_changed()

    def _value_to_hedge(self, years_on: float = 0.0) -> Array:
        """Value the guarantees on the market's curve, with any spread added after tax."""
        books = self._fund.books
        curve, month = books.valued_on
        spread = self._settings.spread / (1 - books.tax_rate)
        return books.liabilities.value_after(
            years_on, books.at_market(curve).shifted(spread), month
        )

    def _note_what_is_hedged(self, value: Array) -> None:
        books = self._fund.books
        booked = books.guarantees
        if self._settings.curve:  # a profile's values are in a unit of its own
            value = self._value_to_hedge()
            booked = books.liabilities.value(*books.valued_on)
        books.spread_share = ratio_or(1.0, value, booked)

    def _value_at_market(self) -> Process:
        """At each year's end, note the funding ratio that market rates give."""
        fund = self._fund
        books = fund.books
        for year_end in fund.meetings(MARKET_VALUATION):
            yield year_end
            ratio = (books.reserve + books.surplus) / books.market_reserve
            fund.record("market_funding_ratio", ratio, keep="last")
            fund.explain("At market rates, the funding ratio is {:.1%}.", ratio)

    def _set_tariffs(self) -> Process:
        """Fix the tariff on each day for it, and publish it once its lag has passed."""
        fund = self._fund
        books = self._fund.books

        def publish(tariff: tuple[Curve, float]) -> None:
            books.members.tariff = tariff
            fund.explain("Pension is sold at these prices from now on.")

        books.members.tariff = books.valued_on
        if fund.scenario.memory and fund.scenario.memory.tariff:
            books.members.tariff = Curve.through(fund.scenario.memory.tariff), 0
        for meeting in fund.meetings(TARIFF):
            yield meeting
            if fund.tracing:
                rate = books.curve.zero_rate(20)
                fund.explain("The tariff is fixed on today's curve: {:.2%} at 20 years.", rate)
            fund.after(fund.lag(TARIFF), NEW_TARIFF, functools.partial(publish, books.valued_on))

    def _update_basis(self) -> Process:
        """Read mortality on each day for it, and adopt that basis once its lag has passed."""
        fund = self._fund
        books = self._fund.books

        def adopt(walk: Array, years: int) -> None:
            with books.restating("longevity") as members:
                members.population.adopt(walk, years)
                members.restate()
            fund.explain("The guarantees are valued on the new basis. No pension changes.")

        for meeting in fund.meetings(BASIS):
            yield meeting
            walk = books.members.population.walk
            years = books.tick // YEAR
            fund.explain("Mortality is {:+.2f} yearly standard deviations off its trend.", walk)
            fund.after(fund.lag(BASIS), NEW_BASIS, functools.partial(adopt, walk, years))
