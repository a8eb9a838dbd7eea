"""What a page asks: a fund, changes that make its baseline, and variants to set against that."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import attrs

from fundsim.config import Scenario, parse_value, plain
from fundsim.core.formatting import in_a_sentence
from fundsim.core.registry import choices
from fundsim.errors import InputError, SettingError
from fundsim.reports.words import flattened, in_words
from fundsim.simulation.job import Job
from fundsim.studies.variants import Candidate, for_lifetimes, with_distinct_names, with_run
from fundsim.web.contracts import CONTRACTS, contract_changes
from fundsim.web.differences import Changes
from fundsim.web.drafts import Draft, check_nesting
from fundsim.web.file_uses import OF_ONE_FILE
from fundsim.web.uploads import Uploads

USUAL_FUND = "fund-80-20"
USUAL_PATHS = 5000
USUAL_PATHS_OF_LIVES = 1000
MOST_PATHS = 100_000
MOST_PINS = 5
FIXED_TABLES = ("run", "study", "report", "limits", "name", "description")
"""They say how a fund is studied, and are the same for all variants."""

_AS_READ = ("none", "flat", 0, 1)  # the values that leave a file's figures as they are
_SHARES = ("guarantee_share", "market_share", "bonus_share")


@attrs.frozen(kw_only=True)
class Question:
    """A baseline and its variants, as a page describes them."""

    fund: str = USUAL_FUND
    base: Changes = attrs.field(factory=dict)
    """Changes to the fund that the baseline has, and so every variant too."""
    pins: tuple[Changes, ...] = ()
    changes: Changes = attrs.field(factory=dict)
    """The variant that is being edited."""
    sizes: Changes = attrs.field(factory=dict)
    """Any of `run.paths`, `run.years` and `run.seed`."""
    price: bool = False
    """Whether to find the price of delay too."""
    lifetimes: bool = False
    """Whether to run until today's members have died, whatever `run.years` says."""
    limits: Changes | None = None
    """The board's limits by name, in place of the fund's own."""
    names: tuple[tuple[Changes, str], ...] = ()
    """Changes that already have a name, since they were kept under it."""

    @classmethod
    def of(cls, asked: object) -> "Question":
        pins = asked.get("pins", []) if isinstance(asked, dict) else None
        if not isinstance(asked, dict) or not isinstance(pins, list):
            raise InputError("A question must be a JSON object, and its pins must be a list.")
        if len(pins) > MOST_PINS:
            raise InputError(f"At most {MOST_PINS} variants can be pinned. Remove one first.")
        return cls(
            fund=str(asked.get("fund", USUAL_FUND)),
            base=changes_in(asked.get("base", {})),
            pins=tuple(map(changes_in, pins)),
            changes=changes_in(asked.get("changes", {})),
            sizes={
                f"run.{size}": asked[size]
                for size in ("paths", "years", "seed")
                if asked.get(size) is not None
            },
            price=bool(asked.get("price")),
            lifetimes=bool(asked.get("lifetimes")),
            limits=asked.get("limits"),
            names=_names(asked.get("names", [])),
        )

    def draft(self, uploads: Uploads) -> Draft:
        """Give the baseline's tables, which may hold a bad value."""
        draft = Draft.of(self.fund, uploads).change(self.base).change(self.sizes)
        if self.limits is not None:
            check_nesting(self.limits)
            draft.tables["limits"] = self.limits
        return draft

    def baseline(self, uploads: Uploads) -> Scenario:
        scenario = self.draft(uploads).scenario()
        if "run.paths" not in self.sizes:
            usual = USUAL_PATHS_OF_LIVES if self.lifetimes else USUAL_PATHS
            return with_run(scenario, paths=min(scenario.run.paths, usual))
        if scenario.run.paths > MOST_PATHS:
            raise SettingError(
                "run.paths", f"can be at most {MOST_PATHS:,} here. The command line runs more."
            )
        return scenario

    def candidates(self, uploads: Uploads) -> list[Candidate]:
        """Give the baseline, the pinned variants, and last the one that is being edited."""
        designed = self.baseline(uploads)
        baseline = attrs.evolve(designed, study=None)
        variants = [pin for pin in self.pins if pin != self.changes] + [self.changes]
        candidates = [Candidate(baseline.name, baseline)]
        for changes in filter(None, variants):
            scenario = draft_of(baseline, changes, uploads).scenario()
            name = self.name_of(changes, designed, uploads)
            candidates.append(Candidate(name, scenario, changes))
        if self.lifetimes and baseline.members:
            candidates = for_lifetimes(candidates, Job())
        return with_distinct_names(candidates)

    def name_of(self, changes: Changes, baseline: Scenario, uploads: Uploads) -> str:
        """Name a variant. One that is ready-made or kept has a name, and any other is described."""
        known = [
            *self.names,
            *((preset, name) for name, preset in presets(baseline).items()),
            *((own, CONTRACTS[name].title) for name, own in contract_changes(baseline).items()),
        ]
        names = (name for own, name in known if own == changes)
        return next(names, "") or described(changes, draft_of(baseline, changes, uploads).tables)


