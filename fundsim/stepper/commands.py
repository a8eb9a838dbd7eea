"""The stepper's commands, which the terminal and the browser share."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs

from fundsim.config import parse_override
from fundsim.config.changes import CHANGEABLE
from fundsim.core.formatting import in_a_sentence
from fundsim.engine.trace import Event, class_in_words, show_decision, show_figure
from fundsim.errors import InputError, suggest
from fundsim.stepper.cause_tree import Cause
from fundsim.stepper.figures import figure, figure_in_words, figure_named, parse_number
from fundsim.stepper.forks import Forks
from fundsim.stepper.interventions import Ruling, described
from fundsim.stepper.page import write_page
from fundsim.stepper.replay import SEATS, Replay, is_for_seat
from fundsim.stepper.shocks import parse_shock
from fundsim.stepper.storage import write_walk


@attrs.frozen
class Reply:
    """What a command gives to be shown."""

    events: Sequence[Event] = ()
    """Those that were passed going forwards, or else the one arrived at."""
    message: str = ""
    table: Sequence[Sequence[str]] = ()
    """Its first row is the header."""
    cause: Cause | None = None
    holdings: Sequence[Sequence[str]] = ()
    """A second table, of the asset classes."""
    dropped: Sequence[str] = ()
    """The later interventions that this one has taken the place of."""


class Command(NamedTuple):
    usage: str
    summary: str
    run: Callable[[Forks, str], Reply]
    touches_files: bool = False


COMMANDS: dict[str, Command] = {}
_ALIASES = {
    "n": "next",
    "step": "next",
    "b": "back",
    "go": "goto",
    "jump": "goto",
    "decide": "overrule",
    "?": "help",
}
_TAKE_NOUNS = ("next", "back", "why", "show", "until", "overrule")
_LARGEST_BARE_BONUS = 0.1


def _command(
    usage: str, summary: str, touches_files: bool = False
) -> Callable[[Callable[[Forks, str], Reply]], None]:
    def add(run: Callable[[Forks, str], Reply]) -> None:
        COMMANDS[usage.split()[0]] = Command(usage, summary, run, touches_files)

    return add


def command_of(line: str) -> tuple[Command, str]:
    """Find the command that a line asks for, and give it with the rest of the line."""
    word, _, rest = (line.strip() or "next").replace("\t", " ").partition(" ")
    word = _ALIASES.get(word.lower(), word.lower())
    if word not in COMMANDS:
        raise InputError(f'There is no command "{word[:40]}". {suggest(word, COMMANDS)}')
    command = COMMANDS[word]
    rest = rest.strip()
    arguments = command.usage.partition(" ")[2]
    needs_arguments = arguments and not arguments.startswith("[")
    if (rest and not arguments) or (needs_arguments and not rest):
        raise InputError(f"Write it as: {command.usage}")
    return command, rest


def carry_out(walk: Forks, line: str, confirm: Callable[[str], bool] | None = None) -> Reply:
    """Carry out a command. One that drops later interventions stands only if `confirm` agrees."""
    command, rest = command_of(line)
    if command.usage.split()[0] in _TAKE_NOUNS:
        rest = _in_common_terms(rest, walk.replay)
    with walk.all_or_nothing():
        reply = command.run(walk, rest)
        if not reply.dropped:
            return reply
        lost = in_a_sentence(reply.dropped)
        if confirm and not confirm(f'This would drop from "{walk.name}": {lost}. Go ahead?'):
            walk.undo()
            return Reply(message="Nothing has changed. To keep both, make a fork first.")
    return attrs.evolve(reply, message=f'This has dropped {lost}. "undo" takes that back.')


def _in_common_terms(text: str, replay: Replay) -> str:
    """Let a user name a figure or a decision as the fund does, such as "increase" for "bonus"."""
    for noun in ("bonus", "reserve"):
        own = replay.words.terms.get(noun)
        if own and own.lower() not in (*replay.landmarks, *replay.figures):
            text = re.sub(rf"(?i)^{re.escape(own)}(?=$|\s*[^\sa-z])", noun, text)
    return text


def completions(walk: Forks, word: str) -> list[str]:
    """List what can follow a command's word."""
    options = {
        **dict.fromkeys(("next", "back"), walk.replay.landmarks),
        **dict.fromkeys(("why", "until", "show"), walk.replay.figures),
        **dict.fromkeys(("switch", "drop"), tuple(walk.forks)),
        "overrule": walk.replay.decisions,
        "shock": walk.replay.shocks,
        "seat": (*walk.replay.seats, "none"),
        "set": CHANGEABLE,
    }
    return list(options.get(word, ()))


