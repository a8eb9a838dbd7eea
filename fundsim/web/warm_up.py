"""Getting the kernels ready while the page loads, so that the first answer comes sooner."""

import contextlib
import threading

from fundsim.config import load_scenario
from fundsim.studies.variants import Candidate
from fundsim.web.featured import USES
from fundsim.web.sample_cache import CancelledError, SampleCache, StoppableSampler

_PATHS = 4
_YEARS = 1
_USES = ("timing", "product")  # between them, they have most of the kernels


class WarmUp:
    """Runs a few paths of each fund that the page offers first, in a thread of its own."""

    def __init__(self) -> None:
        self._is_wanted = True
        # Nobody waits for it, since a kernel that is being compiled cannot be interrupted.
        self._thread = threading.Thread(target=self._work, name="warm-up", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def cancel(self) -> None:
        self._is_wanted = False

    def _work(self) -> None:
        sampler = StoppableSampler(SampleCache(), lambda: self._is_wanted)
        with contextlib.suppress(CancelledError):
            for fund in dict.fromkeys(USES[use].fund for use in _USES):
                scenario = load_scenario(fund, {"run.paths": _PATHS, "run.years": _YEARS})
                sampler.run([Candidate(fund, scenario).plan(cohort_paths=_PATHS)])
