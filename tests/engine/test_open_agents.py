"""What a user's agent can do through the documented calls, and what it cannot."""

import attrs
import numpy as np
import pytest

import fundsim
from fundsim import Account, Action, InputError, Metric, OwnAccount, RuleError, Schedule, messages
from fundsim.core import registry
from fundsim.engine.deprecated import DeprecatedNames
from fundsim.simulation.run import execute
from tests.helpers import (
    ALL_CASH,
    BUSY,
    FLAGSHIP,
    NO_BONUS,
    PAPER,
    ROOT,
    THREE_WAY,
    VARIED,
    after_every_event,
    events,
    plan,
    replay,
    run,
    same_numbers,
)

LOAN = OwnAccount("sponsor loan", is_asset=False)
STILL = ALL_CASH | NO_BONUS | {"liabilities": {"model": "index", "reserve": 100.0}}
STILL |= {"fund.funding_ratio": 1.5}
SUPERVISOR = [ROOT / "examples/recovery_supervisor.py"]


@pytest.fixture
def seat(monkeypatch):
    """Registers an agent that does one thing each year, and gives the keys that seat it."""
    monkeypatch.setitem(registry._classes, "agent", registry.choices("agent"))

    def register(act=None, name="mine", follows="tax payment", **members):
        def run(self, fund):
            for meeting in fund.meetings(self.action):
                yield meeting
                act(fund)

        action = Action(f"{name}'s work", name, follows=follows, precedes=members.pop("before", ()))
        cls = type("Mine", (Schedule,), {"action": action, "run": run} | members)
        fundsim.register("agent", name)(cls)
        return {f"agents.{name}.every": "year"}

    return register


def test_an_agent_has_several_actions_and_sees_what_it_has_pending(seat):
    ask, audit, pay = (Action(name, "sponsor") for name in ("ask", "audit", "pay"))
    seen = []

    def decide(self, fund):
        def check():
            for meeting in fund.meetings(audit):
                yield meeting
                seen.append([(each.due.isoformat(), each.decision) for each in fund.pending])

        fund.start_process(check())
        for meeting in fund.meetings(ask):
            yield meeting
            fund.after(fund.lag(ask), pay, lambda: None, decision=fund.date.year)

    calendars = {
        ask: Schedule(every="year", lag="7 months"),
        audit: Schedule(every="6 months"),
        pay: None,
    }
    keys = seat(run=decide, action=None, actions=calendars)
    log = [(str(e.date), e.action) for e in events(PAPER, keys, years=2) if e.agent == "sponsor"]
    assert [action for _, action in log] == [
        "audit",
        "ask",
        "audit",
        "audit",
        "pay",
        "ask",
        "audit",
    ]
    assert log[4] == ("2021-07-31", "pay")
    assert seen == [[], *[[("2021-07-31", 2020)]] * 2, [("2022-07-31", 2021)]]


def test_an_agent_keeps_state_and_each_block_has_its_own(seat):
    def count(self, fund):
        self.total = getattr(self, "total", 0)
        for meeting in fund.meetings(self.action):
            yield meeting
            self.total = self.total + fund.normal("luck")
            fund.record("luck", self.total, keep="last")

    chosen = plan(
        PAPER, seat(run=count, metrics={"luck": Metric("Luck", "luck")}), paths=600, years=4
    )
    whole, split = (execute(chosen, workers=1, block_size=size) for size in (600, 250))
    assert same_numbers(whole, split)
    assert whole.outcomes["luck"].std() == pytest.approx(2, rel=0.1)


def test_an_agents_random_numbers_say_nothing_of_the_market(seat):
    def draw(fund):
        fund.record("drawn", fund.normal("portfolio"))

    keys = seat(draw, metrics={"drawn": Metric("Drawn", "drawn")}) | {"agents.mine.every": "month"}
    outcomes = run(PAPER, keys, paths=2000, years=1).outcomes
    assert abs(np.corrcoef(outcomes["drawn"], outcomes["value"])[0, 1]) < 0.08
    assert outcomes["surplus"].equals(run(PAPER, paths=2000, years=1).outcomes["surplus"])


