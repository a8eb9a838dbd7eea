"""The papers' published figures beside fundsim's."""

from fundsim.papers.figures import PAPERS, Figure, reproduce

__all__ = ["PAPERS", "Figure", "reproduce"]
