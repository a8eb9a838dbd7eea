"""Amounts, shares and changes as the sentences of an analysis give them."""

import math

from fundsim.core.words import Words
from fundsim.reports.study_cells import in_money, with_margin
from fundsim.results.statistics import Estimate, is_noise


def size_of(amount: Estimate, words: Words) -> str:
    """Write an amount with its currency and margin, for a sentence whose verb gives the sign."""
    is_rounding = (amount.margin or 0) < max(0.005, 1e-9 * abs(amount.value))
    size = Estimate(abs(amount.value), None if is_rounding else amount.se)
    return f"{words.currency} {in_money(size)}".strip()


def signed(amount: Estimate, words: Words) -> str:
    """Write an amount with its sign, currency and margin."""
    sign = "-" if words.money(amount.value).startswith("-") else ""
    return sign + size_of(amount, words)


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
