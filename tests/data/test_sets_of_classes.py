"""A scenario set that has a column for each asset class, with its curve and inflation."""

import numpy as np
import polars as pl
import pytest

from fundsim import InputError
from fundsim.core.hooks import MarketHooks
from tests.helpers import PAPER, on_returns, plan, run

SET = pl.DataFrame(
    [
        (1, 0, 0.0, 0.0, 0.0, 0.02, 0.03),
        (1, 1, 0.10, 0.05, 0.02, 0.04, 0.04),
        (1, 2, -0.20, 0.00, 0.03, 0.01, 0.02),
        (2, 0, 0.0, 0.0, 0.0, 0.02, 0.03),
        (2, 1, -0.10, 0.15, 0.01, 0.01, 0.02),
        (2, 2, 0.30, -0.05, 0.04, 0.03, 0.03),
    ],
    ["scenario", "time", "Equity", "Real estate", "CPI", "1Y", "10Y"],
    orient="row",
)
CLASSES = ["Equity", "Real estate"]
MIX_GROWTH = np.array([1.08 * 0.88, 1.00 * 1.16])  # of 60% equity and 40% real estate


@pytest.fixture
def fund(tmp_path):
    """A surplus of 50 that is held in a mix of the set's classes."""

    def keys(table=SET, **market):
        file = tmp_path / "set.csv"
        table.write_csv(file)
        own = {"model": "scenario-set", "file": str(file), "period": "year", "unit": "fraction"}
        market = {"holds": "returns", "classes": CLASSES} | market
        return on_returns(tmp_path, [0.0]) | {
            "market": own | {key: value for key, value in market.items() if value is not None},
            "curve": own | {"maturities": {"1Y": 1, "10Y": 10}},
            "inflation": own | {"column": "CPI"},
            "tax.rate": 0.0,
            "board.every": "never",
            "portfolio": {"rule": "mix", "weights": {"equity": 0.6, "real_estate": 0.4}},
        }

    return keys


def surplus(keys):
    outcomes = run(PAPER, keys, paths=2, years=2).outcomes
    return outcomes["surplus"].to_numpy()


@pytest.mark.parametrize("classes", [CLASSES, {"Real Estate": "real", "equity": "Equity"}])
def test_a_mix_earns_the_weighted_mean_of_each_years_returns(fund, classes):
    assert surplus(fund(classes=classes)) == pytest.approx(50 * MIX_GROWTH)


def test_prices_give_what_their_returns_do(fund):
    prices = SET.with_columns((pl.col(CLASSES) + 1).cum_prod().over("scenario"))
    assert surplus(fund(prices, holds="prices")) == pytest.approx(50 * MIX_GROWTH)


def test_excess_returns_come_on_top_of_the_curves_cash(fund):
    cash = np.array([1.02 * 1.04, 1.02 * 1.01])
    assert surplus(fund(holds="excess-returns")) == pytest.approx(50 * MIX_GROWTH * cash)


def test_without_classes_a_set_has_one_return(fund):
    keys = fund(classes=None, column="Equity")
    del keys["portfolio"]
    hooks = MarketHooks(plan(PAPER, keys, paths=2, years=2).scenario.market)
    assert hooks.assets is None
    assert hooks.asset_returns is None


@pytest.mark.parametrize(
    ("table", "market", "said"),
    [
        (SET, {"classes": None}, r'classes = \["Equity", "Real estate"\]'),
        (SET, {"column": "Equity"}, "Keep one"),
        (SET, {"classes": ["Equity", "EQUITY"]}, 'two that are called "equity"'),
        (SET, {"classes": []}, "must name each class"),
        (SET, {"classes": ["Equity", "Gold"]}, 'no column "Gold"'),
        (SET.with_columns(pl.col("Real estate").abs() * 40), {}, "returns of real_estate have"),
        (SET.with_columns(pl.format("{}%", "Equity").alias("Equity")), {}, "Write them alike"),
        (
            SET.with_columns(pl.col("Real estate") + pl.col("scenario") / 100),
            {},
            "time 0 is the opening",
        ),
    ],
)
def test_faults_are_refused(fund, table, market, said):
    with pytest.raises(InputError, match=said):
        plan(PAPER, fund(table, **market), paths=2, years=2)
