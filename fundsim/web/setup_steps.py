"""What is asked to set up a fund, step by step. A field named by a dotted key answers that key."""

import calendar
import datetime
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import attrs

from fundsim.web.contracts import CONTRACTS, terms_of
from fundsim.web.fields import PERCENT, Field, named

WITHOUT_MEMBERS = ("80/20", "collective DC", "sponsored DB")
_PERIODS = named("month", "quarter", "6 months", "year")
_LAGS = named("none", "1 week", "1 month", "2 months", "3 months", "6 months")
_AGE = Field("at", "Age", unit="years", low=0, high=130, is_whole=True)
_BETWEEN = "A few ages will do. Figures run straight from one to the next."


@attrs.frozen
class Form:
    """The answers so far, and the cards of the files that they name."""

    answers: Mapping[str, Any]
    card: Callable[[str, str], Mapping[str, Any]]
    """Takes a file's name and the kind of table that it is to hold."""

    def __getitem__(self, name: str) -> Any:
        return self.answers.get(name)

    @property
    def money(self) -> str:
        return str(self["fund.currency"] or "money")

    @property
    def has_members(self) -> bool:
        return self["owed"] not in ("file of payments", "typed payments")

    def file_has(self, total: str) -> bool:
        """Tell whether the members' file has a figure, as far as it can be read yet."""
        if self["owed"] != "file of members":
            return False
        totals = self.card(self["members_file"], "members").get("totals")
        return total in totals if totals else True


