"""The table of what differs between a study's variants."""

from collections.abc import Iterator

from fundsim.core.formatting import percent
from fundsim.reports.document import Table
from fundsim.reports.naming import keys_of, keys_that_vary, names, what_differs
from fundsim.reports.ranking import contracts_differ, words_of_variant
from fundsim.reports.words import in_words
from fundsim.results.study import WEIGHTS, Study, Variant

_MOST_ROWS = 10
_MOST_CLASSES = 12
_OF_STRATEGY = ("risk_manager.risk.share", "risk_manager.risk.fraction", "risk_manager.hedge.ratio")


def what_differs_table(study: Study) -> Iterator[Table]:
    if len(study.variants) < 2 and not study.optimum:
        return
    varied = keys_that_vary(study)
    weights = [key for key in keys_of(study[0]) if key.startswith(f"{WEIGHTS}.")]
    is_few = len(study.variants) <= _MOST_ROWS and not study.grid
    are_mixes = varied and all(key.startswith(f"{WEIGHTS}.") for key in varied)
    weights += sorted(varied - set(weights)) if are_mixes else []
    if is_few and are_mixes and len(weights) <= _MOST_CLASSES:
        yield _mixes(study, weights)
    elif is_few and contracts_differ(study):
        pairs = zip(names(study), study.variants, strict=True)
        rows = [[name, words_of_variant(each).about, _strategy(each)] for name, each in pairs]
        yield Table("", "The first is the baseline.", ["", "Contract", "Strategy"], rows, [])
    else:
        yield Table("", "", ["", ""], what_differs(study), [])


def _mixes(study: Study, weights: list[str]) -> Table:
    classes = [key.removeprefix(f"{WEIGHTS}.").replace("_", " ").capitalize() for key in weights]
    rows = [
        [name, *(percent(keys_of(variant).get(key, 0)) for key in weights)]
        for name, variant in zip(names(study), study.variants, strict=True)
    ]
    return Table("", "Shares of the portfolio. The first is the baseline.", ["", *classes], rows)


def _strategy(variant: Variant) -> str:
    keys = keys_of(variant)
    shown = {key: keys[key] for key in _OF_STRATEGY if key in keys}
    if len(shown) < 2:
        shown = {"risk_manager.risk.rule": keys["risk_manager.risk.rule"], **shown}
    return in_words(shown)
