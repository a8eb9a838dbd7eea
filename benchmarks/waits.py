"""The runs that people wait for, timed on whichever fundsim comes first on the path.

It reads the name of a piece of work from each line of its input, and prints the seconds it took.
It uses only what the release has too.
"""

import sys
import time
from collections.abc import Callable

import fundsim


def main() -> None:
    path = fundsim.replay("fund-80-20")
    path.go_to("2059-06")
    work: dict[str, Callable[[], object]] = {
        "2,000 paths with cohort tables": lambda: fundsim.run("fund-80-20", paths=2000, workers=1),
        "one path": lambda: fundsim.run("fund-80-20", paths=1, workers=1),
        "a fork in the 35th year": lambda: path.fork().shock(portfolio=-0.1),
    }
    fundsim.run("fund-80-20", paths=64, workers=1)
    print(*work, sep=";", flush=True)
    for line in sys.stdin:
        start = time.perf_counter()
        work[line.strip()]()
        print(time.perf_counter() - start, flush=True)


if __name__ == "__main__":
    main()
