"""A user's own table of outcomes, checked so that its decomposition means something."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fundsim.core.arrays import Array
from fundsim.data.matrices import SCENARIO_TITLES, open_matrix
from fundsim.data.source import Source
from fundsim.errors import InputError, suggest
from fundsim.studies.decomposition_method import Outcomes, is_constant

ROLES = {
    "asset_return": ("asset_return", "asset_returns", "assets", "ra"),
    "liability_return": ("liability_return", "liability_returns", "liabilities", "rl"),
    "hedge_gain": ("hedge_gain", "lhp", "dlhp", "δlhp", "delta_lhp"),
    "longevity": ("longevity",),
    "rate": ("rate", "w"),
    "rate_real": ("rate_real",),
    "rate_breakeven": ("rate_breakeven", "rate_break_even"),
    "rate_spread": ("rate_spread",),
}
"""The columns that are no factors, and the titles that they are known by."""
_RATE_PARTS = {"rate_real": "real rate", "rate_breakeven": "break-even", "rate_spread": "spread"}
_RESERVED = ("mismatch", "unexplained", "total")


def read_outcomes(
    table: Any,
    funding_ratio: float,
    liabilities: float | None,
    columns: Mapping[str, str],
    factors: Sequence[str] | None,
    source: Source | None,
) -> Outcomes:
    """Read outcomes from a file, or else from a data frame or a dict of columns."""
    matrix = open_matrix(source) if source else None
    titles = [
        str(title) for title in (matrix.titles if matrix else getattr(table, "columns", table))
    ]
    plain_titles = [_plain(title) for title in titles]
    twice = [title for title in titles if plain_titles.count(_plain(title)) > 1]
    if twice:
        raise InputError(f'two columns are named "{twice[0]}". Rename one.')
    roles = _roles(titles, columns)
    others = [
        t for t in titles if t not in roles.values() and _plain(t) not in ("id", *SCENARIO_TITLES)
    ]
    named = others if factors is None else [_find(titles, name) for name in factors]
    taken = [name for name in named if _plain(name) in _RESERVED]
    if taken:
        raise InputError(f'a factor cannot be named "{taken[0]}". Rename it.')
    used = list(dict.fromkeys([*roles.values(), *named]))
    if matrix:
        places = list(map(titles.index, used))
        numbers = np.concatenate(list(matrix.pieces(places))).T
        data = {
            t: np.ascontiguousarray(row) / (100 if p in matrix.in_percent else 1)
            for t, p, row in zip(used, places, numbers, strict=True)
        }
    else:
        data = {title: _numbers(title, table[title]) for title in used}
    _check(data, roles, named)
    own = {role: data[title] for role, title in roles.items()}
    if "hedge_gain" in own and liabilities is None:
        raise InputError(
            f'"{roles["hedge_gain"]}" is money, so give the opening assets and liabilities.'
        )
    return Outcomes(
        funding_ratio=funding_ratio,
        assets=own["asset_return"],
        liabilities=own["liability_return"],
        factors={name: data[name] for name in named},
        hedge=own["hedge_gain"] / liabilities if "hedge_gain" in own and liabilities else None,
        longevity=own.get("longevity"),
        rates=_rates(own),
    )


def _plain(title: str) -> str:
    return re.sub(r"[\s_-]+", "_", title.strip().casefold())


def _find(titles: Sequence[str], wanted: str) -> str:
    for title in titles:
        if _plain(title) == _plain(wanted):
            return title
    raise InputError(f'it has no column "{wanted}". {suggest(wanted, titles)}')


def _roles(titles: Sequence[str], stated: Mapping[str, str]) -> dict[str, str]:
    if unknown := set(stated) - set(ROLES):
        raise InputError(
            f'no column can have the role "{min(unknown)}". {suggest(min(unknown), ROLES)}'
        )
    roles = {
        role: title for role, names in ROLES.items() for title in titles if _plain(title) in names
    }
    roles |= {role: _find(titles, title) for role, title in stated.items()}
    for role in ("asset_return", "liability_return"):
        if role not in roles:
            listed = ", ".join(titles[:20])
            raise InputError(
                f'it has no column "{role}". Name one with --column {role}=TITLE. It has {listed}.'
            )
    return roles


def _numbers(title: str, column: Any) -> Array:
    try:
        numbers = np.asarray(column, float)
    except (TypeError, ValueError):
        raise InputError(f'"{title}" has a cell that is no number.') from None
    if numbers.ndim != 1:
        raise InputError(f'"{title}" must be one column of numbers.')
    sound = np.isfinite(numbers)
    if not sound.all():
        raise InputError(
            f'"{title}" is missing in row {np.argmin(sound) + 1}. Fill it in, or drop the row.'
        )
    return numbers


def _check(data: Mapping[str, Array], roles: Mapping[str, str], factors: Sequence[str]) -> None:
    returns = data[roles["liability_return"]]
    odd = [title for title, column in data.items() if len(column) != len(returns)]
    if odd:
        raise InputError(
            f'"{odd[0]}" has another number of rows than "{roles["liability_return"]}".'
        )
    fewest = len(factors) + 4
    if len(returns) < fewest:
        raise InputError(
            f"it has too few rows: {len(returns)}, where {len(factors)} factors need {fewest}."
        )
    if returns.min() <= -1:
        raise InputError(
            f'"{roles["liability_return"]}" is {returns.min():.0%} in row '
            f"{np.argmin(returns) + 1}, which leaves no liabilities and no funding ratio. Returns "
            "are fractions: for 5%, write 0.05."
        )
    for role in ("asset_return", "liability_return"):
        typical = float(np.abs(data[roles[role]][:1000]).mean())
        if typical > 0.8:
            raise InputError(
                f'"{roles[role]}" is about {typical:.3g}. It must be a return, as a fraction.'
            )
    must_vary = [roles["liability_return"], *factors]
    if "rate" in roles:
        must_vary.append(roles["rate"])
    for title in must_vary:
        if is_constant(data[title]):
            raise InputError(
                f'"{title}" is constant, so it explains nothing. Leave it out, or let it vary.'
            )


def _rates(own: Mapping[str, Array]) -> dict[str, Array]:
    parts = {name: own[role] for role, name in _RATE_PARTS.items() if role in own}
    if "rate" not in own:
        return parts
    rest = own["rate"] - sum(parts.values())
    if parts and np.abs(rest).max() < 1e-9:
        return parts
    return parts | {"rest of the rate" if parts else "rate level": rest}
