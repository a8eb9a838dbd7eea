"""A hindcast against a plain twin, against a fund's own figures, and on bad tables."""

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim import InputError
from fundsim.scenarios import FOLDER
from tests.helpers import PAPER, month_ends
from tests.studies.real_funds import observed, on_history

ABP = "abp-2017-2024"
STEADY = {"market": {"model": "constant"}, "tax.rate": 0, "run.start": "2021-01-01"} | {
    "risk_manager.risk": {"rule": "constant-mix", "share": 0},
    "risk_manager.estimate": {"model": "stated", "volatility": 0.1},
}


@pytest.mark.slow
def test_abp_is_followed_as_a_plain_twin_follows_it():
    accounts = pl.read_csv(FOLDER / "published/abp-2017-2024.csv", infer_schema_length=None)
    rates = pl.read_csv(FOLDER / "published/euro-curves-2017-2024.csv").drop("date").to_numpy()
    years = np.arange(1.0, 91)
    payments = years**0.6 * np.exp(-((years / 24) ** 1.6))

    def value(row, times):
        forces = np.log1p(rates[row] / 100 + 0.001)
        near = np.minimum(times, 20)
        forward = (20 * forces[19] - 15 * forces[14]) / 5
        return payments @ np.exp(
            -near * np.interp(near, years[:20], forces) - forward * (times - near)
        )

    ratios = (accounts["assets_bn"] / accounts["liabilities_bn"]).to_numpy()
    twin = [
        ratios[row]
        * (1 + accounts["return_pct"][row + 1] / 100)
        / (value(row + 1, years - 0.25) / value(row, years))
        / (1 + accounts["indexation_pct"][row + 1] / 100)
        for row in range(31)
    ]
    found = fundsim.backtest(ABP, workers=1)
    np.testing.assert_allclose(found.tables["periods"]["own_returns"], twin, atol=0.002)
    errors = found.tables["errors"].filter(ahead="a quarter")
    no_change, own_returns, published_mix = errors["typical_error"]
    assert no_change == pytest.approx(100 * np.sqrt(np.mean(np.diff(ratios) ** 2)))
    assert own_returns <= 1.8
    assert published_mix <= 3.1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fund-on-pay", "collective-dc", "sponsored-db"])
def test_a_fund_is_hindcast_from_its_own_figures_with_little_error(tmp_path, name):
    keys = {"members.contribution_every": "month", "run.years": 2}
    keys |= {"sponsor.default_chance": 0} if name == "sponsored-db" else {}
    books = month_ends(fundsim.replay(name, overrides=on_history(tmp_path) | keys))[::3]
    dates = ["2024Q4", *(f"{year}Q{n}" for year in (2025, 2026) for n in (1, 2, 3, 4))]
    table = pl.DataFrame({"date": dates, "Funding ratio": [each.funding_ratio for each in books]})
    keys |= {
        "observed": observed(tmp_path),
        "risk_manager.estimate": {"model": "stated", "volatility": 0.07},
    }
    found = fundsim.backtest(name, published=table, overrides=keys, workers=1)
    no_change, model = found.tables["errors"].filter(ahead="a quarter")["typical_error"]
    assert model < 0.2 * no_change, found.tables["periods"]
    assert found.tables["periods"][-1, -1] == pytest.approx(books[-1].funding_ratio)


def hindcast_of(tmp_path, text):
    (tmp_path / "accounts.csv").write_text(text)
    return fundsim.backtest(PAPER, published=tmp_path / "accounts.csv", overrides=STEADY, workers=1)


def test_yearly_accounts_need_no_history_where_rates_stand_still(tmp_path):
    rows = "2020-12-31;100;80;;\n2021-12-31;110;82;10;1\n2022-12-31;99;85;-10;0\n"
    found = hindcast_of(tmp_path, f"Date;Assets (m);Liabilities (m);Return (%);Bonus (%)\n{rows}")
    expected = [1.25 * 1.1 / 1.015 / 1.01, 110 / 82 * 0.9 / 1.015]
    assert found.tables["periods"]["own_returns"].to_list() == pytest.approx(expected)
    assert found.findings[0].startswith("A year ahead")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,funding ratio\n2021Q1,110\n2021Q2,111\n2021Q4,112\n", "2021-09 is missing"),
        ("date,funding ratio\n2021Q1,110\n2021Q2,1.11\n2021Q3,112\n", "another unit"),
        ("date,assets,liabilities\n2021Q1,1100,1\n2021Q2,1200,1\n2021Q3,1150,1\n", "one unit"),
        ("date,funding ratio,return\n2021Q1,1,2\n2021Q2,1,1\n2021Q3,1,2\n", "Set unit"),
        ("date,funding ratio,risky %\n2021Q1,1,.6\n2021Q2,1,.6\n2021Q3,1,.6\n", "another unit"),
        ("date,assets\n2021Q1,1\n2021Q2,1\n2021Q3,1\n", "it needs the columns"),
    ],
)
def test_a_gap_or_another_unit_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        hindcast_of(tmp_path, text)
