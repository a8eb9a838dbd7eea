"""Tables of capital market assumptions: a user's own, and those that publishers offer."""

import tomllib

import numpy as np
import pytest
import xlsxwriter
from numpy.testing import assert_allclose

import fundsim
from fundsim import InputError
from fundsim.data.assumption_tables import read_assumptions
from fundsim.data.source import TableKeys
from tests.data.made_workbooks import Error, Percent, xlsx
from tests.helpers import DATA, ROOT

PLAIN = "Class,Arithmetic return,Volatility\nEquity,7,16\nBonds,3,5\nReal estate,5.5,13\n"
BESIDE = """Class,Arithmetic return,Volatility,Equity,Bonds,Real estate
Equity,7,16,1,0.2,0.55
Bonds,3,5,0.2,1,-0.1
Real estate,5.5,13,0.55,-0.1,1
"""
MATRIX = ",Equity,Bonds,Real estate\nEquity,1\nBonds,0.2,1\nReal estate,0.55,-0.1,1\n"
CORRELATIONS = [[1, 0.2, 0.55], [0.2, 1, -0.1], [0.55, -0.1, 1]]
HORIZON = ROOT / "scenarios/published/horizon-2017.csv"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="needs the publishers' own files")


def read_file(file, second=None, *, basis=None, years=10, unit=None, **keys):
    source = TableKeys(file=file, **keys).source
    other = TableKeys(file=second).source if second else None
    return read_assumptions(source, other, basis=basis, years=years, unit=unit)


@pytest.fixture
def read(tmp_path):
    def saved(name, content):
        file = tmp_path / name
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    def read(content, second=None, **keys):
        return read_file(saved("table", content), second and saved("matrix", second), **keys)

    return read


def account(table, key="file"):
    reading = table.readings[key]
    return " ".join([reading.used, *reading.left_out, *reading.notes])


def assert_is_the_example(table):
    assert table.names == ("equity", "bonds", "real_estate")
    assert table.basis == "arithmetic"
    assert_allclose(table.returns, [0.07, 0.03, 0.055])
    assert_allclose(table.volatilities, [0.16, 0.05, 0.13])
    assert_allclose(table.correlations, CORRELATIONS)


