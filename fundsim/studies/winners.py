"""Which generations gain by a variant, and which lose."""

from typing import Any

import numpy as np

from fundsim.results import Estimate, Metric
from fundsim.results.bootstrap import Bootstrap, spread_of
from fundsim.results.cohorts import COMPARED, CohortOutcomes

MOST_VARIANTS_BY_COHORT = 12


def compared_only(cohorts: CohortOutcomes) -> CohortOutcomes:
    measures = {measure for measure, _ in COMPARED.values()}
    return {key: values for key, values in cohorts.items() if key[0] in measures}


def by_birth_year(
    baseline: CohortOutcomes, variant: CohortOutcomes, lone_error: float | None
) -> list[dict[str, Any]]:
    """A row for each figure in `COMPARED` and each cohort that both funds have."""
    shared = sorted(baseline.keys() & variant.keys())
    if not shared:
        return []
    paths = max(len(baseline[shared[0]]), len(variant[shared[0]]))
    bootstrap, rows = Bootstrap(paths), []
    for name, (measure, level) in COMPARED.items():
        metric = Metric("", "values", level)
        for key in (key for key in shared if key[0] == measure):
            first, own = (
                {"values": np.resize(each[key], paths).astype(float)}
                for each in (baseline, variant)
            )
            before, after = metric.estimate(first).value, metric.estimate(own).value
            se = spread_of(metric.replicates(own, bootstrap) - metric.replicates(first, bootstrap))
            gap = Estimate(after - before, se if paths > 1 else lone_error).rounded_against(before)
            gains = own["values"] - first["values"] > 1e-12 * np.abs(first["values"])
            rows.append(
                {
                    "figure": name,
                    "birth_year": key[1],
                    "baseline": before,
                    "value": after,
                    "difference": gap.value,
                    "difference_se": gap.se,
                    "share_of_paths_higher": float(np.mean(gains)),
                }
            )
    return rows
