"""The papers' published figures beside fundsim's."""

from fundsim.validation.figures import (
    PAPERS,
    Figure,
    Reproduction,
    reproduce,
    reproductions,
    score_table,
    scoreboard,
)

__all__ = [
    "PAPERS",
    "Figure",
    "Reproduction",
    "reproduce",
    "reproductions",
    "score_table",
    "scoreboard",
]
