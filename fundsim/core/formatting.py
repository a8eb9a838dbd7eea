"""Numbers as people read them."""

from collections.abc import Mapping, Sequence


def money(amount: float) -> str:
    """Write an amount briefly, such as "1.25bn" or "12,300"."""
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if abs(amount) >= size:
            return f"{amount / size:,.2f}{suffix}"
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:z.2f}"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def totals_in_words(totals: Mapping[str, float]) -> str:
    """List totals by name: heads and money in whole numbers, and small figures with a decimal."""
    parts = []
    for name, total in totals.items():
        decimals = 0 if abs(total) >= 1000 or total == int(total) else 1
        parts.append(f"{name}: {total:,.{decimals}f}")
    return "; ".join(parts)


def in_a_sentence(words: Sequence[str], link: str = "and") -> str:
    """Join words as a sentence does, such as "a, b and c"."""
    return f"{', '.join(words[:-1])} {link} {words[-1]}" if len(words) > 1 else words[0]


def percent(share: float, digits: int = 0) -> str:
    """Write a share in per cent, with more digits where it would round to nothing or to all."""
    most = digits + 3
    while digits < most and share not in (0, 1) and round(100 * share, digits) in (0, 100):
        digits += 1
    return f"{share:z.{digits}%}"
