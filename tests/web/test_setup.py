"""Setting up a fund of one's own, through the server's routes."""

import tomllib

import pytest

import fundsim
from fundsim.simulation.opening_sheet import opening_sheet
from fundsim.simulation.plan import make_plan
from fundsim.web.contracts import CONTRACTS
from fundsim.web.setup_steps import WITHOUT_MEMBERS
from tests.web import own_fund
from tests.web.own_fund import ANSWERS, NAME
from tests.web.test_workbench import bench, finished, refusal, upload

pytestmark = pytest.mark.slow
TYPED = {
    **ANSWERS,
    "owed": "typed members",
    "members.population": [{"at": 60, "value": 30}, {"at": 80, "value": 10}, {}],
    "members.opening_pensions": [{"at": 60, "value": 100_000}],
    "members.entrants": 0,
    "members.entry_age": 60,
    "members.pay": [{"at": 60, "value": 400_000}],
    "mortality_from": "typed",
    "life_expectancy": 20,
    "improves": "none",
    "curve_from": "typed",
    "curve.rates": [{"at": 10, "value": 0.03}],
    "fund.assets": 6e8,
    "returns_from": "typed",
    "classes": [
        {"name": "U.S. shares", "weight": 0.3, "expected_return": 0.07, "volatility": 0.16},
        {"name": "Property", "weight": 0.1, "expected_return": 0.05, "volatility": 0.12},
        {
            "name": "Bonds",
            "weight": 0.6,
            "expected_return": 0.03,
            "volatility": 0.06,
            "duration": 7,
        },
    ],
    "product.market_share": 0.1,
    "product.accrual": 0.015,
    "board.bonus.above": 1.1,
    "sponsor.target": 1.05,
}
PAYMENTS = TYPED | {
    "owed": "typed payments",
    "payments": [{"at": 1, "value": 5e7}, {"at": 21, "value": 1e7}],
    "run.years": 15,
    "payments.every": "year",
    "payments.timing": "arrears",
}


@pytest.fixture
def address(serve_workbench, tmp_path):
    return serve_workbench(folder=tmp_path / "work", paths=10, years=2)


def add_files(address):
    for name, content in own_fund.FILES.items():
        upload(address, name, content)
    for name, answers in own_fund.ON_THE_CARDS.items():
        bench(address, "tell", name=name, answers=answers)


def problems(address, answers):
    steps = bench(address, "setup", answers=answers)["steps"]
    return {f["name"]: f["problem"] for step in steps for f in step["fields"] if f["problem"]}


def created(address, answers, tmp_path):
    assert problems(address, answers) == {}
    assert bench(address, "setup", answers=answers)["problem"] is None
    return fundsim.scenario(tmp_path / "work" / bench(address, "create", answers=answers)["fund"])


def liabilities(scenario):
    return opening_sheet(make_plan(scenario)).figures["liabilities"]


def test_a_fund_from_files_agrees_with_a_separate_valuation_and_inherits_nothing(address, tmp_path):
    add_files(address)
    fund = created(address, ANSWERS, tmp_path)
    basis = own_fund.INTENSITIES, own_fund.IMPROVEMENTS, own_fund.RATES
    assert liabilities(fund) == pytest.approx(
        own_fund.value_of(own_fund.members(), *basis), rel=1e-9
    )
    tables = tomllib.loads((tmp_path / f"work/{NAME}.toml").read_text("utf-8"))
    assert "extends" not in tables
    assert tables["curve"]["opening"]["file"] == "curve.csv"
    assert (fund.members.entrants, fund.tax.rate, fund.report) == (40, 0, None)
    answer = finished(address, {"fund": f"{NAME}.toml", "changes": {"tax.rate": 0.1}})
    assert answer["document"]["title"] == NAME
    assert "fund-80-20" not in str(answer)


def test_nothing_that_matters_has_a_default(address):
    chosen = ("owed", "contributions", "contract", "mortality_from", "curve_from", "returns_from")
    missing = problems(address, {name: TYPED[name] for name in chosen})
    assert {*missing} >= {
        *("name", "fund.currency", "opening_year", "members.population", "members.entrants"),
        *("members.opening_pensions", "members.pension_age", "members.contribution", "improves"),
        *("product.guarantee_share", "curve.rates", "tax.rate", "fund.assets", "board.every"),
    }
    assert "every step" in refusal(address, "create", answers={"name": NAME})


def test_what_is_left_blank_is_listed_as_assumed_beside_the_reported_figures(address):
    def sections(answers):
        return bench(address, "setup", answers=answers)["sheet"]["sections"]

    assert "Inflation in the long run: 2%." in sections(TYPED)[1]["blocks"][0]["points"]
    sheet, assumed, _ = sections(TYPED | {"inflation.rate": 0.03, "fund.reported.duration": 11})
    assert "Inflation in the long run" not in str(assumed)
    assert sheet["blocks"][0]["headings"][1:] == [NAME, "As reported", "Gap"]
    assert "is unusual" in str(sections(TYPED | {"fund.assets": 1.4e9}))


def test_typed_payments_are_worth_their_discounted_sum(address, tmp_path):
    expected = sum((5e7 - 2e6 * year) / 1.03 ** (year + 1) for year in range(21))
    assert liabilities(created(address, PAYMENTS, tmp_path)) == pytest.approx(expected, rel=1e-6)


