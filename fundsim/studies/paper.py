"""What the module of each paper gives, and what they share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

from fundsim.config import Scenario
from fundsim.results import Estimate
from fundsim.results.analysis import Panel
from fundsim.simulation import probes
from fundsim.simulation.blocks import Progress
from fundsim.simulation.executor import Workers
from fundsim.simulation.plan import make_plan
from fundsim.simulation.probes import Probe, Readings

K = TypeVar("K")
Row: TypeAlias = tuple[str, Estimate]


class Computed(NamedTuple):
    """fundsim's own figures and charts for one paper."""

    figures: Mapping[str, Estimate]
    """By id. Percentages and basis points come as fractions."""
    panels: Sequence[Panel]


def exactly(name: str, value: float) -> Row:
    return name, Estimate(float(value), 0.0)


def observe_each(
    scenarios: Mapping[K, Scenario], probe: Probe, workers: Workers, progress: Progress | None
) -> dict[K, Readings]:
    plans = [make_plan(scenario) for scenario in scenarios.values()]
    return dict(zip(scenarios, probes.observe_each(plans, probe, workers, progress), strict=True))
