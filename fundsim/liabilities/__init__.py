"""What the fund owes. A model in the scenario opens a book for each block of paths."""

from fundsim.liabilities.book import Book, Liabilities, LiabilityAssumptions
from fundsim.liabilities.cash_flows import CashFlows
from fundsim.liabilities.cohorts import Cohorts, years_until_fewer_than
from fundsim.liabilities.demography import Demography, is_random
from fundsim.liabilities.holdings import Holdings, PriceList
from fundsim.liabilities.index import IndexedReserve
from fundsim.liabilities.member_book import MemberBook, members_of
from fundsim.liabilities.members import Members
from fundsim.liabilities.profile import PaymentProfile
from fundsim.liabilities.rights.holders import Holders
from fundsim.liabilities.rights.right import Exchange, Returns, Right

__all__ = [
    "Book",
    "CashFlows",
    "Cohorts",
    "Demography",
    "Exchange",
    "Holders",
    "Holdings",
    "IndexedReserve",
    "Liabilities",
    "LiabilityAssumptions",
    "MemberBook",
    "Members",
    "PaymentProfile",
    "PriceList",
    "Returns",
    "Right",
    "is_random",
    "members_of",
    "years_until_fewer_than",
]
