"""The errors of a hindcast of the Dutch fund ABP, in points of its funding ratio.

They are set beside those of a plain calculation that was made apart from fundsim.
"""

from fundsim.config import Scenario
from fundsim.simulation.driver import Staged
from fundsim.simulation.executor import Workers
from fundsim.studies.hindcast import NO_CHANGE, Hindcast
from fundsim.studies.paper import Computed, exactly

_AHEAD = {"quarter": 1, "year": 4}


def compute(scenario: Scenario, workers: Workers) -> Staged[Computed]:
    found = Hindcast(scenario, list(_AHEAD.values()))
    yield from found.run()
    figures = [
        exactly(f"abp_{span}_{method}", found.typical_error(method, ahead))
        for method in found.forecasts
        for span, ahead in _AHEAD.items()
    ]
    drifting = (method for method in found.forecasts if method != NO_CHANGE)
    figures += [exactly(f"abp_drift_{method}", found.drift(method)) for method in drifting]
    return Computed(dict(figures), found.section().panels)
