"""A study as the workbench's answer: its document, and a table for each year of birth.

The page draws `document` and `lives`. The other keys are for scripts that read the route.
"""

from typing import Any

from fundsim.core.words import Words
from fundsim.reports.document import Document, Points, Text
from fundsim.reports.generations import relative_gaps
from fundsim.reports.ranking import words_of_study
from fundsim.reports.study import study_document
from fundsim.reports.study_cells import (
    PRICE_HEADINGS,
    difference,
    price_cells,
    tables_of,
)
from fundsim.results import NOTABLE
from fundsim.results.assumptions import resting_on
from fundsim.results.study import Study, Variant
from fundsim.web.comparison import Answer
from fundsim.web.document_data import document_data
from fundsim.web.lives import cells_of, lives_data

_MEDIAN_PENSION = "real_first_pension_median"
_FIRST_PENSIONS = {
    _MEDIAN_PENSION: "First yearly pension, median",
    "real_first_pension_p05": "First yearly pension, bad case (1 in 20)",
    "real_first_pension_p95": "First yearly pension, good case (1 in 20)",
}


def answer_data(answer: Answer) -> dict[str, Any]:
    study = answer.study
    document = study_document(study)
    words = words_of_study(study)
    return {
        "number": answer.number,
        "paths": study.paths,
        "names": [variant.name for variant in study.variants],
        "document": document_data(document),
        "lives": lives_data(study),
        "findings": _findings(document),
        "rows": [
            row | {"label": words.say(row["label"])}
            for row in _price_rows(study) + _metric_rows(study, words)
        ],
        "births": _by_birth_year(study),
        "awaits_cohorts": answer.awaits_cohorts,
        "gains": [_gains(variant) for variant in study.variants[1:]],
        "start": study.start_year,
        "deficits": [variant.deficits for variant in study.variants],
        "notable": answer.notable_paths,
        "meanings": NOTABLE,
        "notes": [*study.notes, *resting_on(study.assumptions)],
    }


def _findings(document: Document) -> list[tuple[str, list[str]]]:
    """Give the conclusion and the lists of who gains, each as a lead with any points under it."""
    found: list[tuple[str, list[str]]] = []
    for section in document.sections:
        for block in section.blocks:
            if isinstance(block, Points):
                found.append((block.lead, list(block.points)))
            elif isinstance(block, Text) and section.title == "Conclusion":
                found.append((block.text, []))
    return found


def _metric_rows(study: Study, words: Words) -> list[dict[str, Any]]:
    """Give a row for each metric, with a cell for each variant.

    Each cell has a figure, and beneath it a margin or a difference from the baseline.
    """

    def cell(variant: Variant, name: str) -> tuple[str, str]:
        if name not in variant.metrics:
            return "n/a", ""
        metric = study.definitions[name]
        estimate = variant.metrics[name]
        margin = metric.show_margin(estimate) if estimate.se and variant is study[0] else ""
        return metric.show(estimate.value), margin or difference(study, variant, name)

    names = [name for table in tables_of(study, words) for name in table]
    if "bonus_median" in names:
        names.insert(names.index("bonus_median") + 1, "bonus_p05")
    return [
        {"label": study.definitions[name].label, "cells": [cell(v, name) for v in study.variants]}
        for name in dict.fromkeys(names)
    ]


def _price_rows(study: Study) -> list[dict[str, Any]]:
    if not any(variant.price for variant in study.variants[1:]):
        return []
    columns = [price_cells(variant)[1:] for variant in study.variants[1:]]
    return [
        {
            "label": f"At equal risk: {heading[0].lower()}{heading[1:]}",
            "cells": [("", ""), *((column[place] or "not found", "") for column in columns)],
        }
        for place, heading in enumerate(PRICE_HEADINGS)
    ]


def _by_birth_year(study: Study) -> dict[int, list[dict[str, Any]]]:
    """Give the rows of a table for each year of birth that retires within the run."""
    known = [{(r["figure"], r["birth_year"]): r for r in v.cohorts} for v in study.variants[1:]]

    def row(figure: str, born: int) -> dict[str, Any]:
        own = [rows.get((figure, born)) for rows in known]
        return {"label": _FIRST_PENSIONS[figure], "cells": cells_of(own)}

    years = {born for rows in known for figure, born in rows if figure == _MEDIAN_PENSION}
    return {born: [row(figure, born) for figure in _FIRST_PENSIONS] for born in sorted(years)}


def _gains(variant: Variant) -> list[tuple[int, float, float]]:
    """Give the year of birth, the relative change in the median first pension, and its margin."""
    gaps = relative_gaps(variant, _MEDIAN_PENSION)
    return [(born, gap.value, gap.margin or 0.0) for born, gap in gaps.items()]
