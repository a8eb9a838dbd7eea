"""The workbench adds to the paths that it has, and warms up before it is asked anything."""

import contextlib
import http.client
import threading
from urllib.parse import urlsplit

import pytest

import fundsim
from fundsim.simulation import driver
from fundsim.web import uploads
from fundsim.web.comparison import Comparison
from fundsim.web.question import Question
from fundsim.web.sample_cache import CancelledError, SampleCache, StoppableSampler
from fundsim.web.workbench import open_workbench
from tests.helpers import FLAGSHIP, PAPER, plan, serve_until_closed
from tests.web.test_workbench import SLOWER, finished


def page_of(address):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    with contextlib.closing(connection):
        connection.request("GET", "/")
        return connection.getresponse().read()


def warm_ups():
    return [thread for thread in threading.enumerate() if thread.name == "warm-up"]


@pytest.fixture
def simulated(monkeypatch):
    """The paths of each block that is simulated, in order."""
    for thread in warm_ups():  # of earlier tests
        thread.join()
    blocks = []
    simulate = driver.simulate

    def note(plan, watcher, paths):
        blocks.append(paths)
        return simulate(plan, watcher, paths)

    monkeypatch.setattr(driver, "simulate", note)
    return blocks


@pytest.fixture
def last_study(tmp_path, monkeypatch):
    """Answers a question on 10 paths, then 50, and so on, and gives its last study."""
    monkeypatch.setattr("fundsim.web.comparison.FIRST_PATHS", 10)
    monkeypatch.setattr("fundsim.web.comparison._ABANDONED_SECONDS", 600)
    cache = SampleCache()

    def answer(**question):
        candidates = Question.of({"years": 2} | question).candidates(uploads.Uploads(tmp_path))
        comparison = Comparison(candidates, False, cache)
        comparison.join()
        assert not comparison.problem
        return comparison.answer.study

    return answer


def figures(study):
    return [
        (each.metrics, each.differences, each.deficits, each.cohorts) for each in study.variants
    ]


def compared(fund, paths):
    scenarios = [fundsim.scenario(fund, overrides=keys) for keys in ({}, SLOWER)]
    return fundsim.compare(*scenarios, paths=paths, years=2, workers=1)


def sample(cache, paths, seed=1, is_wanted=lambda: True):
    StoppableSampler(cache, is_wanted).run([plan(PAPER, paths=paths, years=1, seed=seed)])


def test_each_answer_simulates_only_its_new_paths(last_study, simulated):
    study = last_study(fund=PAPER, changes=SLOWER, paths=120)
    assert simulated == [range(10)] * 2 + [range(10, 50)] * 2 + [range(50, 120)] * 2
    assert figures(study) == figures(compared(PAPER, 120))


def test_the_first_answers_paths_are_simulated_again_to_follow_cohorts(last_study, simulated):
    last_study(fund=FLAGSHIP, paths=120)
    assert simulated == [range(10), range(50), range(50, 120)]


@pytest.mark.slow
@pytest.mark.parametrize("most_added_to", [300, 25_000])
def test_welfare_and_cohorts_are_exact_where_pieces_blocks_and_groups_all_overlap(
    last_study, simulated, monkeypatch, most_added_to
):
    monkeypatch.setattr("fundsim.web.sample_cache._MOST_PATHS_ADDED_TO", most_added_to)
    monkeypatch.setattr("fundsim.web.comparison._GROWTH", 29)
    monkeypatch.setattr("fundsim.simulation.blocks._MEMBER_BLOCK", 1500)
    study = last_study(fund=FLAGSHIP, changes=SLOWER, paths=4003)
    assert sum(map(len, simulated)) == 2 * (10 + 4003)
    assert "welfare" in study[1].differences
    assert study[1].cohorts
    assert figures(study) == figures(compared(FLAGSHIP, 4003))


def test_a_larger_or_smaller_run_begins_with_the_pieces_that_fit(simulated):
    cache = SampleCache()
    for paths in (10, 30, 20, 40):
        sample(cache, paths)
    sample(cache, 50, seed=2)
    assert simulated == [range(10), range(10, 30), range(10, 20), range(30, 40), range(50)]


def test_a_run_that_is_stopped_leaves_the_known_paths_as_they_were(simulated):
    cache = SampleCache()
    sample(cache, 10)
    with pytest.raises(CancelledError):
        sample(cache, 20, is_wanted=lambda: False)
    sample(cache, 30)
    assert simulated == [range(10), range(10, 20), range(10, 30)]


def test_the_oldest_pieces_make_room(simulated, monkeypatch):
    monkeypatch.setattr("fundsim.web.pieces.Piece.size", 1)
    monkeypatch.setattr("fundsim.web.sample_cache._MOST_PIECE_BYTES", 2)
    cache = SampleCache()
    for seed in (1, 2, 3):
        sample(cache, 10, seed)
    for seed in (3, 1):
        sample(cache, 20, seed)
    assert simulated[3:] == [range(10, 20), range(20)]


def test_the_server_warms_up_on_a_few_paths_before_any_question(simulated, serve_workbench):
    page_of(serve_workbench())
    for thread in warm_ups():
        thread.join()
    assert simulated == [range(4)] * 2  # the funds of the first two uses


@pytest.fixture
def stuck(simulated, monkeypatch):
    """Holds the warm-up in its first block, as a slow compiler would, until the test is over."""
    is_over = threading.Event()
    is_stuck = threading.Event()
    simulate = driver.simulate

    def wait(*arguments):
        if threading.current_thread() in warm_ups():
            is_stuck.set()
            is_over.wait()
        return simulate(*arguments)

    monkeypatch.setattr(driver, "simulate", wait)
    yield is_stuck
    is_over.set()
    for thread in warm_ups():
        thread.join()


def test_neither_the_page_nor_an_answer_nor_the_stop_waits_for_the_warm_up(stuck):
    with contextlib.ExitStack() as stack:
        address = serve_until_closed(stack, stack.enter_context(open_workbench(paths=5, years=1)))
        assert stuck.wait(60)
        assert b"<html" in page_of(address)
        assert finished(address, {"fund": PAPER})["paths"] == 5
    (thread,) = warm_ups()
    assert thread.daemon
