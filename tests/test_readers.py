"""A history file gives the right returns, or a refusal that says why."""

import pytest

from fundsim import InputError
from fundsim.readers import read_monthly_returns


@pytest.fixture
def read(tmp_path):
    def returns(text, column="fund", unit="fraction", order=None, encoding="utf-8"):
        (tmp_path / "r.csv").write_bytes(text.encode(encoding))
        table = read_monthly_returns(tmp_path / "r.csv", column, unit, order)
        return {divmod(month, 12): table[month] for month in table.months}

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
        ("01/02/2008,0.01", {}, "date_order"),
        ("2008-13,0.01", {}, 'line 2: "2008-13" is not a date'),
        ("", {}, "no row has a date"),
    ],
)
def test_a_doubtful_file_is_refused(read, rows, options, message):
    with pytest.raises(InputError, match=message):
        read(f"date,fund\n{rows}\n", **options)
