"""The controls for a question, with any bad value explained beside the control that holds it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from fundsim.config import Scenario, plain
from fundsim.errors import InputError, RuleError, SettingError
from fundsim.markets import AssetClasses
from fundsim.simulation.plan import make_plan
from fundsim.studies.variants import Candidate, finest_step
from fundsim.web.contracts import CONTRACTS, contract_changes
from fundsim.web.controls import Control, controls
from fundsim.web.differences import Changes, table_at
from fundsim.web.drafts import Draft
from fundsim.web.fields import PERCENT
from fundsim.web.plain_words import without_syntax
from fundsim.web.question import Question, described, draft_of, presets
from fundsim.web.synonyms import other_words_for
from fundsim.web.uploads import Uploads


def form_data(question: Question, uploads: Uploads) -> dict[str, Any]:
    """Describe a question's controls. They are there to mend it even if it cannot run."""
    data: dict[str, Any] = {
        "base": described(question.base) if question.base else "",
        "pins": [described(pin) for pin in question.pins],
        "controls": [],
        "presets": {},
    }
    shown: list[Control] = []
    try:
        data |= _as_written(question, uploads)
        try:
            baseline = question.baseline(uploads)
        except InputError as error:
            tables = question.draft(uploads).change(question.changes).tables
            data["controls"] = _beside_the_baseline(
                controls(tables), controls(question.draft(uploads).tables)
            )
            return data | {"problem": _of_the_baseline(error, uploads)}
        data |= _about(baseline) | {"cautions": list(_cautions(question, baseline, uploads))}
        data["pins"] = [question.name_of(pin, baseline, uploads) for pin in question.pins]
        shown = controls(draft_of(baseline, question.changes, uploads).tables)
        data["controls"] = _beside_the_baseline(shown, controls(plain(baseline)))
        if problem := _fault_apart_from_the_changes(question, baseline, uploads):
            return data | {"problem": problem}
        finest_step(question.candidates(uploads))  # plans each variant, which may refuse it
    except (InputError, RuleError) as error:
        key, message = _problem(error, shown, question.changes)
        data["problem"] = {"key": key, "message": uploads.without_folder(message)}
    return data


def _as_written(question: Question, uploads: Uploads) -> dict[str, Any]:
    """Give what the editors of limits and groups show, which may hold bad values."""
    tables = question.draft(uploads).tables
    groups = table_at(tables, "members.groups")
    return {
        "currency": table_at(tables, "fund").get("currency", ""),
        "has_members": bool(table_at(tables, "members")),
        "limits": table_at(tables, "limits"),
        "groups": {name: group for name, group in groups.items() if group != "none"},
        "own_groups": list(table_at(Draft.of(question.fund, uploads).tables, "members.groups")),
    }


def _fault_apart_from_the_changes(
    question: Question, baseline: Scenario, uploads: Uploads
) -> dict[str, Any] | None:
    """Say why the baseline or a pin cannot run. That belongs beside none of the controls."""
    try:
        make_plan(baseline)
    except InputError as error:
        return _of_the_baseline(error, uploads)
    for place, pin in enumerate(question.pins):
        try:
            Candidate("", draft_of(baseline, pin, uploads).scenario()).plan()
        except InputError as error:
            reason = _in_plain_words(error, uploads)
            return {"key": "", "pin": place, "message": f"This pinned variant cannot run. {reason}"}
    return None


def _of_the_baseline(error: InputError, uploads: Uploads) -> dict[str, Any]:
    reason = _in_plain_words(error, uploads)
    key = error.key if isinstance(error, SettingError) else ""
    if key.startswith(("run.", "limits", "members.groups")):  # these have fields of their own
        return {"key": key, "message": reason, "of_baseline": True}
    mend = 'To mend it, change a setting and choose "Make this the baseline".'
    return {"key": "", "message": f"The baseline cannot run. {reason} {mend}", "of_baseline": True}


