"""Valid scenarios, drawn at random from the whole schema.

A draw starts from a built-in scenario. It then redraws one table after another from the settings'
own declarations, and keeps each change that fundsim accepts. A new key is drawn without being
listed here, unless it is text.
"""

import contextlib
import datetime
import random
import typing
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np

import fundsim
from fundsim import InputError, Scenario
from fundsim.config import built_in_scenarios
from fundsim.config.structuring import keys_of
from fundsim.core.registry import KINDS, choices, is_built_in
from fundsim.simulation.plan import make_plan

ASSETS = ("equity", "bonds", "credit", "commodities", "premia")
WAITS = ("none", "1 week", "1 month", "3 months", "1 year")
TEXTS = {
    "every": ("step", "week", "month", "quarter", "year", "2 years", "never"),
    "on": ("June", "15 November", "December"),
    "horizon": ("1 month", "quarter", "year"),
    **dict.fromkeys(("lag", "delay", "notice", "cooling_off", "hold"), WAITS),
}
LABELS = {
    "rates": (1, 5, 10, 30),
    **dict.fromkeys(("population", "opening_pensions", "contribution"), (20, 45, 66, 70, 90, 110)),
    **dict.fromkeys(("pension_age", "retirement_shift"), (1940, 1960, 1961)),
    **dict.fromkeys(("glide_path", "risk_profile", "compensation"), (25, 45, 66)),
    **dict.fromkeys(("weights", "risk_shares"), ASSETS),
}
NOT_DRAWN = {"paths", "years", "start", "study", "agents", "sheet", "column", "decimal"}
"""The size of a run, what only studies and plug-ins read, and where a file keeps its numbers."""


def draw_plan(seed, folder, changes=8):
    """The plan of a small run. The files that it reads are written to the folder."""
    drawer = Drawer(random.Random(seed), folder)
    sizes = {"paths": drawer.pick([1, 2, 7]), "years": drawer.pick([1, 3, 6]), "seed": seed}
    plan = make_plan(fundsim.scenario(drawer.pick([*built_in_scenarios()]), **sizes))
    for _ in range(changes):
        key, field, hint = drawer.pick([*places(Scenario)])
        for _attempt in range(6):
            with contextlib.suppress(InputError, CannotDrawError):
                change = {key: drawer.field(field, hint)}
                plan = make_plan(fundsim.scenario(plan.scenario, overrides=change))
                break
    return plan


def places(cls, key=""):
    """Each table and choice of a scenario, with its dotted key."""
    hints = typing.get_type_hints(cls)
    for name, field in keys_of(cls).items():
        if name not in NOT_DRAWN and ("kind" in field.metadata or not key):
            weight = len(built_in(field.metadata["kind"])) if "kind" in field.metadata else 1
            yield from [(key + name, field, hints[name])] * weight
        if name not in NOT_DRAWN and attrs.has(hints[name]):
            yield from places(hints[name], f"{key}{name}.")


def built_in(kind):
    return {name: cls for name, cls in choices(kind).items() if is_built_in(cls)}


class CannotDrawError(Exception):
    pass


@attrs.frozen
class Drawer:
    random: random.Random
    folder: Path

    def pick(self, options):
        return self.random.choice(list(options))

    def field(self, field, hint):
        if kind := field.metadata.get("kind"):
            name, cls = self.pick(built_in(kind).items())
            return {KINDS[kind].selector: name} | (self.from_file(kind, name) or self.table(cls))
        return self.value(field, hint)

    def table(self, cls):
        hints, table = typing.get_type_hints(cls), {}
        for name, field in keys_of(cls).items():
            if field.default is attrs.NOTHING:
                table[name] = self.field(field, hints[name])
            elif name not in NOT_DRAWN and self.random.random() < 0.4:
                with contextlib.suppress(CannotDrawError):
                    table[name] = self.field(field, hints[name])
        return table

    def value(self, field, hint):
        shape, inner = typing.get_origin(hint) or hint, typing.get_args(hint)
        if shape is typing.Literal:
            return self.pick(inner)
        if shape is tuple:
            items = [self.value(field, inner[0]) for _ in range(self.pick([1, 4, 12]))]
            return sorted(items) if inner[0] is float else items
        if shape is Mapping:
            labels = LABELS.get(field.name, ("a", "b"))
            some = self.random.sample(labels, self.random.randint(1, len(labels)))
            return {label: self.value(field, inner[1]) for label in some}
        if inner:
            return self.value(field, self.pick(h for h in inner if h is not type(None)))
        if attrs.has(shape):
            return self.table(shape)
        if shape is bool:
            return self.pick([True, False])
        if shape in (int, float):
            return shape(self.number(field))
        if shape is datetime.date:
            return datetime.date(self.pick([2007, 2021, 2026]), self.pick([1, 6]), 1)
        if shape is str and field.name in TEXTS:
            return self.pick(TEXTS[field.name])
        raise CannotDrawError

    def number(self, field):
        """Either end of its range, anywhere in it, or close to its default."""
        low, high = field.metadata["low"] or 0, field.metadata["high"]
        high = 1e6 if high is None else high
        usual = field.default if isinstance(field.default, int | float) else low
        anywhere = self.random.uniform(low, high)
        return self.pick([low, high, anywhere, anywhere, *[usual + (anywhere - usual) / 20] * 3])

    def from_file(self, kind, name):
        """The keys of a model that reads numbers, or nothing for any other."""
        numbers = np.random.default_rng(self.random.getrandbits(32))
        file = self.folder / f"{numbers.integers(2**60)}.csv"
        if name == "table":
            return {"rates": {age: min(1.1**age / 20_000, 1) for age in range(121)}}
        if name == "lee-carter":
            a, volatility = np.linspace(-8.6, -1, 81).tolist(), numbers.uniform(0, 0.1)
            trend = {"base_year": 2000, "drift": -0.015, "volatility": volatility}
            return {"first_age": 20, "a": a, "b": [1.0] * 81, **trend}
        if name not in ("history", "scenario-set"):
            return {}
        mean, deviation = {"market": (0.003, 0.04), "curve": (0.03, 0.003)}.get(
            kind, (0.002, 0.003)
        )
        values = numbers.normal(mean, deviation, (7, 12 * 60))
        keys = {"file": str(file), "unit": "fraction"}
        keys |= {"holds": "returns"} if kind == "market" else {}
        if name == "history":
            rows = (f"{1980 + m // 12}-{m % 12 + 1:02},{x:.6f}" for m, x in enumerate(values[0]))
            file.write_text("\n".join(["month,value", *rows]))
            return keys | ({"holds": "returns"} if kind == "inflation" else {})
        if kind == "curve":
            rows = (f"{p + 1},{m},{values[p, m]:.6f},0.03" for p in range(7) for m in range(73))
            file.write_text("\n".join(["scenario,time,1,30", *rows]))
        else:
            np.savetxt(file, values[:, :72], delimiter=",", fmt="%.6f")
        return keys | {"period": "month"}
