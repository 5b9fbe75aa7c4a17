"""A model: a card joined to its data."""

import dataclasses
import hashlib
import warnings
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from bayes_gcb import limits
from bayes_gcb.caches import package_digest
from bayes_gcb.errors import FitWarning, InputError, unknown_name
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.family import SURFACE_TEMPERATURE, Family
from bayes_gcb.modelling.parameters import Derived, Parameter
from bayes_gcb.modelling.priors import Density, Prior
from bayes_gcb.modelling.sample import MINIMUM_YEARS, Run, Sample
from bayes_gcb.modelling.terms import Terms, main_term
from bayes_gcb.notices import Kind, Notice, has_kind
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import Data, Likelihood
from bayes_gcb.statespace.system import load_or_build
from bayes_gcb.timeline import calendar_years
from bayes_gcb.words import listed, range_in_words, sentence_case

OBSERVATIONS = "observations"
_REPLACED = Notice("The observations were replaced after loading.", Kind.REPLACED)


@dataclass(frozen=True, eq=False, repr=False)
class Specification(ABC):
    """All of a model that the layers below `Model` need."""

    card: Card
    sample: Sample

    def __post_init__(self) -> None:
        known = self.parameters  # makes the family, which checks the card's options
        for name in [*self.card.priors, *self.card.fixed]:
            if name in known:
                continue
            if name in self.derived:
                raise InputError(
                    f"'{name}' is derived from the parameters, so set those. In PyMC you can make a"
                    " variable of your own for it, and give a parameter as an expression of that."
                )
            raise unknown_name("parameter", name, known)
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
        return type(self), (self.card, self.sample)

    def __repr__(self) -> str:
        counts = f"{len(self.free)} parameters, {len(self.integrated)} integrated out"
        return f"<Model {self.card.name}: {self.sample.span}, {counts}>"

    @property
    @abstractmethod
    def family(self) -> Family:
        """The equations' family, with this card's options."""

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
        if self.family.shares_coefficients:
            return ()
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
        items = self.family.derived()
        for name, item in self.parameters.items():
            if (variance := name.removesuffix("_sd") + "_variance") in self.card.published:
                square = lambda values, name=name: values[name] ** 2  # noqa: E731
                items.append(Derived(variance, f"{item.symbol}²", f"({item.unit})²", square))
        return {item.name: item for item in items}

    @cached_property
    def likelihood(self) -> Likelihood:
        """The compiled likelihood."""
        # The equations may hold numbers of the sample's, but not of the priors'.
        key = self._hashed(self.family.options, sorted(self.parameters), self.integrated)
        build = partial(self.family.likelihood, self.integrated)
        # Studies make samples by the thousand, and meet none again.
        return (
            build() if has_kind(self.sample.notices, Kind.REPLACED) else load_or_build(key, build)
        )

    @cached_property
    def digest(self) -> str:
        """A hash of the card, the data and the code."""
        return self._hashed(self.card.to_toml(), self.card.priors)

    def _hashed(self, *facts: Any) -> str:
        digest = hashlib.sha256(repr([package_digest(), self.card.family, facts]).encode())
        for table in (self.sample.observed, self.sample.drivers):
            labels = list(table), table.index.name, dict(self.sample.constants)
            digest.update(repr(labels).encode() + table.index.to_numpy().tobytes())
            digest.update(table.to_numpy(float).tobytes())
        digest.update(self.sample.text_of_runs().encode())
        return digest.hexdigest()[:32]

    @cached_property
    def data(self) -> Data:
        """The arrays that the likelihood takes."""
        return self._data_of(self.sample)

    @cached_property
    def terms(self) -> Terms:
        """The whole log-likelihood: that of `data`, and of any other runs."""
        return self.terms_of(self.sample)

    def terms_of(self, sample: Sample) -> Terms:
        """Give these equations' log-likelihood of a longer or a shorter sample."""
        data = self.data if sample is self.sample else self._data_of(sample)
        main = main_term(self.likelihood, data, sample)
        return Terms(main, self.family.other_terms(main, sample))

    def _data_of(self, sample: Sample) -> Data:
        priors = {name: self.density_of(name).prior for name in self.likelihood.coefficients}
        normal: dict[str, Any] = {
            name: prior.values for name, prior in priors.items() if prior.values
        }
        return self.likelihood.data(sample.observed, sample.drivers, normal)

    @property
    def observes_warming_yearly(self) -> bool:
        """Whether it has one run, with surface temperature among the series, year by year."""
        index = self.sample.observed.index
        is_yearly = index.name == "year" and index.dtype.kind == "i" and (np.diff(index) == 1).all()
        return bool(
            is_yearly and SURFACE_TEMPERATURE in self.sample.observed and not self.sample.run
        )

    @property
    def why_no_mle(self) -> str:
        """Why the likelihood has no maximum to report; empty if it has one."""
        names = [name for name in self.family.hints.placed_by_priors if name in self.free]
        if not names:
            return ""
        return (
            f"The MLE of {self.card.name} is not identified: only their priors place"
            f" {', '.join(names)}."
        )

    @property
    def unknown_priors(self) -> list[str]:
        """The parameters whose priors only the user's PyMC code knows."""
        return [name for name, density in self.densities.items() if not density.known]

    def require_priors(self, purpose: str, given: Collection[str] = ()) -> None:
        """Refuse what needs every prior, unless each is known or `given`."""
        if names := [name for name in self.unknown_priors if name not in given]:
            raise InputError(
                f"{purpose} needs every prior, and only your PyMC code knows that of"
                f" {listed(names)}. Use PyMC for it, or state priors by 'replace(priors=...)'."
            )

    def density_of(self, name: str) -> Density:
        """Give a parameter's prior; ``intercept[USA]`` shares that of ``intercept``."""
        return self.densities[name.partition("[")[0]]

    def starting_density(self, name: str) -> Density:
        """Give a density to start from: the prior, or if that is flat the default one."""
        item = self.parameters[name]
        for density in (self.densities[name], item.density()):
            if density.known and not density.prior.is_flat:
                return density
        return item.density(Prior("Normal", 0, 1))

    def describe(self, name: str) -> Parameter | Derived:
        """Give the symbol and unit of anything that a fit reports."""
        return self.derived.get(name) or self.parameters[name.partition("[")[0]]

    def title(self, name: str) -> str:
        """Give a heading in plain words for anything that a fit reports."""
        stem, _, place = name.removesuffix("]").partition("[")
        words = sentence_case(self.family.words.title(stem).removeprefix("the "))
        return f"{words}, {place}" if place else words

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
        flat, values = self.with_flat_priors(), {**self._centres_of_added(values), **values}
        return flat.terms.log_likelihood(flat.theta(values))

    def _centres_of_added(self, given: Collection[str]) -> dict[str, float]:
        """Stand in for the parameters that a program for an earlier card cannot know, and warn."""
        added = self.family.hints.added_since_release
        names = [name for name in self.free if name in added and name not in given]
        if names:
            message = f"{self.card.name}: {', '.join(names)} are taken at their priors' centres."
            warnings.warn(message, FitWarning, stacklevel=3)
        return {name: float(self.starting_density(name).quantile(0.5)) for name in names}

    def for_mle(self) -> Self:
        """Give this model; or if only added parameters leave it without an MLE, hold those."""
        unplaced = set(self.family.hints.placed_by_priors) & set(self.free)
        if not unplaced or unplaced - set(self.family.hints.added_since_release):
            return self
        return self.replace(fixed=self._centres_of_added(()))

    def prior_table(self) -> pd.DataFrame:
        """List each parameter's symbol, unit, prior, a default's reason, its range and title."""
        rows = {}
        for name, item in self.parameters.items():
            chosen = name in self.card.priors or name in self.card.fixed
            fixed = self.card.fixed.get(name)
            prior = repr(self.densities[name].prior) if fixed is None else f"fixed at {fixed:g}"
            reason = "Set for this model." if chosen else item.reason
            if name in self.unknown_priors:
                prior, reason = "unknown", "Set in PyMC, by code that the fit does not hold."
            span = range_in_words(*self.densities[name].support) if fixed is None else ""
            rows[name] = (item.symbol, item.unit, prior, reason, span, self.title(name))
        columns = ["symbol", "unit", "prior", "reason", "range", "title"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("parameter")

    def replace(
        self, *, priors: Mapping[str, Any] | None = None, fixed: Mapping[str, float] | None = None
    ) -> Self:
        """Copy the model with other priors, or with parameters fixed.

        Parameters
        ----------
        priors : mapping, optional
            A `Prior`, or text such as ``"Normal(0, 1)"``, by parameter. It frees a fixed one.
        fixed : mapping, optional
            A value by parameter, in the unit of `prior_table`.

        Returns
        -------
        Model
        """
        card = self.card.without(self.family.displaced_by([*(priors or ()), *(fixed or ())]))
        return dataclasses.replace(self, card=card.overridden(priors=priors, fixed=fixed))

    def with_flat_priors(self) -> Self:
        """Copy the model with flat priors, under which the MAP is the maximum likelihood."""
        return self._flat

    @cached_property
    def _flat(self) -> Self:
        sd = self.family.hints.flat_coefficient_sd
        wide = Prior("Normal", 0, sd) if np.isfinite(sd) else Prior("Flat")
        priors = {n: wide if self.parameters[n].linear else Prior("Flat") for n in self.densities}
        return self if priors == self.card.priors else self.replace(priors=priors)

    def until(self, year: int | str) -> Self:
        """Copy the model with the data up to a year or period, as if no later ones were known.

        Parameters
        ----------
        year : int or str
            The last to keep: a year, a date, or a label such as ``"2019Q4"``.

        Returns
        -------
        Model
        """
        sample, splits = self.sample.until(year), self.sample.splits
        if not splits:
            raise InputError(f"too few periods: a fit to a part needs {MINIMUM_YEARS}.")
        if isinstance(splits[0], int) and not isinstance(year, str):
            runs = self.sample.fitted_runs.values()
            last = max([splits[-1], *(calendar_years(x.observed.index)[-1] for x in runs)])
            limits.check_count("the last year of the fit", year, splits[0], last)
        if len(sample.observed) < MINIMUM_YEARS:
            raise InputError(f"the fit must end in {splits[0]} or later, not in {year}.")
        is_counter = sample.observed.index.name == "period"
        card = self.card if is_counter else dataclasses.replace(self.card, years=sample.years)
        return type(self)(card, sample)

    def with_observations(self, observed: Any) -> Self:
        """Copy the model with other values of its series, such as simulated ones.

        A model of several runs takes a table for each fitted run, by name; or one table, with the
        run as the first level of its index.

        Parameters
        ----------
        observed : DataFrame, array or mapping
            Shaped as ``sample.observed`` is, and in its units. NaN marks a gap.

        Returns
        -------
        Model
        """
        sample = self.sample
        runs = dict(sample.runs)
        if sample.fitted_runs:
            given = _by_run(observed, {x: run for x, run in sample.every_run.items() if run.fitted})
            observed = given.pop(sample.run)
            for name, values in given.items():
                table = _in_place_of(runs[name].observed, values, f" of run '{name}'")
                runs[name] = dataclasses.replace(runs[name], observed=table)
        table = sample.observed
        earlier = table.columns.difference(self.family.hints.added_since_release, sort=False)
        if np.shape(observed) == (len(table), len(earlier)) != table.shape:
            new = pd.DataFrame(observed).set_axis(table.index)
            new = new if set(new) == set(earlier) else new.set_axis(earlier, axis=1)
            observed = table.assign(**new)
        changed = {"observed": _in_place_of(table, observed), "runs": runs, "notices": (_REPLACED,)}
        return dataclasses.replace(self, sample=dataclasses.replace(sample, **changed))

    @abstractmethod
    def fit(self, method: str = "nuts", **settings: Any) -> Any:
        """Estimate the model."""


def _in_place_of(table: pd.DataFrame, observed: Any, whose: str = "") -> pd.DataFrame:
    if np.shape(observed) != table.shape:
        raise InputError(
            f"the observations{whose} must have shape {table.shape}, not {np.shape(observed)}."
        )
    if isinstance(observed, pd.DataFrame):
        return observed
    return pd.DataFrame(observed, table.index, table.columns)


def _by_run(observed: Any, runs: Mapping[str, Run]) -> dict[str, Any]:
    if isinstance(observed, pd.DataFrame) and observed.index.nlevels == 2:
        observed = {
            name: table.droplevel(0).reindex(columns=runs[name].observed.columns)
            if name in runs
            else table
            for name, table in observed.groupby(level=0, sort=False)
        }
    if not isinstance(observed, Mapping) or observed.keys() != runs.keys():
        raise InputError(f"this model needs observations for each of its runs: {listed(runs)}.")
    return dict(observed)


def require_family(model: Specification, family: str) -> None:
    """Refuse a model of another family."""
    if model.family.name != family:
        needed, own = (f"a{'n' * (x[0] in 'aeiou')} {x}" for x in (family, model.family.name))
        raise InputError(f"this needs {needed} model, and {model.card.name} is {own} model.")
