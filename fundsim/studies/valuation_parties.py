"""A valuation's first page: what today's members, later generations and a sponsor get."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs

from fundsim.core.arrays import Array
from fundsim.core.formatting import in_a_sentence
from fundsim.core.words import Words
from fundsim.reports import analysis_charts as draw
from fundsim.reports.amounts import gain_or_loss, is_clear, share, signed, size_of
from fundsim.reports.generations import heir_at_wind_up, quoted_generations, run_for_whole_lives
from fundsim.results import Estimate
from fundsim.results.analysis import Exhibit, frame
from fundsim.simulation.job import Section, columns
from fundsim.simulation.plan import Plan, words_over_the_run
from fundsim.studies.contracts import is_judged_by_pensions
from fundsim.studies.market_values import Valuation

_MEMBERS = "Today's members"
_JOINERS = "Those who have yet to join"
_BONUSES = "Future bonuses"
_SURPLUS = "The closing surplus"
_SPONSOR = "The sponsor"
_TAX_AND_COSTS = "Tax and costs"
_OWNERS = {"future": "later generations", "members": "the members", "sponsor": "the sponsor"}
_AT_A_WIND_UP = {
    "members": "the last members get its surplus or bear its deficit",
    "sponsor": "the sponsor gets its surplus or pays its deficit",
}
_SHARP_CHECK = 0.02  # of the opening assets. A check that could miss more confirms nothing
_MATERIAL = 0.001  # of the opening assets


@attrs.frozen
class Parties:
    """Splits the market values of some designs among those who get them."""

    _named: Mapping[str, Valuation]
    _plans: Mapping[str, Plan]
    _owner: str

    @property
    def _plan(self) -> Plan:
        return next(iter(self._plans.values()))

    @property
    def _words(self) -> Words:
        return words_over_the_run(self._plan)

    @property
    def _has_cohorts(self) -> bool:
        return all(each.net_benefits for each in self._named.values())

    @property
    def _is_comparison(self) -> bool:
        return len(self._named) > 1

    def section(self, on_groups: Sequence[str]) -> Section:
        """Give at most five findings, with the table and the chart that they rest on."""
        first, *others = self._named
        shown = self._named
        if others:
            shown = {name: self._named[name].less(self._named[first]) for name in others}
        gains = {name: self._gains(each) for name, each in shown.items()}
        parties = [
            party
            for party in next(iter(gains.values()))
            if party != _SPONSOR or any(own[party].value for own in gains.values())
        ]
        rows = [
            {"who": party} | columns({name: own[party] for name, own in gains.items()})
            for party in parties
        ]
        paragraphs = [
            self._on_members(shown),
            self._on_later_generations(shown),
            self._on_who_stands_behind(),
            on_groups,
        ]
        check = on_the_books(self._named, self._words)
        adds_up = all(each.balances or _is_unchecked(each) for each in self._named.values())
        paragraphs.insert(len(paragraphs) if adds_up else 0, check)
        findings = [text for text in map(" ".join, paragraphs) if text]
        caption = f'What each gains against "{first}"' if others else "What each gets"
        caption += f", in {self._words.currency or 'money'} of today's value."
        if self._has_cohorts and not others:
            caption += (
                " For members, it is what they get beyond their rights and contributions. If the "
                "books add up, all this together is the opening surplus."
            )
        series = {name: [own[party] for party in parties] for name, own in gains.items()}
        return Section(
            findings,
            {"parties": frame(rows)},
            [Exhibit("parties", "Who gains and who loses", {"who": "", "*": "money"}, caption)],
            [draw.who_gains(parties, series, caption)],
        )

    def _gains(self, values: Valuation) -> dict[str, Estimate]:
        lines = values.lines
        gains = {_BONUSES: lines["bonuses"]}
        if self._has_cohorts:
            gains = {_MEMBERS: self._of_members(values), _JOINERS: self._of_joiners(values)}
        sponsor = -lines["sponsor"]
        if self._owner == "sponsor":
            sponsor = sponsor + lines["closing_surplus"]
        elif self._owner == "future" or not self._has_cohorts:
            gains[_SURPLUS] = lines["closing_surplus"]
        gains |= {_SPONSOR: sponsor, _TAX_AND_COSTS: lines["tax"] + lines["costs"]}
        return {party: values.estimate(each) for party, each in gains.items()}

    def _has_joined(self, born: int) -> bool:
        scenario = self._plan.scenario
        assert scenario.members
        return scenario.run.start.year - born >= scenario.members.entry_age

    def _of_members(self, values: Valuation) -> Array:
        return _of_cohorts(values, self._has_joined)

    def _of_joiners(self, values: Valuation) -> Array:
        return _of_cohorts(values, lambda born: not self._has_joined(born))

    def _against_the_first(self, who: str, gains: Mapping[str, Estimate]) -> str:
        """Say what a party gains or loses under each other design."""
        clear = {name: gain for name, gain in gains.items() if is_clear(gain)}
        parts = [
            f'{gain_or_loss(gain, self._words, plural=True)} under "{name}"'
            for name, gain in clear.items()
        ]
        if unclear := [f'"{name}"' for name in gains if name not in clear]:
            parts.append(f"see no clear difference under {in_a_sentence(unclear, 'or')}")
        return f'Against "{next(iter(self._named))}", {who} {in_a_sentence(parts)}.'

    def _on_members(self, shown: Mapping[str, Valuation]) -> Iterator[str]:
        words = self._words
        values, *more = shown.values()
        if not self._has_cohorts:
            if self._is_comparison:
                gains = {name: each.estimate(_received(each)) for name, each in shown.items()}
                yield self._against_the_first("members", gains)
            elif values["bonuses"].value:
                yield f"Future bonuses are worth {size_of(values['bonuses'], words)} today."
            return
        gains = {name: each.estimate(self._of_members(each)) for name, each in shown.items()}
        if self._is_comparison:
            yield self._against_the_first("today's members together", gains)
        else:
            (gain,) = gains.values()
            yield (
                "Beyond the rights that they hold and the contributions that they will pay, "
                f"today's members together {gain_or_loss(gain, words, plural=True)}, in today's "
                "value."
            )
        born = quoted_generations(values.net_benefits, self._plan.scenario.run.start.year)
        if born and not more:
            parts = [
                f"born in {year} {gain_or_loss(_for_one_member(values, year), words)}"
                for year in born
            ]
            parts[1:] = [f"one {part}" for part in parts[1:]]
            yield f"A member {in_a_sentence(parts)}."
        if values.cut_short.intersection(born):
            yield self._on_lives_cut_short(born)

    def _on_lives_cut_short(self, born: Sequence[int]) -> str:
        scenario = self._plan.scenario
        if heir_at_wind_up(self._plan.own_metrics):
            return "Those who outlive the wind-up are counted with the price of buying them out."
        assert scenario.members
        year = scenario.run.start.year
        maximum_age = scenario.members.maximum_age
        longer = run_for_whole_lives(born, year, maximum_age, bool(scenario.wind_up))
        return (
            "Those who outlive the run are counted with the rights that they then hold. "
            f"{longer} would follow them to the end."
        )

    def _left_for_later(self, values: Valuation) -> Array:
        surplus = values.lines["closing_surplus"]
        left = surplus if self._owner == "future" else 0 * surplus
        return left + self._of_joiners(values) if self._has_cohorts else left

    def _on_later_generations(self, shown: Mapping[str, Valuation]) -> Iterator[str]:
        heirs = {name: heir_at_wind_up(plan.own_metrics) for name, plan in self._plans.items()}
        lasts = not all(heirs.values())
        inherit = lasts and self._owner == "future"
        have_joiners = self._has_cohorts and any(
            not self._has_joined(born) for each in shown.values() for born in each.net_benefits
        )
        if self._is_comparison and (inherit or have_joiners):
            left = {name: each.estimate(self._left_for_later(each)) for name, each in shown.items()}
            yield self._against_the_first("later generations", left)
            if have_joiners:
                surplus = ", and the surplus that is left at the end" if inherit else ""
                yield f"That counts those who join during the run{surplus}."
        elif not self._is_comparison:
            (values,) = shown.values()
            if have_joiners:
                gain = values.estimate(self._of_joiners(values))
                outcome = gain_or_loss(gain, self._words, plural=True)
                yield f"Those who have yet to join {outcome}."
            if lasts:
                yield self._on_the_closing_surplus(values["closing_surplus"])
        if lasts:
            yield f"What is left at the end is taken to belong to {_OWNERS[self._owner]}."
        for name, heir in heirs.items():
            if heir:
                yield f'In "{name}", the fund is wound up, and {_AT_A_WIND_UP[heir]}.'
                sponsor = self._plans[name].scenario.sponsor
                if heir == "sponsor" and sponsor and sponsor.default_chance:
                    yield "Where the sponsor has failed, the members take its place."

    def _on_the_closing_surplus(self, surplus: Estimate) -> str:
        if not surplus.value:
            return "The fund ends with no surplus."
        if not is_clear(surplus):
            return f"The fund ends with no clear surplus ({signed(surplus, self._words)})."
        what = "surplus" if surplus.value > 0 else "deficit"
        return f"The fund ends with a {what} that is worth {size_of(surplus, self._words)} today."

    def _on_who_stands_behind(self) -> Iterator[str]:
        """Say what a sponsor pays, and what deficit is left where there is none."""
        words = self._words
        payments = []
        deficits = []
        for name, values in self._named.items():
            plan = self._plans[name]
            where = f' under "{name}"' if self._is_comparison else ""
            paid = values["sponsor"]
            deficit = values["closing_deficit"]
            is_wound_up = heir_at_wind_up(plan.own_metrics)
            leaves_a_guarantee = not (is_wound_up or is_judged_by_pensions(plan))
            if paid.value:
                verb = "pays in" if paid.value > 0 else "gets back"
                payments.append(f"{verb} {size_of(paid, words)}{where}")
            elif plan.scenario.sponsor:
                payments.append(f"pays in nothing{where}")
            elif is_clear(deficit) and leaves_a_guarantee:
                deficits.append(f"{size_of(deficit, words)}{where}")
        if payments:
            yield f"Beyond the regular contributions, the sponsor {in_a_sentence(payments)}."
        if deficits:
            yield (
                "The risk of a deficit at the end, with no sponsor to make it good, is worth "
                f"{in_a_sentence(deficits)}."
            )


def _of_cohorts(values: Valuation, is_counted: Callable[[int], bool]) -> Array:
    nothing = 0 * values.lines["pensions"]
    return sum((own for born, own in values.net_benefits.items() if is_counted(born)), nothing)


def _received(values: Valuation) -> Array:
    lines = values.lines
    return lines["pensions"] + lines["closing_reserve"] - lines["contributions"]


def _for_one_member(values: Valuation, born: int) -> Estimate:
    whole = values.estimate(values.net_benefits[born])
    heads = values.members[born]
    return Estimate(whole.value / heads, whole.se and whole.se / heads)


def _is_unchecked(values: Valuation) -> bool:
    return values["unexplained_leakage"].se is None


def on_the_books(named: Mapping[str, Valuation], words: Words) -> Iterator[str]:
    """Say plainly whether what comes in equals what goes out, in every design."""
    doubts = {}
    traced = []
    sound = []
    for name, values in named.items():
        assets = values["opening_assets"].value
        left = values["unexplained_leakage"]
        if _is_unchecked(values):
            yield "One path cannot show whether the books add up."
            return
        if not values.balances:
            fate = "vanishes" if left.value > 0 else "comes from nowhere"
            yield (
                f'The books of "{name}" do not add up: {size_of(left, words)} {fate}. Do not rely '
                "on its values."
            )
        elif values.unseen_leak > _SHARP_CHECK * assets:
            doubts[name] = values.unseen_leak / assets
        else:
            sound.append(name)
            traced.append(abs(values["leakage"].value - left.value) / assets)

    def whose(names: Sequence[str]) -> str:
        quoted = [f'"{name}"' for name in names]
        return "" if len(names) == len(named) else f" of {in_a_sentence(quoted)}"

    if sound:
        apart = ""
        if max(traced) > _MATERIAL:
            apart = f", apart from up to {share(max(traced))} of the assets whose cause is known"
        yield f"The books{whose(sound)} add up: what comes in equals what goes out{apart}."
    if doubts:
        yield (
            f"The paths are too few to show whether the books{whose(list(doubts))} add up: a gap "
            f"of {share(max(doubts.values()))} of the opening assets could be missed."
        )
