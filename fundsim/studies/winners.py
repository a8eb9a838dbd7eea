"""Which generations gain by a variant, and which lose."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.errors import InputError
from fundsim.liabilities.demography import Demography
from fundsim.liabilities.members import by_age
from fundsim.results import Estimate
from fundsim.results.bootstrap import Bootstrap, spreads_of
from fundsim.results.cohort_outcomes import COMPARED, CohortKey, CohortOutcomes
from fundsim.results.statistics import quantiles
from fundsim.results.welfare import FIGURE, CertaintyEquivalents
from fundsim.studies.market_values import Valuation, net_benefits

MOST_VARIANTS_BY_COHORT = 12
_INCOME = "real_first_income"
_ON_RETIRING = ("real_first_pension", "real_first_income", "replacement_rate", "tariff_gain_share")


def compared_only(cohorts: CohortOutcomes) -> CohortOutcomes:
    measures = {measure for measure, _ in COMPARED.values()}
    return {key: values for key, values in cohorts.items() if key[0] in measures}


class Figures(NamedTuple):
    """One figure of several cohorts, with its replicates, by cohort."""

    values: Array
    replicates: Array

    @classmethod
    def of(cls, outcomes: Array, level: float | None, bootstrap: Bootstrap) -> "Figures":
        """Take a quantile, or else the mean, of outcomes by cohort and path."""
        if level is None:
            return cls(outcomes.mean(axis=1), bootstrap.means(outcomes))
        values, _ = quantiles(outcomes, (level,))
        return cls(values[:, 0], bootstrap.quantiles(outcomes, level))


class ByBirthYear:
    """Sets variants against one baseline, whose own figures are resampled only once."""

    def __init__(self, baseline: CohortOutcomes, lone_error: float | None) -> None:
        self._baseline = baseline
        self._lone_error = lone_error
        self._known: dict[tuple[str, tuple[CohortKey, ...], int], Figures] = {}

    def rows(self, variant: CohortOutcomes) -> list[dict[str, Any]]:
        """Give a row for each figure in `COMPARED` and each cohort that both funds have."""
        baseline, variant = with_like_incomes(self._baseline, variant)
        shared = sorted(key for key in baseline.keys() & variant.keys() if not key.group)
        if not shared:
            return []
        paths = max(len(baseline[shared[0]]), len(variant[shared[0]]))
        bootstrap = Bootstrap(paths)
        rows = []
        for name, (measure, level) in COMPARED.items():
            keys = tuple(key for key in shared if key[0] == measure)
            if not keys:
                continue
            first = stacked(baseline, keys, paths)
            own = stacked(variant, keys, paths)
            if (name, keys, paths) not in self._known:
                self._known[name, keys, paths] = Figures.of(first, level, bootstrap)
            before = self._known[name, keys, paths]
            after = Figures.of(own, level, bootstrap)
            errors = spreads_of(after.replicates - before.replicates)
            gains = np.mean(own - first > 1e-12 * np.abs(first), axis=1)
            for place, (_, born, *_) in enumerate(keys):
                se = errors.item(place) if paths > 1 else self._lone_error
                row = _row(name, born or 0, before.values.item(place), after.values.item(place), se)
                rows.append(row | {"share_of_paths_higher": gains.item(place)})
        return rows


def with_like_incomes(*funds: CohortOutcomes) -> list[CohortOutcomes]:
    """Where only some funds have partners' pensions, give the others' pensions as their incomes."""
    have_partners = [any(key.measure == _INCOME for key in fund) for fund in funds]
    if all(have_partners) or not any(have_partners):
        return list(funds)
    return [
        {
            key._replace(measure=_INCOME): values
            for key, values in fund.items()
            if key.measure == "real_first_pension"
        }
        | dict(fund)
        for fund in funds
    ]


def stacked(cohorts: CohortOutcomes, keys: Sequence[CohortKey], paths: int) -> Array:
    """Give outcomes by cohort and path. A fund with nothing random has its one path repeated."""
    outcomes = np.array([cohorts[key] for key in keys], float)
    if outcomes.shape[1] == paths:
        return outcomes
    return outcomes.take(np.arange(paths), axis=1, mode="wrap")


def welfare_by_birth_year(
    baseline: CertaintyEquivalents, variant: CertaintyEquivalents, has_errors: bool
) -> list[dict[str, Any]]:
    """Give a row for each certainty equivalent. At no risk aversion, that is the mean pension."""
    keys = sorted(baseline.by_cohort.keys() & variant.by_cohort.keys())
    if not keys:
        return []
    gaps = [variant.by_cohort[key].replicates - baseline.by_cohort[key].replicates for key in keys]
    rows = []
    for key, se in zip(keys, spreads_of(np.array(gaps)).tolist(), strict=True):
        aversion, born = key
        before = baseline.by_cohort[key].value
        after = variant.by_cohort[key].value
        rows.append(_row(f"{FIGURE}{aversion:g}", born, before, after, se if has_errors else None))
    return rows


def transfers_by_birth_year(baseline: Valuation, variant: Valuation) -> list[dict[str, Any]]:
    """Give a row for each cohort's net benefit in market value, per member."""
    rows = []
    for row in net_benefits(variant, baseline):
        gain = row["transfer"]
        if gain is not None:
            own = row["net_benefit"]
            rows.append(_row("net_benefit", row["birth_year"], own - gain, own, row["transfer_se"]))
    return rows


def _row(figure: str, born: int, before: float, after: float, se: float | None) -> dict[str, Any]:
    gap = Estimate(after - before, se).rounded_against(before)
    return {
        "figure": figure,
        "birth_year": born,
        "baseline": before,
        "value": after,
        "difference": gap.value,
        "difference_se": gap.se,
        "share_of_paths_higher": None,
    }


def with_lives_marked(rows: list[dict[str, Any]], scenario: Scenario) -> list[dict[str, Any]]:
    """Mark a figure of a whole life `cut_short` where the run ends before the cohort has died."""
    if not rows:
        return rows
    people = Demography.of(scenario.terms)
    short = {people.born(c) for c in range(len(people.opening_ages)) if people.is_cut_short(c)}
    return [
        row
        | {"cut_short": row["birth_year"] in short and not row["figure"].startswith(_ON_RETIRING)}
        for row in rows
    ]


def cohort_weights(scenario: Scenario, born: Sequence[int]) -> dict[int, float]:
    """Give the weights of "welfare", among the cohorts that draw a pension within the run."""
    stated = scenario.welfare and scenario.welfare.weights
    if stated:
        weights = by_age(stated, np.array(born, float), beyond=0).tolist()
    else:
        people = Demography.of(scenario.terms)
        sizes = {
            people.born(cohort): people.sizes[people.rows(cohort)].sum().item()
            for cohort in people.living(0)
        }
        weights = [sizes.get(year, 0.0) for year in born]
    if not any(weights):
        raise InputError(
            f"welfare.weights gives no weight to those born from {born[0]} to {born[-1]}, who are "
            "the ones that draw a pension within the run. Run for longer, or change the weights."
        )
    return {year: weight for year, weight in zip(born, weights, strict=True) if weight}