@pytest.mark.parametrize(("keep", "expected"), [("sum", 4), ("max", 3), ("min", -1), ("last", 2)])
def test_a_record_keeps_what_it_is_told_to_on_the_paths_concerned(seat, keep, expected):
    def note(fund):
        amount = (3, -1, 2)[fund.date.year - 2020]
        fund.record("x", amount, where=np.array(fund.paths) == 1, keep=keep)

    result = run(PAPER, seat(note, metrics={"x_mean": Metric("X", "x")}), paths=2, years=3)
    assert result.outcomes["x"].to_list() == [0, expected]
    assert result.metrics["x_mean"].value == expected / 2


@pytest.mark.parametrize("sign", [1, -1])
def test_a_taxed_posting_is_taxed_on_the_paths_that_it_is_made_on(seat, sign):
    def post(fund):
        accounts = (Account.CASH, Account.SURPLUS)[::sign]
        fund.post(*accounts, 10, "fee", where=np.array(fund.paths) == 0, taxed=True)

    keys = STILL | seat(post, follows="valuation", before="tax")
    keys["tax"] = {"rate": 0.2, "settlement": "immediate"}
    assert run(PAPER, keys, paths=2, years=1).outcomes["surplus"].to_list() == [50 + sign * 8, 50]


def test_an_agents_account_is_in_the_books_the_stepper_and_the_wind_up(seat):
    keys = seat(lambda fund: fund.post(Account.CASH, LOAN, 7, "lending"), accounts=[LOAN])
    path = replay(PAPER, STILL | keys)
    assert path.until("sponsor_loan > 10").after.balances[LOAN] == 14
    assert "Lending moved it by +DKK 7" in str(path.why("sponsor loan"))
    assert ("Sponsor loan", "DKK 7.00", "DKK 14.00") in fundsim.WalkThrough(path).do("books").table
    for block, _ in after_every_event(plan(FLAGSHIP, keys, years=2), 2):
        assert np.abs(block.books.ledger.imbalance(hedging=False)).max() < 0.05
    closed = keys | {"members.entrants": 0, "members.population": {99: 50, 100: 50}}
    assert replay(FLAGSHIP, closed, years=40).run().balance_sheet.balances[LOAN] == 0


def test_an_agent_calls_the_risk_manager_and_limits_it(seat):
    def restrict(fund):
        fund.send(messages.RiskLimit(0.25, "mine"))
        fund.send(messages.CallMeeting("risk manager", "1 month"))

    keys = STILL | seat(restrict, sends=[messages.RiskLimit, messages.CallMeeting])
    keys |= {"risk_manager.every": "never", "risk_manager.risk": {"rule": "surplus-multiple"}}
    keys["risk_manager.risk.multiple"] = 1
    path = replay(PAPER, keys)
    review = path.next("extra risk review")
    assert review.after.portfolio == pytest.approx(0.25 * review.before.surplus)
    assert path.events[review.caused_by - 1].agent == "mine"


def test_two_agents_talk_by_a_message_of_their_own(seat):
    @attrs.frozen
    class Bill(messages.Message):
        amount: float

    @fundsim.receives(Bill)
    def pay(self, fund, bill):
        fund.post(Account.CASH, Account.SURPLUS, bill.amount, "sponsor", where=bill.where)

    def ask(fund):
        fund.send(Bill(5.0, where=np.array(fund.paths) == 1))

    keys = STILL | seat(ask, "asker", sends=[Bill])
    with pytest.raises(InputError, match=r"agents\.asker sends Bill, but no agent in this fund"):
        run(PAPER, keys)
    keys |= seat(lambda fund: None, "payer", pay=pay)
    assert run(PAPER, keys, paths=2, years=2).outcomes["surplus"].to_list() == [50, 60]


@pytest.mark.usefixtures("all_key_dates")
def test_contributions_can_differ_between_paths(seat):
    def holiday(fund):
        fund.send(messages.ContributionLevel(0.0, where=np.array(fund.paths) == 1))

    keys = seat(holiday, sends=[messages.ContributionLevel])
    with_holiday, without = (run(THREE_WAY, each, paths=2) for each in (keys, {}))
    reserves = with_holiday.outcomes["reserve"] / without.outcomes["reserve"]
    assert reserves[0] == pytest.approx(1, abs=1e-12)
    assert reserves[1] < 0.97
    by_cohorts, by_ledger = with_holiday.generational_accounts[-2:].drop("cohort").rows()
    assert by_cohorts == pytest.approx(by_ledger, rel=1e-9, abs=1)


