"""Whether chains can be trusted. nutpie checks nothing itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.compat import import_arviz

MAX_R_HAT = 1.01
MIN_ESS = 400


def chain_statistics(draws: Mapping[str, Any]) -> pd.DataFrame:
    """Give rank-normalised R-hat and bulk and tail ESS of each (chain, draw) array that varies."""
    array_stats = import_arviz("arviz_stats.base").array_stats
    varying = {name: values for name, values in draws.items() if np.ptp(values) > 0}
    stacked = np.reshape(
        list(varying.values()), (len(varying), *np.shape(next(iter(draws.values()))))
    )
    with np.errstate(all="ignore"):
        columns = {
            "r_hat": array_stats.rhat(stacked),
            "ess_bulk": array_stats.ess(stacked, method="bulk"),
            "ess_tail": array_stats.ess(stacked, method="tail", prob=(0.05, 0.95)),
        }
    return pd.DataFrame(columns, list(varying)).reindex(list(draws))


def effective_size(chains: Any) -> float:
    """Give a mean's effective sample size as ArviZ does, which takes a second to import.

    This is Geyer's monotone sequence on split chains, after Vehtari et al. (2021).
    """
    length = chains.shape[1] // 2
    halves = np.vstack([chains[:, :length], chains[:, -length:]])
    spectra = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectra)[:, :length].mean(axis=0) / length
    variance = covariances[0] + halves.mean(axis=1).var(ddof=1)
    if not variance > 0:
        return float(halves.size)
    within = covariances[0] * length / (length - 1)
    correlations = np.r_[1, 1 - (within - covariances[1:]) / variance]
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = np.argmax(np.r_[pairs[:-1] <= 0, True])
    lag = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlations[2 * end], 0)
    return float(halves.size / max(lag, 1 / np.log10(halves.size)))


def overall(statistics: pd.DataFrame, diverging: Any) -> dict[str, float]:
    """Reduce the statistics to their worst values."""
    return {
        "max_r_hat": float(statistics["r_hat"].max()),
        "min_ess_bulk": float(statistics["ess_bulk"].min()),
        "min_ess_tail": float(statistics["ess_tail"].min()),
        "divergences": int(np.sum(diverging)),
    }


def mixing_faults(statistics: pd.DataFrame) -> list[str]:
    """Say where R-hat and the effective sample size fail, which longer chains may mend."""
    r_hat, ess = statistics["r_hat"], statistics[["ess_bulk", "ess_tail"]].min(axis=1)
    faults = []
    if np.isnan(r_hat.max()):
        faults.append("R-hat needs at least two chains that move")
    if r_hat.max() > MAX_R_HAT:
        faults.append(f"R-hat is {r_hat.max():.3f} for {r_hat.idxmax()}, above {MAX_R_HAT}")
    if ess.min() < MIN_ESS:
        faults.append(
            f"the effective sample size is {ess.min():.0f} for {ess.idxmin()}, below {MIN_ESS}"
        )
    return faults


def chain_warnings(draws: Mapping[str, Any], statistics: pd.DataFrame, diverging: Any) -> list[str]:
    """Say what failed, and name the ridge if the slow parameters lie along one."""
    worst, faults = overall(statistics, diverging), mixing_faults(statistics)
    ess = statistics[["ess_bulk", "ess_tail"]].min(axis=1)
    if worst["divergences"]:
        faults.append(f"{worst['divergences']} of {np.size(diverging)} transitions diverged")
    if not faults:
        return []
    advice = "a higher target_accept" if worst["divergences"] else "more draws"
    messages = [f"The chains did not converge: {'; '.join(faults)}. Try {advice}."]
    slow = ess.index[(ess < MIN_ESS) | (statistics["r_hat"] > MAX_R_HAT)]
    if len(slow) > 1:
        ranks = pd.DataFrame({name: np.ravel(draws[name]) for name in slow}).corr("spearman").abs()
        slowest = ess[slow].idxmin()
        ridge = ranks[slowest].sort_values(ascending=False).loc[lambda r: r > 0.6]
        if len(ridge) > 1:
            messages.append(f"The chains creep along a ridge in {', '.join(ridge.index[:5])}.")
    return messages