def _moved(walk: Forks, move: Callable[[Replay], object]) -> Reply:
    replay = walk.replay
    start = walk.replay.position
    move(replay)
    event = replay.event
    message = ""
    if replay.has_ended:
        message = "The path has ended."
    elif not event:
        message = "This is the start."
    if event and event.decision and is_for_seat(event, replay.seat):
        proposal = show_decision(event.decision.kind, event.decision.proposed, event.words)
        message = f"Your decision: the rule says {proposal}. Go on to accept it, or overrule it."
    if replay.position == start and start:
        return Reply(message=message)
    return Reply(replay.events[min(start, max(replay.position - 1, 0)) :], message)


def _distance(text: str) -> tuple[int, int | str]:
    """Read how many times to move, and to what."""
    match = re.fullmatch(r"(\d{1,9})?\s*(.*?)", text.lower())
    assert match
    count = int(match[1] or 1)
    unit = match[2]
    if unit in ("events", "days", "months", "years"):
        unit = unit.removesuffix("s")
    return (1, count) if unit in ("", "event") else (min(count, 10_000), unit)


def _repeat(move: Callable[[Replay, int | str], object], text: str) -> Callable[[Replay], None]:
    def run(replay: Replay) -> None:
        times, to = _distance(text)
        for _ in range(times):
            start = replay.position
            move(replay, to)
            if replay.position == start or is_for_seat(replay.event, replay.seat):
                break

    return run


@_command("next [N] [day|month|year|AGENT|ACTION]", "Go on. An empty line does the same")
def _next(walk: Forks, text: str) -> Reply:
    return _moved(walk, _repeat(Replay.next, text))


@_command("back [N] [day|month|year|AGENT|ACTION]", "Go back")
def _back(walk: Forks, text: str) -> Reply:
    return _moved(walk, _repeat(Replay.back, text))


@_command("until CONDITION", "Go on until, say, funding_ratio < 1.05 or risk > risk_budget")
def _until(walk: Forks, text: str) -> Reply:
    found = []
    reply = _moved(walk, lambda replay: found.append(replay.until(text)))
    never = not found[0] and walk.replay.has_ended
    return attrs.evolve(reply, message="The path ended, and that never held.") if never else reply


@_command("goto DATE|#N|start", "Jump to 2040, 2040-06 or 2040-06-30, or to event number N")
def _goto(walk: Forks, text: str) -> Reply:
    number = re.fullmatch(r"#(\d{1,9})", "#0" if text == "start" else text)
    return _moved(walk, lambda replay: replay.go_to(int(number[1]) if number else text))


@_command("end", "Go to the end")
def _end(walk: Forks, _: str) -> Reply:
    return _moved(walk, Replay.run)


@_command("show [FIGURE]", "Show the current event again, or a figure as it stands")
def _show(walk: Forks, text: str) -> Reply:
    event = walk.replay.event
    name = figure_named(text, walk.replay.figures) if text else None
    if not event:
        return Reply(message="This is the start.")
    if not name:
        return Reply([event])
    sentence = f"The {name.replace('_', ' ')} is {figure_in_words(event, name)}."
    return Reply(message=event.say(sentence))


@_command("books", "The balance sheet before and after this event")
def _books(walk: Forks, _: str) -> Reply:
    event = walk.replay.event
    if not event:
        return Reply(message="The books have yet to be opened.")
    before, after = (
        {account.key: balance for account, balance in books.balances.items()}
        | {"funding": books.funding, "funding_ratio": books.funding_ratio}
        for books in (event.before, event.after)
    )
    rows = [
        (
            event.say(name.replace("_", " ")).capitalize(),
            *(show_figure(name, b[name], event.words) for b in (before, after)),
        )
        for name in after
    ]
    return Reply(table=[("", "Before", "After"), *rows], holdings=_holdings_table(event))


