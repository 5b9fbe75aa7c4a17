"""The carbon budget's series before any state-space model: sink regressions and unit roots."""

import numpy as np
import pandas as pd

from bayes_gcb.families.carbon_budget.equations import PREINDUSTRIAL
from bayes_gcb.modelling.specification import Specification, require_family
from bayes_gcb.statespace.compiler import Array


def _series(model: Specification) -> pd.DataFrame:
    """Gather the budget's series, including values that the likelihood leaves out."""
    require_family(model, "carbon-budget")
    drivers = model.sample.drivers
    series = drivers.filter(like="budget_").rename(
        columns=lambda name: name.removeprefix("budget_")
    )
    series = model.sample.observed.combine_first(series)
    growth = series["concentration"].diff().fillna(series.get("atmospheric_growth", np.nan))
    series = series.assign(atmospheric_growth=growth)
    series["imbalance"] = series["emissions"] - growth - series["land_sink"] - series["ocean_sink"]
    order = ["net_fossil", "land_use", "emissions", "atmospheric_growth", "concentration"]
    order += ["land_sink", "ocean_sink", "imbalance"]
    series = series.filter(order).join(drivers.filter(["soi", "gdp_change"]))
    if "gdp_change" in series:
        # Years before GDP's record repeat its first change, and are no data.
        change = series["gdp_change"]
        series["gdp_change"] = change.where(change.ne(change.shift(-1)).cummax())
    return series


def sink_regressions(model: Specification) -> pd.DataFrame:
    """Regress each sink on concentration over its 1750 level.

    `f` tests that intercept and slope sum to zero, as they do if the sink was zero in 1750.

    Parameters
    ----------
    model : Model
        Of the family ``carbon-budget``. Only its data are used.

    Returns
    -------
    DataFrame
        A row a sink, with the coefficients in GtC/yr.

    References
    ----------
    Bennedsen, Hillebrand and Koopman (2023), J. R. Stat. Soc. A 186, 20-42.
    """
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.stattools import durbin_watson

    series, rows = _series(model), {}
    design = np.column_stack([np.ones(len(series)), series["concentration"] / PREINDUSTRIAL])
    for name in ("land_sink", "ocean_sink"):
        result = OLS(series[name].to_numpy(), design, missing="drop").fit()
        test = result.f_test([1, 1])
        rows[name] = {
            "intercept": result.params[0],
            "intercept_se": result.bse[0],
            "slope": result.params[1],
            "slope_se": result.bse[1],
            "durbin_watson": durbin_watson(result.resid),
            "f": float(test.fvalue),
            "f_p": float(test.pvalue),
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("series")


def unit_root_tests(model: Specification, max_lags: int = 5) -> pd.DataFrame:
    """Run the ADF, Phillips-Perron and KPSS tests on each series, with and without a trend.

    BIC chooses 1 to `max_lags` lagged differences for the ADF regressions, on the sample that the
    longest leaves, which reproduces the paper; `phi_3` and `phi_1` are
    Dickey and Fuller's joint tests. The other two use Schwert's short bandwidth. ADF and
    Phillips-Perron have a unit root as the null, and KPSS stationarity.

    Parameters
    ----------
    model : Model
        Of the family ``carbon-budget``. Only its data are used.
    max_lags : int

    Returns
    -------
    DataFrame
        The statistics and their p-values.

    References
    ----------
    Bennedsen, Hillebrand and Koopman (2023), J. R. Stat. Soc. A 186, 20-42.
    """
    from arch.unitroot import ADF, KPSS, PhillipsPerron

    rows = {}
    for name, column in _series(model).items():
        values = column.dropna().to_numpy()
        if len(values) < 10 + max_lags or np.diff(values).std() < 1e-9:
            continue
        bandwidth = int(4 * (len(values) / 100) ** 0.25)
        trend, constant = (
            min(
                (ADF(values[max_lags - lags :], lags, terms) for lags in range(1, max_lags + 1)),
                key=lambda test: test.regression.bic,
            )
            for terms in ("ct", "c")
        )
        tests = {
            "adf_trend": trend,
            "adf_constant": constant,
            "phillips_perron": PhillipsPerron(values, bandwidth, "ct"),
            "kpss_trend": KPSS(values, bandwidth, "ct"),
            "kpss_constant": KPSS(values, bandwidth, "c"),
        }
        row: dict[str, float] = {}
        for label, test in tests.items():
            row |= {label: test.stat, f"{label}_p": test.pvalue}
        # The lagged level is these regressions' first term, and the trend or constant the last.
        for label, test in [("phi_3", trend), ("phi_1", constant)]:
            row[label] = float(
                test.regression.f_test(np.eye(len(test.regression.params))[[0, -1]]).fvalue
            )
        row["phillips_perron_trend_t"] = _phillips_perron_trend(values, bandwidth)
        rows[name] = row | {
            "adf_lags": trend.lags,
            "adf_trend_t": np.asarray(trend.regression.tvalues)[-1],
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("series")


def _phillips_perron_trend(values: Array, bandwidth: int) -> float:
    """Compute Phillips and Perron's (1988) statistic for the trend, which arch does not give."""
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    count, lagged = len(values) - 1, values[:-1]
    time = np.arange(1, count + 1)
    result = OLS(values[1:], np.column_stack([np.ones(count), time - count / 2, lagged])).fit()
    short_run = result.resid @ result.resid / count
    long_run = S_hac_simple(result.resid, bandwidth).item() / count  # by Bartlett's weights
    level = values[1:]
    mean, square, cross = (
        level.sum() / count**1.5,
        level @ level / count**2,
        time @ level / count**2.5,
    )
    determinant = (1 - count**-2.0) * square - 12 * cross**2 + 12 * (1 + 1 / count) * cross * mean
    determinant -= (4 + 6 / count + 2 / count**2) * mean**2
    correction = (long_run - short_run) / 2 * (mean / 2 - cross)
    correction /= np.sqrt(long_run * determinant / 12 * level.var() / count)
    return float(np.sqrt(short_run / long_run) * result.tvalues[1] - correction)
