"""Whether a path still ends as it did when it was saved.

Hashes cover the scenario's files and the plug-ins' code, but not what that code reads by itself.
"""

import warnings
from collections.abc import Mapping

from fundsim.config.words import words_of
from fundsim.errors import RuleError
from fundsim.results import Result
from fundsim.simulation.driver import simulate
from fundsim.simulation.plan import Plan
from fundsim.simulation.record_outcomes import Recorder

_FIGURES = ("reserve", "surplus", "real_pension")
_ACCURACY = 1e-5
"""Of the valuation on key dates, as a share of the reserve. Releases may differ by this much."""
_CAUSES = "A file that a plug-in reads may have changed since, or fundsim itself."


def ending_of(plan: Plan, path: int) -> dict[str, float]:
    """Run one path to its end, and give the figures by which it is recognised."""
    outcomes = simulate(plan, Recorder, range(path, path + 1)).outcomes
    return {name: float(outcomes[name].item()) for name in _FIGURES}


def check_against_result(plan: Plan, path: int, result: Result) -> tuple[str, ...]:
    """Check a path against its run. For one that the run did not keep, the first stands in."""
    row = path if path < len(result.outcomes) else 0
    return check_ending(plan, row, result.outcomes.row(row, named=True))


def check_ending(plan: Plan, path: int, saved: Mapping[str, float]) -> tuple[str, ...]:
    """Warn if a path now ends otherwise than was saved, and give the warning for the page too."""
    difference = _difference(plan, path, saved)
    if not difference:
        return ()
    problem = f"The replay differs from what was saved: path {path} {difference}. {_CAUSES}"
    warnings.warn(problem, stacklevel=1)
    return (words_of(plan.scenario).say(problem),)


def _difference(plan: Plan, path: int, saved: Mapping[str, float]) -> str | None:
    try:
        now = ending_of(plan, path)
    except RuleError as error:
        return f"no longer reaches its end ({error})"
    money = max(abs(saved["reserve"]), abs(saved["surplus"]))
    for name, words, size, form in (
        ("surplus", "a surplus", money, ",.2f"),
        ("reserve", "a reserve", money, ",.2f"),
        ("real_pension", "a purchasing power", saved["real_pension"], ".3%"),
    ):
        if abs(now[name] - saved[name]) > _ACCURACY * size:
            return f"ends with {words} of {now[name]:{form}}, and not {saved[name]:{form}}"
    return None
