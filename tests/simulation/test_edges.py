"""Valid runs at the edge of the schema, or on a hard-pressed machine, finish or say why not."""

import math
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.data.toml import parse_toml
from fundsim.simulation import cluster
from tests.helpers import FLAGSHIP, LEE_CARTER, PAPER, THREE_WAY, events, plan, run
from tests.simulation.test_resuming import wait_for

BY_SEX = {"model": "by-sex", "women": LEE_CARTER, "men": LEE_CARTER}
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def is_finite(result):
    return all(math.isfinite(metric.value + metric.se) for metric in result.metrics.values())


def test_a_fund_without_contributions_has_a_tariff_result_of_zero(tmp_path):
    retired = {"members.entrants": 0, "members.population": {70: 1000, 90: 1000}}
    scenario = fundsim.scenario(FLAGSHIP, paths=20, years=3, overrides=retired)
    fundsim.sweep(scenario, {"board.every": ["year", "quarter"]}, workers=1, out=tmp_path / "s")
    for variant in fundsim.load_study(tmp_path / "s").variants:
        assert variant.metrics["tariff_result_mean"].value == 0


@pytest.mark.slow
def test_a_spread_on_no_guarantees_is_no_provision(tmp_path):
    keys = {
        "run.seed": 5,
        "members.deaths": "random",
        "members.population": {100: 5, 110: 2},
        "actuary.spread": 0.002,
        "product": {"rule": "individual-account"},
    }
    result = run(THREE_WAY, keys, paths=8, years=9, out=tmp_path / "r")
    assert is_finite(result)


def test_a_market_that_falls_silent_gives_finite_figures_and_a_note(tmp_path):
    market = {"model": "heston", "volatility": 0.2, "mean_reversion": 0.5, "variance_volatility": 1}
    result = run(PAPER, {"market": market}, paths=3000, years=50, out=tmp_path / "r")
    assert is_finite(result)
    assert any("can stay near zero" in note for note in result.notes)


@pytest.mark.parametrize(
    "rule", [{"rule": "risk-budget"}, {"rule": "constant-volatility", "volatility": 0.2}]
)
def test_no_rule_divides_by_less_risk_than_a_volatility_of_a_thousandth(rule):
    def exposure(keys):
        keys = keys | {"risk_manager.risk": rule}
        return events(PAPER, keys, action="risk review", years=1)[0].after.portfolio

    almost_still = {"market": {"model": "lognormal", "excess_return": 0, "volatility": 1e-7}}
    stated = {"risk_manager.estimate": {"model": "stated", "volatility": 0.001}}
    assert exposure(almost_still) == pytest.approx(exposure(stated))


@on_posix
@pytest.mark.slow
def test_a_full_temporary_disk_is_named(tmp_path):
    program = (
        "import resource, signal, fundsim, fundsim.cli\n"
        f"fundsim.run({PAPER!r}, paths=2, years=1, workers=1)\n"
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))\n"
        f"fundsim.cli.main(['run', {PAPER!r}, '--paths', '500', '--years', '5', '--workers', '1'])"
    )
    with running(program, tmp_path) as process:
        message = process.communicate()[1]
    assert process.returncode == 2
    assert f"Error: {tmp_path}: temporary files cannot be written" in message
    assert list(tmp_path.iterdir()) == []


@on_posix
@pytest.mark.slow
def test_a_run_that_is_terminated_leaves_no_temporary_files(tmp_path):
    arguments = ["run", PAPER, "--paths", "2000000", "--workers", "1"]
    with running(f"import fundsim.cli; fundsim.cli.main({arguments})", tmp_path) as process:
        wait_for(lambda: list(tmp_path.glob("fundsim-*/*")))
        process.send_signal(signal.SIGTERM)
        assert "Traceback" not in process.communicate()[1]
    assert (process.returncode, list(tmp_path.iterdir())) == (143, [])


@on_posix
def test_a_request_to_stop_is_repeated_if_a_library_swallows_it(tmp_path):
    program = """
import signal, time, fundsim.cli
with fundsim.cli._stopping_cleanly():
    try:
        signal.raise_signal(signal.SIGTERM)
    except BaseException:
        pass
    for _ in range(600):
        time.sleep(0.05)
"""
    with running(program, tmp_path) as process:
        process.communicate()
    assert process.returncode == 143


