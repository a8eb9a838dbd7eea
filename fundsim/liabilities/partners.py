"""What is expected to be paid to the partners of members who die after retiring."""

from typing import NamedTuple

import numpy as np

from fundsim.core.arrays import Array
from fundsim.liabilities.book import LiabilityAssumptions
from fundsim.liabilities.mortality import Mortality


class Couple(NamedTuple):
    """A member and a partner, on the day from which months are counted."""

    age: int
    """The member's age."""
    year: float
    member_survival: Array
    """The member's chance of being alive, by month."""
    partner_mortality: Mortality
    shocks: Array | float = 1.0
    """What the partner's force of mortality is multiplied by, by month."""


def paid_to_partners(terms: LiabilityAssumptions, couple: Couple, retires_at: int) -> Array:
    """Give the expected payments to a partner by month, for a member's pension of 1 a year.

    The partner's life begins to count on the day that the member retires, also if that day is
    past. It ends at the partner's own maximum age, which can be after the member's.
    """
    members = terms.members
    assert members
    assert members.partner
    partner = members.partner
    months = len(couple.member_survival)
    wait = max(retires_at - couple.age, 0)
    members_years = members.maximum_age - couple.age
    partners_years = members_years + partner.years_younger
    if partners_years <= wait:
        return np.zeros(months)

    is_member_paid = terms.payments.instalments(wait, members_years, months) > 0
    has_died = couple.member_survival[12 * wait] - couple.member_survival * is_member_paid

    # The law is asked from the day of retiring, which lies before month 0 for a pensioner.
    retires_in = retires_at - couple.age
    horizons = np.arange(12 * (partners_years - retires_in) + 1) / 12
    age_then = max(retires_at - partner.years_younger, 0)
    since_retiring = couple.partner_mortality.survival(age_then, couple.year + retires_in, horizons)
    ahead = since_retiring[12 * (wait - retires_in) :]
    hazards = -np.diff(np.log(np.maximum(ahead, 1e-200)))
    hazards *= np.broadcast_to(couple.shocks, months)[12 * wait :][: len(hazards)]
    is_alive = np.zeros(months)
    is_alive[12 * wait :][: len(ahead)] = ahead[0] * np.exp(-np.append(0, np.cumsum(hazards)))

    instalments = terms.payments.instalments(wait, partners_years, months)
    return np.asarray(partner.share * partner.partnered * has_died * is_alive * instalments)
