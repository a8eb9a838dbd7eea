"""Small funds, and ways to look inside them."""

import datetime
import os
import threading
from pathlib import Path

import numpy as np
from polars.testing import assert_frame_equal
from python_calamine import load_workbook

import fundsim
from fundsim.core.ticks import MONTH
from fundsim.markets import Correlations, Shocks, Step
from fundsim.simulation.open_block import open_block
from fundsim.simulation.plan import make_plan
from fundsim.web.server import listen, make_server

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("FUNDSIM_TEST_DATA", ROOT / "tests/publishers"))
"""Publishers' own files, where a machine has them."""
PAPER, FLAGSHIP, THREE_WAY = "risk-budget-2019", "fund-80-20", "fund-60-20-20"
CLOSED, FACTORS = "dynamic-allocation-2007", "business-model-2023"
START = datetime.date(2020, 1, 1)

MESSAGES = [
    kind
    for kind in vars(fundsim.messages).values()
    if isinstance(kind, type) and issubclass(kind, fundsim.messages.Message)
]
ALL_CASH = {"risk_manager.risk": {"rule": "constant-mix", "share": 0.0}}
NO_BONUS = {"board.every": "never"}
BUSY = {
    "run.metrics": "all",
    "fund.funding_ratio": 1.16,
    "reporting.delay": "1 month",
    "actuary.every": "quarter",
    "illiquid.share": 0.2,
    "trading": {"cost": 0.001, "hedge_cost": 0.0005, "monthly_limit": 0.2},
    "board.lag": "2 months",
    "board.extraordinary_bonus": True,
    "board.meeting_cost": 1e6,
    "board.bonus.fraction": 0.5,
    "board.measures": {"when": {"rule": "drawdown", "above": 0.03}, "mandate": 0.6},
    "risk_manager.every": "quarter",
    "risk_manager.lag": "1 month",
    "risk_manager.escalation": {"above": 0.2},
    "triggers.drift": {"when": {"rule": "drift", "band": 0.1}, "cooling_off": "2 months"},
    "triggers.fall": {"when": {"rule": "drawdown", "above": 0.02}, "calls": "board"},
    "triggers.rich": {
        "when": {"rule": "funding-ratio", "above": 1.21},
        "calls": "board",
        "notice": "1 month",
    },
}
"""Every kind of delay, friction and alarm at once."""
LEE_CARTER = {
    "model": "lee-carter",
    "first_age": 20,
    "a": tuple(-10.5 + 0.095 * age for age in range(20, 101)),
    "b": (1.0,) * 81,
    "base_year": 2020,
    "drift": -0.015,
    "volatility": 0.025,
}
_QUICK = {"product.guarantee_years": 2, "fund.funding_ratio": 1.25}
VARIED = {
    "plain": _QUICK,
    "sexes": _QUICK
    | {
        "mortality": {
            "model": "by-sex",
            "women": {"model": "makeham", "level": 0.5},
            "men": LEE_CARTER | {"volatility": 0},
        },
        "members.men.contribution": 2500,
        "members.contribution_every": "quarter",
        "payments": {"every": "quarter", "timing": "arrears"},
    },
    "longevity": _QUICK
    | {
        "mortality": LEE_CARTER,
        "members.deaths": "random",
        "actuary.basis": {"every": "2 years", "on": "June", "lag": "1 month"},
        "actuary.tax_on": "rate",
        "board.pensioner_bonus": {"rule": "band", "high": 2},
    },
    "reforms": _QUICK
    | {
        "members.pension_age": {1950: 67, 1960: 68},
        "members.retirement_shift": {1950: -2, 1961: 1},
        "product_changes.a": {"on": "2026-01-01", "product": {"rule": "individual-account"}},
        "product_changes.b": {"on": "2027-06-15", "product": {"rule": "fixed-tariff"}},
        "actuary.spread": 0.004,
        "mortality": LEE_CARTER,
    },
}
"""Changes to the three-way fund that between them use every kind of right and member."""
LIABILITIES = {
    "cohorts": {"model": "cohorts"},
    "index": {"model": "index", "reserve": 500e9, "growth": 0.015},
    "cash-flows": {"model": "cash-flows", "amounts": [20e9] * 40},
    "profile": {
        "model": "profile",
        "reserve": 500e9,
        "shape": list(range(40, 0, -1)),
        "pensions": 17e9,
        "contributions": 11e9,
    },
}


