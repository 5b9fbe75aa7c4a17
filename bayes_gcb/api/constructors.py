"""Making a model from a card or from equations, and opening a saved fit."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bayes_gcb import limits
from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.errors import InputError
from bayes_gcb.families import family_and_options
from bayes_gcb.families.declared.family import declared_card_and_sample
from bayes_gcb.files import PathLike
from bayes_gcb.inference.storage import read_tree
from bayes_gcb.inputs.reading import DataSource
from bayes_gcb.modelling.cards import Card, load_card
from bayes_gcb.modelling.family import Family
from bayes_gcb.modelling.sample import Years
from bayes_gcb.statespace import Equations


def load_model(
    name: PathLike,
    *,
    data: DataSource | Sequence[DataSource] | None = (),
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
    data = () if data is None else data
    files = [*card.files, *(data if isinstance(data, list | tuple) else [data])]
    try:
        kind, checked = family_and_options(card)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    sample = kind.load_sample(checked, card, files)
    if card.shipped_data_notice and not files:
        sample = dataclasses.replace(sample, notices=(card.shipped_data_notice, *sample.notices))
    try:
        return Model(
            _without_lapsed(card, kind(checked, sample), {*(priors or {}), *(fixed or {})}), sample
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _without_lapsed(card: Card, family: Family, asked: set[str]) -> Card:
    """Drop what a card says of parameters that the options, the data or others displace."""
    lapsed = set(family.optional_parameters) - {item.name for item in family.parameters()} - asked
    return card.without(lapsed | family.displaced_by(asked))


def declare_model(
    equations: Equations,
    observed: pd.DataFrame,
    drivers: pd.DataFrame | None = None,
    priors: Mapping[str, Any] | None = None,
    name: str = "model",
    *,
    fixed: Mapping[str, float] | None = None,
    labels: Mapping[str, tuple[str, str]] | None = None,
    processes: Mapping[str, Sequence[str]] | None = None,
) -> Model:
    """Make a model of your own equations. It can do all that a shipped one can.

    Parameters
    ----------
    equations : Equations
    observed, drivers : DataFrame
        With a column for each series and driver that the equations name, and any regular index:
        years, quarters, months, weeks, days or a counter; as periods, dates or text. Series may
        have gaps; drivers may not. A column or index level ``run`` holds several runs, such as the
        units of a panel, which share the parameters and nothing else.
    priors : mapping
        A `Prior`, or text such as ``"HalfNormal(100)"``, for every parameter and coefficient that
        is not fixed. A prior's support is its parameter's range, also for the MLE.
    name : str
    fixed : mapping, optional
        Parameters to hold at a value.
    labels : mapping, optional
        The (title, unit) of series, outputs and parameters, for tables and figures.
    processes : mapping, optional
        Lists of parameters by process, for the decomposition. By default each is its own.
    """
    given = (priors or {}, fixed or {}, labels or {}, processes or {})
    model = Model(*declared_card_and_sample(name, equations, observed, drivers, *given))
    _ = model.data  # derives the filter, so that faults in the equations show now
    return model


def load_fit(path: PathLike) -> Fit:
    """Load a fit that `Fit.save` wrote.

    Parameters
    ----------
    path : str or path
        A netCDF file of this release or of any earlier one.

    Returns
    -------
    Fit
        With its model and data.
    """
    return Fit(*read_tree(path, Model))
