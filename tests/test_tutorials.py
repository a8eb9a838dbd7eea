"""The tutorials quote what their own commands give. `docs/contributing.md` lists the exceptions."""

import io
import re
import shutil

import pytest

import fundsim
from fundsim.core.formatting import in_a_sentence
from fundsim.reports.generations import relative_gap, relative_gaps
from tests.helpers import FLAGSHIP, ROOT, THREE_WAY
from tests.test_docs import blocks, commands

pytestmark = pytest.mark.slow

FIRST = ROOT / "docs/tutorial-first.md"
YEAR_END = ROOT / "docs/tutorial-year-end.md"
GOVERNANCE = ROOT / "docs/tutorial-governance.md"
PRODUCTS = ROOT / "docs/tutorial-products.md"
COLLATERAL = ROOT / "docs/tutorial-collateral.md"
ASSETS = ROOT / "docs/tutorial-assets.md"
DEFICIT = "negative_surplus_share"


def flat(text):
    return " ".join(text.replace("−", "-").split())


def assert_quoted(page, *passages):
    text = flat(page.read_text(encoding="utf-8"))
    assert [each for each in passages if flat(each) not in text] == []


def assert_printed(block, output):
    assert [line for line in block.splitlines() if flat(line) not in flat(output)] == []


@pytest.fixture
def study_of(cli):
    """Runs one of a page's commands as it is written, and opens the study."""

    def run(page, place):
        arguments = commands(page)[place]
        arguments += ["--out", "study"] * ("--out" not in arguments)
        outcome = cli(*arguments)
        assert outcome.code == 0, outcome.err
        return fundsim.load_study(arguments[arguments.index("--out") + 1])

    return run


@pytest.fixture
def examples(cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)


@pytest.mark.usefixtures("examples")
def test_the_first_fund_and_its_bad_path(cli, monkeypatch):
    _, run, sweep, step = commands(FIRST)
    figures, limits = blocks(FIRST, "text")
    assert_printed(figures, cli(*run).out)
    assert_printed(limits, cli(*sweep).out)
    assert blocks(ROOT / "README.md", "text") == [limits]
    liabilities = fundsim.load("results/bakers").opening.liabilities
    assert_quoted(FIRST, f"values the pensions at EUR {sum(liabilities.values()) / 1e6:.0f}m")

    typed = re.findall(r"`((?:until|why|quit)[^`]*)`", FIRST.read_text(encoding="utf-8"))
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(typed)))
    walked = flat(cli(*step).out)
    assert "2028-11-30 actuary" in walked
    rates, investments = (
        max(map(float, re.findall(rf"{cause} moved it by -EUR ([\d.]+)m", walked)))
        for cause in ("their hedge", "Investment returns")
    )
    assert round(rates / investments) == 2


@pytest.mark.usefixtures("examples")
def test_a_year_end_from_last_years_scenario_to_the_boards_page(cli):
    for command, quoted in zip(commands(YEAR_END), blocks(YEAR_END, "text"), strict=True):
        assert_printed(quoted, cli(*command).out)
    for text, file in zip(blocks(YEAR_END, "toml"), ("bakers-2025", "board-2026"), strict=True):
        assert text in (ROOT / f"examples/{file}.toml").read_text(encoding="utf-8")


def test_what_a_contribution_buys(cli):
    def at_20(scenario):
        lines = map(str.split, cli("tariff", scenario).out.splitlines())
        return next(cells for cells in lines if cells[:1] == ["20"])

    assert_quoted(ROOT / "docs/how-it-works.md", f"gets {at_20(FLAGSHIP)[2]} a year")
    rolling, units = at_20(THREE_WAY)[4:6]
    assert_quoted(PRODUCTS, f"only {rolling} a year for 100, with {units} more")


def test_how_often_and_how_late(study_of):
    study = study_of(GOVERNANCE, 0)
    rows = {
        "Monthly | 1 month": 1,
        "Monthly | 3 months": 2,
        "Quarterly | None": 3,
        "Yearly | None": 6,
        "Yearly | 3 months": 8,
    }

    def figures(variant):
        return f"{variant.metrics['bonus_median']:.2%} | {variant.metrics[DEFICIT]:.2%}"

    yearly = study[6].price
    assert_quoted(
        GOVERNANCE,
        f"| Monthly | None | {figures(study[0])} |",
        *(
            f"| {name} | {figures(study[n])} | {study[n].price.bonus_basis_points:.0f±} |"
            for name, n in rows.items()
        ),
        f"take {yearly.risk_level:.0%} of the risk",
        f"is {yearly.bonus_basis_points:.0f} basis points a year lower",
    )


