"""What the fund owes. A model in the scenario opens a book for each block of paths."""

from fundsim.liabilities.book import Book, Liabilities, LiabilityAssumptions
from fundsim.liabilities.cash_flows import CashFlows
from fundsim.liabilities.cohorts import Cohorts, years_until_fewer_than
from fundsim.liabilities.demography import Demography, is_random
from fundsim.liabilities.holders import Holders
from fundsim.liabilities.indexed_reserve import IndexedReserve
from fundsim.liabilities.lee_carter import LeeCarter
from fundsim.liabilities.life_tables import MortalityTable
from fundsim.liabilities.member_book import MemberBook, members_of
from fundsim.liabilities.members import Members
from fundsim.liabilities.product_rights import PriceList, ProductRights
from fundsim.liabilities.profile import PaymentProfile
from fundsim.liabilities.right import Exchange, Returns, Right

__all__ = [
    "Book",
    "CashFlows",
    "Cohorts",
    "Demography",
    "Exchange",
    "Holders",
    "IndexedReserve",
    "LeeCarter",
    "Liabilities",
    "LiabilityAssumptions",
    "MemberBook",
    "Members",
    "MortalityTable",
    "PaymentProfile",
    "PriceList",
    "ProductRights",
    "Returns",
    "Right",
    "is_random",
    "members_of",
    "years_until_fewer_than",
]
