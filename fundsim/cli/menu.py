"""The list of commands, from which help is printed without importing any of them."""

import importlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import click


class _Entry(NamedTuple):
    module: str
    """The module of this package that defines the function `NAME_command`."""
    summary: str
    """The first sentence of the command's own help. A test keeps the two alike."""


_BY_USE = {
    "Start": {
        "list": _Entry("catalogue", "Show the built-in scenarios, models and rules."),
        "new": _Entry("catalogue", "Write a commented scenario to edit."),
        "run": _Entry("run", "Simulate a built-in scenario or a TOML file."),
        "report": _Entry("run", "Make the report again from a saved folder."),
    },
    "Study timing and governance": {
        "compare": _Entry(
            "studies", "Run scenarios on the same shocks, and show how each differs from the first."
        ),
        "sweep": _Entry(
            "studies",
            "Run a scenario with each value of a key, or a grid of several, on the same shocks.",
        ),
        "optimise": _Entry(
            "studies",
            "Find the best policy within a risk constraint, and confirm it on fresh paths.",
        ),
    },
    "Design a product": {
        "tariff": _Entry(
            "members", "Show the yearly pension that 100 buys at the opening, by age."
        ),
        "statement": _Entry("members", "Show what one member can expect."),
        "value": _Entry(
            "analyses",
            "Show who pays whom: the market value of every flow, and each cohort's net benefit.",
        ),
    },
    "Step through, or work in the browser": {
        "serve": _Entry("stepper", "Open the workbench in the browser, or a scenario's stepper."),
        "step": _Entry(
            "stepper",
            "Step through one path of a scenario, a saved result or a saved walk-through.",
        ),
    },
    "Find the risk": {
        "decompose": _Entry("analyses", "Show where the funding ratio's risk comes from."),
        "surplus": _Entry("analyses", "Show each year's change in the surplus, by cause."),
        "stress": _Entry(
            "analyses", "Shock the fund, follow its recovery, and find what would break it."
        ),
        "backtest": _Entry(
            "analyses", "Run a fund through history: whole, from every start, and through crises."
        ),
    },
    "Follow a real fund": {
        "roll": _Entry(
            "roll",
            "Run a fund over the markets that came, and write the scenario that opens on a date.",
        ),
    },
    "Check data and models": {
        "inspect": _Entry(
            "inspect", "Show what fundsim reads from a data file, or a scenario's governance."
        ),
        "fit": _Entry(
            "fit",
            "Estimate a market from a history, or longevity from death rates, "
            "as a scenario's table.",
        ),
        "market": _Entry(
            "analyses",
            "Check a scenario's markets: returns, correlations, fans and a martingale test.",
        ),
        "reproduce": _Entry("reproduce", "Set a paper's published figures beside fundsim's."),
    },
}
_ENTRIES = {name: entry for entries in _BY_USE.values() for name, entry in entries.items()}


class LazyCommands(Mapping[str, click.Command]):
    """The commands by name. Each is imported when it is looked up."""

    def __getitem__(self, name: str) -> click.Command:
        module = importlib.import_module(f"{__package__}.{_ENTRIES[name].module}")
        command: click.Command = getattr(module, f"{name}_command")
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(_ENTRIES)

    def __len__(self) -> int:
        return len(_ENTRIES)


class GroupedByUse(click.Group):
    """A group whose help lists the commands under what they are used for."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, _ENTRIES))
        for use, entries in _BY_USE.items():
            rows = [(name.ljust(width), entry.summary) for name, entry in entries.items()]
            with formatter.section(use):
                formatter.write_dl(rows)
