"""The stepper in a fund that holds asset classes, which drift and are rebalanced."""

import json

import pytest

import fundsim
from fundsim.errors import InputError
from fundsim.stepper import shocks
from fundsim.stepper.drift import gaps_of, pushes_on_weight, weights_of
from fundsim.stepper.figures import figure
from fundsim.stepper.introduction import introduction
from fundsim.studies import stress_shocks
from tests.helpers import FLAGSHIP

FUND = "balanced-fund"
COMMITTEE = {"decisions.exposure": {"by": "committee", "manager_limit": 0.01}}


def walk(overrides=None, years=1):
    """Opens the fund at the end of February, a month before its first review."""
    opened = fundsim.walk(FUND, path=3, years=years, overrides=overrides)
    opened.do("goto 2025-02")
    return opened


def replay(overrides=None, years=1):
    return walk(overrides, years).replay


def with_classes(*names):
    """Opens a fund that has shares, and equal parts of some other classes."""
    others = {name: {"expected_return": 0.03, "volatility": 0.05} for name in names}
    classes = {"equity": {"expected_return": 0.07, "volatility": 0.16}} | others
    correlations = {
        name: dict.fromkeys([*classes][place + 1 :], 0.0)
        for place, name in enumerate([*classes][:-1])
    }
    tables = {
        "extends": "sponsored-db",
        "market": {"model": "asset-classes", "classes": classes, "correlations": correlations},
        "portfolio": {"rule": "mix", "weights": dict.fromkeys(classes, 1 / len(classes))},
    }
    opened = fundsim.walk(tables, years=1)
    opened.do("goto 2025-02")
    return opened


def chief_line(path):
    """Follows the first cause at each step of "why?", and gives the actions on the way."""
    cause = path.why()
    numbers = [cause.event]
    while cause.causes:
        cause = cause.causes[0]
        numbers.append(cause.event)
    return [path.events[number - 1].action for number in dict.fromkeys(numbers) if number]


def test_a_crash_leaves_private_assets_above_target_and_why_explains_the_next_rebalancing():
    path = replay()
    private = path.shock(equity=-0.3).holdings["private_equity"]
    assert private.weight > private.target + 0.005
    assert path.next("rebalancing").holdings["private_equity"].weight > private.target
    assert chief_line(path) == ["dealing", "risk review", "mix review", "shock"]
    assert "The weight of equity was" in str(path.why())
    assert "points above its target of 8.0%" in str(path.why())


def test_a_crash_in_everything_is_traced_through_the_appraisals_that_miss_it():
    crashed = walk()
    shock = crashed.do("crash 30%").events[0]
    review = crashed.replay.next("mix review")
    private = review.holdings["private_equity"]
    assert private.reported_weight > private.target + 0.005 > private.weight
    assert review.saw["private_equity_weight"] == private.reported_weight
    assert review.truth["private_equity_weight"] == private.weight
    appraisals = crashed.replay.why().causes[1].causes[0]
    assert appraisals.text.startswith("Appraisals")
    assert appraisals.event == shock.number


@pytest.mark.parametrize(
    ("overrides", "between"),
    [
        ({"risk_manager.lag": "month"}, ["trade"]),
        ({"reporting.delay": "month"}, []),
        (COMMITTEE, ["committee's hearing"]),
        (
            COMMITTEE | {"committee.lag": "month", "risk_manager.lag": "month"},
            ["trade", "committee's answer"],
        ),
    ],
)
def test_why_leads_through_lags_and_approvals_to_the_shock(overrides, between):
    path = replay(overrides)
    path.shock(equities=-0.3)
    path.next("rebalancing")
    line = [action.replace("called ", "") for action in chief_line(path)]
    assert line == ["dealing", *between, "risk review", "mix review", "shock"]


def test_why_names_the_board_that_approved_a_large_trade():
    path = replay({"risk_manager.escalation": {"above": 0.02}}, years=2)
    path.shock(equities=-0.3)
    path.next("rebalancing")
    assert chief_line(path)[-1] == "shock"
    assert "(board, " in str(path.why())


def test_a_review_does_not_blame_a_shock_that_it_has_yet_to_hear_of():
    path = replay({"reporting.delay": "quarter"})
    shock = path.shock(equity=-0.5)
    review = path.next("mix review")
    assert review.decision.taken == 0
    assert review.truth["equity_weight"] < review.saw["equity_weight"] - 0.1
    assert f"[{shock.number}]" not in str(path.why())
    assert f"[{shock.number}]" in str(path.why("equity_weight"))


def test_an_order_that_takes_several_dealings_is_the_cause_of_each():
    path = replay({"trading.monthly_limit": 0.03})
    path.shock(equities=-0.4)
    first = path.next("rebalancing")
    assert path.next("dealing").acts_on == first.acts_on
    assert chief_line(path)[-1] == "shock"


def test_a_dealing_that_only_invests_cash_says_so():
    path = replay()
    assert "no rebalancing: it only invests" in path.event.explanation
    assert path.why().causes[0].text.startswith("The cash was")
    assert "review" not in str(path.why())


def test_no_review_sets_the_exposure_of_a_fully_invested_fund():
    answer = str(replay().why("exposure"))
    assert "fully invested" in answer
    assert "last set" not in answer


def test_the_exposure_of_another_fund_is_traced_to_its_review():
    path = replay({"risk_manager.risk": {"rule": "constant-mix", "share": 0.6}})
    review = path.next("risk review")
    assert "the exposure by" in path.next("dealing").explanation
    assert path.why("exposure").causes[0].event == review.number


