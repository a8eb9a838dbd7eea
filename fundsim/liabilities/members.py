"""Who the members are, as a scenario describes them."""

import datetime
import functools
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.limits import GROUPS
from fundsim.core.settings import choice, setting
from fundsim.data.census import Census, read_census
from fundsim.data.dates import DateOrder
from fundsim.data.labels import SEXES, Sex, group_label
from fundsim.data.source import TableKeys, date_order_setting
from fundsim.errors import InputError, SettingError
from fundsim.liabilities.annuities import Frequency

ByAge: TypeAlias = Mapping[float, float]

_HEADS = ("entrants", "population", "joining")
_AMOUNTS = ("opening_pensions", "contribution", "pay")
_ROUNDED_SHARES = 1e-6


@attrs.frozen
class OfOneSex:
    """What is different for one sex. Each has half of the members unless this says otherwise."""

    entrants: float | None = setting(None, low=0, high=1e9, doc="New members a year.")
    population: ByAge | None = setting(None, low=0, doc="Members at the opening, by age.")
    opening_pensions: ByAge | None = setting(None, low=0, doc="Yearly pension earned, by age.")
    contribution: float | ByAge | None = setting(None, low=0, high=1e9, doc="Per member.")
    pay: float | ByAge | None = setting(None, low=0, high=1e9, doc="Per active member.")


@attrs.frozen
class Group:
    """Members who differ from the others of their age, as those with a low income do."""

    share: float | None = setting(
        None, low=0, high=1, doc="Of the members and the entrants. By default, as in the file."
    )
    mortality: float = setting(1.0, low=0.1, high=10, doc="Multiplies the force of mortality.")
    pay: float = setting(
        1.0, low=0, high=100, doc="Multiplies pay, contributions and opening pensions."
    )
    retirement_shift: int | None = setting(
        None, low=-15, high=15, doc="Its own, in place of members.retirement_shift."
    )
    risk_profile: float | ByAge = setting(
        1.0, low=0, high=5, doc="Multiplies a glide path or solidarity.exposure: one, or by age."
    )
    product: Any = choice("product", None)


@attrs.frozen
class Partner:
    """A pension for the partner of a member who dies after retiring. Every pension includes it."""

    share: float = setting(low=0, high=1, doc="Of the member's pension.")
    partnered: float = setting(0.75, low=0, high=1, doc="The members who have one on retiring.")
    years_younger: int = setting(0, low=-15, high=15, doc="Than the member.")
    widowed_since: datetime.date | None = setting(
        None, doc="The partners of pensioners who have died since this day are paid at the opening."
    )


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
    shifted_since: datetime.date | None = setting(
        None, doc="Since when they have done so. By default, they begin at the opening."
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
    women: OfOneSex | None = setting(None)
    men: OfOneSex | None = setting(None)
    groups: Mapping[str, Group] = setting({})

    def __attrs_post_init__(self) -> None:
        for name, value in attrs.asdict(self, recurse=False).items():
            if isinstance(value, Mapping) and not value and name != "groups":
                raise SettingError(name, "is an empty table. Write, say, { 20 = 0, 67 = 15000 }.")
        self._check_groups()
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

    def _check_groups(self) -> None:
        if len(self.groups) > GROUPS:
            problem = f"are {len(self.groups):,}, but a fund can have at most {GROUPS}. Merge some."
            raise SettingError("groups", problem)
        spellings: dict[str, str] = {}
        for name, group in self.groups.items():
            if not name.strip() or spellings.setdefault(group_label(name), name) != name:
                raise SettingError("groups", f'has the name "{name}", which is blank or is taken.')
            if group.risk_profile == {}:
                raise SettingError(f"groups.{name}.risk_profile", "is an empty table.")
        shares = {name: each.share for name, each in self.groups.items() if each.share is not None}
        if not shares:
            return
        for name in self.groups:
            if name not in shares:
                raise SettingError(f"groups.{name}.share", "is missing. Give each group its share.")
        if abs(sum(shares.values()) - 1) > _ROUNDED_SHARES:
            terms = " + ".join(f"{name} {share:g}" for name, share in shares.items())
            problem = f"have the shares {terms} = {sum(shares.values()):g}. They must sum to 1."
            raise SettingError("groups", problem)

    def check_amounts(self, opening: datetime.date) -> None:
        """Refuse members for whom neither a key nor the file says what they pay in."""
        census = self.census(opening)
        for name, group in self.groups.items():
            if group.share is None and not (census and census.groups):
                mend = ', or name the file\'s column with columns = { group = "?" }'
                raise SettingError(
                    f"groups.{name}.share",
                    f"is missing. Give each group its share{mend if self.file else ''}.",
                )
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
                    self.source,
                    ages,
                    opening,
                    self.year,
                    self.date_order,
                    labels,
                    wants_pay,
                    tuple(self.groups),
                )
            except InputError as error:
                raise SettingError("members.file", f"cannot be used. {error}") from None
            self._censuses[opening] = found
        return self._censuses.get(opening)

    def has_sexes(self, opening: datetime.date) -> bool:
        census = self.census(opening)
        return bool(self.women or self.men or (census and "women" in census.tables))

    @property
    def retires_early_or_late(self) -> bool:
        shifts = (group.retirement_shift for group in self.groups.values())
        return bool(self.retirement_shift or any(shifts))

    def group(self, name: str | None) -> Group:
        """Give a group's table. `None` stands for all the members of a fund without groups."""
        return _EVERYONE if name is None else self.groups[name]

    def share_of(self, group: str, opening: datetime.date) -> float:
        """Give a group's share of those members whom no file places in a group."""
        stated = [each.share for each in self.groups.values() if each.share is not None]
        if stated:
            return (self.groups[group].share or 0.0) / sum(stated)
        census = self.census(opening)
        return census.group_shares.get(group, 0.0) if census else 0.0

    def of(
        self, sex: Sex | None, key: str, opening: datetime.date, group: str | None = None
    ) -> float | ByAge | None:
        """Look up a key that a file or a sex's table can give, for one kind of member or all."""
        if group is None:
            return self._of_sex(sex, key, opening)
        census = self.census(opening)
        in_file = census.groups.get(group, {}) if census else {}
        if key in in_file.get(sex, {}):
            return in_file[sex][key]
        if key in in_file.get(None, {}):
            return _times(in_file[None][key], 0.5 if key in _HEADS else 1.0)
        shared = self._of_sex(sex, key, opening)
        if key in _HEADS:
            return _times(shared, self.share_of(group, opening))
        return _times(shared, self.groups[group].pay) if key in _AMOUNTS else shared

    def _of_sex(self, sex: Sex | None, key: str, opening: datetime.date) -> float | ByAge | None:
        census = self.census(opening)
        tables = census.tables if census else {}
        if sex and key in tables.get(sex, {}):
            return tables[sex][key]
        own = getattr(getattr(self, sex), key, None) if sex else None
        if own is not None:
            return own  # type: ignore[no-any-return]
        shared: float | ByAge | None = tables.get(None, {}).get(key, getattr(self, key, None))
        return _times(shared, 0.5) if sex and key in _HEADS else shared


_EVERYONE = Group(share=1.0)


def _times(table: float | ByAge | None, factor: float) -> float | ByAge | None:
    if isinstance(table, Mapping):
        return {age: value * factor for age, value in table.items()}
    return None if table is None else table * factor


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
