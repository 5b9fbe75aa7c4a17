"""Several fits side by side: which the data prefer, and how much their results differ."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.analysis.climate import climate_sensitivity, has_temperature
from bayes_gcb.analysis.cross_validation import cross_validate
from bayes_gcb.analysis.marginal_likelihood import bridge_sample, diffuse_start
from bayes_gcb.api.fronts import Fit
from bayes_gcb.errors import FitWarning, InputError
from bayes_gcb.inference.result import INTERVAL, Result, tails
from bayes_gcb.modelling.labels import checked_names
from bayes_gcb.timeline import calendar_years, period_labels, span_in_words
from bayes_gcb.words import listed, quantity_title

_COLUMNS = [
    *("rank", "elpd", "elpd_se", "elpd_difference", "elpd_difference_se", "p_loo", "max_pareto_k"),
    *("log_evidence", "log_evidence_error", "log_bayes_factor", "log_bayes_factor_error"),
    "bayes_factor",
]
_AGAINST = ["against", "factor_against"]
_MOVED_SDS = 2
_GRADES = {
    150: "very strong evidence",
    20: "strong evidence",
    3: "positive evidence",
    0: "hardly any evidence",
}
_RESULTS = ["unit", "median", "lower", "upper", "note"]
_Rows = dict[str, dict[str, Any]]


class ModelComparison(NamedTuple):
    """`table` has a row a fit, best first; `results` a row a quantity and fit; `notes` say why."""

    table: pd.DataFrame
    results: pd.DataFrame
    notes: list[str]


def compare_models(
    fits: Mapping[str, Fit], interval: float = INTERVAL, *, show: Sequence[str] = ()
) -> ModelComparison:
    """Rank fits by LOO, give their Bayes factors, and set their headline results side by side.

    Only posteriors of the same observations are ranked against each other; their drivers may
    differ. A Bayes factor also needs proper, known priors and the same diffuse first states.

    Parameters
    ----------
    fits : mapping
        Two or more fits by name.
    interval : float
        The probability of the results' intervals.
    show : sequence of str
        Parameters to add to `results`. Otherwise it has only those that some fit lacks, has
        another prior for, or estimates two standard deviations away.

    Returns
    -------
    ModelComparison
        In `table`, `elpd_difference` is a fit's less that of the fit in `against`, the best by
        LOO. `log_bayes_factor` is over the fit in `factor_against`, the best that it can be set
        against. What cannot be given is NaN, and `notes` says why.
    """
    if not isinstance(fits, Mapping) or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError("compare_models takes fits by name, as {'a': one, 'b': other}.")
    if len(fits) < 2:
        raise InputError("a comparison needs two fits or more.")
    tails(interval)
    fits = {str(name): fit for name, fit in fits.items()}
    show = parameters_named(show, list(fits.values()))
    doubts = [f"{name}: {text}" for name, fit in fits.items() for text in fit.warnings]
    groups, notes = _by_observations(fits)
    rows: _Rows = {}
    for group in groups:
        if len(group) > 1:
            ranked = _ranked(group, doubts)
            rows |= _with_bayes_factors(ranked, group, notes, doubts)
    notes += [
        f"The elpd of '{name}' is within two standard errors of the best, so LOO hardly decides."
        for name, row in rows.items()
        if abs(row["elpd_difference"]) < 2 * row["elpd_difference_se"]
    ]
    notes += [
        _factor_in_words(name, row["factor_against"], row["log_bayes_factor"])
        for name, row in rows.items()
        if row.get("factor_against", name) != name
    ]
    rows |= {name: {"against": ""} for name in fits if name not in rows}
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="model"), [*_COLUMNS, *_AGAINST])
    table = table.astype(dict.fromkeys(_COLUMNS, float) | dict.fromkeys(_AGAINST, object))
    table[_AGAINST] = table[_AGAINST].where(table[_AGAINST].notna(), "")
    table["note"] = [_flag(fits[name]) for name in table.index]
    for message in doubts:
        warnings.warn(message, FitWarning, stacklevel=2)
    return ModelComparison(table, headline_results(fits, None, interval, show), [*doubts, *notes])


def parameters_named(given: Sequence[str], fits: Sequence[Result]) -> list[str]:
    """List the estimates that a user asks for; ``intercept`` stands for each region's."""
    estimated = list(dict.fromkeys(name for fit in fits for name in fit.estimates))
    stems = [name.partition("[")[0] for name in estimated]
    fixed = {name: value for fit in fits for name, value in fit.model.card.fixed.items()}
    asked = checked_names("parameter", given, dict.fromkeys([*estimated, *stems, *fixed]))
    for name in set(asked).difference(estimated, stems):
        raise InputError(f"'{name}' is fixed at {fixed[name]:g}, so it has no estimate to show.")
    return [name for name, stem in zip(estimated, stems, strict=True) if {name, stem} & set(asked)]


