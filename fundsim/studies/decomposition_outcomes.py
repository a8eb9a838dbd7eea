"""A simulated fund's returns and factors over a horizon, free of cash flows and bonus."""

import functools

import numpy as np

from fundsim.agents import RECORD
from fundsim.core.arrays import Amount, Array
from fundsim.core.ticks import YEAR
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.causes import causes_of
from fundsim.engine.switchboard import receives
from fundsim.markets import Move
from fundsim.messages import MarketMoving
from fundsim.simulation.job import Job
from fundsim.simulation.plan import Plan
from fundsim.simulation.probes import Flows, Probing, observe
from fundsim.studies.decomposition_method import Outcomes, first_collinear, is_constant

_EARNED = (*causes_of("earned"), "tax")
_REVALUED = (*causes_of("revalued"), "indexation")
_FACTOR = "factor "
_BUMP = 1e-6


def fund_outcomes(plan: Plan, job: Job) -> tuple[Outcomes, list[str]]:
    """Simulate a fund's outcomes, with a note for each factor that is dropped."""
    watch = functools.partial(_watch, plan.scenario.tax.hedge_gross_up)
    seen = observe(plan, watch, job.workers, job.progress)
    notes = []
    market = seen["liabilities"] - seen["longevity"]
    factors = {name.removeprefix(_FACTOR): seen[name] for name in seen if name.startswith(_FACTOR)}
    kept = {"the liabilities": market} if not is_constant(market) else {}
    if not kept:
        notes.append(
            "The liabilities' return is constant here, so there is no mismatch and no hedge ratio."
        )
    for name, values in factors.items():
        trial = kept | {name: values}
        if is_constant(values):
            notes.append(f'The factor "{name}" is constant here, so it is left out.')
        elif len(trial) > 1 and first_collinear(list(trial), np.cov([*trial.values()])):
            notes.append(f'The factor "{name}" follows from the others here, so it is left out.')
        else:
            kept = trial
    has_longevity = not is_constant(seen["longevity"])
    if not has_longevity and plan.scenario.members:
        notes.append('The factor "longevity" is constant here, so it is left out.')
    has_rates = not (is_constant(seen["rate"]) or is_constant(market))
    outcomes = Outcomes(
        funding_ratio=float(np.median(seen["opening ratio"])),
        assets=seen["assets"],
        liabilities=seen["liabilities"],
        factors={name: values for name, values in kept.items() if name in factors},
        hedge=seen["hedge"],
        longevity=seen["longevity"] if has_longevity else None,
        rates={"rate level": seen["rate"]} if has_rates else {},
        has_bonds=bool(seen["bonds"].any()),
    )
    return outcomes, notes


class _Returns(Flows):
    """Follows the returns of a block's assets, liabilities and factors.

    Each market move's returns are on the books just before it, and are chained.
    """

    def __init__(self, block: Block, hedge_gross_up: float) -> None:
        super().__init__(block)
        self._block = block
        self._gross_up = hedge_gross_up
        paths = len(block.paths)
        self.assets = np.ones(paths)
        self.liabilities = np.ones(paths)
        self.hedge = np.zeros(paths)
        self.longevity = np.zeros(paths)
        self.factors: dict[str, Amount] = {}
        self.on_bonds: Amount = 0.0
        """What the curve's last move has earned the portfolio's bonds, after tax."""
        self._books: tuple[Array, Array, Array] | None = None

    @receives(MarketMoving)
    def _open_period(self, notice: MarketMoving) -> None:
        self.close_period()
        block = self._block
        move = notice.move
        carry = block.books[Account.FIXED_LEG] * move.cash_return
        self._books = block.books.reserve + block.books.surplus, block.books.reserve.copy(), carry
        excess = block.economy.asset_returns or {
            "portfolio": move.portfolio_return - move.cash_return
        }
        if block.scenario.holds_classes:
            excess = self._apart_from_rates(move)
        for name, earned in excess.items():
            self.factors[name] = (1 + self.factors.get(name, 0.0)) * (1 + earned) - 1

    def _apart_from_rates(self, move: Move) -> dict[str, Amount]:
        """Give each class's return above cash, less what the curve did to it.

        That part counts as a hedge of the liabilities, as it does in a stress test.
        """
        books = self._block.books
        excess: dict[str, Amount] = {}
        self.on_bonds = 0.0
        for name, value in books.holdings.values.items():
            earned = np.divide(move.gains[name], value, np.zeros_like(value), where=value != 0)
            excess[name] = np.where(value != 0, earned - move.cash_return, 0.0)
            if duration := books.holdings.exposures(name).duration:
                bond = move.curve_before.bond_return(books.curve, move.ticks / YEAR, duration)
                excess[name] = excess[name] - (bond - move.cash_return)
                self.on_bonds = self.on_bonds + (1 - books.tax_rate) * value * (
                    bond - move.cash_return
                )
        return excess

    def close_period(self) -> None:
        if self._books:
            assets, reserve, carry = self._books
            units = self.reserve["market units"]
            self.assets *= 1 + (sum(self.surplus[cause] for cause in _EARNED) + units) / assets
            hedged = (self.surplus["hedge"] + carry) / self._gross_up + units + self.on_bonds
            self.hedge += self.liabilities * hedged / reserve
            self.longevity += self.liabilities * self.reserve["longevity"] / reserve
            self.liabilities *= (
                1 + sum(self.reserve[c] for c in (*_REVALUED, "longevity")) / reserve
            )
        self.clear()


def _watch(hedge_gross_up: float, block: Block) -> Probing:
    returns = block.watch(_Returns(block, hedge_gross_up))
    duration = 1.0
    opening_yield = np.zeros(1)
    for month_end in block.meetings(RECORD):
        yield month_end
        if not block.timeline.tick:
            # A conversion at the opening has shared the scenario's surplus out by now.
            opening_ratio = 1 + block.books.surplus / block.books.reserve
            curve = block.books.curve
            base = block.books.liabilities.value(curve, 0)
            loss = 1 - (block.books.liabilities.value(curve.shifted(_BUMP), 0) / base).item(0)
            duration = round(loss / _BUMP / (1 - block.books.tax_rate)) or 10
            opening_yield = curve.zero_rate(duration)
    returns.close_period()
    figures = {
        "opening ratio": opening_ratio,
        "assets": returns.assets - 1,
        "liabilities": returns.liabilities - 1,
        "hedge": returns.hedge,
        "longevity": returns.longevity,
        "bonds": returns.on_bonds,
        "rate": (block.books.curve.zero_rate(duration) - opening_yield) / (1 + opening_yield),
    }
    factors = returns.factors | {"inflation": block.books.price_index - 1}
    named = figures | {_FACTOR + name: values for name, values in factors.items()}
    return {name: np.full(len(block.paths), values) for name, values in named.items()}
