"""What the page tells a newcomer about a fund, before the first step."""

from collections.abc import Sequence

from fundsim.config import Scenario
from fundsim.core.formatting import counted, in_a_sentence
from fundsim.engine.trace import Event, class_in_words
from fundsim.reports.words import in_words


def introduction(scenario: Scenario, events: Sequence[Event], nature: str = "random") -> list[str]:
    """Describe the fund, its contract, its books, its governance and the path, a paragraph each."""
    opening = events[0]
    paragraphs = [
        scenario.description and f"{scenario.description.rstrip('.')}.",
        opening.words.about,
        opening.say(_books(opening)),
        opening.say(_governance(scenario, events)),
        _classes(scenario, opening),
        _changes_of_rules(events),
        f"{_path(scenario, nature)} You can go through it one event at a time.",
    ]
    return [paragraph for paragraph in paragraphs if paragraph]


def _books(opening: Event) -> str:
    books = opening.after
    money = opening.words.money
    rest = "a deficit" if books.surplus < 0 else "a surplus"
    return (
        f"It opens with assets of {money(books.reserve + books.surplus)}. The reserve, which is "
        f"what the pensions earned so far are worth, is {money(books.reserve)}. That leaves {rest} "
        f"of {money(abs(books.surplus))}, and a funding ratio of {books.funding_ratio:.1%}."
    )


def _governance(scenario: Scenario, events: Sequence[Event]) -> str:
    """Name those who decide, of those who do meet on this path."""
    later = {event.action for event in events if event.date >= scenario.run.start}
    manager = scenario.risk_manager
    sentences = []
    calendars = []
    if "bonus" in later and scenario.board.every.strip().lower() != "never":
        sentences.append("The board decides on bonuses.")
        calendars.append(in_words({"board.every": scenario.board.every}))
    if "risk review" in later and any(event.after.portfolio for event in events):
        sentences.append(_investing(events))
        reviews = {"risk_manager.every": manager.every, "risk_manager.lag": manager.lag}
        calendars.append(in_words(reviews))
    if calendars:
        sentences.append(f"The fund has {' and '.join(calendars)}.")
    return " ".join(sentences)


def _changes_of_rules(events: Sequence[Event]) -> str:
    changes = [event for event in events if event.action == "new rules"]
    if not changes:
        return ""
    days = list(dict.fromkeys(str(event.date) for event in changes))
    text = f"Its rules change after {in_a_sentence(days)}."
    about = changes[-1].words.about
    return text if about in ("", events[0].words.about) else f"{text} In the end: {about}"


def _path(scenario: Scenario, nature: str) -> str:
    span = f"{counted(scenario.run.years, 'year')} from {scenario.run.start.year}"
    if nature == "history":
        return f"This path replays markets as they were, in a run of {span}."
    if nature == "fixed":
        return f"Nothing here is random, so this is the only path. It runs for {span}."
    return f"This path is one possible future of {span}."


def _investing(events: Sequence[Event]) -> str:
    reviews = [event for event in events if event.action == "risk review"]
    if reviews and all(event.stays_invested for event in reviews):
        return "The risk manager keeps all the money invested."
    return "The risk manager reviews how much is invested."


def _classes(scenario: Scenario, opening: Event) -> str:
    """Describe the target weights and how they are kept, if the classes are held apart."""
    held = {class_in_words(name): each for name, each in opening.holdings.items() if each.target}
    if not held:
        return ""
    targets = [f"{100 * each.target:.3g}% {name}" for name, each in held.items()]
    sentences = [f"The portfolio's targets are {in_a_sentence(targets)}."]
    if not any(each.is_liquid for each in held.values()):
        return f"{sentences[0]} None of it can be traded, so the weights drift."
    sentences.append(_rebalancing(scenario))
    if stuck := [name for name, each in held.items() if not each.is_liquid]:
        sentences.append(f"The fund cannot trade its {in_a_sentence(stuck)}.")
    return " ".join(sentences)


def _rebalancing(scenario: Scenario) -> str:
    rule = scenario.rebalancing
    if not rule.drifts:
        return "The weights are restored at every step, at no cost."
    if rule.rule == "never":
        return "The weights drift with markets, and are never rebalanced."
    way = "back" if rule.share == 1 else f"{rule.share:.0%} of the way back"
    when = "At each review"
    if rule.band:
        when = f"If a review finds one more than {100 * rule.band:g} points off,"
    return f"The weights drift with markets. {when} they are traded {way} to their targets."
