"""Measure fundsim against the yardstick. Every figure is a ratio within this one run.

Contestants take turns, and each is given its best round: a shared machine only ever adds time.
"""

import argparse
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from itertools import product

import fundsim
from benchmarks import yardstick

YEARS = 50
_TURN_SECONDS = 5  # a quick contestant runs again until its turn is over
SCENARIOS = ("risk-budget-2019", "fund-80-20")

# Linux's own high-water marks: `getrusage` would report the larger process that started this one.
_MEMORY_PROBE = """
import multiprocessing, pathlib, re, sys, fundsim
fundsim.run(sys.argv[1], paths=int(sys.argv[2]), workers=2)
processes = ["self", *(str(worker.pid) for worker in multiprocessing.active_children())]
assert len(processes) == 3
statuses = (pathlib.Path("/proc", process, "status").read_text() for process in processes)
print(1024 * sum(int(re.search(r"VmHWM:\\s*(\\d+)", status)[1]) for status in statuses))
"""


def best_seconds(contestants: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    best = dict.fromkeys(contestants, float("inf"))
    for turn in range(rounds):
        for name, contestant in contestants.items():
            print(f"round {turn + 1} of {rounds}: {name}", file=sys.stderr)
            if "two workers" in name:  # they go to sleep while the others run
                fundsim.run("fund-80-20", paths=64, years=2, workers=2)
            turn_ends = time.perf_counter() + _TURN_SECONDS
            while (start := time.perf_counter()) < turn_ends:
                contestant()
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def peak_bytes(scenario: str, paths: int) -> int:
    """The main process's peak plus that of each of two workers."""
    probe = [sys.executable, "-c", _MEMORY_PROBE, scenario, str(paths)]
    return int(subprocess.run(probe, check=True, capture_output=True, text=True).stdout)


def show(claim: str, figure: float, *, at_least: float = 0, at_most: float = float("inf")) -> None:
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    outcome = "met" if at_least <= figure <= at_most else "MISSED"
    print(f"{claim:<62}{figure:>7.2f}   {target:<14}{outcome}")


def runs(paths: int, rounds: int) -> None:
    def run(scenario: str, workers: int) -> Callable[[], object]:
        fundsim.run(scenario, paths=64, years=2, workers=workers)  # compile and load
        return lambda: fundsim.run(scenario, paths=paths, years=YEARS, workers=workers)

    contestants = {
        "yardstick": lambda: yardstick.simulate(yardstick.garch_nig_returns(paths, 1), YEARS)
    }
    for scenario in SCENARIOS:
        contestants |= {scenario: run(scenario, 1), f"{scenario}, two workers": run(scenario, 2)}
    seconds = best_seconds(contestants, rounds)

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
        at_least=6,
    )
    show("fund-80-20: times the yardstick's cost", flagship / seconds["yardstick"], at_most=5)
    for scenario in SCENARIOS:
        gain = seconds[scenario] / seconds[f"{scenario}, two workers"]
        show(f"{scenario}: two workers against one", gain, at_least=1.6)
    for scenario in SCENARIOS if sys.platform == "linux" else ():
        show(f"{scenario}: peak GB, two workers", peak_bytes(scenario, paths) / 1e9, at_most=1)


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


PARTS = {"runs": runs, "studies": studies, "products": products, "stepping": stepping}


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
