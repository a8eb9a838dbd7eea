"""What is stored of each record, field by field. `docs/results.md` describes the format.

These names are the format. A class can gain or rename a field without changing what is stored.
"""

from collections.abc import Mapping
from typing import Any

import attrs

from fundsim.core.words import Words
from fundsim.results.analysis import Analysis, Exhibit, Panel
from fundsim.results.limits import Limit
from fundsim.results.metrics import Metric
from fundsim.results.opening import OpeningSheet
from fundsim.results.result import GovernanceEntry, Result
from fundsim.results.statistics import Estimate
from fundsim.results.study import Alike, Frontier, Optimum, Price, Study, Variant
from fundsim.results.years import ByYear


@attrs.frozen
class Schema:
    """The fields that are stored of one class of record."""

    cls: type
    fields: str
    """Those that every release has stored, with spaces between them."""
    later: str = ""
    """Those that fundsim 0.1 did not store. Where one is missing, it gets the class's default."""
    parts: Mapping[str, Any] = attrs.field(factory=dict)
    """By field: the schema of a record in it, bare, in a list, or in a dict under the key "*"."""

    def encode(self, record: object) -> dict[str, Any]:
        names = f"{self.fields} {self.later}".split()
        return {
            name: _coded("encode", self.parts.get(name), getattr(record, name)) for name in names
        }

    def decode(self, document: Mapping[str, Any], **others: Any) -> Any:
        """Rebuild a record from its stored fields.

        `others` are the fields that are kept in files of their own, or under another name.
        """
        names = [*self.fields.split(), *(name for name in self.later.split() if name in document)]
        values = {name: _coded("decode", self.parts.get(name), document[name]) for name in names}
        return self.cls(**values | others)


def _coded(way: str, part: Any, value: Any) -> Any:
    if part is None or value is None:
        return value
    if isinstance(part, list):
        return [_coded(way, part[0], each) for each in value]
    if isinstance(part, dict):
        return {name: _coded(way, part["*"], each) for name, each in value.items()}
    return getattr(part, way)(value)


_ESTIMATE = Schema(Estimate, "value se")
_ESTIMATES = {"*": _ESTIMATE}
_METRICS = {"*": Schema(Metric, "label outcome level form ever tail")}
_WORDS = Schema(Words, "about terms figures charts reward risk causes currency")
_LIMITS = [Schema(Limit, "name metric sense bound")]
_FOR_REPORTS = {
    "words": _WORDS,
    "opening": Schema(
        OpeningSheet,
        "assets liabilities duration hedge_ratio cash_flows reported market_liabilities",
    ),
    "by_year": Schema(ByYear, "paths fans all_paths below"),
}
_PRICE = Schema(
    Price,
    "risk_level bonus_basis_points pension_share frontier",
    later="bad_case_basis_points",
    parts=dict.fromkeys(
        ("risk_level", "bonus_basis_points", "pension_share", "bad_case_basis_points"), _ESTIMATE
    ),
)
_VARIANT = Schema(
    Variant,
    "name changes scenario_toml metrics differences deficits price cohorts",
    later="values value_differences headline opening_assets groups uncounted words opening by_year",
    parts={
        **_FOR_REPORTS,
        "metrics": _ESTIMATES,
        "differences": _ESTIMATES,
        "price": _PRICE,
        "values": _ESTIMATES,
        "value_differences": _ESTIMATES,
    },
)
_OPTIMUM = Schema(
    Optimum,
    "objective maximise constraints feasible best search_seed value_in_search trials",
    later="frontier",
    parts={"frontier": Schema(Frontier, "risk trials as_it_stands")},
)

RESULT_SCHEMA = Schema(
    Result,
    "metrics surplus_returns notable_paths notes inputs governance",
    later="assumptions readings delays headline own_metrics at_sharpe_ratios messages "
    "uncounted words opening by_year limits",
    parts={
        **_FOR_REPORTS,
        "limits": _LIMITS,
        "metrics": _ESTIMATES,
        "surplus_returns": _ESTIMATES,
        "governance": [Schema(GovernanceEntry, "action agent when follows days")],
        "own_metrics": _METRICS,
        "at_sharpe_ratios": {"*": _ESTIMATES},
    },
)
STUDY_SCHEMA = Schema(
    Study,
    "name paths years seed step variants grid pricing optimum notes inputs version",
    later="assumptions own_metrics start_year question limits alike",
    parts={
        "limits": _LIMITS,
        "alike": Schema(Alike, "share hedge_ratio variants", parts={"variants": [_VARIANT]}),
        "variants": [_VARIANT],
        "optimum": _OPTIMUM,
        "own_metrics": _METRICS,
    },
)
ANALYSIS_SCHEMA = Schema(
    Analysis,
    "kind name extent findings exhibits panels notes inputs scenario_toml version",
    later="assumptions values words",
    parts={
        "words": _WORDS,
        "values": _ESTIMATES,
        "exhibits": [Schema(Exhibit, "table title forms caption")],
        "panels": [Schema(Panel, "title caption chart wide", later="height")],
    },
)
