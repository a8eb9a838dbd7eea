"""Nothing is lost when a job is cut short, and what was saved opens in later versions."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import fundsim
from fundsim import InputError
from fundsim.simulation import record_outcomes as recorder
from fundsim.simulation.spill import Spill
from tests.helpers import PAPER, ROOT, history, same_numbers

SIZES = {"paths": 60_000, "years": 1, "workers": 1}  # three blocks


def stop_after(paths):
    def progress(done, _):
        if done >= paths:
            raise KeyboardInterrupt

    return progress


def cut_short(out, **options):
    with pytest.raises(KeyboardInterrupt):
        fundsim.run(PAPER, out=out, progress=stop_after(40_000), **SIZES | options)


@pytest.fixture
def blocks(monkeypatch):
    """Counts those that are simulated."""
    done, tally = [], recorder.Recorder.result
    monkeypatch.setattr(recorder.Recorder, "result", lambda self: done.append(1) or tally(self))
    return done


def test_a_resumed_run_does_only_what_is_left(tmp_path, blocks):
    cut_short(tmp_path / "out")
    with pytest.raises(InputError, match="Finish it with --resume"):
        fundsim.run(PAPER, out=tmp_path / "out", **SIZES)
    resumed = fundsim.run(PAPER, out=tmp_path / "out", resume=True, **SIZES | {"workers": 2})
    assert len(blocks) == 3
    assert same_numbers(resumed, fundsim.run(PAPER, **SIZES))
    assert os.listdir(tmp_path) == ["out"]


@pytest.mark.parametrize("pattern", ["*.part", "*.f64"])
@pytest.mark.slow
def test_a_block_that_was_half_written_is_done_again(tmp_path, blocks, pattern):
    cut_short(tmp_path / "out")
    os.truncate(min((tmp_path / "out.unfinished").glob(pattern)), 1000)
    resumed = fundsim.run(PAPER, out=tmp_path / "out", resume=True, **SIZES)
    assert len(blocks) == 4
    assert same_numbers(resumed, fundsim.run(PAPER, **SIZES))


def test_a_changed_scenario_or_input_is_not_resumed(tmp_path):
    prices = history(tmp_path, [0.001] * 12, 2020) | {"holds": "returns"}
    options = {"overrides": {"inflation": prices}, "out": tmp_path / "out"}
    cut_short(**options)
    with pytest.raises(InputError, match="the scenario has changed"):
        fundsim.run(PAPER, seed=2, resume=True, **options, **SIZES)
    history(tmp_path, [0.002] * 12, 2020)
    with pytest.raises(InputError, match=r"returns\.csv has changed"):
        fundsim.run(PAPER, resume=True, **options, **SIZES)
    afresh = fundsim.run(PAPER, overwrite=True, **options, **SIZES)
    assert afresh.outcomes["real_pension"].min() == pytest.approx(1.002**-12)


def test_a_full_disk_loses_no_finished_block(tmp_path, blocks, monkeypatch):
    def writer(spill, block, write=Spill.writer):
        if block.start >= 40_000:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(spill, block)

    with monkeypatch.context() as patch:
        patch.setattr(Spill, "writer", writer)
        with pytest.raises(InputError, match=r"No space left.*--resume"):
            fundsim.run(PAPER, out=tmp_path / "out", **SIZES)
    fundsim.run(PAPER, out=tmp_path / "out", resume=True, **SIZES)
    assert len(blocks) == 3


def test_a_study_is_resumed(tmp_path, blocks):
    def sweep(lags=("none", "1 month", "2 months"), **options):
        return fundsim.sweep(
            PAPER, {"risk_manager.lag": lags}, paths=100, years=2, workers=1, **options
        )

    with pytest.raises(KeyboardInterrupt):
        sweep(out=tmp_path / "out", progress=stop_after(200))
    with pytest.raises(InputError, match="design has changed"):
        sweep(("none", "1 year"), out=tmp_path / "out", resume=True)
    resumed = sweep(out=tmp_path / "out", resume=True)
    assert len(blocks) == 3
    assert resumed.summary() == sweep().summary()


def test_a_second_run_keeps_out_of_a_folder_that_is_in_use(tmp_path):
    def meddle(*_):
        with pytest.raises(InputError, match="another run is working"):
            fundsim.run(PAPER, paths=5, years=1, out=tmp_path / "out", overwrite=True)

    result = fundsim.run(PAPER, out=tmp_path / "out", progress=meddle, **SIZES)
    assert same_numbers(result, fundsim.load(tmp_path / "out"))


def wait_for(holds, seconds=120):
    ends = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < ends
        time.sleep(0.02)


def is_running(group):
    states = subprocess.run(["ps", "-o", "stat=", "-g", str(group)], capture_output=True, text=True)
    return any(not state.startswith("Z") for state in states.stdout.split())


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("ps"), reason="needs Linux's ps")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_process_that_is_stopped_leaves_no_worker_and_resumes(cli, tmp_path, how):
    job = ["run", PAPER, "--paths", "400000", "--years", "20", "--workers", "2", "--json"]
    process = subprocess.Popen(
        [sys.executable, "-m", "fundsim", *job, "--out", "out"],
        start_new_session=True,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_for(lambda: any(tmp_path.glob("out.unfinished/*.part")))
    process.send_signal(getattr(signal, how))
    assert process.wait() == (130 if how == "SIGINT" else -9)
    wait_for(lambda: not is_running(process.pid), 15)
    assert cli(*job, "--out", "out", "--resume").json["metrics"] == cli(*job).json["metrics"]


SAVED = ROOT / "tests/format-1"


def test_what_format_1_saved_opens_whole(cli, tmp_path):
    result = fundsim.load(SAVED / "result")
    assert (
        result.summary().items()
        <= json.loads((SAVED / "result/result.json").read_text("utf-8")).items()
    )
    assert len(result.cohorts) > 100
    assert fundsim.walk(SAVED / "walk.json").replay.pension_index == pytest.approx(1.01)
    assert fundsim.scenario(SAVED / "result/scenario.toml").run.paths == len(result.outcomes)
    for name in ("result", "study", "analysis"):
        assert cli("report", SAVED / name, "--out", f"{name}.html").code == 0


@pytest.mark.parametrize("name", ["result", "study", "analysis"])
def test_a_newer_format_is_refused(cli, tmp_path, name):
    shutil.copytree(SAVED / name, tmp_path / name)
    manifest = tmp_path / name / f"{name}.json"
    manifest.write_text(
        json.dumps(json.loads(manifest.read_text("utf-8")) | {"format_version": 99})
    )
    assert "Upgrade fundsim" in cli("report", name).err
