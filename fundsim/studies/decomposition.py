"""`decompose`: which exposures drive the funding ratio, and how well the hedge works."""

import contextlib
import functools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack, get_args

import numpy as np

from fundsim.config import Scenario, built_in_scenarios
from fundsim.errors import InputError, suggest
from fundsim.readers import file_hash
from fundsim.readers.sheets import naming
from fundsim.readers.source import Decimal, Source
from fundsim.reports.plots import axis, bars, scatter, waterfall
from fundsim.results import Result
from fundsim.results.analysis import Analysis, Exhibit, Panel, frame
from fundsim.risk.decomposition import (
    MEASURES,
    Decomposer,
    Method,
    Outcomes,
    Split,
    first_collinear,
)
from fundsim.studies.fund_outcomes import fund_outcomes
from fundsim.studies.jobs import Job, Options, Section
from fundsim.studies.outcome_tables import read_outcomes
from fundsim.words import counted

METHOD_NAMES = {
    "unconstrained": "Unconstrained",
    "hedge-portfolio": "Hedge-portfolio-centric",
    "assets": "Assets-centric",
}
_MOST_PATHS, _FEWEST_PATHS, _MOST_POINTS = 20_000, 20, 2000


def decompose(
    source: Any,
    *,
    method: Method = "assets",
    horizon: int | None = None,
    confidence: float = 0.95,
    funding_ratio: float | None = None,
    assets: float | None = None,
    liabilities: float | None = None,
    columns: Mapping[str, str] | None = None,
    factors: Sequence[str] | None = None,
    sheet: str | int | None = None,
    decimal: Decimal | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Split the funding ratio's volatility, value at risk and expected shortfall by factor.

    A scenario, a result or a saved one is simulated over `horizon` years, 1 by default. A table of
    outcomes is a file, a data frame or a dict of columns. It needs its opening `funding_ratio`, or
    `assets` and `liabilities`. `columns` gives titles by role, and `factors` picks among the rest.
    """
    job = Job(**options)
    if method not in get_args(Method):
        raise InputError(f'There is no method "{method}". {suggest(method, get_args(Method))}')
    if not 0.5 <= confidence < 1:
        raise InputError(
            f"confidence is {confidence:g}, but must be from 0.5 to below 1, such as 0.95."
        )
    if not _is_table(source):
        if (
            any(each is not None for each in (funding_ratio, assets, liabilities, sheet, decimal))
            or columns
            or factors
        ):
            raise InputError(
                "A scenario has its own balance sheet and factors. Change them with --set."
            )
        plan = job.plan(source, most_paths=_MOST_PATHS, years=1 if horizon is None else horizon)
        if plan.paths < _FEWEST_PATHS:
            raise InputError(
                f"A decomposition needs {_FEWEST_PATHS} random paths or more, and this has "
                f"{plan.paths}."
            )
        outcomes, notes = fund_outcomes(plan, job)
        section = explain(Decomposer(outcomes, confidence), method, confidence)
        return job.conclude(
            "risk decomposition", plan, **Section.merged([section, Section(notes=notes)])
        )
    job.check_out()
    if horizon or job.paths or job.years or job.seed is not None or job.overrides:
        raise InputError("A table has its own horizon and rows, so nothing is simulated or set.")
    file = Source(Path(source), sheet, decimal) if isinstance(source, str | os.PathLike) else None
    with naming(file.file) if file else _in_the_table():
        opening = _opening(funding_ratio, assets, liabilities)
        outcomes = read_outcomes(source, opening, liabilities, columns or {}, factors, file)
        section = explain(_checked(outcomes, confidence), method, confidence)
    about = (
        {"name": file.file.name, "inputs": {str(file.file): file_hash(file.file)}}
        if file
        else {"name": "a table"}
    )
    extent = f"{counted(len(outcomes.assets), 'scenario')}, from a funding ratio of {opening:.1%}"
    return job.conclude(
        "risk decomposition", None, extent=extent, **about, **Section.merged([section])
    )


def _is_table(source: object) -> bool:
    if isinstance(source, str | os.PathLike):
        name, path = str(source).lower(), Path(source)
        is_saved = path.is_dir() or path.name == "result.json"
        return not (
            is_saved or name in built_in_scenarios() or path.suffix.lower() in ("", ".toml")
        )
    if isinstance(source, Mapping):
        return "extends" not in source and not any(
            isinstance(each, Mapping) for each in source.values()
        )
    return not isinstance(source, Scenario | Result)


@contextlib.contextmanager
def _in_the_table() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"The table: {error}") from None


def _opening(funding_ratio: float | None, assets: float | None, liabilities: float | None) -> float:
    if (funding_ratio is None) == (assets is None) or (assets is not None and not liabilities):
        raise InputError("give its opening --funding-ratio, or else --assets and --liabilities.")
    opening = funding_ratio if assets is None or not liabilities else assets / liabilities
    if opening is None or not 0.05 <= opening <= 10 or (liabilities or 0) < 0:
        raise InputError(f"its opening funding ratio is {opening:g}. For 110%, write 1.1.")
    return opening


def _checked(outcomes: Outcomes, confidence: float) -> Decomposer:
    decomposer = Decomposer(outcomes, confidence)
    if not decomposer.has_mismatch:
        raise InputError(
            "the liabilities' return is constant apart from longevity, so no hedge can be measured."
        )
    if found := first_collinear(
        ["the liability return", *outcomes.factors], decomposer.covariance[:-2, :-2]
    ):
        raise InputError(f'"{found[0]}" is collinear with {" and ".join(found[1])}. Leave one out.')
    return decomposer


def explain(decomposer: Decomposer, method: Method, confidence: float) -> Section:
    if method not in decomposer.methods:
        raise InputError('the method "hedge-portfolio" needs a column "hedge_gain".')
    rows = _Rows(decomposer)
    splits = {m: rows.of(functools.partial(Decomposer.split, method=m)) for m in decomposer.methods}
    chosen, names = splits[method], [row["factor"] for row in splits[method]]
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
        "shortfall are "
        f"falls below its mean, at {confidence:.1%}. The share is of the volatility. ± is a "
        "standard error."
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
    """Standard errors are from the spread between random batches, each decomposed in full."""

    def __init__(self, whole: Decomposer) -> None:
        self._whole, self._batches, self._scale = whole, list[Decomposer](), math.nan
        with contextlib.suppress(InputError):  # a batch in which nothing varies
            self._batches, self._scale = whole.batches()

    def _error(self, figure: Callable[[Decomposer], Any]) -> Any:
        with contextlib.suppress(np.linalg.LinAlgError):
            if self._batches:
                return self._scale * np.std(list(map(figure, self._batches)), axis=0, ddof=1)
        return np.full(np.shape(figure(self._whole)), np.nan)

    def of(self, split: Callable[[Decomposer], Split]) -> list[dict[str, Any]]:
        whole, errors = split(self._whole), self._error(lambda part: split(part).contributions)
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
    largest, opening = max(rows, key=lambda row: row["share"]), decomposer.outcomes.funding_ratio
    yield (
        f"The funding ratio ends at {decomposer.closing.mean():.1%} on average, with a volatility "
        "of "
        f'{volatility:.1f} points. The largest source is "{largest["factor"]}", with '
        f"{largest['share']:.0%}."
    )
    tail = 100 * (1 - confidence)
    yield f"In the worst {tail:.3g}% of cases it is {shortfall:.1f} points below that mean."
    if decomposer.has_mismatch:
        ratio = decomposer.split(method).hedge_ratio
        effect = "rates leave it unmoved"
        if abs(ratio - opening) > 0.005:
            way, points = "falls" if ratio < opening else "rises", 10 * abs(ratio - opening) / 1.1
            effect = f"it {way} by about {points:.1f} points if rates lift the liabilities by 10%"
        yield (
            f"The fund acts as if {ratio:.0%} of its liabilities were hedged. It would take "
            f"{opening:.0%} to hold the funding ratio still, so {effect}."
        )
        if "hedge-portfolio" in decomposer.methods and method != "hedge-portfolio":
            own = decomposer.line("hedge-portfolio").slope
            yield (
                f"The hedge portfolio alone covers {own:.0%}. The difference comes from how the "
                "other assets move with rates."
            )
    if (rest := rows[-1]["share"]) > 0.2:
        yield f"The factors leave {rest:.0%} unexplained, so read the split with care."


def _panels(
    decomposer: Decomposer, method: Method, splits: Mapping[Method, Sequence[Mapping[str, Any]]]
) -> Iterator[Panel]:
    names = [row["factor"] for row in splits[method]]
    steps = dict(zip(names, (row["volatility"] for row in splits[method]), strict=True))
    yield Panel(
        "Contributions to volatility", "In points of the funding ratio.", waterfall(steps, ".1%")
    )
    shares = {METHOD_NAMES[each]: [row["share"] for row in rows] for each, rows in splits.items()}
    yield Panel(
        "The three estimations",
        "Each factor's share of the volatility.",
        bars(names, shares, ".0%"),
    )
    outcomes, few = (
        decomposer.outcomes,
        slice(None, None, math.ceil(decomposer.count / _MOST_POINTS)),
    )
    gains: dict[Method, Any] = {
        "hedge-portfolio": outcomes.hedge,
        "assets": outcomes.funding_ratio * outcomes.assets,
    }
    for each, gain in gains.items():
        if gain is not None and decomposer.has_mismatch:
            line, what = (
                decomposer.line(each),
                "All assets" if each == "assets" else "The hedge portfolio",
            )
            axes = {
                "xaxis": axis("The liabilities' return", ".0%"),
                "yaxis": axis("Gain, over the liabilities"),
            }
            chart = scatter(outcomes.market_return[few], gain[few], line[:2], ".0%", **axes)
            yield Panel(
                f"{what} against the liabilities",
                f"The slope, {line.slope:.2f}, is the effective hedge ratio.",
                chart,
            )
