import datetime

import pytest

from fundsim.reports.words import in_words

SPLIT = {"guarantee_share": 0.7, "market_share": 0.2, "bonus_share": 0.1}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "no change"),
        (
            {"risk_manager.every": "quarter", "risk_manager.lag": "1 month"},
            "a quarterly review, acted on a month later",
        ),
        ({"risk_manager": {"lag": "none", "every": "1 year"}}, "a yearly review, acted on at once"),
        ({"risk_manager.lag": "3 months"}, "the review acted on 3 months later"),
        ({"board": {"every": "2 years", "on": "June"}}, "a board meeting every 2 years in June"),
        (
            {"board": {"every": "once", "on": datetime.date(2030, 6, 30)}},
            "a board meeting on 2030-06-30",
        ),
        ({"board.every": "never"}, "no regular board meeting"),
        ({"board.bonus": {"threshold": 1.25}}, "a bonus barrier of 125%"),
        ({"product": SPLIT}, "contributions split 70/20/10"),
        ({"collateral.buffer": 0.025}, "a collateral buffer of 250 basis points"),
        ({"trading.monthly_limit": "none"}, "no trading monthly limit"),
        ({"my_agent.cap": 0.3, "tax.on_hedge": False},
         "my agent cap set to 0.3, tax on hedge switched off"),
        ({"triggers.low": {"when": {"rule": "funding-ratio", "below": 1.05}, "calls": "board",
                           "notice": "1 month"}},
         "an alarm for a funding ratio below 105% that calls the board, to meet a month later"),
        ({"board.measures.mandate": 0.5}, "crisis measures that allow 50% of the usual exposure"),
        ({"product.guarantee_share": 0.95, "solidarity.protection": 0.4},
         "95% of each contribution to members' capital, "
         "40% of pensions protected against changes in rates"),
        ({"curve": {"model": "g2"}}, 'the "g2" model for curve'),
        ({"liquidity.waterfall": ["cash", "repo"]}, "liquidity waterfall set to cash and repo"),
        ({"fund.assets": 7.74e9}, "opening assets of 7.74bn"),
        ({"portfolio.rebalancing": {"rule": "review", "share": 0.39, "band": 0.05}},
         "rebalancing at the risk manager's reviews, rebalancing 39% of the way back, "
         "rebalancing only when a weight is over 5 points off"),
        ({"portfolio.rebalancing.rule": "never"}, "no rebalancing"),
        ({"portfolio": {"weights": {"bonds": 0.4, "equity": 0.6, "gold": 0}}},
         "a mix of 60% equity and 40% bonds"),
        ({"portfolio.weights.high_yield": 0.1}, "a weight of 10% in high yield"),
        ({"changes.safer": {"on": "2030-01-01", "portfolio.weights": {"a": 0.5, "b": 0.5}}},
         "a mix of 50% a and 50% b from 2030-01-01"),
        ({"changes.safer.on": "2031-01-01"}, "the new rules from 2031-01-01"),
        ({"risk_manager.risk": {"rule": "sell-after-loss"}}, "selling after a loss"),
        ({"risk_manager.risk": {"rule": "sell-after-loss", "share": 0.5, "wait": "1 year"}},
         "selling down to 50% invested after a loss and buying back a year later"),
        ({"risk_manager.risk": {"rule": "de-risking", "steps": {"1.1": 0.8}}},
         "less risk as funding improves, with 80% invested from a funding ratio of 110%"),
        ({"risk_manager.hedge": {"rule": "follow-rates", "counts_bonds": True}},
         "a hedge that grows as rates rise, bonds counted towards the hedge"),
        ({"holdings.high_yield": {"cost": 0.005, "settles": "3 days"}},
         "a cost of 0.5% to trade high yield, sales of high yield settled 3 days later"),
        ({"holdings.property.kind": "private"}, "property held through commitments"),
        ({"holdings.equity.cost": "none"}, "no holdings equity cost"),
    ],
)  # fmt: skip
def test_changes_are_put_in_words(changes, words):
    assert in_words(changes) == words


def test_a_table_of_numbers_is_one_change():
    assert in_words({"curve": {"rates": {"1": 0.02, "30": 0.03}}}).count("set to") == 1
