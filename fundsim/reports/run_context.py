"""What a run's report sets beside its figures, for a fund that pays bonus out of a surplus."""

from collections.abc import Iterator

from fundsim.core.words import Words
from fundsim.reports.document import Block, Points, Table, Text
from fundsim.results import Result

_FOLLOWED = 1000
_ATP = (
    "From 2012 to 2016, its yearly bonus cost from 0 to 3.0 billion kroner, which was at most 0.5% "
    "of its guarantees. Later increases that we found were 4% for all in 2021, 3% for pensioners "
    "in 2023, and 2% for all in 2025.",
    "Its return on the surplus before tax was +29.5% in 2017, +39.7% in 2019, +23.3% in 2020, "
    "−40.9% in 2022, +5.5% in 2023 and +19.5% in 2025.",
    "Its surplus lay between 13% and 21% of its guarantees at the end of each year that we found, "
    "from 2009 to 2025.",
)
_ABOUT_ATP = (
    "From ATP's annual announcements and press reports. Years are missing, and ATP also paid for "
    "longer lives from its surplus. fundsim is independent of ATP, and this fund is no model of "
    "its accounts."
)


def atps_record(result: Result) -> Iterator[Block]:
    if result.scenario.get("report", {}).get("record") == "atp":
        yield Points("", _ATP)
        yield Text(_ABOUT_ATP, "remark")


def other_sharpe_ratios(result: Result, words: Words) -> Iterator[Block]:
    """Lay out the lead figures at other Sharpe ratios, if the scenario asks for them."""
    if not result.at_sharpe_ratios:
        if result.scenario.get("report", {}).get("sharpe_ratios"):
            reason = (
                "They need a portfolio with one modelled return, and a fund that can be run to its "
                "end at each of them."
            )
            if result.at_sharpe_ratios is None:
                reason = "They are found only for a run that is saved as it is made."
            yield Text(f"Other Sharpe ratios are not shown. {reason}", "remark")
        return
    known = next(iter(result.at_sharpe_ratios.values()))
    wanted = dict.fromkeys((*words.figures, "bonus_p05"))
    shown = {name: result.definitions[name] for name in wanted if name in known}
    rows = []
    for ratio, estimates in result.at_sharpe_ratios.items():
        cells = [
            f"{metric.show(estimates[name].value)} {metric.show_margin(estimates[name])}"
            for name, metric in shown.items()
        ]
        rows.append([ratio, *cells])
    caption = (
        "The same fund with only the portfolio's expected return changed, on the first "
        f"{min(_FOLLOWED, len(result.outcomes)):,} paths."
    )
    yield Table("", caption, ["Sharpe ratio", *(each.label for each in shown.values())], rows)


def what_the_surplus_must_earn(result: Result) -> Iterator[Table]:
    returns = result.surplus_returns
    if not returns or result.scenario.get("solidarity"):
        return
    paths = min(_FOLLOWED, len(result.outcomes))
    titles = {
        "needed_at_the_barrier": "Needed at the barrier, by Gosvig, Kronborg and Heegaard (2019)",
        "needed_from_the_opening": "Needed from the opening, to reach the barrier in five years "
        "too, by Japhetson and Svenstrup (2023)",
        "simulated": "Earned by the portfolio"
        + (f", on the first {paths:,} paths" if paths > 1 else ""),
    }
    caption = (
        "A year, above cash and after tax, for pensions to keep up with prices. The formulas take "
        "the opening's rates and the run's mean inflation. They leave out contributions, pensions "
        "and the drag of volatility."
    )
    rows = [[title, format(returns[name], ".1%±")] for name, title in titles.items()]
    yield Table("", caption, ["", ""], rows)
