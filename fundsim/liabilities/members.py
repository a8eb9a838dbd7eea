"""Who the members are, as a scenario describes them."""

import datetime
import functools
from collections.abc import Mapping
from typing import Literal, TypeAlias

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.settings import setting
from fundsim.data.census import Census, read_census
from fundsim.data.dates import DateOrder
from fundsim.data.labels import SEXES, Sex
from fundsim.data.source import TableKeys, date_order_setting
from fundsim.errors import InputError, SettingError
from fundsim.liabilities.annuities import Frequency

ByAge: TypeAlias = Mapping[float, float]


@attrs.frozen
class Group:
    """What is different for one sex. Each has half of the members unless this says otherwise."""

    entrants: float | None = setting(None, low=0, high=1e9, doc="New members a year.")
    population: ByAge | None = setting(None, low=0, doc="Members at the opening, by age.")
    opening_pensions: ByAge | None = setting(None, low=0, doc="Yearly pension earned, by age.")
    contribution: float | ByAge | None = setting(None, low=0, high=1e9, doc="Per member.")
    pay: float | ByAge | None = setting(None, low=0, high=1e9, doc="Per active member.")


@attrs.frozen
class Partner:
    """A pension for the partner of a member who dies after retiring. Every pension includes it."""

    share: float = setting(low=0, high=1, doc="Of the member's pension.")
    partnered: float = setting(0.75, low=0, high=1, doc="The members who have one on retiring.")
    years_younger: int = setting(0, low=-15, high=15, doc="Than the member.")


