"""Every fund is described in its own words, and no report's prose names a key or a flag."""

import re

import pytest

import fundsim
from fundsim.config import built_in_scenarios
from fundsim.reports.display import document_of
from fundsim.reports.document import Charts, Fold, Points, Table, Text, Tiles
from tests.helpers import FLAGSHIP, PAPER, ROOT, run

TINY = {"paths": 4, "years": 2, "workers": 1}
KEY_OR_FLAG = r"\b[a-z]+(?:_[a-z]+)+\b|\b[a-z]{3,}\.[a-z]{2,}\b|--[a-z]+|\[[a-z]+\]|`"


def prose_of(document):
    """Yield what a reader of the report sees, but for what is folded away."""
    for section in document.within("first page", "summary", "figures", "report"):
        yield section.title
        if section.title == "What was read from files":  # it quotes the files' own titles
            continue
        for block in section.blocks:
            match block:
                case Text() if block.role != "advice":
                    yield block.text
                case Points():
                    yield from (block.lead, *block.points)
                case Table():
                    yield from (block.title, block.caption, *block.headings)
                    yield from (cell for row in block.rows for cell in row)
                case Tiles():
                    yield from (label for label, _, _ in block.figures)
                case Charts():
                    yield from (text for p in block.panels for text in (p.title, p.caption))
                case Fold():
                    yield block.title


def foreign_words(scenarios):
    """Give a pattern for the words of the contracts that none of some funds has."""

    def has_bonus(fund):
        return fund.board.every != "never" and fund.board.bonus.words.reward == "bonus_median"

    words = [r"\d other setting", r"\bnan\b", r"(gains?|loses?|costs?) -\d"]
    if not any(map(has_bonus, scenarios)):
        words += ["bonus", "barrier", r"(?<!solidarity )\breserves?\b", r"\bguarantees\b"]
    if not any(each.sponsor for each in scenarios):
        words.append("(?<!no )sponsor")
    if not any(each.solidarity for each in scenarios):
        words.append("solidarity")
    if not any(each.collateral for each in scenarios):
        words.append("collateral")
    return "|".join(words)


def faults_in(subject, scenarios):
    pattern = f"{KEY_OR_FLAG}|(?i:{foreign_words(scenarios)})"
    own = [each.description.rstrip(".") for each in scenarios if each.description]
    faults = set()
    for text in prose_of(document_of(subject)):
        plain = re.sub(r"\S+\.csv", "", text)
        for description in own:  # a study's may name the contracts that it compares
            plain = plain.replace(description, "")
        if found := re.search(pattern, plain):
            faults.add(f"{found[0]}: {text}")
    return faults


@pytest.mark.slow
@pytest.mark.parametrize("name", built_in_scenarios())
def test_no_run_or_study_of_a_built_in_scenario_speaks_of_keys_or_of_another_contract(name):
    sizes = TINY | ({"years": 1} if "gilt" in name or "collateral" in name else {})
    fund = fundsim.scenario(name)
    lags = {"risk_manager.lag": ["none", "3 months"]}
    limit = {"subject_to": ["negative_surplus_share<=1"], "trials": 2}
    faults = faults_in(fundsim.run(name, **sizes), [fund])
    faults |= faults_in(fundsim.sweep(name, lags, price_of_delay=False, **sizes), [fund])
    faults |= faults_in(fundsim.optimise(name, lags, **limit, **sizes), [fund])
    if fund.study and fund.study.variants:
        study = fundsim.compare(name, price_of_delay=False, **sizes)
        funds = [fundsim.scenario(name, overrides=each.changes) for each in study.variants]
        faults |= faults_in(study, funds)
    assert not faults, "\n".join(faults)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["solidarity-contract", "collective-dc", "balanced-fund"])
def test_no_analysis_speaks_of_another_contract(name):
    fund = fundsim.scenario(name)
    analyses = [
        fundsim.value(name, **TINY),
        fundsim.stress(name, ["portfolio=-20%"], **TINY),
        fundsim.decompose(name, paths=40, workers=1),
        fundsim.analyse_surplus(name, **TINY),
    ]
    faults = {fault for each in analyses for fault in faults_in(each, [fund])}
    assert not faults, "\n".join(faults)


def test_a_plug_in_supplies_its_terms_and_its_lead_figure():
    @fundsim.register("bonus", "one-per-cent-uplift")
    class Uplift:
        words = fundsim.Words(
            about="Pensions get 1% a year.", terms={"bonus": "uplift"}, figures=["cut_chance"]
        )

        def decide(self, fund):
            return 0.01

    document = document_of(run(PAPER, {"board.bonus": {"rule": "one-per-cent-uplift"}}, paths=4))
    said = " ".join(prose_of(document))
    assert "Pensions get 1% a year." in said
    assert "uplift" in said
    assert "bonus" not in said.lower()
    tiles = next(b for s in document.sections for b in s.blocks if isinstance(b, Tiles))
    assert tiles.figures[0][0] == "Chance that pensions are ever cut"


def test_a_variant_that_is_named_by_its_keys_is_named_in_the_funds_terms():
    study = fundsim.sweep("sponsored-db", {"risk_manager.hedge.ratio": [0.6, 0.9]}, **TINY)
    prose = " ".join(prose_of(document_of(study)))
    assert '"90% of the pensions hedged"' in prose
    assert "guarantees" not in prose


def test_terms_leave_names_and_keys_as_they_are():
    words = fundsim.Words(terms={"bonus": "increase", "reserve": "liability"})
    text = 'Bonuses, a bonus, reserves, the solidarity reserve, "no bonus" and board.bonus.'
    assert words.say(text) == (
        'Increases, an increase, liabilities, the solidarity reserve, "no bonus" and board.bonus.'
    )


def test_a_users_fund_has_its_files_name_and_its_own_currency(tmp_path):
    file = tmp_path / "bakers.toml"
    file.write_text(f'extends = "{FLAGSHIP}"\nfund.currency = "NOK"\n')
    said = str(run(file, paths=3, years=1))
    assert said.startswith("bakers: ")
    assert "Amounts are in NOK" in said
    assert "DKK" not in said


@pytest.mark.slow
def test_every_stored_result_gets_the_same_kind_of_document():
    markers = ("result.json", "study.json", "analysis.json")
    stored = [f.parent for name in markers for f in (ROOT / "tests/format-1").rglob(name)]
    assert len(stored) >= 4
    for folder in stored:
        subject = fundsim.simulation.loading.load_any(folder)
        titles = [each.title for each in document_of(subject).within("first page")]
        assert titles
        assert ("Conclusion" in titles) == isinstance(subject, fundsim.Study)
