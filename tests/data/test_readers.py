"""A table gives the right numbers however it was saved, or a refusal that says why."""

import datetime
import io
import random
import zipfile

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import fundsim
from fundsim import InputError
from fundsim.core import limits
from fundsim.markets.history_columns import Column


@pytest.fixture
def read(tmp_path):
    def returns(text, encoding="utf-8", **keys):
        (tmp_path / "r.csv").write_bytes(text.encode(encoding))
        column = Column(file=tmp_path / "r.csv", **({"column": "fund", "unit": "fraction"} | keys))
        months = sorted(column.series.by_month)
        return {divmod(m, 12): column.gain(m) for m in range(months[0], months[-1] + 1)}

    return returns


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,fund\n2008-09,0.015\n2008-10,-0.02\n", {}),
        ("date,fund\n2008-10-31,-0.02\n2008-09-30,0.015", {"column": None}),
        ("date,fund\r\n2008-09,0.015\r\n2008-10,-0.02\r\n", {"encoding": "utf-8-sig"}),
        ("date\tfund\nSep 2008\t1.5%\nOct 2008\t(2%)\n", {"encoding": "utf-16", "unit": None}),
        ("Dato;Køn;Fund \n30.09.2008;1;0,015\n31.10.2008;1;-0,02\n", {"encoding": "cp1252"}),
        ("date,fund\n-,(share)\n09/01/2008,0.015\n10/01/2008,−0.02\n", {}),
        ("Date,fund\n2008.09,0.015\n2008.1,-0.02\n", {}),
        ("Date,fund\n39721,0.015\n39752,-0.02\n", {}),
        (
            "Made from a database, in 2020.\n\n,fund,cash\n200809, 1.50,0.1\n200810,-2.00,0.1\n\n"
            " Annual Factors:\n,fund,cash\n  2008,-38.0,1.6\n\nCopyright 2020\n",
            {"unit": None},
        ),
    ],
)
def test_a_file_is_read_as_it_was_saved(read, text, options):
    assert read(text, **options) == pytest.approx({(2008, 8): 0.015, (2008, 9): -0.02})


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("2008-09,0.01\n2008-11,0.01", {}, "2008-10 is missing"),
        ("2008-09-01,0.01\n2008-09-02,0.01", {}, "lines 2 and 3 are both in 2008-09"),
        ("2008-09,0.01\n2008-10,n/a", {}, 'line 3.*"n/a"'),
        ("2008-09,-99.99\n2008-10,1", {"unit": "percent"}, 'line 2.*"-99.99"'),
        ("2008-09,0.5\n2008-10,0.7", {"unit": None}, "fraction or a percentage"),
        ("2008-09,-4.5\n2008-10,0.7", {}, 'set unit = "percent"'),
        ("2008-09,0,01\n2008-10,0,02", {}, "semicolons"),
        ("2008-09,0.01\nmonth,other\n2008-10,0.01", {}, "a second table"),
        ("01/02/2008,0.01", {}, "date_order"),
        ("2008-13,0.01", {}, 'line 2: "2008-13" is not a date'),
        ("", {}, "no row has a date"),
    ],
)
def test_a_doubtful_file_is_refused(read, rows, options, message):
    with pytest.raises(InputError, match=message):
        read(f"date,fund\n{rows}\n", **options)


@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    ("text", "is_typo"),
    [
        *((text, True) for text in ("0.01-", "O.01", "about 0.01", "0.01p")),
        *((text, False) for text in ("", "n/a", "#DIV/0!", "-99.99")),
    ],
)
def test_a_typo_at_either_end_does_not_shorten_a_history(tmp_path, place, text, is_typo):
    rows = (f"2008-0{n + 1},{text if n == place else 0.01}\n" for n in range(3))
    (tmp_path / "r.csv").write_text("date,fund\n" + "".join(rows))
    series = Column(file=tmp_path / "r.csv", unit="fraction").series
    assert len(series.months) == 2 + is_typo
    fault = f'line {place + 2}: 2008-0{place + 1} is "{text}". It must be a number.'
    assert series.faults() == [fault] * is_typo


@st.composite
def spellings(draw):
    """A function that writes a header and rows as some person or program might."""
    delimiter = draw(st.sampled_from(",;\t"))
    comma = delimiter != "," and draw(st.booleans())
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    case = draw(st.sampled_from([str, str.upper, str.title]))
    ending = draw(st.sampled_from(["\n", "\r\n"]))
    title, footnote, gaps, backwards, thousands, quoted = (draw(st.booleans()) for _ in range(6))

    def cell(value):
        text = value if isinstance(value, str) else format(value, ",.4f" if thousands else ".4f")
        if comma and not isinstance(value, str):
            text = text.translate(str.maketrans(",.", ".,"))
        return f'"{text}"' if quoted or delimiter in text else text

    def write(file, header, rows):
        lines = [delimiter.join(map(cell, row)) for row in rows[:: -1 if backwards else 1]]
        lines.insert(0, delimiter.join(map(case, header)))
        lines[2:2] = [delimiter] * gaps
        lines = ["Årsrapport 2020", ""] * title + lines + ["", "Kilde: egne tal."] * footnote
        file.write_bytes(ending.join(lines).encode(encoding))
        return file

    return write


NUMBERS = st.lists(st.integers(1, 10**9).map(lambda n: n / 10**4), min_size=14, max_size=14)
DATES = [
    "%Y-%m",
    "%Y%m",
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%b %Y",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%YM%m",
]


