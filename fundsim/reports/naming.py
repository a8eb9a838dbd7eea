"""What a study's variants are called where people read them, and what differs between them."""

import functools
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fundsim.core.formatting import counted, in_a_sentence
from fundsim.reports.words import HABITS, flattened, has_phrase, in_words, subject_of
from fundsim.results.study import WEIGHTS, Study, Variant, show_value

_MOST_ROWS = 10
_MOST_CHANGES = 4
_MOST_VALUES = 10
_LONGEST_IN_FULL = 400  # characters
_FIRST = ("product.", "solidarity.", "sponsor.", "board.")  # they say what kind of contract it is
_NOT_OF_THE_FUND = (
    "name",
    "description",
    "report.",
    "study.",
    "limits.",
    "observed.",
    "run.cohort_paths",
)


def name_of(variant: Variant) -> str:
    """Give a variant's own name, or words in place of one that was made from its keys."""
    made = ", ".join(f"{key}={show_value(value)}" for key, value in variant.changes.items())
    match = re.fullmatch(rf"{re.escape(made)}( \(\d+\))?", variant.name)
    if made and match:
        return in_words(variant.changes) + (match[1] or "")
    return variant.name


def names(study: Study) -> list[str]:
    """Give the names under which a study's variants are shown.

    No two are the same, because a chart would draw them as one.
    """
    worded = [name_of(variant) for variant in study.variants]
    return worded if len(set(worded)) == len(worded) else [each.name for each in study.variants]


def reworded(study: Study, text: str) -> str:
    """Name in words the variants that a note or an assumption mentions."""
    new = {each.name: name_of(each) for each in study.variants if each.name in text}
    pattern = "|".join(map(re.escape, sorted(new, key=len, reverse=True)))
    return re.sub(pattern, lambda found: new[found[0]], text) if new else text


def what_differs(study: Study) -> list[tuple[str, str]]:
    """Say how the variants differ, in a few rows of a subject and what is said of it."""
    baseline, *others = study.variants
    if study.grid:
        return [("Baseline", in_words(baseline.changes)), *_of_grid(study.grid)]
    keys = keys_of(baseline)
    rows = []
    for each in others[: _MOST_ROWS - 1]:
        changes = dict(flattened(each.changes)) or _changes(keys, keys_of(each))
        if WEIGHTS in each.changes:  # a whole mix has a phrase, which its single weights lack
            beside = {key: value for key, value in each.changes.items() if key != WEIGHTS}
            changes = {WEIGHTS: each.changes[WEIGHTS]} | dict(flattened(beside))
        rows.append((name_of(each), briefly(_with_habit(changes, each))))
    if rest := len(others) - len(rows):
        rows.append((counted(rest, "more variant"), "see the tables"))
    return [(name_of(baseline), "the baseline, with which the others are compared"), *rows]


def _of_grid(grid: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for place, (key, values) in enumerate(grid.items()):
        before, middles, after = values_in_words(key, values)
        if len(middles) > _MOST_VALUES:
            middles[2:-1] = ["…"]
        text = f"{before} {in_a_sentence(middles, 'or')} {after}".strip()
        yield "Each of them with" if place else "The variants have", text


def values_in_words(key: str, values: Sequence[Any]) -> tuple[str, list[str], str]:
    """Split the values' phrases into the words that begin all, that differ, and that end all."""
    phrases = [in_words({key: value}).split() for value in values]
    before: list[str] = []
    after: list[str] = []
    for end, shared in ((0, before), (-1, after)):
        while min(map(len, phrases)) > 1 and len({words[end] for words in phrases}) == 1:
            shared += {words.pop(end) for words in phrases}
    return " ".join(before), [" ".join(words) for words in phrases], " ".join(reversed(after))


def keys_of(variant: Variant) -> Mapping[str, Any]:
    """Give all that a variant's scenario says of the fund, by dotted key."""
    return _keys_in(variant.scenario_toml)


@functools.lru_cache(maxsize=512)  # more than a study has variants
def _keys_in(toml: str) -> Mapping[str, Any]:
    every = flattened(tomllib.loads(toml))
    return {key: value for key, value in every if not key.startswith(_NOT_OF_THE_FUND)}


def keys_that_vary(study: Study) -> set[str]:
    """Give the keys in which any variant differs from the baseline."""
    baseline, *others = map(keys_of, study.variants)
    return {key for own in others for key in {*own, *baseline} if own.get(key) != baseline.get(key)}


def _with_habit(changes: Mapping[str, Any], variant: Variant) -> Mapping[str, Any]:
    """Add the risk rule to changes in its keys, if it is a habit. Their meaning depends on it."""
    rule = keys_of(variant).get("risk_manager.risk.rule")
    if rule in HABITS and any(key.startswith("risk_manager.risk.") for key in changes):
        return {**changes, "risk_manager.risk.rule": rule}
    return changes


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Give the keys that differ between two scenarios, with `None` for what has gone.

    A key that has gone is not listed if its table now has another rule or model.
    """
    changed = {key: value for key, value in new.items() if old.get(key) != value}
    if any(subject_of(key) == WEIGHTS for key in changed):  # a mix is told whole
        changed |= {key: value for key, value in new.items() if subject_of(key) == WEIGHTS}
    replaced = tuple(key.rpartition(".")[0] for key in changed if key.endswith(("rule", "model")))
    tables = {key.partition(".")[0] for key in new}
    gone = [key for key in old if key not in new and not key.startswith(replaced)]
    for key in gone:
        table = key.partition(".")[0]
        changed[key if table in tables else table] = None
    return changed


def briefly(changes: Mapping[str, Any]) -> str:
    """Give the changes that are easiest to read, and a count of the others."""
    whole = in_words(changes)
    subjects = list(dict.fromkeys(map(subject_of, changes)))
    if len(whole) <= _LONGEST_IN_FULL or len(subjects) <= _MOST_CHANGES:
        return whole
    readable = sorted(subjects, key=lambda key: (not has_phrase(key), not key.startswith(_FIRST)))
    first = readable[:_MOST_CHANGES]
    told = {key: changes[key] for each in first for key in changes if subject_of(key) == each}
    rest = counted(len(subjects) - len(first), "other setting")
    return f"{in_words(told)}, and {rest}"
