"""Mortality, after-tax discounting, and the valuation of payments."""

from fundsim.actuarial.annuities import Payments, annuity
from fundsim.actuarial.discounting import Discounting
from fundsim.actuarial.mortality import Makeham, Mortality
from fundsim.actuarial.pool import PaymentPool

__all__ = ["Discounting", "Makeham", "Mortality", "PaymentPool", "Payments", "annuity"]
