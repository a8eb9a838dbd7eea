"""Mortality, after-tax discounting, and the valuation of payments."""

from fundsim.actuarial.annuities import Payments, annuity
from fundsim.actuarial.discounting import Discounting
from fundsim.actuarial.lee_carter import LeeCarter, fit_lee_carter
from fundsim.actuarial.mortality import BySex, Makeham, Mortality
from fundsim.actuarial.pool import Expectation, PaymentPool
from fundsim.actuarial.tables import MortalityTable

__all__ = [
    "BySex",
    "Discounting",
    "Expectation",
    "LeeCarter",
    "Makeham",
    "Mortality",
    "MortalityTable",
    "PaymentPool",
    "Payments",
    "annuity",
    "fit_lee_carter",
]
