"""Risk by factor, the surplus by cause, and stress tests."""

import itertools

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim import InputError
from fundsim.studies.decomposition_method import MEASURES
from fundsim.studies.paper_decomposition import stand_in
from tests.data.test_readers import workbook
from tests.helpers import ALL_CASH, BUSY, FACTORS, FLAGSHIP, LEE_CARTER, PAPER, THREE_WAY, run

S1, S2, S3 = np.array([*itertools.product((1, -1), repeat=3)]).T
RL, F2, F3 = 0.02 + 0.1 * S1, 0.005 * (-0.8 * S1 + 0.6 * S2), 0.15 * S3
EIGHT = {
    "RA": 0.01 + 0.4 * RL - 5 * F2 + 0.3 * F3 + 0.01 * S1 * S2 * S3,
    "RL": RL,
    "F2": F2,
    "F3": F3,
    "hedge gain": 5 + 550 * RL,
    "rate": -0.006 * S1 + 0.001 * S2 + 0.001 * S1 * S2,
}
BOOKS = {"assets": 1100, "liabilities": 1000}


@pytest.mark.parametrize(
    ("method", "ratio", "loadings", "contributions"),
    [
        ("unconstrained", 0.44, [-0.66, -5.5, 0.33], [0.043329, -0.010528, 0.037834, 0.002590]),
        ("hedge-portfolio", 0.55, [-0.55, -3.74, 0.33], [0.036108, -0.007159, 0.037834, 0.006443]),
        ("assets", 0.66, [-0.44, -1.98, 0.33], [0.028886, -0.003790, 0.037834, 0.010296]),
    ],
)
def test_the_case_of_eight_scenarios(method, ratio, loadings, contributions):
    tables = fundsim.decompose(EIGHT, method=method, **BOOKS).tables
    assert tables["hedge"].filter(method=method)["hedge_ratio"][0] == pytest.approx(ratio)
    assert tables["contributions"]["loading"][:3].to_list() == pytest.approx(loadings)
    assert tables["contributions"]["volatility"].to_list() == pytest.approx(
        [*contributions, 0.073226], abs=1e-6
    )


def test_the_look_through_and_its_parts():
    inside = fundsim.decompose(EIGHT, **BOOKS).tables["look_through"]
    assert inside["volatility"].to_list() == pytest.approx(
        [0.028757, 0.002275, -0.002146, 0.028886], abs=1e-6
    )
    assert inside["loading"][:2].to_list() == pytest.approx([0.44 * 17.142857, 0.44 * 1428.571429])
    parts = EIGHT | {"rate_real": -0.004 * S1, "rate_spread": 0.001 * S2}
    split = fundsim.decompose(parts, **BOOKS).tables["look_through"]
    assert split["factor"][:3].to_list() == ["real rate", "spread", "rest of the rate"]
    assert split["volatility"][:3].sum() == pytest.approx(inside["volatility"][0])


def test_t_values_are_those_of_least_squares():
    table = stand_in(500, 1)
    found = fundsim.decompose(table, method="unconstrained", **BOOKS).tables["contributions"]
    x = np.column_stack([np.ones(500), *[*table.values()][:7]])
    betas, (squares,), *_ = np.linalg.lstsq(x, table["asset_return"])
    errors = np.sqrt(squares / (500 - 8) * np.diag(np.linalg.inv(x.T @ x)))
    assert found["t_value"][:7].to_numpy() == pytest.approx(((betas - np.eye(8)[1]) / errors)[1:])


def test_every_measure_adds_up_exactly():
    table = stand_in(2000, 2)
    table["longevity"] = np.random.default_rng(0).normal(0, 0.01, 2000)
    table["liability_return"] = table["liability_return"] + table["longevity"]
    ratios = np.sort(1.1 * (1 + table["asset_return"]) / (1 + table["liability_return"]))
    expected = ratios.std(ddof=1), ratios.mean() - ratios[19], ratios.mean() - ratios[:20].mean()
    found = fundsim.decompose(table, confidence=0.99, **BOOKS).tables["estimations"]
    for sums in found.group_by("method").agg(pl.col(MEASURES).sum()).drop("method").rows():
        assert sums == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
