"""A made-up Danish fund: its files, a valuation that shares no code with fundsim, and its form."""

import datetime
import math
import random
from typing import NamedTuple

from tests.web.hands import button, choose, pick_files, type_in
from tests.web.waiting import answered

NAME = "Søfolkenes Pensionskasse"
OPENING = 2023
PENSION_AGE = 67
TABLE_YEAR = 2012
AGES = range(111)


class Member(NamedTuple):
    age: int
    sex: str
    pension: float


def members(count=3448):
    draw = random.Random(1)
    ages = (draw.randint(25, 94) for _ in range(count))
    return [
        Member(age, draw.choice("KM"), round(min(age - 24, 43) * draw.uniform(500, 2500), 2))
        for age in ages
    ]


def as_danish_excel_saves(people):
    """Gives Windows-1252, with semicolons, decimal commas, points for thousands and days first."""
    draw = random.Random(2)
    lines = ["Medlemsnr.;Fødselsdato;Køn;Årlig pension"]
    for number, person in enumerate(people, 1):
        birthday = datetime.date(OPENING - person.age, 1, 1)
        born = birthday + datetime.timedelta(draw.randint(-150, 150))
        pension = f"{person.pension:,.2f}".translate(str.maketrans(",.", ".,"))
        lines.append(f"{number};{born:%d-%m-%Y};{person.sex};{pension}")
    return "\r\n".join([*lines, ""]).encode("cp1252")


INTENSITIES = {
    sex: [round(0.0002 + level * 1.11**age, 6) for age in AGES]
    for sex, level in (("K", 7e-6), ("M", 1.1e-5))
}
IMPROVEMENTS = {
    sex: [round(top - age / 5000, 6) for age in AGES] for sex, top in (("K", 0.025), ("M", 0.03))
}
RATES = {maturity: round(0.03 - 0.0001 * maturity, 5) for maturity in range(1, 101)}


def _by_sex(rates):
    rows = (f"{age};{rates['K'][age]:.6f};{rates['M'][age]:.6f}\n" for age in AGES)
    return ("Alder;Kvinder;Maend\n" + "".join(rows)).encode()


FILES = {
    "medlemmer (ultimo 2022), alle.csv": as_danish_excel_saves(members()),
    "dødelighed.csv": _by_sex(INTENSITIES),
    "forbedringer.csv": _by_sex(IMPROVEMENTS),
    "curve.csv": (
        "maturity,Euro (%),Denmark (%)\n"
        + "".join(f"{term},{100 * rate + 1:.3f},{100 * rate:.3f}\n" for term, rate in RATES.items())
    ).encode(),
    "assumptions.csv": (
        b"Asset class,Arithmetic return (%),Volatility (%)\n"
        b"AC World Equity,7.5,16\nWorld Government Bonds,3.2,6\nProperty,5.5,12\n"
    ),
}


def value_of(people, intensities, improvements, rates):
    """Values pensions that are paid monthly in advance, month by month."""

    def force(sex, age, year):
        now, later = (intensities[sex][min(each, 110)] for each in (age, age + 1))
        mean = now if now == later else (later - now) / math.log(later / now)
        return mean * (1 - improvements[sex][min(age, 110)]) ** (year - TABLE_YEAR)

    def discount(time):
        low = max(int(time), 1)
        rate = rates[low] + (rates[low + 1] - rates[low]) * max(time - low, 0)
        return (1 + rate) ** -time

    def annuity(age, sex):
        alive = 1.0
        total = 0.0
        for month in range(12 * (120 - age)):
            year = month // 12
            if age + year >= PENSION_AGE:
                total += alive * discount(month / 12) / 12
            alive *= math.exp(-force(sex, age + year, OPENING + year) / 12)
        return total

    annuities = {key: annuity(*key) for key in {(each.age, each.sex) for each in people}}
    return sum(each.pension * annuities[each.age, each.sex] for each in people)


