"""What is expected to be paid to the partners of members who die after retiring."""

from typing import NamedTuple

import numpy as np

from fundsim.core.arrays import Array
from fundsim.liabilities.book import LiabilityAssumptions
from fundsim.liabilities.mortality import Mortality, survival_of


class Couple(NamedTuple):
    """A member and a partner, on the day from which months are counted."""

    age: int
    """The member's age."""
    year: float
    partner_mortality: Mortality


class PartnersLife(NamedTuple):
    """The partner of a member who retires on a given day. Arrays are by month."""

    hazards: Array
    """The force of mortality over each month. It is 0 until the member retires."""
    instalments: Array
    """What a partner who is then alive and widowed would get, for a member's pension of 1.

    It allows for those who have no partner, and for partners who died before month 0.
    """


def partners_life(
    terms: LiabilityAssumptions, couple: Couple, retires_at: int, months: int
) -> PartnersLife:
    """Work out a partner's life, which begins to count on the day that the member retires.

    That day can be past. It ends at the partner's own maximum age, which can be after the member's.
    """
    members = terms.members
    assert members
    assert members.partner
    partner = members.partner
    wait = max(retires_at - couple.age, 0)
    partners_years = members.maximum_age - couple.age + partner.years_younger
    hazards = np.zeros(months)
    if partners_years <= wait:
        return PartnersLife(hazards, np.zeros(months))

    # The law is asked from the day of retiring, which lies before month 0 for a pensioner.
    retires_in = retires_at - couple.age
    horizons = np.arange(12 * (partners_years - retires_in) + 1) / 12
    age_then = max(retires_at - partner.years_younger, 0)
    since_retiring = couple.partner_mortality.survival(age_then, couple.year + retires_in, horizons)
    ahead = since_retiring[12 * (wait - retires_in) :]
    hazards[12 * wait :][: len(ahead) - 1] = -np.diff(np.log(np.maximum(ahead, 1e-200)))
    instalments = terms.payments.instalments(wait, partners_years, months)
    return PartnersLife(hazards, partner.share * partner.partnered * ahead[0] * instalments)


def paid_to_partners(
    terms: LiabilityAssumptions, couple: Couple, retires_at: int, member_survival: Array
) -> Array:
    """Give the expected payments to a partner by month, for a member's pension of 1 a year."""
    assert terms.members
    months = len(member_survival)
    life = partners_life(terms, couple, retires_at, months)
    wait = max(retires_at - couple.age, 0)
    members_years = terms.members.maximum_age - couple.age
    is_member_paid = terms.payments.instalments(wait, members_years, months) > 0
    has_died = member_survival[12 * wait] - member_survival * is_member_paid
    return np.asarray(has_died * survival_of(life.hazards) * life.instalments)