def _holdings_table(event: Event) -> list[tuple[str, ...]]:
    """Lay out each class's value on either side of an event, and its weights after it."""
    if not event.holdings:
        return []
    rows: list[tuple[str, ...]] = [("Class", "Before", "After", "Weight", "Target", "Reported")]
    for name, held in event.holdings.items():
        values = (event.holdings_before[name].value, held.value)
        shares = (held.weight, held.target, held.reported_weight)
        percentages = ("" if share is None else f"{share:.1%}" for share in shares)
        rows.append(
            (class_in_words(name).capitalize(), *map(event.words.money, values), *percentages)
        )
    is_stale = any(row[-1] for row in rows[1:])
    return rows if is_stale else [row[:-1] for row in rows]


@_command("pending", "What has been decided, but has yet to take effect")
def _pending(walk: Forks, _: str) -> Reply:
    replay = walk.replay
    if not (replay.event and replay.event.pending):
        return Reply(message="Nothing is pending.")
    events = replay.events
    rows = [
        (str(p.due), p.agent, replay.words.say(p.action), str(events[p.since - 1].date))
        for p in replay.event.pending
    ]
    return Reply(table=[("Due", "Who", "What", "Since"), *rows])


@_command("why [FIGURE]", "The causes of this event, or of a figure such as surplus")
def _why(walk: Forks, text: str) -> Reply:
    return Reply(cause=walk.replay.why(text or None))


def _what_if(walk: Forks, act: Callable[[Replay], Event]) -> Reply:
    name = walk.name
    before = walk.replay
    event = walk.intervene(act)
    message = "" if name == walk.name else f'This is now "{walk.name}". The original is kept.'
    return Reply([event], message, dropped=_dropped(before, walk) if name == walk.name else ())


def _dropped(before: Replay, walk: Forks) -> list[str]:
    """Name the interventions that the newest has displaced. A ruling may correct itself."""
    newest = walk.replay.interventions[-1]
    lost = [each for each in before.interventions if each.number >= newest.number]
    if isinstance(newest, Ruling):
        lost = [each for each in lost if each.number != newest.number]
    reader = before.fork()
    events = [reader.go_to(each.number) for each in lost]
    return [
        f"{described(each, event.words)} on {event.date}"
        for each, event in zip(lost, events, strict=True)
        if event
    ]


@_command("undo", "Take back the last intervention, new fork or dropped fork")
def _undo(walk: Forks, _: str) -> Reply:
    walk.undo()
    return Reply(walk.replay.events[-1:], f'That is undone. This is "{walk.name}".')


@_command(
    "overrule [bonus|exposure|rebalancing|top-up] VALUE",
    "Decide this, or the next such decision: 2%, 500bn",
)
def _overrule(walk: Forks, text: str) -> Reply:
    kind, _, amount = text.partition(" ") if text[:1].isalpha() else ("", "", text)
    own = walk.replay.event and walk.replay.event.decision
    if (kind or (own and own.kind)) in ("exposure", "top-up") and "%" in amount:
        raise InputError("An exposure is an amount, such as 500bn, and so is a top-up.")
    is_bare = not amount.strip().lower().endswith(("%", "bp"))
    if (kind.lower() or (own and own.kind)) == "bonus" and is_bare:
        size = parse_number(amount)
        if abs(size) > _LARGEST_BARE_BONUS:
            raise InputError(f"Is that {size:g}% or {100 * size:g}%? Write it with its % sign.")
    return _what_if(
        walk, lambda replay: replay.overrule(parse_number(amount), kind.lower() or None)
    )


@_command("set KEY=VALUE", "Change a policy from now on, such as risk_manager.every=quarter")
def _set(walk: Forks, text: str) -> Reply:
    if "=" not in text:
        raise InputError("Write it as: set KEY=VALUE")
    return _what_if(walk, lambda replay: replay.set(dict([parse_override(text)])))


@_command("crash SIZE", "The portfolio, and any market units, lose this much now: 20%")
def _crash(walk: Forks, text: str) -> Reply:
    loss = -abs(parse_number(text))

    def crash(replay: Replay) -> Event:
        # A saved walk-through has always had this zero with the loss's sign.
        on_units = loss if replay.balance_sheet.market_portfolio else -0.0
        return replay.shock(portfolio=loss, market_portfolio=on_units)

    return _what_if(walk, crash)


