"""The runs that people wait for, timed on whichever fundsim comes first on the path.

It reads the name of a piece of work from each line of its input, and prints the CPU time it took.
It uses only what the release has too.
"""

import os
import subprocess
import sys
from collections.abc import Callable

import fundsim

_FLAGSHIP = "fund-80-20"
_LAGS = {"risk_manager.lag": ["none", "1 month", "2 months", "3 months"]}


def main() -> None:
    many = int(sys.argv[1])
    path = fundsim.replay(_FLAGSHIP)
    path.go_to("2059-06")
    command = [sys.executable, "-P", "-m", "fundsim", "--help"]
    work: dict[str, Callable[[], object]] = {
        "help": lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL),
        "few": lambda: fundsim.run(_FLAGSHIP, paths=2000, workers=1),
        "sweep": lambda: fundsim.sweep(_FLAGSHIP, _LAGS, paths=2000, workers=1),
        "contracts": lambda: fundsim.compare("five-contracts", paths=many // 100, workers=1),
        "fork": lambda: path.fork().shock(portfolio=-0.1),
        "many": lambda: fundsim.run(_FLAGSHIP, paths=many, workers=1),
    }
    fundsim.sweep(_FLAGSHIP, _LAGS, paths=16, years=2, workers=1)  # which compiles and loads
    fundsim.compare("five-contracts", paths=16, years=2, workers=1)
    print("ready", flush=True)
    for line in sys.stdin:
        start = _cpu_seconds()
        work[line.strip()]()
        print(_cpu_seconds() - start, flush=True)


def _cpu_seconds() -> float:
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


if __name__ == "__main__":
    main()
