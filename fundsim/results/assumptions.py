"""Showing and saving what a result, a study or an analysis rests on."""

from collections.abc import Sequence

_NOT_SAVED = "fundsim 0.1 did not save this in words. Run the scenario again to see it."


def resting_on(assumptions: Sequence[str]) -> list[str]:
    """Give the paragraphs that go beside a headline."""
    first, *others = assumptions or [_NOT_SAVED]
    return [f"What this assumes: {first}", *others]


def assumptions_entry(assumptions: Sequence[str]) -> dict[str, list[str]]:
    """Give the assumptions as an entry of a JSON summary.

    What was saved without them has the summary that it always had.
    """
    return {"assumptions": list(assumptions)} if assumptions else {}
