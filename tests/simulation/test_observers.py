"""Several observers of one block."""

from fundsim.engine.observer import Observer
from fundsim.simulation.open_block import open_block
from tests.helpers import PAPER, plan


class Listener(Observer):
    def __init__(self):
        self.heard = []

    def on_action(self, action):
        self.heard.append(action.name)


def heard_by(count):
    block = open_block(plan(PAPER, years=1), range(2))
    listeners = [block.watch(Listener()) for _ in range(count)]
    block.timeline.run()
    return [listener.heard for listener in listeners]


def test_each_observer_hears_every_action_as_if_it_were_alone():
    (alone,) = heard_by(1)
    assert "bonus" in alone
    assert heard_by(3) == [alone] * 3
