"""A document as a piece of HTML for a notebook, without its charts. Every text is escaped."""

from collections.abc import Sequence
from html import escape

from fundsim.reports.document import Block, Document, Fold, Points, Table, Text, Tiles


def as_notebook_html(document: Document) -> str:
    parts = [f"<h4>{escape(document.title)}</h4><p><small>{escape(document.extent)}</small></p>"]
    for section in document.within("first page", "summary", "figures", "technical"):
        if own := "".join(map(_html, section.blocks)):
            parts.append(f"<h5>{escape(section.title)}</h5>{own}" if section.title else own)
    return "".join(parts)


def _html(block: Block) -> str:
    match block:
        case Text() if block.role != "advice":
            return _paragraph(block.text)
        case Points():
            items = "".join(f"<li>{escape(each)}</li>" for each in block.points)
            return f"{_paragraph(block.lead)}<ul>{items}</ul>"
        case Fold():
            return "".join(map(_html, block.blocks))
        case Tiles():
            return _table(Table("", "", ("", "Value", "95% margin"), block.figures))
        case Table():
            title = f"<h6>{escape(block.title)}</h6>" if block.title else ""
            return title + _table(block) + _paragraph(block.caption)
    return ""


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _table(table: Table) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        sides = ("right" if place in table.numbers else "left" for place in range(len(cells)))
        own = (
            f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(own)}</tr>"

    body = "".join(line(row, "td") for row in table.rows)
    return f"<table><thead>{line(table.headings, 'th')}</thead><tbody>{body}</tbody></table>"
