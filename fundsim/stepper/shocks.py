"""Instant shocks: their sizes, the funds that they can touch, and how they are typed and told."""

import re
from collections.abc import Mapping

import attrs

from fundsim.core.formatting import in_a_sentence
from fundsim.engine.trace import class_in_words
from fundsim.errors import InputError, suggest
from fundsim.simulation.exposures import check_exposed, classes_held
from fundsim.simulation.opening_markets import name_in_market
from fundsim.simulation.plan import Plan
from fundsim.stepper.figures import parse_number

_RETURN = (-0.99, 1, "for a fifth, write 0.2 or 20%")
_POINT = "0.01 or 1% is a rise of one point"
RANGES = {
    "rates": (-0.1, 0.1, _POINT),
    "portfolio": _RETURN,
    "market_portfolio": _RETURN,
    "longevity": (-0.9, 0.9, "0.1 or 10% lowers mortality by a tenth"),
    "equities": _RETURN,
    "spreads": (-0.05, 0.2, _POINT),
    "currency": (-0.9, 1, "-0.1 or -10% takes a tenth off foreign currencies"),
    "inflation": (-0.2, 0.5, "0.05 or 5% raises prices by a twentieth"),
}
"""The least and the greatest size of each shock, with an example."""

_CLASS = "classes."  # marks a class that is named like a shock


@attrs.frozen
class Shock:
    """A move in markets or mortality, which takes place as the event with its `number`."""

    number: int
    rates: float = 0.0
    portfolio: float = 0.0
    market_portfolio: float = 0.0
    longevity: float = 0.0
    equities: float = 0.0
    spreads: float = 0.0
    currency: float = 0.0
    inflation: float = 0.0
    classes: Mapping[str, float] = attrs.field(factory=dict, hash=False)

    def __attrs_post_init__(self) -> None:
        for name, size in self.sizes.items():
            _check_size(name, size, *RANGES[name])
        for name, size in self.classes.items():
            _check_size(name, size, *_RETURN)

    @property
    def sizes(self) -> dict[str, float]:
        """Every size but those for single classes."""
        return {name: getattr(self, name) for name in RANGES}

    @property
    def picks_classes(self) -> bool:
        """Whether it is aimed at some classes and not at others."""
        return any((self.equities, self.spreads, self.currency, self.inflation, self.classes))

    def __str__(self) -> str:
        parts = [
            (self.rates, "interest rates", " basis points"),
            (self.portfolio, "the portfolio", "%"),
            (self.market_portfolio, "market units", "%"),
            (-self.longevity, "mortality", "%"),
            (self.equities, "shares", "%"),
            (self.spreads, "credit spreads", " basis points"),
            (self.currency, "foreign currencies", "%"),
            (self.inflation, "consumer prices", "%"),
            *((size, class_in_words(name), "%") for name, size in self.classes.items()),
        ]
        return in_a_sentence([_phrase(*part) for part in parts if part[0]] or ["no shock"])


def _check_size(name: str, size: float, low: float, high: float, example: str) -> None:
    if not low <= size <= high:
        raise InputError(f"A shock to {name} of {size:g} is not from {low} to {high}: {example}.")


def _phrase(size: float, subject: str, unit: str) -> str:
    direction = "rise" if size > 0 else "fall"
    scale = 100 if unit == "%" else 1e4
    return f"a {direction} in {subject} of {scale * abs(size):g}{unit}"


def sizes_by_class(plan: Plan, *given: Mapping[str, float]) -> dict[str, float]:
    """Spell shocked classes as the market does, and refuse one that the fund does not hold."""
    held = classes_held(plan)
    sizes = {}
    for text, size in (pair for each in given for pair in each.items()):
        name = name_in_market(plan.scenario, text)
        if name not in held:
            hint = suggest(name, [*RANGES, *held])
            raise InputError(f'There is no shock to "{text[:40]}". {hint}')
        if name in sizes:
            raise InputError(f"The shock names {name} twice. Keep one.")
        sizes[name] = size
    return sizes


def shocks_on_offer(plan: Plan) -> list[str]:
    """Name what the `shock` command can move in this fund."""
    names = [name for name in RANGES if _can_move(plan, name)]
    return names + [_CLASS + name if name in RANGES else name for name in classes_held(plan)]


def _can_move(plan: Plan, name: str) -> bool:
    if name == "longevity":
        return bool(plan.scenario.members)
    if name == "market_portfolio":
        return bool(plan.scenario.market_portfolio)
    try:
        check_exposed(plan, {name: 0.01})
    except InputError:
        return False
    return True


def parse_shock(text: str) -> tuple[dict[str, float], dict[str, float]]:
    """Read "equities=-30%, property=-10%", and give the general sizes and those by class."""
    sizes: dict[str, float] = {}
    classes: dict[str, float] = {}
    for written, number in _pairs(text):
        key = "_".join(written.lower().split())
        own = sizes if key in RANGES else classes
        name = key if key in RANGES else written.removeprefix(_CLASS)
        if name in own:
            raise InputError(f"The shock names {name} twice. Keep one.")
        own[name] = parse_number(number)
    if not any((*sizes.values(), *classes.values())):
        raise InputError("A shock needs a size other than zero.")
    return sizes, classes


def _pairs(text: str) -> list[tuple[str, str]]:
    """Split a shock into names and sizes. A single one needs no equals sign."""
    if "=" not in text:
        text = "=".join(text.rsplit(maxsplit=1))
    pair = r"([^=,]+)=\s*([^\s=,]+)[\s,]*"
    if re.sub(pair, "", text):
        raise InputError(f'"{text[:60]}" is no shock. Write, say, equities=-30%, rates=-1%.')
    return [(name.strip(), size) for name, size in re.findall(pair, text)]
