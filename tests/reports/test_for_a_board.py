"""Reports and summaries speak in words, and begin with what matters."""

import attrs
import pytest

import fundsim
from fundsim import Estimate
from fundsim.reports.conclusion import conclusion
from fundsim.reports.headline import lead_figures
from fundsim.reports.naming import names, reworded, what_differs
from fundsim.reports.ranking import words_of_study
from fundsim.results.welfare import FIGURE
from tests.helpers import FLAGSHIP, PAPER, THREE_WAY, run

SMALL = {"paths": 30, "years": 2, "workers": 1}
GRID = {"risk_manager.every": ["month", "quarter"], "risk_manager.lag": ["none", "1 month"]}
IN_KEYS = "risk_manager.every=quarter, risk_manager.lag=1 month"
IN_WORDS = "a quarterly review, acted on a month later"


@pytest.fixture(scope="module")
def sweep():
    return fundsim.sweep(PAPER, GRID, **SMALL)


@pytest.fixture(scope="module")
def products():
    return fundsim.compare(FLAGSHIP, THREE_WAY, **SMALL)


def test_people_read_words_and_programs_keep_the_keys(sweep, cli):
    assert sweep[IN_KEYS].name == sweep.summary()["variants"][3]["name"] == IN_KEYS
    noted = attrs.evolve(sweep, notes=[f"{IN_KEYS}: a note."])
    page = (fundsim.save(noted, "s") / "report.html").read_text("utf-8")
    for shown in (page, cli("report", "s").out, noted._repr_html_()):
        assert f"{IN_WORDS}: a note." in shown
        assert "risk_manager.every=" not in shown
        assert shown.index("What differs") < shown.index("Conclusion")


def test_a_name_that_begins_another_does_not_spoil_it():
    study = fundsim.sweep(PAPER, {"board.bonus.threshold": [1.2, 1.25, 1.25]}, **SMALL)
    assert reworded(study, study[1].name) == "a bonus barrier of 125%"
    assert names(study)[2] == "a bonus barrier of 125% (2)"


def test_variants_that_read_the_same_keep_their_own_names():
    study = fundsim.sweep(PAPER, {"board.every": ["quarter", "3 months"]}, **SMALL)
    assert names(study) == ["board.every=quarter", "board.every=3 months"]


def test_a_grid_is_described_key_by_key(sweep):
    baseline, every, lag = (text for _, text in what_differs(sweep))
    assert baseline == "a monthly review, acted on at once"
    assert every == "a monthly or quarterly review"
    assert lag == "the review acted on at once or a month later"


def test_whole_scenarios_are_described_by_the_keys_in_which_they_differ(products):
    assert "contributions split 60/20/20" in dict(what_differs(products))[THREE_WAY]
    slow = {"extends": PAPER, "name": "slow", "reporting": {"delay": "1 month"}}
    study = fundsim.compare(PAPER, slow, **SMALL)
    assert what_differs(study)[1] == ("slow", "figures that are a month old")


def test_generations_are_grouped_by_whether_they_gain(products):
    changes = {1960: -5.0, 1980: 0.5, 2000: 9.0}
    common = {"figure": f"{FIGURE}5", "baseline": 100.0, "difference_se": 1.0, "cut_short": False}
    rows = [
        common | {"birth_year": year, "difference": gap, "value": 100 + gap}
        for year, gap in changes.items()
    ]
    study = attrs.evolve(products, variants=[products[0], attrs.evolve(products[1], cohorts=rows)])
    assert (
        "worse off if born in 1960, and not clearly better or worse off if born in 1980, and "
        "better off if born in 2000"
    ) in repr(study)


@pytest.mark.slow
def test_contracts_are_judged_as_designed_and_on_one_strategy():
    plain = {"price_of_delay": False, "market_values": False}
    study = fundsim.compare("five-contracts", **plain, **SMALL)
    said = conclusion(study, words_of_study(study))
    assert said[0].startswith("As they are designed")
    assert said[1].startswith("If all hold 40% in the portfolio and hedge 100%")
    assert 'never under "80/20"' in said[-1] or 'never cut under "80/20"' in said[-1]
    assert 'a year under "sponsored DB"' in " ".join(said)


def test_a_funding_ratio_at_the_barrier_is_no_headline():
    result = run(FLAGSHIP)

    def at(ratio):
        return attrs.evolve(
            result, metrics={**result.metrics, "funding_ratio_median": Estimate(ratio, 0.0)}
        )

    assert "funding_ratio_median" in lead_figures(at(1.17), result.words)
    assert "funding_ratio_median" not in lead_figures(at(1.2), result.words)


@pytest.mark.parametrize(
    ("estimate", "form", "text"),
    [
        (Estimate(0.0168, 0.0001), ".2%", "1.68%"),
        (Estimate(0.0168, 0.0001), ">+8.2%±", "  +1.68% ± 0.02%"),
        (Estimate(15102.4, 152.0), ",.0f±", "15,102 ± 298"),
        (Estimate(0.0168, None), ".1%±", "1.7%"),
        (Estimate(0.016812, 0.0001), "", "0.01681 ± 0.00020"),
        (Estimate(1.25, 0.0), "", "1.25"),
    ],
)
def test_an_estimate_formats_like_a_number(estimate, form, text):
    assert format(estimate, form) == text
    assert round(estimate, 2) == round(estimate.value, 2)
