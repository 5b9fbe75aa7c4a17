"""The monthly Southern Oscillation Index: a damped second-order cycle, a season and an AR(1)."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.budget_data import BUDGET_PAPER
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.modelling.family import Family, declare_parameters, refuse_drivers
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.labels import Words
from bayes_gcb.modelling.parameters import Derived, Parameter, coefficient, correlation, noise_scale
from bayes_gcb.modelling.priors import Prior
from bayes_gcb.modelling.sample import Sample, Years, window
from bayes_gcb.notices import Kind, kind_of
from bayes_gcb.statespace import Diffuse, Equations, Stationary, System
from bayes_gcb.symbolic import sympy
from bayes_gcb.timeline import following_until, months_of

# The sixth sine is zero in every month.
_WAVES = [(wave, n) for n in range(1, 7) for wave in ("cos", "sin")][:-1]
_MARKS = {"cos": "", "sin": "*"}
_LABELS = {
    "soi": ("Southern Oscillation Index", "index"),
    "cycle": ("ENSO cycle", "index"),
}
_TITLES = {
    "frequency": "the cycle's frequency",
    "damping": "the cycle's damping",
    "period": "the cycle's period",
    "error_ar": "the error's persistence",
    "error_sd": "the error's size",
    **{f"season_cos_{n}": f"the season's cosine wave {n}" for n in range(1, 7)},
    **{f"season_sin_{n}": f"the season's sine wave {n}" for n in range(1, 6)},
}


@dataclass(frozen=True)
class SoiOptions:
    """Without damping the cycle is not stationary, so it starts diffuse."""

    damped: bool = True


class Soi(Family):
    """The forecast model of the carbon-budget paper's appendix B."""

    name = "soi"
    Options = SoiOptions
    headline = "cycle"

    @classmethod
    def prepare(cls, options: SoiOptions, dataset: Dataset, years: Years) -> Sample:
        """Lay the months end to end, from the first with a value to the last."""
        if dataset.given("soi") and not dataset.given("soi_monthly"):
            raise InputError(f"{dataset.origin('soi').label}: this model needs the monthly index.")
        table = dataset.get("soi_monthly")
        label = dataset.origin("soi_monthly").label
        index = window(years, int(table.index[0]), int(table.index[-1]), label)
        values = pd.Series(table.reindex(index).to_numpy().ravel(), months_of(index))
        if values.count() < 120:
            raise InputError(
                f"{label}: too few months have a value: {values.count()}, of 120 needed."
            )
        first, last = values.first_valid_index(), values.last_valid_index()
        observed = values.loc[first:last].to_frame("soi")
        # A year in progress is no loss to a monthly model.
        notices = tuple(x for x in dataset.notices if kind_of(x) is not Kind.INCOMPLETE_YEAR)
        return Sample(observed, _season(observed.index), dataset.sources(), notices)

    def parameters(self) -> list[Parameter]:
        """List the cycle's, the error's and the season's parameters."""
        enso = "A period of two to nine years, around El Niño's four."
        unit = "The index has unit variance."
        listed = [
            Parameter("frequency", "λ", "rad/month", Prior("Gamma", 5, 35), enso, 0),
            Parameter("damping", "ρ", "", Prior("Beta", 4, 2), "Leans to a lasting cycle.", 0, 1),
            noise_scale("cycle_sd", "σκ", "index", 0.5, unit),
            correlation("error_ar", "φ"),
            noise_scale("error_sd", "ση", "index", 1, unit),
        ]
        small = "The index is standardised by month, so little season is left."
        listed += [
            coefficient(f"season_{w}_{n}", f"γ{n}{_MARKS[w]}", "index", 0, 0.5, small)
            for w, n in _WAVES
        ]
        return [item for item in listed if self.options.damped or item.name != "damping"]

    def derived(self) -> list[Derived]:
        """Report the cycle's period."""
        return [Derived("period", "2π/λ", "months", lambda p: 2 * math.pi / p["frequency"])]

    def processes(self) -> dict[str, list[str]]:
        """Tell the cycle from the season."""
        return {"cycle": ["frequency", "damping"], "season": [f"season_{w}_{n}" for w, n in _WAVES]}

    def measurements(self) -> dict[str, pd.Series]:
        """Set the index beside the cycle."""
        return {"cycle": self.sample.observed["soi"]}

    def likelihood(self, integrated: Collection[str]) -> System:
        """Declare the equations."""
        model = Equations()
        p = declare_parameters(self, model, integrated)
        cos, sin = (p.get("damping", 1) * wave(p["frequency"]) for wave in (sympy.cos, sympy.sin))
        push = [p["cycle_sd"] * model.shock() for _ in range(2)]
        start = Stationary() if self.options.damped else Diffuse()
        for order in (1, 2):  # the first-order cycle drives the second
            cycle, twin = model.state(f"cycle_{order}", start), model.state(f"twin_{order}", start)
            model.step(cycle, cos * cycle + sin * twin + push[0])
            model.step(twin, cos * twin - sin * cycle + push[1])
            push = [cycle, twin]
        error = model.state("error", Stationary())
        model.step(error, p["error_ar"] * error + p["error_sd"] * model.shock(measurement=True))
        season = sum(p[f"season_{w}_{n}"] * model.driver(f"{w}_{n}") for w, n in _WAVES)
        model.observe("soi", cycle + season + error)
        model.output("cycle", cycle)
        return System(model)

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Continue the calendar, by default to the end of the year after next."""
        refuse_drivers(self, scenario)
        past = self.sample.observed.index
        months = following_until(past, past[-1].year + 2 if until is None else until)
        return Future(scenario.name, pd.DataFrame(index=months), _season(months))

    @cached_property
    def words(self) -> Words:
        """Its titles and units."""
        return Words(_LABELS, "index", _TITLES, citations=[BUDGET_PAPER])


def _season(months: pd.DatetimeIndex) -> pd.DataFrame:
    angle = 2 * np.pi * months.month.to_numpy() / 12
    return pd.DataFrame({f"{w}_{n}": getattr(np, w)(n * angle) for w, n in _WAVES}, months)