@given(spellings(), NUMBERS, st.sampled_from(DATES))
@pytest.mark.slow
def test_history_is_the_same_in_any_spelling(tmp_path_factory, write, numbers, form):
    days = [datetime.date(2007 + m // 12, m % 12 + 1, 28) for m in range(len(numbers))]
    rows = [(day.strftime(form), number) for day, number in zip(days, numbers, strict=True)]
    file = write(tmp_path_factory.getbasetemp() / "h.csv", ("date", "price"), rows)
    expected = {day.isoformat()[:7]: number for day, number in zip(days, numbers, strict=True)}
    assert fundsim.inspect(file, column="price").values == expected


@given(spellings(), NUMBERS, st.sampled_from(["age", "maturity", "year"]))
@pytest.mark.slow
def test_other_tables_are_the_same_in_any_spelling(tmp_path_factory, write, numbers, key):
    rows = [(str(n), number) for n, number in enumerate(numbers, start=1)]
    file = write(tmp_path_factory.getbasetemp() / "t.csv", (key, "value"), rows)
    assert fundsim.inspect(file).values == dict(rows)


def workbook(sheets):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return stream.getvalue()


def parquet(rows):
    stream = io.BytesIO()
    pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(stream)
    return stream.getvalue()


ROWS = [["date", "fund"], *([datetime.date(2008, m, 28), m + 0.234] for m in range(1, 13))]
XTBML = (
    "<XTbML><Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef></MetaData><Values><Axis>"
    '<Y t="64">0.01</Y><Y t="65">0.02</Y></Axis></Values></Table></XTbML>'
)
FILES = {
    "csv": "\n".join(f"{day},{value}" for day, value in ROWS).encode(),
    "xlsx": workbook({"notes": [["Read me"]], "data": ROWS}),
    "parquet": parquet(ROWS),
    "xml": XTBML.encode(),
    "ages": b"Year Age Female Male\n2020 0 0.01 0.02\n2020 1 0.01 .\n2020 2+ 0.5 0.6\n",
    "curve": b"Date,1 Mo,1 Yr,10 Yr\n05/19/2023,5.62,5.02,3.70\n05/18/2023,5.59,5.02,3.65\n",
    "set": b"scenario,time,equity\n1,1,0.01\n1,2,0.02\n2,1,0.03\n2,2,0.04\n",
}


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_the_format_is_told_from_the_bytes(tmp_path, kind):
    (tmp_path / "data.txt").write_bytes(FILES[kind])
    assert fundsim.inspect(tmp_path / "data.txt").values["2008-03"] == 3.234


@settings(max_examples=400)
@given(st.sampled_from(list(FILES)), st.integers(0, 2**32))
@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, kind, seed):
    data, dice = bytearray(FILES[kind]), random.Random(seed)
    for _ in range(dice.randint(1, 4)):
        start = dice.randrange(len(data) + 1)
        junk = bytes(dice.choices(b'0123456789,;."-e\n \x00\xff<', k=dice.randint(0, 3)))
        data[start : start + dice.choice([0, 1, 1, 3, 10**6])] = junk
    file = tmp_path_factory.mktemp("damaged") / "data"
    file.write_bytes(data)
    try:
        answer = fundsim.inspect(file).toml
    except InputError as error:
        answer = str(error)
    assert str(file) in answer


def test_several_tables_are_a_question(tmp_path):
    (tmp_path / "two.xlsx").write_bytes(workbook({"one": ROWS, "two": ROWS[:5]}))
    with pytest.raises(InputError, match=r'"one", "two"\. Set sheet'):
        fundsim.inspect(tmp_path / "two.xlsx")
    assert len(fundsim.inspect(tmp_path / "two.xlsx", sheet="TWO").values) == 4


def test_inspect_shows_a_file_with_a_gap_and_warns(cli, tmp_path):
    (tmp_path / "gap.csv").write_text("month,fund\n2008-09,1.5%\n2008-11,-2%\n")
    found = cli("inspect", "gap.csv", "--json").json
    assert found["values"] == {"2008-09": 1.5, "2008-11": -2}
    assert "2008-10 is missing" in found["warnings"][0]
    assert 'unit = "percent"' in cli("inspect", "gap.csv").out


def test_inspect_shows_a_scenarios_governance(cli):
    tasks = cli("inspect", "risk-budget-2019", "--json").json["governance"]
    assert {task["action"]: task["when"] for task in tasks}["bonus"] == "every year"


def test_entities_are_not_expanded(tmp_path):
    (tmp_path / "t.xml").write_text(
        '<!DOCTYPE x [<!ENTITY q "0.02">]>' + XTBML.replace("0.02", "&q;")
    )
    with pytest.raises(InputError, match="entities"):
        fundsim.inspect(tmp_path / "t.xml")


def test_a_workbook_that_would_fill_the_memory_is_refused(tmp_path, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        book.add_worksheet().write("XFD1048576", 1)
    with pytest.raises(InputError, match="stray cells"):
        fundsim.inspect(tmp_path / "far.xlsx")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**5)
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 10**6)
    with pytest.raises(InputError, match="unpacks to over"):
        fundsim.inspect(tmp_path / "large.xlsx")


def test_limits_on_scenario_files(tmp_path):
    for number in range(40):
        (tmp_path / f"{number}.toml").write_text(f'extends = "{number + 1}.toml"')
    (tmp_path / "deep.toml").write_text("a = " + "[" * 5000 + "]" * 5000)
    (tmp_path / "large.toml").write_bytes(b" " * (limits.SCENARIO_BYTES + 1))
    for name, message in (("0", "extend one another"), ("deep", "depth"), ("large", "bytes")):
        with pytest.raises(InputError, match=message):
            fundsim.scenario(tmp_path / f"{name}.toml")
