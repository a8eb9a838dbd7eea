"""Reading, merging and writing scenarios."""

import tomllib

import attrs
import pytest

import fundsim
from fundsim.config import built_in_scenarios, commented_toml, parse_override
from tests.helpers import FLAGSHIP, LIABILITIES, PAPER


@pytest.mark.parametrize("name", built_in_scenarios())
def test_a_written_scenario_reads_back_the_same(name):
    scenario = fundsim.scenario(name)
    assert fundsim.scenario(tomllib.loads(commented_toml(scenario))) == scenario


def test_a_variant_states_only_what_differs():
    variant = fundsim.scenario({"extends": PAPER, "risk_manager": {"risk": {"fraction": 0.45}}})
    assert (variant.risk_manager.risk.fraction, variant.risk_manager.risk.floor) == (0.45, 0.025)
    assert variant.market == fundsim.scenario(PAPER).market


def test_another_model_replaces_the_inherited_table():
    variant = fundsim.scenario({"extends": FLAGSHIP, "liabilities": LIABILITIES["index"]})
    assert (variant.members, variant.liabilities.reserve) == (None, 500e9)


def test_a_new_curve_keeps_nothing_of_the_old_but_one_rate_can_be_set():
    def rates(keys):
        return fundsim.scenario(FLAGSHIP, overrides=keys).curve.rates

    assert rates({"curve.rates": {"2": 0.01}}) == {2: 0.01}
    assert rates({"curve.rates.10": 0.03}) == rates({}) | {10: 0.03}


def test_a_name_may_start_with_a_digit_or_hold_a_point():
    alarm = {"when": {"rule": "budget"}}
    first = fundsim.scenario({"extends": PAPER, "triggers": {"a": alarm}})
    second = fundsim.scenario(first, overrides={"triggers": {"1.05": alarm, "1st": alarm}})
    third = fundsim.scenario(second, overrides={"triggers.1st.notice": "1 month"})
    assert list(third.triggers) == ["a", "1.05", "1st"]


def test_the_order_of_overrides_does_not_matter():
    keys = {"market.volatility": 0.1, "market.model": "lognormal"}
    assert fundsim.scenario(PAPER, overrides=keys).market.volatility == 0.1


def test_a_file_is_relative_to_the_scenario_that_names_it(tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base/a.toml").write_text(
        f'extends = "{PAPER}"\nmarket = {{ model = "history", file = "r.csv" }}'
    )
    (tmp_path / "b.toml").write_text('extends = "base/a.toml"')
    assert fundsim.scenario(tmp_path / "b.toml").market.file == tmp_path / "base/r.csv"


@pytest.mark.parametrize(
    ("text", "value"), [("k=1.25", 1.25), ("k = 1 month", "1 month"), ("k={a=1}", {"a": 1})]
)
def test_an_override_is_toml_or_else_text(text, value):
    assert parse_override(text) == ("k", value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = f'extends = "{PAPER}"\r\ndescription = "Lønmodtagere på Ærø"\r\n'
    (tmp_path / f"{PAPER}.toml").write_bytes(text.encode(encoding))
    expected = attrs.evolve(fundsim.scenario(PAPER), description="Lønmodtagere på Ærø")
    assert fundsim.scenario(tmp_path / f"{PAPER}.toml") == expected


def test_another_code_page_is_refused_not_garbled(tmp_path):
    (tmp_path / "a.toml").write_bytes('description = "Пенсия"'.encode("cp1251"))
    with pytest.raises(fundsim.InputError, match="Save it as UTF-8"):
        fundsim.scenario(tmp_path / "a.toml")
