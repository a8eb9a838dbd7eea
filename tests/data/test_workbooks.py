"""A workbook's errors and formats are seen in every format, and none can end the process."""

import base64
import hashlib
import re
import subprocess
import sys
import textwrap

import pytest

import fundsim
from fundsim import InputError
from fundsim.core import limits
from fundsim.data.workbooks import sheet_cells
from fundsim.markets.history_columns import Column
from fundsim.markets.opening_curve import OpeningCurve
from tests.data.made_workbooks import Error, Percent, edited, ods, xls, xlsb, xlsx
from tests.data.test_readers import workbook
from tests.helpers import FLAGSHIP, PAPER, ROOT, plan
from tests.web.test_workbench import bench, finished

CASES = ROOT / "tests/cases/2"
SHEET = "xl/worksheets/sheet1.xml"
ZERO = {"quotes": "zero", "compounding": "yearly"}
A_SET = {"model": "scenario-set", "period": "month", "unit": "fraction", "holds": "returns"}
STATED = {"risk_manager.estimate": {"model": "stated", "volatility": 0.1}}
REF = Error("#REF!")
MONTHS = [f"2025-{month:02}" for month in range(1, 13)]

every_format = pytest.mark.parametrize("write", [xlsx, xls, xlsb, ods])


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table"):
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return save


@every_format
def test_an_error_is_its_text_even_beyond_the_last_value(saved, write):
    rows = [["a", "b"], [1.5, Error("#N/A", is_formula=False)], [Error("#DIV/0!"), 2, REF]]
    assert sheet_cells(saved(write(rows)), "S") == [
        ["a", "b"],
        [1.5, "#N/A"],
        ["#DIV/0!", 2, "#REF!"],
    ]


@every_format
def test_a_format_of_per_cent_is_not_divided_again(saved, write):
    file = saved(write([["maturity", "zero rate %"], [1, Percent(0.021)], [10, Percent(0.025)]]))
    assert OpeningCurve(file=file, **ZERO).zero_rates == pytest.approx({1: 0.021, 10: 0.025})
    with pytest.raises(InputError, match="formatted as per cent"):
        OpeningCurve(file=file, unit="percent", **ZERO)


@every_format
def test_small_numbers_under_a_title_in_per_cent_are_per_cent(saved, write):
    file = saved(write([["maturity", "zero rate %"], [1, 0.11], [10, 0.14]]))
    assert OpeningCurve(file=file, **ZERO).zero_rates == pytest.approx({1: 0.0011, 10: 0.0014})


def test_the_open_document_of_the_cases():
    rates = OpeningCurve(file=CASES / "percent.ods", **ZERO).zero_rates
    assert rates == pytest.approx({1: 0.021, 10: 0.025, 30: 0.027})


def test_an_open_documents_repeated_cells_keep_their_places(saved):
    def repeated(text):
        text = text.replace(
            b"<table:table-row>", b'<table:table-row table:number-rows-repeated="2">', 1
        )
        return text.replace(
            b'office:value="7"', b'office:value="7" table:number-columns-repeated="2"'
        )

    file = saved(edited(ods([["a"], [7, REF]]), "content.xml", repeated))
    assert sheet_cells(file, "S") == [["a"], ["a"], [7, 7, "#REF!"]]


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: re.sub(rb' r="\w+"', b"", text),
        lambda text: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", text).replace(b"xmlns=", b"xmlns:x="),
        lambda text: text.replace(b'"', b"'"),
    ],
    ids=["without addresses", "with prefixes", "in single quotes"],
)
def test_marks_are_found_however_the_xml_is_written(saved, edit):
    file = saved(edited(xlsx([["a", "b"], [Percent(0.5), REF]]), SHEET, edit))
    cells = sheet_cells(file, "S")
    assert cells == [["a", "b"], ["0.5", "#REF!"]]


def test_a_formula_without_a_value_is_no_blank(saved):
    rows = [["date", "1 Yr", "30 Yr"], ["2024-12-31", "=1+1", "=1+2"]]

    def one_value(text):
        return text.replace(b"<v>0</v>", b"<v>2</v>", 1).replace(b"<v>0</v>", b"")

    with pytest.raises(InputError, match="never calculated"):
        OpeningCurve(file=saved(edited(xlsx(rows), SHEET, one_value)), **ZERO)


