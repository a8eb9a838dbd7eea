"""No intervention is lost unasked, and a number that is plainly a slip is refused."""

import io

import pytest

import fundsim
from fundsim import InputError
from tests.helpers import PAPER


@pytest.fixture
def walk():
    """A fork with a crash in its second year, and the cursor back in its first."""
    walk = fundsim.walk(PAPER, years=2)
    for line in ("goto 2021-03", "crash 10%", "goto 2020-03"):
        walk.do(line)
    return walk


def test_a_replay_gets_back_what_an_earlier_intervention_dropped(walk):
    path = walk.replay
    events = path.whole()
    position = path.position
    path.overrule(0.01, "bonus")
    path.undo()
    assert (path.position, path.whole()) == (position, events)
    path.undo()
    assert path.whole() == walk.forks["original"].whole()
    with pytest.raises(InputError, match="nothing to undo"):
        path.undo()


def test_a_command_asks_before_it_drops_and_can_be_undone(walk):
    events = walk.replay.whole()
    questions = []
    walk.do("overrule bonus 1%", confirm=questions.append)
    assert "2021-03-31" in questions[0]
    assert walk.replay.whole() == events
    assert "has dropped" in walk.do("overrule bonus 1%").message
    walk.do("drop fork 1")
    walk.do("undo")
    walk.do("undo")
    assert walk.replay.whole() == events
    walk.do("undo")
    assert (list(walk.forks), walk.can_undo) == (["original"], False)


def test_a_reopened_walk_through_can_be_undone(walk, tmp_path):
    reopened = fundsim.walk(walk.save(tmp_path / "walk.json"))
    reopened.undo()
    assert reopened.replay.interventions == ()


@pytest.mark.parametrize(("answer", "kept"), [("n", True), ("y", False)])
def test_the_terminal_asks(cli, monkeypatch, answer, kept):
    lines = ["goto 2021-03", "crash 10%", "goto 2020-03", "rates 1%"]
    keyboard = io.StringIO(f"{answer}\n")
    keyboard.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", keyboard)
    monkeypatch.setattr("fundsim.cli.stepper._prompts", lambda walk: lines)
    outcome = cli("step", PAPER, "--years", 2)
    assert "Go ahead?" in outcome.err + outcome.out
    assert ("Nothing has changed" in outcome.out) == kept


def test_a_bonus_that_could_be_read_two_ways_is_refused(walk):
    with pytest.raises(InputError, match=r"0\.5% or 50%"):
        walk.do("overrule bonus 0.5")


@pytest.mark.slow
def test_a_fund_has_only_its_own_seats_and_money():
    walk = fundsim.walk("gilt-crisis-2022")
    with pytest.raises(InputError, match="more than the fund has"):
        walk.do("overrule top-up 5bn")
    with pytest.raises(InputError, match="No board"):
        walk.do("seat board")
    assert "The pension liability is GBP" in (
        walk.do("next") and walk.do("show pension liability").message
    )


@pytest.mark.slow
def test_the_terminal_does_not_pass_over_a_cut_of_the_hedge(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("end"))
    assert "hedge is cut" in " ".join(cli("step", "gilt-crisis-2022").out.split())
