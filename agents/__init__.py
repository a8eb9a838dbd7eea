"""The fund's agents, one class a file. `agent.py` has what they share, and `agenda.py` their day.

An agent is made from its tables in the scenario, which are in `fundsim.config.governance`.
"""

import importlib
import warnings
from typing import Any

from .agenda import AGENDA, COHORT_RECORD, MARKET, OPENING, RECORD, TAX
from .agent import Agent, ScheduledAction
from .cohort import Cohort
from .dealer import Dealer
from .hedger import Hedger
from .market import Market
from .membership import Membership
from .payroll import Payroll
from .plugin_agent import PluginAgent
from .registrar import Registrar
from .reporter import Reporter
from .roster import build_agents, check_agents
from .shocks import apply_shock
from .supervisor import Supervisor
from .treasurer import Treasurer

__all__ = [
    "AGENDA",
    "COHORT_RECORD",
    "MARKET",
    "OPENING",
    "RECORD",
    "TAX",
    "Agent",
    "Cohort",
    "Dealer",
    "Hedger",
    "Market",
    "Membership",
    "Payroll",
    "PluginAgent",
    "Registrar",
    "Reporter",
    "ScheduledAction",
    "Supervisor",
    "Treasurer",
    "apply_shock",
    "build_agents",
    "check_agents",
]

_SETTINGS = "fundsim.config.governance"
_HERE = __name__
_MOVED = {
    # In fundsim 0.1 these classes were the scenario's tables, so that is what they still give.
    "Actuary": (_SETTINGS, "ActuarySettings"),
    "Board": (_SETTINGS, "BoardSettings"),
    "RiskManager": (_SETTINGS, "RiskManagerSettings"),
    "Reporting": (_SETTINGS, "ReportingSettings"),
    "Trigger": (_SETTINGS, "Trigger"),
    "WindUp": (_SETTINGS, "WindUp"),
    "Duty": (f"{_HERE}.agent", "ScheduledAction"),
    "Guest": (f"{_HERE}.plugin_agent", "PluginAgent"),
    "Watch": (f"{_HERE}.trigger_monitor", "TriggerMonitor"),
}


def __getattr__(name: str) -> Any:
    if name not in _MOVED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, new_name = _MOVED[name]
    advice = f"{__name__}.{name} is deprecated. Use {module}.{new_name}."
    warnings.warn(advice, DeprecationWarning, stacklevel=2)
    return getattr(importlib.import_module(module), new_name)
