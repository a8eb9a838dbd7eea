"""A scenario's `[limits]`, as bounds on metrics."""

from collections.abc import Iterator, Mapping

from fundsim.config import Scenario
from fundsim.config.studies import BoardLimit
from fundsim.errors import SettingError, suggest
from fundsim.results.limits import Limit
from fundsim.results.metrics import AGENTS_METRICS, METRICS, Metric, has_funding_ratio
from fundsim.simulation.contract_checks import headline


def limits_of(scenario: Scenario) -> list[Limit]:
    """Give the limits that the run is long enough to test."""
    return [
        Limit(
            name,
            limit.metric or _metric_name(name),
            "<=" if limit.at_least is None else ">=",
            limit.at_least if limit.at_most is None else limit.at_most,  # type: ignore[arg-type]
        )
        for name, limit in scenario.limits.items()
        if (limit.year or 0) <= scenario.run.years
    ]


def on_the_funding_ratio(scenario: Scenario) -> dict[str, BoardLimit]:
    """Give the limits that need an outcome of their own, by the name of that and of its metric."""
    wanted = {
        _metric_name(name): limit
        for name, limit in scenario.limits.items()
        if not limit.metric and (limit.year or 0) <= scenario.run.years
    }
    return wanted if wanted and has_funding_ratio(headline(scenario)) else {}


def metrics_of_limits(scenario: Scenario) -> dict[str, Metric]:
    metrics = {}
    for name, limit in on_the_funding_ratio(scenario).items():
        below = f"below {100 * (limit.funding_ratio_below or 0):.4g}%"
        when = f"is {below} in year {limit.year}" if limit.year else f"is ever {below}"
        metrics[name] = Metric(f"Chance that the funding ratio {when}", name, form=".1%", ever=True)
    return metrics


def check_limits(scenario: Scenario, own_metrics: Mapping[str, Metric]) -> None:
    known = {**METRICS, **AGENTS_METRICS, **own_metrics}
    for name, limit in scenario.limits.items():
        if limit.metric and limit.metric not in known:
            problem = f'is "{limit.metric}", which is no metric. {suggest(limit.metric, known)}'
            raise SettingError(f"limits.{name}.metric", problem)


def notes_on_limits(scenario: Scenario) -> Iterator[str]:
    for name, limit in scenario.limits.items():
        if (limit.year or 0) > scenario.run.years:
            yield f'The run ends before year {limit.year}, so the limit "{name}" is not tested.'


def _metric_name(limit: str) -> str:
    return "limit_" + "_".join(limit.lower().split())
