"""What each of a stress test's shocks does to each class on the day, and what it leaves unmoved."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fundsim.core.formatting import in_a_sentence
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives
from fundsim.messages import MarketMoving
from fundsim.results.analysis import Exhibit, frame
from fundsim.simulation.exposures import classes_held
from fundsim.simulation.job import Section
from fundsim.simulation.open_block import opened
from fundsim.simulation.plan import Plan
from fundsim.studies.stress_shocks import Sizes, label, meet, shock_in_words

_OFF_THE_MARKET = {"longevity", "tax", "days", "back"}
_MOST_NAMED = 8


def by_class(plan: Plan, shocks: Sequence[Sizes]) -> Section:
    """Tabulate each shock to markets by class. A portfolio with one return has no such table."""
    shocks = [sizes for sizes in shocks if sizes.keys() - _OFF_THE_MARKET and "days" not in sizes]
    if len(classes_held(plan)) < 2 or not shocks:
        return Section()
    rows = [row for sizes in shocks for row in _rows(plan, sizes)]
    moved = [row for row in rows if row["change"]]
    forms = {
        "shock_in_words": "",
        "class": "",
        "value": "money",
        "return": "+.1%",
        "change": "money",
    }
    caption = "On the day and before tax, with any currency hedge. Classes that stay are left out."
    return Section(
        tables={"classes": frame(moved or rows)},
        exhibits=[Exhibit("classes", "By class", forms, caption)] if moved else [],
        notes=list(_unmoved(rows)),
    )


class _Gains(Observer[None]):
    """Notes what each class gains in an instant shock."""

    def __init__(self) -> None:
        self.gains: dict[str, float] = {}

    @receives(MarketMoving)
    def _note(self, notice: MarketMoving) -> None:
        self.gains = {name: float(np.median(gain)) for name, gain in notice.move.gains.items()}


def _rows(plan: Plan, sizes: Sizes) -> Iterator[dict[str, Any]]:
    with opened(plan) as block:
        values = {
            name: float(np.median(each)) for name, each in block.books.holdings.values.items()
        }
        seen = block.watch(_Gains())
        meet(
            block, 0.0, {name: size for name, size in sizes.items() if name not in _OFF_THE_MARKET}
        )
    for name in (name for name in classes_held(plan) if values[name]):
        gain = seen.gains.get(name, 0.0)
        gain = gain if abs(gain) > 1e-9 * abs(values[name]) else 0.0
        yield {
            "shock": label(sizes),
            "shock_in_words": shock_in_words(sizes).capitalize(),
            "class": name,
            "value": values[name],
            "return": gain / values[name],
            "change": gain,
        }


def _unmoved(rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    still: dict[str, list[str]] = {}
    for row in rows:
        if not row["change"]:
            still.setdefault(row["shock_in_words"], []).append(row["class"])
    for shock, names in still.items():
        more = [f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
        yield f"Not moved with {shock.lower()}: {in_a_sentence([*names[:_MOST_NAMED], *more])}."
