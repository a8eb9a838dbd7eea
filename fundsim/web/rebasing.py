"""Making a new baseline, while each pinned variant keeps the rules that it was pinned with."""

import contextlib
from typing import Any

import attrs

from fundsim.config import Scenario, plain
from fundsim.errors import InputError
from fundsim.simulation.plan import make_plan
from fundsim.web.differences import Changes, changes_between, is_selector, table_at
from fundsim.web.drafts import Draft
from fundsim.web.kept import changes_to
from fundsim.web.question import Question, draft_of
from fundsim.web.uploads import Uploads


def adopted(question: Question, changes: Changes, uploads: Uploads) -> Question:
    """Put changes into the baseline. They are refused if it then cannot run."""
    fund = Draft.of(question.fund, uploads).scenario()
    changed = question.draft(uploads).change(changes).scenario()
    make_plan(changed)
    rebased = attrs.evolve(question, base=changes_to(fund, changed))
    pins = list(question.pins)
    for place, pin in enumerate(pins):
        with contextlib.suppress(InputError):  # one that could not run has no rules to keep
            pins[place] = _as_pinned(pin, question.baseline(uploads), changed, uploads)
    return attrs.evolve(rebased, pins=tuple(pins))


def _as_pinned(pin: Changes, old: Scenario, new: Scenario, uploads: Uploads) -> dict[str, Any]:
    """Write into a pin whatever the new baseline would otherwise change of its own rules."""
    pinned = plain(draft_of(old, pin, uploads).scenario())
    baseline = plain(new)
    kept = dict(pin)
    for key in pin:
        name = key.rpartition(".")[0]
        table = table_at(pinned, name)
        is_rewritten = table_at(plain(old), name) != table_at(baseline, name)
        if is_rewritten and ("rule" in table or is_selector(key)):
            restored = changes_between(table_at(baseline, name), table, f"{name}.")
            if not any(map(is_selector, restored)):  # a table within the same rule may change
                restored = {k: v for k, v in restored.items() if k.rpartition(".")[0] == name}
            kept |= restored
    return kept