LAYOUTS = {
    "whole": BESIDE,
    "lower": BESIDE.replace("1,0.2,0.55", "1").replace("1,-0.1", "1"),
    "upper": BESIDE.replace("5,0.2,1", "5,,1").replace("0.55,-0.1,1", ",,1"),
    "decimal commas": BESIDE.replace(",", ";").replace(".", ","),
    "fractions": BESIDE.replace("7,16", ".07,.16")
    .replace("3,5", ".03,.05")
    .replace("5.5,13", ".055,.13"),
    "signs": BESIDE.replace("7,16", "7%,16%").replace("3,5", "3%,5%").replace("5,13", "5%,13%"),
    "numbered": BESIDE.replace("Equity,Bonds,Real estate", "1,2,3"),
    "prefixed": BESIDE.replace("Equity,Bonds,Real", "corr_equity,corr_bonds,Correlation with real"),
    "remarks": f"Returns, volatility and correlations\n\n{BESIDE}Total,5,9\nSource: us, 2024\n",
    "sections": BESIDE.replace("Bonds,3", "Fixed income\nBonds,3"),
    "below": f"{PLAIN}\n{MATRIX}",
    "in per cent": f"{PLAIN}\n,Equity,Bonds,Real estate\nEquity,100,20,55\nBonds,,100,-10\n"
    "Real estate,,,100\n",
    "staggered": ",Volatility (%),,,Equity,Bonds,Real estate\n,Arithmetic return (%)\n"
    "Listed,Equity,7,16,1\n,Bonds,3,5,0.2,1\nOther,Real\u00a0estate,5.5,13,0.55,-0.1,1\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_figures(read, layout):
    table = read(LAYOUTS[layout])
    assert_is_the_example(table)
    assert not table.fees.any()
    assert np.isnan(table.later_returns).all()
    assert not table.readings["file"].notes


def test_a_second_file_is_matched_by_name(read):
    shuffled = (
        "x,Bonds,REAL ESTATE,Equity\nEquity,.2,.55,1\nBonds,1,-.1,.2\nreal_estate,-.1,1,.55\n"
    )
    table = read(PLAIN, shuffled)
    assert_is_the_example(table)
    assert list(table.readings) == ["file", "correlations_file"]


def test_a_workbook_may_have_its_matrix_on_another_sheet(tmp_path):
    file = tmp_path / "book.xlsx"
    with xlsxwriter.Workbook(file, {"strings_to_numbers": True}) as book:
        for name, text in {"Matrix": MATRIX, "Returns": PLAIN}.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    assert_is_the_example(read_file(file))
    assert_is_the_example(read_file(file, file))
    assert 'from the sheet "Matrix"' in account(read_file(file))


def test_without_correlations_a_note_says_that_they_are_zero(read):
    table = read(PLAIN)
    assert_allclose(table.correlations, np.eye(3))
    assert "taken to be zero unless market.correlations" in account(table)


def test_fees_and_later_returns_may_be_blank(read):
    table = read(
        "Asset,Geometric years 1-10,Geometric years 11-30,Risk,Fee (bp)\nA,6,7,16,40\nB,3,,5,\n"
    )
    assert table.basis == "compound"
    assert_allclose(table.later_returns, [0.07, np.nan])
    assert_allclose(table.fees, [0.004, 0])
    assert_allclose(read("Class,Arithmetic,Vol,Fee\nA,6,16,0.4\n").fees, [0.004])


def test_columns_name_what_titles_do_not(read):
    columns = {"name": "A", "expected_return": "C", "volatility": "B", "later_return": 4}
    for titles in ("what,a1,a2,a3\n", ""):
        table = read(f"{titles}Equity,16,7,8\nBonds,5,3,4\n", columns=columns, basis="compound")
        assert table.names == ("equity", "bonds")
        assert_allclose(table.returns, [0.07, 0.03])
        assert_allclose(table.later_returns, [0.08, 0.04])


def test_a_workbooks_formats_and_errors_are_heeded(read):
    titles = ["Class", "Arithmetic return", "Volatility", "Fee"]
    figures = ["Equity", Percent(0.07), Percent(0.16)]
    assert_allclose(read(xlsx([titles, figures])).returns, [0.07])
    with pytest.raises(InputError, match='fee of "Equity" is "#REF!"'):
        read(xlsx([titles, [*figures, Error("#REF!")]]))


def test_inflation_is_no_class_but_its_bonds_are(read):
    table = read(f"{PLAIN}UK inflation,2.5,\nInflation-linked bonds,3,6\n")
    assert table.names[3:] == ("inflation_linked_bonds",)
    assert '"UK inflation": inflation, which is no asset' in account(table)


def test_correlations_with_two_markets_imply_the_others(read):
    table = read(
        "Class,Arithmetic,Vol,Correlation with rates,Correlation with shares\n"
        "Gilts,3,5,1,0.5\nCredit,4,8,0.5,0.5\nSmall caps,8,20,0.4,0.8\n"
    )
    # Small caps are 0.8 of shares and none of rates, and credit has 0.5 with shares.
    assert_allclose(table.correlations[2], [0.4, 0.4, 1])
    assert "implied" in account(table)


@pytest.mark.parametrize(
    ("text", "said", "keys"),
    [
        (PLAIN.replace("Arithmetic r", "R"), "Set returns", {"basis": "compound"}),
        (PLAIN.replace("return", "20 years"), "Set years to 20", {"years": 20}),
        (PLAIN + "EQUITY,8,17\n", r'leave_out = \["line 5"\]', {"leave_out": ("line 5",)}),
        (PLAIN + "Gold,n/a,n/a\n", r'leave_out = \["Gold"\]', {"leave_out": ("Gold",)}),
        (PLAIN + ",4,9\n", r'leave_out = \["no name"\]', {"leave_out": ("no name",)}),
        (PLAIN.replace("Arithmetic", "Arithmetic real"), "above inflation", {"insist": True}),
        ("Class,Arithmetic,Vol\nCash,2.9,0.6\n", "unit of", {"unit": "percent"}),
        ("Class,Arithmetic (%),Vol (%)\nA,0.07,0.16\n", '"fraction"', {"unit": "fraction"}),
        (
            "Currency,Class,Arithmetic,Vol\nEUR,A,7,16\nUSD,A,8,17\nEUR,B,3,5\nUSD,B,4,5\n",
            'rows = { Currency = "EUR" }',
            {"rows": {"Currency": "EUR"}},
        ),
        (
            "Class,Arithmetic low,Arithmetic high,Vol\nA,6,8,16\n",
            "Set columns.expected_return",
            {"columns": {"expected_return": "high"}},
        ),
    ],
)
def test_advice_works_when_it_is_followed(read, text, said, keys):
    with pytest.raises(InputError, match=said):
        read(text)
    assert read(text, **keys).names


@pytest.mark.parametrize(
    ("text", "second", "said"),
    [
        (BESIDE.replace("1,0.2", "1,0.3"), None, "not symmetric.*both 0.3 and 0.2"),
        (BESIDE.replace("0.2", ""), None, '"equity" with "bonds" is missing'),
        (BESIDE.replace("1,0.2", "1,#N/A"), None, '"#N/A", which is no number'),
        (BESIDE.replace("0.2", "2"), None, "from -1 to 1"),
        (BESIDE.replace("16,1", "16,0.0256"), None, "not covariances"),
        (BESIDE.replace("0.2", "0.95").replace("-0.1", "-0.91"), None, "no market can have"),
        (
            BESIDE.replace(",Real estate", ",Property"),
            None,
            'no column for "real_estate".*property',
        ),
        (BESIDE.replace("Equity,Bonds,Real estate", "E,B,R"), None, 'no column for "equity"'),
        (BESIDE.replace("Bonds,3,5,0.2,1,-0.1\n", ""), None, '"bonds", which has no return'),
        (PLAIN, MATRIX.replace("Bonds", "Gilts"), '"gilts", which has no return'),
        (PLAIN + "Gold,4,17\n", MATRIX, 'no column for "gold"'),
        (PLAIN, MATRIX + "Bonds,0.3,1\n", 'two rows for "bonds"'),
        (PLAIN, "1,0\n0,1\n", "no matrix"),
        (PLAIN.replace("7,", "7%,"), None, '"Bonds" has no % sign'),
        (PLAIN.replace("3,5", "3,-5"), None, "impossible"),
        (PLAIN.replace("5.5", "5,5"), None, "4 cells"),
        ("a,b\n1,2\n", None, 'columns = { name = "\\?"'),
    ],
)
def test_faults_are_refused(read, text, second, said):
    with pytest.raises(InputError, match=said):
        read(text, second)


def test_per_cent_is_not_taken_for_fractions(read):
    with pytest.raises(InputError, match=r'"Equity" is 700\.00%\. Set unit = "percent"'):
        read(PLAIN, unit="fraction")


def test_a_changed_file_is_read_again_and_answers_are_not_shared(read):
    read(PLAIN).returns[0] = 1
    assert read(PLAIN).returns[0] == 0.07
    assert read(PLAIN.replace("7", "8")).returns[0] == 0.08


@pytest.mark.parametrize(
    ("keys", "first"),
    [({}, 0.0776), ({"years": 20}, 0.0912), ({"years": 20, "basis": "compound"}, 0.0783)],
)
def test_horizon_has_columns_by_years_and_basis(keys, first):
    assert read_file(HORIZON, **keys).returns[0] == first


def test_horizons_plan_has_its_published_return_and_volatility():
    table = read_file(HORIZON)
    weights = np.loadtxt(HORIZON, delimiter=",", skiprows=1, usecols=6)
    risks = weights * table.volatilities
    assert weights @ table.returns == pytest.approx(0.067, abs=1e-4)
    assert np.sqrt(risks @ table.correlations @ risks) == pytest.approx(0.105, abs=2e-4)


@needs_data
def test_both_copies_of_j_p_morgans_table_agree():
    folder = DATA / "assumptions"
    book = read_file(folder / "jpm_matrix-usd.xlsx")
    copy = read_file(folder / "jpm2024_risk_return.csv", folder / "jpm2024_correlation.csv")
    assert book.names == copy.names
    assert len(book.names) == 58
    assert book.basis == copy.basis == "arithmetic"
    assert_allclose(book.returns, copy.returns, atol=5.1e-5)
    assert_allclose(book.volatilities, copy.volatilities, atol=5.1e-5)
    assert_allclose(book.correlations, copy.correlations, atol=0.0085)
    assert np.linalg.eigvalsh(copy.correlations)[0] > -1e-9
    assert "6 negative eigenvalues" in account(copy, "correlations_file")
    assert "0.0034" in account(copy, "correlations_file")
    assert "U.S. Inflation" in account(book)
    compound = read_file(folder / "jpm_matrix-usd.xlsx", basis="compound")
    assert compound.returns[0] == pytest.approx(0.029)  # 2024's, where 2023's is 2.4%


@needs_data
def test_blackrocks_workbook_asks_for_what_it_needs():
    (file,) = DATA.glob("assumptions/blackrock*")
    keys = {}
    for said, more in (
        ('premia scenario". Set sheet', {"sheet": "Starting point"}),
        ('Set rows = { Currency = "USD" }', {"rows": {"Currency": "USD"}}),
        ("Set returns", {"basis": "compound"}),
    ):
        with pytest.raises(InputError, match=said):
            read_file(file, **keys)
        keys |= more
    table = read_file(file, **keys)
    assert len(table.names) == 34
    assert table.returns[1] == pytest.approx(0.05188489)
    assert table.volatilities[1] == pytest.approx(0.186627294)
    bonds = table.names.index("global_ex_us_treasuries_hedged")
    assert table.correlations[1, bonds] == pytest.approx(-0.005173454)
    assert "implied" in account(table)


def test_inspect_lists_every_class_with_the_lines_to_paste(cli):
    found = fundsim.inspect(HORIZON)
    assert found.kind == "assumptions"
    assert found.values["volatility"]["private_equity"] == 0.2198
    assert tomllib.loads(found.toml)["market"] == {
        "model": "asset-classes",
        "file": HORIZON.as_posix(),
        "returns": "arithmetic",
    }
    assert fundsim.inspect(HORIZON, column="compound_20").values["return"]["real_estate"] == 0.0669
    shown = cli("inspect", HORIZON, "--kind", "assumptions").out
    assert all(name in shown for name in found.values["return"])
    assert "21.98%" in shown


def test_inspect_asks_for_what_the_file_does_not_say(tmp_path):
    file = tmp_path / "own.csv"
    file.write_text("Class,20-year return,Volatility\nCash,2.9,0.6\n")
    market = tomllib.loads(fundsim.inspect(file).toml)["market"]
    assert (market["returns"], market["unit"], market["years"]) == ("?", "?", 20)


def test_inspect_takes_returns_and_volatilities_by_month_for_a_history(tmp_path):
    file = tmp_path / "months.csv"
    file.write_text("Month,Return,Volatility\nJan 2020,1.5,12\nFeb 2020,-8,25\nMar 2020,-12,60\n")
    assert "history" in fundsim.inspect(file).kind


@needs_data
@pytest.mark.parametrize(
    ("pattern", "keys"),
    [
        ("jpm_matrix*", {}),
        ("jpm2024_risk*", {}),
        ("blackrock*", {"sheet": "Starting", "rows": {"Currency": "EUR"}}),
    ],
)
def test_inspect_recognises_publishers_tables(pattern, keys):
    (file,) = DATA.glob(f"assumptions/{pattern}")
    assert fundsim.inspect(file, **keys).kind == "assumptions"
