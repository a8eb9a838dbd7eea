"""Work on a Dask cluster. Its workers need fundsim, and no file of the user's."""

import concurrent.futures
import contextlib
import io
import itertools
import logging
import pickle
import pkgutil
import sys
import threading
import time
import types
from collections.abc import Callable, Generator, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import cloudpickle

from fundsim.errors import InputError, WorkerLostError
from fundsim.version import VERSION

T = TypeVar("T")
_PATIENCE = 20  # seconds, for a scheduler or a first worker
_SECONDS_WITHOUT_WORKERS = 300  # long enough for a cluster to replace its machines
_SECONDS_BETWEEN_LOOKS = 1
_LOG = logging.getLogger("fundsim")
_PYTHON = "{}.{}".format(*sys.version_info)


def connect(address: str) -> Any:
    """Open a client of the Dask scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask: pip install "dask[distributed]".') from None
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f'No Dask scheduler answers at "{address}" ({error}).') from None


def count_threads(client: Any) -> int:
    """Count the threads of all workers, once each has been found to have this fundsim."""
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        raise InputError("The cluster has no workers. Start one with `dask worker`.") from None
    # Asked through a function that every Python has, since code of ours could not travel to all.
    versions = client.run(pkgutil.resolve_name, "fundsim:__version__", on_error="return")
    for worker, found in versions.items():
        if isinstance(found, OSError):  # it has just left
            continue
        version = found if isinstance(found, str) else "none"
        _check_version(f"The worker {worker}", version, VERSION)
    return max(sum(client.nthreads().values()), 1)


class Packed(NamedTuple):
    """Something pickled for another machine."""

    pickled: bytes
    python: str | None
    """The Python that it needs, if it holds compiled code, as a user's classes do."""

    def unpack(self) -> Any:
        if self.python not in (None, _PYTHON):
            raise InputError(
                f"A worker has Python {_PYTHON}, and this machine has {self.python}. Your own "
                "classes travel as compiled code, which needs the same. Install that there."
            )
        return pickle.loads(self.pickled)


def pack(thing: object) -> Packed:
    """Pickle something for another machine, noting whether it holds compiled code."""
    stream = io.BytesIO()
    needs = []

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: object) -> Any:
            if isinstance(part, types.CodeType):
                needs.append(_PYTHON)
            if isinstance(part, Path):  # Linux cannot make a WindowsPath, nor Windows a PosixPath
                return Path, (part.as_posix(),)
            return super().reducer_override(part)

    Pickler(stream).dump(thing)
    return Packed(stream.getvalue(), next(iter(needs), None))


def answers(
    client: Any, function: Callable[[Any], T], parcels: Iterable[tuple[int, Any]], threads: int
) -> Generator[tuple[int, T], None, None]:
    """Yield each parcel's number and answer as the cluster finishes them.

    Only two tasks a thread are out at a time, so answers never pile up.
    """
    from distributed import KilledWorker, as_completed

    packed = pack(function)
    waiting = iter(parcels)
    numbers = {}
    out = as_completed(loop=client.loop)

    def send(count: int) -> None:
        for number, parcel in itertools.islice(waiting, count):
            future = client.submit(_call, VERSION, packed, pack(parcel), pure=False)
            numbers[future] = number
            out.add(future)

    watch = _WorkerWatch(client, numbers)
    try:
        watch.start()
        send(2 * threads)
        for future in out:
            answer = future.result()
            future.release()
            send(1)
            yield numbers.pop(future), answer
    except Exception as error:
        # A scheduler that goes away shows as a broken connection, or as a client that has closed.
        is_lost = isinstance(error, KilledWorker | concurrent.futures.CancelledError | OSError)
        if not is_lost and client.status == "running":
            raise
        problem = f"The cluster could not finish a block ({error})."
        if watch.has_given_up:
            problem = "The cluster has lost all its workers, and none came back."
        raise WorkerLostError(
            f"{problem} A run or study with --out can be finished with --resume."
        ) from error
    finally:
        watch.is_over.set()
        for future in numbers:
            future.release()


class _WorkerWatch(threading.Thread):
    """Says when a cluster has no workers left, and cancels the tasks if none comes back.

    Dask itself would wait for ever, both for a task and for an answer that went with its worker.
    """

    def __init__(self, client: Any, futures: Iterable[Any]) -> None:
        super().__init__(daemon=True)
        self.is_over = threading.Event()
        self.has_given_up = False
        self._client = client
        self._futures = futures

    def run(self) -> None:
        lost_at = None
        while not self.is_over.wait(_SECONDS_BETWEEN_LOOKS):
            if self._has_workers():
                lost_at = None
            elif lost_at is None:
                lost_at = time.monotonic()
                _LOG.warning(
                    "The cluster has no workers left. The run goes on if one joins within %d "
                    "seconds.",
                    _SECONDS_WITHOUT_WORKERS,
                )
            elif time.monotonic() - lost_at > _SECONDS_WITHOUT_WORKERS:
                self.has_given_up = True
                with contextlib.suppress(Exception):  # a closed client has cancelled them itself
                    self._client.cancel(list(self._futures))

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except Exception:  # the scheduler is gone too, which Dask reports in many ways
            return False


def _call(version: str, packed: Packed, parcel: Packed) -> Any:
    _check_version("A worker that joined later", VERSION, version)
    return packed.unpack()(parcel.unpack())


def _check_version(who: str, found: str, wanted: str) -> None:
    if found != wanted:
        raise InputError(
            f"{who} has fundsim {found}, and this run needs {wanted}. Install that there."
        )