def test_standard_errors_are_the_spread_between_samples():
    found = pl.concat(
        fundsim.decompose(stand_in(4000, seed), **BOOKS).tables["contributions"]
        for seed in range(40)
    )
    for factor, measure in itertools.product(("mismatch", "equity"), MEASURES):
        own = found.filter(factor=factor)
        assert own[f"{measure}_se"].mean() == pytest.approx(own[measure].std(), rel=0.4)


@pytest.mark.parametrize("kind", ["csv", "danish", "percent", "parquet", "xlsx"])
def test_a_table_comes_in_any_format(cli, tmp_path, kind):
    table, file = (
        pl.DataFrame({"scenario": [f"S{n}" for n in range(8)], **EIGHT}),
        tmp_path / f"t.{kind}",
    )
    in_percent = table.with_columns((pl.col("RA", "F2") * 100).cast(str) + "%")
    {
        "csv": lambda: table.write_csv(file),
        "danish": lambda: table.write_csv(file, separator=";", decimal_comma=True),
        "percent": lambda: in_percent.write_csv(file),
        "parquet": lambda: table.write_parquet(file),
        "xlsx": lambda: file.write_bytes(
            workbook({"one": [["Outcomes"], table.columns, *table.rows()]})
        ),
    }[kind]()
    found = cli(
        "decompose", file, "--assets", 1100, "--liabilities", 1000, "--out", "out", "--json"
    ).json
    assert found["tables"]["contributions"][1]["loading"] == pytest.approx(-1.98)
    assert (tmp_path / "out/analysis.xlsx").is_file()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda t: t.with_columns(F4=pl.col("F2") - 2 * pl.col("F3")),
            '"F4" is collinear with F2 and F3',
        ),
        (lambda t: t.with_columns(F3=0.15), '"F3" is constant'),
        (lambda t: t.with_columns(F3=pl.Series([None, *F3[1:]])), '"F3" is missing'),
        (lambda t: t.with_columns(RA=pl.Series([None, *F3[1:]])), '"RA" is missing'),
        (lambda t: t.with_columns(RA=pl.Series([*F3[1:], None])), '"RA" is missing'),
        (lambda t: t[:5], "too few rows: 5"),
        (lambda t: t.with_columns(RL=pl.Series([-1.0, *RL[1:]])), '"RL" is -100% in row 1'),
        (lambda t: t.with_columns(pl.col("RA") * 100), "as a fraction"),
        (lambda t: t.drop("RA"), 'no column "asset_return"'),
    ],
)
def test_a_faulty_table_is_refused_by_name(tmp_path, change, message):
    table = change(pl.DataFrame(EIGHT))
    table.write_csv(tmp_path / "t.csv")
    for source in (table, tmp_path / "t.csv"):
        with pytest.raises(InputError, match=message):
            fundsim.decompose(source, **BOOKS)


@pytest.mark.parametrize("ratio", [0.0, 0.5, 1.0, 1.21])
def test_the_funds_own_hedge_ratio_is_recovered(ratio):
    keys = ALL_CASH | {"risk_manager.hedge.ratio": ratio}
    found = fundsim.decompose(
        FLAGSHIP, method="hedge-portfolio", overrides=keys, paths=200, workers=1
    )
    assert found.tables["hedge"]["hedge_ratio"][1] == pytest.approx(ratio, abs=1e-9)
    (mismatch,) = found.tables["contributions"].filter(factor="mismatch").to_dicts()
    assert mismatch["loading"] == pytest.approx(ratio - 1.21)
    assert abs(mismatch["volatility"]) < 1e-12 if ratio == 1.21 else mismatch["share"] > 0.8


def test_cash_flows_and_bonus_are_left_out():
    def total(keys):
        found = fundsim.decompose(
            FACTORS, horizon=2, overrides=keys | ALL_CASH, paths=200, workers=1
        )
        return found.tables["contributions"]["volatility"][-1]

    unhedged = {"risk_manager.hedge.rule": "none", "fund.funding_ratio": 1.3}
    still = unhedged | {
        "liabilities.pensions": 0.0,
        "liabilities.contributions": 0.0,
        "board.every": "never",
    }
    ratios = run(FACTORS, still | ALL_CASH, paths=200, years=2).outcomes["funding_ratio"]
    assert [total(unhedged), total(still)] == pytest.approx([ratios.std()] * 2)


