"""What the fund owes. A model in the scenario opens a book for each block of paths."""

from fundsim.liabilities.book import Book, Liabilities, Terms
from fundsim.liabilities.cash_flows import CashFlows
from fundsim.liabilities.index import IndexedReserve
from fundsim.liabilities.members import Cohorts, MemberBook, Members
from fundsim.liabilities.profile import PaymentProfile

__all__ = [
    "Book",
    "CashFlows",
    "Cohorts",
    "IndexedReserve",
    "Liabilities",
    "MemberBook",
    "Members",
    "PaymentProfile",
    "Terms",
]
