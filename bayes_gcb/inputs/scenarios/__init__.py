"""Scenarios: future paths of the drivers, shipped or from the user's file.

`loading` makes a `Scenario` of what `reading` finds. A model then takes it through the `pipeline`,
whose four steps are `splicing`, `harmonising`, `infilling` and `changes`.
"""

from bayes_gcb.inputs.scenarios.loading import HOLD, load_scenario, scenario_loaders
from bayes_gcb.inputs.scenarios.scenario import Scenario
from bayes_gcb.inputs.scenarios.ssps import ASSESSED, ssp_table
from bayes_gcb.inputs.ssp_names import SSP_TITLES, ssp_key

__all__ = [
    "ASSESSED",
    "HOLD",
    "SSP_TITLES",
    "Scenario",
    "load_scenario",
    "scenario_loaders",
    "ssp_key",
    "ssp_table",
]
