"""What the budget from all its estimates offers."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayes_gcb.errors import InputError
from bayes_gcb.families.budget_data import BUDGET_PAPER, anchor_excess
from bayes_gcb.families.budget_members import data, equations
from bayes_gcb.families.budget_members.closure import SHARED_ERRORS
from bayes_gcb.families.budget_members.parameters import (
    FLOW,
    GROUP_TITLES,
    TITLES,
    members_parameters,
)
from bayes_gcb.families.budget_members.releases import shipped_members
from bayes_gcb.inputs.dataset import Dataset
from bayes_gcb.inputs.reading import DataSource
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.modelling.cards import Card
from bayes_gcb.modelling.family import Family, declare_parameters, refuse_drivers
from bayes_gcb.modelling.future import Future, future_years
from bayes_gcb.modelling.labels import Words
from bayes_gcb.modelling.offers import Hints, Outlook
from bayes_gcb.modelling.parameters import Parameter
from bayes_gcb.modelling.sample import Sample, Years
from bayes_gcb.modelling.terms import Term
from bayes_gcb.notices import Kind, Notice, warn, warnings_among
from bayes_gcb.statespace import Equations, System
from bayes_gcb.statespace.compiler import Array

_LABELS = {
    "concentration": ("Atmospheric CO₂", "GtC"),
    "fossil_emissions": ("Fossil emissions, net", FLOW),
    "land_use": ("Land-use emissions", FLOW),
    "land_sink": ("Land sink", FLOW),
    "ocean_sink": ("Ocean sink", FLOW),
    "atmospheric_growth": ("Atmospheric growth", FLOW),
    **{group: (f"Mean of the {title}", FLOW) for group, title in GROUP_TITLES.items()},
}


class BudgetMembers(Family):
    """True fluxes close the budget, and each published estimate sees one with its errors."""

    name = "budget-members"
    Options = data.MembersOptions
    headline = "concentration"
    optional_parameters = tuple(item.name for item in members_parameters(GROUP_TITLES))

    @classmethod
    def load_sample(
        cls, options: data.MembersOptions, card: Card, files: Sequence[DataSource]
    ) -> Sample:
        """Read the members, and the budget that they belong to."""
        members, rest = data.split_files(files)
        dataset = Dataset(card.tables, rest)
        sample = data.prepare(options, members, dataset, card.years)
        if card.years[1] is None:
            dataset.refuse_the_future()
        warn(warnings_among(text for text in sample.notices if text not in dataset.notices))
        return sample

    @classmethod
    def prepare(cls, options: data.MembersOptions, dataset: Dataset, years: Years) -> Sample:
        """Build the sample of the shipped members."""
        return data.prepare(options, shipped_members(), dataset, years)

    @property
    def groups(self) -> list[str]:
        """The groups that have members."""
        return list(self.sample.observed.columns.drop("concentration"))

    def parameters(self) -> list[Parameter]:
        """List the sinks', the true fluxes' and each group's parameters."""
        return members_parameters(self.groups)

    def likelihood(self, integrated: Collection[str]) -> System:
        """Declare the equations of the air and of the groups' means."""
        model = Equations()
        equations.write(model, declare_parameters(self, model, integrated), self.groups)
        return System(model)

    @property
    def shares_coefficients(self) -> bool:
        """The contrasts have none."""
        return False

    def other_terms(self, main: Term, sample: Sample) -> list[Term]:
        """Give each group of several members the term of its contrasts."""
        terms = []
        for group, run in sample.runs.items():
            means = run.observed.mean(axis=1, skipna=False).dropna()
            if not np.allclose(means, sample.observed.loc[means.index, group]):
                raise InputError(f"the series {group} must be the mean of its members.")
            members = _used_span(run.observed)
            years, count = members.shape
            if count > 1:
                values = (scipy.linalg.helmert(count) @ members.to_numpy().T).ravel()
                rows = np.arange(len(values))
                arrays = equations.contrasts().data(values, (rows % years > 0).astype(float))
                names = [f"{group}_{name}" for name in equations.OWN_ERRORS]
                positions = np.array([main.likelihood.parameters.index(name) for name in names])
                # The mean is the members' sum over n, where an orthonormal one would be over √n.
                jacobian = np.where((rows < years) & np.isfinite(values), -np.log(count) / 2, 0.0)
                index = members.index[rows % years]
                terms.append(
                    Term(
                        group,
                        equations.contrasts(),
                        arrays,
                        positions,
                        index,
                        is_pooled=True,
                        constant=jacobian,
                    )
                )
        return terms

    def runs_from_terms(self, main: pd.DataFrame, others: Mapping[str, Array]) -> dict[str, Any]:
        """Put each group's mean and contrasts together as its members."""
        runs = {}
        for group, run in self.sample.runs.items():
            span = _used_span(run.observed)
            own = np.zeros(span.shape)
            if group in others:
                own = others[group].reshape(-1, len(span)).T @ scipy.linalg.helmert(span.shape[1])
            runs[group] = pd.DataFrame(own, span.index, span.columns).add(main[group], axis=0)
        return runs

    def processes(self) -> dict[str, list[str]]:
        """Tell the land's parameters from the ocean's."""
        return {
            f"{x}_sink": [f"{x}_intercept", f"{x}_slope", f"{x}_soi"] for x in ("land", "ocean")
        }

    def measurements(self) -> dict[str, pd.Series]:
        """Set the published budget beside the fluxes."""
        published = {name: self.sample.drivers[f"published_{name}"] for name in data.FLUXES}
        return {"concentration": self.sample.observed["concentration"], **published}

    def future(
        self, scenario: Scenario, until: int | None, harmonise: bool, integrated: Collection[str]
    ) -> Future:
        """Hold fossil emissions, by default for ten years. For scenarios there are other models."""
        refuse_drivers(self, scenario)
        last, now = self.sample.years[1], self.sample.drivers.iloc[-1]
        years = future_years(last, last + 10 if until is None else until)
        drivers = pd.DataFrame({**now[["fossil", "cement_carbonation"]], "soi": 0.0}, years)
        neutral = Notice("The SOI is zero: neither El Niño nor La Niña.", Kind.SOI)
        return Future(
            scenario.name,
            drivers,
            drivers,
            (f"Fossil emissions are held at their level of {last}.", neutral),
        )

    @cached_property
    def words(self) -> Words:
        """Its titles and units, and what it must assume."""
        excess = anchor_excess(self.sample)
        return Words(
            _LABELS,
            FLOW,
            TITLES,
            stock_excess=excess,
            caveats=[SHARED_ERRORS],
            citations=[BUDGET_PAPER],
        )

    @cached_property
    def hints(self) -> Hints:
        """The likelihood cannot tell a flux from an error that its estimates share."""
        shared = [f"{group}_bias_sd" for group in GROUP_TITLES]
        slow = [
            f"{group}_slow_sd" for group in self.groups
        ]  # a persistent fast error can do as well
        return Hints(
            starts=3, max_tree_depth=6, vanishing_scales=slow, held_for_classical_fit=shared
        )

    @cached_property
    def outlook(self) -> Outlook:
        """It has one future."""
        return Outlook(states_follow_parameters=True)


def _used_span(members: pd.DataFrame) -> pd.DataFrame:
    return members.loc[members.first_valid_index() : members.last_valid_index()]
