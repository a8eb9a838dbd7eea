"""What the fund owes. A model in the scenario opens a book for each block of paths."""

from fundsim.liabilities.book import Book, Liabilities, LiabilityAssumptions, PooledBook
from fundsim.liabilities.cash_flows import CashFlows
from fundsim.liabilities.cohorts import Cohorts, years_until_fewer_than
from fundsim.liabilities.demography import Demography, is_random
from fundsim.liabilities.index import IndexedReserve
from fundsim.liabilities.member_book import MemberBook, Part
from fundsim.liabilities.members import Members
from fundsim.liabilities.profile import PaymentProfile
from fundsim.liabilities.rights import Holdings

__all__ = [
    "Book",
    "CashFlows",
    "Cohorts",
    "Demography",
    "Holdings",
    "IndexedReserve",
    "Liabilities",
    "LiabilityAssumptions",
    "MemberBook",
    "Members",
    "Part",
    "PaymentProfile",
    "PooledBook",
    "is_random",
    "years_until_fewer_than",
]
