"""From a scenario to a result.

`plan` settles or refuses all that it can before a path is simulated. `driver` runs the plan's
blocks, which `open_block` assembles. The observers in `record_*` note what happens, and `run` makes
a result of that. `job` has what every run, study and analysis begins and ends with.
"""
