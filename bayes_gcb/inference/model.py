"""A model: a card joined to its data."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.families import FAMILIES
from bayes_gcb.families.cards import Card, load_card
from bayes_gcb.families.family import MINIMUM_YEARS, Family, Sample, Years, build_options
from bayes_gcb.families.parameters import Derived, Parameter
from bayes_gcb.families.priors import Density, Prior
from bayes_gcb.files import PathLike
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.reading import DataSource
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import Data, Likelihood

if TYPE_CHECKING:
    from bayes_gcb.inference.fit import Fit

OBSERVATIONS = "observations"


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """An immutable model with its data and priors. `load_model` makes one."""

    card: Card
    sample: Sample

    def __post_init__(self) -> None:
        for name in [*self.card.priors, *self.card.fixed]:
            if name not in self.parameters:
                raise unknown_name("parameter", name, self.parameters)
        for name, value in self.card.fixed.items():
            item = self.parameters[name]
            if not item.lowest <= value <= item.highest:
                raise InputError(
                    f"'{name}' must be from {item.lowest:g} to {item.highest:g}, not {value:g}."
                )
        if self.fixed_at_edges:
            self._check_derived()
        for name in self.card.priors:
            try:
                self.densities[name].check()
            except InputError as error:
                raise InputError(f"the prior of '{name}': {error}") from None

    def _check_derived(self) -> None:
        values = dict.fromkeys(self.parameters, 0.5) | self.completed({})
        for name, item in self.derived.items():
            try:
                item.compute(values)
            except ZeroDivisionError:
                raise InputError(f"'{name}' is infinite with {self.fixed_at_edges}.") from None

    @property
    def fixed_at_edges(self) -> str:
        """The parameters that are fixed at an end of their range, as text."""
        return ", ".join(
            f"{name} = {value:g}"
            for name, value in self.card.fixed.items()
            if value in (self.parameters[name].lowest, self.parameters[name].highest)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.card, self.sample)

    def __repr__(self) -> str:
        first, last = self.sample.years
        counts = f"{len(self.free)} parameters, {len(self.integrated)} integrated out"
        return f"<Model {self.card.name}: {first}-{last}, {counts}>"

    @cached_property
    def family(self) -> Family:
        """The equations' family, with this card's options."""
        kind, options = _family_and_options(self.card)
        return kind(options, self.sample, {*self.card.priors, *self.card.fixed})

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter by name, whether free, integrated out or fixed."""
        return {item.name: item for item in self.family.parameters()}

    @cached_property
    def densities(self) -> dict[str, Density]:
        """The prior of each parameter that is not fixed."""
        return {
            name: item.density(self.card.priors.get(name))
            for name, item in self.parameters.items()
            if name not in self.card.fixed
        }

    @cached_property
    def integrated(self) -> tuple[str, ...]:
        """The linear parameters with flat or normal priors, which the filter integrates out."""
        return tuple(
            name
            for name, density in self.densities.items()
            if self.parameters[name].linear and density.prior.distribution in ("Flat", "Normal")
        )

    @cached_property
    def free(self) -> tuple[str, ...]:
        """The parameters that are optimised or sampled."""
        return tuple(name for name in self.densities if name not in self.integrated)

    @cached_property
    def derived(self) -> dict[str, Derived]:
        """Reported functions of the parameters, among them variances that a paper prints."""
        listed = self.family.derived()
        for name, item in self.parameters.items():
            if (variance := name.removesuffix("_sd") + "_variance") in self.card.published:
                square = lambda values, name=name: values[name] ** 2  # noqa: E731
                listed.append(Derived(variance, f"{item.symbol}²", f"({item.unit})²", square))
        return {item.name: item for item in listed}

    @cached_property
    def likelihood(self) -> Likelihood:
        """The compiled likelihood."""
        return self.family.likelihood(self.integrated)

    @cached_property
    def data(self) -> Data:
        """The arrays that the likelihood takes."""
        priors = {name: self.density_of(name).prior for name in self.likelihood.coefficients}
        normal: dict[str, Any] = {
            name: prior.values for name, prior in priors.items() if prior.values
        }
        return self.likelihood.data(self.sample.observed, self.sample.drivers, normal)

    def density_of(self, name: str) -> Density:
        """Give a parameter's prior; ``intercept[USA]`` shares that of ``intercept``."""
        return self.densities[name.partition("[")[0]]

    def describe(self, name: str) -> Parameter | Derived:
        """Give the symbol and unit of anything that a fit reports."""
        return self.derived.get(name) or self.parameters[name.partition("[")[0]]

    def completed(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Add the fixed parameters and the family's constants to the free ones."""
        return {**self.family.constants(), **self.card.fixed, **values}

    def theta(self, values: Mapping[str, Any]) -> Array:
        """Arrange the free parameters' values as the likelihood takes them."""
        return self.likelihood.vector(self.completed(values))

    def reported(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Put free parameters and coefficients in the family's order, and add the derived ones."""
        order = list(self.parameters)
        names = sorted(values, key=lambda name: order.index(name.partition("[")[0]))
        known, shape = self.completed(values), np.shape(next(iter(values.values()), 0.0))
        derived = {
            name: item.compute(known) + np.zeros(shape) for name, item in self.derived.items()
        }
        return {name: values[name] for name in names} | derived

    def log_likelihood(self, values: Mapping[str, float]) -> float:
        """Evaluate the function that the MLE maximises, with all 2π terms.

        `values` holds the free parameters. Coefficients are integrated out under flat priors.
        """
        for name in values:
            if name not in self.free:
                raise unknown_name("free parameter", name, self.free)
        flat = self.with_flat_priors()
        return flat.likelihood.log_likelihood(flat.theta(values), flat.data)

    def prior_table(self) -> pd.DataFrame:
        """List each parameter's symbol, unit and prior, and the reason for a default prior."""
        rows = {}
        for name, item in self.parameters.items():
            chosen = name in self.card.priors or name in self.card.fixed
            fixed = self.card.fixed.get(name)
            prior = repr(self.densities[name].prior) if fixed is None else f"fixed at {fixed:g}"
            rows[name] = (
                item.symbol,
                item.unit,
                prior,
                "Set for this model." if chosen else item.reason,
            )
        columns = ["symbol", "unit", "prior", "reason"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("parameter")

    def replace(
        self, *, priors: Mapping[str, Any] | None = None, fixed: Mapping[str, float] | None = None
    ) -> "Model":
        """Copy the model with other priors, or with parameters fixed."""
        return Model(self.card.overridden(priors=priors, fixed=fixed), self.sample)

    def with_flat_priors(self) -> "Model":
        """Copy the model with flat priors, under which the MAP is the maximum likelihood."""
        return self._flat

    @cached_property
    def _flat(self) -> "Model":
        sd = self.family.flat_coefficient_sd()
        wide = Prior("Normal", 0, sd) if np.isfinite(sd) else Prior("Flat")
        priors = {n: wide if self.parameters[n].linear else Prior("Flat") for n in self.densities}
        return self if priors == self.card.priors else self.replace(priors=priors)

    def until(self, year: int) -> "Model":
        """Copy the model with the data up to a year, as if the later ones were not yet known."""
        first, last = self.sample.years
        limits.check_count("the last year of the fit", year, first + MINIMUM_YEARS - 1, last)
        return Model(dataclasses.replace(self.card, years=(first, year)), self.sample.until(year))

    def with_observations(self, observed: Any) -> "Model":
        """Copy the model with other values of its series, such as simulated ones."""
        table = self.sample.observed
        if np.shape(observed) != table.shape:
            raise InputError(
                f"the observations must have shape {table.shape}, not {np.shape(observed)}."
            )
        if not isinstance(observed, pd.DataFrame):
            observed = pd.DataFrame(observed, table.index, table.columns)
        notices = ("The observations were replaced after loading.",)
        return Model(
            self.card, dataclasses.replace(self.sample, observed=observed, notices=notices)
        )

    def to_pymc(self) -> Any:
        """Declare the model in PyMC. The result is a plain `pm.Model`.

        It holds the free parameters and one observed variable. Coefficients and states are
        integrated out of it; `fit` draws them afterwards.
        """
        from bayes_gcb.compat import quietly

        with quietly():
            import pymc as pm

            from bayes_gcb.statespace import observe

        index = self.sample.observed.index
        with pm.Model(coords={index.name: index, "series": self.likelihood.series}) as model:
            known = self.completed({name: self.densities[name].to_pymc(name) for name in self.free})
            for item in self.family.derived():
                pm.Deterministic(item.name, pm.math.as_tensor(item.compute(known)))
            used = {name: known[name] for name in self.likelihood.parameters}
            observe(OBSERVATIONS, self.likelihood, used, self.data, (index.name, "series"))
        return model

    def fit(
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
        """
        from bayes_gcb.inference.estimation import estimate

        given = {"draws": draws, "tune": tune, "chains": chains, "target_accept": target_accept}
        return estimate(self, method, seed, given | {"starts": starts}, initial, progress)


def _family_and_options(card: Card) -> tuple[type[Family], Any]:
    kind = FAMILIES.get(card.family.lower().replace("_", "-"))
    if kind is None:
        raise unknown_name("family", card.family, FAMILIES)
    return kind, build_options(kind.Options, card.options)


def load_model(
    name: PathLike,
    *,
    data: DataSource | Sequence[DataSource] = (),
    years: Years | None = None,
    options: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Model:
    """Load a model card and its data.

    Parameters
    ----------
    name : str or path
        A shipped card, such as ``"gcb"`` or ``"rcm"``, or the path of your own.
    data : path, DataFrame or DataFile, or a list of them
        Each replaces the series that it holds; the rest come from the shipped tables.
    years : (int or None, int or None), optional
        The first and last year, inclusive.
    options, priors, fixed : mapping, optional
        Override the card's by name. A prior is a `Prior` or text such as ``"Normal(0, 1)"``.
    """
    card = load_card(name).overridden(options, priors, fixed)
    if years is not None:
        if not isinstance(years, tuple | list) or len(years) != 2:
            raise InputError(f"years must be a pair (first, last), not {years!r}.")
        first, last = (
            y if y is None else limits.check_count("a year", y, 1000, 9999) for y in years
        )
        card = dataclasses.replace(card, years=(first, last))
    files = [*card.files, *(data if isinstance(data, list | tuple) else [data])]
    try:
        kind, checked = _family_and_options(card)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    sample = kind.prepare(checked, Dataset(card.tables, files), card.years)
    if card.shipped_data_notice and not files:
        sample = dataclasses.replace(sample, notices=(card.shipped_data_notice, *sample.notices))
    try:
        return Model(card, sample)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
