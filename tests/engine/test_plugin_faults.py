"""A user's code cannot make money, and its faults are named."""

import textwrap
from pathlib import Path

import numpy as np
import pytest

import fundsim
from fundsim import RuleError
from tests.helpers import (
    ALL_CASH,
    FLAGSHIP,
    LIABILITIES,
    NO_BONUS,
    PAPER,
    ROOT,
    THREE_WAY,
    run,
)

# Plug-ins that were written for fundsim 0.1 can reach further into the fund, so those are tried.
pytestmark = pytest.mark.filterwarnings(r"ignore:Fund\.\w+ is deprecated")

HEAD = "import numpy as np\nimport fundsim\nfrom fundsim import Account\n"
AGENT = """
@fundsim.register("agent", "meddler")
class Meddler(fundsim.Schedule):
    every: str = "year"
    action = fundsim.Action("meddling", "meddler", {place})

    def run(self, fund):
        def act():
{body}

        for meeting in fund.meetings(self.action):
            yield meeting
            fund.after(fund.lag(self.action), self.action, act)
"""
RAID = 'fund.post(Account.RESERVE, Account.SURPLUS, 0.1 * fund.reserve, "cut")'


@pytest.fixture
def plugin(tmp_path):
    def write(text):
        (tmp_path / "mine.py").write_text(HEAD + textwrap.dedent(text), encoding="utf-8")
        return [tmp_path / "mine.py"]

    return write


@pytest.fixture
def meddle(plugin):
    """Runs a fund with an agent that does something once a year."""

    def go(body, keys=None, source=FLAGSHIP, lag="none", place='follows="tax payment"', **options):
        plugins = plugin(AGENT.format(body=textwrap.indent(body, " " * 12), place=place))
        keys = {"agents.meddler.lag": lag} | (keys or {})
        return run(source, keys, plugins=plugins, **{"paths": 4, "years": 2} | options)

    return go


@pytest.mark.parametrize("lag", ["none", "2 months"])
@pytest.mark.parametrize("kind", LIABILITIES)
def test_a_posting_to_the_reserve_that_no_right_backs_stops_the_run(meddle, kind, lag):
    with pytest.raises(RuleError, match=r'path 0, "meddler" changed the reserve.*raise_pensions'):
        meddle(RAID, {"liabilities": LIABILITIES[kind]}, lag=lag)


@pytest.mark.parametrize(
    "body",
    [
        'fund.post(Account.CASH, Account.RESERVE, 100, "gift")',
        'fund.ledger.post(Account.RESERVE, Account.CASH, 1e6, "pensions")',
        'fund.post(Account.SURPLUS, Account.RESERVE, 1e6, "bonus"); fund.raise_pensions(0.01)',
        'fund.raise_pensions(0.01); fund.post(Account.SURPLUS, Account.RESERVE, 1e6, "bonus")',
        "fund.book.raise_rights(np.full(4, 1.1))",
        f"def later():\n    yield from ()\n    {RAID}\nfund.start_process(later())",
    ],
)
@pytest.mark.parametrize("place", ['follows="tax"', 'follows="market", precedes="valuation"'])
def test_no_other_way_parts_the_reserve_from_the_rights(meddle, body, place):
    with pytest.raises(RuleError, match='"meddler" changed the reserve by'):
        meddle(body, source=THREE_WAY, place=place)


def test_the_path_that_was_raided_is_named(meddle):
    with pytest.raises(RuleError, match="On 2025-12-31, on path 2,"):
        meddle(RAID.replace("0.1", "(np.arange(4) == 2)"))


@pytest.mark.parametrize("kind", LIABILITIES)
@pytest.mark.parametrize("place", ['follows="tax"', 'follows="market", precedes="valuation"'])
def test_the_right_call_cuts_pensions_and_makes_no_money(meddle, kind, place):
    keys = ALL_CASH | NO_BONUS | {"liabilities": LIABILITIES[kind], "tax.rate": 0}
    keys["curve"] = {"model": "flat", "rate": 0.015}  # what the index grows by
    cut, spared = (
        meddle(f"fund.raise_pensions({rate})", keys, place=place, years=1).outcomes
        for rate in (-0.1, 0)
    )
    np.testing.assert_allclose(cut["reserve"], 0.9 * spared["reserve"])
    assets = [each["reserve"] + each["surplus"] for each in (cut, spared)]
    np.testing.assert_allclose(*assets, rtol=1e-9)


