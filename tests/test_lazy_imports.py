"""What is imported, and when. Each probe has a Python of its own, in which nothing is yet."""

import json
import pickle
import subprocess
import sys

import click
import pytest

import fundsim
from fundsim.cli import commands
from fundsim.core.registry import KINDS, choices, is_built_in
from tests.helpers import PAPER, ROOT, run

SLOW_LIBRARIES = {"networkx", "numba", "polars", "scipy"}


def printed(*lines):
    command = [sys.executable, "-W", "error", "-c", "\n".join(lines)]
    return subprocess.check_output(command, cwd=ROOT, encoding="utf-8").splitlines()


def imported_by(*lines):
    return set(printed(*lines, "import sys", "print(*sys.modules)")[-1].split())


def imported_by_command(*arguments):
    return imported_by(
        "import runpy, sys",
        f"sys.argv[1:] = {arguments}",
        "runpy.run_module('fundsim', run_name='__main__')",
    )


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_imports_no_command_and_no_library_but_click(flag):
    added = imported_by_command(flag) - imported_by()
    assert {name.partition(".")[0] for name in added} - sys.stdlib_module_names == {
        "click",
        "fundsim",
    }
    own = {name.removeprefix("fundsim.") for name in added if name.startswith("fundsim.")}
    assert own == {"cli", "cli.menu", "cli.streams", "errors", "version"}


def test_help_gives_each_commands_own_first_sentence(cli):
    shown = " ".join(cli("--help").out.split())
    for name, command in commands.commands.items():
        assert f" {name} {command.get_short_help_str(200)}" in shown
        assert command.name == name


def test_every_command_that_is_defined_is_offered():
    files = (ROOT / "fundsim/cli").glob("*.py")
    defined = sum(file.read_text("utf-8").count("\n@click.command(") for file in files)
    assert len(commands.list_commands(click.Context(commands))) == defined


@pytest.mark.slow
def test_a_run_imports_no_study_and_no_stepper():
    unneeded = {"fundsim.public", "fundsim.stepper", "fundsim.studies", "fundsim.web"}
    assert not imported_by_command("run", "--help") & (unneeded | SLOW_LIBRARIES)


@pytest.mark.slow
def test_the_commands_and_public_names_import_no_slow_library():
    imported = imported_by(
        "import fundsim", "fundsim.run", "[*fundsim.cli.commands.commands.values()]"
    )
    assert not imported & SLOW_LIBRARIES


def test_a_probe_for_a_private_name_imports_nothing():
    imported = imported_by("import fundsim", "assert not hasattr(fundsim, '__wrapped__')")
    assert {name for name in imported if name.startswith("fundsim")} == {"fundsim"}


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="module 'fundsim' has no attribute 'rnu'"):
        fundsim.rnu  # noqa: B018


@pytest.mark.parametrize(
    "listing",
    [
        "import fundsim; print(*dir(fundsim))",
        "from fundsim import *; print(*globals())",
    ],
)
@pytest.mark.slow
def test_every_public_name_is_listed_before_any_is_used(listing):
    assert set(printed(listing)[0].split()) >= set(fundsim.__all__)


@pytest.mark.parametrize(
    "path",
    [
        "agents.Dealer",
        "cli.main",
        "config.governance.BoardSettings",
        "errors.InputError",
        "messages.MarketMoving",
        "policies.BarrierBonus",
        "scenarios",
    ],
)
@pytest.mark.slow
def test_a_released_path_works_after_a_bare_import(path):
    assert printed("import fundsim", f"print(bool(fundsim.{path}))") == ["True"]


def test_the_registry_has_every_built_in_class_when_it_is_first_read():
    (found,) = printed(
        "import json",
        "from fundsim.core.registry import KINDS, choices",
        "print(json.dumps({kind: sorted(choices(kind)) for kind in KINDS}))",
    )
    dir(fundsim)  # here everything is imported
    assert json.loads(found) == {
        kind: sorted(name for name, cls in choices(kind).items() if is_built_in(cls))
        for kind in KINDS
    }


def test_a_built_in_name_is_taken_before_a_user_first_registers():
    assert printed(
        "from fundsim.core.registry import register",
        "try: register('bonus', 'barrier')(type('Mine', (), {'decide': lambda self, fund: 0}))",
        "except ValueError as error: print(error)",
    ) == ['"barrier" is a built-in bonus. Give Mine another name.']


@pytest.mark.slow
@pytest.mark.parametrize("show", ["repr(result)", "result._repr_html_()"])
def test_a_result_from_a_pickle_prints_itself(tmp_path, show):
    file = tmp_path / "result.pickle"
    file.write_bytes(pickle.dumps(run(PAPER, paths=5, years=1)))
    lines = printed(
        "import pathlib, pickle",
        f"result = pickle.loads(pathlib.Path({str(file)!r}).read_bytes())",
        f"print(ascii({show}))",
    )
    assert "bonus_median" in lines[0]
