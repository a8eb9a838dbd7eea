"""An analysis says only what is true of its fund, in words that a board can read."""

import json
import re

import pytest

import fundsim
from fundsim import Estimate, InputError, Words
from fundsim.config import built_in_scenarios, load_scenario
from fundsim.reports.amounts import gain_or_loss, share, size_of
from fundsim.studies.stress_findings import why_after_a_cut
from tests.helpers import FLAGSHIP, PAPER, history

EUROS = Words(currency="EUR")
SMALL = {"paths": 20, "years": 3, "workers": 1}
TINY = {"paths": 20, "years": 1, "workers": 1}
CERTAIN = {
    "curve": {"model": "flat", "rate": 0.03},
    "market": {"model": "constant", "excess_return": 0.0},
}


def said(analysis):
    return " ".join(analysis.findings)


@pytest.mark.parametrize(
    ("part", "text"),
    [
        (0, "0%"),
        (0.004, "0.4%"),
        (0.00004, "nearly 0%"),
        (0.25, "25%"),
        (0.996, "99.6%"),
        (1, "100%"),
    ],
)
def test_only_none_is_0_and_only_all_is_100(part, text):
    assert share(part) == text


def test_a_loss_is_called_a_loss_and_noise_is_called_neither():
    assert gain_or_loss(Estimate(-348, 54), EUROS) == "loses EUR 348 ± 106"
    assert gain_or_loss(Estimate(348, None), EUROS, plural=True) == "gain EUR 348.00"
    assert gain_or_loss(Estimate(-48, 54), EUROS).startswith("neither clearly gains nor loses")
    assert size_of(Estimate(3e9, 1e-7), EUROS) == "EUR 3.00bn"


@pytest.mark.slow
def test_a_valuation_of_five_contracts_values_all_five_in_five_findings():
    found = fundsim.value("five-contracts", paths=20, years=2, workers=1)
    others = ["60/20/20", "solidarity", "collective DC", "sponsored DB"]
    assert {"80/20", *others} <= set(found.tables["values"].columns)
    assert len(found.findings) <= 5
    assert all(f'"{name}"' in found.findings[0] for name in others)
    assert "later generations" in found.findings[1]
    assert re.search(r'the sponsor pays in .* under "sponsored DB"', said(found))
    assert [trace["name"] for trace in found.panels[0].chart["data"]] == others
    assert not re.search("leak|standard error", said(found))


@pytest.mark.parametrize("owner", ["future", "members", "sponsor"])
@pytest.mark.slow
def test_what_the_parties_get_is_the_opening_surplus(owner):
    keys = CERTAIN | {"fund.funding_ratio": 0.9}
    found = fundsim.value("sponsored-db", overrides=keys, surplus_owner=owner, **SMALL)
    surplus = found.values["opening_assets"].value * (1 - 1 / 0.9)
    in_all = found.tables["parties"]["sponsored-db"].sum() + found.values["leakage"].value
    assert in_all == pytest.approx(surplus)
    assert f"the sponsor pays in {size_of(found.values['sponsor'], EUROS)}" in said(found)


@pytest.mark.slow
def test_a_valuation_has_the_notes_on_every_designs_dated_changes():
    year = load_scenario(FLAGSHIP).run.start.year + 1
    changes = {"less": {"on": f"{year}-01-01", "risk_manager": {"hedge": {"ratio": 0.5}}}}
    later = {"extends": FLAGSHIP, "name": "later", "changes": changes}
    assert f"From {year}-01-01" in " ".join(fundsim.value(later, **SMALL).notes)
    assert f'In "later": From {year}' in " ".join(fundsim.value(FLAGSHIP, later, **SMALL).notes)


@pytest.mark.parametrize("name", ["solidarity-contract", "collective-dc"])
@pytest.mark.slow
def test_a_stress_test_without_guarantees_ranks_by_pensions(name):
    found = fundsim.stress(name, ["equities=-5%", "equities=-40%"], **SMALL)
    assert found.findings[0].startswith("The hardest shock for pensions (shares 40% lower)")
    assert not re.search("funding ratio|surplus", said(found))
    assert found.panels[0].title == "Pensions after each shock"
    assert not any("chance_of_deficit" in each.forms for each in found.exhibits)


@pytest.mark.slow
def test_a_stress_test_shows_what_the_sponsor_pays():
    keys = {"fund.funding_ratio": 1.15}
    sizes = SMALL | {"years": 6}  # for a valuation after the shock, and its lag
    found = fundsim.stress("sponsored-db", ["equities=-40%"], overrides=keys, **sizes)
    spared, shocked = found.tables["shocks"]["sponsor_pays"]
    plain = fundsim.run("sponsored-db", overrides=keys, **sizes)
    assert shocked > spared == pytest.approx(plain.metrics["sponsor_cost"].value)
    assert re.search(r"costs it EUR [\d.]+m ± [\d.,]+m? a year more", said(found))


def test_a_shock_that_moves_nothing_is_not_said_to_move_the_ratio():
    found = fundsim.stress(PAPER, ["portfolio=-0.0001%"], **TINY)
    assert "leaves the funding ratio at about" in found.findings[0]
    assert "back at" not in found.findings[0]


@pytest.mark.parametrize(
    ("back", "from_rates", "from_the_rest", "why"),
    [
        (0.013, 5, 0, "lucky timing"),
        (0.013, -5, 9, "rest of the shock"),
        (0.013, 1, 9, "rest of the shock"),
        (0.013, 1, -9, "rest of the shock"),
        (0.013, -5, 0, "lost some or all of its hedge"),
        (0.002, 5, 0, "Rates end higher"),
    ],
)
def test_timing_is_called_lucky_only_if_it_made_the_gain(back, from_rates, from_the_rest, why):
    sizes = {"rates": 0.013, "days": 4, "back": back}
    assert why in why_after_a_cut(sizes, from_rates, from_the_rest)


