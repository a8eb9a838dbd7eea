"""The delivery of messages. Receivers are connected when a block is built."""

import inspect
from collections import defaultdict
from collections.abc import Callable
from typing import Any, TypeVar

from fundsim.errors import InputError, MisuseError, suggest
from fundsim.messages import CallMeeting, Message

F = TypeVar("F", bound=Callable[..., Any])
Receiver = Callable[[Any], Any]


def receives(kind: type[Message]) -> Callable[[F], F]:
    """Mark an agent's method as the one that hears a kind of message.

    Parameters
    ----------
    kind : type
        A class from `fundsim.messages`, or a subclass of its `Message`.

    Returns
    -------
    callable
        A decorator for a method that takes the agent's `fund` and the message.

    Examples
    --------
    >>> class Auditor:
    ...     @fundsim.receives(fundsim.messages.Order)
    ...     def note_order(self, fund, order):
    ...         fund.explain("The auditor notes an order of {:money}.", order.exposure)
    """
    if not (isinstance(kind, type) and issubclass(kind, Message)):
        raise InputError("receives needs a class of message, such as fundsim.messages.Order.")

    def mark(method: F) -> F:
        vars(method).setdefault("receives", []).append(kind)
        return method

    return mark


def receivers_of(cls: type) -> list[tuple[type[Message], str]]:
    """List each kind of message that a class hears, with the name of the method for it."""
    members = {name: each for base in reversed(cls.__mro__) for name, each in vars(base).items()}
    methods = ((name, each) for name, each in members.items() if inspect.isfunction(each))
    return [(kind, name) for name, each in methods for kind in vars(each).get("receives", ())]


class Switchboard:
    """The deliverer of messages, by direct calls in the order that receivers were connected."""

    def __init__(self) -> None:
        self._receivers: dict[type, list[tuple[str, Receiver]]] = defaultdict(list)

    def connect(self, kind: type[Message], receiver: Receiver, name: str = "") -> None:
        """Have a receiver hear a kind of message.

        One with a `name` hears only the calls to a meeting that are meant for it.
        """
        self._receivers[kind].append((name, receiver))

    def disconnect(self, receiver: Receiver) -> None:
        for receivers in self._receivers.values():
            receivers[:] = [each for each in receivers if each[1] is not receiver]

    def send(self, message: Message) -> Any:
        """Deliver a message, and give the first answer that a receiver has."""
        receivers = self._receivers[type(message)]
        answer = None
        if type(message) is CallMeeting:
            to = message.to.replace("_", " ")
            names = [name for name, _ in receivers if name]
            if to not in names:
                problem = f'called "{to}" to a meeting, but no such agent answers calls'
                raise MisuseError(f"{problem}. {suggest(to, names)}")
            receivers = [each for each in receivers if each[0] in (to, "")]
        for _, receiver in receivers:
            own = receiver(message)
            answer = own if answer is None else answer
        return answer

    def close(self) -> None:
        self._receivers.clear()
