"""Where the hedge survives, in a study of funds with collateral."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fundsim.core.ticks import parse_lag
from fundsim.errors import InputError
from fundsim.reports.naming import name_of
from fundsim.reports.words import in_words
from fundsim.results.statistics import Z_95, Estimate
from fundsim.results.study import Study, Variant

CUT = "forced_cut_chance"
LOWEST = "lowest_hedged_share"
_MOST_NAMED = 6


class SurvivalGrid(NamedTuple):
    """A sweep of two keys, with the values of each in their natural order."""

    down: str
    across: str
    rows: list[Any]
    columns: list[Any]
    variants: list[list[Variant]]


def has_collateral(study: Study) -> bool:
    return all(CUT in variant.metrics for variant in study.variants)


def survival_grid(study: Study) -> SurvivalGrid | None:
    if len(study.grid) != 2 or not has_collateral(study):
        return None
    (down, rows), (across, columns) = study.grid.items()
    row_order = _in_order(rows)
    column_order = _in_order(columns)
    variants = [
        [study.variants[row * len(columns) + column] for column in column_order]
        for row in row_order
    ]
    return SurvivalGrid(
        down, across, [rows[n] for n in row_order], [columns[n] for n in column_order], variants
    )


def _in_order(values: Sequence[Any]) -> list[int]:
    """Give the places of numbers or lags from the least up. Other values keep their order."""
    try:
        sizes = [parse_lag(each) if isinstance(each, str) else float(each) for each in values]
    except (InputError, TypeError):
        return list(range(len(values)))
    return sorted(range(len(values)), key=sizes.__getitem__)


def survival_cell(study: Study, variant: Variant) -> str:
    chance = variant.metrics[CUT]
    if study.paths == 1:
        return f"cut to {variant.metrics[LOWEST].value:.0%}" if chance.value else "survives"
    return f"{chance.value:.1%} ± {Z_95 * (chance.se or 0):.1%}" if chance.value else "never cut"


def about_survival(study: Study) -> str:
    if study.paths == 1:
        return "Whether the hedge survives, and the lowest share hedged if it does not."
    return "The chance that the hedge is ever cut, with its 95% margin."


def survival_findings(study: Study) -> Iterator[str]:
    if not has_collateral(study):
        return
    if study.paths == 1:
        kept = sum(not variant.metrics[CUT].value for variant in study.variants)
        yield f"The hedge survives in {kept} of {len(study.variants)} variants."
        yield from _least_buffers(study)
        yield (
            "A closed hedge is a bet that can win or lose, so one path says nothing about the size "
            "of the loss."
        )
        return
    baseline, *others = study.variants
    yield f"In the baseline, the hedge is cut on {baseline.metrics[CUT]:.1%±} of the paths."
    yield from on_spikes(baseline.metrics)
    if study.grid:
        return
    for variant in others[:_MOST_NAMED]:
        is_noise = study.interval(variant.name, CUT).within_noise
        yield (
            f'Under "{name_of(variant)}" it is cut on {variant.metrics[CUT]:.1%±} of the paths'
            f"{', which is the same within noise' if is_noise else ''}."
        )


def on_spikes(metrics: Mapping[str, Estimate]) -> Iterator[str]:
    """Say how often the model's rates do what gilts did. Every chance of a cut rests on it."""
    if chance := metrics.get("rate_spike_chance"):
        rise = "The 30-year rate rises by 130 basis points in four business days, as in 2022,"
        if chance.value:
            yield f"{rise} on {chance.value:.1%} of the paths."
        else:
            yield f"{rise} on none of the paths, so they do not test a crisis of that size."


def _least_buffers(study: Study) -> Iterator[str]:
    """Say which buffer was enough in each column, with all larger ones enough too."""
    grid = survival_grid(study)
    if not grid or grid.down != "collateral.buffer":
        return
    parts = []
    for place, column in enumerate(grid.columns):
        cut = [n for n, row in enumerate(grid.variants) if row[place].metrics[CUT].value]
        safe = grid.rows[max(cut, default=-1) + 1 :]
        enough = f"{1e4 * safe[0]:.0f} basis points" if safe else "none of these"
        parts.append(f"{enough} with {in_words({grid.across: column})}")
    yield f"The least buffer that was enough on this path is {'; '.join(parts)}."
