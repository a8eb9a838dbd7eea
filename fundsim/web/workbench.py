"""What the workbench's page can ask for. The page holds the question, and sends it each time."""

import contextlib
import functools
import json
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
from starlette.responses import Response

from fundsim.config import plain
from fundsim.config.files import built_in_scenarios
from fundsim.data.text import content_hash
from fundsim.errors import InputError
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.loading import load_plugins
from fundsim.simulation.plan import make_plan
from fundsim.stepper import Replay, WalkThrough
from fundsim.stepper.forks import ORIGINAL, VARIANT
from fundsim.stepper.page import ensure_fan
from fundsim.stepper.storage import read_walk
from fundsim.studies.variants import Candidate
from fundsim.web.answers import answer_data
from fundsim.web.comparison import Answer, Comparison
from fundsim.web.desk import Desk
from fundsim.web.downloads import download
from fundsim.web.featured import USES
from fundsim.web.file_uses import changes_using
from fundsim.web.form import form_data
from fundsim.web.guards import RefusalError, Verb
from fundsim.web.kept import KeptWork, changes_to, scenario_text
from fundsim.web.pages import workbench_page
from fundsim.web.plain_words import without_syntax
from fundsim.web.question import MOST_PINS, Question, described, draft_of
from fundsim.web.rebasing import adopted
from fundsim.web.sample_cache import SampleCache
from fundsim.web.uploads import MOST_UPLOAD_BYTES, MOST_UPLOADS, Uploads, name_from
from fundsim.web.walks import MOST_WALKS, Opening
from fundsim.web.warm_up import WarmUp
from fundsim.web.work_folder import work_folder

_MOST_QUESTION_BYTES = 100_000
_MOST_FILE_BYTES = MOST_UPLOAD_BYTES * 4 // 3 + _MOST_QUESTION_BYTES  # in base64
_WAIT_SECONDS = 1.0  # for a sharper answer, before the page is told to ask again
_FAN_PATHS = 500
_KEPT_WALK = "kept:"


@contextlib.contextmanager
def open_workbench(
    plugins: Sequence[str] = (), folder: Path | None = None, **sizes: int | None
) -> Iterator["Workbench"]:
    """Yield a workbench, and stop its work afterwards.

    It keeps the user's work in `folder`, or else in a temporary one that is then removed. `sizes`
    are the `paths`, `years` and `seed` to use where a page gives none.
    """
    load_plugins(plugins)
    given = {name: size for name, size in sizes.items() if size is not None}
    with work_folder(folder) as place:
        uploads = Uploads(place)
        Question.of(given).baseline(uploads)  # refuses a bad size before any page is served
        workbench = Workbench(uploads, plugins, given, is_temporary=not folder)
        with contextlib.closing(workbench):
            yield workbench