def test_the_classes_add_up_and_every_event_and_figure_has_an_answer():
    path = replay({"portfolio.rebalancing": {"rule": "review", "share": 0.5}})
    for event in path:
        values = [held.value for held in event.holdings.values()]
        assert sum(values) == pytest.approx(event.after.portfolio)
        assert path.why().text
    for name in path.figures:
        assert path.why(name).text
    for name, gap in gaps_of(event.holdings, weights_of(event.holdings)).items():
        assert sum(push.size for push in pushes_on_weight(name, path.events)) == pytest.approx(gap)


def test_a_fund_with_one_blend_has_no_classes():
    plain = fundsim.walk(FLAGSHIP, years=1)
    assert not plain.replay.next("risk review").holdings
    assert not plain.do("books").holdings
    assert plain.replay.figures == fundsim.stepper.figures.FIGURES


def test_figures_of_a_class_are_shown_and_waited_for():
    opened = walk()
    assert opened.do("show equity target").message == "The equity target is 32.0%."
    assert opened.do("books").holdings[-1][0] == "Private equity"
    event = opened.replay.until("equity_weight < 31% and private equity > 1bn")
    assert event.holdings["equity"].weight < 0.31 <= event.holdings_before["equity"].weight
    with pytest.raises(InputError, match="or 31%"):
        opened.do("until equity_weight < 31")


def test_a_class_does_not_hide_a_figure_or_a_shock_of_its_name():
    opened = with_classes("cash", "surplus", "currency")
    event = opened.replay.event
    assert figure(event, "cash") == event.after.cash
    assert figure(event, "cash_value") == event.holdings["cash"].value != event.after.cash
    assert opened.do("why surplus").cause.text.startswith("The surplus was")
    assert opened.do("why surplus_value").cause.text.startswith("The value of surplus was")
    assert "currency -10.0%" in opened.do("shock classes.currency=-10%").events[0].explanation
    with pytest.raises(InputError, match="held abroad"):
        opened.do("shock currency=-10%")


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("shock equities=-30%", "By class: equity -30.0%"),
        ("shock spreads=200bp", "government bonds +0.0%"),
        ("shock currency -10%", "equity -3.0%"),
        ("shock inflation=5%", "index linked bonds +5.0%"),
        ("shock Private Equity=-20%, property=-10%", "property -10.0%, private equity -20.0%"),
    ],
)
@pytest.mark.slow
def test_a_shock_says_what_each_class_did_and_replays_when_saved(command, said, tmp_path):
    shocked = walk()
    assert said in shocked.do(command).events[0].explanation
    reopened = fundsim.walk(shocked.save(tmp_path / "walk.json")).replay
    assert reopened.interventions == shocked.replay.interventions
    assert reopened.run().event.holdings == shocked.replay.run().event.holdings


def test_a_crash_is_saved_as_earlier_releases_read_it(tmp_path):
    crashed = walk()
    crashed.do("crash 10%")
    saved = json.loads(crashed.save(tmp_path / "walk.json").read_text("utf-8"))
    (entry,) = saved["forks"]["fork 1"]["interventions"]
    assert set(entry) == {"do", "at", "rates", "portfolio", "market_portfolio", "longevity"}


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ("shock propety=-10%", "property"),
        ("shock equities=-30", "not from -0.99 to 1"),
        ("shock equity=-1%, Equity=-2%", "twice"),
        ("shock equities", "is no shock"),
        ("shock equities=0", "other than zero"),
        ("overrule rebalancing 50", "not from 0 to 1"),
        ("overrule rebalancing -1%", "not from 0 to 1"),
    ],
)
def test_a_bad_command_changes_nothing(command, error):
    opened = walk()
    with pytest.raises(InputError, match=error):
        opened.do(command)
    assert list(opened.forks) == ["original"]


def test_shocks_have_the_ranges_of_a_stress_test():
    for name in shocks.RANGES.keys() & stress_shocks.RANGES.keys():
        assert shocks.RANGES[name][:2] == stress_shocks.RANGES[name]


def test_the_risk_manager_stops_at_a_mix_review_and_can_go_half_of_the_way(tmp_path):
    seated = walk()
    seated.do("seat risk manager")
    assert "the rule says 0% of the way back" in seated.do("end").message
    seated.do("overrule 50%")
    assert seated.do("end").events[-1].action == "risk review"
    dealing = seated.replay.next("dealing")
    before, after = (
        gaps_of(each, weights_of(each, as_reported=True))["equity"]
        for each in (dealing.holdings_before, dealing.holdings)
    )
    assert after == pytest.approx(before / 2, rel=0.02)
    assert fundsim.walk(seated.save(tmp_path / "walk.json")).replay.event == dealing


def test_a_new_target_is_why_the_fund_rebalances():
    changed = walk()
    changed.do("set portfolio.weights.equity=0.25")
    dealing = changed.replay.next("rebalancing")
    assert dealing.holdings["equity"].weight == pytest.approx(0.25, abs=0.005)
    assert chief_line(changed.replay)[-1] == "new rules"
    assert changed.do("show uninvested_target").message.endswith("7.0%.")
    assert "after changes of rules" in changed.do("why equity_target").cause.text


def test_a_narrower_band_brings_a_rebalancing_forward():
    changed = walk()
    changed.do("set portfolio.rebalancing.band=0.01")
    assert changed.replay.next("mix review").decision.taken == 1
    assert changed.forks["original"].next("mix review").decision.taken == 0


def test_the_introduction_is_true_of_the_fund():
    path = replay()
    text = " ".join(introduction(path.scenario, path.whole()))
    assert "keeps all the money invested" in text
    assert "more than 2 points off" in text
    assert "how much is invested" not in text
