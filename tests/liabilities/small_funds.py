"""Funds whose figures can be worked out by hand."""

import numpy as np

import fundsim
from fundsim.simulation.open_block import opened
from tests.helpers import ROOT, plan

BASE = str(ROOT / "tests/cases/base.toml")
AT_64 = {"members.population": {64: 1000}}
"""A thousand members who pay in once, and then retire, on a flat curve of 3%."""
HALVES = {
    "members.groups": {
        "low": {"share": 0.5, "mortality": 1.35},
        "high": {"share": 0.5, "mortality": 0.72},
    }
}
BY_INCOME = {
    "members.groups": {
        "low": {"share": 0.3, "mortality": 1.35, "pay": 0.6, "retirement_shift": -2},
        "middle": {"share": 0.5},
        "high": {"share": 0.2, "mortality": 0.72, "pay": 1.4, "retirement_shift": 1},
    }
}
CONTRACTS = {
    "80/20": ("fund-on-pay", {}),
    "60/20/20": ("fund-on-pay", {"product.rule": "three-way"}),
    "solidarity": ("solidarity-contract", {}),
    "collective DC": ("collective-dc", {}),
    "sponsored DB": ("sponsored-db", {}),
}


def opening_reserve(source, keys):
    with opened(plan(source, keys, years=1), paths=1) as block:
        return float(block.books.reserve[0])


def mean_of(table, measure, born, **others):
    (value,) = table.filter(measure=measure, birth_year=born, **others)["mean"]
    return value


def moved(events, action, account):
    """What the events of one action have added to an account."""
    return np.array(
        [
            getattr(e.after, account) - getattr(e.before, account)
            for e in events
            if e.action == action
        ]
    )


def events_of(keys, years, source=BASE):
    return list(fundsim.replay(source, overrides=keys, years=years))
