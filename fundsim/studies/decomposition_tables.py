"""A decomposition as tables, charts and a few sentences."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fundsim.core.formatting import in_a_sentence
from fundsim.errors import InputError
from fundsim.reports import analysis_charts as draw
from fundsim.reports.amounts import is_tied, percent, share
from fundsim.results import mean
from fundsim.results.analysis import Exhibit, Panel, frame
from fundsim.simulation.job import Section
from fundsim.studies.decomposition_method import MEASURES, Decomposer, Method, Split

METHOD_NAMES = {
    "unconstrained": "Unconstrained",
    "hedge-portfolio": "Hedge-portfolio-centric",
    "assets": "Assets-centric",
}
_MOST_POINTS = 2000


def explain(decomposer: Decomposer, method: Method, confidence: float) -> Section:
    """Lay out a decomposition by one method, with the others beside it."""
    if method not in decomposer.methods:
        raise InputError('the method "hedge-portfolio" needs a column "hedge_gain".')
    rows = _Rows(decomposer)
    splits = {m: rows.of(functools.partial(Decomposer.split, method=m)) for m in decomposer.methods}
    chosen = splits[method]
    names = [row["factor"] for row in splits[method]]
    tables = {
        "contributions": frame([*chosen, _total(chosen)]),
        "estimations": frame({"method": name} | row for name, own in splits.items() for row in own),
        "shares": frame(
            {"factor": name} | {METHOD_NAMES[m]: own[n]["share"] for m, own in splits.items()}
            for n, name in enumerate(names)
        ),
    }
    parts = {"factor": "", "share": ".1%"} | dict.fromkeys(MEASURES, ".2%")
    forms = parts | {"loading": ".3f", "t_value": ".1f"}
    caption = (
        f"{METHOD_NAMES[method]}, in points of the funding ratio. Value at risk and expected "
        f"shortfall are falls below its mean, at {confidence:.1%}. The share is of the volatility."
    )
    exhibits = [
        Exhibit("contributions", "Contributions", forms, caption),
        Exhibit(
            "shares",
            "The three estimations",
            {"factor": "", "*": ".1%"},
            "Each factor's share of the volatility.",
        ),
    ]
    if decomposer.has_mismatch:
        tables["hedge"] = frame(map(rows.hedge_ratio, decomposer.methods))
        caption = (
            "The mismatch vanishes where the hedge ratio equals the funding ratio, and not at 100%."
        )
        exhibits.append(
            Exhibit("hedge", "Effective hedge ratio", {"method": "", "*": ".1%"}, caption)
        )
    if decomposer.outcomes.rates:
        inside = rows.of(lambda part: part.look_through(part.split(method).loadings[0]))
        tables["look_through"] = frame([*inside, _total(inside)])
        caption = (
            "The liabilities' return is {:.4f} {:+.2f}·w {:+.1f}·w², for a relative change w in "
            "their yield."
        )
        exhibits.append(
            Exhibit(
                "look_through",
                "Inside the mismatch",
                parts | {"loading": ".2f"},
                caption.format(*decomposer.rate_fit),
            )
        )
    findings = list(_findings(decomposer, method, chosen, confidence))
    return Section(findings, tables, exhibits, list(_panels(decomposer, method, splits)))


class _Rows:
    """Makes the rows of a decomposition's tables.

    Standard errors are from the spread between random batches, each decomposed in full.
    """

    def __init__(self, whole: Decomposer) -> None:
        self._whole = whole
        self._batches = list[Decomposer]()
        self._scale = math.nan
        with contextlib.suppress(InputError):  # a batch in which nothing varies
            self._batches, self._scale = whole.batches()

    def _error(self, figure: Callable[[Decomposer], Any]) -> Any:
        with contextlib.suppress(np.linalg.LinAlgError):
            if self._batches:
                return self._scale * np.std(list(map(figure, self._batches)), axis=0, ddof=1)
        return np.full(np.shape(figure(self._whole)), np.nan)

    def of(self, split: Callable[[Decomposer], Split]) -> list[dict[str, Any]]:
        whole = split(self._whole)
        errors = self._error(lambda part: split(part).contributions)
        shares = whole.contributions[0] / self._whole.totals[0]
        share_errors = self._error(lambda part: split(part).contributions[0] / part.totals[0])
        numbers = {
            "loading": whole.loadings,
            "t_value": whole.t_values,
            "factor_volatility": whole.volatilities,
        }
        numbers |= {"correlation": whole.correlations, "share": shares, "share_se": share_errors}
        for measure, values, error in zip(MEASURES, whole.contributions, errors, strict=True):
            numbers |= {measure: values, f"{measure}_se": error}
        return [
            {"factor": name} | {column: float(values[place]) for column, values in numbers.items()}
            for place, name in enumerate(whole.names)
            if name != "mismatch" or self._whole.has_mismatch
        ]

    def hedge_ratio(self, method: Method) -> dict[str, Any]:
        return {
            "method": method,
            "hedge_ratio": float(self._whole.split(method).hedge_ratio),
            "hedge_ratio_se": float(self._error(lambda part: part.split(method).hedge_ratio)),
            "variance_explained": None
            if method == "unconstrained"
            else float(self._whole.line(method).explained),
        }


def _total(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {"factor": "total"} | {
        name: math.fsum(row[name] for row in rows) for name in ("share", *MEASURES)
    }


def _findings(
    decomposer: Decomposer, method: Method, rows: Sequence[Mapping[str, Any]], confidence: float
) -> Iterator[str]:
    volatility, _, shortfall = 100 * decomposer.totals
    largest = max(rows, key=lambda row: row["share"])
    opening = decomposer.outcomes.funding_ratio
    sources = [
        f'"{row["factor"].replace("_", " ")}"'
        for row in rows
        if is_tied(row["share"], largest["share"], ".0%")
    ]
    error = largest["share_se"] if math.isfinite(largest["share_se"]) else None
    part = share(largest["share"], error)
    source = f"The largest source is {sources[0]}, with {part}."
    if len(sources) > 1:
        source = f"The largest sources are {in_a_sentence(sources)}, with about {part} each."
    yield (
        f"The funding ratio ends at {percent(mean(decomposer.closing))} on average, with a "
        f"volatility of {volatility:.1f} points. {source}"
    )
    tail = 100 * (1 - confidence)
    yield f"In the worst {tail:.3g}% of cases it is {shortfall:.1f} points below that mean."
    if decomposer.has_mismatch:
        ratio = decomposer.split(method).hedge_ratio
        effect = "That is about what it takes to hold the funding ratio still as rates move."
        points = 10 * abs(ratio - opening) / 1.1
        if points >= 0.05 and not is_tied(ratio, opening, ".0%"):
            way = "falls" if ratio < opening else "rises"
            effect = (
                f"It would take {opening:.0%} to hold the funding ratio still, so it {way} by "
                f"about {points:.1f} points if rates lift the liabilities by 10%."
            )
        yield f"The fund acts as if {ratio:z.0%} of its liabilities were hedged. {effect}"
        if "hedge-portfolio" in decomposer.methods and method != "hedge-portfolio":
            own = decomposer.line("hedge-portfolio").slope
            if not is_tied(own, ratio, ".0%"):
                yield (
                    f"The hedge portfolio alone covers {own:z.0%}. The difference comes from how "
                    "the other assets move with rates."
                )
        elif method == "hedge-portfolio":
            counted = "the hedge alone"
            if decomposer.outcomes.has_bonds:
                counted = (
                    "the hedge and the bonds. Short bonds count for more than in a shift of the "
                    "whole curve, as far as short rates move more than long ones"
                )
            in_all = decomposer.split("assets").hedge_ratio
            figure = "the same" if is_tied(in_all, ratio, ".0%") else f"{in_all:z.0%}"
            yield (
                f"That counts {counted}. Counting how the other assets move with rates too, "
                f"the figure is {figure}."
            )
    rest = rows[-1]["share"]
    if rest > 0.2:
        yield f"The factors leave {rest:.0%} unexplained, so read the split with care."


def _panels(
    decomposer: Decomposer, method: Method, splits: Mapping[Method, Sequence[Mapping[str, Any]]]
) -> Iterator[Panel]:
    names = [row["factor"] for row in splits[method]]
    steps = dict(zip(names, (row["volatility"] for row in splits[method]), strict=True))
    shares = {METHOD_NAMES[each]: [row["share"] for row in rows] for each, rows in splits.items()}
    yield from draw.risk_shares(steps, shares)
    outcomes = decomposer.outcomes
    few = slice(None, None, math.ceil(decomposer.count / _MOST_POINTS))
    gains: dict[Method, Any] = {
        "hedge-portfolio": outcomes.hedge,
        "assets": outcomes.funding_ratio * outcomes.assets,
    }
    for each, gain in gains.items():
        if gain is not None and decomposer.has_mismatch:
            line = decomposer.line(each)
            what = "All assets" if each == "assets" else "The hedge portfolio"
            yield draw.hedge_ratio(what, outcomes.market_return[few], gain[few], line[:2])
