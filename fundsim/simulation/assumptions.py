"""What a run's figures rest on, in sentences that go beside every headline."""

from collections.abc import Iterator, Mapping

import numpy as np

from fundsim.config import Scenario
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.core.hooks import LiabilityHooks, MarketHooks, ProductHooks, RiskHooks
from fundsim.core.registry import is_users, name_of
from fundsim.engine.accounts import Account
from fundsim.engine.books import Books
from fundsim.liabilities import is_random
from fundsim.results.metrics import has_funding_ratio
from fundsim.simulation.contract_checks import headline
from fundsim.simulation.open_block import opened
from fundsim.simulation.plan import Plan
from fundsim.simulation.portfolio_returns import portfolio_returns

_MOST_VARIANTS_NAMED = 6
_MOST_CLASSES_NAMED = 8
_REBALANCING = {
    "continuous": "The liquid classes are put back at those weights at every step, at no cost.",
    "review": "The weights drift between the risk manager's reviews.",
    "never": "The weights drift, and are never traded back.",
}
_ONE_FUND = "The fund's own forced sales do not move the market, though those of many funds would."


def assumptions(plan: Plan) -> tuple[str]:
    return (" ".join(_sentences(plan)),)


def _sentences(plan: Plan) -> tuple[str, ...]:
    scenario = plan.scenario
    return (
        _portfolio(plan),
        *_opening_positions(plan),
        *_market_units(scenario),
        *_rights_without_bonus(scenario),
        *([_risks_counted(scenario)] if has_funding_ratio(headline(scenario)) else []),
        *_beliefs(scenario),
        *_basis(scenario),
        *([_ONE_FUND] if scenario.collateral else []),
    )


def assumptions_of_variants(plans: Mapping[str, Plan]) -> list[str]:
    """Say what the first plan assumes, and then what each of the others does instead, by name."""
    (_, baseline), *others = ((name, _sentences(plan)) for name, plan in plans.items())
    names_by_text: dict[str, list[str]] = {}
    for name, own in others:
        if text := " ".join(sentence for sentence in own if sentence not in baseline):
            names_by_text.setdefault(text, []).append(name)
    differing = [f"{'; '.join(names)}: {text}" for text, names in names_by_text.items()]
    named = differing[:_MOST_VARIANTS_NAMED]
    rest = len(differing) - _MOST_VARIANTS_NAMED
    more = [f"The other variants differ in {counted(rest, 'more way')}."] if rest > 0 else []
    return [" ".join(baseline), *named, *more]


def _basis(scenario: Scenario) -> Iterator[str]:
    if curve := scenario.actuary.curve:
        yield (
            f"The liabilities and the funding ratio are on a curve that {curve.in_words}. Hedges "
            "follow the market's own rates."
        )


def _portfolio(plan: Plan) -> str:
    market = MarketHooks(plan.scenario.market)
    if not (plan.allocation or is_users(plan.scenario.market) or market.excess_return is None):
        mean = market.excess_return
        volatility = market.volatility or 0.0
        opening = "The portfolio is expected to earn"
    else:
        found = portfolio_returns(plan)
        mean = found.mean
        volatility = found.volatility
        opening = "The portfolio is expected to earn about"
        if found.own_paths:
            paths = "this path" if plan.paths == 1 else counted(found.own_paths, "path")
            opening = f"On {paths}, the portfolio earns on average"
    earns = f"{opening} {mean:z.1%} a year above cash"
    if market.class_fees or any(each.currency_hedge for each in plan.scenario.holdings.values()):
        earns += " before fees and currency hedges"
    if volatility < 1e-6:
        return f"{earns}, without any risk."
    return (
        f"{earns}, with a volatility of {volatility:.1%}, which is a Sharpe ratio of "
        f"{mean / volatility:z.2f}."
    )


def _opening_positions(plan: Plan) -> list[str]:
    with opened(plan) as block:
        return [_exposure(plan, block.books), *_mix(plan), *_hedge_ratios(plan, block.books)]


