"""A model and its fit, as users hold them."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from bayes_gcb.compat import as_arviz
from bayes_gcb.errors import InputError
from bayes_gcb.families import family_and_options
from bayes_gcb.inference.estimation import adopt, estimate, redrawn
from bayes_gcb.inference.groups import add_attributes
from bayes_gcb.inference.pointwise import pointwise_tree
from bayes_gcb.inference.pymc_model import observe, pymc_model
from bayes_gcb.inference.result import INTERVAL, Result
from bayes_gcb.inputs.shipped import reference_series
from bayes_gcb.modelling.family import Family
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.projection.paths import Projection
from bayes_gcb.projection.running import project
from bayes_gcb.projection.simulation import set_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Model(Specification):
    """An immutable model with its data and priors. `load_model` and `declare_model` make one."""

    @cached_property
    def family(self) -> Family:
        """The equations' family, with this card's options."""
        kind, options = family_and_options(self.card)
        return kind(options, self.sample, {*self.card.priors, *self.card.fixed})

    def to_pymc(self) -> Any:
        """Declare the model in PyMC. The result is a plain `pm.Model`.

        It holds the free parameters and one observed variable. Coefficients and states are
        integrated out of it; `fit` draws them afterwards.
        """
        return pymc_model(self)

    def observe(self, /, **parameters: Any) -> Any:
        """Add this model's data, and the priors that you do not give, to the current `pm.Model`.

        Parameters
        ----------
        **parameters : tensor or number
            Any scalar PyMC variable or expression for a parameter, or a number to fix it. The
            likelihood is zero outside the parameter's range. The others keep their priors. In
            ``climate`` and the Stat-RCM, `ecs` may take the place of `climate_feedback`.

        Returns
        -------
        The observed variable. A second model's variables get a prefix, such as ``climate_2::``.
        """
        return observe(self, parameters)

    def from_draws(self, idata: Any, *, prefix: str | None = None, seed: int = 1) -> "Fit":
        """Make a whole fit from draws of a PyMC model in which this one called `observe`.

        Parameters
        ----------
        idata : InferenceData or DataTree
            From any of PyMC's samplers, or from ``pm.fit().sample()``. Your own variables stay in
            the fit's ``tree["posterior"]``; one with a name of ours is kept as ``own_<name>``.
        prefix : str, optional
            Which model to take, if the draws hold several of the same data.
        seed : int
            For the states and coefficients, which are drawn here.
        """
        return Fit(*adopt(self, idata, prefix, seed))

    def fit(  # type: ignore[override]
        self,
        method: str = "nuts",
        *,
        seed: int = 1,
        draws: int | None = None,
        tune: int | None = None,
        chains: int | None = None,
        target_accept: float | None = None,
        starts: int | None = None,
        initial: Sequence[Mapping[str, float]] = (),
        progress: bool | None = None,
        sampler: str | None = None,
    ) -> "Fit":
        """Estimate the model. What is wrong with the result is raised as a `FitWarning`.

        Parameters
        ----------
        method : {"nuts", "map", "mle"}
        seed : int
            One seed gives one result.
        draws, tune, chains, target_accept : optional
            For NUTS. Unless the card says otherwise: 1,000 draws after 1,000 tuning steps in each
            of 4 chains, at 0.85.
        starts : int, optional
            How many starting points the optimiser tries.
        initial : sequence of mappings, optional
            Starting points to try first; parameters left out start at typical values.
        progress : bool, optional
            Show a progress bar. By default, do so in a terminal or a notebook.
        sampler : {"nutpie", "pymc"}, optional
            PyMC's own NUTS on `to_pymc` is slower, and needs no library's private interface. It
            steps in, with a notice, where a prior has no compiled form or nutpie fails to start.
        """
        given = {"draws": draws, "tune": tune, "chains": chains, "target_accept": target_accept}
        more = {"starts": starts, "sampler": sampler}
        model = self.for_mle() if method == "mle" else self
        tree = estimate(model, method, seed, given | more, initial, progress)
        return Fit(model, tree)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A model's MLE, MAP or posterior. `tree` is an ArviZ `DataTree`; see docs/api.md."""

    model: Model

    def to_arviz(self, pointwise: bool = False) -> Any:
        """Give `tree` as the installed ``arviz`` takes it: before 1.0, as an `InferenceData`.

        Parameters
        ----------
        pointwise : bool
            Give the data, the predictions and the log-likelihood a variable for each series, with
            each value's density and draws given all the other values. ArviZ's `loo`, `compare`,
            `loo_pit` and predictive plots then work, series by series.
        """
        return as_arviz(pointwise_tree(self) if pointwise else add_attributes(self.tree.copy()))

    def for_run(self, name: str) -> "Fit":
        """Give the same estimates, with the paths and projections of another run of a panel.

        Parameters
        ----------
        name : str
            One of the runs of a declared model. Its states are drawn here; nothing is fitted again.
        """
        if self.model.sample.runs and not self.model.family.has_equal_runs:
            raise InputError(
                f"the runs of {self.model.card.name} cannot change places: its projections continue"
                f" '{self.model.sample.run}'."
            )
        model = Model(self.model.card, self.model.sample.with_main_run(str(name)))
        return Fit(model, redrawn(model, self.tree))

    def plot(
        self,
        variables: str | Sequence[str] | None = None,
        *,
        ax: Any = None,
        interval: float = INTERVAL,
        label: str = "",
    ) -> "Figure":
        """Draw underlying paths with their intervals, and the data.

        Parameters
        ----------
        variables : str or sequence of str, optional
            Columns of `states`; by default the main ones.
        ax : Axes, optional
            Your own, for one variable.
        interval : float
            The band's probability.
        label : str, optional
            The band's name in the legend.

        Returns
        -------
        The Matplotlib figure.
        """
        from bayes_gcb.plotting.paths import PathPlot, chosen_variables

        family, table = self.model.family, self.states(interval)
        names = chosen_variables(variables, list(table.columns.unique(0)), family.words)
        label = label or f"Underlying path, with {interval:.0%} band"
        plot = PathPlot(family.words, table[names], family.measurements(), label, self.converged)
        return plot.draw(ax)

    def project(
        self,
        scenario: Any = None,
        *,
        until: Any = None,
        paths: int = 4000,
        harmonise: bool = True,
        parameters: str | None = None,
        soi: "Fit | None" = None,
        seed: int | None = None,
    ) -> Projection:
        """Simulate every state and series forward.

        Parameters
        ----------
        scenario : str, path, DataFrame or Scenario, optional
            A name such as ``"ssp245"`` or ``"growth-high"``, or your own paths of the drivers.
            By default a baseline, or SSP2-4.5 for a climate model.
        until : int, optional
            The last year; by default the scenario's, at most 2100. If the index is of dates, also
            a date or a label such as ``"2030Q2"``.
        paths : int
            How many to simulate. Scenarios with one seed share their random numbers.
        harmonise : bool
            Shift the scenario to meet the last observed year, fading out over 30 years.
        parameters : {"posterior", "normal", "plug-in"}, optional
            Where parameter draws come from: by default the posterior, or for a maximum the papers'
            normal approximation. The plug-in holds them at their estimates.
        soi : Fit, optional
            A fit of the ``soi`` model, whose forecast paths then drive a carbon budget.
        seed : int, optional
            By default the fit's.
        """
        result = project(set_up(self, scenario, until, paths, harmonise, parameters, soi, seed))
        return dataclasses.replace(result, notices=(*result.notices, *self._later_observations()))

    def _later_observations(self) -> list[str]:
        """Say so if the shipped record of temperature goes on after the sample."""
        model, newest = self.model, reference_series("temperature_anomaly").index[-1]
        last = model.sample.years[1]
        if not (model.family.outlook.newest and model.observes_warming_yearly and newest > last):
            return []
        return [
            f"Temperature is observed to {newest}, but a projection starts from {last}. For the"
            " next few years use the analysis 'outlook', which takes in the later observations."
        ]
