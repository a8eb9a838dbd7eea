"""The fund's agents, one a file. `agenda.py` has their day, and `roster.py` who sits in a fund.

They use only what `docs/extending.md` offers to users. `seat.py` reads and starts both kinds.
"""

import importlib
import warnings
from typing import Any

from fundsim.engine.scheduled_action import ScheduledAction

from .agenda import (
    AGENDA,
    BONUS,
    COHORT_RECORD,
    FINAL_BONUS,
    MARKET,
    NEW_RULES,
    OPENING,
    RECORD,
    TAX,
)
from .agent import Agent
from .cohort import Cohort
from .dealer import Dealer
from .hedger import Hedger
from .membership import Membership
from .payroll import Payroll
from .registrar import Registrar
from .reporter import Reporter
from .roster import build_agents, check_agents, who_sends_what
from .seat import Seat
from .supervisor import Supervisor
from .treasurer import Treasurer

__all__ = [
    "AGENDA",
    "BONUS",
    "COHORT_RECORD",
    "FINAL_BONUS",
    "MARKET",
    "NEW_RULES",
    "OPENING",
    "RECORD",
    "TAX",
    "Agent",
    "Cohort",
    "Dealer",
    "Hedger",
    "Membership",
    "Payroll",
    "Registrar",
    "Reporter",
    "ScheduledAction",
    "Seat",
    "Supervisor",
    "Treasurer",
    "build_agents",
    "check_agents",
    "who_sends_what",
]

_SETTINGS = "fundsim.config.governance"
_MARKET = "fundsim.simulation.market"
_MOVED = {
    # In fundsim 0.1 these classes were the scenario's tables, so that is what they still give.
    "Actuary": (_SETTINGS, "ActuarySettings"),
    "Board": (_SETTINGS, "BoardSettings"),
    "RiskManager": (_SETTINGS, "RiskManagerSettings"),
    "Reporting": (_SETTINGS, "ReportingSettings"),
    "Trigger": (_SETTINGS, "Trigger"),
    "WindUp": (_SETTINGS, "WindUp"),
    "Duty": ("fundsim", "ScheduledAction"),
    "Guest": (__name__, "Seat"),
    "PluginAgent": (__name__, "Seat"),
    "Watch": (f"{__name__}.trigger_monitor", "TriggerMonitor"),
    "Market": (_MARKET, "Market"),
    "apply_shock": (_MARKET, "apply_shock"),
}


def __getattr__(name: str) -> Any:
    if name not in _MOVED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, new_name = _MOVED[name]
    advice = f"{__name__}.{name} is deprecated. Use {module}.{new_name}."
    warnings.warn(advice, DeprecationWarning, stacklevel=2)
    return getattr(importlib.import_module(module), new_name)
