"""The budget that closes, and how far each estimate is from it."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.budget_members.data import FLUXES
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.inputs.layouts.budget_members import GROUPS
from bayes_gcb.modelling.specification import require_family
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.words import years_in_words

SHARED_ERRORS = (
    "Members cannot show an error that they all share. Its size is assumed for each group, and the"
    " closed budget depends on those sizes."
)
_USUAL_YEARS = 10


def closed_budget(fit: Result, years: Any = None, interval: float = INTERVAL) -> pd.DataFrame:
    """Give the mean fluxes of some years, which close exactly in every draw.

    Parameters
    ----------
    fit : Fit
        Of the card ``gcb-members``. For a maximum, the parameters are held at their estimates.
    years : int or (int, int), optional
        A year, or the first and the last; by default the last ten.
    interval : float
        The probability between `lower` and `upper`.

    Returns
    -------
    DataFrame
        Rows `fossil_emissions` (net of cement carbonation), `land_use`, `land_sink`, `ocean_sink`
        and `atmospheric_growth`, with `mean`, `sd`, `lower`, `upper` and the `published` figure,
        in GtC/yr. `imbalance` is each flux's part of the published imbalance, positive where a
        source is overstated or a sink understated; the parts sum to it, and `imbalance_share` to
        one. ``attrs["years"]`` has the years.
    """
    chosen, paths, drivers = _chosen(fit, years), fit.paths(), fit.model.sample.drivers
    rows = {
        name: _spread(paths[name][:, chosen].mean(axis=1, dtype=float), interval) for name in FLUXES
    }
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("flux")
    table["published"] = [drivers.loc[chosen, f"published_{x}"].mean(skipna=False) for x in FLUXES]
    table["imbalance"] = (table["published"] - table["mean"]) * pd.Series(FLUXES)
    table["imbalance_share"] = table["imbalance"] / table["imbalance"].sum(skipna=False)
    return _marked(table, fit, chosen)


def member_errors(fit: Result, years: Any = None, interval: float = INTERVAL) -> pd.DataFrame:
    """Say how far each estimate is from the true flux, in the mean of some years.

    Parameters
    ----------
    fit, years, interval : as for `closed_budget`

    Returns
    -------
    DataFrame
        A row an estimate, named ``group:member``. `value` is its mean as it was fitted, after any
        corrections, over the `years` in which its group is used. `mean`, `sd`, `lower` and `upper`
        are of that less the true flux, and `from_group` is that less its group's mean. All are in
        GtC/yr. A group's members have one `sd`, as it is the true flux that is uncertain.
    """
    chosen, paths, rows = _chosen(fit, years), fit.paths(), {}
    for group, run in fit.model.sample.runs.items():
        seen = chosen & run.observed.notna().all(axis=1).to_numpy()
        if seen.any():
            truth, values = (
                paths[GROUPS[group]][:, seen].mean(axis=1, dtype=float),
                run.observed[seen],
            )
            about = {"flux": GROUPS[group], "years": years_in_words(values.index)}
            for name, value in values.mean().items():
                error, own = _spread(value - truth, interval), value - values.mean(axis=None)
                rows[f"{group}:{name}"] = about | {"value": value, **error, "from_group": own}
    return _marked(pd.DataFrame.from_dict(rows, "index").rename_axis("estimate"), fit, chosen)


def _chosen(fit: Result, years: Any) -> Any:
    """Mark the years of the sample that are asked for."""
    require_family(fit.model, "budget-members")
    index = fit.model.sample.observed.index
    ends = (index[-_USUAL_YEARS], None) if years is None else years
    ends = (ends, ends) if isinstance(ends, Integral) else ends
    if not (
        isinstance(ends, tuple | list)
        and len(ends) == 2
        and all(isinstance(x, Integral | None) for x in ends)
    ):
        raise InputError(f"years must be a year or a pair (first, last), not {years!r}.")
    first, last = (own if x is None else x for x, own in zip(ends, index[[0, -1]], strict=True))
    if not index[0] <= first <= last <= index[-1]:
        raise InputError(
            f"the years {first}-{last} are not within the fit's, {years_in_words(index)}."
        )
    return (index >= first) & (index <= last)


def _spread(draws: Array, interval: float) -> dict[str, float]:
    lower, upper = np.quantile(draws, tails(interval))
    return {"mean": draws.mean(), "sd": draws.std(), "lower": lower, "upper": upper}


def _marked(table: pd.DataFrame, fit: Result, chosen: Any) -> pd.DataFrame:
    table = table if fit.converged else table.assign(note="not converged")
    first, last = fit.model.sample.observed.index[chosen][[0, -1]]
    table.attrs = {
        "years": (int(first), int(last)),
        "notices": [SHARED_ERRORS],
        "warnings": fit.warnings,
    }
    return table
