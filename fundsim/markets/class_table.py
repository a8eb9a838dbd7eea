"""A table of capital market assumptions, whether it is written in the scenario or in a file."""

import itertools
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.settings import setting, spell_key
from fundsim.data.assumption_tables import Assumptions, Basis
from fundsim.data.correlations import last_digit, made_valid
from fundsim.data.labels import class_key
from fundsim.errors import InputError, SettingError, suggest

T = TypeVar("T")

_SHARES = re.compile(r"equit|shares|stocks|large_cap|aktier|aandelen|aktien")


@attrs.frozen
class AssetClass:
    """What is assumed of one class. For a class in a file, these replace or add to its row."""

    expected_return: float | None = setting(
        None, low=-0.2, high=0.5, doc="Total, nominal and yearly, before its fee."
    )
    volatility: float | None = setting(None, low=0, high=0.99, doc="Of its yearly return.")
    later_return: float | None = setting(
        None, low=-0.2, high=0.5, doc="After the table's years, if its premium then changes."
    )
    fee: float | None = setting(None, low=0, high=0.09, doc="A year, as a share of the holding.")
    duration: float = setting(
        0.0, low=0, high=60, doc="It moves as a bond of so many years on the fund's curve."
    )
    index_linked: bool = setting(False, doc="Whether that bond is linked to prices.")
    spread: float = setting(0.01, low=0, high=0.2, doc="Its usual credit spread, if it has one.")
    spread_duration: float = setting(
        0.0, low=0, high=30, doc="What it loses for each unit that its spread widens."
    )
    equity_share: float | None = setting(
        None, low=-3, high=3, doc="Its part in a shock to shares, if not its slope on them."
    )
    currency_share: float = setting(
        0.0, low=0, high=1, doc="The share of it that is in foreign currency."
    )

    def __attrs_post_init__(self) -> None:
        if self.index_linked and not self.duration:
            raise SettingError("duration", "is missing, and an index-linked bond needs one.")
        if 0 < self.duration < 0.1:
            raise SettingError("duration", f"is {self.duration:g}, but is counted in years.")

    @property
    def has_exposures(self) -> bool:
        return bool(self.duration or self.spread_duration or self.currency_share)


class ClassTable(NamedTuple):
    """Complete assumptions, with arithmetic returns. Arrays are in the order of the classes."""

    classes: Mapping[str, AssetClass]
    returns: Array
    later_returns: Array
    """NaN where the premium stays as it is."""
    volatilities: Array
    correlations: Array
    notes: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.classes)

    @property
    def covariance(self) -> Array:
        """That of yearly simple returns."""
        return np.asarray(self.correlations * np.outer(self.volatilities, self.volatilities))

    @property
    def log_covariance(self) -> Array:
        """That of yearly log returns, which are normal."""
        return np.asarray(np.log1p(self.covariance / np.outer(1 + self.returns, 1 + self.returns)))

    def likeliest_shares(self) -> str | None:
        """Name the class that is the main one of shares, going by the classes' names."""
        if "equity" in self.classes:
            return "equity"
        named = (name for name in self.classes if _SHARES.search(name))
        return next((name for name in named if "private" not in name), None)


def compound_return(arithmetic: float, volatility: float) -> float:
    """Give the yearly rate at which a lognormal class grows in the long run."""
    return (1 + arithmetic) / math.sqrt(1 + (volatility / (1 + arithmetic)) ** 2) - 1


def arithmetic_return(compound: float, volatility: float) -> float:
    """Give the mean yearly return of a lognormal class, which is the inverse of that."""
    square = (1 + compound) ** 2
    return math.sqrt((square + math.sqrt(square**2 + 4 * square * volatility**2)) / 2) - 1


def by_class_key(table: Mapping[str, T], key: str) -> dict[str, T]:
    """Give a table with the names of its classes as keys, however they were spelt."""
    spelt: dict[str, str] = {}
    for name in table:
        if not class_key(name):
            raise SettingError(key, f'has "{name}", which is no name for a class.')
        if spelt.setdefault(class_key(name), name) != name:
            raise SettingError(key, f'has both "{spelt[class_key(name)]}" and "{name}". Keep one.')
    return {own: table[name] for own, name in spelt.items()}


