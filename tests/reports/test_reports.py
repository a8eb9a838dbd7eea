"""The reports, in a real browser with no network."""

import io

import attrs
import pytest

import fundsim
from tests.helpers import FLAGSHIP, PAPER, run

pytestmark = pytest.mark.slow


def traces(page, subject, title):
    """Give what the page has drawn in the chart whose title has some words."""
    place = next(n for n, each in enumerate(fundsim.charts(subject)) if title in each)
    return page.evaluate(f"chart{place}.data")


def test_the_report_draws_the_results_own_numbers(tmp_path, open_page):
    result = run(FLAGSHIP, out=tmp_path / "r")
    page = open_page(tmp_path / "r/report.html")
    assert page.locator(".chart .main-svg .scatterlayer .trace").count() > 20
    drawn = next(t["y"] for t in traces(page, result, "Funding ratio") if t.get("name") == "Median")
    assert drawn == result.quantiles.filter(series="funding_ratio", quantile=0.5)["value"].to_list()
    order_of_the_day = page.locator("svg.governance").first
    assert order_of_the_day.locator("circle").count() == len(result.governance)
    assert f"path={result.notable_paths['worst']}" in page.text_content("main")


def test_a_studys_report_draws_intervals_heat_maps_and_the_frontier(tmp_path, open_page):
    study = fundsim.sweep("governance-timing", paths=2000, years=20, out=tmp_path / "s")
    page = open_page(tmp_path / "s/report.html")
    assert page.locator(".heatmap-label").count() == 4 * 9
    assert page.locator(".chart").count() == page.locator(".chart .plot-container").count() == 19
    prices = [variant.price.bonus_basis_points.value for variant in study.variants[1:]]
    drawn = page.evaluate("[...document.querySelectorAll('.chart')].map(each => each.data[0].x)")
    assert prices in drawn


def test_a_studys_conclusion_chart_and_assumptions_print_on_one_page(tmp_path, open_page):
    pypdf = pytest.importorskip("pypdf", reason="needs pypdf, from the dev extra")
    study = fundsim.compare("governance-timing", paths=50, years=3, workers=1, price_of_delay=False)
    fundsim.save(attrs.evolve(study, notes=["A long note. " * 200, "The end."]), tmp_path / "s")
    page = open_page(tmp_path / "s/report.html")
    assert page.locator(".brief .chart .plot-container").count() == 1
    for paper in ("A4", "Letter"):
        first = pypdf.PdfReader(io.BytesIO(page.pdf(format=paper))).pages[0].extract_text()
        words = "".join(first.split())
        assert "Conclusion" in words
        assert "Whatthisassumes" in words
        assert "Theend." in words


def test_a_searchs_report_draws_every_trial(tmp_path, open_page):
    vary = {"risk_manager.scale": "0.5:2", "name": ["<b>a</b>"]}
    study = fundsim.optimise(PAPER, vary, paths=500, years=20, trials=8, out=tmp_path / "s")
    page = open_page(tmp_path / "s/report.html")
    assert page.locator("#chart0 .scatterlayer .point").count() == len(study.optimum.trials) + 1
    assert "<b>a</b>" in page.inner_text("main")


def test_a_name_stays_text_and_one_path_fits_a_phone(tmp_path, open_page):
    name = "</script><b>R&D</b>"
    run(PAPER, {"name": name}, paths=1, out=tmp_path / "r")
    page = open_page(tmp_path / "r/report.html", width=390)
    assert page.inner_text("h1") == name
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
