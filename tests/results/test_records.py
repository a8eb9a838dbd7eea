"""A saved record tells the truth about its inputs, and saving loses no file of the user's."""

import hashlib
import json
import os
import re
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.config import plugins
from fundsim.markets import history_columns
from tests.helpers import FLAGSHIP, PAPER, ROOT, history, run
from tests.results.test_results import SMALL, contents
from tests.simulation.test_resuming import SIZES, cut_short

RULE = """
import fundsim
{imports}

@fundsim.register("bonus", "flat")
class Flat:
    def decide(self, fund):
        return {rate}
"""
FLAT = {"board.bonus.rule": "flat"}


def sha(file):
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def write(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(text.encode())
    return file


def with_helpers(folder, rate=0.01):
    """A plug-in that takes its rate from a module, which takes it from another."""
    write(folder / "house/rates.py", f"RATE = {rate}\n")
    write(folder / "house/__init__.py", "from .rates import RATE\n")
    return [write(folder / "rule.py", RULE.format(imports="import house", rate="house.RATE"))]


@pytest.fixture(autouse=True)
def _forget_modules():
    yield
    while plugins._local_modules:
        sys.modules.pop(plugins._local_modules.popitem()[0], None)


def inflation(folder, rate):
    return {"inflation": history(folder, [rate] * 12, 2020) | {"holds": "returns"}}


def test_a_file_that_is_saved_during_a_run_is_recorded_as_it_was_read(tmp_path):
    keys, file = inflation(tmp_path, 0.001), tmp_path / "returns.csv"
    as_read = sha(file)
    result = run(PAPER, keys, years=1, progress=lambda *_: inflation(tmp_path, 0.002))
    assert result.inputs[str(file)] == as_read != sha(file)
    assert result.outcomes["real_pension"].min() == pytest.approx(1.001**-12)
    with pytest.raises(InputError, match=r"returns\.csv: it has changed since the run"):
        fundsim.replay(result)


@pytest.mark.parametrize("kind", ["sweep", "stress"])
def test_studies_and_analyses_record_what_they_read_too(tmp_path, kind):
    keys, file = inflation(tmp_path, 0.001), tmp_path / "returns.csv"
    as_read, design = sha(file), {"board.every": ["year", "never"]} if kind == "sweep" else ()
    options = {"overrides": keys, "paths": 5, "years": 1, "workers": 1}
    found = getattr(fundsim, kind)(
        PAPER, design, progress=lambda *_: inflation(tmp_path, 0.002), **options
    )
    assert found.inputs[str(file)] == as_read


def test_a_file_that_is_saved_while_it_is_read_is_refused(tmp_path, monkeypatch):
    def read(source, real=history_columns.read_dated_table):
        inflation(tmp_path, 0.004)
        return real(source)

    monkeypatch.setattr(history_columns, "read_dated_table", read)
    with pytest.raises(InputError, match="changed while fundsim was using it"):
        run(PAPER, inflation(tmp_path, 0.003), years=1)


def test_a_search_never_mixes_two_versions_of_a_file(tmp_path):
    with pytest.raises(InputError, match="changed while fundsim was using it"):
        fundsim.optimise(
            PAPER,
            {"board.bonus.fraction": "0.2:1"},
            overrides=inflation(tmp_path, 0.001),
            progress=lambda *_: inflation(tmp_path, 0.002),
            paths=5,
            years=1,
            workers=1,
        )


def test_a_scenario_that_was_loaded_earlier_runs_on_the_file_as_it_is_now(tmp_path):
    scenario = fundsim.scenario(PAPER, overrides=inflation(tmp_path, 0.001))
    inflation(tmp_path, 0.002)
    result = run(scenario, years=1)
    assert result.inputs[str(tmp_path / "returns.csv")] == sha(tmp_path / "returns.csv")
    assert result.outcomes["real_pension"].min() == pytest.approx(1.002**-12)


def test_a_scenario_set_is_read_again_though_its_size_and_time_are_the_same(tmp_path):
    file, found = tmp_path / "set.csv", []
    keys = {"inflation": {"model": "scenario-set", "period": "month", "unit": "fraction"}}
    for rate in (0.001, 0.002):
        np.savetxt(file, np.full((2, 12), rate), delimiter=",")
        os.utime(file, (1e9, 1e9))
        found.append(run(PAPER, keys | {"inflation.file": str(file)}, years=1).outcomes)
    assert found[1]["real_pension"].min() == pytest.approx(1.002**-12)


def test_a_plug_in_is_known_by_its_content(tmp_path):
    text = RULE.format(imports="", rate=0.01)
    result = run(PAPER, FLAT, years=1, plugins=[write(tmp_path / "a.py", text)])
    for copy in (text, text.replace("\n", "\r\n")):
        path = fundsim.replay(result, plugins=[write(tmp_path / "b.py", copy)])
        assert path.run().pension_index == pytest.approx(1.01)
    for name in ("a.py", "b.py"):
        changed = [write(tmp_path / name, text.replace("0.01", "0.02"))]
        for again in (fundsim.replay, fundsim.stress):
            with pytest.raises(InputError, match=rf"{name}: .* has changed since the run"):
                again(result, plugins=changed)


def test_the_modules_that_a_plug_in_imports_are_recorded_and_checked(tmp_path):
    result = run(PAPER, FLAT, years=1, plugins=with_helpers(tmp_path))
    names = ("rule.py", "house/__init__.py", "house/rates.py")
    assert {file: own for file, own in result.inputs.items() if file.endswith(".py")} == {
        str(tmp_path / name): sha(tmp_path / name) for name in names
    }
    assert fundsim.replay(result, plugins=with_helpers(tmp_path / "copy"))
    with pytest.raises(InputError, match=r"rates\.py: it has changed"):
        fundsim.replay(result, plugins=with_helpers(tmp_path, 0.02))


@pytest.mark.slow
def test_workers_run_the_modules_that_were_loaded(tmp_path):
    for folder, rate in ((tmp_path, 0.01), (tmp_path, 0.02), (tmp_path / "other", 0.03)):
        edit = lambda *_, folder=folder: write(folder / "house/rates.py", "RATE = 0.09")  # noqa: E731
        result = run(PAPER, FLAT, plugins=with_helpers(folder, rate), workers=2, progress=edit)
        np.testing.assert_allclose(result.outcomes["bonus"], rate)


def test_a_run_is_not_resumed_with_a_changed_module(tmp_path):
    options = {"out": tmp_path / "out", "overrides": FLAT}
    cut_short(plugins=with_helpers(tmp_path), **options)
    with pytest.raises(InputError, match=r"the module house\.rates has changed"):
        fundsim.run(PAPER, resume=True, plugins=with_helpers(tmp_path, 0.02), **options, **SIZES)
    renamed = with_helpers(tmp_path)[0].rename(tmp_path / "renamed.py")
    result = fundsim.run(PAPER, resume=True, plugins=[renamed], **options, **SIZES)
    np.testing.assert_allclose(result.outcomes["bonus"], 0.01)


def test_a_saved_walk_checks_a_rule_that_was_set_along_the_path(tmp_path):
    walk = fundsim.walk(PAPER, years=1, plugins=with_helpers(tmp_path))
    walk.replay.set(FLAT)
    walk.replay.run()
    walk.save(tmp_path / "walk.json")
    assert fundsim.walk(tmp_path / "walk.json").replay.pension_index == pytest.approx(1.01)
    with pytest.raises(InputError, match=r"rates\.py: it has changed"):
        fundsim.walk(tmp_path / "walk.json", plugins=with_helpers(tmp_path, 0.02))


@pytest.mark.parametrize("name", ["result", "walk.json"])
def test_a_record_of_the_release_replays_and_is_checked_by_its_own_hashes(tmp_path, name):
    shutil.copytree(ROOT / "tests/format-1/with-inputs", tmp_path, dirs_exist_ok=True)
    folder = json.dumps(f"{tmp_path}{os.sep}")[1:-1]
    for file in ("walk.json", "result/result.json", "result/scenario.toml"):
        text = (tmp_path / file).read_text(encoding="utf-8")
        inside = folder.replace("\\", "\\\\") if file == "walk.json" else folder
        text = text.replace('\\"FOLDER/', f'\\"{inside}').replace("FOLDER/", folder)
        write(tmp_path / file, text)
    plugin = Path(shutil.copy(ROOT / "tests/release/plugins/smoothed_bonus.py", tmp_path))

    def reopened(plugin):
        return fundsim.walk(tmp_path / name, 1 if name == "result" else None, plugins=[plugin])

    bonus = fundsim.load(tmp_path / "result").outcomes["bonus"][1]
    assert reopened(plugin).replay.run().pension_index == pytest.approx(1 + bonus, rel=1e-12)
    changed = plugin.read_text(encoding="utf-8").replace("0.3,", "0.4,")
    with pytest.raises(InputError, match="has changed since the run"):
        reopened(write(tmp_path / "other.py", changed))
    write(
        tmp_path / "prices.csv",
        (tmp_path / "prices.csv").read_text("utf-8").replace("02\n", "03\n"),
    )
    with pytest.raises(InputError, match=r"prices\.csv: it has changed"):
        reopened(plugin)


SWEEP = ("sweep", "--vary", "board.every=year,never")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("run", FLAGSHIP), ("run", PAPER)),
        ((*SWEEP, FLAGSHIP, "--price-of-delay"), (*SWEEP, PAPER)),
        (("optimise", PAPER, "--vary", "board.every=year,never"), (*SWEEP, PAPER)),
        (("market", PAPER), ("surplus", PAPER)),
    ],
)
@pytest.mark.slow
def test_overwriting_leaves_nothing_of_the_old_result_and_all_of_the_users(cli, first, second):
    assert cli(*first, *SMALL, "--out", "r").code == 0
    mine = write(Path("r/mine/metrics.csv"), "mine"), write(Path("r/my.csv"), "mine")
    assert cli(*second, *SMALL, "--out", "r", "--overwrite").code == 0
    cli(*second, *SMALL, "--out", "fresh")
    assert {*os.listdir("r")} == {*os.listdir("fresh"), "mine", "my.csv"}
    assert [file.read_bytes() for file in mine] == [b"mine"] * 2