def test_a_typed_life_expectancy_is_what_a_pension_of_one_costs_without_interest(address, tmp_path):
    one_pensioner = {
        "members.population": [{"at": 65, "value": 1}],
        "members.opening_pensions": [{"at": 65, "value": 1}],
        "members.pension_age": 65,
        "curve.rates": [{"at": 1, "value": 0}],
        "fund.assets": 25,
    }
    fund = created(address, TYPED | one_pensioner, tmp_path)
    assert liabilities(fund) == pytest.approx(20 + 1 / 24, abs=0.002)  # paid monthly in advance


@pytest.mark.parametrize(
    ("answers", "contract"),
    [*((TYPED, name) for name in CONTRACTS), *((PAYMENTS, name) for name in WITHOUT_MEMBERS)],
)
def test_each_contract_can_be_set_up_and_compared_with_each_other(
    address, tmp_path, answers, contract
):
    created(address, answers | {"contract": contract}, tmp_path)
    question = {"fund": f"{NAME}.toml"}
    assert finished(address, question)["names"] == [NAME]
    others = [each["changes"] for each in bench(address, "form", question=question)["contracts"]]
    assert len(others) == (len(CONTRACTS) if answers is TYPED else 0)
    assert "problem" not in bench(address, "form", question=question | {"pins": others})


@pytest.mark.parametrize(
    ("wrong", "name", "words"),
    [
        ({"tax.rate": 1.53}, "tax.rate", "at most 90%"),
        ({"members.pension_age": 66.5}, "members.pension_age", "whole number"),
        ({"fund.assets": 600}, "fund.assets", "funding ratio"),
        ({"name": "fund-80-20"}, "name", "a name of its own"),
        ({"classes": TYPED["classes"][:2]}, "classes", "add up to 40%"),
        ({"curve.rates": [{"at": 1, "value": 0}] * 2}, "curve.rates", "Row 2 repeats the maturity"),
        ({"curve.rates": [{"at": 1}]}, "curve.rates", "Row 1, rate: This is needed"),
        ({"improves": "file"}, "improves", "not among the choices"),
        ({"curve_from": "file"}, "curve_file", "cannot be used yet"),
        (
            {"contract": "60/20/20", "product.market_share": 0.3},
            "product.market_share",
            "over 100%",
        ),
    ],
)
def test_a_bad_answer_is_explained_beside_its_field(address, wrong, name, words):
    assert words in problems(address, TYPED | wrong)[name]


def test_a_fault_between_steps_names_its_step_and_no_key(address):
    add_files(address)
    problem = bench(address, "setup", answers=ANSWERS | {"members.entry_age": 30})["problem"]
    assert problem["step"] == 1
    assert " = " not in problem["message"]
    without_pay = ANSWERS | {"contributions": "share", "members.contribution_share": 0.1}
    assert "is missing" in problems(address, without_pay)["members.pay"]


def test_a_fund_is_replaced_only_from_its_own_form_as_it_last_was(address):
    fund = bench(address, "create", answers=PAYMENTS)["fund"]
    richer, poorer = (PAYMENTS | {"fund.assets": assets} for assets in (7e8, 5e8))
    assert "of this name already" in refusal(address, "create", answers=richer)
    (item,) = bench(address, "work")["items"]
    opened = {"fund": fund, "version": item["form"]["version"]}
    assert bench(address, "create", answers=richer, replaces=opened) == {"fund": fund}
    assert "another tab" in refusal(address, "create", answers=poorer, replaces=opened)


def test_a_table_for_each_sex_and_a_file_of_correlations_are_taken(address, tmp_path):
    add_files(address)
    one_table = created(address, ANSWERS, tmp_path)
    answers = ANSWERS | {"name": "Apart", "mortality_from": "two files", "improves": "two files"}
    for sex, code in (("women", "K"), ("men", "M")):
        for field, rates in (
            ("life_table", own_fund.INTENSITIES),
            ("scale", own_fund.IMPROVEMENTS),
        ):
            name = answers[f"{field}_{sex}"] = f"{field} {code}.csv"
            rows = "".join(f"{age},{rate:.6f}\n" for age, rate in enumerate(rates[code]))
            upload(address, name, f"age,rate\n{rows}".encode())
        bench(
            address,
            "tell",
            name=f"life_table {code}.csv",
            answers={"measure": "intensity", "year": 2012},
        )
    matrix = (
        b"Class,AC World Equity,World Government Bonds,Property\nAC World Equity,1,0.1,0.5\n"
        b"World Government Bonds,0.1,1,0\nProperty,0.5,0,1\n"
    )
    upload(address, "matrix.csv", matrix)
    apart = created(address, answers | {"correlations": "matrix.csv"}, tmp_path)
    assert liabilities(apart) == pytest.approx(liabilities(one_table), rel=1e-12)
    assert apart.market.correlations_file.name == "matrix.csv"


def test_a_file_of_payments_takes_the_place_of_members(address, tmp_path):
    rows = "".join(f"{year},30000000\n" for year in range(1, 21))
    upload(address, "payments.csv", f"year,payments\n{rows}".encode())
    answers = PAYMENTS | {"owed": "file of payments", "payments_file": "payments.csv"}
    expected = sum(3e7 / 1.03**year for year in range(1, 21))
    assert liabilities(created(address, answers, tmp_path)) == pytest.approx(expected, rel=1e-6)
