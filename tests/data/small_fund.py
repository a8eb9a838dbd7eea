"""A small closed fund on constant markets, with one of its tables read from a text."""

import datetime

import numpy as np

from tests.helpers import ROOT, plan

CASES = ROOT / "tests/cases/2"
OPENING = datetime.date(2025, 1, 1)
_ABOUT = {
    "members": {"members.entry_age": 20, "members.opening_pensions": {"20": 1}},
    "mortality": {"mortality.model": "table", "members.population": {"64": 1000}},
    "liabilities": {},
}


def overrides(folder, table, text, keys):
    """`keys` are those of the table. One with a dot in front is the scenario's own."""
    (file := folder / "data.csv").write_text(text, "utf-8")
    own = {key[1:] if key[0] == "." else f"{table}.{key}": value for key, value in keys.items()}
    return _ABOUT[table] | {f"{table}.file": str(file)} | own


def planned(folder, table, text, keys=None):
    base = "flows-years-with-point.toml" if table == "liabilities" else "base.toml"
    return plan(CASES / base, overrides(folder, table, text, keys or {}))


def totals(chosen):
    return chosen.readings[0]["totals"]


def by_age(chosen, key="population", sex=None):
    return chosen.scenario.members.census(OPENING).tables[sex][key]


def dying_at(chosen, age):
    return 1 - chosen.scenario.mortality.survival(age, 2025, np.ones(1))[0]


def by_month(chosen):
    scenario = chosen.scenario
    return scenario.liabilities.schedule(scenario.run.start, scenario.payments).amounts


def life_table(titles, *columns, ages=range(60, 111)):
    """Each column is a function of age."""
    rows = (",".join(str(each) for each in (age, *(at(age) for at in columns))) for age in ages)
    return "\n".join([titles, *rows])


def q(age):
    return round(min(0.01 * 1.1 ** (age - 60), 0.7), 6)


def survivors(age):
    return 1e5 if age == 60 else survivors(age - 1) * (1 - q(age - 1))