def _exposure(plan: Plan, books: Books) -> str:
    held = books[Account.PORTFOLIO]
    surplus = books.surplus
    reserve = books.reserve
    if not held.any():
        return "At the opening, the fund holds none of it."
    if headline(plan.scenario) or RiskHooks(plan.scenario.risk_manager.risk).orders_a_share:
        share = np.median(held / (reserve + surplus))
        return f"At the opening, the fund holds {share:.0%} of its assets in it."
    if surplus.min() <= 1e-9 * reserve.max():
        share = np.median(held / reserve)
        return f"The fund opens without a surplus, and holds {share:.0%} of its reserve in it."
    multiple = np.median(held / surplus)
    return f"At the opening, the fund holds {multiple:.1f} times its surplus in it."


def _mix(plan: Plan) -> Iterator[str]:
    if not (plan.scenario.holds_classes and plan.allocation):
        return
    weights = sorted(plan.allocation.by_asset.items(), key=lambda each: -each[1])
    held = [f"{100 * weight:.4g}% {name.replace('_', ' ')}" for name, weight in weights if weight]
    if len(held) > _MOST_CLASSES_NAMED:
        held[_MOST_CLASSES_NAMED - 1 :] = [f"{len(held) - _MOST_CLASSES_NAMED + 1} more classes"]
    if held:
        yield f"It aims at {in_a_sentence(held)}."
    yield _REBALANCING[plan.scenario.rebalancing.rule]


def _hedge_ratios(plan: Plan, books: Books) -> Iterator[str]:
    """Say how much of the guarantees' risk from rates is offset, without and with the bonds."""
    has_payments = LiabilityHooks(plan.scenario.liabilities).has_payments
    has_bonds = plan.scenario.holds_classes and books.holdings.rate_risk.any()
    if has_payments and has_bonds and books.guarantees.min() > 0:
        swaps = np.median(books[Account.FIXED_LEG] / books.guarantees)
        bonds = np.median(books.bond_cover / books.guarantees)
        yield (
            f"The hedge covers {swaps:.0%} of the pensions' risk from a shift in all rates, and "
            f"{swaps + bonds:.0%} with the portfolio's bonds."
        )


def _market_units(scenario: Scenario) -> Iterator[str]:
    if units := scenario.market_portfolio:
        earn = (
            f"are expected to earn {100 * units.excess_return:.3g}% a year above cash, with a "
            f"volatility of {units.volatility:.1%}"
        )
        if units.gearing is not None:
            earn = f"earn {units.gearing:g} times the portfolio's return above cash"
        yield (
            f"Market units {earn}. Members bear that risk themselves, and what they gain by it is "
            "a payment for risk."
        )


def _rights_without_bonus(scenario: Scenario) -> Iterator[str]:
    for _, product in scenario.terms.products:
        if not ProductHooks(product).gets_bonus:
            yield (
                f'What "{name_of(product)}" sells gets no bonus, so the bonus and the purchasing '
                "power say nothing about its buyers."
            )


def _beliefs(scenario: Scenario) -> Iterator[str]:
    if outlook := scenario.actuary.outlook:
        rate = (
            f"{outlook.rate:.1%}"
            if outlook.premium is None
            else f"{outlook.premium:.1%} above the curve"
        )
        yield f"The actuary counts on a return of {rate}."
    if scenario.sponsor and scenario.sponsor.default_chance:
        chance = scenario.sponsor.default_chance
        yield f"The sponsor fails with a chance of {chance:.1%} a year, whatever markets do."


def _risks_counted(scenario: Scenario) -> str:
    members = scenario.members
    has_longevity = is_random(scenario.mortality) or (members and members.deaths == "random")
    risks = "market and longevity risk" if has_longevity else "market risk"
    sentence = f"The chance of a negative surplus counts {risks} only"
    if scenario.tax.accrues:
        sentence += ", and takes tax losses to be an asset without limit"
    return f"{sentence}."
