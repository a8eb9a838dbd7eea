"""What is said of a result, as one document. Each way of showing it renders this, and adds nothing.

`text.py` renders it as plain text, `notebook.py` for a notebook, `page.py` as the report,
`cli/output.py` in the terminal, and `web/answers.py` for the workbench.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs

from fundsim.core.words import Words
from fundsim.results.analysis import Panel

Role: TypeAlias = Literal["lead", "plain", "remark", "assumption", "note", "advice"]
"""A "remark" is in the background. "advice" is about commands, and only the terminal shows it."""

Reach: TypeAlias = Literal["first page", "summary", "figures", "report", "technical"]
"""The terminal shows the first page and the summary, and Python adds the "figures". Only the
"report" has the rest. What is "technical" names scenario keys, so the report folds it away."""

_KEY = re.compile(r"\b[a-z]+(?:[._][a-z]\w*)+|\[[a-z_.]+\]|`")
_FLAG = re.compile(r"(?<![\w-])--[a-z]|\bfundsim (?:run|compare|sweep|value|inspect|new|serve)\b")
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[A-Z`-])")


@attrs.frozen
class Text:
    text: str
    role: Role = "plain"


@attrs.frozen
class Points:
    """A name, and a list of sentences about it."""

    lead: str
    points: Sequence[str]


@attrs.frozen
class Table:
    """A table whose cells are in words. Its first column names the rows."""

    title: str
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: Sequence[int] = attrs.field()
    """The columns that are aligned as numbers. By default, all but the first."""

    @numbers.default
    def _all_but_the_first(self) -> Sequence[int]:
        return range(1, len(self.headings))


@attrs.frozen
class Charts:
    """Charts that stand side by side where there is room."""

    panels: Sequence[Panel]


@attrs.frozen
class Tiles:
    """A few figures to catch the eye: each a label, a value and its margin."""

    figures: Sequence[tuple[str, str, str]]


@attrs.frozen
class Listing:
    """Text as a file or a program has it, folded away under its title."""

    title: str
    text: str


@attrs.frozen
class Fold:
    """Blocks that the report folds away under a title."""

    title: str
    blocks: Sequence["Block"]


@attrs.frozen
class Diagram:
    """A drawing that only the report has, by the name of its template."""

    template: str
    figure: Any


Block: TypeAlias = Text | Points | Table | Charts | Tiles | Listing | Fold | Diagram


@attrs.frozen
class Section:
    title: str
    blocks: Sequence[Block] = attrs.field(converter=tuple[Block, ...])
    reach: Reach = "report"
    closes: bool = False
    """Whether the terminal prints it last, where it stays in sight."""


def _with_blocks(sections: Iterable[Section]) -> tuple[Section, ...]:
    return tuple(section for section in sections if section.blocks)


@attrs.frozen
class Document:
    title: str
    extent: str
    sections: Sequence[Section] = attrs.field(converter=_with_blocks)

    def within(self, *reaches: Reach) -> list[Section]:
        return [section for section in self.sections if section.reach in reaches]

    @property
    def in_brief(self) -> list[Section]:
        """All but what only the report has, with the closing sections last."""
        sections = self.within("first page", "summary", "technical")
        return sorted(sections, key=lambda section: section.closes or section.reach == "technical")

    @property
    def panels(self) -> list[Panel]:
        """Every chart, in its order."""
        blocks = (block for section in self.sections for block in section.blocks)
        return [panel for block in blocks if isinstance(block, Charts) for panel in block.panels]

    def in_own_words(
        self, words: Words, names: Sequence[str] = (), phrases: Sequence[str] = ()
    ) -> "Document":
        """Put it into a fund's own terms.

        The `names` of funds and variants stay as they are, and so does what is quoted, except for
        some `phrases` of fundsim's own that stand for names.
        """
        if not words.terms:
            return self
        own = [name for name in names if words.say(name) != name]
        quoted = {f'"{each}"': f'"{said}"' for each in phrases if (said := words.say(each)) != each}

        def say(text: str) -> str:
            for phrase, said in quoted.items():
                text = text.replace(phrase, said)
            return words.say(text, own)

        sections = [
            attrs.evolve(each, title=say(each.title), blocks=[_said(b, say) for b in each.blocks])
            for each in self.sections
        ]
        return attrs.evolve(self, sections=sections)


def _said(block: Block, say: Callable[[str], str]) -> Block:
    match block:
        case Text():
            return attrs.evolve(block, text=say(block.text))
        case Points():
            return Points(say(block.lead), list(map(say, block.points)))
        case Table():
            rows = [list(map(say, row)) for row in block.rows]
            headings = list(map(say, block.headings))
            return Table(say(block.title), say(block.caption), headings, rows, block.numbers)
        case Tiles():
            return Tiles([(say(label), value, margin) for label, value, margin in block.figures])
        case Fold():
            return Fold(say(block.title), [_said(each, say) for each in block.blocks])
        case Charts():
            return Charts([_panel_said(panel, say) for panel in block.panels])
    return block


def _panel_said(panel: Panel, say: Callable[[str], str]) -> Panel:
    def labelled(part: Any, key: str = "") -> Any:
        if isinstance(part, Mapping):
            return {name: labelled(each, name) for name, each in part.items()}
        if isinstance(part, list) and part and isinstance(part[0], Mapping):
            return list(map(labelled, part))
        return say(part) if isinstance(part, str) and key in ("name", "text") else part

    title = say(panel.title)
    return attrs.evolve(panel, title=title, caption=say(panel.caption), chart=labelled(panel.chart))


def sentences(text: str, role: Role = "plain") -> Iterator[Text]:
    """Give a paragraph, with any sentences about commands set apart as advice."""
    parts = _SENTENCE_END.split(text)
    if prose := [part for part in parts if not _FLAG.search(part)]:
        yield Text(" ".join(prose), role)
    if advice := [part for part in parts if _FLAG.search(part)]:
        yield Text(" ".join(advice), "advice")


def names_a_key(text: str) -> bool:
    """Tell whether a text names a scenario's key or table, outside of any quoted name."""
    prose = " ".join(part for part in _SENTENCE_END.split(text) if not _FLAG.search(part))
    return bool(_KEY.search(re.sub(r'"[^"]*"', "", prose)))


def notes_apart(notes: Iterable[str]) -> tuple[list[Text], Section]:
    """Divide notes into those that anybody can read, and a section of those that name keys."""
    for_anybody: list[Text] = []
    technical: list[Text] = []
    for note in notes:
        (technical if names_a_key(note) else for_anybody).extend(sentences(note, "note"))
    return for_anybody, Section("Notes for whoever runs the model", technical, "technical")


def what_was_run(scenario_toml: str, inputs: Mapping[str, str]) -> Iterator[Listing]:
    """List a scenario and the files that it read. A path may have been saved on Windows."""
    if scenario_toml:
        yield Listing("The scenario, with every key as it was run", scenario_toml)
    names = (file.replace("\\", "/").rpartition("/")[2] for file in inputs)
    lines = [f"{digest}  {name}" for name, digest in zip(names, inputs.values(), strict=True)]
    if lines:
        yield Listing("Input files and their SHA-256", "\n".join(lines))
