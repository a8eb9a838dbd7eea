"""A program that was written against release 0.1.0 keeps working, and gets the same figures."""

import json

import pytest

import fundsim
from tests.helpers import FLAGSHIP, ROOT
from tests.release import survey

INTERFACE, FIGURES = (
    json.loads((survey.HERE / name).read_text(encoding="utf-8"))
    for name in ("interface.json", "figures.json")
)


def lost(released, today, place=""):
    """What the release had and today's fundsim lacks or has changed. Additions are welcome."""
    if isinstance(released, dict) and isinstance(today, dict):
        for name, each in released.items():
            if name in today:
                yield from lost(each, today[name], f"{place}/{name}")
            else:
                yield f"{place}/{name} is gone"
    elif place.startswith("flags") or place.endswith("by name"):
        yield from (f"{place}/{name} is gone" for name in released if name not in today)
    elif released != today:
        yield f"{place} was {released}, and is {today}"


@pytest.mark.parametrize("part", INTERFACE)
def test_every_released_name_is_still_there(part):
    today = json.loads(survey.as_json(survey.interface()))
    assert list(lost(INTERFACE[part], today[part], part)) == []


def test_a_lost_or_moved_name_would_be_noticed():
    released = {"run": {"by position": {"0": "source"}, "by name": ["paths"]}, "load": {}}
    today = {"run": {"by position": {"0": "scenario"}, "by name": ["years"]}}
    assert len(list(lost(released, today))) == 3


def assert_as_released(case, today):
    for table, released in FIGURES[case].items():
        for name, value in released.items():
            # The ledger's totals are sums of large amounts that nearly cancel.
            rounding = 1.0 if table == "postings" or ": " in name else 1e-9
            tolerance = 1e-6 if table == "cohorts" else 1e-9  # cohorts are kept to seven digits
            expected = pytest.approx(value, rel=tolerance, abs=rounding * (table != "events"))
            assert today[table][name] == expected, (table, name)


@pytest.mark.parametrize("case", FIGURES)
def test_small_runs_give_the_released_figures_labels_and_causes(case):
    assert_as_released(case, survey.figures(case))


@pytest.mark.parametrize("plugin", survey.PLUGINS, ids=lambda file: file.stem)
def test_todays_example_plug_ins_give_the_released_figures(plugin):
    today = survey.figures(plugin.stem, [ROOT / "examples" / plugin.name])
    assert_as_released(plugin.stem, today)


def test_a_cohort_is_labelled_by_its_year_of_birth():
    labels = {event.agent for event in fundsim.replay(FLAGSHIP, years=1)}
    assert {"cohort 1958", "cohort 2005"} <= labels
