"""Bad input gets one clear message and exit code 2, before any work starts."""

from pathlib import Path

import pytest

from tests.helpers import FLAGSHIP, PAPER, history

HISTORY = '[market]\nmodel = "history"\nfile = "returns.csv"\nunit = "fraction"\n'


def assert_refused(outcome, *words):
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith("Error: ")
    assert outcome.err.count("\n") == 1
    for word in words:
        assert word in outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[board]\nevry = 'year'", ["board.evry", 'Did you mean "every"?']),
        ("[bord]\nevery = 'year'", ["bord", 'Did you mean "board"?']),
        ("[board.bonus]\ntreshold = 1.3", ["board.bonus.treshold", '"threshold"']),
        ("[board.bonus]\nrule = 'barier'", ["board.bonus.rule", '"barrier"', "--plugin"]),
        ("[run]\nyears = 2.9", ["run.years is 2.9", "whole number"]),
        ("[run]\nyears = '50'", ['run.years is "50"', "without quotes"]),
        ("[run]\npaths = true", ["run.paths is true"]),
        ("[run]\npaths = 0", ["run.paths is 0", "from 1"]),
        ("[run]\nstart = 2020-01-15", ["run.start", "2020-01-01"]),
        ("[tax]\non_hedge = 'false'", ["tax.on_hedge", "true or false"]),
        ("[tax]\nrate = 15.3", ["tax.rate is 15.3", "write 0.153"]),
        ("[tax]\nrate = 15%", ["not TOML", "line 3", "write 0.05"]),
        ("[tax]\nsettlement = 'yearly'", ["tax.settlement", "annual"]),
        ("[fund]\nfunding_ratio = 120", ["fund.funding_ratio is 120", "write 1.2"]),
        ("[board.bonus]\nthreshold = 120", ["board.bonus.threshold is 120", "write 1.2"]),
        ("[fund]\nfunding_ratio = nan", ["fund.funding_ratio is nan", "finite"]),
        ("[market]\nmu = inf", ["market.mu is inf"]),
        ("[market]\nalpha = 0.3", ["market.alpha", "explode", "below 1"]),
        ("[market]\nmodel = 'constant'", ["never varies", "stated"]),
        ("[risk_manager]\nevery = 'fortnight'", ["risk_manager.every", '"2 months"']),
        ("[risk_manager]\nlag = '-1 month'", ["risk_manager.lag", '"1 month"']),
        ("[board]\non = '31 February'", ["board.on", '"15 November"']),
        ("[run]\nstep = 'year'", ["run.step", "risk_manager"]),
        ("[members]\nentrants = 1", ["members"]),
        ("[agents.auditor]", ["agents.auditor", "--plugin"]),
        (HISTORY.replace("returns", "missing"), ["market.file", "missing.csv", "no such file"]),
        (HISTORY + "column = 'equities'", ["returns.csv", '"equities"', "portfolio"]),
        (HISTORY + "[run]\nstart = 2005-01-01", ["run.start", "144 months", "2012-01-01"]),
        (HISTORY + "[run]\nstart = 2012-01-01", ["run.years is 50", "at most 3 years"]),
        (HISTORY + "[risk_manager.estimate]\nyears = 20", ["too short", "2000-01 to 2014-12"]),
        (HISTORY + "[risk_manager]\nevery = 'week'", ["risk_manager", "one return a month"]),
    ],
)
def test_a_bad_scenario_is_refused_by_file_and_key(cli, text, words):
    history(Path(), [0.01, -0.01] * 90)
    Path("fund.toml").write_text(f'extends = "{PAPER}"\n{text}\n')
    assert_refused(cli("run", "fund.toml", "--out", "result"), "fund.toml", *words)
    assert not Path("result").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "fund-80-2"], ['Did you mean "fund-80-20"?']),
        (["run", "nowhere.toml"], ["nowhere.toml"]),
        (["run", PAPER, "--set", "board.every"], ["KEY=VALUE"]),
        (["run", PAPER, "--set", "board.evry=year"], ["command line", "board.evry"]),
        (["run", PAPER, "--workers", 0], ["workers is 0"]),
        (["run", PAPER, "--plugin", "rules.py"], ["rules.py", "no such"]),
        (["run", FLAGSHIP, "--set", "members.pension_age=19"], ["members.pension_age"]),
        (["reproduce", 1999], ['"1999"', "2019"]),
        (["report", "."], ["not a saved result"]),
    ],
)
def test_a_bad_argument_is_refused(cli, arguments, words):
    assert_refused(cli(*arguments), *words)


def test_a_scenario_that_extends_itself_is_refused(cli):
    Path("a.toml").write_text('extends = "b.toml"')
    Path("b.toml").write_text('extends = "a.toml"')
    assert_refused(cli("run", "a.toml"), "extends itself")
