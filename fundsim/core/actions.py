"""The order of actions that fall on the same day.

SimPy would run them in the order they were scheduled, which lets a yearly board meet before
December's market has moved. So each action says what it follows, and a graph settles the rest.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import attrs

from fundsim.errors import InputError, suggest

if TYPE_CHECKING:
    import networkx as nx


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@attrs.frozen
class Action:
    """Something that an agent does, and its place among the actions of the same day.

    Parameters
    ----------
    name : str
        It must differ from the name of every other action.
    agent : str
        Who does it, as the stepper shows.
    follows, precedes : str or list of str, optional
        The names of actions that come before it, and after it.

    Examples
    --------
    >>> top_up = fundsim.Action("top-up", "sponsor", follows="tax payment", precedes="bonus")
    """

    name: str
    agent: str
    follows: tuple[str, ...] = attrs.field(default=(), converter=_names, kw_only=True)
    precedes: tuple[str, ...] = attrs.field(default=(), converter=_names, kw_only=True)


def precedence_graph(actions: Iterable[Action]) -> "nx.DiGraph[str]":
    """Build the graph with an edge from each action to those that wait for it."""
    import networkx as nx

    actions = list(actions)
    names = [action.name for action in actions]
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(names)
    for action in actions:
        if names.count(action.name) > 1:
            raise InputError(f'Two actions are named "{action.name}". Rename one.')
        for other in (*action.follows, *action.precedes):
            if other not in names:
                raise InputError(
                    f'The action "{action.name}" is placed by "{other}", but there is no such '
                    f"action. {suggest(other, names)}"
                )
        graph.add_edges_from((earlier, action.name) for earlier in action.follows)
        graph.add_edges_from((action.name, later) for later in action.precedes)
    if not nx.is_directed_acyclic_graph(graph):
        cycle = [edge[0] for edge in nx.find_cycle(graph)]
        raise InputError(
            f"These actions wait for each other in a circle: {' → '.join([*cycle, cycle[0]])}. "
            "Drop one of the links."
        )
    return graph


def order_of_day(graph: "nx.DiGraph[str]") -> tuple[str, ...]:
    """Put the actions of a day in order.

    Ties go by name, so the order never depends on which agent was made first.
    """
    import networkx as nx

    return tuple(nx.lexicographical_topological_sort(graph))
