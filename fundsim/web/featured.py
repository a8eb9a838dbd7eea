"""The workbench's uses, and the few keys that matter most for each."""

from typing import NamedTuple


class Use(NamedTuple):
    title: str
    fund: str
    """The one that it opens on."""
    price: bool
    """Whether it asks for the price of delay."""
    keys: tuple[str, ...]
    """Shown first. One that ends in a point stands for all the keys of its table."""
    about: str
    lifetimes: bool = False
    """Whether it follows today's members for their whole lives."""


USES = {
    "timing": Use(
        "Study timing",
        "governance-timing",
        True,
        ("risk_manager.every", "risk_manager.lag", "reporting.delay", "board.every", "board.lag"),
        "What does it cost to review risk less often, to see old figures, or to act late?",
    ),
    "product": Use(
        "Design a product",
        "fund-80-20",
        False,
        ("product.", "board.bonus.threshold", "members.pension_age"),
        "Split each contribution in another way, and see which generations gain and which lose.",
    ),
    "mix": Use(
        "Choose an asset mix",
        "balanced-fund",
        False,
        (
            "portfolio.weights",
            "portfolio.rebalancing.rule",
            "portfolio.rebalancing.band",
            "portfolio.rebalancing.share",
            "risk_manager.every",
            "risk_manager.hedge.ratio",
        ),
        "Which weights give members most within the board's limits, and how should they be kept?",
    ),
    "contracts": Use(
        "Compare contracts",
        "fund-on-pay",
        False,
        (),
        "Set one contract against another over whole lives, for a member of any age.",
        lifetimes=True,
    ),
    "groups": Use(
        "Compare groups",
        "tariffs-by-income",
        False,
        ("actuary.tariff_by_group", "members.pension_age"),
        "Do those who die early pay for those who live long, and what would change that?",
        lifetimes=True,
    ),
    "step": Use(
        "Step through",
        "fund-80-20",
        False,
        ("fund.funding_ratio", "board.bonus.threshold", "risk_manager.every"),
        "Follow one path event by event. Ask why something happened, and what if it had not.",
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
    "portfolio.weights": "The mix",
    "portfolio.rebalancing.rule": "Rebalancing",
    "portfolio.rebalancing.band": "Drift that is left alone",
    "portfolio.rebalancing.share": "Share of the way back",
    "risk_manager.hedge.ratio": "Interest risk that is hedged",
    "actuary.tariff_by_group": "Each group has its own tariff",
}
"""Any other control is labelled with the words of its key."""
