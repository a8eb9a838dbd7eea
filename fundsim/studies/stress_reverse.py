"""The least shock in a direction that exhausts the surplus, or forces the risk floor."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from fundsim.core.hooks import RiskHooks
from fundsim.engine.view import View
from fundsim.results.analysis import Exhibit, frame
from fundsim.simulation.job import Section
from fundsim.simulation.open_block import opened
from fundsim.simulation.plan import Plan
from fundsim.studies.contracts import opens_without_guarantees
from fundsim.studies.stress_shocks import (
    Sizes,
    label,
    meet,
    rate_sensitivity,
    shock_in_words,
    size_range,
    taxed_plan,
)


def breaking_points(plan: Plan, directions: Sequence[Sizes]) -> Section:
    """Tabulate the least shock in each direction that breaks the fund."""
    rule = plan.scenario.risk_manager.risk
    events = ["exhausts the surplus"]
    if RiskHooks(rule).risk_floor:
        events.append("forces the risk floor")
    rows = []
    breaks = []
    for direction in directions:
        for event, multiple in zip(events, _least_multiples(plan, direction), strict=False):
            sizes = {name: size * (multiple or 0) for name, size in direction.items()}
            instead = "none within range" if multiple is None else "none is needed"
            rows.append(
                {
                    "direction": label(direction),
                    "direction_in_words": shock_in_words(direction).capitalize(),
                    "what": event,
                    "least_shock": label(sizes) if multiple else instead,
                    "least_shock_in_words": shock_in_words(sizes) if multiple else instead,
                    "multiple": multiple,
                }
            )
            if multiple and event == events[0]:
                breaks.append(f"with {shock_in_words(sizes)}")
    findings = [f"The surplus is gone {'; or '.join(breaks)}."] if breaks else []
    if breaks and opens_without_guarantees(plan):
        findings[0] += " That is no insolvency: this contract passes losses on to pensions."
    if any(row["multiple"] == 0 and row["what"] == events[0] for row in rows):
        findings = ["The fund opens without a surplus, so it takes no shock to exhaust one."]
    caption = (
        "On the day, on the median path. No shock goes beyond 99% of the portfolio, ten points "
        "on rates or 90% of mortality."
    )
    forms = {"direction_in_words": "", "what": "", "least_shock_in_words": "", "multiple": ".2f"}
    return Section(
        findings or ["No shock within range exhausts a surplus in these directions."],
        {"reverse": frame(rows)},
        [Exhibit("reverse", "Reverse stress test", forms, caption)],
    )


def _least_multiples(plan: Plan, direction: Sizes) -> Iterator[float | None]:
    """Yield the least multiple that exhausts the surplus, and then that forces the risk floor.

    A coarse scan finds the first crossing, since a loss need not grow with the shock.
    """
    from scipy.optimize import brentq

    sensitivity = rate_sensitivity(plan)

    @functools.cache
    def margins(multiple: float) -> tuple[float, float]:
        sizes = {name: multiple * size for name, size in direction.items()}
        own = taxed_plan(plan, sizes.get("tax", 0.0))
        fraction, floor = RiskHooks(plan.scenario.risk_manager.risk).risk_floor or (0, 0)
        with opened(own) as block:
            meet(block, sensitivity, sizes)
            risk = np.minimum(View.true(block.books).risk_budget, fraction * block.books.surplus)
            above_floor = float(np.median(risk / block.books.reserve)) - floor
            return float(np.median(block.books.surplus / block.books.reserve)), above_floor

    furthest = min(
        size_range(name, plan.scenario)[size > 0] / size for name, size in direction.items()
    )
    scan = (furthest * (1 - 1e-12) * np.linspace(0, 1, 7) ** 2).tolist()
    for event in (0, 1):
        beyond = next((n for n, multiple in enumerate(scan) if margins(multiple)[event] <= 0), None)
        if not beyond:
            yield None if beyond is None else 0.0
            continue
        yield float(
            brentq(
                lambda multiple, event=event: margins(multiple)[event],
                scan[beyond - 1],
                scan[beyond],
                rtol=1e-6,
            )
        )
