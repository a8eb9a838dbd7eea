"""A run makes the report's other Sharpe ratios. Saving and reporting simulate nothing."""

import pytest

import fundsim
from fundsim.core.timeline import Timeline
from fundsim.errors import RuleError, WorkerLostError
from tests.helpers import PAPER, run

RATIOS = {"report.sharpe_ratios": [0.5, 0]}
TABLE = "with only the portfolio&#39;s expected return changed"
ADVICE = "They are found only for a run that is saved as it is made"
EXCUSE = "They need a portfolio with one modelled return"


def said(file):
    page = file.read_text(encoding="utf-8")
    return [each for each in (TABLE, ADVICE, EXCUSE) if each in page]


def fail_with(error):
    def fail(*_):
        raise error

    return fail


def test_a_saved_run_keeps_them_and_reports_them_again(cli, tmp_path, monkeypatch):
    result = run(PAPER, RATIOS, out=tmp_path / "out")
    assert list(result.at_sharpe_ratios) == ["0.5", "0"]
    assert fundsim.load(tmp_path / "out").at_sharpe_ratios == result.at_sharpe_ratios
    monkeypatch.setattr(Timeline, "__init__", fail_with(AssertionError("it simulates")))
    assert cli("report", tmp_path / "out", "--out", tmp_path / "again.html").code == 0
    assert said(tmp_path / "again.html") == said(tmp_path / "out/report.html") == [TABLE]


def test_a_result_without_them_says_how_to_get_them(tmp_path, monkeypatch):
    result = run(PAPER, RATIOS)
    assert result.at_sharpe_ratios is None
    monkeypatch.setattr(Timeline, "__init__", fail_with(AssertionError("it simulates")))
    assert said(fundsim.save(result, tmp_path / "out") / "report.html") == [ADVICE]
    assert said(fundsim.report(result, tmp_path / "page.html")) == [ADVICE]


def test_no_advice_is_given_where_it_would_not_help(tmp_path):
    stated = {"model": "stated", "volatility": 0.04}
    result = run(PAPER, RATIOS | {"market": {"model": "constant"}, "risk_manager.estimate": stated})
    assert said(fundsim.report(result, tmp_path / "page.html")) == [EXCUSE]


def test_a_fund_that_fails_at_another_ratio_is_still_saved(tmp_path, monkeypatch):
    monkeypatch.setattr("fundsim.simulation.sharpe_ratios.Recorder", fail_with(RuleError("no")))
    run(PAPER, RATIOS, out=tmp_path / "out")
    assert said(tmp_path / "out/report.html") == [EXCUSE]


def test_a_worker_that_is_lost_on_them_leaves_a_run_to_resume(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        lost = fail_with(WorkerLostError("gone"))
        patch.setattr("fundsim.simulation.sharpe_ratios._tally", lost)
        with pytest.raises(WorkerLostError):
            run(PAPER, RATIOS, out=tmp_path / "out")
    assert list((tmp_path / "out.unfinished").glob("*.part"))
    run(PAPER, RATIOS, out=tmp_path / "out", resume=True)
    assert said(tmp_path / "out/report.html") == [TABLE]
