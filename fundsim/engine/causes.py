"""The causes of the fund's own postings, and how each is read by those who explain the books.

A cause that is not listed here, such as one of a user's agent, is shown under its own name.
"""

from typing import Literal, NamedTuple


class PostingCause(NamedTuple):
    nature: Literal["earned", "revalued", "members", "flow", "sponsor", "cost", "trade"]
    """A return on the assets, a return on the liabilities, a transfer between the surplus and the
    members' rights, other money that comes in or goes out, a sponsor's payment, a cost, or an
    exchange of assets."""
    column: str = ""
    """Where the analysis of surplus shows it, if not under its own name."""
    story: str = ""
    """How the stepper's answer to "why?" names it, if not by its own name."""


class AgentsCause(str):
    """The cause of a posting by a user's agent, which knows the agent and what it has declared.

    It equals its plain text, so that tables show it under that name.
    """

    agent: str
    declared_as: str | None

    def __new__(cls, text: str, agent: str, declared_as: str | None) -> "AgentsCause":
        cause = super().__new__(cls, text)
        cause.agent = agent
        cause.declared_as = declared_as
        return cause


class AgentsAdjustment(str):
    """The cause under which a user's agent raises or cuts pensions, which knows the agent."""

    agent: str

    def __new__(cls, text: str, agent: str) -> "AgentsAdjustment":
        cause = super().__new__(cls, text)
        cause.agent = agent
        return cause

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str.__str__(self),)


DECLARABLE = ("sponsor", "cost", "tax")
"""What an agent can say that a cause of its own is."""

BEYOND_THE_CURVE = "growth beyond the curve"

_RETURNS = "Investment returns"
_HEDGED = "The guarantees and their hedge"

CAUSES = {
    "opening": PostingCause("flow"),
    "investments": PostingCause("earned", "investments", _RETURNS),
    "interest": PostingCause("earned", "investments", _RETURNS),
    "currency forwards": PostingCause("earned", "investments", _RETURNS),
    "revaluation": PostingCause("revalued", "hedge_mismatch", _HEDGED),
    "hedge": PostingCause("earned", "hedge_mismatch", _HEDGED),
    "funding interest": PostingCause("earned", "hedge_mismatch", _HEDGED),
    "market units": PostingCause("revalued"),
    "unhedged rights": PostingCause("revalued"),
    BEYOND_THE_CURVE: PostingCause("revalued"),
    "contributions": PostingCause("members", "contributions"),
    "tariff": PostingCause("members", "tariff_lag", "The tariff's lag"),
    "longevity": PostingCause("members", "longevity"),
    "indexation": PostingCause("members"),
    "pensions": PostingCause("flow", story="Pensions paid"),
    "sponsor": PostingCause("sponsor"),
    "tax": PostingCause("cost", "tax"),
    "expenses": PostingCause("cost", "costs"),
    "asset managers' fees": PostingCause("cost", "costs"),
    "trading costs": PostingCause("cost", "costs"),
    "meetings": PostingCause("cost", "costs"),
    "forced sales": PostingCause("cost"),
    "collateral buffer": PostingCause("cost", story="Holding the buffer"),
    "borrowing costs": PostingCause("cost"),
    "bonus": PostingCause("members", "bonus"),
    "pensioner bonus": PostingCause("members", "bonus"),
    "rebalancing": PostingCause("trade", story="Trades"),
    "settling sales": PostingCause("trade", story="Sales that have settled"),
    "calls and distributions": PostingCause("trade"),
    "margin": PostingCause("trade"),
    "collateral": PostingCause("trade", story="Filling and releasing the pool"),
    "raising cash": PostingCause("trade", story="Cash that was raised"),
    "repayment": PostingCause("trade"),
}


def causes_of(*natures: str) -> tuple[str, ...]:
    return tuple(name for name, cause in CAUSES.items() if cause.nature in natures)


RESERVED = frozenset(causes_of("earned", "revalued", "members", "flow"))
"""Causes that the generational accounts and the analyses read as the fund's own business."""

ADJUSTMENTS = ("bonus", "pensioner bonus", "longevity", "indexation")
"""Those under which the surplus pays for a change in the value of rights."""

FRICTIONS = ("trading costs", "meetings")
"""The costs of governance."""

SURPLUS_COLUMNS = tuple(dict.fromkeys(cause.column for cause in CAUSES.values() if cause.column))


def column_of(cause: str) -> str:
    """Give the column in which the analysis of surplus shows a cause."""
    if cause in CAUSES and CAUSES[cause].column:
        return CAUSES[cause].column
    return cause


def story_of(cause: str) -> str:
    """Give the name of a cause in the stepper's answer to "why?"."""
    if cause in CAUSES and CAUSES[cause].story:
        return CAUSES[cause].story
    return cause.capitalize()