@pytest.mark.slow
def test_longevity_is_a_factor_and_a_constant_one_is_dropped(tmp_path):
    keys = ALL_CASH | {
        "mortality": LEE_CARTER,
        "risk_manager.hedge.immunise": True,
        "inflation.model": "constant",
    }
    run(FLAGSHIP, keys, paths=300, years=2, out=tmp_path / "saved")
    found = fundsim.decompose(tmp_path / "saved", workers=1)
    assert found.tables["contributions"].filter(factor="longevity")["share"][0] > 0.95
    assert 'The factor "inflation" is constant here, so it is left out.' in found.notes
    assert "no mismatch" in fundsim.decompose(PAPER, paths=200, workers=1).notes[0]


@pytest.mark.parametrize("keys", [BUSY, {"mortality": LEE_CARTER, "risk_manager.hedge.ratio": 0.5}])
@pytest.mark.slow
def test_the_causes_of_the_surplus_leave_no_remainder(keys):
    sizes = {"overrides": keys, "paths": 6, "years": 3, "workers": 1}
    result = fundsim.run(THREE_WAY, **sizes)
    for path, closing in (
        (None, result.outcomes["surplus"].mean()),
        (4, result.outcomes["surplus"][4]),
    ):
        years = fundsim.analyse_surplus(THREE_WAY, path, **sizes).tables["years"]
        assert years.drop("year", "closing").sum_horizontal().to_numpy() == pytest.approx(
            years["closing"].to_numpy(), rel=1e-12
        )
        assert years["closing"][-1] == pytest.approx(closing, rel=1e-12)
    assert (
        (years["longevity"] != 0).all()
        == (years["hedge_mismatch"].abs() > 1e8).all()
        == (keys is not BUSY)
    )


SIMPLE = {
    "liabilities": {"model": "profile", "reserve": 100.0, "shape": [0] * 9 + [1]},
    "curve.rate": 0.03,
    "fund.funding_ratio": 1.2,
    "tax": {"rate": 0.2, "settlement": "immediate", "on_hedge": True},
    "risk_manager.risk": {"rule": "surplus-multiple", "multiple": 2},
    "risk_manager.hedge.rule": "none",
}


def test_shocks_on_the_day_and_the_least_that_break_the_fund():
    shocks = ["equities=-10%", {"rates": -0.01}, "tax=0.1", "inflation=25%"]
    found = fundsim.stress(
        PAPER,
        shocks,
        reverse=["portfolio=-10%", "rates=-1%", "rates=1%"],
        overrides=SIMPLE,
        paths=20,
        years=2,
        workers=1,
    )
    losses = [0, 40 * 0.1 * 0.8, 100 * np.expm1(0.1 * 0.8), 100 * (1.03 ** (10 * 0.1) - 1), 0]
    assert -found.tables["shocks"]["change_in_surplus"].to_numpy() == pytest.approx(losses)
    assert found.tables["shocks"]["change_in_real_pension"][-1] == pytest.approx(-0.2)
    *multiples, none = found.tables["reverse"]["multiple"]
    assert multiples == pytest.approx([20 / (40 * 0.1 * 0.8), np.log(1.2) / 0.08], rel=1e-5)
    assert none is None


def test_the_shock_that_forces_the_floor():
    keys = {
        "risk_manager.estimate": {"model": "stated", "volatility": 0.04},
        "risk_manager.budget.other_risk": 0.0,
    }
    multiple = fundsim.stress(PAPER, reverse="portfolio=-1%", overrides=keys).tables["reverse"][
        "multiple"
    ][1]
    path = fundsim.replay(PAPER, overrides=keys)
    path.until("exposure > 0")
    assert path.shock(portfolio=-0.01 * multiple).after.funding_ratio == pytest.approx(
        1 + 0.025 / 0.4
    )


@pytest.mark.slow
def test_the_standard_stresses(cli):
    found = cli("stress", FLAGSHIP, "--paths", 10, "--years", 2, "--workers", 1, "--json").json
    *alone, together, _like_2022 = (row["funding_ratio"] for row in found["tables"]["shocks"])
    assert together < min(alone)
    assert len(alone) == 7


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ("equites=-0.3", 'mean "equities"'),
        ("rates=-1", "write 0.01"),
        ("longevity=0.1", "needs members"),
        ("30", "no shock"),
        ("rates=1%,rates=2%", "twice"),
    ],
)
def test_a_doubtful_shock_is_refused(shock, message):
    with pytest.raises(InputError, match=message):
        fundsim.stress(PAPER, [shock])