@pytest.mark.parametrize("text", ["{}", '{"format_version": 1, "metrics": {}}', "[1]", "a,b\n1,2"])
@pytest.mark.parametrize(
    ("marker", "command"),
    [
        ("r/result.json", ("run", PAPER)),
        ("r/study.json", (*SWEEP, PAPER)),
        ("r/analysis.json", ("market", PAPER)),
        ("r/figures.csv", ("reproduce", "2019")),
        ("r.unfinished/job.json", ("run", PAPER)),
    ],
)
def test_a_folder_of_another_programs_is_never_touched(cli, marker, command, text):
    write(Path(marker), text), write(Path(marker).with_name("scenario.toml"), "mine")
    before = contents(".")
    outcome = cli(*command, *SMALL, "--out", "r", "--overwrite")
    assert (outcome.code, contents(".")) == (2, before)
    assert "Simulating" not in outcome.err


def test_a_users_file_with_a_name_that_the_new_result_needs_is_kept(cli):
    cli("surplus", PAPER, *SMALL, "--out", "r")
    write(Path("r/returns.csv"), "mine")
    before = contents(".")
    assert "did not write this" in cli("market", PAPER, *SMALL, "--out", "r", "--overwrite").err
    assert contents(".") == before


def test_a_file_that_excel_holds_is_found_before_the_run(cli, monkeypatch):
    def as_on_windows(file, mode="r", *others, real=Path.open, **options):
        if file.name == "paths.csv" and "+" in mode:
            raise PermissionError(13, "Permission denied")
        return real(file, mode, *others, **options)

    cli("run", PAPER, *SMALL, "--out", "r")
    monkeypatch.setattr(Path, "open", as_on_windows)
    refusal = cli("run", PAPER, *SMALL, "--out", "r", "--overwrite").err
    assert "paths.csv: another program has it open" in refusal
    assert "Simulating" not in refusal


@pytest.mark.parametrize("name", ["=1+1", "{=1+1}", "@SUM(A1)"])
def test_no_title_of_a_saved_table_is_a_formula(tmp_path, name):
    part = history(tmp_path, [0.01, -0.01] * 90)
    del part["model"]
    keys = {"market": {"model": "history", "parts": {name: part | {"weight": 1}}}}
    keys["run.start"] = "2012-01-01"
    fundsim.market_report(PAPER, overrides=keys, years=2, workers=1, out=tmp_path / "r")
    titles = (tmp_path / "r/correlations.csv").read_text(encoding="utf-8").splitlines()[0]
    assert titles.split(",")[1] == (name if name[0] == "{" else f"'{name}")
    with zipfile.ZipFile(tmp_path / "r/analysis.xlsx") as workbook:
        assert not any(re.search(rb"<f[ >]", workbook.read(each)) for each in workbook.namelist())
