"""Many scenarios at once: warming, its chances, and the IPCC's category."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.analysis.climate import require_scenarios
from bayes_gcb.analysis.thresholds import checked_thresholds, peak_and_end, smoothed_peak_year
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import INTERVAL, Result, sorted_quantiles, tails
from bayes_gcb.inputs.scenarios import Scenario, ssp_key
from bayes_gcb.inputs.scenarios.loading import Loader, scenario_loaders
from bayes_gcb.machine import in_threads, is_watched
from bayes_gcb.modelling.future import Future
from bayes_gcb.notices import Kind, kind_of, warn, warnings_among
from bayes_gcb.projection.simulation import future_of, set_up
from bayes_gcb.words import listed

_END = 2100
_BATCH = 48  # scenarios whose inputs are held at once
_MOST_WARNINGS = 6
FEW_REACH_C1 = (
    "Few pathways reach C1 from today. Each is joined to the observed emissions and warming, which"
    " the database's low ones had left behind, so they run warmer here than there."
)


class Assessment(NamedTuple):
    """`table` has a row a scenario; `warming` has its percentiles by year, if they were kept."""

    table: pd.DataFrame
    warming: dict[str, pd.DataFrame]
    notices: dict[str, tuple[str, ...]]  # of each scenario that was used

    def fans(self) -> dict[str, pd.DataFrame]:
        """Give each scenario's warming with a row a year, as figures and files take it."""
        names = ["median", "lower", "upper"]
        return {name: table.set_axis(names).T for name, table in self.warming.items()}


class _Prepared(NamedTuple):
    """A scenario's inputs, or why it has none; and the doubts that may explain a failure."""

    future: Future | InputError
    doubts: list[str]


def category(peak: Any, end: Any) -> str:
    """Give the category of AR6 WG3 (Table SPM.2), from draws of peak warming and that of 2100."""
    low, median, high = np.quantile(peak, [0.33, 0.5, 0.67])
    if np.median(end) < 1.5:
        return "C1" if low <= 1.5 else "C2"
    if high < 2:
        return "C3"
    return f"C{4 + np.searchsorted([2, 2.5, 3, 4], median, side='right')}"


