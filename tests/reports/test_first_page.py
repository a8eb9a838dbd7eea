"""The board's limits, the opening balance sheet and the course by year, against plain counts."""

import attrs
import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import fundsim
from fundsim import Estimate, InputError
from fundsim.reports.conclusion import conclusion
from fundsim.results.limits import Limit
from fundsim.results.metrics import METRICS
from tests.helpers import ALL_CASH, FLAGSHIP, PAPER, run

BELOW = {"funding_ratio_below": 1.15, "year": 3, "at_most": 0.5}
CONTRACTS = [FLAGSHIP, "fund-60-20-20", "solidarity-contract", "collective-dc", "sponsored-db"]


@pytest.mark.parametrize(
    ("chance", "paths", "standing"),
    [
        (0.02, 2000, "passes"),
        (0.048, 2000, "too close to call"),
        (0.08, 2000, "fails"),
        (0.0, 20, "too close to call"),  # no event on twenty paths shows little
        (0.0, 200, "passes"),
    ],
)
def test_a_chance_passes_only_if_its_whole_interval_does(chance, paths, standing):
    estimate = Estimate(chance, (chance * (1 - chance) / paths) ** 0.5)
    limit = Limit("cuts", "cut_chance", "<=", 0.05)
    assert limit.standing(METRICS["cut_chance"], estimate, paths) == standing


def test_a_limit_in_one_year_counts_the_paths_of_a_run_that_ends_there():
    longer = run(PAPER, {"limits.solvency": BELOW}, paths=300, years=5)
    ratios = run(PAPER, paths=300, years=3).outcomes["funding_ratio"].to_numpy()
    chance = np.mean(ratios < 1.15)
    assert 0 < chance < 1
    assert longer.metrics["limit_solvency"].value == pytest.approx(chance)
    assert longer.by_year.chance_below(3, 115).value == pytest.approx(chance)
    assert longer.by_year.fans["funding_ratio"]["median"][3] == pytest.approx(np.median(ratios))


def test_a_verdict_on_a_limit_says_how_many_years_it_covers():
    limit = {"limits.cuts": {"metric": "cut_chance", "at_most": 0.2}}
    sizes = {"overrides": limit, "paths": 20, "workers": 1}
    short = fundsim.run("sponsored-db", years=2, **sizes)
    assert "Nothing after the run's 2 years is tested." in " ".join(str(short).split())
    study = fundsim.sweep("sponsored-db", {"run.years": [1, 2]}, **sizes)
    assert "Nothing after each variant's run is tested." in " ".join(str(study).split())


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        (BELOW | {"at_most": 5}, "For 5%, write 0.05"),
        ({"metric": "cut_chanse", "at_most": 0.1}, "cut_chance"),
        ({"metric": "cut_chance"}, "at_most"),
        ({"metric": "cut_chance", "year": 2, "at_most": 0.1}, "whole run"),
    ],
)
def test_a_limit_that_makes_no_sense_is_refused(limit, cause):
    with pytest.raises(InputError, match=cause):
        run(PAPER, {"limits.mine": limit}, paths=2, years=1)


@pytest.mark.slow
def test_a_study_and_a_search_are_held_to_the_same_limits(tmp_path):
    keys = {"limits.solvency": {"funding_ratio_below": 1.1, "at_most": 0.1}}
    vary = {"risk_manager.scale": [1, 0.2]}
    sizes = {"overrides": keys, "paths": 400, "years": 5, "workers": 1}
    study = fundsim.sweep(PAPER, vary, out=tmp_path / "s", **sizes)
    assert [study.standing(each.name) for each in study.variants] == ["fails", "passes"]
    _, left, price, safety = conclusion(study, study[0].words)[:4]
    assert left.startswith("That leaves")
    assert price.startswith("That is the price of the limits")
    assert "both counts" not in safety
    assert str(fundsim.load_study(tmp_path / "s")) == str(study)
    (workbook,) = (tmp_path / "s").glob("*.xlsx")
    sheets = CalamineWorkbook.from_path(workbook).sheet_names
    assert {"limits", "opening", "years", "chances_below"} <= set(sheets)
    assert fundsim.optimise(PAPER, vary, **sizes).optimum.best == {"risk_manager.scale": 0.2}


def test_variants_that_cannot_be_told_apart_are_not_ranked():
    study = fundsim.sweep(PAPER, {"board.meeting_cost": [0, 1]}, paths=30, years=2, workers=1)
    said = conclusion(study, study[0].words)
    assert "does not clearly differ" in said[0]
    assert "No variant is clearly safer" in said[1]


@pytest.mark.parametrize("name", [*CONTRACTS, "balanced-fund"])
def test_the_opening_sheet_is_the_books_and_its_flows_have_their_value(name):
    flat = {"curve": {"model": "flat", "rate": 0.02}, "tax.rate": 0}
    keys = flat if name in ("sponsored-db", "collective-dc") else {}
    sheet = run(name, keys, paths=1, years=1).opening
    path = fundsim.replay(name, overrides=keys)
    books = (path.next("change of contract") if "solidarity" in name else path.step()).after
    assert sheet.figures["liabilities"] == pytest.approx(books.reserve)
    assert sheet.figures["assets"] == pytest.approx(books.reserve + books.surplus)
    if keys:
        years = np.arange(len(sheet.cash_flows)) + 0.5
        values = np.array(sheet.cash_flows) * 1.02**-years
        assert values.sum() == pytest.approx(books.reserve, rel=0.003)
        assert values @ years / values.sum() == pytest.approx(sheet.duration, rel=0.01)


def test_the_gap_to_a_reported_figure_is_shown(tmp_path):
    keys = {"fund.funding_ratio": 1.2, "fund.reported.funding_ratio": 1.23}
    page = fundsim.report(run(FLAGSHIP, keys, paths=2, years=1), tmp_path / "r.html")
    assert "-3.0 points" in page.read_text("utf-8")


def test_the_yearly_flows_are_the_postings():
    result = run(FLAGSHIP, ALL_CASH, paths=1, years=2)
    year = result.scenario["run"]["start"].year
    paid = {"contributions": 0.0, "pensions": 0.0}
    for event in fundsim.replay(FLAGSHIP, overrides=ALL_CASH, years=2):
        for posting in event.postings:
            is_cash = fundsim.Account.CASH.title in (posting.debit, posting.credit)
            if event.date.year == year and posting.cause in paid and is_cash:
                paid[posting.cause] += posting.amount
    fans = result.by_year.fans
    assert fans["contributions"]["median"][1] == pytest.approx(paid["contributions"], rel=1e-6)
    assert fans["benefits"]["median"][1] == pytest.approx(paid["pensions"], rel=1e-6)


@pytest.mark.slow
def test_a_contract_on_a_like_strategy_is_that_contract_with_those_keys():
    sizes = {"paths": 20, "years": 3, "workers": 1}
    study = fundsim.compare("fund-on-pay", "sponsored-db", **sizes)
    keys = {
        "risk_manager.risk": {"rule": "constant-mix", "share": study.alike.share},
        "risk_manager.hedge.ratio": study.alike.hedge_ratio,
    }
    plain = fundsim.run("sponsored-db", overrides=keys, **sizes)
    for metric in ("real_pension_median", "funding_ratio_p05"):
        alike = study.alike.variants[1].metrics[metric]
        assert alike.value == pytest.approx(plain.metrics[metric].value)
    assert "On like investment and hedging" in str(study)
    assert "On like investment" not in str(attrs.evolve(study, alike=None))
