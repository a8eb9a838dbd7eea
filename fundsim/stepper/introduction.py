"""What a fund is, in a few sentences for someone who opens its path for the first time."""

from collections.abc import Sequence

from fundsim.config import Scenario
from fundsim.core.formatting import counted, money
from fundsim.core.hooks import BonusHooks
from fundsim.engine.trace import Event
from fundsim.reports.words import in_words


def introduction(scenario: Scenario, events: Sequence[Event]) -> list[str]:
    """Paragraphs on the fund, its opening books, its governance and the path."""
    books = events[0].after
    currency = f"{scenario.fund.currency} ".lstrip()
    manager = scenario.risk_manager
    meetings = in_words({"board.every": scenario.board.every})
    reviews = in_words({"risk_manager.every": manager.every, "risk_manager.lag": manager.lag})
    barrier = BonusHooks(scenario.board.bonus).threshold
    paragraphs = [
        scenario.description and f"{scenario.description.rstrip('.')}.",
        f"It opens with a reserve of {currency}{money(books.reserve)}, which is what its promises "
        f"are worth, and a surplus of {currency}{money(books.surplus)} beyond that. Its funding "
        f"ratio, which is its assets over the reserve, is {books.funding_ratio:.1%}.",
        "The board decides on bonuses, which raise pensions"
        + (f" when the funding ratio is above {100 * barrier:.4g}%" if barrier else "")
        + ". The risk manager reviews how much is invested. "
        f"The fund has {meetings} and {reviews}.",
        f"This path is one possible future of {counted(scenario.run.years, 'year')} from "
        f"{scenario.run.start.year}. You can go through it one event at a time.",
    ]
    return [paragraph for paragraph in paragraphs if paragraph]
