"""Numbers as people read them."""

from collections.abc import Mapping, Sequence


def money(amount: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if abs(amount) >= size:
            return f"{amount / size:,.2f}{suffix}"
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:z.2f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def totals_in_words(totals: Mapping[str, float]) -> str:
    """Heads and money in whole numbers, and small figures with a decimal."""
    parts = []
    for name, total in totals.items():
        decimals = 0 if abs(total) >= 1000 or total == int(total) else 1
        parts.append(f"{name}: {total:,.{decimals}f}")
    return "; ".join(parts)


def in_a_sentence(words: Sequence[str], link: str = "and") -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(words[:-1])} {link} {words[-1]}" if len(words) > 1 else words[0]
