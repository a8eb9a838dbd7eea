"""The observers that a user gives to `run`."""

import os
import subprocess
import sys
import threading

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim import InputError
from fundsim.engine.observer import Observer
from fundsim.simulation.observer_digest import digest_of
from fundsim.simulation.run import execute
from tests.helpers import PAPER, ROOT, plan, run, same_numbers
from tests.simulation.test_resuming import SIZES, cut_short


def numbering(name="number", first=0, last=10**9):
    """An observer that gives each path's number, in blocks that start from `first` to `last`.

    Its class cannot be imported, like one from a notebook.
    """

    class Numbering(Observer):
        def __init__(self):
            self.name = name

        def result(self):
            paths = paths_of(self)
            return {self.name: np.array(paths, float)} if first <= paths[0] <= last else {}

    def paths_of(observer):
        return observer.fund.paths

    return Numbering()


@pytest.mark.parametrize("workers", [1, 2])
def test_their_figures_are_saved_as_columns_and_change_no_others(tmp_path, workers):
    observers = [numbering("name"), numbering("again")]
    result = run(PAPER, years=1, observers=observers, workers=workers, out=tmp_path / "out")
    assert result.outcomes.columns[-2:] == ["name", "again"]
    assert result.outcomes["name"].to_list() == list(range(50))
    assert result.outcomes.drop("name", "again").equals(run(PAPER, years=1).outcomes)
    assert same_numbers(fundsim.load(tmp_path / "out"), result)
    assert pl.read_csv(tmp_path / "out/outcomes.csv")["again"].to_list() == list(range(50))


def test_a_name_that_a_block_does_not_give_is_nan_there():
    chosen = plan(PAPER, paths=6, years=1)
    result = execute(chosen, workers=1, block_size=2, observers=[numbering(first=2, last=2)])
    np.testing.assert_array_equal(result.outcomes["number"], [np.nan, np.nan, 2, 3, np.nan, np.nan])


def test_a_column_with_gaps_is_saved(tmp_path):
    result = fundsim.run(PAPER, observers=[numbering(last=0)], out=tmp_path / "out", **SIZES)
    assert fundsim.load(tmp_path / "out").outcomes["number"].is_nan().sum() == 40_000
    assert len(result.outcomes) == 60_000


def test_with_binned_quantiles_they_watch_the_first_paths():
    keys = {"run.quantiles": "binned"}
    result = run(PAPER, keys, paths=10_050, years=1, observers=[numbering()])
    assert result.outcomes["number"].to_list() == list(range(10_000))


@pytest.mark.parametrize(
    ("observers", "problem"),
    [
        ([type(numbering())], r"the class Numbering\. Give an instance of it: Numbering\(\)"),
        ([print], "which is no observer"),
        (numbering(), "must be a list"),
        ([numbering("surplus")], 'Numbering gives "surplus", which is already a column'),
        ([numbering("path")], 'gives "path", which is already a column'),
        ([numbering(), numbering()], 'Observers 1 and 2 .* both give "number"'),
    ],
)
def test_what_cannot_be_a_column_is_refused(observers, problem):
    with pytest.raises(InputError, match=problem):
        run(PAPER, years=1, observers=observers)


def test_two_that_give_a_name_in_different_blocks_are_refused():
    observers = [numbering(last=0), numbering(first=1)]
    with pytest.raises(InputError, match='both give "number"'):
        execute(plan(PAPER, paths=4, years=1), workers=1, block_size=2, observers=observers)


def test_one_that_cannot_reach_the_workers_is_refused():
    observer = numbering()
    observer.lock = threading.Lock()
    with pytest.raises(InputError, match="Numbering cannot be sent to the workers"):
        run(PAPER, years=1, observers=[observer], workers=2)


def test_a_run_is_resumed_only_with_the_same_observers(tmp_path):
    options = {"out": tmp_path / "out", "resume": True, **SIZES}
    cut_short(tmp_path / "out", observers=[numbering()])
    for others in ([], [numbering("other")], [numbering(first=1)], [numbering(), numbering("b")]):
        with pytest.raises(InputError, match="the list of observers has changed"):
            fundsim.run(PAPER, observers=others, **options)
    resumed = fundsim.run(PAPER, observers=[numbering()], **options)
    assert resumed.outcomes["number"].to_list() == list(range(60_000))


SCRIPT = """
import attrs, numpy as np
from fundsim.engine.observer import Observer
from fundsim.simulation.observer_digest import digest_of

LIMIT = 1.5

def scaled(x):
    return [LIMIT * each for each in x]

@attrs.frozen
class Band:
    low: float = 0.25

class Mine(Observer):
    causes = {"bonus", "tax", "pensions", "costs"}

    def __init__(self):
        super().__init__()
        self.weights = np.arange(2000.0)
        self.band = Band()
        self.me = self

    def result(self):
        return {"x": scaled(self.weights) + 1}

digest = digest_of([Mine()])
"""


def digest_in_a_script(text):
    scope = {"__name__": "__main__"}
    exec(text, scope)
    return scope["digest"]


@pytest.mark.parametrize(
    ("old", "new"),
    [("1.5", "1.6"), ("+ 1", "- 1"), ("LIMIT *", "LIMIT /"), ("2000", "2001"), ("0.25", "0.5")],
)
def test_the_digest_follows_code_constants_and_state(old, new):
    assert digest_in_a_script(SCRIPT) == digest_in_a_script("# A remark.\n" + SCRIPT)
    assert digest_in_a_script(SCRIPT) != digest_in_a_script(SCRIPT.replace(old, new))


def test_the_digest_is_the_same_in_another_process():
    command = [sys.executable, "-c", SCRIPT + "print(digest)"]
    other = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output(command, cwd=ROOT, env=other, text=True)
    assert printed.strip() == digest_in_a_script(SCRIPT)


def test_a_run_leaves_the_digest_as_it_was():
    observers = [numbering()]
    before = digest_of(observers)
    run(PAPER, years=1, observers=observers)
    assert digest_of(observers) == before
