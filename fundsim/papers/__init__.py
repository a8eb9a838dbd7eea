"""The papers' published figures beside fundsim's."""

from fundsim.papers.figures import PAPERS, Figure, by_citation, reproduce, scoreboard

__all__ = ["PAPERS", "Figure", "by_citation", "reproduce", "scoreboard"]