def _factor_in_words(name: str, other: str, log_factor: float) -> str:
    """Grade a Bayes factor on the scale of Kass and Raftery (1995)."""
    winner, loser = (name, other) if log_factor > 0 else (other, name)
    odds = np.exp(min(abs(log_factor), 700))
    grade = next(words for least, words in _GRADES.items() if odds >= least)
    rounded = f"{float(f'{odds:.2g}'):,g}" if odds < 9e5 else "about a million or more"
    return f"The Bayes factor for '{winner}' over '{loser}' is {rounded}, which is {grade}."


def _flag(fit: Fit) -> str:
    return "" if fit.converged else "not converged"


def _by_observations(fits: Mapping[str, Fit]) -> tuple[list[dict[str, Fit]], list[str]]:
    """Group the posteriors that can be ranked against each other, and say why others cannot."""
    groups: list[dict[str, Fit]] = []
    notes = []
    for name, fit in fits.items():
        if fit.method != "nuts":
            notes.append(f"{name} is not ranked: it is by {fit.method_title}, and has no draws.")
            continue
        differences = [_difference(fit, next(iter(group.values()))) for group in groups]
        if "" in differences:
            groups[differences.index("")][name] = fit
            continue
        if groups:
            notes.append(
                f"{name} is not ranked against {next(iter(groups[0]))}, as they are fitted to"
                f" different observations: {differences[0]}."
            )
        groups.append({name: fit})
    return groups, notes


def _difference(fit: Fit, other: Fit) -> str:
    """Say how two fits' observations differ; nothing if they do not."""
    ours, theirs = (
        {name: run.observed for name, run in x.model.sample.every_run.items() if run.fitted}
        for x in (fit, other)
    )
    if len(ours) == len(theirs) == 1:
        return _difference_of_tables(*ours.values(), *theirs.values())
    if runs := sorted(ours.keys() ^ theirs.keys()):
        return f"only one has the run {listed(filter(None, runs))}"
    found = ((name, _difference_of_tables(ours[name], theirs[name])) for name in ours)
    return next((f"in run '{name}', {text}" for name, text in found if text), "")


