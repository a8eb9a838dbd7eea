"""Changes to a scenario, in words that a board can read."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from fundsim.core.formatting import money
from fundsim.core.settings import spell

Phrase = Callable[[Any], str]

_ADJECTIVES = {
    "day": "daily",
    "business day": "daily",
    "week": "weekly",
    "month": "monthly",
    "quarter": "quarterly",
    "3 months": "quarterly",
    "6 months": "half-yearly",
    "year": "yearly",
}
_MEETINGS = {
    "risk_manager": "review",
    "board": "board meeting",
    "committee": "committee meeting",
    "actuary": "valuation",
    "actuary.tariff": "tariff update",
    "risk_manager.hedge_reset": "reset of the hedge",
    "illiquid.appraisals": "appraisal",
    "sponsor": "valuation for the sponsor",
}
"""What happens on the schedule of each table that has `every`, `on` and `lag`."""
_SHARES = ("product.guarantee_share", "product.market_share", "product.bonus_share")
_WEIGHTS = "portfolio.weights"
_RISK = "risk_manager.risk"
HABITS = ("sell-after-loss", "de-risking")
"""The risk rules whose keys are told together."""


def in_words(changes: Mapping[str, Any]) -> str:
    """Describe changes to a scenario in words.

    Parameters
    ----------
    changes : mapping
        New values by dotted key, such as `{"risk_manager.lag": "1 month"}`. Tables may be nested.

    Returns
    -------
    str
        Phrases with commas between them. A key that has no phrase of its own is spelled out.

    Examples
    --------
    >>> in_words({"risk_manager": {"every": "quarter", "lag": "1 month"}})
    'a quarterly review, acted on a month later'
    """
    left = dict(flattened(changes))
    phrases = []
    # The solidarity contract uses the key for a guarantee's share, but guarantees nothing.
    is_of_capitals = any(key.startswith("solidarity.") for key in left)
    while left:
        key = next(iter(left))
        table, _, name = key.rpartition(".")
        if table in _MEETINGS and name in ("every", "on", "lag"):
            parts = (left.pop(f"{table}.{part}", None) for part in ("every", "on", "lag"))
            phrases.append(_schedule(_MEETINGS[table], *parts))
        elif key in _SHARES and all(_is_number(left.get(share)) for share in _SHARES):
            split = "/".join(f"{100 * left.pop(share):g}" for share in _SHARES)
            phrases.append(f"contributions split {split}")
        elif key == _SHARES[0] and is_of_capitals and _is_number(left[key]):
            phrases.append(_percent("{} of each contribution to members' capital")(left.pop(key)))
        elif key.startswith("triggers.") and key.count(".") > 1:
            phrases.append(_alarm(_taken(left, ".".join(key.split(".")[:2]))))
        elif key.startswith("board.measures."):
            phrases.append(_measures(_taken(left, "board.measures")))
        elif f"{key}.".startswith(f"{_WEIGHTS}.") and _is_mix(changes.get(_WEIGHTS)):
            whole = left.pop(_WEIGHTS, {})
            phrases.append(_mix({**whole, **_taken(left, _WEIGHTS)}))
        elif table == _WEIGHTS and _adds_up(left):
            phrases.append(_mix(_taken(left, _WEIGHTS)))
        elif key.startswith("changes.") and key.count(".") > 1:
            phrases.append(_dated(_taken(left, subject_of(key))))
        elif table == _RISK and left.get(f"{_RISK}.rule") in HABITS:
            phrases.append(_habit(_taken(left, _RISK)))
        else:
            phrases.append(_phrase(key, left.pop(key)))
    return ", ".join(phrases) or "no change"


def has_phrase(key: str) -> bool:
    """Tell whether a key has words of its own, and is not only spelled out."""
    table, _, name = key.rpartition(".")
    is_of_schedule = table in _MEETINGS and name in ("every", "on", "lag")
    is_of_table = key.startswith(("triggers.", "board.measures.", "changes."))
    is_listed = key in (_WEIGHTS, *_OF_NUMBERS, *_OF_TEXT, *_OF_SWITCHES)
    return is_of_schedule or is_of_table or is_listed or _class_in(key)[0] in _OF_A_CLASS


def subject_of(key: str) -> str:
    """Give the table whose keys make one phrase with this one, or else the key itself."""
    is_of_one = key.startswith((f"{_WEIGHTS}.", "changes."))
    return ".".join(key.split(".")[:2]) if is_of_one else key


def flattened(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value under its dotted key. A table of numbers by age or maturity is one value."""
    for key, value in tables.items():
        if isinstance(value, Mapping) and value and not any(str(k)[:1].isdigit() for k in value):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _schedule(noun: str, every: object, on: object, lag: object) -> str:
    period = str(every).strip().lower().removeprefix("1 ")
    if period == "never":
        return f"no regular {noun}"
    if period in _ADJECTIVES:
        text = f"a {_ADJECTIVES[period]} {noun}"
    elif every is None:
        text = f"the {noun}"
    else:
        when = {"once": "", "step": " at every market move"}.get(period, f" every {period}")
        text = _one(noun) + when
    if on not in (None, "none"):
        days = _plain(on)
        text += f" {'on' if days[:1].isdigit() else 'in'} {days}"
    if lag is None:
        return text
    verb = "ready" if noun in ("valuation", "appraisal") else "acted on"
    comma = "" if every is None and on is None else ","
    return f"{text}{comma} {verb} {_later(lag)}"