@attrs.frozen(slots=False)
class Members(TableKeys):
    """Who the members are and what they pay. Birthdays fall on the fund's anniversary.

    A table by age is linear between its ages and flat beyond them, but a population ends at its
    last age. A table by birth year holds from each year until the next. A file counts members by
    age, or has a row for each person. What it gives replaces the keys here.
    """

    entrants: float = setting(low=0, high=1e9, doc="New members a year. 0 closes the fund.")
    closes: datetime.date | None = setting(None, doc="Nobody joins from this day on.")
    population: ByAge | None = setting(
        None, low=0, doc="Members at the opening, by age. By default, as if entrants never varied."
    )
    date_order: DateOrder | None = date_order_setting()
    sexes: Mapping[str, Sex] | None = setting(
        None, doc='What the file\'s own labels for sex mean: { 0 = "women", 1 = "men" }.'
    )
    year: int | None = setting(None, low=1700, high=2500, doc="The file's year, if it has several.")
    entry_age: int = setting(20, low=0, high=80, doc="The age at which they join.")
    pension_age: int | Mapping[float, int] = setting(
        67, low=30, high=100, doc="The age that pension is bought for: one, or by birth year."
    )
    years_in_retirement: float | None = setting(
        None, low=1, high=60, doc="Raises the pension age until life expectancy is at most this."
    )
    retirement_shift: int | Mapping[float, int] = setting(
        0, low=-15, high=15, doc="Years that members retire late, or early if negative."
    )
    maximum_age: int = setting(120, low=60, high=130, doc="Nobody is paid from this age on.")
    contribution: float | ByAge | None = setting(
        None, low=0, high=1e9, doc="Per active member in the first year: one amount, or by age."
    )
    contribution_growth: float = setting(0.0, low=-0.1, high=0.2, doc="A year.")
    contribution_every: Frequency = setting("year", doc="How often it is paid, in advance.")
    opening_pensions: ByAge | None = setting(None, low=0, doc="Yearly pension earned, by age.")
    past_tariff_rate: float | None = setting(
        None, low=-0.05, high=0.2, doc="Instead: what past contributions bought at this rate."
    )
    deaths: Literal["expected", "random"] = setting(
        "expected", doc='"random" draws each year\'s deaths, which matters in a small fund.'
    )
    pay: float | ByAge | None = setting(
        None, low=0, high=1e9, doc="An active member's in the first year: one amount, or by age."
    )
    pay_growth: float | None = setting(None, low=-0.1, high=0.2, doc="A year, above prices.")
    contribution_share: float | None = setting(
        None, low=0, high=1, doc="Of pay. It replaces contribution and contribution_growth."
    )
    joining: ByAge | None = setting(
        None, low=0, high=1e9, doc="More new members a year, by age. None join outside its ages."
    )
    leaving: float | ByAge | None = setting(
        None, low=0, high=1, doc="The share of active members who leave in a year, and keep rights."
    )
    deferred: float | ByAge | None = setting(
        None, low=0, high=1, doc="The share who have left at the opening. By default, from leaving."
    )
    partner: Partner | None = setting(None)
    women: Group | None = setting(None)
    men: Group | None = setting(None)

    def __attrs_post_init__(self) -> None:
        for name, value in attrs.asdict(self, recurse=False).items():
            if isinstance(value, Mapping) and not value:
                raise SettingError(name, "is an empty table. Write, say, { 20 = 0, 67 = 15000 }.")
        if not self.file:  # what a file gives is known once the opening day is
            self.check_amounts(datetime.date.min)
        if self.joining and min(self.joining) <= self.entry_age:
            problem = f"must start above entry_age ({self.entry_age}), at which entrants join."
            raise SettingError("joining", problem)
        if self.entry_age >= self.maximum_age:
            raise SettingError(
                "entry_age",
                f"is {self.entry_age}, but must be below maximum_age ({self.maximum_age}).",
            )
        if self.opening_pensions and self.past_tariff_rate is not None:
            raise SettingError(
                "past_tariff_rate", 'and opening_pensions are both given. Set one to "none".'
            )

    def check_amounts(self, opening: datetime.date) -> None:
        """Refuse members for whom neither a key nor the file says what they pay in."""
        sexes = SEXES if self.has_sexes(opening) else (None,)

        def lacks(key: str) -> bool:
            return any(self.of(sex, key, opening) is None for sex in sexes)

        in_file = ' If the file has it, set columns = {{ {} = "?" }}.' if self.file else ""
        for key in ("contribution_share", "pay_growth"):
            if getattr(self, key) is not None and lacks("pay"):
                raise SettingError("pay", f"is missing, and {key} needs it.{in_file.format('pay')}")
        if self.contribution_share is None and lacks("contribution"):
            raise SettingError(
                "contribution",
                "is missing. Give what an active member pays in the first year, which may be 0, "
                f"or contribution_share.{in_file.format('contribution')}",
            )

    def has_pay(self, opening: datetime.date) -> bool:
        """Tell whether a key or the file gives the members' pay."""
        return any(self.of(sex, "pay", opening) for sex in SEXES)

    @property
    def closing_age(self) -> int:
        """The age of a cohort when nobody is left to pay, not even a younger partner."""
        return self.maximum_age + (max(self.partner.years_younger, 0) if self.partner else 0)

    @property
    def pays_in(self) -> bool:
        """Whether any member may pay contributions."""
        return bool(self.contribution or self.pay or self.file or self.women or self.men)

    @functools.cached_property
    def _censuses(self) -> dict[datetime.date, Census]:
        """The file's members by opening day, read before the run and sent to the workers."""
        return {}

    def census(self, opening: datetime.date) -> Census | None:
        """What the file says of the members on that day."""
        if self.file and opening not in self._censuses:
            ages = range(self.entry_age, self.maximum_age)
            labels = tuple((self.sexes or {}).items())
            uses_of_pay = self.pay, self.pay_growth, self.contribution_share
            wants_pay = any(use is not None for use in uses_of_pay)
            try:
                found = read_census(
                    self.source, ages, opening, self.year, self.date_order, labels, wants_pay
                )
            except InputError as error:
                raise SettingError("members.file", f"cannot be used. {error}") from None
            self._censuses[opening] = found
        return self._censuses.get(opening)

    def has_sexes(self, opening: datetime.date) -> bool:
        census = self.census(opening)
        return bool(self.women or self.men or (census and "women" in census.tables))

    def of(self, sex: Sex | None, key: str, opening: datetime.date) -> float | ByAge | None:
        """Look up a key that a file or a `Group` can give, for a sex or for everyone."""
        census = self.census(opening)
        tables = census.tables if census else {}
        if sex and key in tables.get(sex, {}):
            return tables[sex][key]
        group = getattr(self, sex) if sex else None
        own = getattr(group, key, None)
        if own is not None:
            return own  # type: ignore[no-any-return]
        shared: float | ByAge | None = tables.get(None, {}).get(key, getattr(self, key, None))
        if sex and shared is not None and key in ("entrants", "population", "joining"):
            if isinstance(shared, Mapping):
                return {age: heads / 2 for age, heads in shared.items()}
            return shared / 2
        return shared


def by_age(table: float | ByAge | None, ages: Array, beyond: float | None = None) -> Array:
    """Give a setting's value at each age, linear between the ages that it has."""
    if not isinstance(table, Mapping):
        return np.full(len(ages), table or 0.0)
    known, values = zip(*sorted(table.items()), strict=True)
    return np.asarray(np.interp(ages, known, values, left=beyond, right=beyond))


def by_birth_year(table: int | Mapping[float, int], born: int) -> int:
    """Give a setting's value for those born in a year."""
    if not isinstance(table, Mapping):
        return table
    return table[max((year for year in table if year <= born), default=min(table))]