class Workbench:
    """Answers the workbench's page, and keeps the work of each tab."""

    def __init__(
        self,
        uploads: Uploads,
        plugins: Sequence[str],
        sizes: Mapping[str, int],
        *,
        is_temporary: bool,
    ) -> None:
        self._uploads = uploads
        self._is_temporary = is_temporary
        self._kept = KeptWork(uploads)
        self.desk = Desk(uploads, self._kept)
        self._plugins = plugins
        self._sizes = sizes
        self._cache = SampleCache()
        self._comparisons: dict[str, tuple[str, Comparison]] = {}
        """By tab: what its question depends on, and the work on it."""
        self._cancelled: list[Comparison] = []
        self._openings: dict[str, Opening] = {}
        self._lock = threading.Lock()
        self.warm_up = WarmUp()
        self.verbs = {
            "form": self._verb(self._form),
            "answer": self._verb(self._answer),
            "leave": self._verb(self._leave),
            "download": self._verb(self._download),
            "walk": self._verb(self._walk),
            "adopt": self._verb(self._adopt),
            "keep": self._verb(self._keep),
            "keep-fund": self._verb(self._keep_fund),
            "upload": self._verb(self.desk.upload, _MOST_FILE_BYTES),
            "unpack": self._verb(self.desk.unpack, _MOST_FILE_BYTES),
            **{name: self._verb(handle) for name, handle in self.desk.verbs.items()},
        }

    def page(self) -> str:
        data = {
            "uses": {name: use._asdict() for name, use in USES.items()},
            "funds": list(built_in_scenarios()),
            "most": {"bytes": MOST_UPLOAD_BYTES, "uploads": MOST_UPLOADS, "pins": MOST_PINS},
            "folder": str(self._uploads.folder),
            "is_temporary": self._is_temporary,
        }
        return workbench_page(data)

    def opening(self, key: str) -> Opening:
        """Give the path that was prepared under this key.

        With no key, the usual fund's first path.
        """
        if not key:
            question = self._question({})
            key = self._prepare(question.fund, question.candidates(self._uploads), None, 0)
        if key.startswith(_KEPT_WALK):
            item = self._kept.item("walk-through", key.removeprefix(_KEPT_WALK))
            return self._opening_of(read_walk(item.file, WalkThrough), item.fund)
        opening = self._openings.get(key)
        if not opening:
            raise RefusalError(404, "This path is no longer open. Go back, and open it again.")
        return opening

    def close(self) -> None:
        """Stop all work, and wait until that on questions has stopped."""
        self.warm_up.cancel()
        for tab in list(self._comparisons):
            self._cancel(tab)
        for comparison in self._cancelled:
            comparison.join()

    def _verb(
        self, handle: Callable[[dict[str, Any]], object], most_bytes: int = _MOST_QUESTION_BYTES
    ) -> Verb:
        def respond(asked: dict[str, Any]) -> Response:
            try:
                reply = handle(asked)
            except InputError as error:
                raise InputError(self._uploads.without_folder(str(error))) from None
            if isinstance(reply, bytes):
                return Response(reply, media_type="application/octet-stream")
            text = json.dumps(_finite(reply), default=str, ensure_ascii=False)  # it may hold dates
            return Response(self._uploads.without_folder(text), media_type="application/json")

        return Verb(respond, most_bytes)

    def _question(self, asked: dict[str, Any]) -> Question:
        question = asked.get("question", {})
        return Question.of({**self._sizes, **question} if isinstance(question, dict) else question)

    # Comparing

    def _form(self, asked: dict[str, Any]) -> dict[str, Any]:
        question = self._question(asked)
        self.desk.note_needs(asked.get("tab"), asked.get("question"))
        data = form_data(question, self._uploads)
        if "problem" not in data and question.fund in self._uploads.files:
            with contextlib.suppress(InputError):  # a full disk need not stop the question
                self._kept.questions.write(question.fund, asked["question"])
        if "problem" in data:
            with self._lock:
                self._cancel(str(asked.get("tab")))
        return data

    def _answer(self, asked: dict[str, Any]) -> dict[str, Any]:
        """Start on a question, in place of the tab's last one, and give the best answer so far."""
        question = self._question(asked)
        tab = str(asked.get("tab"))
        candidates = question.candidates(self._uploads)
        identity = f"{question.price} {_identity(candidates)}"
        self.warm_up.cancel()  # the question loads what it needs, and has better use for the time
        with self._lock:
            known = self._comparisons.pop(tab, None)
            if known:
                self._comparisons[tab] = known  # it is now the last to have been used
            if not known or known[0] != identity or known[1].is_cancelled:
                self._cancel(tab)
                if len(self._comparisons) >= MOST_WALKS:
                    self._cancel(next(iter(self._comparisons)))
                known = identity, Comparison(candidates, question.price, self._cache)
                self._comparisons[tab] = known
        comparison = known[1]
        seen = asked.get("seen")
        if not isinstance(seen, int):
            seen = 0
        comparison.wait(seen, _WAIT_SECONDS)
        is_finished = comparison.is_finished and not comparison.is_cancelled
        answer = comparison.answer
        return {
            "answer": answer_data(answer) if answer and answer.number > seen else None,
            "paths": comparison.paths,
            "is_finished": is_finished,
            "problem": comparison.problem,
        }

    def _leave(self, asked: dict[str, Any]) -> dict[str, Any]:
        """Stop the tab's work, and keep its last answer."""
        self.desk.note_needs(asked.get("tab"), None)
        if known := self._comparisons.get(str(asked.get("tab"))):
            known[1].cancel()
        return {}

    def _cancel(self, tab: str) -> None:
        if known := self._comparisons.pop(tab, None):
            known[1].cancel()
            self._cancelled = [c for c in (*self._cancelled, known[1]) if not c.is_finished]

    def _latest(self, asked: dict[str, Any]) -> Answer:
        known = self._comparisons.get(str(asked.get("tab")))
        if not (known and known[1].answer):
            raise RefusalError(409, "There is no answer yet. Wait for one, or reload the page.")
        return known[1].answer

    def _download(self, asked: dict[str, Any]) -> bytes:
        return download(str(asked.get("what")), self._latest(asked), self._plugins)

    # Keeping

    def _adopt(self, asked: dict[str, Any]) -> dict[str, Any]:
        """Put the question's changes or a `file` into its baseline, and give its new parts.

        With `as_a_change`, the file goes into the variant instead.
        """
        question = self._question(asked)
        if "file" not in asked:
            new = adopted(question, question.changes, self._uploads)
            return {"base": new.base, "pins": new.pins, "changes": {}}
        card = self.desk.card(str(asked["file"]))
        baseline = question.draft(self._uploads).scenario()
        try:
            if asked.get("as_a_change"):
                variant = draft_of(baseline, question.changes, self._uploads).scenario()
                changes = changes_using(card, plain(variant))
                variant = draft_of(variant, changes, self._uploads).scenario()
                make_plan(variant)
                return {"changes": changes_to(baseline, variant)}
            new = adopted(question, changes_using(card, plain(baseline)), self._uploads)
        except InputError as error:
            reason = without_syntax(str(error).removeprefix("Your change: "))
            raise InputError(f"{card['name']} is not used. {reason}") from None
        return {"base": new.base, "pins": new.pins}

    def _keep(self, asked: dict[str, Any]) -> dict[str, Any]:
        """Keep the variant that is being edited, which must be able to run."""
        question = attrs.evolve(self._question(asked), pins=(), lifetimes=False)
        variant = question.candidates(self._uploads)[-1]
        variant.plan()
        name = variant.name
        if question.base:
            name += f", with {described(question.base)}"
        return {"name": self._kept.keep_variant(question.fund, name, variant.scenario).name}

    def _keep_fund(self, asked: dict[str, Any]) -> dict[str, Any]:
        """Keep the baseline as a fund of its own, under a new name."""
        title = str(asked.get("name") or "").strip()
        name = f"{name_from(title)}.toml"
        baseline = attrs.evolve(self._question(asked), sizes={}).draft(self._uploads).scenario()
        make_plan(baseline)
        fund = attrs.evolve(baseline, name=title, description="", study=None, report=None)
        with self._uploads.lock:
            if not title or self._uploads.namesake(name):
                raise InputError("Give the fund a name that none of your others has.")
            return {"fund": self._uploads.add(name, scenario_text(fund).encode()).name}

    # Opening a path

    def _walk(self, asked: dict[str, Any]) -> dict[str, str]:
        answer = self._latest(asked)
        place = asked.get("variant")
        path = asked.get("path")
        if not isinstance(place, int) or not 0 <= place < len(answer.candidates):
            raise InputError("There is no such variant. Reload the page.")
        self._leave(asked)  # the page is about to go, and recording a path needs the time
        pair = [answer.candidates[each] for each in sorted({0, place})]
        fund = str(asked.get("fund", ""))
        return {"key": self._prepare(fund, pair, answer.study.step, path)}

    def _prepare(
        self, fund: str, candidates: Sequence[Candidate], step: str | None, path: Any
    ) -> str:
        """Record a path for the stepper to open, and give its key.

        The baseline is the original, and a variant is a fork of it from the opening.
        """
        key = content_hash(f"{path!r} {step} {_identity(candidates)}".encode())[:16]
        if key not in self._openings:
            walk = WalkThrough(Replay(candidates[0].plan(step), path))
            _draw_fan(walk)
            for variant in candidates[1:]:
                walk.forks[VARIANT] = Replay(variant.plan(step), path)
                walk.name = VARIANT
                walk.replay.difference = variant.name
            opening = self._opening_of(walk, fund)
            with self._lock:
                if len(self._openings) >= MOST_WALKS:
                    del self._openings[next(iter(self._openings))]
                self._openings[key] = opening
        return key

    def _opening_of(self, walk: WalkThrough, fund: str) -> Opening:
        _draw_fan(walk)
        title = f"{walk.forks[ORIGINAL].scenario.name}, path {walk.replay.path}"
        return Opening.of(walk, functools.partial(self._kept.keep_walk, fund, title))


def _draw_fan(walk: WalkThrough) -> None:
    ensure_fan(walk, min(walk.replay.scenario.run.paths, _FAN_PATHS), workers=1)


def _finite(data: Any) -> Any:
    """Give data that JSON can hold, with `None` for a figure that is missing."""
    if isinstance(data, float):
        return data if math.isfinite(data) else None
    if isinstance(data, Mapping):
        return {key: _finite(value) for key, value in data.items()}
    return list(map(_finite, data)) if isinstance(data, list | tuple | range) else data


def _identity(candidates: Sequence[Candidate]) -> str:
    return str([(each.name, fingerprint(each.scenario)) for each in candidates])
