"""The board's limits in words."""

from collections.abc import Iterable, Mapping

from fundsim.core.formatting import counted
from fundsim.results.limits import Limit
from fundsim.results.metrics import AGENTS_METRICS, Metric

_ABOUT_STANDINGS = (
    "A figure is too close to call where the limit lies within its 95% interval, which for a rare "
    "event reaches higher than its margin."
)
SENSES = {"<=": "at most", ">=": "at least"}


def about_limits(lengths: Iterable[int]) -> str:
    """Say what a verdict on a limit means, for runs of these lengths in years."""
    years, *others = set(lengths)
    tested = "each variant's run" if others else f"the run's {counted(years, 'year')}"
    return f"Nothing after {tested} is tested. {_ABOUT_STANDINGS}"


def limit_in_words(limit: Limit, definitions: Mapping[str, Metric]) -> str:
    metric = definitions.get(limit.metric) or AGENTS_METRICS.get(limit.metric)
    if metric is None:  # it is on a funding ratio, which this contract does not have
        return f"{limit.name.capitalize()}: {SENSES[limit.sense]} {100 * limit.bound:.4g}%"
    bound = f"{100 * limit.bound:.4g}%" if metric.form.endswith("%") else metric.show(limit.bound)
    return f"{metric.label}: {SENSES[limit.sense]} {bound}"
