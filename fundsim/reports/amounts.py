"""Amounts, shares and changes as sentences give them."""

import math

from fundsim.core.words import Words
from fundsim.reports.study_cells import with_margin
from fundsim.results.statistics import Estimate, is_noise


def amount(estimate: Estimate, words: Words) -> str:
    """Give money with its currency, and its margin in the same unit."""
    size = max(abs(estimate.value), estimate.margin or 0)
    scale, unit = (1e-9, "bn") if size >= 1e9 else (1e-6, "m") if size >= 1e6 else (1.0, "")
    digits = (2 if size * scale < 10 else 1) if unit else (0 if size >= 100 else 2)
    value, *margin = with_margin(estimate, scale, digits).split(" ± ")
    return " ± ".join([f"{words.currency} {value}{unit}".lstrip(), *(m + unit for m in margin)])


def size_of(figure: Estimate, words: Words) -> str:
    """Write an amount with its currency and margin, for a sentence whose verb gives the sign."""
    is_rounding = (figure.margin or 0) < max(0.005, 1e-9 * abs(figure.value))
    if is_rounding:
        return words.money(abs(figure.value))
    return amount(Estimate(abs(figure.value), figure.se), words)


def signed(figure: Estimate, words: Words) -> str:
    """Write an amount with its sign, currency and margin."""
    sign = "-" if words.money(figure.value).startswith("-") else ""
    return sign + size_of(figure, words)


def is_clear(change: Estimate) -> bool:
    """Tell whether a change is more than noise. One path's is taken as it is."""
    return bool(change.value) and (change.se is None or not is_noise(change))


def gain_or_loss(gain: Estimate, words: Words, *, plural: bool = False) -> str:
    """Say what someone gains or loses, as in "loses EUR 350 ± 110"."""
    ending = "" if plural else "s"
    if not gain.value:
        return f"neither gain{ending} nor lose{ending}"
    if not is_clear(gain):
        return f"neither clearly gain{ending} nor lose{ending} ({signed(gain, words)})"
    return f"{'gain' if gain.value > 0 else 'lose'}{ending} {size_of(gain, words)}"


def percent(figure: Estimate, digits: int = 1) -> str:
    """Write a fraction in per cent, with its margin unless that is too small to show."""
    is_visible = 100 * (figure.margin or 0) >= 10 ** -(digits + 2)
    shown = figure if is_visible else Estimate(figure.value, None)
    return with_margin(shown, 100, digits).replace(" ±", "% ±") + "%"


def share(part: float, error: float | None = None) -> str:
    """Write a share, with any margin, so that only none is "0%" and only all is "100%"."""
    from_an_end = min(abs(part), abs(1 - part))
    if 0 < from_an_end < 1e-4:
        return "nearly 0%" if part < 0.5 else "nearly 100%"
    digits = max(0, -math.floor(math.log10(100 * from_an_end))) if from_an_end else 0
    return percent(Estimate(part, error), digits)


def is_tied(one: float, other: float, form: str) -> bool:
    """Tell whether two figures look the same in a format, and so must not be ranked."""
    return format(one, f"z{form}") == format(other, f"z{form}")
