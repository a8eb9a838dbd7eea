"""Studies of a fund's mix and of its rebalancing start alike, and say what is true of them."""

import attrs
import pytest

import fundsim
from fundsim import Estimate
from fundsim.reports.conclusion import conclusion
from fundsim.reports.investing import TRADING
from fundsim.reports.naming import what_differs
from fundsim.reports.study_cells import tables_of
from tests.helpers import FLAGSHIP

TINY = {"paths": 4, "years": 1, "workers": 1}
RESTORED = "rebalanced at every step and at no cost"
SIXTY_FORTY = {
    "liabilities": {"model": "index", "reserve": 100},
    "market": {"model": "multi-factor"},
    "curve": {"model": "hull-white", "rates": {"1": 0.03}},
    "inflation": {"model": "mean-reverting"},
    "portfolio": {"rule": "60-40"},
    "board": {"every": "never"},
    "risk_manager": {
        "risk": {"rule": "constant-mix", "share": 1},
        "hedge": {"rule": "none"},
        "estimate": {"model": "stated", "volatility": 0.1},
    },
}
CALENDARS = {"risk_manager.every": ["month", "never"]}


@pytest.fixture(scope="module")
def mixes():
    return fundsim.compare("asset-mix", **TINY)


@pytest.fixture(scope="module")
def habits():
    return fundsim.compare("rebalancing", paths=4, years=6, workers=1)


def notes_on_rebalancing(study):
    return [note for note in study.notes if RESTORED in note]


@pytest.mark.slow
def test_every_mix_adds_up_and_is_told_whole(mixes):
    for variant, (_, words) in zip(mixes.variants[1:], what_differs(mixes)[1:], strict=True):
        weights = variant.changes["portfolio"]["weights"]
        assert sum(weights.values()) == pytest.approx(1)
        assert words.count("%") == sum(weight > 0 for weight in weights.values())


@pytest.mark.slow
def test_every_habit_does_something_and_is_put_in_words(habits):
    traded = {variant.metrics["turnover"].value for variant in habits.variants}
    assert len(traded) == len(habits.variants)
    assert [words for _, words in what_differs(habits) if "set to" in words] == []
    assert [note for note in habits.notes if "set to" in note] == []


@pytest.mark.slow
def test_trading_is_shown_where_rebalancing_is_the_question(mixes, habits):
    assert TRADING in tables_of(habits, habits[0].words)
    assert TRADING not in tables_of(mixes, mixes[0].words)
    assert notes_on_rebalancing(habits) == []


@pytest.mark.slow
@pytest.mark.parametrize(("error", "is_told"), [(0.001, True), (0.1, False)])
def test_the_conclusion_tells_only_differences_beyond_noise(mixes, error, is_told):
    baseline = mixes[0]
    other = attrs.evolve(
        mixes[1],
        metrics={**baseline.metrics, "cut_chance": Estimate(0.05, error)},
        differences={**baseline.differences, "cut_chance": Estimate(0.05, error)},
    )
    study = attrs.evolve(mixes, variants=[baseline, other], limits=[])
    said = " ".join(conclusion(study, baseline.words))
    assert ("is 0.0%, against 5.0% ± 0.2% under" in said) == is_told
    assert ("No variant is clearly safer" in said) != is_told


@pytest.mark.slow
@pytest.mark.parametrize(
    "vary", [{"mortality.level": [0.77, 0.6]}, {"members.pension_age": [67, 65]}]
)
def test_assets_in_money_are_the_same_whatever_the_fund_owes(vary):
    study = fundsim.sweep("balanced-fund", vary, **TINY)
    first, second = (
        fundsim.replay("balanced-fund", overrides=each.changes).step().after.reserve
        for each in study.variants
    )
    assert second > 1.01 * first
    assert [each.opening_assets for each in study.variants] == pytest.approx([24e9, 24e9])
    assert "different assets" not in str(study)


@pytest.mark.slow
def test_assets_that_are_stated_are_not_said_to_follow_the_reserve():
    text = str(fundsim.sweep("balanced-fund", {"fund.assets": [24e9, 26e9]}, **TINY))
    assert "different assets" in text
    assert "same funding ratio" not in text


@pytest.mark.parametrize("vary", [CALENDARS, {"risk_manager.lag": ["none", "2 months"]}])
def test_a_study_of_the_calendar_says_that_the_weights_never_drift(vary):
    (note,) = notes_on_rebalancing(fundsim.sweep(SIXTY_FORTY, vary, **TINY))
    assert note.startswith("The mix")
    assert 'portfolio.rebalancing.rule = "review"' in note


@pytest.mark.parametrize(
    ("keys", "vary"),
    [
        ({"portfolio.rebalancing.rule": "review"}, CALENDARS),
        ({"portfolio.rule": "equity"}, CALENDARS),
        ({"portfolio": {"rule": "mix", "weights": {"equity": 1, "bonds": 0}}}, CALENDARS),
        ({}, {"trading.cost": [0, 0.01]}),
    ],
)
def test_no_such_note_with_drift_or_one_asset_or_one_calendar(keys, vary):
    assert notes_on_rebalancing(fundsim.sweep(SIXTY_FORTY, vary, overrides=keys, **TINY)) == []


def test_the_note_names_its_variants_if_others_drift():
    vary = CALENDARS | {"portfolio.rebalancing.rule": ["continuous", "review"]}
    (note,) = notes_on_rebalancing(fundsim.sweep(SIXTY_FORTY, vary, **TINY))
    named = note.partition(": The mix")[0]
    assert named.count("continuous") == 2
    assert "review" not in named


@pytest.mark.slow
def test_the_flagships_studies_get_no_such_note():
    plain = TINY | {"price_of_delay": False}
    for study in (
        fundsim.sweep(FLAGSHIP, CALENDARS, **plain),
        fundsim.sweep("governance-timing", **plain),
        fundsim.compare("governance-timing", **plain),
    ):
        assert notes_on_rebalancing(study) == []


def test_a_fund_in_deficit_is_not_said_to_survive_every_shock():
    keys = {"fund.funding_ratio": 0.9}
    analysis = fundsim.stress("balanced-fund", overrides=keys, reverse=["equities=-10%"], **TINY)
    assert "opens without a surplus" in str(analysis)
    assert "No shock within range" not in str(analysis)
