"""Replication, Monte Carlo studies, calibration and forecast skill."""

from bayes_gcb.studies.calibration import Calibration
from bayes_gcb.studies.emulations import Emulations
from bayes_gcb.studies.forecast_skill import Forecaster, ForecastSkill, usual_forecasters
from bayes_gcb.studies.monte_carlo import bootstrap, monte_carlo, simulate
from bayes_gcb.studies.papers.designs import budget_monte_carlo, rcm_monte_carlo
from bayes_gcb.studies.papers.replication import replicate
from bayes_gcb.studies.runner import run_study

__all__ = [
    "Calibration",
    "Emulations",
    "ForecastSkill",
    "Forecaster",
    "bootstrap",
    "budget_monte_carlo",
    "monte_carlo",
    "rcm_monte_carlo",
    "replicate",
    "run_study",
    "simulate",
    "usual_forecasters",
]
