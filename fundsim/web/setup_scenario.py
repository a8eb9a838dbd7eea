"""From the answers of a finished form to a scenario's keys. It extends no other scenario."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import brentq

from fundsim.errors import SettingError
from fundsim.liabilities.mortality import Makeham
from fundsim.reports.words import in_words
from fundsim.web.fields import Field, is_blank
from fundsim.web.setup_steps import Form, class_title, opening_day, terms_for

_SEXES = ("women", "men")
_NOT_ASKED = {
    "run.paths": 5000,
    "curve.model": "hull-white",
    "curve.mean_reversion": 0.01,
    "inflation.model": "mean-reverting",
    "market.model": "asset-classes",
    "portfolio.rule": "mix",
    "risk_manager.risk.rule": "fully-invested",
    "risk_manager.hedge.rule": "match",
    "risk_manager.hedge.counts_bonds": True,
}
_OF_ANY_FUND = (
    "Rates move as in Hull and White's model, with a mean reversion of 1% a year. Long bonds earn "
    "no premium. Beyond the curve's last maturity, its last rate holds.",
    "Inflation returns to its long-run rate at a speed of 30% a year, and is independent of "
    "interest rates.",
    "All of the money stays in the mix. Every class can be traded at once, and is in the fund's "
    "own currency. A class with no duration does not follow the curve.",
    "The swaps of the hedge match the pensions exactly, cost nothing and call for no collateral.",
    "If the surplus turns negative, the fund carries on.",
)
_OF_MEMBERS = (
    "Members leave only by death, and nobody is paid from the age of 120. Deaths are as expected.",
    "Contributions are paid at the start of each year, and the tariff is the same for both sexes.",
)

Values = Mapping[str, Any]


def values_of(form: Form, fields: Sequence[Field]) -> dict[str, Any]:
    """Give the answers to the fields that are asked, with the usual value for each blank one."""
    values = {}
    for field in fields:
        value = field.usual if is_blank(form[field.name]) else form[field.name]
        if field.kind == "rows" and value:
            value = [row for row in value if not is_blank(row)]
        if field.kind == "file" and value:
            value = form.card(value, field.role)["changes"]
        if not is_blank(value):
            values[field.name] = value
    return values


def keys_of_fund(form: Form, values: Values) -> dict[str, Any]:
    """Give every key that the fund states, each with its dotted name."""
    opening = opening_day(values)
    keys = _NOT_ASKED | terms_for(form) | {"name": values["name"].strip(), "run.start": opening}
    for name, value in values.items():
        if "." in name:
            keys[name] = _by_label(value) if isinstance(value, list) else value
    if not keys.get("members.partner.share"):
        keys.pop("members.partner.share", None)
    if "product.market_share" in keys:
        keys["product.bonus_share"] = _rest_of_a_contribution(keys)
    if form["contract"] == "solidarity":
        keys["board.every"] = "never"
    keys |= _liabilities(form, values)
    keys |= values.get("curve_file", {})
    return keys | _market(values)


def assumed(form: Form, fields: Sequence[Field]) -> Iterator[str]:
    """Say what the fund has that the user did not give."""
    for field in fields:
        if field.usual is not None and is_blank(form[field.name]):
            label = "Month of the opening" if field.name == "opening_month" else field.label
            yield f"{label}: {field.shown(field.usual)}."
    asked = {field.name for field in fields} | {"product.bonus_share"}
    terms = terms_for(form)
    if rest := {k: v for k, v in terms.items() if k not in asked and not k.endswith(".rule")}:
        yield f"The rest of the contract: {in_words(rest)}."
    if form.has_members and form["mortality_from"] == "typed":
        yield "Death rates rise with age as in the Danish table G82, and are alike for both sexes."
    if form["returns_from"] == "typed":
        yield "The bonds are not correlated with the other classes."
    yield from _OF_MEMBERS if form.has_members else ()
    yield from _OF_ANY_FUND


def _by_label(rows: Sequence[Values]) -> dict[str, float]:
    return {f"{row['at']:g}": row["value"] for row in sorted(rows, key=lambda row: row["at"])}


def _rest_of_a_contribution(keys: Values) -> float:
    rest: float = round(1 - keys["product.guarantee_share"] - keys["product.market_share"], 12)
    if rest < 0:
        raise SettingError("product.market_share", "and the share for pension are over 100%.")
    return rest


def _liabilities(form: Form, values: Values) -> dict[str, Any]:
    if form.has_members:
        return {
            "liabilities.model": "cohorts",
            **values.get("members_file", {}),
            **_mortality(values),
        }
    if "payments_file" in values:
        return dict(values["payments_file"])
    years, amounts = zip(
        *sorted((row["at"], row["value"]) for row in values["payments"]), strict=True
    )
    by_year = np.interp(np.arange(1, years[-1] + 1), years, amounts, left=0)
    return {"liabilities.model": "cash-flows", "liabilities.amounts": by_year.tolist()}


def _mortality(values: Values) -> dict[str, Any]:
    improvement = values.get("improvement", 0)
    if "life_expectancy" in values:
        return {
            "mortality.model": "makeham",
            "mortality.level": _level_for(values["life_expectancy"]),
            "mortality.base_year": values["opening_year"],
            "mortality.improvement": improvement,
        }
    is_one_table = values.get("life_table", {}).get("mortality.model") == "table"
    keys: dict[str, Any] = {} if is_one_table else {"mortality.model": "by-sex"}
    for sex in ("",) if is_one_table else _SEXES:
        prefix = f"mortality.{sex}." if sex else "mortality."
        table = _of_sex(values.get(f"life_table_{sex}") or values["life_table"], sex)
        table |= _of_sex(values.get(f"scale_{sex}") or values.get("scale", {}), sex)
        table["improvement"] = improvement
        keys |= {prefix + key: value for key, value in table.items()}
    return keys


def _of_sex(changes: Values, sex: str) -> dict[str, Any]:
    """Give the keys of one life table, from those of a file that may have both sexes."""
    is_by_sex = changes.get("mortality.model") == "by-sex"
    prefix = f"mortality.{sex}." if is_by_sex else "mortality."
    return {key.removeprefix(prefix): changes[key] for key in changes if key.startswith(prefix)}


def _level_for(life_expectancy: float) -> float:
    """Find the multiple of Makeham's usual law that leaves so many years to live at 65."""
    horizons = np.linspace(0, 65, 781)

    def gap(level: float) -> float:
        law = Makeham(level=level)
        alive = law.survival(65, law.base_year, horizons)
        return float(np.trapezoid(alive, horizons)) - life_expectancy

    return round(float(brentq(gap, 0.05, 3)), 6)


