"""Users' own rules, models and agents."""

import subprocess
import sys
from pathlib import Path

import pytest

import fundsim
from tests.helpers import PAPER, ROOT, run, same_numbers

EXAMPLE, RULES = ROOT / "examples/my-rules.toml", ROOT / "examples/my_rules.py"
RULE = """
import numpy as np
import fundsim

@fundsim.register("bonus", "faulty")
class Faulty:
    def decide(self, fund):
        {}
"""


@pytest.mark.slow
def test_the_example_runs_the_same_on_one_worker_and_two():
    one, two = (run(EXAMPLE, paths=300, years=20, plugins=[RULES], workers=n) for n in (1, 2))
    assert same_numbers(one, two)
    assert one.quantiles.filter(series="bonus")["value"].max() == pytest.approx(0.04)
    assert one.quantiles.filter(series="funding_ratio")["value"].min() >= 1.02 - 1e-12
    assert str(RULES) in one.inputs


def test_a_users_agent_acts_in_its_place_and_explains_itself():
    path = fundsim.replay(EXAMPLE, plugins=[RULES], years=1, overrides={"fund.funding_ratio": 0.8})
    december = [event for event in path if event.date.month == 12][1:]
    actions = [event.action for event in december]
    assert actions.index("tax payment") < actions.index("top-up") < actions.index("bonus")
    first = next(event for event in path.events if event.agent == "sponsor")
    assert first.after.funding_ratio == pytest.approx(1.02)
    assert first.explanation.startswith("The sponsor pays in")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return np.log(-fund.reserve)", "gave nan"),
        ("return 1 / 0", "raised ZeroDivisionError: division by zero (in decide, line 8)"),
        ("pass", "gave NoneType"),
        ("return np.zeros((2, 2))", "shape (2, 2)"),
        ("return -1", "cut pensions by 100%"),
        ("fund.surplus[:] = 0", "read-only"),
    ],
)
def test_a_faulty_rule_stops_the_run_with_its_name_date_and_path(cli, body, words, workers):
    Path("rule.py").write_text(RULE.format(body))
    choice = ("--plugin", "rule.py", "--set", "board.bonus.rule=faulty", "--workers", workers)
    outcome = cli("run", PAPER, "--paths", 20, *choice, "--out", "r")
    assert outcome.code == 2
    for word in ('"faulty"', "On 2020-12-31, on path", words):
        assert word in outcome.err
    assert not Path("r").exists()


def test_a_nan_on_one_path_names_that_path(tmp_path):
    (tmp_path / "rule.py").write_text(
        RULE.format("return np.where(np.arange(50) == 37, np.nan, 0)")
    )
    with pytest.raises(fundsim.RuleError, match="on path 37,"):
        run(PAPER, {"board.bonus.rule": "faulty"}, plugins=[tmp_path / "rule.py"])


def test_a_plug_in_that_cannot_load_names_its_line(cli):
    Path("rule.py").write_text("import fundsim\nimport no_such_module\n")
    assert "rule.py: line 2: ModuleNotFoundError" in cli("list", "--plugin", "rule.py").err


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(fundsim.InputError, match="is a built-in"):
        fundsim.register("bonus", "barrier")(type("Mine", (), {"decide": print}))


@pytest.mark.slow
def test_a_script_with_its_own_rule_needs_no_main_guard(tmp_path):
    script = RULE.format("return 0.01") + (
        f"result = fundsim.run('{PAPER}', paths=8, years=2, workers=2,"
        " overrides={'board.bonus.rule': 'faulty'})\n"
        "print(round(result.metrics['bonus_median'].value, 9))"
    )
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("0.01\n", "")