def _in_plain_words(error: InputError, uploads: Uploads) -> str:
    message = uploads.without_folder(str(error)).removeprefix("Your change: ")
    message = message.partition(" Rates and ratios are fractions")[0]  # not in the page's fields
    if re.match(r"(\S+: )?members\.pay is missing", message):
        return (
            "It needs the members' pay, which the fund does not have. Give that in the fund's "
            'set-up, or find the setting "pay".'
        )
    if isinstance(error, SettingError) and error.key == "members.groups":
        shares = re.sub(r"(?<= )\d+(\.\d+)?(?= \+| =|\.( |$))", _as_percent, error.problem)
        return f"The groups {shares}"
    if isinstance(error, SettingError) and error.key.startswith(("limits.", "members.groups.")):
        return _of_a_cell(error)
    return message if " = " not in message.partition(". ")[2] else without_syntax(message)


def _of_a_cell(error: SettingError) -> str:
    """Say what is wrong in a row of the limits or the groups, in the units of its fields."""
    *_, row, name = error.key.replace("_", " ").split(".")
    problem = without_syntax(error.problem).partition(" For ")[0].partition(", or name")[0]
    if name in ("share", "at most", "funding ratio below"):
        problem = re.sub(r"\d+(\.\d+)?", _as_percent, problem).removesuffix(".") + "."
    return f'In "{row}", {name} {problem}'


def _as_percent(number: re.Match[str]) -> str:
    return f"{100 * float(number[0]):g}%"


def _about(baseline: Scenario) -> dict[str, Any]:
    contracts = contract_changes(baseline)
    return {
        "name": baseline.name,
        "classes": list(baseline.market.assets)
        if isinstance(baseline.market, AssetClasses)
        else [],
        "description": baseline.description,
        "presets": presets(baseline),
        "contracts": [
            CONTRACTS[name]._asdict() | {"changes": own} for name, own in contracts.items()
        ],
        "sizes": {size: getattr(baseline.run, size) for size in ("paths", "years", "seed")},
    }


def _cautions(question: Question, baseline: Scenario, uploads: Uploads) -> Iterator[str]:
    """Warn of a file of members in a fund whose other figures are for other members."""
    changes = {**question.base, **question.changes}
    if baseline.members and "members.file" in changes and "members.entrants" not in changes:
        own = table_at(Draft.of(question.fund, uploads).tables, "members")
        if "file" not in own:
            yield (
                f"Your members have been put into another fund, which {own.get('entrants', 0):,} "
                "more join each year. Its contributions and its funding ratio hold too. For your "
                'own figures, choose "Set up your own fund".'
            )


def _beside_the_baseline(own: Sequence[Control], usual: Sequence[Control]) -> list[dict[str, Any]]:
    before = {
        each.key: {"baseline": each.value, "baseline_entries": each.entries} for each in usual
    }
    return [
        attrs.asdict(control)
        | {"label": control.label, "words": other_words_for(control.key)}
        | {"is_percentage": control.is_percentage}
        | before.get(control.key, {})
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
        problem = re.sub(r"\d+(\.\d+)?", _as_percent, error.problem)
        return named[-1].key, f"This {problem.replace('_', ' ')}"
    return next(iter(within), error.key), str(error)


def _in_its_unit(control: Control) -> str:
    """Say what is wrong with a percentage, if anything.

    A percentage is typed as one, so its range is not given in fractions.
    """
    low = control.low
    high = control.high
    if control.unit != PERCENT or control.value is None:
        return ""
    values = list(control.entries.values()) if control.entries else [control.value]
    subject = "Each of these" if control.entries else "This"
    if not all(isinstance(value, int | float) for value in values):
        return f"{subject} must be a number, such as 2.5 for 2.5%."
    if low is None or high is None or all(low <= value <= high for value in values):
        return ""
    return f"{subject} must be from {100 * low:g}% to {100 * high:g}%."
