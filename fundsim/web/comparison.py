"""One question's study, which is run in the background on ever more paths."""

import threading
import time
import traceback
from collections.abc import Sequence
from typing import NamedTuple

from fundsim.errors import InputError, RuleError
from fundsim.results.study import Study
from fundsim.studies.alike import Strategy
from fundsim.studies.comparison import conduct
from fundsim.studies.delay import Pricing
from fundsim.studies.variants import Candidate, finest_step
from fundsim.web.sample_cache import CancelledError, SampleCache, StoppableSampler

FIRST_PATHS = 200
_GROWTH = 5
_ABANDONED_SECONDS = 10  # a page that is still open asks about once a second


class Answer(NamedTuple):
    """A question's study on some of its paths."""

    number: int
    """It counts from 1 as the answers sharpen."""
    study: Study
    candidates: Sequence[Candidate]
    notable_paths: Sequence[dict[str, int]]
    awaits_cohorts: bool
    """Whether the figures by year of birth are left to the next answer."""


def stages(paths: int, *, priced: bool) -> list[tuple[int, bool]]:
    """List the paths of each answer, and whether it takes the extra runs for the price of delay."""
    counts = [FIRST_PATHS]
    while counts[-1] < paths:
        counts.append(counts[-1] * _GROWTH)
    counts = [count for count in counts if 2 * count <= paths] + [paths]
    if not priced:
        return [(count, False) for count in counts]
    return [(counts[0], False), *((count, True) for count in counts[1:] or counts)]


class Comparison:
    """Works on one question in a thread of its own.

    Its last answer is what `fundsim.compare` gives for the same candidates.
    """

    def __init__(self, candidates: Sequence[Candidate], price: bool, cache: SampleCache) -> None:
        self.paths = candidates[0].scenario.run.paths
        self.answer: Answer | None = None
        self.problem = ""
        self.is_finished = False
        self.is_cancelled = False
        self._candidates = candidates
        self._pricing = Pricing.asked(candidates, price and len(candidates) > 1, None, None)
        self._cache = cache
        self._news = threading.Condition()
        self._asked = time.monotonic()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def wait(self, seen: int, seconds: float) -> None:
        """Wait until there is an answer after number `seen`, the work ends, or the time is up."""
        self._asked = time.monotonic()
        with self._news:
            self._news.wait_for(
                lambda: self.is_finished or (self.answer and self.answer.number > seen), seconds
            )

    def cancel(self) -> None:
        self.is_cancelled = True

    def join(self) -> None:
        self._thread.join()

    def _is_wanted(self) -> bool:
        if time.monotonic() - self._asked > _ABANDONED_SECONDS:
            self.cancel()
        return not self.is_cancelled

    def _work(self) -> None:
        try:
            step = finest_step(self._candidates)
            for number, stage in enumerate(stages(self.paths, priced=bool(self._pricing)), 1):
                answer = self._answer(number, step, *stage)
                with self._news:
                    self.answer = answer
                    self._news.notify_all()
        except CancelledError:
            pass
        except (InputError, RuleError) as error:
            self.problem = str(error)
        except Exception as error:  # or the page would wait for ever
            traceback.print_exc()
            self.problem = f"fundsim failed with {error!r}. The terminal shows where."
        with self._news:
            self.is_finished = True
            self._news.notify_all()

    def _answer(self, number: int, step: str, paths: int, priced: bool) -> Answer:
        # Following each cohort takes nearly half of a small run, so a first answer goes without.
        is_quick = number == 1 and paths < self.paths
        sizes = {"paths": paths}
        if is_quick:
            sizes["cohort_paths"] = 0
        candidates = [each.resized(**sizes) for each in self._candidates]
        sampler = StoppableSampler(self._cache, self._is_wanted)
        pricing = self._pricing if priced else None
        strategy = None if is_quick else Strategy.shared_by(candidates)
        name = candidates[0].name
        study = conduct(name, candidates, sampler, pricing, step=step, strategy=strategy)
        return Answer(number, study, candidates, sampler.notable_paths[: len(candidates)], is_quick)
