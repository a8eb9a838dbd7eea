"""A document as the data from which the workbench's page draws it."""

from typing import Any

import attrs

from fundsim.reports.document import Block, Diagram, Document, Fold, Text


def document_data(document: Document) -> dict[str, Any]:
    sections = [
        {
            "title": section.title,
            "reach": section.reach,
            "closes": section.closes,
            "blocks": [_block_data(block) for block in section.blocks if _is_shown(block)],
        }
        for section in document.sections
    ]
    shown = [section for section in sections if section["blocks"]]
    return {"title": document.title, "extent": document.extent, "sections": shown}


def _is_shown(block: Block) -> bool:
    """Tell whether a block is for this page. Advice is for the terminal, a diagram for a report."""
    return not (isinstance(block, Diagram) or (isinstance(block, Text) and block.role == "advice"))


def _block_data(block: Block) -> dict[str, Any]:
    data: dict[str, Any] = attrs.asdict(block, recurse=False)
    data |= {"kind": type(block).__name__}
    if isinstance(block, Fold):
        data["blocks"] = [_block_data(each) for each in block.blocks if _is_shown(each)]
    if "panels" in data:
        data["panels"] = [attrs.asdict(panel, recurse=False) for panel in data["panels"]]
    if "numbers" in data:
        data["numbers"] = list(data["numbers"])
    return data