def plan(source, overrides=None, **sizes):
    return make_plan(fundsim.scenario(source, overrides=overrides, **sizes))


def run(source, overrides=None, *, paths=50, years=5, **options):
    options.setdefault("workers", 1)
    return fundsim.run(source, overrides=overrides, paths=paths, years=years, **options)


def replay(source, overrides=None, *, path=0, years=3):
    return fundsim.replay(source, path, overrides=overrides, years=years)


def events(source, overrides=None, *, action=None, **options):
    return [e for e in replay(source, overrides, **options) if action in (None, e.action)]


def month_ends(path):
    """The books as each month closed, from the opening on."""
    return list({(event.date.year, event.date.month): event.after for event in path}.values())


def after_every_event(chosen_plan, paths):
    """Steps a block, and yields it with the action that has just been done."""
    block = open_block(chosen_plan, range(paths))
    woken = []
    block.timeline.on_wake = woken.append
    while block.timeline.step():
        if woken:
            yield block, woken.pop()


def steps(paths, count, ticks=MONTH, *, first=1, seed=1, start=START, correlations=None):
    shocks = Shocks(seed, range(paths), start, correlations or Correlations())
    return [Step(n * ticks, ticks if n or first else 0, shocks) for n in range(first, count + 1)]


def within_noise(sample, expected, errors=4):
    """Whether a sample's mean is within a few standard errors of what theory says."""
    return abs(np.mean(sample) - expected) <= errors * np.std(sample) / np.sqrt(np.size(sample))


def history(folder, returns, first_year=2000, name="returns.csv"):
    """Writes monthly returns from January of a year on, and gives the [market] table."""
    rows = (f"{first_year + m // 12}-{m % 12 + 1:02},{float(r)!r}\n" for m, r in enumerate(returns))
    (folder / name).write_text("month,portfolio\n" + "".join(rows))
    return {"model": "history", "file": str(folder / name), "unit": "fraction"}


def on_returns(folder, returns):
    """A reserve of 100 that stands still, and a surplus of 50 held in the portfolio for good."""
    return {
        "run.start": "2000-01-01",
        "market": history(folder, returns),
        "liabilities": {"model": "index", "reserve": 100.0, "growth": 0.0},
        "fund.funding_ratio": 1.5,
        "risk_manager.estimate": {"model": "stated", "volatility": 0.04},
        "risk_manager.risk": {"rule": "surplus-multiple", "multiple": 1.0},
        "risk_manager.every": "never",
    }


def same_numbers(one, other):
    tables = ("outcomes", "quantiles", "bad_states", "paths", "cohorts")
    return one.metrics == other.metrics and all(
        getattr(one, table).equals(getattr(other, table)) for table in tables
    )


def assert_same_but_for_rounding(one, other):
    """The second may have more outcomes. Sums that are made in another order differ by 1e-16."""
    for table in ("outcomes", "quantiles", "cohorts"):
        first = getattr(one, table)
        assert_frame_equal(
            first, getattr(other, table)[first.columns], rel_tol=1e-11, abs_tol=1e-12
        )


def serve_until_closed(stack, subject):
    """Serves a walk-through or a workbench on a free loopback port, and gives its address."""
    listener = stack.enter_context(listen(0))
    server = make_server(subject, listener)
    thread = threading.Thread(target=server.run, args=([listener],))
    thread.start()
    stack.callback(thread.join)
    stack.callback(setattr, server, "should_exit", True)
    return f"http://127.0.0.1:{listener.getsockname()[1]}/"


def cells_of(workbook, sheet):
    """A sheet's rows, read without fundsim's own reader."""
    with load_workbook(workbook) as opened:
        return opened.get_sheet_by_name(sheet, load_merged_cells=False).to_python()
