"""Residual diagnostics and posterior predictive checks, for every family."""

from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.api.fronts import Fit
from bayes_gcb.compat import quietly
from bayes_gcb.errors import InputError
from bayes_gcb.inference.pointwise import residuals_by_run
from bayes_gcb.inference.result import INTERVAL, tails
from bayes_gcb.modelling.specification import OBSERVATIONS, Specification
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.timeline import period_labels
from bayes_gcb.words import listed

_LAGS = (1, 5, 10)
_OUTLYING = 3.0  # standard deviations
TWO_AUTOCORRELATIONS = (
    "The diagnostics' autocorrelation is the papers': the slope on the last residual, without a"
    " mean. The ACF is the usual sample autocorrelation, about the mean."
)


def standardised_residuals(fit: Fit, *, as_published: bool = False) -> pd.DataFrame:
    """Divide each series' one-step prediction errors by their standard deviations.

    They are blank while the prediction is diffuse, or as good as diffuse: thirty times wider than
    usual, as under the published fits' large first variances. `as_published` follows the papers'
    tables instead: coefficients stay at their final estimates, and diffuse periods count as zero.
    Another run's series are named for it, as in ``price (north)``.

    Parameters
    ----------
    fit : Fit
        The parameters are held at its estimates.
    as_published : bool

    Returns
    -------
    DataFrame
        A row a period and a column a series, in standard deviations.
    """
    model, observed = fit.estimated_model, fit.model.sample.observed
    if not as_published:
        errors = []
        for term in model.terms.runs:
            predicted = model.likelihood.predict(model.theta(fit.estimates), term.data)
            settled = predicted.sd < 30 * np.nanmedian(predicted.sd, axis=0)
            own = np.where(settled, (term.data.observed - predicted.mean) / predicted.sd, np.nan)
            errors.append(own[-len(term.index) :])
        return _side_by_side(model, errors)
    estimates = fit.estimates
    known = {name: (estimates[name], 1e-6) for name in model.likelihood.coefficients}
    data = model.likelihood.data(observed, model.sample.drivers, known)
    predicted = model.likelihood.predict(model.theta(estimates), data)
    return ((observed - predicted.mean) / predicted.sd).fillna(0.0).where(observed.notna())


def leave_one_out_residuals(fit: Fit) -> pd.DataFrame:
    """Give each value less its prediction from all the other values, in standard deviations.

    The parameters are at their estimates. Unlike a one-step error, such a residual does not blame
    the year after an outlier, but neighbouring ones are correlated.

    Parameters
    ----------
    fit : Fit

    Returns
    -------
    DataFrame
        A row a period and a column a series.
    """
    model = fit.estimated_model
    return _side_by_side(
        model, [x[0] for x in residuals_by_run(model.terms, model.theta(fit.estimates))]
    )


def _side_by_side(model: Specification, arrays: list[Array]) -> pd.DataFrame:
    """Make a column of each series that a run has, from an array a run."""
    columns = {
        model.sample.title_of(series, term.name): pd.Series(values, term.index)
        for term, array in zip(model.terms.runs, arrays, strict=True)
        for series, values, data in zip(
            model.likelihood.series, array.T, term.data.observed.T, strict=True
        )
        if not model.sample.run or np.isfinite(data[-len(values) :]).any()
    }
    return pd.DataFrame(columns).sort_index()


def _outliers(residuals: pd.Series) -> str:
    far = residuals[residuals.abs() > _OUTLYING].sort_values(key=abs, ascending=False)
    return listed(f"{x} ({z:+.1f})" for x, z in zip(period_labels(far.index), far, strict=True))


