"""What is new: the next years on the newest data, and what changed between two fits."""

import itertools
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayes_gcb.analysis.model_comparison import headline_results
from bayes_gcb.analysis.near_term import outlook
from bayes_gcb.api.fronts import Fit
from bayes_gcb.modelling.sample import Sample
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.plotting.drawing import BLUE, GREY, INK, drawn, name_panel, panels
from bayes_gcb.report.page import Page
from bayes_gcb.timeline import period_labels
from bayes_gcb.words import chance, listed, ranged

_YEARS_SHOWN = 20


@drawn
def next_years(table: pd.DataFrame, *, ax: Any = None) -> Figure:
    """Draw a table of `analysis.outlook`, in °C, after the last twenty observed years.

    Parameters
    ----------
    table : DataFrame
        With its ``attrs``, which hold the observed years.
    ax : Axes, optional
        Your own, to draw on.

    Returns
    -------
    Figure
    """
    record = pd.Series(table.attrs["observed_warming"])
    figure, (axes,) = panels(1, height=2.1, ax=ax)
    recent, reach = record.iloc[-_YEARS_SHOWN:], table[["lower", "upper"]].T - table["median"]
    axes.axhline(record.max(), color=GREY, linewidth=0.8, label=f"The record, of {record.idxmax()}")
    axes.plot(recent.index, recent, "o-", color=INK, markersize=3, linewidth=0.7, label="Observed")
    label = "Forecast, with its interval"
    axes.errorbar(table.index, table["median"], reach.abs(), fmt="o", color=BLUE, label=label)
    name_panel(axes, ("Surface warming, year by year", "°C above 1850-1900"))
    axes.locator_params(axis="x", integer=True)
    return figure


def add_outlook(page: Page, fit: Fit) -> list[str]:
    """Add the next five years, near the top if the chapter leads; and return the finding."""
    if not fit.model.observes_warming_yearly:
        return []
    table = outlook(fit)
    about, first, last = table.attrs, table.index[0], table.index[-1]
    newest = pd.Period(about["newest"]).strftime("%B %Y")
    by_then = chance(table["probability_record_by"].iloc[-1])
    finding = (
        f"With data to {newest}, the forecast for {first} is"
        f" {ranged(table.loc[first], '°C', decimals=2)} above 1850-1900."
        f" The chance that a year by {last} is warmer than {about['record_year']}, the"
        f" record at {about['record']:.2f} °C, is {by_then}."
    )
    shown = pd.DataFrame({"Warming, °C": table.apply(ranged, axis=1, decimals=2)})
    record = f"Over {about['record_year']}"
    titles = [record, "A record by then", "Over 1.5 °C", "A year over it by then", "Warmest yet"]
    for title, (_, values) in zip(titles, table.filter(like="probability").items(), strict=True):
        shown[title] = values.map(chance)
    page.section("The next five years")
    with page.front("outlook", page.leads):
        page.text(finding)
        page.warnings(text for text in about["warnings"] if text not in fit.warnings)
        caption = f"Observed warming, and the outlook of “{page.subject}” with 90% intervals."
        page.figure("outlook", next_years(table), caption)
    caption = " ".join(["Each year as it will be observed, with its weather.", *about["notices"]])
    page.table("outlook", table, caption, shown)
    if about["observations"]:
        later = pd.DataFrame(about["observations"])
        page.data("later-observations", later, "The later observations")
    return [finding]


def add_changes(page: Page, stem: str, fits: Mapping[str, Fit]) -> None:
    """Say what differs from each fit of one model to the next, and how the results moved."""
    with page.front("changes"):
        for (old, before), (new, after) in itertools.pairwise(fits.items()):
            page.text(f"From “{old}” to “{new}”:")
            same = "The data, priors and options are the same, so only Monte Carlo error differs."
            page.items(list(_differences(before.model, after.model)) or [same])
        table = headline_results(fits, min(fit.model.sample.years[1] for fit in fits.values()))
        shown = table.apply(ranged, axis=1).unstack("model", sort=False).reindex(columns=list(fits))
        medians = table["median"].unstack("model", sort=False).reindex(columns=list(fits))
        shown.insert(0, "unit", table["unit"].groupby("quantity", sort=False).first())
        change = medians.iloc[:, -1] - medians.iloc[:, 0]
        shown["Change in the median"] = change.map("{:+.2g}".format, na_action="ignore")
        page.warnings(f"{name}: {text}" for name, fit in fits.items() for text in fit.warnings)
        caption = "The headline results of each fit, with 90% intervals."
        page.table(f"{stem}-changes", table, caption, shown.fillna("").rename_axis(columns=None))


def _differences(old: Specification, new: Specification) -> Iterator[str]:
    if old.sample.span != new.sample.span:
        yield f"The years go from {old.sample.span} to {new.sample.span}."
    before, after = _all_data(old.sample), _all_data(new.sample)
    for verb, ours, theirs in [("gain", after, before), ("lose", before, after)]:
        if names := ours.columns.difference(theirs.columns).tolist():
            yield f"The data {verb} {listed(names)}."
    before, after = before.align(after, join="inner")
    differs = ~np.isclose(before, after, rtol=1e-9, atol=0, equal_nan=True)
    for name, changed in zip(before.columns, differs.T, strict=True):
        gaps = (after[name] - before[name])[changed].dropna()
        if len(gaps):
            most = gaps.iloc[[gaps.abs().argmax()]]
            yield (
                f"{name} is revised in {len(gaps)} of {before[name].count()} periods; most in"
                f" {period_labels(most.index)[0]}, by {most.iloc[0]:+.3g}."
            )
        if gained_or_lost := changed.sum() - len(gaps):
            yield f"{name} is observed in only one of the fits in {gained_or_lost} periods."
    options, priors = (
        [_settings(old), _settings(new)],
        [x.prior_table()["prior"].to_dict() for x in (old, new)],
    )
    for kind, (was, now) in {"The option": options, "The prior of": priors}.items():
        for name in (name for name in was if name in now and was[name] != now[name]):
            yield f"{kind} {name} goes from {was[name]} to {now[name]}."


def _all_data(sample: Sample) -> pd.DataFrame:
    tables = (
        table.rename(columns=partial(sample.title_of, run=name))
        for name, run in sample.every_run.items()
        for table in (run.observed, run.drivers)
    )
    table = pd.concat(tables, axis=1)
    return table.loc[:, ~table.columns.duplicated()]


def _settings(model: Specification) -> dict[str, Any]:
    """Give the options that are short enough to print; the series show in the data."""
    options = vars(model.family.options).items()
    return {
        name: x
        for name, x in options
        if isinstance(x, str | int | float | None) and len(str(x)) < 60
    }
