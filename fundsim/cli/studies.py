"""`fundsim compare`, `fundsim sweep` and `fundsim optimise`."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from fundsim.cli.analyses import analyse
from fundsim.cli.options import (
    F,
    Simulation,
    lifetimes_option,
    resume_option,
    simulation_options,
    with_options,
)
from fundsim.cli.output import progress_display, show_document, show_json
from fundsim.core.hooks import AgentHooks
from fundsim.core.registry import choices
from fundsim.errors import InputError, suggest
from fundsim.reports.study import study_document
from fundsim.results import METRICS
from fundsim.results.metrics import AGENTS_METRICS
from fundsim.results.study import Study
from fundsim.studies.bridge import bridge
from fundsim.studies.comparison import compare, sweep
from fundsim.studies.delay import RISK_KEY, RISK_METRIC
from fundsim.studies.search import optimise
from fundsim.studies.sensitivity import vary_assumptions

_metric_option = click.option(
    "--metric", "shown", multiple=True, metavar="NAME", help="A metric to print. May be repeated."
)


_assumptions_option = click.option(
    "--assumptions", is_flag=True, help="Move each main assumption, and draw a tornado chart."
)


def _vary_option(metavar: str, text: str) -> Callable[[F], F]:
    return click.option("--vary", multiple=True, metavar=metavar, help=f"{text} May be repeated.")


def _pricing_options(command: F) -> F:
    options = (
        click.option(
            "--precision",
            type=float,
            metavar="MARGIN",
            help="Take as many paths as settle the first --metric to this. --paths is the cap.",
        ),
        click.option(
            "--price-of-delay/--no-price-of-delay",
            default=None,
            help="Also find the bonus that each variant gives up at the first one's risk.",
        ),
        click.option("--risk-key", metavar="KEY", help=f"What to move.  [default: {RISK_KEY}]"),
        click.option(
            "--risk-metric", metavar="NAME", help=f"What to match.  [default: {RISK_METRIC}]"
        ),
    )
    return with_options(command, options)


@click.command("compare")
@click.argument("scenarios", nargs=-1, required=True)
@lifetimes_option
@click.option("--market-values", is_flag=True, default=None, help="Also show who pays whom.")
@click.option("--bridge", is_flag=True, help="Lead from one to the other, a subject at a time.")
@_assumptions_option
@_pricing_options
@_metric_option
@simulation_options
@resume_option
def compare_command(scenarios: Sequence[str], shown: Sequence[str], **options: Any) -> None:
    """Run scenarios on the same shocks, and show how each differs from the first.

    A lone scenario is compared with its own [study.variants], as in: compare governance-timing
    """
    design = _pricing(options) | {
        name: options.pop(name) for name in ("lifetimes", "market_values")
    }
    if options.pop("bridge"):
        _bridge(scenarios, shown, options, design)
    elif options.pop("assumptions"):
        _vary_assumptions(scenarios, shown, options, design, own_variants=True)
    else:
        _conduct(compare, scenarios, shown, options, **design)


@click.command("sweep")
@click.argument("scenario")
@_vary_option("KEY=V1,V2…", "Values to try, the baseline's first.")
@_assumptions_option
@_pricing_options
@_metric_option
@simulation_options
@resume_option
def sweep_command(scenario: str, vary: Sequence[str], shown: Sequence[str], **options: Any) -> None:
    """Run a scenario with each value of a key, or a grid of several, on the same shocks.

    Without --vary it uses the scenario's own [study], as in: sweep governance-timing
    """
    design = _pricing(options) | {"vary": _varied(vary)}
    if options.pop("assumptions"):
        _vary_assumptions([scenario], shown, options, design, own_variants=False)
    else:
        _conduct(sweep, [scenario], shown, options, **design)


@click.command("optimise")
@click.argument("scenario")
@_vary_option("KEY=LOW:HIGH", "A range to search, or values as in a sweep.")
@click.option("--maximise", metavar="METRIC", help="[default: bonus_median, but see above]")
@click.option("--minimise", metavar="METRIC")
@click.option(
    "--subject-to",
    multiple=True,
    metavar="METRIC<=X",
    help="A limit. May be repeated.  [default: the scenario's own negative_surplus_share]",
)
@click.option(
    "--trials", type=int, metavar="N", help="The most runs.  [default: 20 a range, 25 with weights]"
)
@_metric_option
@simulation_options
@resume_option
def optimise_command(
    scenario: str, vary: Sequence[str], shown: Sequence[str], **options: Any
) -> None:
    """Find the best policy within a risk constraint, and confirm it on fresh paths.

    --vary portfolio.weights=0:1 searches all the weights within that range, with their sum held at
    one, and traces the frontier of the first limit's metric against the objective. Beside it,
    --vary portfolio.weights.credit=0:0.15 bounds one class, and a single value pins it. If the fund
    has a sponsor or can cut pensions, such a search maximises real_pension_median by default.
    """
    goal = {name: options.pop(name) for name in ("maximise", "minimise", "subject_to", "trials")}
    _conduct(optimise, [scenario], shown, options, vary=_varied(vary), **goal)


def _bridge(
    sources: Sequence[str], shown: Sequence[str], options: dict[str, Any], design: dict[str, Any]
) -> None:
    pricing = {name: design.pop(name) for name in ("price_of_delay", "risk_key", "risk_metric")}
    others = design | {"assumptions": options.pop("assumptions"), "resume": options["resume"]}
    for name, value in others.items():
        if value:
            raise InputError(f"--bridge cannot be used with --{name.replace('_', '-')}.")
    analyse(bridge, sources, Simulation(**options), metrics=shown, **pricing)


def _vary_assumptions(
    sources: Sequence[str],
    shown: Sequence[str],
    options: dict[str, Any],
    design: dict[str, Any],
    *,
    own_variants: bool,
) -> None:
    lifetimes = bool(design.pop("lifetimes", None))
    asked = Simulation(**options)
    for name, value in (design | {"resume": asked.resume}).items():
        if value:
            raise InputError(f"--assumptions cannot be used with --{name.replace('_', '-')}.")
    if len(shown) > 1:
        raise InputError("--assumptions draws one --metric at a time.")
    keys = {"metric": next(iter(shown), None), "lifetimes": lifetimes, "own_variants": own_variants}
    analyse(vary_assumptions, sources, asked, **keys)


def _pricing(options: dict[str, Any]) -> dict[str, Any]:
    return {
        name: options.pop(name)
        for name in ("price_of_delay", "risk_key", "risk_metric", "precision")
    }


def _varied(texts: Sequence[str]) -> dict[str, str]:
    vary = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not equals or not key:
            raise InputError(
                f'--vary: "{text}" must be KEY=V1,V2…, as in board.every=quarter,year.'
            )
        if key in vary:
            raise InputError(f"--vary: {key} is given twice. List all its values in one.")
        vary[key] = values
    return vary


def _conduct(
    kind: Callable[..., Study],
    sources: Sequence[str],
    shown: Sequence[str],
    options: dict[str, Any],
    **design: Any,
) -> None:
    asked = Simulation(**options)
    for name in shown:
        if name in METRICS:
            continue
        known = _metrics_on_offer(asked, sources)
        if name not in known:
            raise InputError(f'--metric: there is no "{name}". {suggest(name, known)}')
    if design.get("precision") is not None and shown:
        design["precision_of"] = shown[0]
    with progress_display("the study") as progress:
        study = kind(
            *sources,
            plugins=asked.plugins,
            **asked.options(progress),
            overrides=asked.overrides,
            **design,
        )
    show_study(study, asked.report, asked.as_json, shown)


def _metrics_on_offer(asked: Simulation, sources: Sequence[str]) -> list[str]:
    """List the metrics that `--metric` can name.

    They include those of every agent that a plug-in has registered, since a variant may seat one.
    """
    for source in sources:
        asked.scenario(source)
    declared = (AgentHooks(cls).metrics for cls in choices("agent").values())
    return [
        *METRICS,
        *AGENTS_METRICS,
        *(name for each in declared if isinstance(each, Mapping) for name in each),
    ]


def show_study(study: Study, report: Path | None, as_json: bool, shown: Sequence[str] = ()) -> None:
    if as_json:
        show_json(study.summary() | {"report": report})
        return
    show_document(study_document(study, shown, in_full=False))
    click.echo(f"Report: {report}" if report else "Add --out FOLDER for tables and a report.")
