"""A document as plain text, which is how Python prints a result."""

from collections.abc import Iterator

from fundsim.reports.document import Block, Document, Fold, Points, Table, Text, Tiles


def as_plain_text(document: Document) -> str:
    """Give all but its charts, and what only the report has."""
    lines = [f"{document.title}: {document.extent}"]
    for section in document.within("first page", "summary", "figures", "technical"):
        own = [line for block in section.blocks for line in _lines(block)]
        lines += ["", section.title, *own] if own and section.title else own
    return "\n".join(lines)


def _lines(block: Block) -> Iterator[str]:
    match block:
        case Text() if block.role != "advice":
            yield f"Note: {block.text}" if block.role == "note" else block.text
        case Points():
            yield f"{block.lead}:"
            yield from (f"  - {point}" for point in block.points)
        case Fold():
            yield from (line for each in block.blocks for line in _lines(each))
        case Tiles():
            yield from _columns(Table("", "", ["", "", ""], block.figures))
        case Table():
            yield from filter(None, [block.title, *_columns(block), block.caption])


def _columns(table: Table) -> Iterator[str]:
    rows = [table.headings, *table.rows] if any(table.headings) else table.rows
    widths = [max(map(len, column)) for column in zip(*rows, strict=False)]
    for row in rows:
        cells = (
            cell.rjust(width) if place in table.numbers else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=False))
        )
        yield f"  {'  '.join(cells)}".rstrip()