def _taken(changes: dict[str, Any], table: str) -> dict[str, Any]:
    """Remove the keys of a table from the changes, and give them without the table's name."""
    keys = [key for key in changes if key.startswith(f"{table}.")]
    return {key.removeprefix(f"{table}."): changes.pop(key) for key in keys}


def _is_mix(weights: object) -> bool:
    return isinstance(weights, Mapping) and all(map(_is_number, weights.values()))


def _mix(weights: Mapping[str, float]) -> str:
    """Describe a whole table of weights, the largest first."""
    held = sorted((name for name in weights if weights[name]), key=lambda name: -weights[name])
    parts = [f"{100 * weights[name]:.4g}% {name.replace('_', ' ')}" for name in held]
    if len(parts) > 1:
        return f"a mix of {_plain(parts)}"
    return f"a portfolio of {parts[0] if parts else 'cash alone'}"


def _adds_up(changes: Mapping[str, Any]) -> bool:
    """Tell whether the single weights among some changes make a whole mix."""
    weights = [value for key, value in changes.items() if key.startswith(f"{_WEIGHTS}.")]
    return len(weights) > 1 and all(map(_is_number, weights)) and math.isclose(sum(weights), 1)


def _dated(keys: dict[str, Any]) -> str:
    day = keys.pop("on", None)
    what = in_words(keys) if keys else "the new rules"
    return f"{what} from {'the day of the change' if day is None else _plain(day)}"


def _habit(keys: dict[str, Any]) -> str:
    phrase = _selling if keys.pop("rule") == "sell-after-loss" else _de_risking
    return phrase(keys) + _in_brackets(keys)


def _selling(keys: dict[str, Any]) -> str:
    text = "selling"
    if _is_number(keys.get("share")):
        text += _percent(" down to {} invested")(keys.pop("share"))
    if _is_number(keys.get("fall")):
        text += _percent(" after funding falls {} from its peak")(keys.pop("fall"))
    else:
        text += " after a loss"
    if "wait" in keys:
        text += f" and buying back {_later(keys.pop('wait'))}"
    return text


def _de_risking(keys: dict[str, Any]) -> str:
    text = "less risk as funding improves"
    parts = []
    if _is_number(keys.get("share")):
        parts.append(_percent("{} invested at first")(keys.pop("share")))
    steps = keys.get("steps")
    if isinstance(steps, Mapping) and _is_mix(steps):
        parts += [
            f"{100 * share:.4g}% invested from a funding ratio of {100 * float(ratio):.4g}%"
            for ratio, share in keys.pop("steps").items()
        ]
    if isinstance(keys.get("one_way"), bool):
        parts.append(_OF_SWITCHES[f"{_RISK}.one_way"][keys.pop("one_way")])
    return f"{text}, with {_plain(parts)}" if parts else text


