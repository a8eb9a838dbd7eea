from pathlib import Path

import pytest

import fundsim
from tests.helpers import FLAGSHIP, PAPER, run

SMALL = ("--paths", 30, "--years", 3)


def test_run_prints_a_table_for_trustees_and_its_progress_apart(cli):
    outcome = cli("run", FLAGSHIP, *SMALL)
    bonus = run(FLAGSHIP, paths=30, years=3).metrics["bonus_median"].value
    assert f"{bonus:.2%}" in next(row for row in outcome.out.splitlines() if "bonus, median" in row)
    assert "30 of 30 paths" in outcome.err


def test_json_has_each_metric_with_its_error(cli):
    document = cli("run", PAPER, *SMALL, "--seed", 3, "--set", "board.every=quarter", "--json").json
    expected = run(PAPER, {"board.every": "quarter"}, paths=30, years=3, seed=3).metrics
    assert document["metrics"] == {k: {"value": e.value, "se": e.se} for k, e in expected.items()}
    assert set(expected) > {
        "bonus_median",
        "bonus_p05",
        "funding_ratio_median",
        "budget_violation_share",
        "negative_surplus_share",
    }


def test_list_names_scenarios_and_rules(cli):
    assert {FLAGSHIP, PAPER, "garch-nig", "barrier"} <= set(cli("list").out.split())
    keys = cli("list", "--json").json["choices"]["bonus"]["barrier"]["keys"]
    assert keys["threshold"]["default"] == 1.2


@pytest.mark.parametrize("source", [FLAGSHIP, "variant.toml"])
def test_new_writes_the_same_fund_with_comments_and_only_once(cli, source):
    Path("variant.toml").write_text(f'extends = "{PAPER}"\nboard.every = "quarter"')
    assert cli("new", "mine.toml", "--from", source).code == 0
    assert Path("mine.toml").read_text(encoding="utf-8").count("# ") > 30
    assert run("mine.toml").metrics == run(source).metrics
    assert cli("new", "mine.toml").code == 2


def test_report_makes_the_same_page_again(cli):
    cli("run", FLAGSHIP, *SMALL, "--out", "r")
    page = Path("r/report.html").read_bytes()
    Path("r/report.html").unlink()
    assert cli("report", "r").code == 0
    assert Path("r/report.html").read_bytes() == page


def test_reproduce_saves_a_table_and_a_page(cli):
    outcome = cli("reproduce", "2019", *SMALL, "--out", "r")
    assert outcome.out.count("open: off by") == 2
    assert "tolerances are for the paper's settings" in " ".join(outcome.out.split())
    assert "risk_needed" in Path("r/figures.csv").read_text("utf-8")
    assert "Gosvig" in Path("r/report.html").read_text(encoding="utf-8")


def test_version(cli):
    assert fundsim.__version__ in cli("--version").out
