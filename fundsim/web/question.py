"""What a page asks: a fund, changes that make its baseline, and variants to set against that."""

from collections.abc import Mapping
from typing import Any

import attrs

from fundsim.config import Scenario, parse_value, plain
from fundsim.core.registry import choices
from fundsim.errors import InputError, SettingError
from fundsim.reports.words import flattened, in_words
from fundsim.studies.variants import Candidate, with_distinct_names, with_run
from fundsim.web.drafts import Draft
from fundsim.web.uploads import Uploads

USUAL_FUND = "fund-80-20"
USUAL_PATHS = 5000
MOST_PATHS = 100_000
MOST_PINS = 5
FIXED_TABLES = ("run", "study", "report", "limits", "name", "description")
"""They say how a fund is studied, and are the same for all variants."""

_SHARES = ("guarantee_share", "market_share", "bonus_share")

Changes = Mapping[str, Any]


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

    @classmethod
    def of(cls, asked: object) -> "Question":
        pins = asked.get("pins", []) if isinstance(asked, dict) else None
        if not isinstance(asked, dict) or not isinstance(pins, list):
            raise InputError("A question must be a JSON object, and its pins must be a list.")
        if len(pins) > MOST_PINS:
            raise InputError(f"At most {MOST_PINS} variants can be pinned. Remove one first.")
        return cls(
            fund=str(asked.get("fund", USUAL_FUND)),
            base=_changes(asked.get("base", {})),
            pins=tuple(map(_changes, pins)),
            changes=_changes(asked.get("changes", {})),
            sizes={
                f"run.{size}": asked[size]
                for size in ("paths", "years", "seed")
                if asked.get(size) is not None
            },
            price=bool(asked.get("price")),
        )

    def baseline(self, uploads: Uploads) -> Scenario:
        draft = Draft.of(self.fund, uploads).change(self.base).change(self.sizes)
        scenario = draft.scenario()
        if "run.paths" not in self.sizes:
            return with_run(scenario, paths=min(scenario.run.paths, USUAL_PATHS))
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
            candidates.append(
                Candidate(name_of_changes(changes, designed, uploads), scenario, changes)
            )
        return with_distinct_names(candidates)


def presets(baseline: Scenario) -> dict[str, Changes]:
    """Give the ready-made changes, which are the scenario's own `study.variants`."""
    variants = baseline.study.variants if baseline.study else {}
    return {
        name: dict(flattened(plain(tables)))
        for name, tables in variants.items()
        if isinstance(tables, Mapping) and not {*tables} & {*FIXED_TABLES}
    }


def name_of_changes(changes: Changes, baseline: Scenario, uploads: Uploads) -> str:
    """Name a variant. A ready-made change keeps its name, and any other is described."""
    names = (name for name, preset in presets(baseline).items() if preset == changes)
    return next(names, "") or described(changes, draft_of(baseline, changes, uploads).tables)


def described(changes: Changes, tables: Mapping[str, Any] | None = None) -> str:
    """Put changes into words. A three-way product is known by its whole split, such as 70/20/10."""
    told = {key: True if value == {} else value for key, value in changes.items()}
    product = (tables or {}).get("product")
    is_changed = any(f"product.{name}" in changes for name in ("rule", *_SHARES))
    if is_changed and isinstance(product, dict) and product.get("rule") == "three-way":
        split = plain(choices("product")["three-way"]()) | product
        told |= {f"product.{name}": split[name] for name in _SHARES}
    files = {key.partition(".")[0]: name for key, name in told.items() if key.endswith(".file")}
    phrases = [f"the {table.replace('_', ' ')} in {name}" for table, name in files.items()]
    rest = {key: value for key, value in told.items() if not _reads(key, files)}
    if rest:
        phrases.append(in_words(rest))
    return ", ".join(phrases)


def _reads(key: str, files: Mapping[str, Any]) -> bool:
    """Tell whether a key only says how one of these tables' files is read."""
    names = {"model", "quotes", "compounding", "measure", "unit", "column", "sheet", "date", "file"}
    return key.partition(".")[0] in files and key.rpartition(".")[2] in names


def draft_of(baseline: Scenario, changes: Changes, uploads: Uploads) -> Draft:
    return Draft(uploads, plain(baseline), baseline.origins.derived()).change(changes)


def _changes(given: object) -> Changes:
    """Read the changes that a page has sent.

    A list or a table is typed as text, in the way that a scenario file writes it.
    """
    if not isinstance(given, dict):
        raise InputError("Changes must be a JSON object of keys and their values.")
    for key in given:
        if key.partition(".")[0] in FIXED_TABLES:
            raise InputError(f"{key[:100]} is the same for all variants, and cannot be changed.")
    return {
        key: parse_value(value) if isinstance(value, str) and value[:1] in ("[", "{") else value
        for key, value in given.items()
    }
