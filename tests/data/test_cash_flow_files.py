"""Files of payments by the plan's own years, and with years as programs write them."""

import pytest

import fundsim
from fundsim import InputError
from tests.data.small_fund import CASES, by_month, planned

JULY = {".run.start": "2025-07-01"}


@pytest.fixture
def read(tmp_path):
    def payments(title, years, keys=None):
        rows = (f"{year},{paid}" for year, paid in zip(years, (1200, 2400, 3600), strict=True))
        return planned(tmp_path, "liabilities", "\n".join([f"{title},Benefits", *rows]), keys)

    return payments


@pytest.mark.parametrize(
    ("title", "years", "keys"),
    [
        ("Plan year beginning 1 July", (2025, 2026, 2027), {}),
        ("Year (starting July 1)", (2025, 2026, 2027), {}),
        ("Fiscal year ending June 30", (2026, 2027, 2028), {}),
        ("Year to 30th June", ("2025/26", "2026/27", "2027/28"), {}),
        ("Scheme year ended June", ("FY2026", "FY2027", "FY2028"), {}),
        ("Year", ("2025-26", "2026-27", "2027-28"), {"first_year_starts": "2025-07-01"}),
        ("Plan year", (2026, 2027, 2028), {"first_year_starts": "2025-07-01"}),
        ("Plan year beginning 1 July", (1, 2, 3), {}),
        ("year", ("1.0", "2.0", "3.0"), {}),
    ],
)
def test_plan_years_start_with_a_run_in_july(read, title, years, keys):
    paid = by_month(read(title, years, JULY | keys))
    assert paid[:36] == pytest.approx([100] * 12 + [200] * 12 + [300] * 12)


def test_a_run_may_open_within_a_plan_year(read):
    keys = {"leave_out": ["before the opening"]}
    paid = by_month(read("Plan year beginning 1 July", (2024, 2025, 2026), keys))
    assert paid[:30] == pytest.approx([100] * 6 + [200] * 12 + [300] * 12)


def test_a_year_that_ends_in_december_is_a_calendar_year(read):
    assert by_month(read("Year ending 31 December", (2025, 2026, 2027)))[11:13] == pytest.approx(
        [100, 200]
    )


def test_plan_years_are_not_taken_for_calendar_years_in_silence(read):
    assert "taken to start in January" in read("Plan year", (2025, 2026, 2027)).notes[0]
    with pytest.raises(InputError, match="does not say when they begin"):
        read("Year", ("2025/26", "2026/27", "2027/28"))
    with pytest.raises(InputError, match="starts on 2025-07-01, after the opening"):
        read("Plan year beginning 1 July", (2025, 2026, 2027))


def test_the_scenario_beats_the_title_with_a_note(read):
    chosen = read("Year from July", (2025, 2026, 2027), {"first_year_starts": "2025-01-01"})
    assert "starts on 2025-07-01, but the scenario's 2025-01-01 is used" in chosen.notes[0]


def test_a_total_of_later_years_is_no_total_of_the_rows(tmp_path):
    with pytest.raises(InputError, match='"Total thereafter" is no single year'):
        planned(tmp_path, "liabilities", "year,paid\n1,5\n2,5\nTotal thereafter,10")


def test_payments_in_thousands_are_told(tmp_path):
    chosen = planned(tmp_path, "liabilities", "year,paid (£000)\n1,5\n2,5")
    assert "is in units of 1,000, and is taken as it stands" in chosen.notes[0]


def test_the_preview_gives_the_first_day():
    found = fundsim.inspect(CASES / "flows-plan-years.csv")
    assert found.period == "years 2025 to 2027, from 2025-07-01"
