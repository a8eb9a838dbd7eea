"""A command says how many runs it makes, makes them together, and counts them on one meter."""

import re

import attrs
import pytest

import fundsim
from fundsim.cli.output import progress_display
from fundsim.simulation import progress as progress_module
from fundsim.simulation.progress import Further, Meter
from tests.helpers import PAPER, plan
from tests.studies.test_backtests import on_history

SMALL = {"paths": 20, "years": 2, "workers": 1}
EVERY = {"risk_manager.every": ["month", "year"]}
BINNED = {"run.quantiles": "binned"}
RATIOS = {"report.sharpe_ratios": [0.5, 0]}
FRACTION = {"risk_manager.risk.fraction": "0.2:0.6"}


class Listener(Meter):
    """Keeps all that a job tells, and the number of runs in each call of the driver."""

    def __init__(self):
        self.told = []
        self.announced = []
        self.calls = []
        super().__init__(
            lambda *paths: self.told.append(paths), lambda *runs: self.announced.append(runs)
        )

    def begin(self, plans):
        self.calls.append(len(plans))
        super().begin(plans)

    def check(self):
        """There is one count, which rises from zero and is complete only at its end."""
        ((fewest, most),) = self.announced
        assert sum(self.calls) <= most
        assert fewest < most or sum(self.calls) == most
        done = [done for done, _ in self.told]
        assert done == sorted(done)
        assert done.count(0) == 1
        assert all(done < total for done, total in self.told[:-1])
        assert self.told[-1][0] == self.told[-1][1]


def heard(function, *arguments, **options):
    listener = Listener()
    function(*arguments, progress=listener, **SMALL | options)
    listener.check()
    return listener


@pytest.mark.parametrize(
    ("function", "arguments", "options", "runs"),
    [
        (fundsim.run, [PAPER], {"overrides": RATIOS}, 1),
        (fundsim.run, [PAPER], {"overrides": BINNED, "paths": 2}, 2),
        (fundsim.sweep, [PAPER, EVERY], {}, 2),
        (fundsim.sweep, [PAPER, EVERY], {"overrides": BINNED, "paths": 2}, 2),
        (fundsim.compare, [PAPER, PAPER], {"market_values": True}, 4),
        (fundsim.value, [PAPER, PAPER], {}, 2),
        (fundsim.stress, [PAPER, ["equities=-0.3", "rates=-0.01"]], {}, 3),
        (fundsim.market_report, [PAPER], {}, 2),
        (fundsim.reproduce, ["2019"], {}, 2),
    ],
)
def test_runs_that_do_not_depend_on_each_other_are_made_together(
    function, arguments, options, runs
):
    listener = heard(function, *arguments, **options)
    assert listener.calls == [runs]
    assert listener.announced == [(runs, runs)]


def test_a_plain_callback_counts_the_other_sharpe_ratios_with_the_main_run(tmp_path):
    told = []
    options = {"overrides": RATIOS, "out": tmp_path / "out"}
    fundsim.run(PAPER, progress=lambda *paths: told.append(paths), **options, **SMALL)
    assert told == [(0, 60), (20, 60), (40, 60), (60, 60)]


def test_all_assumptions_are_moved_together():
    assert len(heard(fundsim.vary_assumptions, PAPER).calls) == 1


@pytest.mark.slow
def test_a_backtest_makes_its_starts_and_crises_together(tmp_path):
    listener = heard(fundsim.backtest, PAPER, overrides=on_history(tmp_path), years=16, horizon=3)
    assert listener.calls == [4]  # the whole, the starts, and the crises of 2001 and 2008


@pytest.mark.slow
def test_all_papers_are_reproduced_together():
    assert len(heard(fundsim.reproduce, paths=60, years=None).calls) == 1


def test_a_search_for_equal_risk_says_the_most_runs_that_it_may_take():
    listener = heard(fundsim.sweep, PAPER, EVERY, risk_metric="drawdown_median")
    assert listener.announced == [(2, 12)]
    assert len(listener.calls) > 1


def test_a_search_for_the_best_runs_the_fund_as_it_stands_beside_its_scan():
    listener = heard(fundsim.optimise, PAPER, FRACTION, trials=6)
    assert listener.announced == [(5, 9)]
    assert listener.calls[0] == 5


def test_pilots_count_with_their_study():
    listener = heard(fundsim.sweep, PAPER, EVERY, precision=0.01, paths=3000)
    assert listener.announced == [(2, 4)]
    assert listener.calls == [2, 2]


def test_the_time_left_goes_by_the_paths_that_were_simulated(monkeypatch):
    now = [0.0]
    clock = attrs.make_class("Clock", ["monotonic"])(lambda: now[0])
    monkeypatch.setattr(progress_module, "time", clock)
    plans = [plan(PAPER, paths=100, years=1)] * 3
    meter = Meter()
    meter.expect(plans, Further(most_runs=5, likely_paths=200))
    meter.begin(plans)
    meter.advance(100, is_new=False)
    assert meter.seconds_left is None
    now[0] = 10.0
    meter.advance(100, is_new=True)
    assert meter.seconds_left == 30


def test_a_log_has_the_number_of_runs_and_the_time_left(capsys, monkeypatch):
    monkeypatch.setattr("fundsim.cli.output._SECONDS_BETWEEN_LINES", -1)
    monkeypatch.setattr(Meter, "seconds_left", 300.0)
    plans = [plan(PAPER, paths=100, years=1)] * 2
    with progress_display("it") as meter:
        meter.expect(plans, Further(most_runs=10, likely_paths=300))
        meter.begin(plans)
        meter.advance(100, is_new=True)
    first, *_, last = capsys.readouterr().err.splitlines()
    assert first == "Simulating it in up to 12 runs…"
    assert last == "Simulating it: 100 of 500 paths, about 5 minutes left"


def test_a_command_says_how_many_runs_it_makes_apart_from_its_json(cli):
    sizes = "--paths", 20, "--years", 2, "--workers", 1
    outcome = cli("sweep", PAPER, "--vary", "risk_manager.every=month,year", *sizes, "--json")
    assert re.findall(r"in (.*) runs", outcome.err) == ["2"]
    assert len(outcome.json["variants"]) == 2
