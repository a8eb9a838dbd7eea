"""fundsim: a discrete-event, agent-based pension fund simulator.

>>> import fundsim
>>> result = fundsim.run("fund-80-20", paths=1000)  # doctest: +SKIP
>>> result.metrics["bonus_median"]  # doctest: +SKIP

What `__all__` lists is the public interface. Everything else may change between releases.
"""

from pathlib import Path as _Path

# Installed, `agents`, `policies` and `scenarios` are inside this package. In a checkout they
# stand beside it, and are found here.
_checkout = _Path(__file__).parent.parent
if not (_Path(__file__).parent / "agents").is_dir():
    __path__.append(str(_checkout))

from fundsim import messages
from fundsim.accounting.accounts import Account, OwnAccount
from fundsim.accounting.balance_sheet import BalanceSheet
from fundsim.analyses import (
    Fit,
    Statement,
    analyse_surplus,
    backtest,
    decompose,
    fit,
    market_report,
    statement,
    stress,
    tariff,
)
from fundsim.api import inspect, run
from fundsim.clock import Action, Schedule
from fundsim.config import Scenario
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.engine.books import Books
from fundsim.engine.declarations import Declaration
from fundsim.engine.fund import Fund
from fundsim.engine.offer import Offer, Purchase
from fundsim.engine.proposal import Proposal
from fundsim.engine.switchboard import receives
from fundsim.engine.trace import Event, Posting
from fundsim.engine.view import View
from fundsim.errors import InputError, RuleError
from fundsim.inspection import Inspection
from fundsim.jobs.loading import load, load_analysis, load_study, scenario
from fundsim.jobs.saving import report, save
from fundsim.liabilities import Exchange, Holders, Returns, Right
from fundsim.markets import Step
from fundsim.reports.figures import charts
from fundsim.results import Estimate, Result
from fundsim.results.analysis import Analysis
from fundsim.results.metrics import Metric
from fundsim.results.study import Study
from fundsim.stepper import Cause, Replay, WalkThrough
from fundsim.stepper.opening import replay, walk
from fundsim.studies import compare, optimise, sweep, value, vary_assumptions
from fundsim.validation import Figure, reproduce
from fundsim.version import VERSION as __version__  # noqa: N811

__all__ = [
    "Account",
    "Action",
    "Analysis",
    "BalanceSheet",
    "Books",
    "Cause",
    "Declaration",
    "Estimate",
    "Event",
    "Exchange",
    "Figure",
    "Fit",
    "Fund",
    "Holders",
    "InputError",
    "Inspection",
    "Metric",
    "Offer",
    "OwnAccount",
    "Posting",
    "Proposal",
    "Purchase",
    "Replay",
    "Result",
    "Returns",
    "Right",
    "RuleError",
    "Scenario",
    "Schedule",
    "Statement",
    "Step",
    "Study",
    "View",
    "WalkThrough",
    "__version__",
    "analyse_surplus",
    "backtest",
    "charts",
    "compare",
    "decompose",
    "fit",
    "inspect",
    "load",
    "load_analysis",
    "load_study",
    "market_report",
    "messages",
    "optimise",
    "receives",
    "register",
    "replay",
    "report",
    "reproduce",
    "run",
    "save",
    "scenario",
    "setting",
    "statement",
    "stress",
    "sweep",
    "tariff",
    "value",
    "vary_assumptions",
    "walk",
]