@_command("shock NAME=SIZE", "Move markets or single classes now: equities=-30%, spreads=2%")
def _shock(walk: Forks, text: str) -> Reply:
    sizes, classes = parse_shock(text)
    return _what_if(walk, lambda replay: replay.shock(**sizes, classes=classes))


@_command("rates SHIFT", "Move the whole curve for good: +1% or -50bp")
def _rates(walk: Forks, text: str) -> Reply:
    return _what_if(walk, lambda replay: replay.shock(rates=parse_number(text)))


@_command("longevity SIZE", "Lower mortality for good: 10%")
def _longevity(walk: Forks, text: str) -> Reply:
    return _what_if(walk, lambda replay: replay.shock(longevity=parse_number(text)))


@_command(
    "seat board|risk manager|trustees|none",
    "Take a seat: moving on then stops at each of its decisions",
)
def _seat(walk: Forks, text: str) -> Reply:
    seat = text.lower().replace("_", " ").replace("-", " ")
    if seat not in (*SEATS, "none"):
        raise InputError(f'There is no seat "{text[:40]}". {suggest(seat, (*SEATS, "none"))}')
    if seat == "trustees" and seat not in walk.replay.seats:
        raise InputError("The trustees decide top-ups, and this fund has no [collateral].")
    if seat == "board" and seat not in walk.replay.seats:
        raise InputError("No board decides on pensions in this fund.")
    walk.replay.seat = seat if seat in SEATS else None
    return Reply(message=f"You decide for the {seat}." if seat in SEATS else "The rules decide.")


@_command("fork [NAME]", "Start a new fork here")
def _fork(walk: Forks, text: str) -> Reply:
    walk.fork(text)
    return Reply(message=f'This is now "{walk.name}".')


@_command("switch NAME", "Go to another fork, on the same day")
def _switch(walk: Forks, text: str) -> Reply:
    walk.switch(text)
    return Reply(walk.replay.events[-1:])


@_command("drop NAME", "Forget a fork")
def _drop(walk: Forks, text: str) -> Reply:
    walk.drop(text)
    return Reply(message=f'"{text}" is dropped.')


@_command("compare", "All forks side by side, on this day")
def _compare(walk: Forks, _: str) -> Reply:
    names = ("funding_ratio", "surplus", "exposure", "pension_index")
    rows = [
        (
            f"{name} (here)" if name == walk.name else name,
            *(
                show_figure(each, figure(event, each), event.words) if event else ""
                for each in names
            ),
            _changes_of(walk.forks[name]),
        )
        for name, event in walk.side_by_side().items()
    ]
    header = (
        f"On {walk.replay.date}",
        *(name.replace("_", " ").capitalize() for name in names),
        "Changes",
    )
    return Reply(table=[header, *rows])


def _changes_of(replay: Replay) -> str:
    changes = (described(each, replay.words) for each in replay.interventions)
    return "; ".join(filter(None, (replay.difference, *changes)))


def _file(text: str) -> tuple[str, bool]:
    name = text.removesuffix("--overwrite").strip()
    return name.strip("\"'"), name != text


@_command(
    "save FILE", "Keep this walk-through, to reopen with `fundsim step FILE`", touches_files=True
)
def _save(walk: Forks, text: str) -> Reply:
    name, overwrite = _file(text)
    return Reply(message=f"Saved {write_walk(walk, name, overwrite=overwrite)}.")


@_command("export FILE", "Write it as one HTML file", touches_files=True)
def _export(walk: Forks, text: str) -> Reply:
    name, overwrite = _file(text)
    return Reply(message=f"Wrote {write_page(walk, name, overwrite=overwrite)}.")


@_command("help [COMMAND]", "List the commands")
def _help(walk: Forks, text: str) -> Reply:
    replay = walk.replay
    own = {
        "overrule": replay.words.say(f"overrule [{'|'.join(replay.decisions)}] VALUE"),
        "seat": f"seat {'|'.join(replay.seats)}|none",
    }
    rows = [
        (own.get(word, each.usage), each.summary)
        for word, each in COMMANDS.items()
        if text in (word, "") or text not in COMMANDS
    ]
    return Reply(table=[("Command", ""), *rows])