@pytest.mark.slow
def test_a_gain_on_shares_is_not_put_down_to_the_hedges_timing():
    keys = CERTAIN | {"collateral.buffer": 0.005, "collateral.lag": "5 business days"}
    keys |= {"risk_manager.risk": {"rule": "constant-mix", "share": 0.6}}
    shock = "portfolio=60%,rates=1.3%,days=4,back=1.3%"
    found = fundsim.stress("gilt-crisis-2022", [shock], overrides=keys)
    assert "the surplus gains" in said(found)
    assert "comes from the rest of the shock" in said(found)
    assert "lucky" not in said(found)


def through_a_crash(name, folder, **keys):
    """Six years from 2026, in the second of which shares halve, after twelve calm ones."""
    returns = [0.01, -0.004] * 79 + [-0.3, -0.3] + [0.003] * 56
    market = history(folder, returns, 2014)
    keys = CERTAIN | {"market": market, "run.start": "2026-01-01"} | keys
    return fundsim.backtest(name, overrides=keys, years=6, horizon=4, crises=["2027-01"], workers=1)


@pytest.mark.parametrize("name", ["solidarity-contract", "collective-dc"])
@pytest.mark.slow
def test_a_backtest_without_guarantees_ranks_by_pensions(name, tmp_path):
    found = through_a_crash(name, tmp_path)
    assert "purchasing power" in found.findings[0]
    assert not re.search("funding ratio|surplus|drawdown|by -", said(found))
    assert "least solvent" not in found.tables["notable_starts"]["start"]
    assert "Funding ratio" not in [panel.title for panel in found.panels]
    assert not list(jargon_in(found))


@pytest.mark.slow
def test_a_backtest_shows_what_the_sponsor_pays(tmp_path):
    found = through_a_crash("sponsored-db", tmp_path, **{"sponsor.default_chance": 0})
    paid = found.tables["whole"]["sponsor_pays"].item()
    assert paid > 0
    assert f"The sponsor pays an extra {EUROS.money(paid)} a year" in found.findings[0]
    assert not list(jargon_in(found))


@pytest.mark.slow
def test_assumptions_move_the_funds_own_reward():
    found = fundsim.vary_assumptions("collective-dc", paths=10, years=2, workers=1)
    assert found.findings[0].startswith("Purchasing power")
    low, high = found.tables["assumptions"].filter(assumption="Inflation")["value"]
    assert low != pytest.approx(high)


@pytest.mark.slow
def test_like_designs_are_not_ranked():
    twin = {"extends": PAPER, "name": "twin"}
    assert "cannot be told apart" in said(fundsim.vary_assumptions(PAPER, twin, **TINY))


@pytest.mark.parametrize("name", [FLAGSHIP, "solidarity-contract", "collective-dc"])
@pytest.mark.slow
def test_a_statement_and_a_tariff_speak_of_their_own_contract(cli, name):
    arguments = "statement", name, "--born", 1962, "--paths", 4, "--years", 6, "--workers", 1
    text = " ".join(cli(*arguments).out.split())
    currency = json.loads(cli(*arguments, "--json").out)["currency"]
    assert f"paying {currency} " in text
    assert "about 1" not in text
    assert ("Guaranteed share" in text) == (name == FLAGSHIP)
    assert name == FLAGSHIP or not re.search("Paid to the surplus|bonus", text)
    tariff = " ".join(cli("tariff", name).out.split())
    assert f"what {currency} 100 buys" in tariff
    assert ("To the solidarity reserve" in tariff) == (name == "solidarity-contract")


KEY_OR_FLAG = re.compile(r"--[a-z]|\b[a-z]+(?:[._][a-z]\w*)+|`|\[[a-z]+\]")
ONE_RANGE = dict.fromkeys(("volatility", "rates", "inflation", "mortality", "costs", "tax"), ())
COMMANDS = {
    "value": lambda name: fundsim.value(name, **TINY),
    "stress": lambda name: fundsim.stress(name, ["portfolio=-20%"], reverse=["rates=-1%"], **TINY),
    "backtest": lambda name: fundsim.backtest(name, years=1, workers=1),
    "decompose": lambda name: fundsim.decompose(name, paths=40, workers=1),
    "surplus": lambda name: fundsim.analyse_surplus(name, **TINY),
    "market": lambda name: fundsim.market_report(name, **TINY),
    "assumptions": lambda name: fundsim.vary_assumptions(
        name, overrides={"study.assumptions": {key: [] for key in ONE_RANGE}}, **TINY
    ),
}


def jargon_in(analysis):
    """Yield the prose that names a key, a metric or a flag. Advice on a flag may."""
    sentences = (each for text in analysis.findings for each in re.split(r"(?<=\.) ", text))
    prose = [each for each in sentences if not re.search(r"--[a-z]", each)]
    for shown in (*analysis.exhibits, *analysis.panels):
        prose += [shown.title, shown.caption]
    yield from filter(KEY_OR_FLAG.search, prose)


@pytest.mark.parametrize("name", built_in_scenarios())
@pytest.mark.slow
def test_no_analysis_of_a_built_in_scenario_names_a_key_or_a_flag(name):
    taken = {}
    for command, analyse in COMMANDS.items():
        try:
            taken[command] = analyse(name)
        except InputError:
            continue  # such as a backtest of a scenario without a history
    assert {"stress", "surplus", "market"} <= set(taken)
    for command, found in taken.items():
        assert not list(jargon_in(found)), command
        assert not re.search(
            r"(gains?|loses?|by) -|from (\S+) to \2\b(?!\.\d)|\bnan\b", said(found)
        )
    assert "value" not in taken or len(taken["value"].findings) <= 5
