"""What several fits of one model say of the next one: a hierarchy for each parameter."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from bayes_gcb.errors import FitWarning, InputError, unknown_name
from bayes_gcb.inference.result import Result
from bayes_gcb.modelling.priors import Prior
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.words import listed

FEWEST_FITS = 3
_LEVELS = (np.arange(2000) + 0.5) / 2000
_SPREADS = (np.arange(800) + 0.5) / 200  # in units of the half-normal prior's scale


class Estimate(NamedTuple):
    """A parameter's mean and sd on the line, in a fit and under its prior; and its range."""

    mean: float
    sd: float
    prior_mean: float
    prior_sd: float
    lower: float
    upper: float


def population(
    fits: Iterable[Result] | Mapping[str, Result], parameters: Sequence[str] | None = None
) -> dict[str, Prior]:
    """Turn fits to several climate models, or other units, into priors for one more.

    Each parameter is taken as normal across the units: in its logarithm if it is positive, and in
    its logit if it lies between 0 and 1. A fit counts by what its data said, which is its posterior
    over its prior, both as normals. So the spread between the units is told from each fit's own
    error, and where the data say nothing the result is no narrower than the old prior. The
    population's mean has the fits' prior, and its standard deviation a half-normal of that scale.

    Parameters
    ----------
    fits : sequence or mapping of Fit
        Three or more posteriors or MAPs, with the same parameters. A generator will do, and only
        one fit is then in memory at a time.
    parameters : sequence of str, optional
        By default all that are not fixed.

    Returns
    -------
    dict
        A `Prior` by name, as ``priors=`` takes them: the predictive distribution of one more unit.
    """
    if isinstance(fits, Result | str) or not isinstance(fits, Iterable):
        raise InputError("population takes a list of fits, or a mapping of them by name.")
    estimates, doubtful = [], []
    for name, fit in fits.items() if isinstance(fits, Mapping) else enumerate(fits, 1):
        if not isinstance(fit, Result) or fit.method == "mle":
            raise InputError(f"fit {name} is neither a posterior nor a MAP.")
        estimates.append(estimates_of(fit, parameters))
        doubtful += [f"{name}"] * (not fit.converged)
    if doubtful:
        message = f"The priors rest on fits that did not converge: {listed(doubtful)}."
        warnings.warn(message, FitWarning, stacklevel=2)
    return predictive_priors(estimates)


def estimates_of(fit: Result, parameters: Sequence[str] | None = None) -> dict[str, Estimate]:
    """Sum a fit up as the hierarchy needs it."""
    model, known = fit.model, [*fit.model.free, *fit.model.likelihood.coefficients]
    summary = None if fit.method == "nuts" else fit.summary()
    estimates = {}
    for name in [parameters] if isinstance(parameters, str) else parameters or known:
        if name not in known:
            raise unknown_name("free parameter", name, known)
        density, ends = model.density_of(name), _range(model, name)
        if not density.proper:
            raise InputError(f"a population needs proper, known priors, and that of {name} is not.")
        prior = _on_the_line(density.quantile(_LEVELS), *ends)
        if summary is None:
            draws = _on_the_line(fit.draws()[name].to_numpy(), *ends)
            mean, sd = draws.mean(), draws.std()
        else:  # by the delta method; without a standard error, the data said nothing
            value, error = summary.loc[name, ["estimate", "sd"]]
            mean, nudged = _on_the_line(value + np.array([0, 1e-6 * error]), *ends)
            mean, sd = (mean, 1e6 * (nudged - mean)) if error > 0 else (prior.mean(), prior.std())
        estimates[name] = Estimate(float(mean), float(sd), prior.mean(), prior.std(), *ends)
    return estimates


def _range(model: Specification, name: str) -> tuple[float, float]:
    """Give the range whose map to the line has a prior of ours: any other is cut from a normal."""
    item = model.parameters[name.partition("[")[0]]
    if math.isfinite(item.lowest) and math.isfinite(item.highest):
        return item.lowest, item.highest
    return (0.0 if item.lowest == 0 else -math.inf), math.inf


def _on_the_line(values: Array, lower: float, upper: float) -> Array:
    if math.isfinite(upper):
        return scipy.special.logit((values - lower) / (upper - lower))
    return np.log(values) if lower == 0 else values


def predictive_priors(fits: Sequence[Mapping[str, Estimate]]) -> dict[str, Prior]:
    """Do as `population`, from each fit's `estimates_of`."""
    if len(fits) < FEWEST_FITS:
        raise InputError(
            f"a population needs {FEWEST_FITS} fits or more, and there are {len(fits)}."
        )
    for fit in fits[1:]:
        if odd := sorted(fit.keys() ^ fits[0].keys()):
            raise InputError(f"the fits must be of one model, and only some have {listed(odd)}.")
    return {
        name: _prior(*_predictive([fit[name] for fit in fits]), fits[0][name]) for name in fits[0]
    }


def _predictive(estimates: Sequence[Estimate]) -> tuple[float, float]:
    """Integrate the population's mean exactly, and its standard deviation on a grid."""
    mean, sd, prior_mean, prior_sd = np.array([x[:4] for x in estimates], float).T
    centre, scale = prior_mean.mean(), prior_sd.mean()
    # Each fit's likelihood is exp(pull x - precision x² / 2), with x measured from the centre.
    sd = np.minimum(sd, prior_sd)
    precision = sd**-2 - prior_sd**-2
    pull = (mean - centre) / sd**2 - (prior_mean - centre) / prior_sd**2
    variance = (scale * _SPREADS[:, None]) ** 2
    shrink = 1 / (1 + precision * variance)
    total_precision = scale**-2 + (precision * shrink).sum(axis=1)
    total_pull = (pull * shrink).sum(axis=1)
    log_weights = (
        (np.log(shrink) + pull**2 * variance * shrink).sum(axis=1)
        + total_pull**2 / total_precision
        - np.log(total_precision)
        - _SPREADS**2
    ) / 2
    weights, means = scipy.special.softmax(log_weights), total_pull / total_precision
    middle = weights @ means
    spread = weights @ (variance[:, 0] + 1 / total_precision + (means - middle) ** 2)
    return centre + middle, math.sqrt(spread)


def _prior(mean: float, sd: float, like: Estimate) -> Prior:
    def rounded(*values: Any) -> list[float]:
        return [round(float(x), 2 - math.floor(math.log10(sd))) for x in values]

    if not math.isfinite(like.upper):
        return Prior("LogNormal" if like.lower == 0 else "Normal", *rounded(mean, sd))
    # A Beta with the same moments
    shares = scipy.special.expit(mean + sd * scipy.special.ndtri(_LEVELS))
    count = shares.mean() * (1 - shares.mean()) / shares.var() - 1
    return Prior("Beta", *(float(f"{count * x:.3g}") for x in (shares.mean(), 1 - shares.mean())))
