"""What the module of each paper gives, and what they share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from fundsim.config import Scenario
from fundsim.results import Estimate
from fundsim.results.analysis import Panel
from fundsim.simulation.driver import Run
from fundsim.simulation.plan import make_plan
from fundsim.simulation.probes import Probe, Readings, probing

K = TypeVar("K")
Row: TypeAlias = tuple[str, Estimate]


class Computed(NamedTuple):
    """fundsim's own figures and charts for one paper."""

    figures: Mapping[str, Estimate]
    """By id. Percentages and basis points come as fractions."""
    panels: Sequence[Panel]


def exactly(name: str, value: float) -> Row:
    return name, Estimate(float(value), 0.0)


def probe_each(scenarios: Mapping[K, Scenario], probe: Probe) -> dict[K, Run[Readings]]:
    """Describe a run of each scenario under a probe."""
    return {key: Run(make_plan(scenario), probing(probe)) for key, scenario in scenarios.items()}


def outcomes(runs: Mapping[K, Run[Readings]]) -> dict[K, Readings]:
    return {key: run.outcome for key, run in runs.items()}