ANSWERS = {
    "name": NAME,
    "fund.currency": "DKK",
    "opening_year": OPENING,
    "owed": "file of members",
    "members_file": "medlemmer (ultimo 2022), alle.csv",
    "members.pension_age": PENSION_AGE,
    "members.entrants": 40,
    "contributions": "amount",
    "members.contribution": 30_000,
    "contract": "80/20",
    "product.guarantee_share": 0.8,
    "board.bonus.threshold": 1.2,
    "mortality_from": "file",
    "life_table": "dødelighed.csv",
    "improves": "file",
    "scale": "forbedringer.csv",
    "curve_from": "file",
    "curve_file": "curve.csv",
    "tax.rate": 0,
    "fund.assets": 2.1e9,
    "returns_from": "file",
    "assumptions": "assumptions.csv",
    "mix": [
        {"name": "ac_world_equity", "weight": 0.4},
        {"name": "world_government_bonds", "weight": 0.6, "duration": 7},
    ],
    "risk_manager.hedge.ratio": 0.7,
    "board.every": "year",
    "risk_manager.every": "quarter",
    "portfolio.rebalancing.rule": "review",
}
ON_THE_CARDS = {
    "dødelighed.csv": {"kind": "mortality", "measure": "intensity", "year": TABLE_YEAR},
    "curve.csv": {"column": "Denmark (%)", "quotes": "zero", "compounding": "yearly"},
}


def set_up_by_hand(page, files, curve_answers, after_each_step=lambda: None):
    """Goes through the form with a mouse and keys, and ends on the balance sheet."""
    members_file, life_table, scale, curve, assumptions = files

    def field(label):
        return page.get_by_label(label, exact=True)

    def answer(typed=(), chosen=(), picked=()):
        for answers, act in ((chosen, choose), (picked, pick_files), (typed, type_in)):
            for label, value in dict(answers).items():
                act(field(label), value)
                if act is not type_in:
                    answered(page)

    def go_on(title):
        after_each_step()
        button(page, "Next").click()
        page.wait_for_selector(f"#step:has-text('{title}')")
        answered(page)

    page.get_by_role("link", name="Set up your own fund").click()
    answer(
        {"Name of the fund": NAME, "Currency": "DKK", "Year in which the simulation opens": "2023"}
    )
    go_on("Members")
    answer(
        chosen={"What do you have?": "A file of members"}, picked={"File of members": members_file}
    )
    answer(
        {"Pension age": "67", "New members a year": "40", "Contribution a year": "30000"},
        {"Contributions are": "One amount for each member"},
    )
    go_on("Contract")
    answer(
        {
            "Share of a contribution that buys pension": "80",
            "Funding ratio above which a bonus is given": "120 %",
        },
        {"Contract": "Guarantee with bonus"},
    )
    go_on("Mortality")
    answer(chosen={"What do you have?": "file"}, picked={"Life table": life_table})
    answer(
        {"The year that it is for": "2012"},
        {"The death rates are": "intensity", "Mortality improves": "By a scale in a file"},
        {"Scale of improvements": scale},
    )
    go_on("Curve")
    answer(chosen={"What do you have?": "file"}, picked={"Yield curve": curve})
    answer({"Tax on returns": "0"}, curve_answers)
    go_on("Assets")
    answer(
        chosen={"Expected returns come from": "file"}, picked={"Table of assumptions": assumptions}
    )
    answer({"Weight, row 1": "40"}, {"Class, row 1": "ac_world_equity"})
    button(page, "Add a class").click()
    answer(
        {
            "Weight, row 2": "60",
            "Duration, row 2": "7,5",
            "Assets": "2,1 mia",
            "Share of the interest risk that is hedged": "70",
        },
        {"Class, row 2": "world_government_bonds"},
    )
    go_on("Decisions")
    answer(
        chosen={
            "The board decides on pensions every": "year",
            "The investments are reviewed every": "quarter",
            "The weights are": "review",
        }
    )
    go_on("Balance sheet")