@on_posix
def test_a_request_to_stop_that_falls_within_a_finaliser_prints_no_traceback(tmp_path):
    program = """
import signal, time, fundsim.cli
class Handle:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
with fundsim.cli._stopping_cleanly():
    Handle()
    for _ in range(600):
        time.sleep(0.05)
"""
    with running(program, tmp_path) as process:
        assert process.communicate()[1] == ""
    assert process.returncode == 143


def running(program, temporary):
    place = f"import tempfile; tempfile.tempdir = {str(temporary)!r}\n"
    return subprocess.Popen(
        [sys.executable, "-c", place + program], stderr=subprocess.PIPE, text=True
    )


@pytest.mark.parametrize("line", ["{key} = 1", "[{key}]", "x = {{ {key} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a"', " 'a' "])
def test_a_key_of_very_many_parts_is_refused_before_it_is_parsed(line, part):
    with pytest.raises(ValueError, match="nested over"):
        parse_toml(line.format(key=".".join([part] * 40_000)))


def test_dots_in_text_and_comments_are_no_key():
    dots = ".".join("a" * 200)
    assert parse_toml(f"x = '{dots}' # {dots}") == {"x": dots}


@pytest.mark.slow
def test_a_very_wide_scenario_set_is_read(tmp_path):
    returns = np.random.default_rng(1).normal(0, 0.01, (3, 30_000))
    np.savetxt(tmp_path / "wide.csv", returns, delimiter=",", fmt="%.6f")
    assert fundsim.inspect(tmp_path / "wide.csv").kind.startswith("wide scenario set")


@pytest.mark.slow
def test_a_very_wide_history_shows_its_first_columns_and_says_so(tmp_path):
    titles = ",".join(f"fund {n}" for n in range(30_000))
    rows = "".join(f"2020-{month:02}{',0.01' * 30_000}\n" for month in range(1, 5))
    (tmp_path / "wide.csv").write_text(f"month,{titles}\n{rows}")
    found = fundsim.inspect(tmp_path / "wide.csv")
    assert (len(found.columns), len(found.values)) == (30_000, 100)
    assert "Only the first 100 of 30,000 columns are shown. Name one." in found.warnings


def test_half_of_a_character_is_refused_in_a_scenario():
    with pytest.raises(InputError, match="broken character"):
        fundsim.scenario(PAPER, overrides={"description": "a\ud800"})


def test_a_plan_for_a_cluster_names_no_kind_of_path_that_another_system_lacks():
    packed = cluster.pack({"file": Path("data/returns.csv"), "plan": plan(FLAGSHIP, years=1)})
    assert type(Path()).__name__.encode() not in packed.pickled
    assert packed.unpack()["file"] == Path("data/returns.csv")


def test_another_python_is_refused_only_if_code_has_to_travel(monkeypatch):
    class OwnRule:
        def decide(self, fund):
            return 0.0

    built_in, own = cluster.pack(plan(FLAGSHIP, years=1)), cluster.pack(OwnRule())
    monkeypatch.setattr(cluster, "_PYTHON", "3.99")
    assert built_in.unpack().scenario.name == FLAGSHIP
    with pytest.raises(InputError, match=r"A worker has Python 3\.99"):
        own.unpack()


def test_late_reports_survive_a_portfolio_that_loses_more_than_it_has():
    keys = {
        "market": {"model": "lognormal", "volatility": 0.9},
        "portfolio": {"rule": "mix", "weights": {"equity": 10}},
        "reporting.delay": "3 months",
    }
    assert is_finite(run(PAPER, keys, paths=20, years=2))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"members.entry_age": 75, "members.maximum_age": 60}, "must be below maximum_age"),
        (
            {"mortality": BY_SEX | {"women": BY_SEX}},
            'mortality.women is "by-sex" again',
        ),
    ],
)
def test_members_who_cannot_exist_are_refused_by_key(keys, words):
    with pytest.raises(InputError, match=words):
        plan(FLAGSHIP, keys)