def residual_diagnostics(fit: Fit, *, as_published: bool = False) -> pd.DataFrame:
    """Test each series' standardised residuals, which should be independent standard normals.

    Gives their moments, Durbin-Watson, and with p-values Jarque-Bera, Ljung-Box at 1, 5 and 10
    lags and Engle's ARCH test at one. Gaps are closed up. `autocorrelation` is the papers': the
    slope on the last residual, without a mean, so it differs a little from the ACF at lag one.
    `outliers` names the periods whose leave-one-out residual is beyond 3 standard deviations.

    Parameters
    ----------
    fit : Fit
    as_published : bool
        As for `standardised_residuals`.

    Returns
    -------
    DataFrame
        A row a series. Columns that end in ``_p`` are p-values.
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
    from statsmodels.stats.stattools import durbin_watson, jarque_bera

    rows: dict[str, dict[str, Any]] = {}
    for name, column in standardised_residuals(fit, as_published=as_published).items():
        values = column.dropna().to_numpy()
        row = rows[name] = {"count": len(values)}
        if len(values) <= max(_LAGS):
            continue
        statistic, p_value, skewness, kurtosis = jarque_bera(values)
        row |= {
            "mean": values.mean(),
            "sd": values.std(ddof=1),
            "skewness": skewness,
            "kurtosis": kurtosis,
        }
        row["autocorrelation"] = values[1:] @ values[:-1] / (values[:-1] @ values[:-1])
        row |= {
            "durbin_watson": durbin_watson(values),
            "jarque_bera": statistic,
            "jarque_bera_p": p_value,
        }
        for lag, test in acorr_ljungbox(values, list(_LAGS)).iterrows():
            row |= {f"ljung_box_{lag}": test["lb_stat"], f"ljung_box_{lag}_p": test["lb_pvalue"]}
        with quietly():  # statsmodels announces a new return type, which starts the same way
            row["arch"], row["arch_p"] = tuple(het_arch(values, nlags=1))[:2]
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("series")
    if not as_published:
        table["outliers"] = {name: _outliers(x) for name, x in leave_one_out_residuals(fit).items()}
    return table


def residual_correlations(fit: Fit, lags: int = 15) -> pd.DataFrame:
    """Give the ACF and PACF of the standardised residuals, with columns (series, function).

    Parameters
    ----------
    fit : Fit
    lags : int
        The longest lag, in periods.

    Returns
    -------
    DataFrame
        A row a lag.
    """
    from statsmodels.tsa.stattools import acf, pacf

    columns = {}
    for name, column in standardised_residuals(fit).items():
        values = column.dropna().to_numpy()
        if (most := min(lags, len(values) // 2 - 1)) > 0:
            columns[name, "acf"] = pd.Series(acf(values, nlags=most))
            columns[name, "pacf"] = pd.Series(pacf(values, nlags=most, method="ywm"))
    return pd.DataFrame(columns).iloc[1:].rename_axis("lag")


def predictive_checks(fit: Fit, interval: float = INTERVAL) -> pd.DataFrame:
    """Compare features of each series' period-to-period changes with those of replicated data.

    `p_value` is the share of posterior replicates with a larger value; near 0 or 1, the model
    fails to reproduce that feature. Of several runs, it checks the one that `Fit.states` shows.

    Parameters
    ----------
    fit : Fit
        A posterior.
    interval : float
        The share of the replicates between `lower` and `upper`.

    Returns
    -------
    DataFrame
        A row for each series and feature: its `observed` value, and the replicates' range.
    """
    if fit.method != "nuts":
        raise InputError("posterior predictive checks need a fit by NUTS.")
    replicas, rows = fit.tree["posterior_predictive"][OBSERVATIONS].values, {}
    replicas = replicas.reshape(-1, *replicas.shape[2:])
    for n, (name, column) in enumerate(fit.model.sample.observed.items()):
        if column.count() < 5:
            continue
        seen = column.notna().to_numpy()
        changes = np.diff(np.vstack([column.to_numpy()[seen], replicas[:, seen, n]]), axis=1)
        mean = changes.mean(axis=1)
        scaled = (changes - mean[:, None]) / changes.std(axis=1, keepdims=True)
        features = {
            "mean change": mean,
            "sd of changes": changes.std(axis=1),
            "autocorrelation of changes": (scaled[:, 1:] * scaled[:, :-1]).mean(axis=1),
            "largest change, in sds": np.abs(scaled).max(axis=1),
        }
        for feature, values in features.items():
            rows[name, feature] = [
                values[0],
                *np.quantile(values[1:], tails(interval)),
                (values[1:] > values[0]).mean(),
            ]
    index = pd.MultiIndex.from_tuples(rows, names=["series", "feature"])
    return pd.DataFrame(list(rows.values()), index, ["observed", "lower", "upper", "p_value"])
