"""The 2007, 2023 and decomposition papers: their figures, and the orderings that they show."""

import itertools
import re

import numpy as np
import polars as pl
import pytest

import fundsim
from benchmarks import one_by_one, paper_funds, yardstick
from fundsim.studies.reproduction import PAPERS, scoreboard
from tests.helpers import CLOSED, FACTORS, ROOT, run


def figures_of(paper):
    figures = fundsim.reproduce(paper)
    assert [each.id for each in figures if not each.holds and each.kind != "open"] == []
    return {each.id: each.value for each in figures}


@pytest.mark.slow
def test_2007():
    value = figures_of(2007)
    assert value["reversion.no_drag"] < 50
    assert value["figure3.funding_at_cap40"] > 120


@pytest.mark.slow
def test_2023():
    value = figures_of(2023)
    for column, rising in (
        ("bonus", "h_c h_6040 h_eq h_rp15 h_eq30 h_rp30 6040 eq"),
        ("f10_worst5", "eq 6040 h_eq30 h_rp30 h_eq h_rp15 h_6040 h_c"),
        ("f10_worst5", "eq c h_eq30"),
        ("fmin_worst5", "eq 6040 c h_eq30 h_rp30 h_eq h_rp15 h_6040 h_c"),
        ("p_fmin_lt110", "h_c h_6040 h_rp15 h_eq h_rp30 h_eq30"),
        ("p_fmin_lt100", "6040 c eq"),
    ):
        cells = [value[f"table3.{strategy}.{column}"] for strategy in rising.split()]
        assert cells == sorted(set(cells)), column
    failures = {name: chance for name, chance in value.items() if name.endswith("lt100")}
    assert all(chance < 1 if ".h_" in name else chance > 50 for name, chance in failures.items())


def test_decomposition(cli):
    value = figures_of("decomposition")
    for factor, sign in (
        ("mismatch", -1),
        ("unexplained", 1),
        ("real_rate", 1),
        ("bei", 1),
        ("ig_credit", 1),
    ):
        shares = [value[f"exhibit5.{panel}.{factor}.rel"] for panel in "abc"]
        assert shares == sorted(shares, key=lambda share: sign * share)
        assert (shares[-1] < 0) == (factor not in ("mismatch", "unexplained"))
    for panel in "abc":
        own = {name: share for name, share in value.items() if name.startswith(f"exhibit5.{panel}")}
        assert "equity" in max(own, key=own.get)
    note = cli("reproduce", "decomposition", "--json").json["notes"][0]
    assert "fitted stand-in generator" in note
    assert "published hedge ratio is one of its inputs" in note


@pytest.mark.parametrize(("paper", "rows"), [(2007, 78), (2023, 157)])
@pytest.mark.slow
def test_every_row_is_computed_and_the_formulas_hold_on_few_paths(paper, rows):
    figures = fundsim.reproduce(paper, paths=20, years=2, workers=1)
    assert len(figures) == rows
    assert all(each.holds for each in figures if each.kind == "exact")
    assert scoreboard(figures).startswith(f"Of {rows} published figures")  # the open ones too


def test_the_score_leads_with_what_is_confirmed_and_shows_the_rest_as_gaps():
    files = [ROOT / f"scenarios/published/{paper}.csv" for paper in PAPERS]
    kinds = [kind for file in files for kind in pl.read_csv(file, infer_schema=False)["kind"]]
    figures = [fundsim.Figure("2019", "", "", "%", kind, 1.0, 1.25, 0.1, 0.5) for kind in kinds]
    score = scoreboard(figures)
    assert re.findall(r"\d+", score) == ["329", "25", "275", "29"]
    assert "tolerances were set from the gaps of a trial" in score
    figures.append(fundsim.Figure("2019", "", "", "%", "simulated", 1.0, 1.25, 0.1, 0.5))
    assert {figure.kind: figure.status for figure in figures} == {
        "exact": "confirmed",
        "simulated": "confirmed",
        "calibrated": "off by +0.25",
        "open": "open: off by +0.25",
    }
    assert figures[0].cells()[1] == "1.25% ± 0.196"


def test_no_figure_that_rests_on_assumed_inputs_is_confirmed():
    figures = fundsim.reproduce("2019", paths=20, years=2, workers=1)
    can_confirm = {figure.id for figure in figures if figure.kind in ("exact", "simulated")}
    assert can_confirm == {"return_requirement", "risk_needed"}


@pytest.mark.parametrize("name", [CLOSED, FACTORS])
@pytest.mark.slow
def test_a_plain_numpy_fund_gives_the_same_within_noise(name):
    ours = run(name, paths=3000, years=10).outcomes.filter(pl.col("lowest_funding_ratio") >= 1)
    if name == CLOSED:
        theirs = paper_funds.closed_fund(3000, 10, fundsim.scenario(name).liabilities.amounts)
    else:
        theirs = paper_funds.hedged_fund(3000, 10)
    for figure, values in theirs.items():
        error = np.hypot(ours[figure].std(), values.std()) / np.sqrt(len(values))
        assert abs(ours[figure].mean() - values.mean()) < 4 * error


def test_the_fund_that_takes_a_path_at_a_time_is_the_yardstick():
    returns = list(itertools.islice(yardstick.garch_nig_returns(3, 1), 144 + 120))
    alone = [one_by_one.Path(iter(own)).run(10) for own in np.array(returns).T]
    assert alone == pytest.approx(yardstick.simulate(iter(returns), 10)["bonus"])