def test_november_or_december(study_of):
    variants = study_of(GOVERNANCE, 1).variants
    rows = ([f"{v.metrics[name]:.2%}" for v in variants] for name in (DEFICIT, "bonus_median"))
    assert_quoted(GOVERNANCE, *map(" | ".join, rows))


def test_the_winners_and_the_losers(study_of):
    old, new = study_of(PRODUCTS, 2).variants
    median, bad = (relative_gaps(new, f"real_first_pension_{case}") for case in ("median", "p05"))
    left = [f"{each.metrics['real_surplus_median'].value / 1e9:.0f}bn" for each in (new, old)]
    assert_quoted(
        PRODUCTS,
        *(
            f"| {born} | {median[born]:+z.1%±} | {bad[born]:+z.1%±} |"
            for born in (1960, 1980, 2000)
        ),
        f"is {-1e4 * new.differences['bonus_median'].value:.0f} basis points a year lower",
        " against ".join(left),
    )


def test_who_pays_for_whom(study_of):
    rows = study_of(PRODUCTS, 4).tables["groups"].filter(birth_year=2000)
    gains = rows.filter(variant="one tariff", figure="tariff_gain_share_mean").to_dicts()
    changes = rows.filter(variant="tariffs by income", figure="real_first_pension_median")
    assert len(gains) == 3
    assert_quoted(
        PRODUCTS,
        *(
            f"| {gain['group']} | {gain['value']:+.1%} | {relative_gap(change):+z.1%±} |"
            for gain, change in zip(gains, changes.to_dicts(), strict=True)
        ),
    )


def test_the_gilt_crisis(study_of):
    study = study_of(COLLATERAL, 1)

    def least_buffer(*lags):
        (buffer,) = {
            min(
                each.changes["collateral.buffer"]
                for each in study.variants
                if int(each.changes["collateral.lag"].split()[0]) == days
                and not each.metrics["forced_cut_chance"].value
            )
            for days in lags
        }
        return f"| {in_a_sentence(list(map(str, lags)), 'or')} | {1e4 * buffer:.0f} basis points |"

    ending = f"a funding ratio of {study[0].metrics['funding_ratio_median']:.0%}"
    assert_quoted(COLLATERAL, least_buffer(1), least_buffer(2), least_buffer(3, 5, 10), ending)


def test_your_own_assets(cli, tmp_path):
    (scenario,) = blocks(ASSETS, "toml")
    assert scenario in (ROOT / "examples/my-assets.toml").read_text(encoding="utf-8")
    (tmp_path / "my-assets.toml").write_text(scenario, encoding="utf-8")
    market, stress = (flat(cli(*each).out) for each in commands(ASSETS)[:2])
    compound = re.search(r"equity 6.50% \S+ ± \S+ (\S+)", market)[1]
    before, after = (
        re.search(rf"{shock} (\S+)", stress)[1] for shock in ("No shock", "Shares 30% lower")
    )
    assert_quoted(ASSETS, f"compounds at only {compound}", f"falls from {before} to {after}")


@pytest.mark.parametrize(
    ("place", "rows", "metrics"),
    [
        (
            2,
            {"Cautious": "cautious", "Balanced": "balanced", "Bold": "bold"},
            ("real_pension_median", "deepest_cut_p95"),
        ),
        (
            3,
            {"in full": "quarterly, in full", "5 points": "by band", "Never": "never"},
            ("turnover", "friction_cost", "cut_chance"),
        ),
    ],
)
def test_the_mixes_and_the_habits(study_of, place, rows, metrics):
    study = study_of(ASSETS, place)
    for title, name in rows.items():
        cells = (study.definitions[each].show(study[name].metrics[each].value) for each in metrics)
        assert_quoted(ASSETS, " | ".join([title, *cells]))
