"""Results as small pieces of HTML, for a notebook. Every text is escaped."""

from collections.abc import Collection, Iterable, Sequence
from html import escape


def heading(title: str, extent: str, sentences: Iterable[str]) -> str:
    return f"<h4>{escape(title)}</h4><p><small>{escape(extent)}</small></p>{paragraphs(sentences)}"


def paragraphs(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts)


def bulleted(groups: Iterable[tuple[str, Sequence[str]]]) -> str:
    """Show each group as a paragraph, with a list of any points under it."""
    page = ""
    for lead, points in groups:
        items = "".join(f"<li>{escape(each)}</li>" for each in points)
        page += f"{paragraphs([lead])}<ul>{items}</ul>"
    return page


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], numbers: Collection[int]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        sides = ("right" if place in numbers else "left" for place in range(len(cells)))
        own = (
            f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(own)}</tr>"

    body = "".join(line(row, "td") for row in rows)
    return f"<table><thead>{line(headings, 'th')}</thead><tbody>{body}</tbody></table>"