def assess(
    fit: Result,
    scenarios: Any,
    *,
    select: Sequence[str] = (),
    forcing: Any = None,
    base: Any = None,
    concentrations: bool = False,
    changes: Mapping[str, Any] | None = None,
    thresholds: Iterable[float] = (1.5, 2.0, 3.0),
    interval: float = INTERVAL,
    paths: int = 4000,
    harmonise: bool = True,
    seed: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Project every scenario to 2100, and give each a row.

    Parameters
    ----------
    fit : Fit
    scenarios : path, DataFrame, SSP's name or Scenario; or a list of them, or a mapping by name
    select : the names to take from a file; by default all
    forcing, base, concentrations, changes : as for `load_scenario`
    thresholds : °C above 1850-1900
    interval, paths, harmonise, seed : as for `Fit.project`, whose numbers these are
    progress : show a progress bar; by default in a terminal or a notebook

    Returns
    -------
    DataFrame
        Forced warming's `peak_warming` and `warming_2100` with their intervals, the median
        `peak_year`, a ``probability_<threshold>`` of passing each, and the `category`, C1 to C8. A
        scenario that could not be used has no numbers, and its `problem` says why. `note` has what
        was wrong with the fit or the paths, and `assumptions` what was filled in. `iamc_model`
        and `iamc_scenario` are as in the file, to join the table to the database's.
        The sun's cycle moves `peak_year`; in `smoothed_peak_year` it is averaged out, and that is
        blank where warming has no clear peak.
    """
    loaders = loaders_of(
        scenarios,
        select,
        forcing=forcing,
        base=base,
        concentrations=concentrations,
        changes=changes,
    )
    return assessed(
        fit, loaders, thresholds, interval, harmonise, progress, paths=paths, seed=seed
    ).table


def loaders_of(scenarios: Any, select: Sequence[str] = (), **choices: Any) -> dict[str, Loader]:
    """Map the name of each scenario to a function that loads it."""
    select = [select] if isinstance(select, str) else select
    if isinstance(scenarios, Mapping):
        named: list[tuple[Any, Any]] = list(scenarios.items())
    else:
        sources = scenarios if isinstance(scenarios, list | tuple) else [scenarios]
        named = [(None, source) for source in sources]
    if select and all(isinstance(x, Scenario) or ssp_key(x) for _, x in named):
        raise InputError("--select chooses among the scenarios of a file, and none is given.")
    loaders: dict[str, Loader] = {}
    for given, source in named:
        if isinstance(source, Loader):
            loaders[given] = source
            continue
        found = scenario_loaders(source, select, **choices)
        for name, load in found.items():
            name = given if given and len(found) == 1 else name
            loaders[f"{name} ({len(loaders) + 1})" if name in loaders else name] = load
    if not loaders:
        raise InputError("there is no scenario to assess.")
    return loaders


def assessed(
    fit: Result,
    loaders: Mapping[str, Loader],
    thresholds: Iterable[float],
    interval: float,
    harmonise: bool,
    progress: bool | None,
    by_year: bool = False,
    **options: Any,
) -> Assessment:
    """Do the work of `assess`; with `by_year`, keep each year's percentiles too."""
    require_scenarios(fit)
    levels, chances = checked_thresholds(thresholds), [0.5, *tails(interval)]
    simulation, warming, notices = set_up(fit, until=_END, **options), {}, {}

    def row(name: str, prepared: _Prepared) -> dict[str, Any]:
        future, doubts = prepared
        try:
            if isinstance(future, InputError):
                raise future
            every = simulation.under(future).forced_warming()
        except InputError as error:
            return {"problem": " ".join([str(error), *doubts])}
        paths, years = every[np.isfinite(every[:, 0])], future.drivers.index
        notices[name] = future.notices
        if by_year:
            warming[name] = pd.DataFrame(sorted_quantiles(paths, chances), chances, years)
        notes = [] if fit.converged else ["The fit did not converge."]
        if len(paths) < len(every):
            notes.append(
                f"{len(every) - len(paths)} paths left the model's range, and are left out."
            )
        texts = {"problem": "", "note": " ".join(notes), "assumptions": " ".join(future.notices)}
        values = peak_and_end(paths, years, levels, interval)
        values |= {"category": category(paths.max(axis=1), paths[:, -1])}
        return values | texts | {"smoothed_peak_year": smoothed_peak_year(paths, years)}

    progress = is_watched() if progress is None else progress
    from tqdm import tqdm

    names, rows = list(loaders), dict[str, dict[str, Any]]()
    with tqdm(total=len(names), desc="scenarios", disable=not progress, mininterval=1) as bar:
        for batch in (names[n : n + _BATCH] for n in range(0, len(names), _BATCH)):
            # Preparing is Python, which threads only slow down. The paths are compiled code.
            inputs = [_prepare(fit, loaders[name], harmonise) for name in batch]
            rows |= zip(batch, in_threads(row, batch, inputs), strict=True)
            bar.update(len(batch))
    columns = next((list(item) for item in rows.values() if not item["problem"]), ["problem"])
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="scenario"), columns)
    if "category" not in table:
        name, problem = next(iter(table["problem"].items()))
        raise InputError(
            f"none of the {len(table)} scenarios can be used. The first, {name}: {problem}"
        )
    texts = dict.fromkeys(["category", "note", "assumptions"], "")
    table = table.fillna(texts)
    table[["iamc_model", "iamc_scenario"]] = [loader.iamc for loader in loaders.values()]
    table["smoothed_peak_year"] = table.pop("smoothed_peak_year")  # after the released columns
    warming, notices = (
        {x: found[x] for x in loaders if x in found} for found in (warming, notices)
    )
    table.attrs["warnings"] = _warnings_in_brief(notices)
    warn(table.attrs["warnings"])
    return Assessment(table, warming, notices)


def _prepare(fit: Result, loader: Loader, harmonise: bool) -> _Prepared:
    doubts = []
    try:
        scenario = loader.load()
        doubts = [text for text in scenario.notices if kind_of(text) is Kind.DOUBT]
        return _Prepared(future_of(fit, scenario, harmonise, _END), doubts)
    except InputError as error:
        return _Prepared(error, doubts)


def _warnings_in_brief(notices: Mapping[str, Sequence[str]]) -> list[str]:
    """Give each warning once, with the scenarios that it is of; and count those beyond a few."""
    scenarios: dict[str, list[str]] = {}
    for name, texts in notices.items():
        for text in warnings_among(texts):
            scenarios.setdefault(text, []).append(name)
    messages = [f"{listed(names, 3)}: {text}" for text, names in scenarios.items()]
    if len(messages) <= _MOST_WARNINGS:
        return messages
    rest = len(messages) - _MOST_WARNINGS
    return [*messages[:_MOST_WARNINGS], f"{rest} more warnings are in the column 'assumptions'."]
