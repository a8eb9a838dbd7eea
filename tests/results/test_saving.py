"""Saving to awkward places, saves that fail or are killed, and output that has nowhere to go."""

import errno
import gc
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import fundsim
import fundsim.reports
from fundsim import InputError
from fundsim.results.contents import RESULT
from fundsim.results.folders import check_folder, staged_folder, write_file
from fundsim.results.storage import write
from tests.helpers import PAPER, ROOT, run, same_numbers
from tests.simulation.test_resuming import SIZES, cut_short

SMALL = ("--paths", "20", "--years", "2", "--workers", "1")
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
needs_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


@pytest.fixture
def mounted(tmp_path, monkeypatch):
    """An empty disk's folder. As on Linux, no rename moves it or crosses its edge."""
    folder = tmp_path / "out"
    (folder / "lost+found").mkdir(parents=True)

    def guarded(source, destination, rename=os.rename):
        ends = Path(source), Path(destination)
        if folder in ends:
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        if ends[0].is_relative_to(folder) != ends[1].is_relative_to(folder):
            raise OSError(errno.EXDEV, os.strerror(errno.EXDEV))
        rename(source, destination)

    monkeypatch.setattr(os, "rename", guarded)
    return folder


@pytest.fixture
def temporary(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_a_mount_point_is_filled_and_replaced_in_place(mounted, tmp_path):
    run("fund-80-20", years=1, out=mounted, overrides={"report.sharpe_ratios": []})
    assert (mounted / "generational_accounts.csv").exists()
    (mounted / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        run(PAPER, out=mounted)
    result = run(PAPER, out=mounted, overwrite=True)
    assert same_numbers(fundsim.load(mounted), result)
    assert os.listdir(tmp_path) == ["out"]
    plain = fundsim.save(result, tmp_path / "plain")
    assert {*os.listdir(mounted)} == {*os.listdir(plain), "notes.txt", "lost+found"}


def test_an_unfinished_run_is_kept_on_the_mounted_disk(mounted, tmp_path):
    cut_short(mounted)
    assert os.listdir(tmp_path) == ["out"]
    with pytest.raises(InputError, match="Finish it with --resume"):
        fundsim.run(PAPER, out=mounted, **SIZES)
    result = fundsim.run(PAPER, out=mounted, resume=True, **SIZES)
    assert same_numbers(fundsim.load(mounted), result)
    assert not list(mounted.glob("fundsim.*"))


@pytest.mark.slow
def test_real_mounts_are_written_to_or_refused_before_the_run(tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs a mount namespace of its own")
    for name in ("disk", "out", "locked", "small", "temporary"):
        (tmp_path / name).mkdir()
    for name in ("page.html", "mounted.html"):
        (tmp_path / name).touch()
    program = f"""
import subprocess, fundsim
for mount in (
    "--bind disk out", "--bind page.html mounted.html",
    "-t tmpfs -o ro none locked", "-t tmpfs -o size=64k none small",
):
    subprocess.run(["mount", *mount.split()], check=True)
for out in ("out", "out", "locked", "small"):
    steps = []
    try:
        fundsim.run({PAPER!r}, paths=20, years=2, workers=1, out=out, overwrite=True,
                    progress=lambda *step: steps.append(step))
    except fundsim.InputError as error:
        print("after" if steps else "before", error)
fundsim.report("out", "mounted.html", overwrite=True)
"""
    done = subprocess.run(
        [*private, sys.executable, "-c", program],
        cwd=tmp_path,
        env=ENVIRONMENT | {"TMPDIR": str(tmp_path / "temporary")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    locked, small = done.stdout.splitlines()
    assert locked == "before locked: cannot be written (Read-only file system)."
    assert re.match("after small: cannot be written .*No space left.*are kept in", small)
    (rescued,) = (tmp_path / "temporary").iterdir()
    assert same_numbers(fundsim.load(rescued), fundsim.load(tmp_path / "disk"))
    assert "Funding ratio" in (tmp_path / "page.html").read_text("utf-8")


def test_a_name_too_long_to_save_under_is_refused_before_the_run(cli):
    refused = cli("stress", PAPER, "--out", "x" * 240)
    assert (refused.code, "cannot be written" in refused.err) == (2, True)
    assert "Simulating" not in refused.err


@pytest.mark.parametrize("command", ["run", "stress"])
def test_the_figures_of_a_failed_save_are_kept_and_the_advice_works(
    cli, monkeypatch, temporary, command
):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("fundsim.reports.page.as_report", fail)
        failed = cli(command, PAPER, *SMALL, "--out", "r")
    (rescued,) = temporary.iterdir()
    assert (failed.code, f"The figures are kept in {rescued}." in failed.err) == (2, True)
    reported = cli("report", rescued, "--json").json
    expected = cli(command, PAPER, *SMALL, "--json").json
    assert reported | {"report": None} == expected | {"report": None}
    assert (rescued / "report.html").exists()


def test_the_figures_outlive_a_fault_in_the_report(tmp_path, monkeypatch, temporary):
    monkeypatch.setattr("fundsim.reports.page.as_report", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError, match="The figures are kept in"):
        run(PAPER, out=tmp_path / "r")
    (rescued,) = temporary.iterdir()
    assert same_numbers(fundsim.load(rescued), run(PAPER))


@needs_full
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # of the open zip
@pytest.mark.parametrize("name", ["outcomes.parquet", "outcomes.csv", "study.xlsx"])
def test_a_full_disk_is_the_same_error_in_every_kind_of_file(tmp_path, name):
    sizes = {"paths": 2000, "years": 1, "workers": 1}
    saved = fundsim.run(PAPER, **sizes)
    if name == "study.xlsx":
        saved = fundsim.sweep(PAPER, {"board.every": ["quarter"]}, **sizes)
    (tmp_path / name).symlink_to("/dev/full")
    with pytest.raises(OSError, match="No space left"):
        write(saved, tmp_path)
    gc.collect()


def save_version(folder, version):
    """Saves two files that must always be found together."""
    marker = f'{{"format_version": 1, "fundsim_version": "{version}", "metrics": {{}}}}'
    with staged_folder(folder, RESULT, overwrite=True) as stage:
        (stage / "report.html").write_text(version)
        (stage / RESULT).write_text(marker)


def dies_in_step(step, work):
    """Does the work in a process that ends, with no clearing up, at its nth change to the disk."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    steps = iter(range(step, -1, -1))

    def die(event, _):
        if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir") and not next(steps):
            os._exit(1)

    try:
        sys.addaudithook(die)
        work()
    finally:
        os._exit(0)


@needs_fork
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("is_mounted", [False, True])
@pytest.mark.slow
def test_a_save_that_is_killed_at_any_step_is_finished_or_undone(tmp_path, request, is_mounted):
    folder = request.getfixturevalue("mounted") if is_mounted else tmp_path / "out"
    save_version(folder, "old")
    (folder / "notes.txt").write_text("mine")
    names = {*os.listdir(folder)}
    step = 0
    found = set()
    while dies_in_step(step, lambda: save_version(folder, "new")):
        assert not list(tmp_path.rglob(".*"))
        check_folder(folder, RESULT, overwrite=True)
        assert (os.listdir(tmp_path), {*os.listdir(folder)}) == (["out"], names)
        version = (folder / "report.html").read_text()
        assert version in (folder / RESULT).read_text()
        found.add(version)
        save_version(folder, "old")
        step += 1
    assert found == {"old", "new"}


def test_only_abandoned_work_is_cleared_up(tmp_path):
    (tmp_path / ".out.partial-0123abcd").mkdir()
    (tmp_path / "out.saving-0123abcd").mkdir()
    (tmp_path / "out.saving-0123abcd/mine.txt").touch()
    copy = tmp_path / ".page.html.partial-0123abcd"
    copy.touch()
    os.utime(copy, (0, 0))
    write_file(tmp_path / "page.html", "", overwrite=False)
    with staged_folder(tmp_path / "out", RESULT, overwrite=False) as stage:
        check_folder(tmp_path / "out", RESULT, overwrite=False)
        assert stage.exists()
    assert sorted(os.listdir(tmp_path)) == ["out", "out.saving-0123abcd", "page.html"]


def command(arguments, folder, **streams):
    line = [sys.executable, "-m", "fundsim", *arguments]
    return subprocess.run(line, cwd=folder, env=ENVIRONMENT, text=True, **streams)


@needs_full
@pytest.mark.parametrize("arguments", [["--help"], ["list"]], ids=["plain text", "a table"])
@pytest.mark.slow
def test_a_full_standard_output_gets_one_line(tmp_path, arguments):
    with open("/dev/full", "w") as full:
        done = command(arguments, tmp_path, stdout=full, stderr=subprocess.PIPE)
    message = "Error: the output cannot be written (No space left on device).\n"
    assert (done.returncode, done.stderr) == (2, message)


@needs_full
@pytest.mark.slow
def test_a_run_is_saved_though_its_log_is_full(tmp_path):
    with open("/dev/full", "w") as full:
        done = command(["run", PAPER, *SMALL, "--out", "r"], tmp_path, stdout=full, stderr=full)
    assert (done.returncode, fundsim.load(tmp_path / "r").path_count) == (2, 20)