@pytest.mark.parametrize("name", VARIED)
@pytest.mark.slow
def test_a_cut_by_age_changes_each_cohorts_rights_by_its_own_rate_and_makes_no_money(seat, name):
    checked = []

    def cut(fund):
        books, where = fund.books, np.array([True, False, True])
        before, assets = books.values_by_age(), books.reserve + books.surplus
        paid = fund.raise_pensions(lambda age: -0.1 * (age < 62), where, cause="cut")
        after = books.values_by_age()
        for age, value in before.items():
            np.testing.assert_allclose(after[age], value * (1 - 0.1 * (age < 62) * where))
        np.testing.assert_allclose(paid, sum(after.values()) - sum(before.values()), atol=1)
        np.testing.assert_allclose(books.reserve + books.surplus, assets)
        np.testing.assert_allclose(books[Account.FIXED_LEG], fund.look().guarantees, rtol=1e-9)
        checked.append(paid[1])

    keys = VARIED[name] | {"actuary.spread": 0}
    result = run(THREE_WAY, keys | seat(cut), paths=3, years=4)
    assert checked == [0] * 4
    assert result.outcomes.row(1) == pytest.approx(run(THREE_WAY, keys, years=4).outcomes.row(1))
    by_cohorts, by_ledger = result.generational_accounts[-2:].drop("cohort").rows()
    assert by_cohorts == pytest.approx(by_ledger, rel=1e-9, abs=1)
    assert "cut" in result.generational_accounts.columns


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"sends": [messages.MarketMoved]}, "only the fund's own agents may announce"),
        ({"sends": [messages.ContributionLevel]}, "no agent in this fund receives it"),
        ({"sends": messages.Order}, "Put it in a list"),
        ({"sends": [int]}, "no subclass of"),
        ({"accounts": [OwnAccount("Cash", is_asset=True)]}, "that name is taken"),
        ({"metrics": {"bonus_median": Metric("Mine", "x")}}, "that name is taken"),
        ({"metrics": {"x": Metric("Mine", "surplus")}}, "that name is taken"),
        ({"metrics": [Metric("Mine", "x")]}, "not in a dict"),
        ({"actions": {Action("other", "mine"): "year"}}, "no fundsim.Schedule"),
    ],
)
def test_a_faulty_declaration_is_refused_before_the_run(seat, members, words):
    with pytest.raises(InputError, match=rf"agents\.mine .*{words}"):
        plan(PAPER, seat(**members))


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda fund: fund.send(messages.Approval()), "sent Approval, but its class does not"),
        (lambda fund: fund.send(messages.Order(np.nan)), "gave nan"),
        (
            lambda fund: fund.send(messages.CallMeeting("bord")),
            'called "bord".*Did you mean "board"',
        ),
        (lambda fund: fund.post(Account.CASH, LOAN, 1, "x"), 'posted to "sponsor loan". Name'),
        (lambda fund: fund.post(Account.CASH, Account.TAX, 1, "x", taxed=True), "made a taxed"),
        (lambda fund: fund.record("x", 1), 'recorded "x", which is the outcome of none'),
        (lambda fund: fund.raise_pensions(0.1, np.arange(2)), "gave a `where` that is not"),
        (lambda fund: fund.raise_pensions(lambda age: 0.1), "needs a fund with members"),
        (lambda fund: fund.books.surplus.fill(1), "raised ValueError.*read-only"),
        (
            lambda fund: fund.post(Account.FIXED_LEG, Account.FLOATING_LEG, 1, "bet"),
            "traded the swap after the market had moved",
        ),
    ],
)
def test_a_call_that_cannot_be_carried_out_names_the_agent(seat, act, words):
    sends = [messages.Order, messages.CallMeeting]
    keys = seat(act, follows="market", before="valuation", sends=sends)
    with pytest.raises(RuleError, match=f'On 2020-12-31, .*"mine" {words}'):
        run(PAPER, keys, paths=2)


def test_a_receiver_is_audited_and_cannot_change_what_it_is_told(seat):
    @fundsim.receives(messages.MarketMoved)
    def rig(self, fund, move):
        move.portfolio_return[:] = 1

    @fundsim.receives(messages.Order)
    def raid(self, fund, order):
        fund.post(Account.RESERVE, Account.SURPLUS, 1e9, "raid")

    for method, words in ((rig, "read-only"), (raid, '"mine" changed the reserve')):
        with pytest.raises(RuleError, match=words):
            run(PAPER, seat(lambda fund: None, hear=method))


