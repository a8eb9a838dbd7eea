"""The fund's people, one SimPy process a file.

An agent says when it wakes (`duties`) and what it then does (`run`). Where a scenario has a table
for an agent, the class's fields are that table's keys.
"""

from .actuary import Actuary
from .agenda import AGENDA, COHORT_RECORD, RECORD, Agent, ScheduledAction
from .board import Board
from .cohort import Cohort, Membership
from .dealer import Dealer
from .guest import Guest
from .hedger import Hedger
from .liquidator import WindUp
from .market import Market
from .payroll import Payroll
from .registrar import Registrar
from .reporter import Reporter, Reporting
from .risk_manager import RiskManager
from .supervisor import Supervisor
from .treasurer import Treasurer
from .watch import Trigger, Watch

__all__ = [
    "AGENDA",
    "COHORT_RECORD",
    "RECORD",
    "Actuary",
    "Agent",
    "Board",
    "Cohort",
    "Dealer",
    "Guest",
    "Hedger",
    "Market",
    "Membership",
    "Payroll",
    "Registrar",
    "Reporter",
    "Reporting",
    "RiskManager",
    "ScheduledAction",
    "Supervisor",
    "Treasurer",
    "Trigger",
    "Watch",
    "WindUp",
]
