"""Spreading work over the machine's cores."""

import concurrent.futures
import pickle
import signal
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from fundsim.errors import InputError, RuleError

T = TypeVar("T")

_IDLE_SECONDS = 30  # workers stay warm this long, for the next run


def count_workers(asked: int | None) -> int:
    """By default, every core that this process may use."""
    if asked is None:
        import loky

        return int(loky.cpu_count())
    if isinstance(asked, bool) or not isinstance(asked, int) or not 1 <= asked <= 1024:
        raise InputError(f"workers is {asked!r}, but must be a whole number from 1 to 1024.")
    return asked


def spread(
    function: Callable[[Any], T],
    tasks: Sequence[Any],
    workers: int,
    finished: Callable[[Any], None] = lambda task: None,
) -> list[T]:
    """The function of each task, in order. The first failure stops them all."""
    if workers == 1 or len(tasks) == 1:
        results = []
        for task in tasks:
            results.append(function(task))
            finished(task)
        return results

    # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in a user's script, and it
    # can send classes that were defined in a notebook.
    import cloudpickle
    import loky

    pool = loky.get_reusable_executor(workers, timeout=_IDLE_SECONDS, initializer=_ignore_ctrl_c)
    packed = cloudpickle.dumps(function)
    futures = {pool.submit(_call, packed, task): task for task in tasks}
    try:
        for future in concurrent.futures.as_completed(futures):
            future.result()
            finished(futures[future])
    except BaseException as error:
        pool.shutdown(wait=True, kill_workers=True)
        if isinstance(error, loky.BrokenProcessPool):
            raise RuleError(
                "A worker process died, perhaps for lack of memory. Try fewer workers."
            ) from error
        raise
    return [future.result() for future in futures]


def _ignore_ctrl_c() -> None:
    """The main process hears it too, and stops the workers without a traceback from each."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _call(packed: bytes, task: Any) -> Any:
    return pickle.loads(packed)(task)
