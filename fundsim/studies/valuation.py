"""`value`: what a design is worth in the market, and to whom."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import attrs
import numpy as np

from fundsim.config import Scenario, ScenarioSource
from fundsim.core.formatting import in_a_sentence
from fundsim.core.words import Words
from fundsim.errors import InputError
from fundsim.reports.amounts import gain_or_loss, is_clear, size_of
from fundsim.reports.cohort_charts import by_birth
from fundsim.reports.groups import ABOUT_THE_TARIFF
from fundsim.results import Estimate
from fundsim.results.analysis import Analysis, Exhibit, Panel, frame
from fundsim.simulation.input_hashes import input_hashes
from fundsim.simulation.job import Job, Options, Section, columns, takes_options
from fundsim.simulation.plan import Plan, words_over_the_run
from fundsim.simulation.record_market_values import OTHER, SOURCE
from fundsim.studies.contracts import is_judged_by_pensions
from fundsim.studies.market_values import (
    INFLOWS,
    MOST_PATHS,
    OUTFLOWS,
    SURPRISE,
    OfGroup,
    Valuation,
    group_values,
    has_priced_set,
    net_benefits,
    notes_on_controls,
    value_plans,
)
from fundsim.studies.valuation_parties import Parties
from fundsim.studies.variants import Candidate, designs_to_analyse, finest_step, notes_on_the_others

_ABOUT_SOURCES = {
    "taxed swap": "The swap pays a value after tax, which no traded instrument matches exactly",
    "illiquidity spread": "The hedge earns the spread in the discount rate at no risk",
    "stated growth": "The hedge pays the reserve's stated growth, whatever cash earns",
    "accounts without interest": "An agent's own account neither earns nor pays the short rate",
}
_MOST_TOLD_BY_GROUP = 2  # designs
_ASSUMES = (
    "These are market values: the paths have no risk premia, and each flow is discounted along its "
    "path at the return on cash. The fund's rules keep their own beliefs. Inflation and longevity "
    "are taken to carry no price of risk. Rights at the opening and at the end count at their "
    "reserve, which includes the tax that will be due on it."
)


@takes_options()
def value(
    *sources: ScenarioSource,
    surplus_owner: str = "future",
    lifetimes: bool = False,
    **options: Unpack[Options],
) -> Analysis:
    """Value every flow of a fund with the risk premia removed, to see who pays whom.

    Unless `paths` is given, it takes at most 5,000.

    Parameters
    ----------
    *sources : str, path, dict or Scenario
        A scenario, and any other designs to set against it on the same shocks. A lone scenario
        whose `[study]` asks for `market_values` is set against its own variants.
    surplus_owner : {"future", "members", "sponsor"}, optional
        Who is taken to own the closing surplus. That can reverse who gains. A fund that is
        wound up leaves none.
    lifetimes : bool, optional
        Whether to run until all who are members at the opening have died.
    **options

    Returns
    -------
    Analysis
        Its `values` are the first scenario's balance sheet. Its tables have all designs, the
        sources of leakage, and each cohort's net benefit.

    Examples
    --------
    >>> found = fundsim.value("fund-80-20", paths=200, years=5)
    >>> pensions = found.values["pensions"]
    """
    job = Job(**options)
    if not sources:
        raise InputError("Name a scenario to value, as in fund-80-20.")
    candidates, notes = designs_to_analyse(
        job, sources, most_paths=MOST_PATHS, lifetimes=lifetimes, own_variants=_values_its_variants
    )
    if len({(each.scenario.run.years, each.scenario.run.start) for each in candidates}) > 1:
        raise InputError("Designs can be valued together only if they share their start and years.")
    step = finest_step(candidates)
    plans = [candidate.plan(step) for candidate in candidates]
    found = value_plans(plans, surplus_owner, job.workers, job.progress)
    named = {candidate.name: each for candidate, each in zip(candidates, found, strict=True)}
    planned = dict(zip(named, plans, strict=True))
    groups = _groups(named, words_over_the_run(plans[0]))
    sections = [
        Parties(named, planned, surplus_owner).section(groups.findings),
        _balance_sheet(named, plans),
        _leakage(named),
        _cohorts(named),
        attrs.evolve(groups, findings=()),
    ]
    notes += notes_on_the_others(planned)
    notes += _on_variants_left_out(candidates)
    notes += _on_unlike_assets(named, words_over_the_run(plans[0]))
    gaps = [each.less(found[0]) for each in found[1:]]
    parts = Section.merged([*sections, Section(notes=list(notes_on_controls([*found, *gaps])))])
    return job.conclude(
        "valuation",
        plans[0],
        **parts | {"notes": [*notes, *parts["notes"], *_on_sets(candidates, plans)]},
        name=" against ".join(named),
        values={line: found[0][line] for line in (*INFLOWS, *OUTFLOWS, "leakage")},
        inputs={file: sha for plan in plans for file, sha in input_hashes(plan.scenario).items()},
        assumptions=(_ASSUMES,),
    )


def _values_its_variants(scenario: Scenario) -> bool:
    return bool(scenario.study and scenario.study.variants and scenario.study.market_values)


def _on_variants_left_out(candidates: Sequence[Candidate]) -> Iterator[str]:
    study = candidates[0].scenario.study
    if len(candidates) == 1 and study and study.variants:
        yield "The scenario's own variants are valued too if study.market_values is true."


def _on_unlike_assets(named: Mapping[str, Valuation], words: Words) -> Iterator[str]:
    assets = {name: words.money(each["opening_assets"].value) for name, each in named.items()}
    if len(set(assets.values())) > 1:
        amounts = in_a_sentence([f'{amount} in "{name}"' for name, amount in assets.items()])
        yield f"The designs open with different assets: {amounts}."


def _by_design(named: Mapping[str, Valuation], lines: Mapping[str, str]) -> list[dict[str, Any]]:
    """Give a row for each line, with a column for each design and each gap to the first."""
    (_, first), *others = named.items()
    title = "difference" if len(others) == 1 else "{}, difference"
    shown = {**named} | {title.format(name): each.less(first) for name, each in others}
    return [
        {"line": words} | columns({name: each[line] for name, each in shown.items()})
        for line, words in lines.items()
    ]


def _balance_sheet(named: Mapping[str, Valuation], plans: Sequence[Plan]) -> Section:
    def titles(*lines: str) -> dict[str, str]:
        return {line: line.replace("_", " ").capitalize() for line in lines}

    options = {
        "bonuses": "Future bonuses",
        "closing_deficit": "The guarantee: a deficit that is left at the end",
        "sponsor": "What a sponsor pays in, net",
    }
    title = "Bonuses and the guarantee"
    if all(map(is_judged_by_pensions, plans)):
        title = "Bonuses and deficits"
        options["closing_deficit"] = "A deficit that is left at the end"
    forms = {"line": "", "*": "money"}
    return Section(
        tables={
            "values": frame(_by_design(named, titles(*INFLOWS, *OUTFLOWS, "leakage"))),
            "options": frame(_by_design(named, options)),
        },
        exhibits=[
            Exhibit(
                "values",
                "The balance sheet in market values",
                forms,
                "The lines above the pensions come in, and the others go out or are left. Leakage "
                "is what comes in less what goes out.",
            ),
            Exhibit(
                "options",
                title,
                forms,
                "These are parts of the lines above. The closing surplus is net of the deficits.",
            ),
        ],
    )


def _leakage(named: Mapping[str, Valuation]) -> Section:
    lines = {}
    for each in named.values():
        for line in each.lines:
            if line.startswith(SOURCE) and each[line].value:
                lines[line] = _ABOUT_SOURCES[line.removeprefix(SOURCE)]
    lines["unexplained_leakage"] = "Unexplained"
    for each in named.values():
        for line in (line for line in each.lines if line.startswith(OTHER)):
            lines[line] = f'Of that, posted by an agent as "{line.removeprefix(OTHER)}"'
    caption = (
        "Above zero, money vanishes. Below, the fund gets it from nowhere. The books add up if "
        f"what is unexplained is within {SURPRISE} standard errors of zero."
    )
    if any(line.startswith(OTHER) for line in lines):
        caption += (
            " An agent's postings are unexplained unless it declares that they are a sponsor's "
            "payments, costs or tax."
        )
    return Section(
        tables={"leakage": frame(_by_design(named, lines))},
        exhibits=[Exhibit("leakage", "Leakage by source", {"line": "", "*": "money"}, caption)],
    )


def _cohorts(named: Mapping[str, Valuation]) -> Section:
    first, *_ = named.values()
    rows = {name: net_benefits(each, first) for name, each in named.items() if each.net_benefits}
    if not rows:
        return Section()
    others = {name: own for name, own in rows.items() if named[name] is not first}
    caption = "Pensions and closing rights, less contributions and opening rights, for one member."
    panels = [Panel("Net benefit", caption, by_birth(rows, "net_benefit", "+,~g"), wide=True)]
    if others and first.net_benefits:
        caption = "What one member gains against the first design, with its 95% interval."
        panels.insert(
            0, Panel("Transfer", caption, by_birth(others, "transfer", "+,~g"), wide=True)
        )
    table = frame({"design": name, **row} for name, own in rows.items() for row in own)
    return Section(tables={"cohorts": table}, panels=panels)


def _groups(named: Mapping[str, Valuation], words: Words) -> Section:
    first, *_ = named.values()
    rows = {name: group_values(each, first) for name, each in named.items() if each.by_group}
    if not rows:
        return Section()
    totals = []
    findings = []
    panels = []
    for name, own in rows.items():
        whole = {(row["figure"], row["group"]): row for row in own if row["birth_year"] is None}
        groups = list(dict.fromkeys(group for _, group in whole))
        gains = {}
        for group in groups:
            benefit = whole["net_benefit", group]
            by_tariff = whole["tariff_value", group]
            gains[group] = Estimate(by_tariff["value"], by_tariff["value_se"])
            figures = {
                "gained_by_the_tariff": gains[group],
                "net_benefit": Estimate(benefit["value"], benefit["value_se"]),
            }
            row = {"design": name, "group": group} | columns(figures)
            if len(named) > 1:
                row["gain_on_the_first_design"] = benefit["transfer"]
                row["gain_on_the_first_design_se"] = benefit["transfer_se"]
            totals.append(row)
        design = named[name]
        by_all = sum(design.by_group[OfGroup("tariff_value", group)] for group in groups)
        findings.append(_on_the_tariff(name, gains, design.estimate(np.asarray(by_all)), words))
        series = {
            group: [
                r
                for r in own
                if (r["figure"], r["group"]) == ("net_benefit", group) and r["birth_year"]
            ]
            for group in groups
        }
        caption = (
            "Pensions and closing rights, less contributions and opening rights, for one member."
        )
        panels.append(
            Panel(f"Net benefit by group, in {name}", caption, by_birth(series, "value", "+,~g"))
        )
    by_cohort = (
        {"design": name, **row} for name, own in rows.items() for row in own if row["birth_year"]
    )
    caption = f"For all the members of each group, over the whole run. {ABOUT_THE_TARIFF}"
    forms = {"design": "", "group": "", "*": "money"}
    return Section(
        findings[:_MOST_TOLD_BY_GROUP],
        {"groups": frame(totals), "cohorts_by_group": frame(by_cohort)},
        [Exhibit("groups", "Who pays whom, by group", forms, caption)],
        panels,
    )


def _on_the_tariff(name: str, gains: Mapping[str, Estimate], in_all: Estimate, words: Words) -> str:
    """Say which groups gain and lose most by the price at which they buy their pensions."""
    clear = [group for group, gain in gains.items() if is_clear(gain)]
    if not clear:
        return f'In "{name}", no group clearly gains or loses by the tariff.'
    ends = (pick(clear, key=lambda group: gains[group].value) for pick in (max, min))
    parts = [f'the group "{end}" {gain_or_loss(gains[end], words)}' for end in dict.fromkeys(ends)]
    finding = f'In "{name}", {in_a_sentence(parts)} by the tariff.'
    if is_clear(in_all):
        verb = "pays" if in_all.value > 0 else "keeps"
        finding += f" Over all groups, the surplus {verb} {size_of(in_all, words)}."
    return finding


def _on_sets(candidates: Sequence[Candidate], plans: Sequence[Plan]) -> Iterator[str]:
    for candidate, plan in zip(candidates, plans, strict=True):
        if has_priced_set(plan):
            yield (
                f"The scenario set of {candidate.name} has passed a martingale test, and is taken "
                "to be risk-neutral. A small set can pass with a premium in it."
            )