def opening_day(answers: Mapping[str, Any]) -> datetime.date | None:
    """Give the day on which the fund opens, once that has been answered."""
    try:
        return datetime.date(
            int(answers["opening_year"]), int(answers.get("opening_month") or 1), 1
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def _share(name: str, label: str, low: float, high: float, **keys: Any) -> Field:
    return Field(name, label, unit=PERCENT, low=low, high=high, **keys)


def _years(name: str, label: str, low: float, high: float, **keys: Any) -> Field:
    return Field(name, label, unit="years", low=low, high=high, is_whole=True, **keys)


def _choice(name: str, label: str, choices: Mapping[str, str], **keys: Any) -> Field:
    return Field(name, label, "choice", choices=choices, **keys)


def _by_age(name: str, label: str, unit: str, **keys: Any) -> Field:
    columns = _AGE, Field("value", "Amount" if unit != "people" else "Number", unit=unit, low=0)
    keys.setdefault("hint", _BETWEEN)
    return Field(name, label, "rows", columns=columns, **keys)


def _fund(form: Form) -> Iterator[Field]:
    months = {str(number): calendar.month_name[number] for number in range(1, 13)}
    yield Field("name", "Name of the fund", "text")
    yield Field(
        "fund.currency", "Currency", "text", hint="A label for amounts, such as DKK or EUR."
    )
    yield Field(
        "opening_year", "Year in which the simulation opens", low=1900, high=2200, is_whole=True
    )
    hint = "For figures of 31 December, open on 1 January of the next year."
    yield _choice("opening_month", "On the first of", months, usual="1", hint=hint)
    yield _years("run.years", "Years to simulate", 1, 150, usual=30)


def _members(form: Form) -> Iterator[Field]:
    ways = {
        "file of members": "A file of members",
        "typed members": "A few figures on members",
        "file of payments": "A file of expected payments",
        "typed payments": "A few expected payments",
    }
    yield _choice("owed", "What do you have?", ways)
    if form["owed"] == "file of payments":
        hint = "A row for each year or date, with the payments that are expected."
        yield Field("payments_file", "File of payments", "file", role="cash-flows", hint=hint)
    elif form["owed"] == "typed payments":
        year = Field("at", "Year, from 1", low=1, high=150, is_whole=True)
        columns = year, Field("value", "Payments", unit=form.money, low=0)
        hint = "Payments run straight from one of these years to the next, and end with the last."
        yield Field("payments", "Expected payments", "rows", columns=columns, hint=hint)
    elif form["owed"] in ways:
        yield from _population(form)
        yield from _contributions(form)
    if form["owed"] in ways:
        periods = named("month", "quarter", "year")
        yield _choice("payments.every", "Pensions are paid every", periods, usual="month")
        timings = {"advance": "At the start of each period", "arrears": "At the end of each period"}
        yield _choice("payments.timing", "Pensions fall due", timings, usual="advance")


def _population(form: Form) -> Iterator[Field]:
    if form["owed"] == "file of members":
        hint = "A row for each person or each age, with the pensions that have been earned."
        yield Field("members_file", "File of members", "file", role="members", hint=hint)
    else:
        hint = f"The number at each single age. {_BETWEEN}"
        yield _by_age("members.population", "Members by age", "people", hint=hint)
    if not form.file_has("yearly pensions"):
        yield _by_age("members.opening_pensions", "Yearly pension earned so far", form.money)
    yield _years("members.pension_age", "Pension age", 30, 100)
    hint = "0 closes the fund."
    yield Field("members.entrants", "New members a year", unit="people", low=0, high=1e9, hint=hint)
    hint = "No member can be younger."
    yield _years("members.entry_age", "Age at which members join", 0, 80, usual=20, hint=hint)
    hint = "Of the member's pension, if the member dies after retiring."
    yield _share("members.partner.share", "Partner's pension", 0, 1, usual=0, hint=hint)
    if form["members.partner.share"]:
        yield _share("members.partner.partnered", "Members with a partner", 0, 1, usual=0.75)


def _contributions(form: Form) -> Iterator[Field]:
    is_in_file = form.file_has("yearly contributions")
    ways = {"file": "As in the file"} if is_in_file else {"amount": "One amount for each member"}
    ways["share"] = "A share of pay"
    yield _choice("contributions", "Contributions are", ways)
    if form["contributions"] == "share":
        yield _share("members.contribution_share", "Contribution, as a share of pay", 0, 1)
        yield from _pay(form)
    elif form["contributions"] in ways:
        if form["contributions"] == "amount":
            yield Field("members.contribution", "Contribution a year", unit=form.money, low=0)
        yield _share(
            "members.contribution_growth", "Yearly rise in contributions", -0.1, 0.2, usual=0.02
        )


def _pay(form: Form) -> Iterator[Field]:
    has_file = form["owed"] == "file of members"
    hint = "Leave it blank if the file of members has their pay." if has_file else _BETWEEN
    yield _by_age("members.pay", "Yearly pay by age", form.money, is_optional=has_file, hint=hint)
    yield _share("members.pay_growth", "Yearly rise in pay above prices", -0.1, 0.2, usual=0.005)


_OWN_TERMS = (
    _share("product.guarantee_share", "Share of a contribution that buys pension", 0.01, 1),
    _share("product.market_share", "Share that buys market units", 0, 1),
    _share("product.accrual", "Pension earned in a year, as a share of pay", 0.0001, 0.1),
    _share("board.bonus.threshold", "Funding ratio above which a bonus is given", 1, 3),
    _share("board.bonus.above", "Funding ratio from which pensions are indexed", 0.5, 3),
    _share("sponsor.target", "Funding ratio that the sponsor restores", 0.5, 2),
)
_USUAL_TERMS = (
    _share("board.bonus.fraction", "Share of the excess that a bonus hands out", 0, 1),
    _share("board.bonus.minimum", "Funding ratio that cuts restore, or 0 for no cuts", 0, 2),
    _share(
        "actuary.outlook.premium", "Return above the curve that the actuary counts on", -0.05, 0.1
    ),
    _years("product.guarantee_years", "Years for which interest is locked", 1, 50),
    _years("sponsor.recovery_years", "Years in which the sponsor pays off a deficit", 1, 40),
    _share("sponsor.cap", "Most that the sponsor pays in a year, of the liabilities", 0, 1),
    _share("sponsor.default_chance", "Yearly chance that the sponsor fails", 0, 1),
    _share("solidarity.protection", "Share of interest risk that cohorts are protected from", 0, 1),
    _share("solidarity.reserve.opening_share", "Solidarity reserve, as a share of assets", 0, 0.15),
)


def _contract(form: Form) -> Iterator[Field]:
    names = list(CONTRACTS) if form.has_members else WITHOUT_MEMBERS
    chosen = form["contract"] if form["contract"] in names else None
    titles = {name: CONTRACTS[name].title for name in names}
    yield _choice("contract", "Contract", titles, hint=CONTRACTS[chosen].about if chosen else "")
    terms = terms_for(form) if chosen else {}
    yield from (field for field in _OWN_TERMS if field.name in terms)
    for field in (field for field in _USUAL_TERMS if field.name in terms):
        yield attrs.evolve(field, usual=terms[field.name])
    if chosen and form.has_members and form["contributions"] != "share":
        if "product.accrual" in terms:
            yield from _pay(form)
        else:
            hint = "Only to compare with contracts that promise a share of pay, if no file has it."
            yield _by_age(
                "members.pay", "Yearly pay by age", form.money, is_optional=True, hint=hint
            )


def terms_for(form: Form) -> dict[str, Any]:
    """Give the usual terms of the chosen contract. Without members, nothing is bought."""
    terms = terms_of(form["contract"])
    return {key: terms[key] for key in terms if form.has_members or not key.startswith("product.")}


def _mortality(form: Form) -> Iterator[Field]:
    if not form.has_members:
        return
    ways = {
        "file": "One life table, for all or for both sexes",
        "two files": "A life table for each sex",
        "typed": "Only a life expectancy",
    }
    yield _choice("mortality_from", "What do you have?", ways)
    rises = {"none": "Not at all", "steady": "By the same share each year"}
    if form["mortality_from"] == "typed":
        hint = "On the death rates of the opening year, before any improvement."
        yield Field(
            "life_expectancy", "Years left to live at 65", unit="years", low=10, high=32, hint=hint
        )
    elif form["mortality_from"] == "file":
        yield Field("life_table", "Life table", "file", role="mortality")
        rises["file"] = "By a scale in a file"
    elif form["mortality_from"] == "two files":
        yield Field("life_table_women", "Life table for women", "file", role="mortality")
        yield Field("life_table_men", "Life table for men", "file", role="mortality")
        rises["two files"] = "By a scale in a file for each sex"
    hint = (
        "Without improvement, pensions look much cheaper than they are. With a life table in a "
        "file, a scale in a file can be chosen too."
    )
    yield _choice("improves", "Mortality improves", rises, hint=hint)
    if form["improves"] == "steady":
        yield _share("improvement", "Yearly fall in death rates", -0.02, 0.05)
    elif form["improves"] == "file":
        yield Field("scale", "Scale of improvements", "file", role="improvements")
    elif form["improves"] == "two files":
        yield Field("scale_women", "Scale for women", "file", role="improvements")
        yield Field("scale_men", "Scale for men", "file", role="improvements")


def _curve(form: Form) -> Iterator[Field]:
    ways = {"file": "A yield curve in a file", "typed": "A few rates"}
    yield _choice("curve_from", "What do you have?", ways)
    if form["curve_from"] == "file":
        yield Field("curve_file", "Yield curve", "file", role="curve")
    elif form["curve_from"] == "typed":
        columns = (
            Field("at", "Maturity", unit="years", low=0.01, high=200),
            _share("value", "Rate", -0.05, 0.25),
        )
        hint = "Zero-coupon rates, compounded yearly. One row gives a flat curve."
        yield Field("curve.rates", "Rates", "rows", columns=columns, hint=hint)
    hint = "0 if there is none. A tax lowers the rate at which pensions are discounted."
    yield _share("tax.rate", "Tax on returns", 0, 0.9, hint=hint)
    yield _share("curve.volatility", "Yearly volatility of the short rate", 0, 0.03, usual=0.005)
    yield _share("inflation.rate", "Inflation in the long run", -0.1, 0.5, usual=0.02)
    yield _share("inflation.volatility", "Yearly volatility of inflation", 0, 0.1, usual=0.01)


def _assets(form: Form) -> Iterator[Field]:
    hint = "At market value. You can write 2.4bn or 850m."
    yield Field("fund.assets", "Assets", unit=form.money, low=1e-6, hint=hint)
    ways = {"file": "A table of assumptions in a file", "typed": "A few figures of my own"}
    yield _choice("returns_from", "Expected returns come from", ways)
    weight = _share("weight", "Weight", 0, 1)
    duration = Field("duration", "Duration", unit="years", low=0, high=60, is_optional=True)
    hint = "The weights must add up to 100%. Give bonds a duration, so that they follow the curve."
    if form["returns_from"] == "file":
        yield Field("assumptions", "Table of assumptions", "file", role="assumptions")
        card = form.card(form["assumptions"], "assumptions")
        if form["correlations"] or "no correlations" in " ".join(card.get("warnings", ())):
            yield Field(
                "correlations",
                "File of correlations",
                "file",
                role="correlations",
                is_optional=True,
            )
        classes = {name: class_title(name) for name in card.get("classes", ())}
        columns = _choice("name", "Class", classes), weight, duration
        yield Field("mix", "The mix", "rows", columns=columns, hint=hint)
    elif form["returns_from"] == "typed":
        figures = (
            _share("expected_return", "Mean return", -0.2, 0.5),
            _share("volatility", "Volatility", 0, 0.99),
        )
        name = Field("name", "Class", "text")
        yield Field(
            "classes", "The mix", "rows", columns=(name, weight, *figures, duration), hint=hint
        )
        label = "Correlation among the bonds, and among the other classes"
        yield Field("correlation", label, low=0, high=0.95, usual=0.6, hint="From 0 to 0.95.")
    hint = "By the bonds and by swaps together."
    yield _share(
        "risk_manager.hedge.ratio", "Share of the interest risk that is hedged", 0, 2, hint=hint
    )
    yield _share("expenses.asset_share", "Yearly costs, as a share of assets", 0, 0.03, usual=0)
    if form.has_members:
        yield Field(
            "expenses.per_member",
            "Yearly costs for each member",
            unit=form.money,
            low=0,
            high=1e6,
            usual=0,
        )
    yield _share("trading.cost", "Cost of trading, as a share of a trade", 0, 0.05, usual=0.001)


def class_title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _decisions(form: Form) -> Iterator[Field]:
    if form["contract"] != "solidarity":
        yield _choice("board.every", "The board decides on pensions every", _PERIODS)
        yield _choice("board.lag", "Delay from its decision to the effect", _LAGS, usual="none")
    yield _choice("risk_manager.every", "The investments are reviewed every", _PERIODS)
    ways = {"review": "Traded back to the mix at reviews", "never": "Left to drift"}
    yield _choice("portfolio.rebalancing.rule", "The weights are", ways)
    if form["portfolio.rebalancing.rule"] == "review":
        label = "Drift in a weight that is left alone"
        yield _share("portfolio.rebalancing.band", label, 0, 0.5, usual=0.02)
    yield _choice("risk_manager.lag", "Delay from a review to the trade", _LAGS, usual="none")
    yield _choice("reporting.delay", "Age of the reported figures", _LAGS, usual="none")


def _reported(form: Form) -> Iterator[Field]:
    hint = "These three change nothing in the model. The balance sheet shows the gap to them."
    yield Field(
        "fund.reported.liabilities",
        "Liabilities, as you report them",
        unit=form.money,
        low=1e-6,
        is_optional=True,
        hint=hint,
    )
    yield _share(
        "fund.reported.funding_ratio", "Funding ratio, as you report it", 0.1, 5, is_optional=True
    )
    yield Field(
        "fund.reported.duration",
        "Duration of the liabilities, as you report it",
        unit="years",
        low=0,
        high=60,
        is_optional=True,
    )


class Step(NamedTuple):
    title: str
    fields: Callable[[Form], Iterator[Field]]
    tables: tuple[str, ...]
    """Those of a scenario that it fills in."""


STEPS = (
    Step("The fund", _fund, ("name", "run")),
    Step("Members", _members, ("members", "liabilities", "payments")),
    Step("Contract", _contract, ("product", "sponsor", "solidarity", "actuary")),
    Step("Mortality", _mortality, ("mortality",)),
    Step("Curve", _curve, ("curve", "tax", "inflation")),
    Step("Assets", _assets, ("fund", "market", "portfolio", "expenses", "trading")),
    Step("Decisions", _decisions, ("board", "risk_manager", "reporting")),
    Step("Balance sheet", _reported, ()),
)