@pytest.mark.parametrize("kind", LIABILITIES)
def test_a_posting_with_its_own_change_in_rights_still_runs(meddle, kind):
    by_hand = f"{RAID}\nfund.book.raise_rights(np.full(4, 0.9))\nfund.guarantees_changed()"
    keys = NO_BONUS | {"liabilities": LIABILITIES[kind]}
    one, other = (meddle(body, keys).outcomes for body in (by_hand, "fund.raise_pensions(-0.1)"))
    np.testing.assert_allclose(one["surplus"], other["surplus"], rtol=1e-9)


def test_cash_buys_rights_where_the_reserve_is_their_only_record(meddle):
    body = 'fund.post(Account.CASH, Account.RESERVE, 1e9, "transfer in")'
    reserve = meddle(body, NO_BONUS, source=PAPER, years=1).outcomes["reserve"]
    np.testing.assert_allclose(reserve, 762e9 * 1.015 + 1e9)


def test_an_agent_that_does_nothing_changes_no_number(meddle):
    keys = {"risk_manager.hedge.rule": "par-swap"}
    watched = meddle("pass", keys, place='follows="market", precedes="valuation"').outcomes
    alone = run(FLAGSHIP, keys, paths=4, years=2).outcomes
    np.testing.assert_allclose(watched["surplus"], alone["surplus"], rtol=1e-9)


@pytest.mark.parametrize(
    "body",
    [
        'fund.post(Account.CASH, Account.SURPLUS, 1e9, "bonus")',
        'fund.post(Account.CASH, Account.SURPLUS, 1e9, "contributions")',
        'fund.pay_for("longevity", 1e9)',
        "fund.raise_pensions(0.01); fund.raise_pensions_in_payment(-0.02)",
        'with fund.restating("gift"):\n    fund.book.raise_rights(np.full(4, 1.01))',
    ],
)
def test_the_generational_accounts_reconcile_whatever_an_agent_calls_its_postings(meddle, body):
    by_cohorts, by_ledger = meddle(body).generational_accounts[-2:].drop("cohort").rows()
    assert by_cohorts == pytest.approx(by_ledger, rel=1e-9, abs=1)


def test_a_cause_that_is_the_funds_own_gets_the_agents_name(meddle):
    result = meddle('fund.post(Account.CASH, Account.SURPLUS, 1e9, "investments")')
    years = fundsim.analyse_surplus(result, workers=1).tables["years"]
    assert years["meddler's investments"].to_list() == [1e9, 1e9]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_lagged_fault_has_the_agent_the_date_the_paths_and_the_line(meddle, workers):
    words = r'On 2026-02-28, on paths \d to \d, "meddler" raised ZeroDiv.*\(in act, line 12\)'
    with pytest.raises(RuleError, match=words):
        meddle("1 / 0", lag="2 months", workers=workers)


OTHER = 'fundsim.Action("other", "meddler")'


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (f"fund.lag({OTHER})", 'used the action "other".*pass self.action'),
        (f"fund.after(28, {OTHER}, print)", 'used the action "other"'),
        (f"list(fund.meetings({OTHER}))", 'used the action "other"'),
        ('fund.post("cash", "surplus", 1, "gift")', "must post between two of fundsim.Account"),
        ('fund.post(Account.CASH, Account.SURPLUS, np.nan, "gift")', "posted something that is no"),
        ("fund.raise_pensions(-1)", "cut pensions by 100%"),
        ("fund.raise_pensions_in_payment(0.1)", "needs a fund with members"),
        ("fund.start_process(each for each in [None])", "yielded NoneType, which is no event"),
    ],
)
def test_a_call_that_cannot_be_carried_out_says_what_to_do(meddle, body, words):
    with pytest.raises(RuleError, match=f'On 2021-01-31, .*"meddler" {words}'):
        meddle(body, source=PAPER, lag="1 month")