def _difference_of_tables(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    spans = [span_in_words(table.index) for table in (ours, theirs)]
    ours, theirs = (x.dropna(how="all").dropna(axis=1, how="all") for x in (ours, theirs))
    if series := sorted(set(ours) ^ set(theirs)):
        return f"only one has {listed(series)}"
    if not ours.index.equals(theirs.index) and spans[0] != spans[1]:
        return " and ".join(spans)
    ours, theirs = ours.align(theirs)
    differs = ~np.isclose(ours, theirs, rtol=0, atol=1e-7 * ours.std().fillna(0), equal_nan=True)
    if not differs.any():
        return ""
    row, column = np.argwhere(differs)[0]
    return f"{ours.columns[column]} differs, first in {period_labels(ours.index[[row]])[0]}"


def _ranked(fits: Mapping[str, Fit], doubts: list[str]) -> _Rows:
    """Score fits on the periods that all can predict. Differences are paired, period by period."""
    scores = {name: cross_validate(fit) for name, fit in fits.items()}
    doubts += [f"{name}: {text}" for name, score in scores.items() for text in score.warnings]
    pointwise = pd.DataFrame({name: x.paired for name, x in scores.items()}).dropna()
    order = pointwise.sum().sort_values(ascending=False, kind="stable").index
    rows = {}
    for rank, name in enumerate(order, 1):
        own, difference = pointwise[name], pointwise[name] - pointwise[order[0]]
        rows[name] = {
            "rank": rank,
            "elpd": own.sum(),
            "elpd_se": np.sqrt(len(own) * own.var()),
            "elpd_difference": difference.sum(),
            "elpd_difference_se": np.sqrt(len(own) * difference.var()),
            "p_loo": scores[name].effective_parameters,
            "max_pareto_k": scores[name].periods["pareto_k"].max(),
            "against": order[0],
        }
    return rows


def _with_bayes_factors(
    rows: _Rows, fits: Mapping[str, Fit], notes: list[str], doubts: list[str]
) -> _Rows:
    """Add each evidence, and its ratio to that of the best-ranked fit that starts alike."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for name, row in rows.items():
        try:
            result, own_doubts = bridge_sample(fits[name])
        except InputError as refusal:
            notes.append(f"{name} has no Bayes factor: {refusal}")
            continue
        doubts += [f"{name}: {text}" for text in own_doubts]
        row |= {"log_evidence": result.log_evidence, "log_evidence_error": result.error}
        alike.setdefault(tuple(sorted(diffuse_start(fits[name].model).values())), []).append(name)
    if len(alike) > 1:
        starts = (
            f"{listed(diffuse_start(fits[names[0]].model)) or 'none'} in {listed(names)}"
            for names in alike.values()
        )
        notes.append(
            "Evidences do not compare, and there is no Bayes factor, between models whose diffuse"
            f" first states differ in kind or in unit: {'; '.join(starts)}. In a model of your own,"
            " a Known first state in place of a diffuse one makes them compare."
        )
    for best, *others in alike.values():
        for name in [best, *others] if others else ():
            row, reference = rows[name], rows[best]
            error = np.hypot(row["log_evidence_error"], reference["log_evidence_error"])
            row["log_bayes_factor"] = row["log_evidence"] - reference["log_evidence"]
            row["log_bayes_factor_error"] = error * (name != best)
            row["factor_against"] = best
            row["bayes_factor"] = np.exp(min(row["log_bayes_factor"], 700))
    return rows


def headline_results(
    fits: Mapping[str, Fit],
    year: int | None = None,
    interval: float = INTERVAL,
    show: Sequence[str] = (),
) -> pd.DataFrame:
    """Tabulate the results, a quantity's fits together. The past is that of `year`, if given."""
    by_quantity: dict[str, dict[str, list[Any]]] = {}
    kin: dict[type, list[Fit]] = {}
    for fit in fits.values():
        kin.setdefault(type(fit.model.family), []).append(fit)
    alike = {family: _alike(own) for family, own in kin.items()}
    for name, fit in fits.items():
        for title, unit, row in _headlines(
            fit, alike[type(fit.model.family)], show, year, interval
        ):
            values = [row["median"], row["lower"], row["upper"]]
            note = [f"by {fit.method_title}" * (fit.method != "nuts"), _flag(fit)]
            by_quantity.setdefault(title, {})[name] = [unit, *values, "; ".join(filter(None, note))]
    rows = {(title, name): x for title, own in by_quantity.items() for name, x in own.items()}
    index = pd.MultiIndex.from_tuples(rows, names=["quantity", "model"])
    return pd.DataFrame(list(rows.values()), index, _RESULTS)


def _alike(fits: Sequence[Fit]) -> set[str]:
    """Name the parameters that all the fits have, with one prior and much the same estimate."""
    priors = ({(x, repr(y.prior)) for x, y in fit.model.densities.items()} for fit in fits)
    table = pd.concat(fit.summary()[["estimate", "sd"]] for fit in fits).groupby(level=0)
    moved = table["estimate"].max() - table["estimate"].min() > _MOVED_SDS * table["sd"].max()
    names = {name for name, _ in set.intersection(*priors)}
    return names - {name.partition("[")[0] for name in moved.index[moved]}


def _headlines(
    fit: Fit, shared: set[str], show: Sequence[str], year: int | None, interval: float
) -> Iterator[tuple[str, str, Any]]:
    """Give the main path now and ahead, sensitivities, and parameters not `shared` or to `show`."""
    model, family = fit.model, fit.model.family
    display, levels = family.words.display(family.headline), [0.5, *tails(interval)]
    # Models call their states as they please, so a path goes by the series that measures it.
    if (series := family.measurements().get(family.headline)) is not None and series.name:
        display = display._replace(title=family.words.display(str(series.name)).title)
    display = display._replace(title=f"{display.title} (underlying)")

    def spread(draws: Any) -> dict[str, float]:
        return dict(zip(_RESULTS[1:4], np.nanquantile(draws, levels), strict=True))

    index = model.sample.observed.index
    place = max(0, (calendar_years(index) <= year).sum() - 1) if year else -1
    now = display.converted(fit.path(family.headline)[:, place].astype(float))
    last = period_labels(index)[place]
    yield f"{display.title} in {last}", display.unit, spread(now)
    try:
        projection = fit.project(family.outlook.example_scenario or None)
    except InputError:  # as where the draws have no stable future
        pass
    else:
        end, ahead = period_labels(projection.index)[-1], projection.paths[family.headline][:, -1]
        title = f"{display.title} in {end}, {projection.scenario}"
        yield title, display.unit, spread(display.converted(ahead))
    sensitivities = climate_sensitivity(fit, interval) if has_temperature(model) else pd.DataFrame()
    for name in sensitivities.index.intersection(["ecs", "tcr", "tcre"]):
        yield quantity_title(name), "°C", sensitivities.loc[name]
    for name, row in fit.summary(interval).iterrows():
        is_own = name in model.derived or name in show or name.partition("[")[0] not in shared
        if is_own and name not in sensitivities.index:
            centre = fit.draws()[name].median() if fit.method == "nuts" else row["estimate"]
            yield row["title"], row["unit"], {**row, "median": centre}