def _market(values: Values) -> dict[str, Any]:
    field = "mix" if "mix" in values else "classes"
    rows = values[field]
    total = sum(row["weight"] for row in rows)
    if abs(total - 1) > 1e-9:
        raise SettingError(field, f"has weights that add up to {100 * total:.6g}%, and not 100%.")
    classes = {
        _key_of(row["name"]): {
            name: row[name]
            for name in ("expected_return", "volatility", "duration")
            if not is_blank(row.get(name))
        }
        for row in rows
    }
    if len(classes) < len(rows):
        raise SettingError(field, "has two classes of the same name.")
    keys = {
        **values.get("assumptions", {}),
        **values.get("correlations", {}),
        "portfolio.weights": {_key_of(row["name"]): row["weight"] for row in rows},
        "market.classes": {name: figures for name, figures in classes.items() if figures},
    }
    if field == "classes" and len(classes) > 1:
        keys["market.correlations"] = _correlations(classes, values["correlation"])
    return keys


def _key_of(name: str) -> str:
    return "_".join(class_title(name).lower().replace(".", "").split())


def _correlations(classes: Mapping[str, Values], alike: float) -> dict[str, dict[str, float]]:
    table: dict[str, dict[str, float]] = {}
    for one, other in itertools.combinations(classes, 2):
        are_alike = bool(classes[one].get("duration")) == bool(classes[other].get("duration"))
        table.setdefault(one, {})[other] = alike if are_alike else 0
    return table