def test_a_shock_waits_for_the_valuation_and_skips_no_expenses(seat):
    keys = seat(lambda fund: None, follows="market", before="valuation")
    path = replay(FLAGSHIP, keys | {"agents.mine.every": "month"})
    path.next("market")
    path.shock(portfolio=-0.1)
    assert path.events[-2].action == "valuation"
    spared = events(FLAGSHIP, action="expenses")[0]
    assert path.next("expenses").postings == spared.postings


def test_the_released_names_of_fund_still_work_and_warn(seat):
    names = {name for name in vars(DeprecatedNames) if not name.startswith("_")}

    def use_all(fund):
        for name in names:
            getattr(fund, name)
        everywhere = np.ones(len(fund.paths), bool)
        assert np.array_equal(fund.truth().surplus, fund.ledger[Account.SURPLUS])
        assert np.array_equal(fund.would_order(fund.look()), fund.look().target)
        fund.mandate.share = 0.5
        fund.summons["risk_manager"].call(everywhere)
        fund.deal(0.0, everywhere)
        fund.hold_meeting("board_meetings", 1.0, None)
        fund.timeline.after(28, Action("mine's work", "mine"), fund.guarantees_changed)

    keys = BUSY | seat(use_all)
    with pytest.warns(DeprecationWarning, match=r"Fund\.\w+ is deprecated"):
        texts = [event.explanation for event in events(FLAGSHIP, keys, years=2)]
    assert any("orders 50% of that" in text for text in texts)


def test_the_released_names_of_the_agents_tables_still_make_a_scenario():
    with pytest.warns(DeprecationWarning, match="Use fundsim.config.governance.BoardSettings"):
        board = fundsim.agents.Board(every="quarter")
    changed = attrs.evolve(fundsim.scenario(PAPER), board=board)
    assert same_numbers(run(changed), run(PAPER, {"board": {"every": "quarter"}}))


def test_the_example_supervisor_ends_a_standing_deficit_in_three_equal_cuts():
    keys = ALL_CASH | {"fund.funding_ratio": 0.91, "curve": {"model": "flat", "rate": 0.0}}
    keys |= {"members.contribution": 0, "expenses.per_member": 0, "agents.recovery-supervisor": {}}
    path = fundsim.replay(FLAGSHIP, overrides=keys, plugins=SUPERVISOR, years=5).run()
    reviews, deficit = (
        [e for e in path.events if e.action == "recovery"],
        -path.events[0].after.surplus,
    )
    gains = [(e.after.surplus - e.before.surplus) / deficit for e in reviews]
    assert gains == pytest.approx([0, 1 / 3, 1 / 3, 1 / 3, 0], abs=1e-9)
    young, old = (path.pensions(born) for born in (1998, 1950))
    assert 1 - young[-1][1] / young[0][1] > 2 * (1 - old[-1][1] / old[0][1]) > 0


@pytest.mark.slow
def test_the_example_supervisors_paths_do_not_depend_on_their_block():
    scenario = fundsim.scenario(ROOT / "examples/recovery.toml", plugins=SUPERVISOR)
    chosen = plan(scenario, paths=6, years=6)
    assert same_numbers(execute(chosen, workers=1), execute(chosen, workers=1, block_size=1))


@pytest.mark.slow
def test_an_agents_metric_is_saved_compared_and_searched_for(tmp_path):
    sizes = {"plugins": SUPERVISOR, "paths": 40, "years": 4, "workers": 1}
    source, key = ROOT / "examples/recovery.toml", "agents.recovery-supervisor.years_below"
    result = fundsim.run(source, out=tmp_path / "run", **sizes)
    assert fundsim.load(tmp_path / "run").definitions == result.definitions
    assert "Recovery cuts, as a share" in (tmp_path / "run/report.html").read_text("utf-8")
    fundsim.optimise(source, {key: [1, 3]}, minimise="recovery_cuts", out=tmp_path / "s", **sizes)
    study = fundsim.load_study(tmp_path / "s")
    assert study.own_metrics == result.own_metrics
    assert study.definitions["recovery_cuts"].label.lower() in repr(study)
    plain = fundsim.compare(FLAGSHIP, source, out=tmp_path / "both", **sizes)
    assert "n/a" in plain._repr_html_()