WITH_ERRORS = {
    "a pension": ("members", {}, [["age", "count", "pension"], [40, 9, 10], [50, 9, REF]]),
    "a last age": (
        "mortality",
        {"model": "table"},
        [["age", "qx"], *([age, 1.1**age / 50_000] for age in range(100)), [100, REF]],
    ),
    "a last payment": (
        "liabilities",
        {"model": "cash-flows"},
        [["year", "paid"], [1, 5], [2, REF]],
    ),
    "a last maturity": ("curve.opening", ZERO, [["term", "rate"], [1, 2.5], [30, REF]]),
    "a maturity's label": ("curve.opening", ZERO, [["term", "rate"], [1, 2.5], [REF, 3]]),
    "a whole maturity": (
        "curve.opening",
        ZERO,
        [["date", "1 Yr", "9 Yr", "30 Yr"], ["2024-12-31", 2.5, 3, REF]],
    ),
    "a rate that was not found": (
        "curve.opening",
        ZERO,
        [["date", "1 Yr", "30 Yr"], ["2024-12-31", 2.5, Error("#N/A")]],
    ),
    "a day's rates": (
        "curve",
        {"model": "daily-blocks"} | ZERO,
        [["date", "1 Yr"], ["2024-12-16", 2.5], ["2024-12-17", REF], ["2024-12-18", 2.5]],
    ),
    "a return": (
        "market",
        {"model": "history", "unit": "percent"},
        [["month", "r"], *([month, REF if month == "2025-06" else 1] for month in MONTHS)],
    ),
    "a date": (
        "market",
        {"model": "history", "unit": "percent"},
        [["month", "r"], [REF, 1], *([month, 1] for month in MONTHS)],
    ),
    "a set's last period": ("market", A_SET, [[0.01] * 12 + [REF], [0.02] * 12 + [REF]]),
    "a set's first scenario": ("market", A_SET, [[REF] * 12, [0.01] * 12, [0.02] * 12]),
    "a set's last scenario": ("market", A_SET, [[0.01] * 12, [0.02] * 12, [REF] * 12]),
}


@pytest.mark.parametrize("case", WITH_ERRORS)
def test_no_reader_takes_an_error_for_a_blank(saved, case):
    table, keys, rows = WITH_ERRORS[case]
    with pytest.raises(InputError, match=r"#REF!|#N/A|is no number"):
        plan(FLAGSHIP, STATED | {table: keys | {"file": saved(xlsx(rows))}}, years=1)


def test_a_column_of_errors_does_not_leave_another_to_be_taken_in_its_place(saved):
    file = saved(xlsx([["month", "fund", "cash"], *([month, REF, 0.1] for month in MONTHS)]))
    with pytest.raises(InputError, match="Set column"):
        Column(file=file).series  # noqa: B018
    with pytest.raises(InputError, match='no numbers, only "#REF!"'):
        Column(file=file, column="fund").series  # noqa: B018


def test_the_error_among_the_members_of_the_cases():
    with pytest.raises(InputError, match=r"line 3.*#DIV/0!"):
        plan(FLAGSHIP, {"members.file": CASES / "error-members-pension.xlsx"})


# Memory


def with_long_texts(length, count):
    """A few kilobytes, in which every cell refers to one long text."""
    rows = b'<row><c t="s"><v>0</v></c></row>' * count
    book = edited(xlsx([["x"]]), SHEET, lambda text: re.sub(rb"<row.*</row>", rows, text))
    return edited(
        book, "xl/sharedStrings.xml", lambda s: s.replace(b">x<", b">%b<" % (b"x" * length))
    )


def test_a_stray_cell_is_named_whatever_the_prefix():
    with pytest.raises(InputError, match=r"1,000,000 rows by 99 columns.*stray cells"):
        fundsim.inspect(CASES / "stray-prefixed.xlsx")