def _class_in(key: str) -> tuple[str, str]:
    """Split the key of one asset class into its pattern in `_OF_A_CLASS`, and the class's name."""
    found = re.fullmatch(r"(holdings|market\.classes|portfolio\.weights)\.([^.]+)(.*)", key)
    return (f"{found[1]}.*{found[3]}", found[2].replace("_", " ")) if found else ("", "")


def _of_a_class(key: str, value: object) -> str | None:
    pattern, name = _class_in(key)
    is_text = pattern in ("holdings.*.kind", "holdings.*.settles")
    if pattern not in _OF_A_CLASS or not (isinstance(value, str) if is_text else _is_number(value)):
        return None
    return _OF_A_CLASS[pattern](value).replace("CLASS", name)


def _alarm(keys: dict[str, Any]) -> str:
    text = "an alarm" + _condition(keys)
    if calls := keys.pop("calls", None):
        text += f" that calls the {_plain(calls).replace('_', ' ')}"
    if "notice" in keys:
        text += f", to meet {_later(keys.pop('notice'))}"
    if "cooling_off" in keys and not _is_no_time(pause := keys.pop("cooling_off")):
        text += f", and is then silent for {_span(pause)}"
    return text + _in_brackets(keys)


def _measures(keys: dict[str, Any]) -> str:
    text = "crisis measures" + _condition(keys)
    if _is_number(keys.get("mandate")):
        text += _percent(" that allow {} of the usual exposure")(keys.pop("mandate"))
    return text + _in_brackets(keys)


def _condition(keys: dict[str, Any]) -> str:
    rule = keys.pop("when.rule", None)
    for (name, key), phrase in _CONDITIONS.items():
        if rule == name and _is_number(keys.get(key)):
            return f" for {phrase(keys.pop(key))}"
    return f' for the "{rule}" condition' if rule else ""


def _in_brackets(keys: Mapping[str, Any]) -> str:
    return f" ({', '.join(_phrase(*each) for each in keys.items())})" if keys else ""


def _phrase(key: str, value: object) -> str:
    if key in _OF_NUMBERS and _is_number(value):
        return _OF_NUMBERS[key](value)
    if key in _OF_TEXT and isinstance(value, str):
        return _OF_TEXT[key](value)
    if key in _OF_SWITCHES and isinstance(value, bool):
        return _OF_SWITCHES[key][value]
    if phrase := _of_a_class(key, value):
        return phrase
    *tables, name = key.replace("_", " ").split(".")
    if name in ("rule", "model") and tables and isinstance(value, str):
        return f'the "{value}" {name} for {" ".join(tables)}'
    subject = " ".join([*tables, name])
    if isinstance(value, bool):
        return f"{subject} switched {'on' if value else 'off'}"
    return f"no {subject}" if value in (None, "none") else f"{subject} set to {_plain(value)}"


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _plain(value: object) -> str:
    if isinstance(value, list | tuple) and value:
        *first, last = map(_plain, value)
        return f"{', '.join(first)} and {last}" if first else last
    if isinstance(value, float):
        return f"{value:,.12g}"
    return value if isinstance(value, str) else spell(value)