ESTIMATE = """past_months = 0
    def open(self, paths, measure): return Window()
class Window:
    def observe(self, log_return): pass
    def shortfall(self): return {}"""


@pytest.mark.parametrize(
    ("kind", "body", "words"),
    [
        ("market", "def log_returns(self, steps): return 1 / 0", "raised ZeroDivisionError"),
        ("market", "log_returns = print\n    def check(self, scenario): 1 / 0", "raised Zero"),
        ("market", "assets = ('a',)\n    def asset_returns(s, *_): yield {}", "must yield a dict"),
        ("curve", "def curves(self, steps): yield 0.02", "gave float, not a Curve"),
        ("inflation", "def log_changes(self, steps): 1 / 0", "raised ZeroDivisionError"),
        ("mortality", "def survival(self, age, year, horizons): 1 / 0", "raised Zero"),
        ("estimate", ESTIMATE.format("1 / 0"), "raised ZeroDivisionError"),
        ("estimate", ESTIMATE.format("np.nan"), "gave nan"),
        ("product", "decide = print\n    conversion = property(lambda self: 1 / 0)", "raised Ze"),
        ("bonus", "decide = print\n    def __attrs_post_init__(self): 1 / 0", "raised Zero"),
        (
            "hedge",
            "basis_risk = 0.01\n    def decide(*_): return 0\n    def next_basis(self, *_): 1 / 0",
            "raised ZeroDivisionError",
        ),
    ],
)
def test_a_fault_in_any_kind_of_plug_in_names_it(plugin, kind, body, words):
    plugins = plugin(f'@fundsim.register("{kind}", "mine")\nclass Mine:\n    {body}\n')
    selector, _, key = fundsim.core.registry.KINDS[kind]
    with pytest.raises(RuleError, match=f'"mine" {words}'):
        run(FLAGSHIP, {key: {selector: "mine"}}, plugins=plugins, paths=2, years=1)


PRODUCT = """
@fundsim.register("product", "mine")
class Mine:
    {}
    def decide(self, offer): return 0.8 * offer.contribution / offer.price
"""


@pytest.mark.parametrize(
    ("line", "hook"),
    [
        ("get_bonus = False", "gets_bonus"),
        ("getsBonus = False", "gets_bonus"),
        ("grwoth: float = 0.02", "growth"),
        ("guarantee_longevity = False", "guarantees_longevity"),
        ("def indexs(self, fund): return 1", "index"),
    ],
)
def test_a_near_miss_of_a_hook_gets_a_warning_and_a_note(plugin, line, hook):
    with pytest.warns(UserWarning, match=f'If you meant "{hook}"'):
        result = run(
            FLAGSHIP, {"product.rule": "mine"}, plugins=plugin(PRODUCT.format(line)), years=1
        )
    assert any(hook in note for note in result.notes)


@pytest.mark.parametrize(
    "line", ["guarantee_share = 0.8", "rate = 0", "gets_bonus = get_bonus = 0"]
)
def test_other_names_get_no_warning(plugin, line):
    plugins = plugin(PRODUCT.format(line))
    assert run(FLAGSHIP, {"product.rule": "mine"}, plugins=plugins, years=1).notes == ()


@pytest.mark.filterwarnings("default")
def test_the_command_line_warns_of_a_calendar_that_would_be_ignored(cli):
    agent = AGENT.format(body=" " * 12 + "pass", place="").replace("(fundsim.Schedule)", "")
    Path("mine.py").write_text(HEAD + agent, encoding="utf-8")
    outcome = cli("list", "--plugin", "mine.py")
    assert outcome.code == 0
    assert 'Warning: mine.py: line 5: Meddler has "every", but is no' in outcome.err


def test_the_example_sponsor_pays_a_deficit_once():
    keys = ALL_CASH | {"fund.funding_ratio": 0.8, "liabilities.growth": 0}
    keys["agents.sponsor"] = {"every": "month", "lag": "3 months"}
    result = run(PAPER, keys, years=1, plugins=[ROOT / "examples/my_rules.py"])
    np.testing.assert_allclose(result.outcomes["funding_ratio"], 1.02)
