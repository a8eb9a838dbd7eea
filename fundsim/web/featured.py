"""The workbench's three uses, and the few keys that matter most for each."""

from typing import NamedTuple


class Use(NamedTuple):
    title: str
    fund: str
    """The one that it opens on."""
    price: bool
    """Whether it asks for the price of delay."""
    keys: tuple[str, ...]
    """Shown first. One that ends in a point stands for all the keys of its table."""


USES = {
    "timing": Use(
        "Study timing",
        "governance-timing",
        True,
        ("risk_manager.every", "risk_manager.lag", "reporting.delay", "board.every", "board.lag"),
    ),
    "product": Use(
        "Design a product",
        "fund-80-20",
        False,
        ("product.", "board.bonus.threshold", "members.pension_age"),
    ),
    "step": Use(
        "Step through",
        "fund-80-20",
        False,
        ("fund.funding_ratio", "board.bonus.threshold", "risk_manager.every"),
    ),
}

LABELS = {
    "risk_manager.every": "Risk is reviewed every",
    "risk_manager.lag": "Delay from a review to the trade",
    "reporting.delay": "Age of the reported figures",
    "board.every": "The board meets every",
    "board.lag": "Delay from a board decision to its effect",
    "board.bonus.threshold": "Bonus barrier",
    "fund.funding_ratio": "Opening funding ratio",
    "members.pension_age": "Pension age",
    "product.rule": "Product",
    "product.guarantee_share": "Guaranteed share",
    "product.market_share": "Share in market units",
    "product.bonus_share": "Share for the surplus",
    "product.guarantee_years": "Years for which interest is locked",
    "product.conversion_years": "Years of conversion before retirement",
}
"""Any other control is labelled with the words of its key."""
