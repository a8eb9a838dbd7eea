"""The names that `fundsim` offers. It imports this module when the first of them is used."""

from fundsim import messages
from fundsim.api import inspect, run
from fundsim.assets import Asset, Holding, Holdings, Rebalancing
from fundsim.config import Scenario
from fundsim.config.inspection_query import Inspection
from fundsim.core.actions import Action
from fundsim.core.registry import register
from fundsim.core.schedule import Schedule
from fundsim.core.settings import setting
from fundsim.core.words import Words
from fundsim.engine.accounts import Account, OwnAccount
from fundsim.engine.balance_sheet import BalanceSheet
from fundsim.engine.books import Books
from fundsim.engine.declarations import Declaration
from fundsim.engine.fund import Fund
from fundsim.engine.observer import Observer
from fundsim.engine.offer import Offer, Purchase
from fundsim.engine.proposal import Proposal
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.engine.trace import Event, Posting
from fundsim.engine.view import View
from fundsim.errors import InputError, RuleError
from fundsim.liabilities import Exchange, Holders, Returns, Right
from fundsim.markets import Step
from fundsim.reports.plotly_figures import charts
from fundsim.results import Estimate, Result
from fundsim.results.analysis import Analysis
from fundsim.results.metrics import Metric
from fundsim.results.study import Study
from fundsim.simulation.loading import load, load_analysis, load_study, scenario
from fundsim.simulation.saving import report, save
from fundsim.stepper import Cause, Replay, WalkThrough
from fundsim.stepper.opening import replay, walk
from fundsim.studies.backtest import backtest
from fundsim.studies.bridge import bridge
from fundsim.studies.comparison import compare, sweep
from fundsim.studies.decomposition import decompose
from fundsim.studies.fit import Fit, fit
from fundsim.studies.market_report import market_report
from fundsim.studies.reproduction import Figure, reproduce
from fundsim.studies.roll import roll
from fundsim.studies.search import optimise
from fundsim.studies.sensitivity import vary_assumptions
from fundsim.studies.stress import stress
from fundsim.studies.surplus import analyse_surplus
from fundsim.studies.tariffs import Statement, statement, tariff
from fundsim.studies.valuation import value
from fundsim.version import VERSION as __version__  # noqa: N811

__all__ = [
    "Account",
    "Action",
    "Analysis",
    "Asset",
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
    "Holding",
    "Holdings",
    "InputError",
    "Inspection",
    "Metric",
    "Observer",
    "Offer",
    "OwnAccount",
    "Posting",
    "Proposal",
    "Purchase",
    "Rebalancing",
    "Replay",
    "Result",
    "Returns",
    "Right",
    "RuleError",
    "Scenario",
    "Schedule",
    "ScheduledAction",
    "Statement",
    "Step",
    "Study",
    "View",
    "WalkThrough",
    "Words",
    "__version__",
    "analyse_surplus",
    "backtest",
    "bridge",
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
    "roll",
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
