"""A fit's tree, read as estimates, draws and paths."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_gcb.errors import InputError
from bayes_gcb.files import PathLike, check_writable, write_bytes
from bayes_gcb.inference.convergence import overall
from bayes_gcb.inference.groups import unpack
from bayes_gcb.inference.misfit import smoothed_outputs
from bayes_gcb.inference.netcdf_groups import tree_as_bytes
from bayes_gcb.inference.optimum import WEAK
from bayes_gcb.inference.prior_draws import thetas
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.likelihood import Moments

USERS = "user's"  # the sampler of a fit that was made from draws
INTERVAL = 0.9  # every interval is equal-tailed, and this wide unless asked otherwise


def sorted_quantiles(draws: Any, levels: Sequence[float]) -> Any:
    """Do as `np.quantile` over the first of two axes, by a sort, which is several times faster."""
    ordered, places = draws.T.copy(), (len(draws) - 1) * np.array(levels)
    ordered.sort()
    below, above = (ordered[:, side(places).astype(int)] for side in (np.floor, np.ceil))
    return (below + (above - below) * (places % 1)).T


def tails(interval: float) -> list[float]:
    """Give the probabilities of an equal-tailed interval's lower and upper end."""
    if not isinstance(interval, Real) or not 0 < interval < 1:
        raise InputError(f"the interval must be a probability between 0 and 1, not {interval}.")
    return [(1 - interval) / 2, (1 + interval) / 2]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """All of a fit that the layers below `Fit` need."""

    model: Specification
    tree: xr.DataTree

    @property
    def method(self) -> str:
        """``"nuts"`` for any posterior, ``"map"`` or ``"mle"``."""
        return str(self.tree.attrs["method"])

    @property
    def sampler(self) -> str:
        """``"nutpie"``, ``"pymc"``, or ``"user's"`` by `Model.from_draws`; empty for a maximum."""
        return str(self.tree.attrs.get("sampler", "nutpie" if self.method == "nuts" else ""))

    @property
    def method_title(self) -> str:
        """The method as people read it."""
        return "PyMC" if self.sampler == USERS else self.method.upper()

    @property
    def settings_to_refit(self) -> dict[str, Any]:
        """The arguments of `Model.fit` that fit other data alike."""
        return {"seed": self.seed} | ({} if self.sampler == USERS else self.settings)

    @property
    def seed(self) -> int:
        """The seed of the fit, and by default of what is computed from it."""
        return int(self.tree.attrs["seed"])

    @property
    def settings(self) -> dict[str, Any]:
        """The sampler's or optimiser's settings."""
        return json.loads(self.tree.attrs["settings"])

    @property
    def warnings(self) -> list[str]:
        """What a reader of the numbers must know: no convergence, a boundary, a missed record."""
        attributes = self.tree.attrs
        return [*json.loads(attributes["warnings"]), *json.loads(attributes.get("misfits", "[]"))]

    @property
    def notices(self) -> list[str]:
        """What was assumed of the data, and what the sampler did by itself."""
        return [
            *self.model.sample.notices,
            *json.loads(self.tree.attrs.get("sampler_notices", "[]")),
        ]

    @property
    def converged(self) -> bool:
        """Whether the chains passed every check, or the optimiser reached a maximum."""
        if self.method == "nuts":
            return not json.loads(self.tree.attrs["warnings"])
        return bool(self.tree["optimum"]["maximum_converged"][0])

    @property
    def log_likelihood(self) -> float | None:
        """`Model.log_likelihood` at the MLE or the MAP; None for a posterior."""
        return None if self.method == "nuts" else float(self.tree["optimum"]["log_likelihood"])

    @property
    def diagnostics(self) -> dict[str, float] | None:
        """The worst R-hat and effective sample sizes, and the divergences; None unless NUTS."""
        if self.method != "nuts":
            return None
        return overall(self._chain_statistics(), self.tree["sample_stats"]["diverging"].values)

    @property
    def estimated_model(self) -> Specification:
        """The model whose posterior was explored: for an MLE, the one with flat priors."""
        return self.model.with_flat_priors() if self.method == "mle" else self.model

    @property
    def estimates(self) -> dict[str, float]:
        """Each parameter's posterior mean, or its value at the maximum."""
        if self.method == "nuts":
            return {name: float(values.mean()) for name, values in self.draws().items()}
        return self.tree["optimum"]["estimate"].to_series().to_dict()

    def draws(self) -> pd.DataFrame:
        """Return the posterior draws of the parameters, with the chains end to end."""
        if self.method != "nuts":
            raise InputError(
                f"this needs posterior draws, and the fit is by {self.method.upper()}."
            )
        return self._draws.copy()

    @cached_property
    def _draws(self) -> pd.DataFrame:
        posterior, ours = self.tree["posterior"], {*self.model.parameters, *self.model.derived}
        draws = unpack(posterior.dataset[[name for name in posterior.data_vars if name in ours]])
        return pd.DataFrame({name: values.ravel() for name, values in draws.items()})

    def _chain_statistics(self) -> pd.DataFrame:
        return self.tree["convergence"].to_dataset().to_pandas()

    def summary(self, interval: float = INTERVAL) -> pd.DataFrame:
        """Tabulate each parameter's estimate, sd and equal-tailed interval.

        For a posterior the estimate is the mean. For a maximum the interval is the normal
        approximation's, cut to the parameter's range; `conditional_sd` is a coefficient's standard
        error with the other parameters held fixed, and `note` says why a standard error is missing.

        Parameters
        ----------
        interval : float
            The probability of each equal-tailed interval.

        Returns
        -------
        DataFrame
            A row a parameter, in the `unit` given there. A posterior adds R-hat and the effective
            sample sizes.
        """
        low, high = tails(interval)
        if self.method == "nuts":
            draws = self.draws()
            table = pd.DataFrame({"estimate": draws.mean(), "sd": draws.std()})
            table.loc[draws.min() == draws.max(), "sd"] = 0.0  # and not its rounding error
            table = table.assign(lower=draws.quantile(low), upper=draws.quantile(high))
            table = table.join(self._chain_statistics()).assign(note="")
        else:
            optimum = self.tree["optimum"]
            estimate, note = optimum["estimate"].to_series(), optimum["status"].to_series()
            sd = np.sqrt(np.diag(optimum["covariance"].values)) * np.where(
                note.isin(["", WEAK]), 1, np.nan
            )
            ranges = [self.model.describe(name) for name in estimate.index]
            reach = NormalDist().inv_cdf(high) * sd
            table = estimate.to_frame("estimate").assign(
                sd=sd,
                lower=np.maximum(estimate - reach, [getattr(r, "lowest", -np.inf) for r in ranges]),
                upper=np.minimum(estimate + reach, [getattr(r, "highest", np.inf) for r in ranges]),
                conditional_sd=optimum["conditional_sd"].values,
                note=note,
            )
        if not self.converged:
            table["note"] = (table["note"] + "; not converged").str.removeprefix("; ")
        described = [self.model.describe(name) for name in table.index]
        table.insert(0, "symbol", [item.symbol for item in described])
        table.insert(1, "unit", [item.unit for item in described])
        return table.assign(title=table.index.map(self.model.title)).rename_axis("parameter")

    def maxima(self) -> pd.DataFrame:
        """List the distinct maxima that were reached, highest first, with their parameters."""
        if self.method == "nuts":
            raise InputError("only an MLE or a MAP has a list of maxima.")
        optimum = self.tree["optimum"]
        table = optimum["maximum_estimate"].to_pandas().rename_axis(columns=None)
        height = "log_likelihood" if self.method == "mle" else "log_posterior"
        table.insert(0, height, optimum["maximum_height"].values)
        table.insert(1, "starts", optimum["maximum_starts"].values)
        table.insert(2, "converged", optimum["maximum_converged"].values.astype(bool))
        return table

    def paths(self) -> dict[str, Any]:
        """Return draws of each underlying path, shaped (draw, period).

        For a maximum they are drawn with the parameters held at their estimates.
        """
        if self.method != "nuts":
            return self._paths_at_maximum
        stored = self.tree["posterior"]  # which has the outputs of the fit's own release
        return {name: self.path(name) for name in self.model.likelihood.outputs if name in stored}

    def path(self, name: str) -> Any:
        """Give one of `paths`, without reading the others from a file.

        Parameters
        ----------
        name : str
            Such as ``"surface_temperature"``.

        Returns
        -------
        array
            Shaped (draw, period), in the model's units.
        """
        if self.method != "nuts":
            return self._paths_at_maximum[name]
        draws = self.tree["posterior"][name].values
        return draws.reshape(-1, draws.shape[-1])

    @cached_property
    def _paths_at_maximum(self) -> dict[str, Any]:
        model = self.estimated_model
        theta = thetas(model, self.estimates, 1000)
        draws = model.likelihood.draw(theta, model.data, np.random.default_rng(self.seed))
        values = model.likelihood.read(theta, draws, model.data.drivers)
        return dict(zip(model.likelihood.outputs, values, strict=True))

    def states(self, interval: float = INTERVAL) -> pd.DataFrame:
        """Tabulate each underlying path's mean and interval, with columns (variable, statistic).

        Parameters
        ----------
        interval : float
            The probability of each equal-tailed interval.

        Returns
        -------
        DataFrame
            A row a period, in the model's units.
        """
        return (self._states if interval == INTERVAL else self._tabulate_states(interval)).copy()

    @cached_property
    def _states(self) -> pd.DataFrame:
        return self._tabulate_states(INTERVAL)

    def _tabulate_states(self, interval: float) -> pd.DataFrame:
        model, columns = self.estimated_model, {}
        paths = self.paths()
        means = [values.mean(axis=0, dtype=float) for values in paths.values()]
        if self.method != "nuts":  # the smoother gives the mean without sampling error
            means = list(smoothed_outputs(model, self.estimates).values())
        for (name, values), mean in zip(paths.items(), means, strict=True):
            columns[name, "mean"] = mean
            columns[name, "lower"], columns[name, "upper"] = sorted_quantiles(
                values, tails(interval)
            )
        return pd.DataFrame(columns, model.sample.observed.index)

    def one_step_predictions(self) -> Moments:
        """Predict each period's series from the earlier periods, at the estimates."""
        model = self.estimated_model
        return model.likelihood.predict(model.theta(self.estimates), model.data)

    def save(self, path: PathLike) -> None:
        """Write the fit atomically to netCDF. `load_fit` needs no other file to read it.

        Parameters
        ----------
        path : str or path
            By custom it ends in ``.nc``.
        """
        check_writable(path)
        write_bytes(path, tree_as_bytes(self.tree))

    def __repr__(self) -> str:
        span, state = self.model.sample.span, "" if self.converged else ", NOT CONVERGED"
        return f"<Fit {self.model.card.name} by {self.method_title}: {span}{state}>"
