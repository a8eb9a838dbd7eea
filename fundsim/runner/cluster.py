"""Work on a Dask cluster. Its workers need fundsim, and no file of the user's."""

import concurrent.futures
import itertools
import pickle
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from fundsim.errors import InputError, WorkerLostError
from fundsim.version import VERSION

T = TypeVar("T")
_PATIENCE = 20  # seconds, for a scheduler or a first worker


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask: pip install "dask[distributed]".') from None
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f'No Dask scheduler answers at "{address}" ({error}).') from None


def count_threads(client: Any) -> int:
    """Of all its workers, once each has been found to have this fundsim."""

    def version() -> str:  # nested, so that it travels whole to a worker without fundsim
        try:
            return str(__import__("fundsim").__version__)
        except ImportError:
            return "none"

    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        raise InputError("The cluster has no workers. Start one with `dask worker`.") from None
    for worker, found in client.run(version, on_error="ignore").items():
        _check_version(f"The worker {worker}", found, VERSION)
    return max(sum(client.nthreads().values()), 1)


def answers(
    client: Any, function: Callable[[Any], T], parcels: Iterable[tuple[int, Any]], threads: int
) -> Generator[tuple[int, T], None, None]:
    """Only two tasks a thread are out at a time, so answers never pile up."""
    import cloudpickle
    from distributed import KilledWorker, as_completed

    packed, waiting, numbers = cloudpickle.dumps(function), iter(parcels), {}
    out = as_completed(loop=client.loop)

    def send(count: int) -> None:
        for number, parcel in itertools.islice(waiting, count):
            future = client.submit(_call, VERSION, packed, cloudpickle.dumps(parcel), pure=False)
            numbers[future] = number
            out.add(future)

    try:
        send(2 * threads)
        for future in out:
            answer = future.result()
            future.release()
            send(1)
            yield numbers.pop(future), answer
    except (KilledWorker, concurrent.futures.CancelledError) as error:
        raise WorkerLostError(f"The cluster could not finish a block ({error}).") from error
    finally:
        for future in numbers:
            future.release()


def _call(version: str, packed: bytes, parcel: bytes) -> Any:
    _check_version("A worker that joined later", VERSION, version)
    return pickle.loads(packed)(pickle.loads(parcel))


def _check_version(who: str, found: str, wanted: str) -> None:
    if found != wanted:
        raise InputError(
            f"{who} has fundsim {found}, and this run needs {wanted}. Install that there."
        )
