"""Timing contestants, and weighing a run."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Mapping

import fundsim

_TURN_SECONDS = 5  # a quick contestant runs again until its turn is over

# Linux's own high-water marks: `getrusage` would report the larger process that started this one.
_MEMORY_PROBE = """
import json, multiprocessing, pathlib, re, sys, fundsim
fundsim.run(json.loads(sys.argv[1]), paths=int(sys.argv[2]), workers=2)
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


def peak_bytes(scenario: object, paths: int) -> int:
    """The main process's peak plus that of each of two workers."""
    probe = [sys.executable, "-c", _MEMORY_PROBE, json.dumps(scenario), str(paths)]
    return int(subprocess.run(probe, check=True, capture_output=True, text=True).stdout)


def show(claim: str, figure: float, *, at_least: float = 0, at_most: float = float("inf")) -> None:
    target = f"at least {at_least:g}" if at_least else f"at most {at_most:g}"
    outcome = "met" if at_least <= figure <= at_most else "MISSED"
    print(f"{claim:<62}{figure:>7.2f}   {target:<14}{outcome}")
