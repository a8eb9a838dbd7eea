"""Running plans without risk premia, and reducing their flows to market values."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from fundsim.core.arrays import Array, total
from fundsim.core.formatting import counted
from fundsim.core.registry import name_of
from fundsim.errors import InputError, suggest
from fundsim.liabilities.demography import Demography
from fundsim.markets.assets import own_assets
from fundsim.results import Estimate, mean
from fundsim.results.statistics import controlled, paths_for_controls
from fundsim.simulation.data_checks import sets_of
from fundsim.simulation.driver import Run, Task, run_together, watched_by
from fundsim.simulation.executor import Workers
from fundsim.simulation.plan import Plan
from fundsim.simulation.probes import Readings, joined
from fundsim.simulation.progress import Progress
from fundsim.simulation.record_market_values import OTHER, SOURCE, MarketValues
from fundsim.simulation.risk_neutral import without_premia
from fundsim.studies.market_report import martingale_test

OWNERS = {
    "future": "later generations, so it counts for no cohort here",
    "members": "the members at the end, in proportion to the value of their rights",
    "sponsor": "the sponsor, so it counts for no cohort",
}
INFLOWS = ("opening_assets", "contributions", "sponsor")
OUTFLOWS = ("pensions", "tax", "costs", "closing_reserve", "closing_surplus")
SUMMARY = (*INFLOWS, *OUTFLOWS, "leakage", "unexplained_leakage", "later_generations")
MOST_PATHS = 5000
SURPRISE = 4  # standard errors
_ROUNDING = 1e-7  # of the opening assets


class OfGroup(NamedTuple):
    """Names a group's "net_benefit" or "tariff_value": within one cohort, or in all of them."""

    figure: str
    group: str
    born: int | None = None


Line = str | int | OfGroup


@attrs.frozen(slots=False)
class Valuation:
    """One plan's present values on each path, or the differences between two plans'."""

    _raw: Mapping[Line, Array]
    """By the name of a line, or by year of birth for a whole cohort's net benefit, or by group."""
    _controls: Array
    members: Mapping[int | OfGroup, float]
    cut_short: frozenset[int]
    lone_error: float | None
    _size: float

    @functools.cached_property
    def _controlled(self) -> dict[Line, Array]:
        rows = controlled(np.array([*self._raw.values()]), self._controls)
        return dict(zip(self._raw, rows, strict=True))

    @property
    def lines(self) -> dict[str, Array]:
        return {key: row for key, row in self._controlled.items() if isinstance(key, str)}

    @property
    def net_benefits(self) -> dict[int, Array]:
        return {key: row for key, row in self._controlled.items() if isinstance(key, int)}

    @property
    def by_group(self) -> dict[OfGroup, Array]:
        return {key: row for key, row in self._controlled.items() if isinstance(key, OfGroup)}

    def less(self, other: "Valuation") -> "Valuation":
        """Subtract another plan's values path by path, with both plans' controls.

        A cohort that only one has is left out.
        """
        own = self._raw
        others = other._raw
        paths = max(self._paths, other._paths)
        keys = (k for k in {**own, **others} if isinstance(k, str) or (k in own and k in others))
        raw = {key: np.zeros(paths) + own.get(key, 0) - others.get(key, 0) for key in keys}
        controls = [each._controls for each in (self, other) if each._paths == paths]
        return attrs.evolve(self, raw=raw, controls=np.vstack(controls))

    @property
    def _paths(self) -> int:
        return len(self._raw["leakage"])

    def estimate(self, values: Array) -> Estimate:
        found = mean(values)
        found = Estimate(found.value, self.lone_error) if found.se is None else found
        return found.rounded_against(self._size)

    def __getitem__(self, line: str) -> Estimate:
        return self.estimate(self._controlled.get(line, np.zeros(self._paths)))

    @property
    def balances(self) -> bool:
        """Whether the leakage that no known source explains is zero within noise."""
        return abs(self["unexplained_leakage"].value) <= self.unseen_leak

    @property
    def unseen_leak(self) -> float:
        """The largest leakage that would be taken for noise."""
        noise = SURPRISE * (self["unexplained_leakage"].se or 0)
        return noise + _ROUNDING * self["opening_assets"].value

    @property
    def paths_wanted(self) -> int | None:
        """How many paths the control variates need, if there are too few for them."""
        wanted = paths_for_controls(self._controls)
        return wanted if wanted > self._paths else None


