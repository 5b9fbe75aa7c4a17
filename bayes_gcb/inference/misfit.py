"""Whether a fit's underlying paths follow the record.

A measurement error with a unit root can take up any gap between the two, and the fit converges.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayes_gcb.inference.prior_draws import coefficient_rows, thetas
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import Draws
from bayes_gcb.timeline import period_labels

_WINDOW = 10  # observed periods


def smoothed_outputs(model: Specification, estimates: Mapping[str, float]) -> dict[str, Array]:
    """Give each underlying path at the smoother's mean of the states."""
    theta = thetas(model, estimates, 1)
    states = model.likelihood.smooth(theta[0], model.data).mean[None]
    smoothed = Draws(coefficient_rows(model, estimates, 1), states, states[:, -1], states[..., 0])
    paths = model.likelihood.read(theta, smoothed, model.data.drivers)[:, 0]
    return dict(zip(model.likelihood.outputs, paths, strict=True))


def misfit_warnings(model: Specification, groups: Mapping[str, Any], method: str) -> list[str]:
    """Name each series whose underlying path lies further from it than the family allows."""
    observed, tolerances = model.sample.observed, model.family.hints.record_tolerances
    if not (names := [name for name in tolerances if name in observed]):
        return []
    if method == "nuts":
        paths = {name: groups["posterior"][name].values.mean(axis=(0, 1)) for name in names}
    else:
        estimated = model.with_flat_priors() if method == "mle" else model
        paths = smoothed_outputs(estimated, groups["optimum"]["estimate"].to_series().to_dict())
    messages = []
    for name in names:
        gaps: pd.Series = (paths[name] - observed[name]).dropna()
        means = gaps.rolling(_WINDOW).mean().reset_index(drop=True)
        if means.abs().max() > tolerances[name]:
            worst, unit = int(means.abs().idxmax()), model.family.words.label(name)[1]
            first, last = period_labels(gaps.index[[worst - _WINDOW + 1, worst]])
            side = "above" if means[worst] > 0 else "below"
            messages.append(
                f"The model misses the record: its underlying {name} lies {abs(means[worst]):.3g}"
                f" {unit} {side} the observed one in {first}-{last}, and the measurement error"
                " takes up the gap. Its projections are not to be trusted; check any fixed values,"
                " priors and data."
            )
    return messages
