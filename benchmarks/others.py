"""fundsim's generators and funds beside other tools, and beside the random numbers alone."""

import datetime
import itertools
import tempfile
import warnings
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np

import fundsim
from benchmarks import paper_funds
from benchmarks.measure import best_seconds, show
from fundsim.core.ticks import MONTH
from fundsim.markets import Correlations, GarchNig, Heston, Shocks, Step

PATHS = 10_000
STEPS = 120


def generators(_: int, rounds: int) -> None:
    """Each contestant gives a whole array of paths by steps."""
    import arch
    import pyesg

    shocks = Shocks(1, range(PATHS), datetime.date(2025, 1, 1), Correlations())
    steps = [Step(MONTH * n, MONTH, shocks) for n in range(1, STEPS + 1)]
    heston = pyesg.HestonProcess(mu=0.045, theta=0.0225, kappa=2.0, sigma=0.1, rho=-0.7)
    garch = arch.arch_model(np.random.default_rng(1).normal(0, 1.2, 200)).fix(
        [0.17, 0.14, 0.14, 0.75]
    )

    def paths(model: Heston | GarchNig) -> object:
        return np.fromiter(model.log_returns(steps), (float, PATHS), STEPS)

    with tempfile.TemporaryDirectory() as folder:
        contestants = {
            "NumPy's normal numbers alone": lambda: np.random.default_rng(1).standard_normal(
                (STEPS, PATHS)
            ),
            "fundsim's normal numbers alone": lambda: deque(
                (step.normal("a") for step in steps), 0
            ),
            "fundsim, Heston": lambda: paths(Heston(variance_volatility=0.1)),
            "pyesg, Heston": lambda: heston.scenarios(
                [100, 0.0225], 1 / 12, PATHS, STEPS, random_state=1
            ),
            "fundsim, GARCH-NIG": lambda: paths(GarchNig()),
            "arch, GARCH-normal": lambda: garch.forecast(
                horizon=STEPS, method="simulation", simulations=PATHS
            ),
            "lifelib, savings": _lifelib(Path(folder)),
        }
        seconds = best_seconds(contestants, rounds)
    print(f"\n{PATHS:,} paths of {STEPS} steps")
    for name, taken in seconds.items():
        print(f"{name:<34}{taken / (PATHS * STEPS) * 1e9:>8.1f} ns a path-step")
    print()
    show(
        "Heston: times faster than pyesg",
        seconds["pyesg, Heston"] / seconds["fundsim, Heston"],
        at_least=10,
    )
    show(
        "GARCH: times faster than arch",
        seconds["arch, GARCH-normal"] / seconds["fundsim, GARCH-NIG"],
        at_least=15,
    )


def _lifelib(folder: Path) -> Callable[[], object]:
    """One policy's maturity guarantee, on 10,000 scenarios of 120 months."""
    import lifelib
    import modelx

    with warnings.catch_warnings(action="ignore"):
        lifelib.create("savings", folder / "savings")
        model = modelx.read_model(folder / "savings/CashValue_ME_EX1")
    assert (model.Projection.scen_size, model.Projection.max_proj_len()) == (PATHS, STEPS + 1)

    def project() -> object:
        model.Projection.clear_cells()
        return model.Projection.pv_claims_over_av("MATURITY")

    return project


def papers(_: int, rounds: int) -> None:
    payments = fundsim.scenario("dynamic-allocation-2007").liabilities.amounts
    plain = {
        "dynamic-allocation-2007": lambda: paper_funds.closed_fund(PATHS, 30, payments),
        "business-model-2023": lambda: paper_funds.hedged_fund(PATHS, 10),
    }
    contestants = {f"{name} in NumPy": loop for name, loop in plain.items()}
    contestants |= {name: lambda name=name: fundsim.run(name, workers=1) for name in plain}
    seconds = best_seconds(contestants, rounds)
    print()
    for name, taken in seconds.items():
        print(f"{name:<34}{taken:>7.2f} s")
    for name in plain:
        show(
            f"{name}: times faster than NumPy",
            seconds[f"{name} in NumPy"] / seconds[name],
            at_least=3,
        )


def decomposition(_: int, rounds: int) -> None:
    columns = np.random.default_rng(1).normal(0, 0.05, (12, 1_000_000))
    names = itertools.chain(["asset_return", "liability_return"], map(str, range(10)))
    table = dict(zip(names, columns, strict=True))
    design = np.vstack([np.ones(10**6), columns[1:]]).T
    seconds = best_seconds(
        {
            "decompose": lambda: fundsim.decompose(table, funding_ratio=1.1),
            "least squares": lambda: np.linalg.lstsq(design, columns[0]),
        },
        rounds,
    )
    print()
    show(
        "A million rows by ten factors, over one least-squares fit",
        seconds["decompose"] / seconds["least squares"],
        at_most=4,
    )
