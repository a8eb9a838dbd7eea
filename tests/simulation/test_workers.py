"""Worker processes come and go. Only a death stops the work."""

import os
import time

import pytest

from fundsim.errors import WorkerLostError
from fundsim.simulation.executor import Executor


class SlowToSend:
    def __reduce__(self):
        time.sleep(1.5)
        return int, (-2,)


@pytest.mark.slow
def test_workers_that_retire_as_work_arrives_lose_nothing(monkeypatch):
    monkeypatch.setattr("fundsim.simulation.executor._IDLE_SECONDS", 0.05)
    assert Executor(2).map(abs, [-1, SlowToSend(), SlowToSend()]) == [1, 2, 2]


@pytest.mark.slow
def test_a_worker_that_dies_is_reported_and_the_next_run_works():
    with pytest.raises(WorkerLostError, match="A worker process died"):
        Executor(2).map(os._exit, [1, 1])
    assert Executor(2).map(abs, [-1, -2]) == [1, 2]
