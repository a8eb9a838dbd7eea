"""Studies and analyses start from what each fund really has, and say where funds start apart."""

import re

import pytest

import fundsim
from fundsim.core.formatting import money


def test_each_variant_is_described_with_its_own_horizon():
    text = str(fundsim.sweep("collective-dc", {"run.years": [1, 3]}, paths=5, workers=1))
    assert "over 1 to 3 years" in text
    assert "each one's figures are for its own last year" in text
    assert "after the run" in text
    assert not re.search(r"after \d+ year", text, re.IGNORECASE)


def test_variants_that_open_with_other_assets_give_the_amounts_first(tmp_path):
    vary = {"mortality.level": [0.77, 0.6]}
    fundsim.sweep("sponsored-db", vary, paths=3, years=1, workers=1, out=tmp_path / "study")
    study = fundsim.load_study(tmp_path / "study")
    first = str(study).partition("Conclusion\n")[2].splitlines()[0]
    for level in vary["mortality.level"]:
        books = fundsim.replay("sponsored-db", overrides={"mortality.level": level}).step().after
        assert money(books.reserve + books.surplus) in first


def test_variants_that_open_alike_say_nothing_of_it():
    study = fundsim.compare("fund-on-pay", "solidarity-contract", paths=3, years=1, workers=1)
    assert "different assets" not in str(study)


def test_analyses_of_a_converted_fund_start_from_the_ratio_after_the_conversion():
    converted = 1 / 0.97  # all but the solidarity reserve's 3% has become capital
    sizes = {"paths": 40, "workers": 1}
    stress = fundsim.stress("solidarity-contract", ["portfolio=-10%"], years=1, **sizes)
    assert stress.tables["shocks"]["funding_ratio"][0] == pytest.approx(converted, abs=5e-4)
    ends_at = re.search(
        r"ends at ([\d.]+)%", fundsim.decompose("solidarity-contract", **sizes).findings[1]
    )
    assert float(ends_at[1]) == pytest.approx(100 * converted, abs=5)  # a year's return, and noise