def _one(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def _span(period: object) -> str:
    return re.sub(r"^(1 )?(?=[a-z])", "a ", str(period).strip().lower())


def _is_no_time(period: object) -> bool:
    return re.fullmatch(r"none|0( .*)?", str(period).strip().lower()) is not None


def _later(lag: object) -> str:
    return "at once" if _is_no_time(lag) else f"{_span(lag)} later"


def _percent(sentence: str) -> Phrase:
    return lambda value: sentence.format(f"{100 * value:.4g}%")


def _times(sentence: str) -> Phrase:
    return lambda value: sentence.format(f"{value:,.6g}")


def _named(names: Mapping[str, str], otherwise: str) -> Phrase:
    return lambda value: names.get(value) or otherwise.format(value)


_CONDITIONS = {
    ("funding-ratio", "when.below"): _percent("a funding ratio below {}"),
    ("funding-ratio", "when.above"): _percent("a funding ratio above {}"),
    ("drift", "when.band"): _percent("a drift of {} in the exposure"),
}
_OF_NUMBERS: dict[str, Phrase] = {
    "run.years": _times("a run of {} years"),
    "fund.funding_ratio": _percent("an opening funding ratio of {}"),
    "fund.assets": lambda assets: f"opening assets of {money(assets)}",
    "members.pension_age": _times("a pension age of {}"),
    "members.contribution": _times("a contribution of {}"),
    "members.entrants": _times("{} new members a year"),
    "product.guarantee_share": _percent("{} of each contribution guaranteed"),
    "product.market_share": _percent("{} of each contribution in market units"),
    "product.bonus_share": _percent("{} of each contribution to the surplus"),
    "product.guarantee_years": _times("interest locked for {} years"),
    "product.accrual": _percent("a pension of {} of each year's pay"),
    "product.rate": _percent("a tariff at {} interest"),
    "market_portfolio.gearing": _times("market units at a gearing of {}"),
    "lump_sum.share": _percent("a lump sum of {} of the pension"),
    "lump_sum.take_up": _percent("taken by {} of members"),
    "product.assumed_return": _percent("an assumed return of {}"),
    "product.smoothing_years": _times("gains and losses smoothed over {} years"),
    "members.partner.share": _percent("a partner's pension of {}"),
    "sponsor.recovery_years": _times("deficits paid off over {} years"),
    "sponsor.cap": _percent("a sponsor that pays at most {} of the liabilities a year"),
    "sponsor.target": _percent("a sponsor that aims at a funding ratio of {}"),
    "tax.rate": _percent("a tax of {} on returns"),
    "board.bonus.threshold": _percent("a bonus barrier of {}"),
    "board.bonus.fraction": _percent("{} of the excess over the barrier paid as bonus"),
    "risk_manager.scale": _percent("{} of the risk that the rule asks for"),
    "risk_manager.risk.fraction": _percent("{} of the surplus at risk"),
    "risk_manager.risk.floor": _percent("a risk floor of {}"),
    "decisions.exposure.manager_limit": _percent("the manager deciding up to {} of the reserve"),
    "board.answer.chance": _percent("a chance of {} that the board defers"),
    "illiquid.smoothing": _percent("appraisals smoothed by {}"),
    "risk_manager.risk.share": _percent("{} of the assets in the portfolio"),
    "risk_manager.risk.multiple": _times("an exposure multiple of {}"),
    "risk_manager.hedge.ratio": _percent("{} of the guarantees hedged"),
    "risk_manager.estimate.volatility": _percent("an assumed volatility of {}"),
    "risk_manager.budget.share": _percent("a risk budget of {} of the surplus"),
    "risk_manager.escalation.above": _percent("board approval for trades above {} of the exposure"),
    "actuary.outlook.premium": _percent("an expected return of {} above the curve"),
    "solidarity.protection": _percent("{} of pensions protected against changes in rates"),
    "trading.cost": _percent("trading costs of {}"),
    "trading.monthly_limit": _percent("trades of at most {} of the reserve a month"),
    "illiquid.share": _percent("{} of the portfolio illiquid"),
    "portfolio.rebalancing.share": _percent("rebalancing {} of the way back"),
    "portfolio.rebalancing.band": lambda band: (
        f"rebalancing only when a weight is over {100 * band:.4g} "
        f"{'point' if band == 0.01 else 'points'} off"
        if band
        else "rebalancing however small the drift"
    ),
    "portfolio.rebalancing.phase_in": _percent("{} of a change of targets made in a year"),
    "risk_manager.risk.fall": _percent("selling after funding falls {} from its peak"),
    "risk_manager.hedge.slope": _times("{} points more hedged for each point that rates rise"),
    "risk_manager.hedge.lowest": _percent("at least {} hedged"),
    "risk_manager.hedge.highest": _percent("at most {} hedged"),
    "collateral.buffer": lambda rise: f"a collateral buffer of {1e4 * rise:.4g} basis points",
}
_OF_TEXT: dict[str, Phrase] = {
    "reporting.delay": lambda delay: (
        "up-to-date figures" if _is_no_time(delay) else f"figures that are {_span(delay)} old"
    ),
    "collateral.lag": lambda lag: f"collateral raised {_later(lag)}",
    "risk_manager.escalation.notice": lambda notice: f"the board meeting {_later(notice)}",
    "board.notice": lambda notice: f"the board meeting {_later(notice)}",
    "decisions.top_up.by": "top-ups decided by the {}".format,
    "decisions.exposure.by": "the exposure decided by the {}".format,
    "decisions.hedge_ratio.by": "the hedge ratio decided by the {}".format,
    "product.rule": _named(
        {
            "three-way": "a product with market units",
            "lifelong-guarantee": "a lifelong guarantee",
            "rolling-guarantee": "a rolling guarantee",
            "fixed-tariff": "a fixed tariff",
            "individual-account": "individual accounts",
            "variable-annuity": "a variable annuity",
            "life-cycle": "accounts that follow a glide path",
            "share-of-pay": "pensions as a share of pay",
        },
        'the "{}" product',
    ),
    "board.answer.rule": 'the "{}" rule for the board\'s answers'.format,
    "board.bonus.rule": 'the "{}" bonus rule'.format,
    "risk_manager.risk.rule": _named(
        {"fully-invested": "all the assets kept invested"}, 'the "{}" risk rule'
    ),
    "risk_manager.risk.wait": lambda wait: f"buying back {_later(wait)}",
    "risk_manager.hedge.rule": _named(
        {"none": "no hedge", "follow-rates": "a hedge that grows as rates rise"}, 'the "{}" hedge'
    ),
    "portfolio.rule": 'the "{}" portfolio'.format,
    "portfolio.rebalancing.rule": _named(
        {
            "continuous": "rebalancing at every step and at no cost",
            "review": "rebalancing at the risk manager's reviews",
            "never": "no rebalancing",
        },
        'the "{}" rule for rebalancing',
    ),
    "portfolio.rebalancing.flows": _named(
        {
            "as-held": "cash flows spread over the holdings as they stand",
            "to-targets": "cash flows steered to the classes that are furthest off",
        },
        'the "{}" rule for cash flows',
    ),
}
_OF_SWITCHES = {
    "actuary.tariff_by_group": {True: "a tariff for each group", False: "one tariff for all"},
    "product.longevity_pool": {True: "a longevity pool", False: "no longevity pool"},
    "risk_manager.hedge.counts_bonds": {
        True: "bonds counted towards the hedge",
        False: "bonds not counted towards the hedge",
    },
    "risk_manager.risk.one_way": {
        True: "each step kept when funding falls again",
        False: "each step undone when funding falls again",
    },
}
_OF_A_CLASS: dict[str, Phrase] = {
    "portfolio.weights.*": _percent("a weight of {} in CLASS"),
    "market.classes.*.expected_return": _percent("an expected return of {} on CLASS"),
    "market.classes.*.volatility": _percent("a volatility of {} for CLASS"),
    "market.classes.*.fee": _percent("a fee of {} a year on CLASS"),
    "holdings.*.kind": _named(
        {"private": "CLASS held through commitments", "traded": "CLASS traded freely"},
        'CLASS held as "{}"',
    ),
    "holdings.*.cost": _percent("a cost of {} to trade CLASS"),
    "holdings.*.settles": lambda lag: f"sales of CLASS settled {_later(lag)}",
    "holdings.*.currency_hedge": _percent("{} of the foreign currency in CLASS hedged"),
    "holdings.*.duration": _times("a duration of {} for CLASS"),
    "holdings.*.call_rate": _percent("{} of the commitments to CLASS called a year"),
    "holdings.*.distribution_rate": _percent("{} of CLASS paid out a year"),
    "holdings.*.uncalled": _percent("open commitments to CLASS of {} of its opening value"),
    "holdings.*.pace": _percent("commitments to CLASS that close {} of its gap a year"),
    "holdings.*.commitment": lambda amount: f"{money(amount)} committed to CLASS a year",
}
