"""Measure fundsim against the yardstick. Every figure is a ratio within this one run.

Contestants take turns, and each is given its best round: a shared machine only ever adds time.
"""

import argparse
import functools
import os
import platform
import sys
import time
from collections.abc import Callable, Mapping
from itertools import islice, product

import numpy as np

import fundsim
from benchmarks import one_by_one, yardstick
from benchmarks.files import files
from benchmarks.holdings import holdings
from benchmarks.measure import best_seconds, peak_bytes, show
from benchmarks.others import decomposition, generators, papers
from benchmarks.release import against_release

YEARS = 50
_FEW = 200  # paths, for the contestant that takes one at a time
SCENARIOS = ("risk-budget-2019", "fund-80-20")


def runs(paths: int, rounds: int) -> None:
    def run(scenario: str, workers: int) -> Callable[[], object]:
        fundsim.run(scenario, paths=64, years=2, workers=workers)  # compile and load
        return lambda: fundsim.run(scenario, paths=paths, years=YEARS, workers=workers)

    contestants = {
        "yardstick": lambda: yardstick.simulate(yardstick.garch_nig_returns(paths, 1), YEARS)
    }
    few = np.array(list(islice(yardstick.garch_nig_returns(_FEW, 1), 144 + 12 * YEARS))).T.tolist()
    contestants["a path at a time"] = lambda: [one_by_one.Path(iter(own)).run(YEARS) for own in few]
    for scenario in SCENARIOS:
        contestants |= {scenario: run(scenario, 1), f"{scenario}, two workers": run(scenario, 2)}
    seconds = best_seconds(contestants, rounds)
    seconds["a path at a time"] *= paths / _FEW

    print(f"\n{paths:,} paths, {YEARS} years, monthly, recording on; best of {rounds}")
    for name, taken in seconds.items():
        print(
            f"{name:<34}{taken:>7.2f} s{taken / (paths * YEARS * 12) * 1e9:>8.1f} ns a path-month"
        )
    print()
    paper, flagship = (seconds[scenario] for scenario in SCENARIOS)
    show(
        "risk-budget-2019: times faster than the yardstick",
        seconds["yardstick"] / paper,
        at_least=8,
    )
    show(
        "risk-budget-2019: times faster than a path at a time",
        seconds["a path at a time"] / paper,
        at_least=500,
    )
    show("fund-80-20: times the yardstick's cost", flagship / seconds["yardstick"], at_most=2)
    gain = flagship / seconds[f"{SCENARIOS[1]}, two workers"]
    show("fund-80-20: two workers against one", gain, at_least=1.7)
    for scenario in SCENARIOS if sys.platform == "linux" else ():
        show(f"{scenario}: peak GB, two workers", peak_bytes(scenario, paths) / 1e9, at_most=1)


def growth(paths: int, rounds: int) -> None:
    """Long runs of the 2019 fund."""

    def run(count: int, years: int, workers: int = 1) -> Callable[[], object]:
        return lambda: fundsim.run(SCENARIOS[0], paths=count, years=years, workers=workers)

    contestants = {
        "base": run(paths, YEARS),
        "paths": run(10 * paths, YEARS),
        "years": run(paths, 10 * YEARS),
    }
    seconds = best_seconds(contestants | {"two workers": run(10 * paths, YEARS, 2)}, rounds)
    print()
    for size in ("paths", "years"):
        show(f"Ten times the {size}: times the cost", seconds[size] / seconds["base"], at_most=11)
    show(
        f"{10 * paths:,} paths: two workers against one",
        seconds["paths"] / seconds["two workers"],
        at_least=1.7,
    )
    if sys.platform == "linux":
        show(
            f"{10 * paths:,} paths of the flagship: peak GB, two workers",
            peak_bytes(SCENARIOS[1], 10 * paths) / 1e9,
            at_most=1,
        )


def studies(paths: int, rounds: int) -> None:
    def run(keys: Mapping[str, object]) -> object:
        return fundsim.run(SCENARIOS[0], paths=paths, overrides=keys, workers=1)

    grid = {
        "risk_manager.every": ["month", "quarter", "year"],
        "risk_manager.lag": ["none", "1 month", "3 months"],
    }
    variants = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    quarterly = {"risk_manager.every": "quarter"}
    triggers = {
        "board.extraordinary_bonus": True,
        "triggers.breach": {"when": {"rule": "budget"}},
        "triggers.crisis": {
            "when": {"rule": "funding-ratio", "below": 1.03},
            "calls": "board",
            "notice": "1 month",
            "cooling_off": "6 months",
        },
    }
    fundsim.sweep(SCENARIOS[0], grid, paths=64, years=2, overrides=triggers, workers=1)
    seconds = best_seconds(
        {
            "nine runs": lambda: list(map(run, variants)),
            "sweep": lambda: fundsim.sweep(SCENARIOS[0], grid, paths=paths, workers=1),
            "no triggers": lambda: run(quarterly),
            "triggers": lambda: run(quarterly | triggers),
        },
        rounds,
    )
    print()
    show("A sweep of nine, over nine runs", seconds["sweep"] / seconds["nine runs"], at_most=1)
    show("Two triggers, over none", seconds["triggers"] / seconds["no triggers"], at_most=1.5)