def value_plans(
    plans: Sequence[Plan], owner: str, workers: Workers, progress: Progress | None = None
) -> list[Valuation]:
    """Run plans without risk premia, and give each one's market values."""
    checks, runs = valuation_runs(plans, owner)
    run_together([*checks, *runs], workers, progress)
    return [run.outcome for run in runs]


def valuation_runs(
    plans: Sequence[Plan], owner: str
) -> tuple[list[Run[None]], list[Run[Valuation]]]:
    """Describe the runs that check any scenario sets, and those that value each plan.

    The checks should go first, since one that fails stops the rest.
    """
    if owner not in OWNERS:
        raise InputError(f'"{owner}" cannot own the surplus. {suggest(owner, OWNERS)}')
    neutral = [_neutral(plan) for plan in plans]
    checks = [check for plan in neutral if has_priced_set(plan) for check in _checks_of_set(plan)]
    reduce = functools.partial(_reduce, owner == "members")
    task = Task(watched_by(MarketValues), reduce, "market values")
    return checks, [Run(plan, task) for plan in neutral]


def has_priced_set(plan: Plan) -> bool:
    """Tell whether a scenario set gives anything but inflation, which carries no price of risk."""
    return bool(sets_of(plan.scenario).keys() - {"inflation"})


def _neutral(plan: Plan) -> Plan:
    neutral, lacking = without_premia(plan)
    for key in lacking:
        model = name_of(getattr(plan.scenario, key))
        raise InputError(
            f'{plan.scenario.name} cannot be valued: its {key} "{model}"'
            " has no form without risk premia. Use a model that has one, or a risk-neutral "
            "scenario set. A model of your own needs a method without_premia()."
        )
    return neutral


def _checks_of_set(plan: Plan) -> list[Run[None]]:
    """Describe the runs that refuse a scenario set with risk premia."""
    assets = (*own_assets(plan.scenario.market), "bonds")
    last = plan.scenario.run.years
    checks = []
    for years in sorted({1, min(10, last), last}):
        test = martingale_test(plan, assets, years, with_bond=True)
        refuse = functools.partial(_refuse_premia, test.task)
        task = Task(test.task.work, refuse, largest_block=test.task.largest_block)
        checks.append(Run(test.plan, task))
    return checks


def _refuse_premia(test: Task[list[dict[str, Any]]], plan: Plan, blocks: list[Readings]) -> None:
    for row in test.reduce(plan, blocks):
        if row["outcome"] != "passes":
            span = counted(row["years"], "year")
            raise InputError(
                f"The scenario set of {plan.scenario.name} is not risk-neutral: 1 in "
                f"{row['asset']} is worth {row['value']:.4f} after {span}, "
                f"discounted at cash, with a standard error of {row['value_se'] or 0:.4f}. "
                "Market values need a set that was made without risk premia."
            )


