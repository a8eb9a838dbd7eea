"""The board's powers over the bonus and the risk manager."""

from typing import Literal

import attrs

from fundsim.core.schedule import lag_setting
from fundsim.core.settings import choice, setting
from fundsim.errors import SettingError

from .rules import Condition


@attrs.frozen
class Measures:
    """What the board does in a crisis. It imposes and lifts them at any of its meetings.

    They are lifted once `when` no longer holds, `hold` has passed, and `until` holds, if given.
    """

    when: Condition = choice("condition")
    until: Condition | None = choice("condition", None)
    hold: str = lag_setting("none", "The least time that they stand.")
    suspend_bonus: bool = setting(False, doc="Whether pensions may not rise meanwhile.")
    mandate: float = setting(1.0, low=0, high=1, doc="The share of the usual exposure allowed.")

    def __attrs_post_init__(self) -> None:
        if not self.suspend_bonus and self.mandate == 1:
            raise SettingError("", "would do nothing. Set suspend_bonus, or a mandate below 1.")


@attrs.frozen
class Escalation:
    """A large trade needs the board's approval. Until then the risk manager orders nothing.

    Once it is given, the risk manager looks at the fund afresh and may trade any amount.
    """

    above: float = setting(low=0, high=5, doc="A large trade, as a share of the exposure.")
    direction: Literal["both", "buy", "sell"] = setting("both", doc="Which trades it covers.")
    calls_board: bool = setting(True, doc="If not, the request waits for the next meeting.")
    notice: str = lag_setting(
        "none", "From the call to the meeting, which is next day at the soonest."
    )
