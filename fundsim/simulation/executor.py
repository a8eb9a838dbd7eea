"""Spreading work over the machine's cores, or a cluster's."""

import concurrent.futures
import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Union

import attrs

from fundsim.core import kernels
from fundsim.errors import InputError, WorkerLostError
from fundsim.simulation import cluster
from fundsim.simulation.checkpoint import Checkpoint

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
Workers: TypeAlias = Union[int, "Client", "Executor", None]
"""A number of processes, `None` for all cores, or a Dask client."""
_IDLE_SECONDS = 30  # workers stay warm this long, for the next run


@attrs.frozen
class Executor:
    """Where work is done: in this process, in workers or on a cluster."""

    size: int
    is_stated: bool = True
    """Whether the user chose the size. If not, a small job may use fewer workers."""
    client: "Client | None" = None
    checkpoint: Checkpoint | None = None

    @property
    def shares(self) -> int:
        """The number of workers to split work among. A resumed job keeps its first split."""
        return self.checkpoint.shares if self.checkpoint else self.size

    def map(
        self,
        function: Callable[[Any], T],
        items: Sequence[Any],
        *,
        key: Callable[[Any], str | None] = lambda item: None,
        pack: Callable[[Any], Any] = lambda item: item,
        receive: Callable[[Any, Any], Any] = lambda item, answer: answer,
        collect: Callable[[Any, Any], Any] = lambda item, answer: answer,
    ) -> list[T]:
        """Give the function's answer for each item, in order. The first failure stops them all.

        An item with a `key` is kept in the checkpoint, if there is one, and not done twice. `pack`
        makes what the function is sent, and `receive` has its answer as soon as it comes. `collect`
        has each item with its answer, new or kept, and gives what is held of it.
        """
        if not self.client:
            kernels.announce_compiling()
        held = dict[int, Any]()
        keys = [key(item) if self.checkpoint else None for item in items]
        for number, name in enumerate(keys):
            kept = self.checkpoint.recall(name) if self.checkpoint and name else None
            if kept is not None:
                held[number] = collect(items[number], kept)

        left = [number for number in range(len(items)) if number not in held]
        parcels = ((number, pack(items[number])) for number in left)
        with closing(self._answers(function, parcels, len(left))) as answers:
            for number, sent in answers:
                answer = receive(items[number], sent)
                name = keys[number]
                if self.checkpoint and name:
                    self.checkpoint.keep(name, answer)
                held[number] = collect(items[number], answer)
        return [held[number] for number in range(len(items))]

    def _answers(
        self, function: Callable[[Any], T], parcels: Iterable[tuple[int, Any]], count: int
    ) -> Generator[tuple[int, T], None, None]:
        if self.client:
            return cluster.answers(self.client, function, parcels, self.size)
        if self.size == 1 or count <= 1:
            return ((number, function(parcel)) for number, parcel in parcels)
        return _in_processes(function, parcels, self.size)


def open_executor(workers: Workers) -> Executor:
    """Make the executor that a user's `workers` asks for."""
    if isinstance(workers, Executor):
        return workers
    if workers is None:
        import loky

        return Executor(int(loky.cpu_count()), is_stated=False)
    if not isinstance(workers, int) and hasattr(workers, "scheduler_info"):
        return Executor(cluster.count_threads(workers), client=workers)
    if isinstance(workers, bool) or not isinstance(workers, int) or not 1 <= workers <= 1024:
        raise InputError(
            f"workers is {workers!r}, but must be a whole number from 1 to 1024, or a Dask client."
        )
    return Executor(workers)


def _in_processes(
    function: Callable[[Any], T], parcels: Iterable[tuple[int, Any]], size: int
) -> Generator[tuple[int, T], None, None]:
    """Yield each parcel's number and answer as workers on this machine finish them."""
    # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in a user's script, and it
    # can send classes that were defined in a notebook.
    import cloudpickle
    import loky

    # loky replaces a worker that retires just as work arrives, and nothing is lost. But it warns
    # from its own thread, which would break the pool where warnings are errors.
    warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while", module="loky")
    pool = loky.get_reusable_executor(
        size, timeout=_IDLE_SECONDS, initializer=_start_worker, initargs=(os.getpid(),)
    )
    # Unpacked by `_call`, what cannot be loaded raises its own error, and does not break the pool.
    packed = [(number, cloudpickle.dumps((function, parcel))) for number, parcel in parcels]
    futures = {pool.submit(_call, each): number for number, each in packed}
    try:
        for future in concurrent.futures.as_completed(futures):
            yield futures.pop(future), future.result()
    except BaseException as error:
        pool.shutdown(wait=True, kill_workers=True)
        if isinstance(error, loky.BrokenProcessPool):
            problem = "A worker process died, perhaps for lack of memory. Try fewer workers."
            raise WorkerLostError(problem) from error
        raise


def _start_worker(parent: int) -> None:
    """Make a worker leave Ctrl-C to the main process, and end if that is killed."""

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # on Windows the idle limit ends it
        threading.Thread(target=follow_parent, daemon=True).start()


def _call(packed: bytes) -> Any:
    function, parcel = pickle.loads(packed)
    return function(parcel)
