"""The controls for a question, with any bad value explained beside the control that holds it."""

import re
from collections.abc import Sequence
from typing import Any

import attrs

from fundsim.config import Scenario, plain
from fundsim.errors import InputError, RuleError, SettingError
from fundsim.simulation.plan import make_plan
from fundsim.studies.variants import finest_step
from fundsim.web.controls import Control, controls
from fundsim.web.question import (
    Changes,
    Question,
    described,
    draft_of,
    name_of_changes,
    presets,
)
from fundsim.web.uploads import Uploads


def form_data(question: Question, uploads: Uploads) -> dict[str, Any]:
    data: dict[str, Any] = {
        "base": described(question.base) if question.base else "",
        "pins": [described(pin) for pin in question.pins],
        "controls": [],
        "presets": {},
    }
    shown: list[Control] = []
    try:
        baseline = question.baseline(uploads)
        data |= _about(baseline)
        data["pins"] = [name_of_changes(pin, baseline, uploads) for pin in question.pins]
        shown = controls(draft_of(baseline, question.changes, uploads).tables)
        data["controls"] = _beside_the_baseline(shown, controls(plain(baseline)))
        if refusal := _refusal_of(baseline):
            return data | {"problem": {"key": "", "message": uploads.without_folder(refusal)}}
        finest_step(question.candidates(uploads))  # plans each variant, which may refuse it
    except (InputError, RuleError) as error:
        key, message = _problem(error, shown, question.changes)
        data["problem"] = {"key": key, "message": uploads.without_folder(message)}
    return data


def _refusal_of(baseline: Scenario) -> str:
    """Say why the baseline cannot run, if it cannot.

    Such a fault does not belong beside one of the variant's controls.
    """
    try:
        make_plan(baseline)
    except InputError as error:
        mend = 'To mend it, change a setting and choose "Make this the baseline".'
        return f"The baseline cannot run. {error} {mend}"
    return ""


def _about(baseline: Scenario) -> dict[str, Any]:
    sizes = {size: getattr(baseline.run, size) for size in ("paths", "years", "seed")}
    return {"description": baseline.description, "presets": presets(baseline), "sizes": sizes}


def _beside_the_baseline(own: Sequence[Control], usual: Sequence[Control]) -> list[dict[str, Any]]:
    before = {control.key: control.value for control in usual}
    return [
        attrs.asdict(control)
        | {"label": control.label}
        | ({"baseline": before[control.key]} if control.key in before else {})
        for control in own
    ]


def _problem(error: Exception, shown: Sequence[Control], changes: Changes) -> tuple[str, str]:
    """Give the key of the control that an error belongs beside, if any, and its message."""
    by_key = {control.key: control for control in shown}
    changed = [key for key in reversed(list(changes)) if key in by_key]
    if not isinstance(error, SettingError):
        message = re.sub(r'^".*?" cannot run\. (Your change: )?', "", str(error))
        return next((key for key in changed if key in message), next(iter(changed), "")), message
    control = by_key.get(error.key)
    if control and control.kind != "table":
        return control.key, _in_its_unit(control) or f"This setting {error.problem}"
    within = [key for key in (*changed, *by_key) if f"{key}.".startswith(f"{error.key}.")]
    named = [c for c in shown if c.key in within and c.key.rpartition(".")[2] in error.problem]
    if len(named) > 1 and all(control.is_percentage for control in named):
        # Shares that do not add up. The message stays by the last while the user adjusts any.
        problem = re.sub(r"\d+(\.\d+)?", lambda n: f"{100 * float(n[0]):g}%", error.problem)
        return named[-1].key, f"This {problem.replace('_', ' ')}"
    return next(iter(within), error.key), str(error)


def _in_its_unit(control: Control) -> str:
    """Say what is wrong with a percentage, if anything.

    A percentage is typed as one, so its range is not given in fractions.
    """
    low = control.low
    high = control.high
    value = control.value
    if not control.is_percentage or value is None:
        return ""
    if not isinstance(value, int | float):
        return "This must be a number, such as 2.5 for 2.5%."
    if low is None or high is None or low <= value <= high:
        return ""
    return f"This must be from {100 * low:g}% to {100 * high:g}%."
