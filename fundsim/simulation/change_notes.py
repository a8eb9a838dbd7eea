"""What a change of rules does to a fund, and which of its keys do nothing, in sentences."""

from collections.abc import Iterator, Sequence

from fundsim.config import Scenario
from fundsim.config.changes import Change, dotted
from fundsim.core.formatting import in_a_sentence
from fundsim.reports.words import flattened, in_words

_REVIEWED = ("risk_manager.risk", "risk_manager.scale", "risk_manager.budget")


def what_changes(change: Change, old: Scenario, new: Scenario, since: str) -> Iterator[str]:
    """Say who comes and goes, and what the new rules are. `since` begins each sentence."""
    events = dict(_comings_and_goings(old, new))
    if events:
        yield f"{since} {in_a_sentence(list(events.values()))}."
    keys = {key: value for key, value in flattened(change.keys) if key not in events}
    if keys:
        yield f"{since} the fund has {in_words(keys)}."


def _comings_and_goings(old: Scenario, new: Scenario) -> Iterator[tuple[str, str]]:
    """Yield each table that comes or goes, with a clause on it."""
    if old.sponsor and not new.sponsor:
        yield "sponsor", "the sponsor is gone"
    if new.sponsor and not old.sponsor:
        yield "sponsor", "a new sponsor stands behind the fund, with defaults for keys not given"
    if new.solidarity and not old.solidarity:
        later = f" that starts on {new.solidarity.starts}" if new.solidarity.starts else ""
        yield "solidarity", f"all rights are converted to capital in a solidarity contract{later}"
    for name in old.agents.keys() - new.agents.keys():
        yield f"agents.{name}", f'the agent "{name}" is gone'
    for name in new.agents:
        if name not in old.agents:
            yield f"agents.{name}", f'the agent "{name}" takes part'


def what_does_nothing(
    change: Change, new: Scenario, is_reviewed: bool, later: Sequence[Change]
) -> Iterator[str]:
    """Say which of a change's keys never come into use, or give way to something else.

    `is_reviewed` tells whether the risk manager can meet again, and `later` are the next changes.
    """
    keys = [key for key, _ in dotted(change.keys)]
    unused = [key for key in keys if key.startswith(_REVIEWED)]
    if unused and not is_reviewed:
        yield (
            f"The exposure is not reviewed after {change.on}, so {change.label} changes "
            f"{in_a_sentence(unused)} without effect on it."
        )
    for other in later:
        twice = [key for key, _ in dotted(other.keys) if key in keys]
        if twice and other.on == change.on:
            yield (
                f"{change.label} and {other.label} both set {in_a_sentence(twice)} on "
                f"{change.on}. The later one in the file, {other.label}, holds."
            )
    if any(key.partition(".")[0] == "product" for key in keys):
        days = [each.on for each in new.product_changes.values() if each.on > change.on]
        if days:
            until = f"until [product_changes] on {min(days)}"
            yield f"The product of {change.label} is sold only {until}."
