"""`stress`: shocks at the opening, the recovery from them, and what would break the fund."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias, Unpack

import attrs
import numpy as np

from fundsim.agents import RECORD
from fundsim.arrays import first
from fundsim.clock import YEAR, Process
from fundsim.config import Scenario
from fundsim.errors import InputError, suggest
from fundsim.fund import Fund
from fundsim.liabilities import IndexedReserve, PaymentProfile
from fundsim.policies import RiskBudget
from fundsim.reports.charts import level_mark
from fundsim.reports.plots import axis, bars, lines
from fundsim.results import mean, quantile
from fundsim.results.analysis import Analysis, Exhibit, Panel, frame
from fundsim.runner import Plan, make_plan
from fundsim.runner.probes import Probing, Readings, observe
from fundsim.runner.shocks import strike
from fundsim.runner.simulation import open_fund
from fundsim.studies.jobs import Job, Options, Section, columns

Sizes: TypeAlias = Mapping[str, float]
RANGES = {
    "equities": (-0.99, 1.0),
    "portfolio": (-0.99, 1.0),
    "rates": (-0.1, 0.1),
    "inflation": (-0.2, 0.5),
    "longevity": (-0.9, 0.9),
    "tax": (-0.6, 0.6),
}
_MOST_PATHS, _YEARS, _PATHS_ON_THE_DAY = 2000, 10, 201
_ONE_IN_200 = 2.576


def stress(
    source: Any,
    shocks: Sequence[Sizes | str] = (),
    *,
    reverse: Sequence[Sizes | str] = (),
    **options: Unpack[Options],
) -> Analysis:
    """Strike the fund at its opening, and follow it for ten years beside the fund that is spared.

    A shock is a dict such as {"equities": -0.3, "rates": -0.01}, or the same as text. For each
    direction in `reverse`, it finds the least multiple that exhausts the surplus, and that forces
    the risk floor. With neither, it tries a standard set of both.
    """
    job = Job(**options)
    plan = job.plan(source, most_paths=_MOST_PATHS, years=_YEARS, at_most=True)
    asked, directions = (
        [
            _sizes(each, plan.scenario)
            for each in ([given] if isinstance(given, str | Mapping) else given)
        ]
        for given in (shocks, reverse)
    )
    if not (asked or directions):
        asked = list(_standard(plan))
        directions = [each for each in asked if {*each} - {"inflation", "tax"}]
    sections = [_recoveries(plan, asked, job)] if asked else []
    sections += [_breaking_points(plan, directions)] if directions else []
    if not plan.allocation and any("equities" in each for each in (*asked, *directions)):
        sections.append(
            Section(
                notes=[
                    "This market has one return, so a shock to equities hits the whole portfolio."
                ]
            )
        )
    return job.conclude("stress test", plan, **Section.merged(sections))


def _sizes(shock: Sizes | str, scenario: Scenario) -> Sizes:
    if isinstance(shock, str):
        try:
            pairs = (part.replace("−", "-").strip().split("=") for part in shock.split(","))
            shock = {
                k.strip(): float(v.removesuffix("%")) / (100 if "%" in v else 1) for k, v in pairs
            }
        except ValueError:
            raise InputError(
                f'"{shock}" is no shock. Write, say, equities=-30%,rates=-1%.'
            ) from None
    for name, size in shock.items():
        if name not in RANGES:
            raise InputError(f'There is no shock to "{name}". {suggest(name, RANGES)}')
        low, high = _range(name, scenario)
        if not low <= size <= high:
            raise InputError(
                f"A shock to {name} of {size:g} is not from {low:g} to {high:g}. For 1%, write "
                "0.01 or 1%."
            )
    if not any(shock.values()):
        raise InputError("A shock needs a size other than zero.")
    if shock.get("longevity") and not scenario.members:
        raise InputError('A shock to longevity needs members: liabilities.model = "cohorts".')
    if shock.get("tax") and scenario.tax.settlement == "none":
        raise InputError('A shock to tax has no effect while tax.settlement is "none".')
    return {name: float(size) for name, size in shock.items() if size}


def _range(name: str, scenario: Scenario) -> tuple[float, float]:
    rate = scenario.tax.rate
    return (-rate, min(0.9 - rate, RANGES[name][1])) if name == "tax" else RANGES[name]


def _label(sizes: Sizes) -> str:
    return ", ".join(f"{name} {100 * size:+.3g}%" for name, size in sizes.items())


def _standard(plan: Plan) -> Iterator[Sizes]:
    """Assumed sizes. A portfolio with no shares of its own has its loss of one year in 200."""
    if plan.allocation and "equity" in plan.allocation.assets:
        fall = {"equities": -0.3}
    else:
        with _opened(plan) as fund:
            fall = {
                "portfolio": round(
                    math.expm1(-_ONE_IN_200 * float(np.median(fund.truth().volatility))), 2
                )
                or -0.01
            }
    longer = {"longevity": 0.2} if plan.scenario.members else {}
    taxed = {"tax": 0.05} if 0 < plan.scenario.tax.effective_rate < 0.85 else {}
    yield from filter(
        None, (fall, {"rates": -0.01}, {"rates": 0.01}, {"inflation": 0.05}, longer, taxed)
    )
    yield fall | {"rates": -0.01} | longer


@contextlib.contextmanager
def _opened(plan: Plan) -> Iterator[Fund]:
    """A few paths, with their opening positions taken."""
    fund, taken = open_fund(plan, range(min(plan.paths, _PATHS_ON_THE_DAY))), []

    def wait() -> Process:
        taken.append((yield fund.timeline.at(0, RECORD)))

    fund.start_process(wait())
    with contextlib.closing(fund), np.errstate(all="ignore"):
        while not taken:
            fund.timeline.step()
        yield fund


def _taxed(plan: Plan, rise: float) -> Plan:
    """The same assets against the guarantees as they are valued at another tax rate."""
    if not rise:
        return plan
    scenario = plan.scenario
    changed = attrs.evolve(scenario, tax=attrs.evolve(scenario.tax, rate=scenario.tax.rate + rise))
    with _opened(plan) as fund:
        new_book = scenario.liabilities.open(changed.terms, len(fund.paths))
        growth = first(
            new_book.value(fund.economy.curve, 0) / fund.book.value(fund.economy.curve, 0)
        )
    if isinstance(owed := scenario.liabilities, PaymentProfile | IndexedReserve):
        changed = attrs.evolve(
            changed, liabilities=attrs.evolve(owed, reserve=growth * owed.reserve)
        )
    opening = attrs.evolve(
        scenario.fund, funding_ratio=max(scenario.fund.funding_ratio / growth, 0.3)
    )
    return make_plan(attrs.evolve(changed, fund=opening))


def _strike(fund: Fund, scenario: Scenario, sizes: Sizes) -> None:
    strike(fund, scenario, **{name: size for name, size in sizes.items() if name != "tax"})


def _follow(scenario: Scenario, sizes: Sizes, fund: Fund) -> Probing:
    ratios, surplus = [], np.zeros(0)
    for month_end in fund.meetings(RECORD):
        yield month_end
        if not fund.timeline.tick:
            _strike(fund, scenario, sizes)
            surplus = fund.surplus.copy()
        ratios.append(1 + fund.surplus / fund.reserve)
    years = fund.timeline.horizon / YEAR
    return {
        "ratios": np.array(ratios),
        "surplus": surplus,
        "bonus": fund.pension_index ** (1 / years) - 1,
        "real_pension": fund.pension_index / fund.price_index,
    }


def _recoveries(plan: Plan, shocks: Sequence[Sizes], job: Job) -> Section:
    runs: dict[str, Readings] = {}
    for sizes in ({}, *shocks):
        own = _taxed(plan, sizes.get("tax", 0.0))
        follow = functools.partial(_follow, own.scenario, sizes)
        runs[_label(sizes) or "none"] = observe(own, follow, job.workers, job.progress)
    spared, scenario = runs["none"], plan.scenario
    times = np.array(plan.calendars["record"].ticks) / YEAR
    # The board hands out all above its barrier, so no fund stays higher.
    goal = (
        min(scenario.fund.funding_ratio, getattr(scenario.board.bonus, "threshold", math.inf))
        - 1e-9
    )
    rows: list[dict[str, Any]] = []
    for name, run in runs.items():
        is_back = run["ratios"] >= goal
        waits = np.where(is_back.any(axis=0), times[is_back.argmax(axis=0)], 2 * times[-1])
        figures = {
            "funding_ratio": mean(run["ratios"][0]),
            "change_in_surplus": mean(run["surplus"] - spared["surplus"]),
            "years_to_recover": quantile(waits, 0.5),
            "chance_of_deficit": mean(1.0 * (run["ratios"].min(axis=0) < 1)),
            "change_in_bonus": mean(run["bonus"] - spared["bonus"]),
            "change_in_real_pension": mean(run["real_pension"] / spared["real_pension"] - 1),
        }
        rows.append({"shock": name} | columns(figures))
        if figures["years_to_recover"].value > times[-1]:
            rows[-1] |= {"years_to_recover": None, "years_to_recover_se": None}
    worst = min(rows[1:], key=lambda row: row["funding_ratio"])
    wait = worst["years_to_recover"]
    finding = (
        f"The hardest shock ({worst['shock']}) takes the funding ratio from "
        f"{scenario.fund.funding_ratio:.1%} to "
        f"{worst['funding_ratio']:.1%} on the day. Half the paths are "
        + (
            f"not back at {goal:.0%} within {times[-1]:g} years."
            if wait is None
            else f"back at {goal:.0%} within {wait:.1f} years."
        )
    )
    medians = {name: np.median(run["ratios"], axis=1) for name, run in runs.items()}
    changes = {"Change": [row["funding_ratio"] - rows[0]["funding_ratio"] for row in rows[1:]]}
    on_the_day = {"shock": "", "funding_ratio": ".1%", "change_in_surplus": "money"}
    later = {
        "shock": "",
        "years_to_recover": ".1f",
        "chance_of_deficit": ".1%",
        "change_in_bonus": "+.2%",
        "change_in_real_pension": "+.1%",
    }
    caption = (
        f"Recovery is the median time until the funding ratio is {goal:.0%} again. The bonus is a "
        "year's, and changes are from the same paths unshocked."
    )
    return Section(
        [finding],
        {"shocks": frame(rows)},
        [
            Exhibit(
                "shocks", "On the day", on_the_day, "Means over the paths. ± is a standard error."
            ),
            Exhibit(
                "shocks",
                f"Over {times[-1]:g} years, under the fund's own governance",
                later,
                caption,
            ),
        ],
        [
            Panel(
                "On the day",
                "The change in the funding ratio.",
                bars(list(runs)[1:], changes, "+.0%"),
                wide=True,
            ),
            Panel(
                "Recovery",
                "The median funding ratio.",
                lines(
                    times, medians, ".0%", xaxis=axis("Years"), shapes=[level_mark("No surplus", 1)]
                ),
                wide=True,
            ),
        ],
    )


def _breaking_points(plan: Plan, directions: Sequence[Sizes]) -> Section:
    rule = plan.scenario.risk_manager.risk
    events = ["exhausts the surplus", *["forces the risk floor"] * isinstance(rule, RiskBudget)]
    rows, findings = [], []
    for direction in directions:
        for event, multiple in zip(events, _least_multiples(plan, direction), strict=False):
            sizes = {name: size * (multiple or 0) for name, size in direction.items()}
            found = (
                "none within range"
                if multiple is None
                else _label(sizes)
                if multiple
                else "none is needed"
            )
            rows.append(
                {
                    "direction": _label(direction),
                    "what": event,
                    "least_shock": found,
                    "multiple": multiple,
                }
            )
            if multiple and event == events[0]:
                findings.append(f"The surplus is gone at {found}.")
    caption = (
        "On the day, on the median path. No shock goes beyond 99% of the portfolio, ten points "
        "on rates or 90% of mortality."
    )
    forms = {"multiple": ".2f", "*": ""}
    return Section(
        findings or ["No shock within range exhausts a surplus in these directions."],
        {"reverse": frame(rows)},
        [Exhibit("reverse", "Reverse stress test", forms, caption)],
    )


def _least_multiples(plan: Plan, direction: Sizes) -> Iterator[float | None]:
    """A coarse scan finds the first crossing, since a loss need not grow with the shock."""
    from scipy.optimize import brentq

    @functools.cache
    def margins(multiple: float) -> tuple[float, float]:
        sizes = {name: multiple * size for name, size in direction.items()}
        own, rule = _taxed(plan, sizes.get("tax", 0.0)), plan.scenario.risk_manager.risk
        with _opened(own) as fund:
            _strike(fund, own.scenario, sizes)
            risk = np.minimum(fund.truth().risk_budget, getattr(rule, "fraction", 0) * fund.surplus)
            above_floor = float(np.median(risk / fund.reserve)) - getattr(rule, "floor", 0)
            return float(np.median(fund.surplus / fund.reserve)), above_floor

    furthest = min(_range(name, plan.scenario)[size > 0] / size for name, size in direction.items())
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
