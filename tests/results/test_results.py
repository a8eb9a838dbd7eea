"""Saving and opening results. Nothing is overwritten unasked or left half written."""

import hashlib
import json
from pathlib import Path

import polars as pl
import pytest

import fundsim
import fundsim.reports
from tests.helpers import FLAGSHIP, PAPER, history, run, same_numbers

SMALL = ("--paths", 20, "--years", 2)


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def test_a_saved_result_opens_whole_and_runs_again(tmp_path):
    result = run(FLAGSHIP, seed=7, out=tmp_path / "r")
    opened = fundsim.load(tmp_path / "r")
    assert same_numbers(opened, result)
    assert (opened.seed, opened.governance) == (7, result.governance)
    assert same_numbers(fundsim.run(tmp_path / "r/scenario.toml"), result)
    assert pl.read_csv(tmp_path / "r/outcomes.csv").equals(result.outcomes)


def test_a_result_names_its_inputs_and_outlives_them(tmp_path):
    keys = {"market": history(tmp_path, [0.01, -0.01] * 90), "run.start": "2012-01-01"}
    run(PAPER, keys, years=2, out=tmp_path / "r")
    file = tmp_path / "returns.csv"
    manifest = json.loads((tmp_path / "r/result.json").read_text("utf-8"))
    assert manifest["format_version"] == 1
    assert manifest["inputs"][str(file)] == hashlib.sha256(file.read_bytes()).hexdigest()

    history(tmp_path, [0.02, -0.01] * 90)
    with pytest.raises(fundsim.InputError, match="has changed since the run"):
        fundsim.replay(tmp_path / "r")
    file.unlink()
    assert "Funding ratio" in fundsim.report(tmp_path / "r", tmp_path / "a.html").read_text("utf-8")


def test_a_result_is_replaced_only_when_asked(cli):
    cli("run", PAPER, *SMALL, "--out", "r")
    Path("r/my notes.txt").write_text("mine")
    before = contents(".")
    refused = cli("run", PAPER, *SMALL, "--seed", 2, "--out", "r")
    assert (refused.code, contents(".")) == (2, before)
    assert "--overwrite" in refused.err
    assert "Simulating" not in refused.err

    assert cli("run", PAPER, *SMALL, "--seed", 2, "--out", "r", "--overwrite").code == 0
    assert (fundsim.load("r").seed, Path("r/my notes.txt").read_text("utf-8")) == (2, "mine")


def test_a_folder_of_other_things_is_never_replaced(cli):
    Path("work").mkdir()
    Path("work/report.html").write_text("mine")
    assert cli("run", PAPER, *SMALL, "--out", "work", "--overwrite").code == 2
    assert contents(".") == {Path("work/report.html"): b"mine"}


@pytest.mark.parametrize(
    ("failure", "code"), [(OSError(28, "No space left on device"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failure_while_saving_leaves_things_as_they_were_and_keeps_the_work(
    cli, monkeypatch, tmp_path_factory, failure, code
):
    def fail(*_):
        raise failure

    cli("run", PAPER, *SMALL, "--out", "old")
    before = contents("old")
    monkeypatch.setattr("fundsim.reports.page.as_report", fail)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path_factory.mktemp("rescued")))
    for folder in ("old", "new"):
        assert cli("run", PAPER, *SMALL, "--seed", 2, "--out", folder, "--overwrite").code == code
    assert contents("old") == before
    assert sorted(map(str, Path().iterdir())) == ["new.unfinished", "old", "old.unfinished"]


@pytest.mark.parametrize("name", ["result.json", "scenario.toml", "quantiles.parquet"])
def test_a_damaged_result_is_refused_by_file(tmp_path, name):
    run(PAPER, out=tmp_path / "r")
    (tmp_path / "r" / name).write_text("[")
    with pytest.raises(fundsim.InputError, match=f"{name}: it is missing or damaged"):
        fundsim.load(tmp_path / "r")


def test_a_result_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format_version": 99}')
    with pytest.raises(fundsim.InputError, match="Upgrade fundsim"):
        fundsim.load(tmp_path)
