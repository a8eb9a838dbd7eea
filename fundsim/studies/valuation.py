"""`value`: what a design is worth in the market, and to whom."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from fundsim.config import ScenarioSource
from fundsim.core.formatting import in_a_sentence, money
from fundsim.errors import InputError
from fundsim.reports.cohort_charts import by_birth
from fundsim.reports.generations import heir_at_wind_up, quoted_generations, run_for_whole_lives
from fundsim.reports.groups import ABOUT_THE_TARIFF, who_pays_by_the_tariff
from fundsim.reports.study_cells import in_money
from fundsim.results import Estimate
from fundsim.results.analysis import Analysis, Exhibit, Panel, frame
from fundsim.simulation.input_hashes import input_hashes
from fundsim.simulation.job import Job, Options, Section, columns, takes_options
from fundsim.simulation.plan import Plan
from fundsim.simulation.record_market_values import OTHER, SOURCE
from fundsim.studies.market_values import (
    INFLOWS,
    MOST_PATHS,
    OUTFLOWS,
    OWNERS,
    SURPRISE,
    OfGroup,
    Valuation,
    group_values,
    has_priced_set,
    net_benefits,
    notes_on_controls,
    value_plans,
)
from fundsim.studies.variants import Candidate, designs_to_analyse, finest_step

_ABOUT_SOURCES = {
    "taxed swap": "The swap pays a value after tax, which no traded instrument matches exactly",
    "illiquidity spread": "The hedge earns actuary.spread at no risk",
    "stated growth": "The hedge pays the reserve's stated growth, whatever cash earns",
    "accounts without interest": "An agent's own account neither earns nor pays the short rate",
}
_AT_A_WIND_UP = {
    "members": "the last members get its surplus or bear its deficit, in their closing rights",
    "sponsor": "the sponsor gets its surplus or pays its deficit, in the sponsor's line",
}
_SHARP_CHECK = 0.02  # of the opening assets. A check that could miss more confirms nothing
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
        A scenario, and any other designs to set against it on the same shocks.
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
    candidates, notes = designs_to_analyse(job, sources, most_paths=MOST_PATHS, lifetimes=lifetimes)
    if len({(each.scenario.run.years, each.scenario.run.start) for each in candidates}) > 1:
        raise InputError("Designs can be valued together only if they share their start and years.")
    step = finest_step(candidates)
    plans = [candidate.plan(step) for candidate in candidates]
    found = value_plans(plans, surplus_owner, job.workers, job.progress)
    named = {candidate.name: each for candidate, each in zip(candidates, found, strict=True)}
    sections = [
        _balance_sheet(named),
        _leakage(named),
        _cohorts(named, dict(zip(named, plans, strict=True)), surplus_owner),
        _groups(named),
    ]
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


def _by_design(named: Mapping[str, Valuation], lines: Mapping[str, str]) -> list[dict[str, Any]]:
    """Give a row for each line, with a column for each design and each gap to the first."""
    (_, first), *others = named.items()
    title = "difference" if len(others) == 1 else "{}, difference"
    shown = {**named} | {title.format(name): each.less(first) for name, each in others}
    return [
        {"line": words} | columns({name: each[line] for name, each in shown.items()})
        for line, words in lines.items()
    ]


def _balance_sheet(named: Mapping[str, Valuation]) -> Section:
    def titles(*lines: str) -> dict[str, str]:
        return {line: line.replace("_", " ").capitalize() for line in lines}

    options = {
        "bonuses": "Future bonuses",
        "closing_deficit": "The guarantee: a deficit that is left at the end",
        "sponsor": "What a sponsor pays in, net",
    }
    name, first = next(iter(named.items()))
    forms = {"line": "", "*": "money"}
    return Section(
        findings=[
            f"In {name}, future bonuses are worth {money(first['bonuses'].value)}. The deficit "
            "that someone would have to make good at the end is worth "
            f"{in_money(first['closing_deficit'])}."
        ],
        tables={
            "values": frame(_by_design(named, titles(*INFLOWS, *OUTFLOWS, "leakage"))),
            "options": frame(_by_design(named, options)),
        },
        exhibits=[
            Exhibit(
                "values",
                "The balance sheet in market values",
                forms,
                "The first three lines come in, and the next five go out or are left. Leakage is "
                "what comes in less what goes out.",
            ),
            Exhibit(
                "options",
                "Bonuses and the guarantee",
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
        "Above zero, money vanishes. Below, the fund gets it from nowhere. An agent's postings "
        "are unexplained unless its class says in `causes` that they are a sponsor's payments, "
        "costs or tax."
    )
    return Section(
        findings=list(_on_leakage(named)),
        tables={"leakage": frame(_by_design(named, lines))},
        exhibits=[Exhibit("leakage", "Leakage by source", {"line": "", "*": "money"}, caption)],
    )


def _on_leakage(named: Mapping[str, Valuation]) -> Iterator[str]:
    for name, each in named.items():
        left = each["unexplained_leakage"]
        share = each.unseen_leak / each["opening_assets"].value
        if left.se is None:
            yield f"One path cannot show whether {name} leaks."
        elif each.balances and share > _SHARP_CHECK:
            yield (
                f"These paths are too few to show whether {name} leaks: a leak of up to "
                f"{money(each.unseen_leak)}, or {share:.0%} of the opening assets, would be taken "
                "for noise. Use more paths."
            )
        elif each.balances:
            yield (
                f"The books of {name} balance in market value: the leakage that no known source "
                f"explains is {in_money(left)}, which is within {SURPRISE} standard errors of zero."
            )
        else:
            yield (
                f"The check FAILS for {name}: {in_money(left)} of leakage has no known source, so "
                f"the model has {'a free lunch' if left.value < 0 else 'a hidden cost'}. Do not "
                "rely on these values."
            )


def _on_ownership(plans: Mapping[str, Plan], owner: str) -> Iterator[str]:
    """Say who gets what is left at the end, which a wind-up settles whoever the `owner` is."""
    heirs = {name: heir_at_wind_up(plan.own_metrics) for name, plan in plans.items()}
    lasting = [name for name, heir in heirs.items() if not heir]
    if lasting:
        whose = "" if len(lasting) == len(plans) else f" of {in_a_sentence(lasting)}"
        yield f"The closing surplus{whose} is taken to belong to {OWNERS[owner]}."
    for name, heir in heirs.items():
        if heir:
            sentence = f"In {name}, the fund is wound up, and {_AT_A_WIND_UP[heir]}."
            sponsor = plans[name].scenario.sponsor
            if heir == "sponsor" and sponsor and sponsor.default_chance:
                sentence += " Where the sponsor has failed, the members take its place."
            yield f"{sentence} No closing surplus is left."


def _cohorts(named: Mapping[str, Valuation], plans: Mapping[str, Plan], owner: str) -> Section:
    first, *_ = named.values()
    rows = {name: net_benefits(each, first) for name, each in named.items() if each.net_benefits}
    ownership = list(_on_ownership(plans, owner))
    if not rows:
        return Section(findings=ownership)
    others = {name: own for name, own in rows.items() if named[name] is not first}
    caption = "Pensions and closing rights, less contributions and opening rights, for one member."
    panels = [Panel("Net benefit", caption, by_birth(rows, "net_benefit", "+,~g"), wide=True)]
    findings = [
        _quoted(f"A member's net benefit in {n} is", own, "net_benefit", plans[n])
        for n, own in rows.items()
    ]
    if others and first.net_benefits:
        caption = "What one member gains against the first design, with its 95% interval."
        panels.insert(
            0, Panel("Transfer", caption, by_birth(others, "transfer", "+,~g"), wide=True)
        )
        findings = [
            _quoted(f"By a change to {n}, a member gains", own, "transfer", plans[n])
            for n, own in others.items()
        ]
    table = frame({"design": name, **row} for name, own in rows.items() for row in own)
    return Section([*findings, *ownership], {"cohorts": table}, panels=panels)


def _groups(named: Mapping[str, Valuation]) -> Section:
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
        findings.append(
            f"In {name}, {who_pays_by_the_tariff(gains, design.estimate(np.asarray(by_all)))}"
        )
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
        findings,
        {"groups": frame(totals), "cohorts_by_group": frame(by_cohort)},
        [Exhibit("groups", "Who pays whom, by group", forms, caption)],
        panels,
    )


def _quoted(opening: str, rows: Sequence[Mapping[str, Any]], column: str, plan: Plan) -> str:
    year = plan.scenario.run.start.year
    known = {row["birth_year"]: row for row in rows if row[column] is not None}
    quoted = {born: known[born] for born in quoted_generations(known, year)}
    parts = [
        f"{in_money(Estimate(row[column], row[f'{column}_se']))} if born in {born}"
        for born, row in quoted.items()
    ]
    caveat = ""
    if any(row["cut_short"] for row in quoted.values()):
        caveat = f" {_on_lives_cut_short(plan, quoted)}"
    return f"{opening} {in_a_sentence(parts or ['nothing'])}.{caveat}"


def _on_lives_cut_short(plan: Plan, born: Collection[int]) -> str:
    scenario = plan.scenario
    if heir_at_wind_up(plan.own_metrics):
        return "Those who outlive the wind-up are counted with the reserve that buys them out."
    assert scenario.members
    maximum_age = scenario.members.maximum_age
    longer = run_for_whole_lives(born, scenario.run.start.year, maximum_age, bool(scenario.wind_up))
    return f"The run cuts some of those lives short. {longer} would follow them to the end."


def _on_sets(candidates: Sequence[Candidate], plans: Sequence[Plan]) -> Iterator[str]:
    for candidate, plan in zip(candidates, plans, strict=True):
        if has_priced_set(plan):
            yield (
                f"The scenario set of {candidate.name} has passed a martingale test, and is taken "
                "to be risk-neutral. A small set can pass with a premium in it."
            )