def variants(paths: int, rounds: int) -> None:
    """Governance variants of the flagship, on as many paths as people explore with."""
    few = paths // 50
    keys = ("risk_manager.every", "risk_manager.lag")
    grid = dict(
        zip(keys, (["month", "quarter", "year"], ["none", "1 month", "3 months"]), strict=True)
    )
    nine = [dict(zip(keys, values, strict=True)) for values in product(*grid.values())]

    def levels(count: int) -> Callable[[], object]:
        vary = {"risk_manager.scale": [1 + level / 100 for level in range(count)]}
        return lambda: fundsim.sweep(SCENARIOS[0], vary, paths=few, workers=1)

    fundsim.sweep(SCENARIOS[1], grid, paths=64, years=2, workers=1)
    contestants = {
        "nine runs": lambda: [
            fundsim.run(SCENARIOS[1], paths=few, overrides=each, workers=1) for each in nine
        ],
        "sweep": lambda: fundsim.sweep(SCENARIOS[1], grid, paths=few, workers=1),
    }
    seconds = best_seconds(contestants | {"few": levels(3), "many": levels(30)}, rounds)
    print()
    show(
        "Nine variants of the flagship, over nine runs",
        seconds["sweep"] / seconds["nine runs"],
        at_most=0.6,
    )
    show("Ten times the variants: times the cost", seconds["many"] / seconds["few"], at_most=11)


def products(paths: int, rounds: int) -> None:
    def run(scenario: str) -> Callable[[], object]:
        fundsim.run(scenario, paths=64, years=20, workers=1)
        return lambda: fundsim.run(scenario, paths=paths // 4, workers=1)

    seconds = best_seconds({name: run(name) for name in ("fund-80-20", "fund-60-20-20")}, rounds)
    print()
    show(
        "fund-60-20-20, over fund-80-20",
        seconds["fund-60-20-20"] / seconds["fund-80-20"],
        at_most=2,
    )
    if sys.platform == "linux":
        show(
            "fund-60-20-20: peak GB, two workers",
            peak_bytes("fund-60-20-20", paths) / 1e9,
            at_most=1,
        )


def groups(paths: int, rounds: int) -> None:
    five = {name: {"share": 0.2, "mortality": 0.7 + 0.15 * n} for n, name in enumerate("abcde")}
    funds = {
        "no groups": {"extends": "fund-80-20"},
        "five groups": {"extends": "fund-80-20", "members": {"groups": five}},
    }

    def run(name: str) -> Callable[[], object]:
        fundsim.run(funds[name], paths=64, years=2, workers=1)
        return lambda: fundsim.run(funds[name], paths=paths // 10, workers=1)

    seconds = best_seconds({name: run(name) for name in funds}, rounds)
    print(f"\nThe flagship on {paths // 10:,} paths: {seconds['no groups']:.2f} s")
    show("Five groups, over none", seconds["five groups"] / seconds["no groups"], at_most=4)
    if sys.platform == "linux":
        none, with_five = (peak_bytes(fund, paths // 4) for fund in funds.values())
        show("Five groups, over none: peak memory", with_five / none, at_most=4)


def contracts(paths: int, rounds: int) -> None:
    def run(name: str) -> Callable[[], object]:
        fundsim.run(name, paths=64, years=2, workers=1)
        return lambda: fundsim.run(name, paths=paths // 5, workers=1)

    names = "solidarity-contract", "collective-dc", "sponsored-db"
    seconds = best_seconds({name: run(name) for name in ("fund-80-20", *names)}, rounds)
    print(f"\nThe flagship on {paths // 5:,} paths: {seconds['fund-80-20']:.2f} s")
    for name in names:
        show(f"{name}, over the flagship", seconds[name] / seconds["fund-80-20"], at_most=3)


def collateral(paths: int, rounds: int) -> None:
    def run(*left_out: str) -> Callable[[], object]:
        keys = dict.fromkeys(left_out, "none") | {"run.step": "business day"}
        daily = functools.partial(fundsim.run, "fund-80-20-collateral", overrides=keys, workers=1)
        daily(paths=64, years=1)
        return lambda: daily(paths=paths // 8, years=3)

    others = "liquidity", "decisions", "committee"
    contestants = {"without": run("collateral", *others), "with": run(*others), "all": run()}
    seconds = best_seconds(contestants, rounds)
    print(f"\nThe flagship on business days: {seconds['without']:.2f} s without collateral")
    show(
        "A daily step with collateral, over one without",
        seconds["with"] / seconds["without"],
        at_most=2,
    )
    show(
        "With four sources of cash and a committee too",
        seconds["all"] / seconds["without"],
        at_most=2,
    )


def stepping(_: int, rounds: int) -> None:
    def slowest_step() -> None:
        replay = fundsim.replay("fund-80-20")
        while (start := time.perf_counter()) and (event := replay.step()):
            str(event)
            steps.setdefault(event.number, []).append(time.perf_counter() - start)

    steps: dict[int, list[float]] = {}
    recorded = fundsim.replay("fund-80-20").run()
    seconds = best_seconds(
        {
            "steps": slowest_step,
            "first jump": lambda: fundsim.replay("fund-80-20").go_to("2074"),
            "later jump": lambda: recorded.go_to("2074"),
        },
        rounds,
    )
    print()
    show("The slowest step, in ms", 1000 * max(map(min, steps.values())), at_most=50)
    show("Opening a path and jumping to its end, in seconds", seconds["first jump"], at_most=1)
    show("A jump on a path that has been run, in seconds", seconds["later jump"], at_most=1)


PARTS = {
    "release": against_release,
    "runs": runs,
    "variants": variants,
    "studies": studies,
    "products": products,
    "groups": groups,
    "contracts": contracts,
    "holdings": holdings,
    "collateral": collateral,
    "stepping": stepping,
    "files": files,
    "growth": growth,
    "generators": generators,
    "papers": papers,
    "decomposition": decomposition,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=PARTS)
    arguments = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in [arguments.only] if arguments.only else PARTS:
        PARTS[name](arguments.paths, arguments.rounds)


if __name__ == "__main__":
    main()
