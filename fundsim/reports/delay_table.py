"""The time from a market move to the action that answers it, as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

PARTS = ("reporting", "waiting", "deciding", "settling")
HEADINGS = (
    "Decision",
    "Made by",
    "Reporting",
    "Waiting to meet",
    "Deciding",
    "Settling",
    "In all",
    "Longest",
)
ABOUT_DELAYS = (
    "Calendar days from a market move to the action, on average over the days that it can come. "
    "They follow from the calendars, so they leave out triggers, deferrals, appraisals, limits on "
    "trading, and slower sources further down the waterfall."
)


def delay_rows(delays: Sequence[Mapping[str, Any]]) -> list[tuple[str, ...]]:
    """Give the cells under `HEADINGS`."""
    rows = []
    for each in delays:
        days = [each[part] for part in PARTS]
        numbers = (f"{number:.1f}" for number in (*days, sum(days)))
        rows.append((each["decision"], each["by"].capitalize(), *numbers, str(each["longest"])))
    return rows
