"""The tree in which "why?" is answered."""

from collections.abc import Callable, Iterator

import attrs


@attrs.frozen
class Cause:
    """One link in the answer to "why?". Print it to see the whole tree.

    Attributes
    ----------
    text : str
        What happened.
    event : int or None
        The number of the event that it is about.
    causes : tuple of Cause
        What led to it, the largest first.
    """

    text: str
    event: int | None = None
    causes: tuple["Cause", ...] = attrs.field(default=(), converter=tuple["Cause", ...])

    def reworded(self, say: Callable[[str], str]) -> "Cause":
        """Give the same tree, with each text as `say` puts it."""
        return Cause(say(self.text), self.event, [each.reworded(say) for each in self.causes])

    def __str__(self) -> str:
        return "\n".join(self._lines(0))

    def _lines(self, depth: int) -> Iterator[str]:
        number = f"  [{self.event}]" if self.event else ""
        arrow = "↳ " if depth else ""
        yield f"{'  ' * depth}{arrow}{self.text}{number}"
        for cause in self.causes:
            yield from cause._lines(depth + 1)
