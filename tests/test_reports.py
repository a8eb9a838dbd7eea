"""The reports, in a real browser with no network."""

import pytest

from tests.helpers import FLAGSHIP, PAPER, run

pytestmark = pytest.mark.slow


def test_the_report_draws_the_results_own_numbers(tmp_path, open_page):
    result = run(FLAGSHIP, out=tmp_path / "r")
    page = open_page(tmp_path / "r/report.html")
    assert page.locator(".chart .main-svg .scatterlayer .trace").count() > 20
    drawn = page.evaluate("funding_ratio.data.find(trace => trace.name == 'Median').y")
    assert drawn == result.quantiles.filter(series="funding_ratio", quantile=0.5)["value"].to_list()
    assert page.locator("svg.governance circle").count() == len(result.governance)
    assert f"path={result.notable_paths['worst']}" in page.inner_text("main")


def test_a_name_stays_text_and_one_path_fits_a_phone(tmp_path, open_page):
    name = "</script><b>R&D</b>"
    run(PAPER, {"name": name}, paths=1, out=tmp_path / "r")
    page = open_page(tmp_path / "r/report.html", width=390)
    assert page.inner_text("h1") == name
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
