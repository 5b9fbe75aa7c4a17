"""The carbon-budget model in statsmodels and in pymc-extras, written apart from our engine.

The tests take statsmodels as the reference, and the benchmark takes both as peers in speed.
"""

import inspect
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel

STATES = ["C", "E", "XE", "X1", "X2", "X3"]
SHARED = [
    "land_slope",
    "ocean_slope",
    "concentration_ar",
    "ocean_ar",
    "emissions_growth_ar",
    "concentration_sd",
    "land_sd",
    "ocean_sd",
    "emissions_growth_sd",
    "land_correlation",
    "ocean_correlation",
]
MODEL_II_COEFFICIENTS = ["c1", "c2", "b3", "b4", "b5", "b6", "b7", "b8"]
NEUTRAL_START = [6, 6, 0.5, 0.5, 0.2, 1, 1, 0.2, 0.2, 0, 0]


def entries(p: dict[str, Any], drivers: pd.DataFrame, model_one: bool) -> tuple[dict, dict, dict]:
    """Give the transition, design and state covariance by pairs of names; arrays vary by year."""
    now = {name: column.to_numpy() for name, column in drivers.items()}
    ahead = {name: np.r_[column[1:], column[-1]] for name, column in now.items()}
    land, ocean = p["land_slope"] / 593.43, p["ocean_slope"] / 593.43
    emissions: dict[str, Any] = {"E": 1.0, "XE": 1.0}
    budget: dict[str, Any] = {"C": 1.0, "c1": -1.0, "c2": -1.0}
    design = {(0, "C"): 1.0, (0, "X1"): 1.0, (1, "E"): 1.0}
    design |= {(2, "C"): land, (2, "c1"): 1.0, (2, "X2"): 1.0}
    design |= {(3, "C"): ocean, (3, "c2"): 1.0, (3, "X3"): 1.0}
    transition = {("XE", "XE"): p["emissions_growth_ar"], ("X1", "X1"): p["concentration_ar"]}
    transition["X3", "X3"] = p["ocean_ar"]
    sd = {"X1": p["concentration_sd"], "X2": p["land_sd"], "X3": p["ocean_sd"]}
    sd["XE"] = p["emissions_growth_sd"]
    if model_one:
        emissions["d"], design[1, "X4"] = 1.0, 1.0
        transition["X4", "X4"], sd["X4"] = p["emissions_error_ar"], p["emissions_error_sd"]
    else:
        year = drivers.index.to_numpy()
        emissions |= {"b5": ahead["gdp_change"], "b8": 1.0 * (year == 1991)}
        budget |= {"b3": -ahead["soi"], "b4": -ahead["soi"], "b7": 1.0 * (year == 1991)}
        design |= {(1, "b6"): 1.0 * (year == 1997), (2, "b3"): now["soi"], (3, "b4"): now["soi"]}
        sd["XE"] = sd["XE"] * (1 + (p["late_emissions_scale"] - 1) * (year >= 1996))
    transition |= {("E", name): value for name, value in emissions.items()}
    transition |= {
        ("C", name): value / (1 + land + ocean) for name, value in (budget | emissions).items()
    }
    covariance = {(name, name): value**2 for name, value in sd.items()}
    for other, name in [("X2", "land_correlation"), ("X3", "ocean_correlation")]:
        covariance["X1", other] = covariance[other, "X1"] = p[name] * sd["X1"] * sd[other]
    return transition, design, covariance


