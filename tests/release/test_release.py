"""A program that was written against any release keeps working, and gets the same figures."""

import collections
import functools
import json

import pytest

import fundsim
from tests.helpers import FLAGSHIP, ROOT, run
from tests.release import survey

RELEASES = ("0.1", "0.2")


def pinned(name):
    return {
        release: json.loads((survey.HERE / release / name).read_text(encoding="utf-8"))
        for release in RELEASES
    }


INTERFACES = pinned("interface.json")
FIGURES = pinned("figures.json")

# Two built-in scenarios were corrected, as docs/upgrading.md says. These still give their figures.
AS_RELEASED = {
    "gilt-crisis-2022": ("gilt-crisis-2022-nominal", {}),
    "fund-80-20-collateral": ("fund-80-20-collateral", {"curve.crisis_multiple": 6}),
}
CORRECTED_KEYS = (
    "scenarios/gilt-crisis-2022/description was",
    "scenarios/gilt-crisis-2022/curve/file was",
    "scenarios/fund-80-20-collateral/curve/crisis_multiple was",
    "keys/members/contribution was required",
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


@functools.cache
def todays_interface():
    return json.loads(survey.as_json(survey.interface()))


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_is_still_there(release):
    for part, released in INTERFACES[release].items():
        changes = lost(released, todays_interface()[part], part)
        assert [each for each in changes if not each.startswith(CORRECTED_KEYS)] == []


def test_a_lost_or_moved_name_would_be_noticed():
    released = {"run": {"by position": {"0": "source"}, "by name": ["paths"]}, "load": {}}
    today = {"run": {"by position": {"0": "scenario"}, "by name": ["years"]}}
    assert len(list(lost(released, today))) == 3


WITH_LUMP_SUMS_COUNTED = collections.defaultdict(
    tuple,
    metrics=("first_pension",),
    outcomes=("first_pension",),
    quantiles=("first_pension",),
    cohorts=("pension", "guaranteed_share", "purchasing_power", "return"),
)
"""The figures that left a lump sum out, by table."""


def assert_as_released(case, today):
    tables = [each for figures in FIGURES.values() for each in figures.get(case, {}).items()]
    assert tables
    for table, released in tables:
        for name, value in released.items():
            if case == "lump_sum" and any(words in name for words in WITH_LUMP_SUMS_COUNTED[table]):
                continue
            # The ledger's totals are sums of large amounts that nearly cancel.
            rounding = 1.0 if table == "postings" or ": " in name else 1e-9
            tolerance = 1e-6 if table == "cohorts" else 1e-9  # cohorts are kept to seven digits
            expected = pytest.approx(value, rel=tolerance, abs=rounding * (table != "events"))
            assert today[table][name] == expected, (table, name)


@pytest.mark.parametrize(
    "case", [case for case in FIGURES[RELEASES[-1]] if case not in survey.WITH_PARTNERS]
)
@pytest.mark.usefixtures("all_key_dates")
def test_small_runs_give_the_released_figures_labels_and_causes(case, monkeypatch):
    monkeypatch.setitem(survey.CASES, case, AS_RELEASED.get(case, survey.CASES[case]))
    assert_as_released(case, survey.figures(case))


@pytest.mark.parametrize("case", survey.WITH_PARTNERS)
def test_the_correction_for_partners_lowers_the_opening_reserve_by_one_per_cent(case):
    source, overrides = survey.CASES[case]
    books = fundsim.replay(source, overrides=overrides, years=1).step().after
    released = FIGURES["0.2"][case]["postings"]["opening"]
    assert (books.reserve + abs(books.surplus)) / released == pytest.approx(0.9896, abs=1e-4)


@pytest.mark.parametrize("plugin", survey.PLUGINS, ids=lambda file: file.stem)
@pytest.mark.usefixtures("all_key_dates")
def test_todays_example_plug_ins_give_the_released_figures(plugin):
    today = survey.figures(plugin.stem, [ROOT / "examples" / plugin.name])
    assert_as_released(plugin.stem, today)


@pytest.mark.parametrize(
    "curve", [{}, {"mean_reversion": 0.01}, {"mean_reversion": 0.3, "volatility": 0.02}], ids=str
)
@pytest.mark.slow
def test_fewer_key_dates_stay_within_the_valuations_accuracy(curve, request):
    fewer = run(FLAGSHIP, {"curve": curve}, paths=100, years=30).outcomes
    request.getfixturevalue("all_key_dates")
    released = run(FLAGSHIP, {"curve": curve}, paths=100, years=30).outcomes
    assert not fewer.equals(released)
    for figure in ("reserve", "funding_ratio", "real_pension", "first_pension"):
        assert fewer[figure].to_list() == pytest.approx(released[figure].to_list(), rel=1e-5)


def test_a_cohort_is_labelled_by_its_year_of_birth():
    labels = {event.agent for event in fundsim.replay(FLAGSHIP, years=1)}
    assert {"cohort 1958", "cohort 2005"} <= labels


SAVED = ROOT / "tests/format-1/0.2"


@pytest.mark.parametrize("name", ["result", "study", "search", "analysis"])
def test_what_the_second_release_saved_opens_whole(cli, name):
    (manifest,) = (SAVED / name).glob("*.json")
    stored = json.loads(manifest.read_text("utf-8"))
    load = {"result": fundsim.load, "analysis": fundsim.load_analysis}.get(name, fundsim.load_study)
    record = load(SAVED / name)
    for field in ("notes", "assumptions"):
        assert list(getattr(record, field)) == stored[field]
    if name == "result":
        assert record.summary().items() <= stored.items()
        with pytest.warns(UserWarning, match="saved"):  # its partners have since been corrected
            assert fundsim.replay(record, 1).run().has_ended
    elif name == "analysis":
        assert list(record.findings) == stored["findings"]
    else:
        for variant, entry in zip(record.summary()["variants"], stored["variants"], strict=True):
            assert variant["metrics"] == entry["metrics"]
    assert cli("report", SAVED / name, "--out", "page.html").code == 0


@pytest.mark.usefixtures("all_key_dates")
def test_a_walk_through_of_the_second_release_opens_at_its_place_with_its_changes():
    replay = fundsim.walk(SAVED / "walk.json").replay
    pinned_end = json.loads((SAVED / "walk-end.json").read_text("utf-8"))
    assert [type(each).__name__ for each in replay.interventions] == [
        "Shock",
        "Amendment",
        "Ruling",
    ]
    assert (str(replay.date), replay.event.action) == ("2025-12-31", "bonus")
    assert replay.run().balance_sheet.surplus == pytest.approx(pinned_end["surplus"], rel=1e-9)