def test_a_stray_cell_on_another_sheet_does_no_harm(saved, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_CELLS", 1000)
    file = saved(workbook({"Curve": [["term", "rate"], [1, 2.5]], "Old": [[]] * 99 + [[1]]}))
    assert OpeningCurve(file=file, sheet="Curve", **ZERO).zero_rates == pytest.approx({1: 0.025})


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_a_workbook_that_exhausts_memory_is_refused(saved, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_MEMORY", 200_000_000)
    with pytest.raises(InputError, match="more memory than there is"):
        fundsim.inspect(saved(with_long_texts(30_000, 20_000)))
    assert fundsim.inspect(CASES / "percent.ods").values["10"] == 0.025


def test_a_file_that_is_saved_again_is_read_again(saved):
    for rate in (2.5, 3.5):
        file = saved(ods([["term", "rate"], [1, rate]]))
        assert OpeningCurve(file=file, **ZERO).zero_rates == pytest.approx({1: rate / 100})


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_the_workbench_keeps_its_work_under_a_cap_of_2500_megabytes(saved):
    def with_styles(text):
        return text.replace(b"</cellXfs>", b'<xf numFmtId="10"/>' * 12_000_000 + b"</cellXfs>")

    def without_rows(text):
        return re.sub(
            rb"</sheetData>", b"<row><c  r='CU1000000'><v>1</v></c></row></sheetData>", text
        )

    curve = xlsx([["term", "rate"], [1, 2.5], [10, 3]])
    hard = {
        "stray.xlsx": ((CASES / "stray-prefixed.xlsx").read_bytes(), "stray cells"),
        "unseen.xlsx": (edited(curve, SHEET, without_rows), "more memory than there is"),
        "texts.xlsx": (with_long_texts(30_000, 200_000), "more memory than there is"),
        "styles.xlsx": (edited(curve, "xl/styles.xml", with_styles), "table of styles"),
    }
    script = """
        import contextlib, resource, sys
        resource.setrlimit(resource.RLIMIT_AS, (2_500_000_000, 2_500_000_000))
        from fundsim.web.workbench import open_workbench
        from tests.helpers import serve_until_closed
        with contextlib.ExitStack() as stack:
            workbench = stack.enter_context(open_workbench(paths=20, years=2))
            print(serve_until_closed(stack, workbench), flush=True)
            sys.stdin.read()
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as server:
        address = server.stdout.readline().strip()

        def upload(name, content):
            return bench(address, "upload", name=name, content=base64.b64encode(content).decode())

        upload("curve.xlsx", curve)
        before = finished(address, {})
        for name, (content, cause) in hard.items():
            good, *_, bad = upload(name, content)
            assert cause in bad["problem"]
            assert good["facts"]["Read as"] == "yield curve"
        assert finished(address, {}) == before
    assert server.returncode == 0


# Files that are no tables, or only parts of one


@pytest.mark.parametrize(
    ("table", "keys", "size"),
    [
        ("market", A_SET, 21 * 10**9),
        ("market", {"model": "history"}, 10**9),
        ("members", {}, 10**9),
        ("mortality", {"model": "table"}, 10**9),
        ("curve.opening", ZERO, 10**9),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="needs files with holes")
def test_a_file_is_refused_for_its_size_before_it_is_hashed(saved, monkeypatch, table, keys, size):
    file = saved(b"age,count\n")
    with file.open("r+b") as stream:
        stream.truncate(size)
    monkeypatch.setattr(hashlib, "file_digest", lambda *_: pytest.fail("It was hashed."))
    with pytest.raises(InputError, match=f"it has {size:,} bytes, and the most"):
        plan(FLAGSHIP, STATED | {table: keys | {"file": file}})


def test_a_set_above_the_limit_for_other_tables_is_still_hashed(saved, monkeypatch):
    file = saved(b"0.01,0.02,0.01,0.02,0.01,0.02,0.01,0.02,0.01,0.02,0.01,0.02\n")
    monkeypatch.setattr(limits, "TABLE_BYTES", 10)
    scenario = plan(PAPER, STATED | {"market": A_SET | {"file": file}}, years=1).scenario
    assert scenario.origins.data == {file: hashlib.sha256(file.read_bytes()).hexdigest()}


NO_TABLES = {
    "it is empty": b"",
    "empty. Download": b"\xef\xbb\xbf \r\n",
    "a PDF document": b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n1 0 obj\n",
    "wants you to sign in": b"\n<!DOCTYPE html>\n<html><body>Sign in, 1, 2</body></html>",
    "a compressed file": b"\x1f\x8b\x08\x00",
    "JSON": b'{"error": "Too many requests"}',
    "Git LFS": b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 12\n",
    "its end is cut off": xlsx([["age", "count"], [40, 1]])[:2000],
}
READERS = {
    "members": {},
    "mortality": {"model": "table"},
    "liabilities": {"model": "cash-flows"},
    "curve.opening": ZERO,
    "curve": {"model": "daily-blocks"},
    "inflation": {"model": "history"},
    "market": A_SET,
}


@pytest.mark.parametrize("cause", NO_TABLES)
def test_a_file_that_is_no_table_is_called_what_it_is(saved, cause):
    file = saved(NO_TABLES[cause], "download.csv")
    with pytest.raises(InputError, match=cause):
        fundsim.inspect(file)
    for table, keys in READERS.items():
        with pytest.raises(InputError, match=cause):
            plan(FLAGSHIP, STATED | {table: keys | {"file": file}})


WHOLE = "date,low,high\n" + "".join(f"{month},1.25,2.75\n" for month in MONTHS)


@pytest.mark.parametrize("lost", range(2, len("2025-12,1.25,2.75\n")))
def test_a_text_that_is_cut_anywhere_in_its_last_line_is_refused(saved, lost):
    with pytest.raises(InputError, match="cut off in its last line"):
        fundsim.inspect(saved(WHOLE[:-lost].encode()))


@pytest.mark.parametrize("end", ["", "\nSource: our own", "\n1) Provisional", "\n2026-01,1,2.5"])
def test_a_last_line_without_a_break_need_not_be_cut(saved, end):
    found = fundsim.inspect(saved((WHOLE.rstrip() + end).encode()), column="high")
    assert found.values["2025-12"] == 2.75


def test_a_short_last_line_is_read_as_the_refusal_advises(saved):
    text = WHOLE[:-2].encode()
    assert fundsim.inspect(saved(text), column="high", insist=True).values["2025-12"] == 2.7
    assert fundsim.inspect(saved(text + b"\n"), column="high").values["2025-12"] == 2.7


def test_a_large_set_that_is_cut_off_is_refused(saved, monkeypatch):
    monkeypatch.setattr("fundsim.data.matrices._SMALL", 2000)
    file = saved(((",".join(["0.0125"] * 12) + "\n") * 50)[:-20].encode())
    with pytest.raises(InputError, match="cut off in its last line"):
        plan(PAPER, STATED | {"market": A_SET | {"file": file}}, years=1)