class StatsmodelsBudget(MLEModel):
    """Model I or II, with the coefficients as constant states, started exactly diffuse."""

    def __init__(
        self, observed: pd.DataFrame, drivers: pd.DataFrame, model_one: bool = False
    ) -> None:
        self.drivers, self.model_one = drivers, model_one
        noisy = STATES + ["X4"] * model_one
        self.names = noisy + (["c1", "c2", "d"] if model_one else MODEL_II_COEFFICIENTS)
        super().__init__(observed.to_numpy(), k_states=len(self.names), k_posdef=len(noisy) - 2)
        self["selection"] = np.eye(len(self.names))[:, 2 : len(noisy)]
        start = Initialization(len(self.names))
        start.set((0, 2), "diffuse")
        start.set((2, len(noisy)), "stationary")
        start.set((len(noisy), len(self.names)), "diffuse")
        self.ssm.initialize(start)
        self.ssm.filter_univariate = True

    @property
    def param_names(self) -> list[str]:
        own = (
            ["emissions_error_ar", "emissions_error_sd"]
            if self.model_one
            else ["late_emissions_scale"]
        )
        return SHARED + own

    @property
    def start_params(self) -> np.ndarray:
        return np.array(NEUTRAL_START + ([0.5, 0.1] if self.model_one else [1]), float)

    def _kinds(self) -> tuple[np.ndarray, np.ndarray]:
        bounded = [name.endswith(("_ar", "correlation")) for name in self.param_names]
        return np.array(bounded), np.array(
            [name.endswith(("_sd", "scale")) for name in self.param_names]
        )

    def transform_params(self, unconstrained: np.ndarray) -> np.ndarray:
        return np.select(
            self._kinds(), [np.tanh(unconstrained), np.exp(unconstrained)], unconstrained
        )

    def untransform_params(self, constrained: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.select(
                self._kinds(), [np.arctanh(constrained), np.log(constrained)], constrained
            )

    def update(self, params: np.ndarray, **options: Any) -> np.ndarray:
        params = super().update(params, **options)
        named = dict(zip(self.param_names, params, strict=True))
        shapes = [(self.k_states,) * 2, (4, self.k_states), (self.ssm.k_posdef,) * 2]
        matrices = [np.zeros((*shape, self.nobs), params.dtype) for shape in shapes]
        for n in range(2 + self.ssm.k_posdef, self.k_states):
            matrices[0][n, n] = 1
        for matrix, given, skip in zip(
            matrices, entries(named, self.drivers, self.model_one), (0, 0, 2), strict=True
        ):
            for place, value in given.items():
                matrix[
                    tuple(self.names.index(k) - skip if isinstance(k, str) else k for k in place)
                ] = value
        self["transition"], self["design"], self["state_cov"] = matrices
        return params


def extras_log_likelihood(
    y: np.ndarray, start: Any, transition: Any, design: Any, covariance: Any
) -> Any:
    """Build pymc-extras' filter on given matrices. Time, if they vary, is the first axis."""
    import pytensor.tensor as pt
    from pymc_extras.statespace.filters import StandardFilter

    states, series = start.shape[0], y.shape[1]
    fixed = [y, np.zeros(states), start, np.zeros(states), np.zeros(series)]
    rest = [transition, design, np.eye(states), np.zeros((series, series)), covariance]
    inputs = [pt.as_tensor(value) for value in fixed + rest]
    inputs = [value.astype("float64") for value in inputs]
    varying = [
        name
        for name, value in zip(
            ("transition", "design", "state_cov"), (transition, design, covariance), strict=True
        )
        if value.ndim == 3
    ]
    # Where to say which matrices vary has moved from version to version.
    for_filter, for_graph = (
        {"time_varying_names": varying}
        if "time_varying_names" in inspect.signature(call).parameters
        else {}
        for call in (StandardFilter, StandardFilter.build_graph)
    )
    return StandardFilter(**for_filter).build_graph(*inputs, **for_graph)[-1].sum()


def extras_budget(observed: pd.DataFrame, drivers: pd.DataFrame, p: dict[str, Any]) -> Any:
    """Build Model II's log-likelihood on pymc-extras' filter, with large first variances."""
    import pytensor.tensor as pt

    names, years = STATES + MODEL_II_COEFFICIENTS, len(observed)
    constant = np.diag([0.0] * len(STATES) + [1.0] * len(MODEL_II_COEFFICIENTS))
    bases = [constant, np.zeros((4, len(names))), np.zeros_like(constant)]
    matrices = []
    for base, given in zip(bases, entries(p, drivers, False), strict=True):
        rows, columns = (
            [names.index(k) if isinstance(k, str) else k for k in axis]
            for axis in zip(*given, strict=True)
        )
        values = pt.stack([value * pt.ones(years) for value in given.values()], axis=1)
        matrix = pt.as_tensor(np.tile(base, (years, 1, 1)))[:, rows, columns].set(values)
        matrices.append(pt.specify_shape(matrix, (years, *base.shape)))
    start = np.diag([1e6, 1e6, 3, 1.5, 0.5, 0.02] + [1e6] * len(MODEL_II_COEFFICIENTS))
    return extras_log_likelihood(observed.to_numpy(), start, *matrices)


def fair_ensemble(members: int, inputs: pd.DataFrame) -> Any:
    """Set FaIR up with CO2 emissions, prescribed other forcing and noise, ready to run."""
    from fair import FAIR
    from fair.interface import fill, initialise
    from fair.io import read_properties

    model = FAIR(ghg_method="myhre1998")
    model.define_time(inputs.index[0], inputs.index[-1] + 1, 1)
    model.define_scenarios(["scenario"])
    model.define_configs(list(range(members)))
    species, properties = read_properties(species=["CO2", "Solar"])
    properties["CO2"]["input_mode"] = "emissions"
    model.define_species(species, properties)
    model.allocate()
    model.fill_species_configs()
    fill(model.emissions, 3.664 * inputs["co2_emissions"].to_numpy()[:, None, None], specie="CO2")
    other = np.r_[inputs["non_co2_forcing"].iloc[0], inputs["non_co2_forcing"]]
    fill(model.forcing, other[:, None, None], specie="Solar")  # stands for all that is prescribed
    fill_climate(model)
    initialise(model.concentration, 278.3, specie="CO2")
    for state in (
        model.forcing,
        model.temperature,
        model.cumulative_emissions,
        model.airborne_emissions,
    ):
        initialise(state, 0)
    return model


def fill_climate(model: Any) -> None:
    """Give each of FaIR's members an energy balance of its own, with noise."""
    from fair.interface import fill

    spread = np.random.default_rng(1).lognormal(0, 0.1, (len(model.configs), 1))
    settings = {
        "ocean_heat_capacity": spread * [5, 20, 100],
        "ocean_heat_transfer": spread * [1.2, 2, 0.8],
        "deep_ocean_efficacy": 1.2,
        "gamma_autocorrelation": 3,
        "sigma_eta": 0.5,
        "sigma_xi": 0.5,
        "forcing_4co2": 8,
        "stochastic_run": True,
    }
    for name, value in settings.items():
        fill(model.climate_configs[name], value)
