"""Bands of ages, such as "65-69", by which tables of members are often grouped."""

import functools
import itertools
import re
from collections.abc import Iterable
from typing import NamedTuple

from fundsim.data.labels import age_of, is_age_group, plain_title

_AGE = r"([0-9]{1,3})"
_YEARS = r"(?:[ -]*(?:years?(?: old)?|yrs?|år|årige|jahren?|jahre?|jährige|jaar))?"
_BELOW = r"(?:under|below|less than|younger than|unter|jonger dan|< ?|y_lt)"
_CLOSED = re.compile(
    rf"(?:y|ages? )?{_AGE}{_YEARS} ?(?:[-–—]|to|til|bis|t/m|tot en met) ?{_AGE}{_YEARS}"
)
_UP_TO = re.compile(rf"{_AGE} (?:(?:to|bis|and|but) {_BELOW}|tot) ?{_AGE}{_YEARS}")
_UNDER = re.compile(rf"{_BELOW} ?{_AGE}{_YEARS}")
_AND_UNDER = re.compile(rf"{_AGE}{_YEARS} (?:and|or|&) (?:under|below|less|younger)")
_OVER = re.compile(rf"(?:over|above|older than|über|ouder dan|>) ?{_AGE}{_YEARS}")
_AND_OVER = re.compile(rf"(?:≥|>=|y_ge) ?{_AGE}|{_AGE}{_YEARS} ?(?:and|or|&) (?:up|over|more)")
_OLDEST = 130


class Band(NamedTuple):
    """The ages that one label stands for."""

    ages: range
    """The ages that its members are spread over. An open band has only the age at its edge."""
    is_open: bool = False


@functools.lru_cache(maxsize=1024)
def band_of(text: str) -> Band | None:
    """Give the ages that a label stands for. A single age is a band of one."""
    label = plain_title(text)
    age = age_of(label)
    if age is not None:
        return Band(range(age, age + 1), is_age_group(label))
    for pattern, last in ((_CLOSED, 1), (_UP_TO, 0)):
        if match := pattern.fullmatch(label):
            ages = range(int(match[1]), int(match[2]) + last)
            return Band(ages) if ages and ages[-1] <= _OLDEST else None
    for pattern, shift in ((_UNDER, -1), (_AND_UNDER, 0), (_OVER, 1), (_AND_OVER, 0)):
        if match := pattern.fullmatch(label):
            edge = int(match[match.lastindex or 1]) + shift
            return Band(range(edge, edge + 1), is_open=True) if edge >= 0 else None
    return None


def bands_of(labels: Iterable[str]) -> dict[str, Band]:
    """Give each label's band, as the labels beside it show it to be meant.

    In "20-25, 25-30" a band stops short of its last age. After "65-69", "Over 70" begins at 70.
    """
    bands = {label: band for label in labels if (band := band_of(label))}
    wide = {label: band.ages for label, band in bands.items() if len(band.ages) > 1}
    firsts = {band.ages[0] for band in bands.values() if len(band.ages) > 1 or band.is_open}
    share_ends = any(ages[-1] in firsts for ages in wide.values())
    over = [label for label in bands if _OVER.fullmatch(plain_title(label))]
    firsts -= {bands[label].ages[0] for label in over}
    if share_ends and not any(ages.stop in firsts for ages in wide.values()):
        bands |= {label: Band(ages[:-1]) for label, ages in wide.items()}
    covered = set(itertools.chain.from_iterable(band.ages for band in bands.values()))
    for label in over:
        named = bands[label].ages[0] - 1
        if named not in covered:
            bands[label] = Band(range(named, named + 1), is_open=True)
    return bands
