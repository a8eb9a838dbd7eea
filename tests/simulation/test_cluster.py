"""A real Dask scheduler and workers on this machine's loopback address."""

import concurrent.futures
import contextlib
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.errors import WorkerLostError
from tests.helpers import FLAGSHIP, PAPER, ROOT, history, same_numbers
from tests.simulation.test_own_observers import numbering
from tests.simulation.test_resuming import wait_for

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning"),
]
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder, stack):
        distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
        self._folder, self._stack = folder, stack
        card = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_for(lambda: card.is_file() and card.read_text("utf-8").endswith("}"))
        self.address = json.loads(card.read_text("utf-8"))["address"]
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def add_worker(self, **environment):
        count = len(self.client.nthreads())
        worker = self._start("worker", self.address, "--nthreads", "1", "--no-nanny", **environment)
        self.client.wait_for_workers(count + 1, timeout=60)
        return worker

    def _start(self, *arguments, **environment):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOCAL],
            cwd=self._folder,
            env=os.environ | environment,
            stderr=subprocess.DEVNULL,
        )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


def test_the_result_is_the_same_when_a_worker_is_killed_midway(cluster):
    doomed, _ = cluster.add_worker(), cluster.add_worker()
    sizes = {"paths": 300_000, "years": 10}
    result = fundsim.run(
        PAPER, workers=cluster.client, progress=lambda done, _: done and doomed.kill(), **sizes
    )
    assert doomed.wait() == -9
    assert same_numbers(result, fundsim.run(PAPER, **sizes))


def test_a_run_that_loses_all_its_workers_says_so_and_goes_on_with_a_new_one(cluster, caplog):
    doomed = cluster.add_worker()
    sizes = {"paths": 150_000, "years": 5}

    def replace():
        wait_for(lambda: "no workers left" in caplog.text)
        cluster.add_worker()

    with concurrent.futures.ThreadPoolExecutor() as pool:
        replaced = pool.submit(replace)
        result = fundsim.run(
            PAPER, workers=cluster.client, progress=lambda done, _: done and doomed.kill(), **sizes
        )
        replaced.result()
    assert same_numbers(result, fundsim.run(PAPER, workers=1, **sizes))


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_a_run_whose_cluster_stays_away_stops_and_can_be_resumed(
    cluster, monkeypatch, tmp_path, lost
):
    monkeypatch.setattr("fundsim.simulation.cluster._SECONDS_WITHOUT_WORKERS", 0)
    worker = cluster.add_worker()
    doomed = worker if lost == "worker" else cluster.scheduler
    sizes = {"paths": 150_000, "years": 5}
    with pytest.raises(WorkerLostError, match="--resume"):
        fundsim.run(
            PAPER,
            workers=cluster.client,
            progress=lambda done, _: done and doomed.kill(),
            out=tmp_path / "r",
            **sizes,
        )
    resumed = fundsim.run(PAPER, workers=1, out=tmp_path / "r", resume=True, **sizes)
    assert same_numbers(resumed, fundsim.run(PAPER, workers=1, **sizes))


@pytest.mark.parametrize("moment", ["fetching", "sending"])
def test_a_lost_scheduler_is_not_taken_for_a_full_disk(cluster, monkeypatch, tmp_path, moment):
    """The test above meets these two moments only by chance."""
    from distributed import Future
    from distributed.comm import CommClosedError

    cluster.add_worker()
    fetch = Future.result

    def fetch_and_lose(future):
        if moment == "fetching":
            raise CommClosedError("Connection reset by peer")
        answer = fetch(future)
        cluster.client.close()
        return answer

    monkeypatch.setattr(Future, "result", fetch_and_lose)
    sizes = {"paths": 150_000, "years": 5}
    with pytest.raises(WorkerLostError, match="The cluster could not finish a block"):
        fundsim.run(PAPER, workers=cluster.client, out=tmp_path / "r", **sizes)
    resumed = fundsim.run(PAPER, workers=1, out=tmp_path / "r", resume=True, **sizes)
    assert same_numbers(resumed, fundsim.run(PAPER, workers=1, **sizes))


def test_plugins_and_files_reach_workers_that_cannot_read_them(cluster, cli, tmp_path):
    cluster.add_worker(), cluster.add_worker()
    shutil.copy(ROOT / "examples/smoothed_bonus.py", tmp_path)
    np.savetxt(
        tmp_path / "set.csv", np.random.default_rng(1).normal(0, 0.02, (40, 24)), delimiter=","
    )
    market = {"model": "scenario-set", "file": str(tmp_path / "set.csv"), "holds": "returns"}
    keys = {
        "market": market | {"period": "month", "unit": "fraction"},
        "inflation": history(tmp_path, [0.002] * 24, 2025) | {"holds": "returns"},
        "board.bonus.rule": "smoothed",
        "risk_manager.estimate": {"model": "stated", "volatility": 0.07},
    }
    scenario = fundsim.scenario(
        FLAGSHIP, years=2, overrides=keys, plugins=[tmp_path / "smoothed_bonus.py"]
    )
    here = fundsim.run(scenario, workers=1)

    def blind_to(*folders):
        def hook(event, arguments):
            if event == "open" and any(folder in str(arguments[0]) for folder in folders):
                raise PermissionError(arguments[0])

        sys.addaudithook(hook)

    cluster.client.run(blind_to, str(tmp_path), "fundsim-")
    assert same_numbers(here, fundsim.run(scenario, workers=cluster.client))
    job = (
        "sweep",
        PAPER,
        "--vary",
        "board.every=year,quarter",
        "--paths",
        500,
        "--years",
        3,
        "--json",
    )
    assert cli(*job, "--scheduler", cluster.address).json == cli(*job).json


def test_observers_reach_the_workers(cluster):
    cluster.add_worker()
    sizes = {"paths": 30_000, "years": 1, "observers": [numbering()]}
    result = fundsim.run(PAPER, workers=cluster.client, **sizes)
    assert result.outcomes["number"].to_list() == list(range(30_000))
    assert same_numbers(result, fundsim.run(PAPER, workers=1, **sizes))


def test_a_worker_with_another_version_is_refused(cluster, tmp_path):
    (tmp_path / "fundsim.py").write_text('__version__ = "0.0.1"')
    cluster.add_worker(PYTHONPATH=str(tmp_path))
    with pytest.raises(InputError, match=r"has fundsim 0\.0\.1, and this run needs"):
        fundsim.run(PAPER, paths=10, years=1, workers=cluster.client)
