"""The fund's own agents use nothing that a user's agent is refused."""

import ast
import re

import pytest

import fundsim
from fundsim.core import registry
from fundsim.engine.books import Books
from tests.helpers import ROOT, assert_same_but_for_rounding, run

LAGS = {"board.lag": "2 months", "risk_manager.lag": "1 month", "reporting.delay": "1 month"}
NO_AGENTS = {"__init__", "agenda", "agent", "roster", "seat"}
SOURCES = [file for file in sorted(ROOT.glob("agents/*.py")) if file.stem not in NO_AGENTS]
GUIDE = (ROOT / "docs/extending.md").read_text(encoding="utf-8")


@pytest.fixture
def as_plugin(tmp_path, monkeypatch):
    """Copies a built-in agent's file, and adds only the line that registers it."""
    monkeypatch.setitem(registry._classes, "agent", registry.choices("agent"))

    def copy(name):
        source = (ROOT / f"agents/{name}.py").read_text(encoding="utf-8")
        registers = f'import fundsim\nfundsim.register("agent", "own-{name}")({name.title()})\n'
        file = tmp_path / f"own_{name}.py"
        file.write_text(source + registers, encoding="utf-8")
        return [file]

    return copy


def same_figures(built_in, plugged_in):
    assert_same_but_for_rounding(built_in, plugged_in)
    for name, figure in built_in.metrics.items():
        assert plugged_in.metrics[name].value == pytest.approx(figure.value, rel=1e-9, nan_ok=True)


@pytest.mark.parametrize("lags", [{}, LAGS], ids=["at once", "with lags"])
@pytest.mark.usefixtures("all_key_dates")
@pytest.mark.slow
def test_the_sponsors_source_gives_the_same_figures_as_a_plugin(as_plugin, lags):
    table = {"target": 1.05, "cap": 0.02, "holiday_above": 1.1, "default_chance": 0.1}
    table["lag"] = "3 months" if lags else "none"
    fund = lags | {"fund.funding_ratio": 1.0, "sponsor": "none"}
    built_in = run("sponsored-db", fund | {"sponsor": table}, paths=20)
    keys = fund | {"agents.own-sponsor": table}
    same_figures(built_in, run("sponsored-db", keys, paths=20, plugins=as_plugin("sponsor")))
    assert built_in.outcomes["sponsor_defaults"].sum() > 0
    assert built_in.outcomes["sponsor_cost"].max() > 0


@pytest.mark.parametrize("lags", [{}, LAGS], ids=["at once", "with lags"])
@pytest.mark.usefixtures("all_key_dates")
def test_the_allocators_source_gives_the_same_figures_as_a_plugin(as_plugin, lags):
    table = {
        "starts": "2026-07-01",
        "protection": 0.4,
        "exposure": {25: 1.5, 67: 0.55},
        "spreading_years": 3,
        "reserve": {"opening_share": 0.03, "payout": {"rule": "top-up", "limit": 0.25}},
    }
    built_in = run("fund-on-pay", lags | {"solidarity": table}, paths=20)
    keys = lags | {"agents.own-allocator": table}
    same_figures(built_in, run("fund-on-pay", keys, paths=20, plugins=as_plugin("allocator")))
    assert built_in.outcomes["solidarity_reserve"].max() > 0


def used_of(source, *owners):
    """The attributes that a file reads from variables or attributes of these names."""
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Attribute):
            owner = getattr(node.value, "id", None) or getattr(node.value, "attr", None)
            if owner in owners:
                yield node.attr


@pytest.mark.parametrize("source", SOURCES, ids=lambda file: file.stem)
def test_built_in_agents_use_only_what_the_guide_names(source):
    used = {*used_of(source, "fund", "_fund", "books", "_books")}
    offered = {*dir(fundsim.Fund), *fundsim.Fund.__annotations__, *dir(Books)}
    on_the_fund = {name for name in used if name in offered or name.startswith("_")}
    assert [
        name for name in sorted(on_the_fund) if not re.search(rf"[`.]{name}[`(.\[]", GUIDE)
    ] == []
