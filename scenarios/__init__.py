"""The built-in scenarios and the papers' published figures, as data files."""

from pathlib import Path

FOLDER = Path(__file__).parent

__all__ = ["FOLDER"]