def _reduce(members_own_surplus: bool, plan: Plan, blocks: list[Readings]) -> Valuation:
    seen = joined(blocks)
    controls = seen.pop("controls")
    nothing = np.zeros(plan.paths)
    benefits = seen.pop("net_benefits", np.zeros((0, plan.paths)))
    shares = seen.pop("closing_shares", 0)
    tariff_gains = seen.pop("tariff_gains", None)
    if members_own_surplus:
        benefits = benefits + shares * seen["closing_surplus"]
    lines = dict.fromkeys((*INFLOWS, *OUTFLOWS, "bonuses"), nothing) | seen
    # Leakage is money that vanishes, so whatever the fund gains from nowhere counts against it.
    lines |= {name: -lines[name] for name in lines if name.startswith((SOURCE, OTHER))}
    leakage = sum(lines[name] for name in INFLOWS) - sum(lines[name] for name in OUTFLOWS)
    known = sum(values for name, values in lines.items() if name.startswith(SOURCE))
    lines |= {"leakage": nothing + leakage, "unexplained_leakage": nothing + leakage - known}
    lines["later_generations"] = nothing if members_own_surplus else lines["closing_surplus"]
    by_birth: dict[Line, Array] = {}
    sizes: dict[int | OfGroup, float] = {}
    cut_short = set()
    if len(benefits):
        people = Demography.of(plan.scenario.terms)
        for cohort, values in enumerate(people.table.by_cohort(benefits)):
            if people.has_stake[people.rows(cohort)].any():
                born = people.born(cohort)
                by_birth[born] = values
                sizes[born] = float(people.sizes[people.rows(cohort)].sum())
                if people.is_cut_short(cohort):
                    cut_short.add(born)
        later = people.table.by_cohort(benefits)[people.living(0).stop :]
        lines["later_generations"] = total([lines["later_generations"], *later])
        if tariff_gains is not None:
            figures = {"net_benefit": benefits, "tariff_value": tariff_gains}
            for key, values, size in _of_groups(people, figures):
                by_birth[key] = values
                sizes[key] = size
    raw: dict[Any, Array] = {**lines, **by_birth}
    size = float(lines["opening_assets"].mean())
    return Valuation(raw, controls, sizes, frozenset(cut_short), plan.lone_error, size)


def _of_groups(
    people: Demography, figures: Mapping[str, Array]
) -> Iterator[tuple[OfGroup, Array, float]]:
    """Yield each group's values by cohort and in all, with the number that they are divided by."""
    table = people.table
    for figure, by_subcohort in figures.items():
        for place, group in enumerate(map(str, table.groups)):
            own = by_subcohort[place :: len(table.groups)]
            yield OfGroup(figure, group), total(own), 1.0
            for cohort, values in enumerate(own):
                rows = people.rows_of(cohort, group)
                if people.has_stake[rows].any():
                    yield (
                        OfGroup(figure, group, people.born(cohort)),
                        values,
                        people.sizes[rows].sum().item(),
                    )


def notes_on_controls(valuations: Iterable[Valuation]) -> Iterator[str]:
    wanted = max((each.paths_wanted or 0 for each in valuations), default=0)
    if wanted:
        yield (
            f"With fewer than {wanted:,} paths, the market values are not corrected for the luck "
            "of the draw by control variates, so their margins are several times as wide."
        )


def net_benefits(own: Valuation, first: Valuation) -> list[dict[str, Any]]:
    """Give each cohort's net benefit and its gain against the `first` design, per member."""
    rows: list[dict[str, Any]] = []
    gains = own.less(first).net_benefits
    for born, values in own.net_benefits.items():
        heads = own.members[born]
        benefit = own.estimate(values)
        gain = own.estimate(gains[born]) if born in gains else None
        rows.append(
            {
                "birth_year": born,
                "members": heads,
                "net_benefit": benefit.value / heads,
                "net_benefit_se": benefit.se and benefit.se / heads,
                "transfer": gain and gain.value / heads,
                "transfer_se": gain and gain.se and gain.se / heads,
                "cut_short": born in own.cut_short,
            }
        )
    return rows


def group_values(own: Valuation, first: Valuation) -> list[dict[str, Any]]:
    """Give each group's values, and its gains against the `first` design.

    They are per member for a year of birth, and for the whole group without one.
    """
    rows: list[dict[str, Any]] = []
    gains = own.less(first).by_group
    for key, values in own.by_group.items():
        heads = own.members[key]
        value = own.estimate(values)
        gain = own.estimate(gains[key]) if key in gains else None
        rows.append(
            {
                "figure": key.figure,
                "group": key.group,
                "birth_year": key.born,
                "members": heads if key.born else None,
                "value": value.value / heads,
                "value_se": value.se and value.se / heads,
                "transfer": gain and gain.value / heads,
                "transfer_se": gain and gain.se and gain.se / heads,
                "cut_short": key.born in own.cut_short,
            }
        )
    return rows