def class_table(
    stated: Mapping[str, AssetClass],
    correlations: Mapping[str, Mapping[str, float]],
    basis: Basis | None,
    published: Assumptions | None,
) -> ClassTable:
    """Lay what a scenario states over what a file has, if there is one."""
    classes = _classes(by_class_key(stated, "classes"), published)
    is_compound = (published.basis if published else basis) == "compound"

    def mean_of(figure: float | None, each: AssetClass) -> float:
        if figure is None:
            return math.nan
        return arithmetic_return(figure, each.volatility or 0.0) if is_compound else figure

    matrix, notes = _correlations(classes, correlations, published)
    return ClassTable(
        classes,
        np.array([mean_of(each.expected_return, each) for each in classes.values()]),
        np.array([mean_of(each.later_return, each) for each in classes.values()]),
        np.array([each.volatility for each in classes.values()], float),
        matrix,
        notes,
    )


def _classes(stated: dict[str, AssetClass], published: Assumptions | None) -> dict[str, AssetClass]:
    classes = {}
    for place, name in enumerate(published.names if published else ()):
        assert published
        row = {
            "expected_return": published.returns[place],
            "volatility": published.volatilities[place],
            "later_return": published.later_returns[place],
            "fee": published.fees[place],
        }
        own = stated.get(name, AssetClass())
        lacking = {key: float(row[key]) for key in row if getattr(own, key) is None}
        known: dict[str, Any] = {key: each for key, each in lacking.items() if not math.isnan(each)}
        try:
            classes[name] = attrs.evolve(own, **known)
        except SettingError as error:
            raise SettingError("file", f'has the class "{name}", whose {error}') from None
    for name, own in stated.items():
        for key in ("expected_return", "volatility") if name not in classes else ():
            if getattr(own, key) is None:
                hint = f" The file has no such class. {suggest(name, classes)}" if published else ""
                raise SettingError(f"classes.{name}.{key}", f"is missing.{hint}")
        classes.setdefault(name, own)
    return classes


def _correlations(
    classes: Mapping[str, AssetClass],
    stated: Mapping[str, Mapping[str, float]],
    published: Assumptions | None,
) -> tuple[Array, tuple[str, ...]]:
    names = list(classes)
    matrix = np.eye(len(names))
    in_file = len(published.names) if published else 0
    if published:
        matrix[:in_file, :in_file] = published.correlations
    pairs = _pairs(names, stated)
    for (one, other), figure in pairs.items():
        matrix[one, other] = figure
        matrix[other, one] = figure
    notes = []
    if pairs:
        try:
            matrix, remark = made_valid(matrix, names, last_digit(pairs.values()))
        except InputError as error:
            raise SettingError("correlations", f"cannot be used: {error}") from None
        notes += [f"In market.correlations, {remark}."] if remark else []
    risky = [place for place, name in enumerate(names) if classes[name].volatility]
    unstated = [
        f"{names[one]} with {names[other]}"
        for one, other in itertools.combinations(risky, 2)
        if other >= in_file and (one, other) not in pairs
    ]
    if unstated:
        more = [counted(len(unstated) - 3, "more pair")] if len(unstated) > 3 else []
        notes.append(
            f"No correlation is given for {in_a_sentence([*unstated[:3], *more])}, so it is taken "
            "to be zero."
        )
    return matrix, tuple(notes)


def _pairs(
    names: list[str], stated: Mapping[str, Mapping[str, float]]
) -> dict[tuple[int, int], float]:
    """Give each stated correlation by the places of its two classes, the earlier one first."""
    pairs: dict[tuple[int, int], float] = {}
    for one, row in stated.items():
        for other, figure in row.items():
            key = f"correlations.{spell_key(one)}.{spell_key(other)}"
            for name in (one, other):
                if class_key(name) not in names:
                    hint = suggest(class_key(name), names)
                    raise SettingError(key, f'names "{name}", which is no class. {hint}')
            if not -1 <= figure <= 1:
                hint = f" For {figure:g}%, write {figure / 100:g}." if abs(figure) <= 100 else ""
                raise SettingError(key, f"is {figure:g}, but must be from -1 to 1.{hint}")
            first, second = sorted(names.index(class_key(name)) for name in (one, other))
            known = 1.0 if first == second else pairs.setdefault((first, second), figure)
            if known != figure:
                raise SettingError(key, f"is {figure:g}, but that correlation is also {known:g}.")
    return pairs