def presets(baseline: Scenario) -> dict[str, Changes]:
    """Give the ready-made changes, which are the scenario's own `study.variants`."""
    variants = baseline.study.variants if baseline.study else {}
    return {
        name: dict(flattened(plain(tables)))
        for name, tables in variants.items()
        if isinstance(tables, Mapping) and not {*tables} & {*FIXED_TABLES}
    }


def described(changes: Changes, tables: Mapping[str, Any] | None = None) -> str:
    """Put changes into words. A three-way product is known by its whole split, such as 70/20/10."""
    told = {key: True if value == {} else value for key, value in changes.items()}
    product = (tables or {}).get("product")
    is_changed = any(f"product.{name}" in changes for name in ("rule", *_SHARES))
    if is_changed and isinstance(product, dict) and product.get("rule") == "three-way":
        split = plain(choices("product")["three-way"]()) | product
        told |= {f"product.{name}": split[name] for name in _SHARES}
    files = {key: Path(str(name)).name for key, name in told.items() if key.endswith(".file")}
    phrases = list(dict.fromkeys(f"the {_held_in(key)} in {name}" for key, name in files.items()))
    tables_read = {key.partition(".")[0] for key in files}
    rest = {key: value for key, value in told.items() if not _reads(key, value, tables_read)}
    of_groups = {key: rest.pop(key) for key in list(rest) if key.startswith("members.groups.")}
    kept = [key.split(".")[2] for key, value in of_groups.items() if value != "none"]
    if len(of_groups) == 1:
        rest |= of_groups
    elif of_groups:
        names = in_a_sentence(list(dict.fromkeys(kept))) if kept else ""
        phrases.append(f"its own figures for the groups {names}" if kept else "fewer groups")
    if rest:
        phrases.append(in_words(rest))
    return ", ".join(phrases)


def _held_in(key: str) -> str:
    return (
        "improvements" if key.endswith(".scale.file") else key.partition(".")[0].replace("_", " ")
    )


def _reads(key: str, value: Any, tables: Collection[str]) -> bool:
    """Tell whether a key only says how one of these tables' files is read, or makes way for it."""
    names = (*OF_ONE_FILE, "model", "falls_are")
    return key.partition(".")[0] in tables and (
        key.rpartition(".")[2] in names or value in _AS_READ
    )


def draft_of(baseline: Scenario, changes: Changes, uploads: Uploads) -> Draft:
    return Draft(uploads, plain(baseline), baseline.origins.derived()).change(changes)


def _names(given: Any) -> tuple[tuple[Changes, str], ...]:
    try:
        return tuple((changes_in(changes), str(name)) for changes, name in given)
    except (TypeError, ValueError):
        raise InputError("A question's names must be pairs of some changes and a name.") from None


def changes_in(given: object) -> Changes:
    """Read the changes that a page has sent.

    A list or a table is typed as text, in the way that a scenario file writes it.
    """
    if not isinstance(given, dict):
        raise InputError("Changes must be a JSON object of keys and their values.")
    for key in given:
        if key.partition(".")[0] in FIXED_TABLES:
            raise InputError(f"{key[:100]} is the same for all variants, and cannot be changed.")
    return {
        key: parse_value(value) if _is_typed_table(key, value) else value
        for key, value in given.items()
    }


def _is_typed_table(key: str, value: object) -> bool:
    return isinstance(value, str) and value[:1] in ("[", "{") and not key.endswith("file")
