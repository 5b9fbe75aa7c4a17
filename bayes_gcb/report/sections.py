"""The sections that every family's chapter has."""

import re
from collections.abc import Mapping

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.analysis.residuals import TWO_AUTOCORRELATIONS
from bayes_gcb.analysis.validation import Validation
from bayes_gcb.api.fronts import Fit
from bayes_gcb.inference.result import USERS
from bayes_gcb.modelling.sample import MINIMUM_YEARS
from bayes_gcb.projection.decomposition import Decomposition
from bayes_gcb.projection.paths import Projection
from bayes_gcb.report import fit_figures, projection_figures
from bayes_gcb.report.headings import in_words
from bayes_gcb.report.page import Page
from bayes_gcb.report.wording import (
    comparison_finding,
    largest_shifts,
    process_finding,
    process_title,
    sensitivity_finding,
)
from bayes_gcb.table_text import distinct_ends, number
from bayes_gcb.words import listed, ranged, sentence_case

_MOST_ROWS = 72


def _with_error(value: pd.Series, error: pd.Series) -> pd.Series:
    return value.map(number) + (" ± " + error.map(number)).where(error.notna(), "")


def _intervals(ends: pd.DataFrame) -> list[str]:
    return [
        re.sub(r"(?<!e)-", "−", " to ".join(filter(None, distinct_ends(*row))))
        for row in ends.to_numpy()
    ]


def _needs_priors(fit: Fit, what: str) -> str:
    names = listed(map(fit.model.family.words.title, fit.model.unknown_priors))
    return f"{what} is left out: the prior of {names} was set in PyMC, and is not known here."


def states(page: Page, fit: Fit) -> None:
    """Show the smoothed states."""
    page.section("States")
    caption = (
        "The underlying paths given all the data, with the uncertainty of the parameters included."
    )
    page.figure("states", fit_figures.states(fit), caption)
    page.data("states", fit.states(), "The paths")


def comparison(page: Page, fit: Fit) -> None:
    """Show MLE, MAP and posterior side by side."""
    if fit.model.unknown_priors:
        page.section("Posterior")
        page.text(_needs_priors(fit, "The comparison with the MAP"))
        table = fit.summary()
        shown = table[["title", "symbol", "unit"]].assign(posterior=table.apply(ranged, axis=1))
        page.table("estimates", table, "Means and 90% intervals.", shown.head(_MOST_ROWS))
        return
    result = analysis.compare(fit)
    table, finding = result.table, comparison_finding(result)
    with page.front("methods"):
        page.text(f"{page.heading}. {finding}")
    page.section("MLE, MAP and posterior")
    if len(largest_shifts(result)):
        with page.front("methods", result.mle is not None):
            page.figure(
                "shifts",
                fit_figures.shifts(result),
                "The estimates that move most. The grey band is one unit wide on either side.",
                fit_figures.shifts(result, narrow=True),
            )
    if result.mle is None:
        family = fit.model.family
        free = (name for name in family.hints.placed_by_priors if name in fit.model.free)
        unplaced = listed(map(family.words.title, free), 20)
        page.text(
            f"The MLE is not identified, as the likelihood does not determine {unplaced}. The MAP"
            " is therefore set beside the posterior alone."
        )
    else:
        page.text(
            f"The maximum log-likelihood is {result.mle.log_likelihood:.3f}, with the 2π terms. The"
            " MAP under flat priors is a separate search, and should equal the MLE. The shift is"
            " the MAP under the priors less the MLE, in standard errors."
        )
        page.warnings(f"MLE: {message}" for message in result.mle.warnings)
    page.warnings(f"MAP: {message}" for message in result.map.warnings)
    if fit.model.integrated:
        page.text(
            "Linear coefficients have two standard errors. The one in brackets holds the other"
            " parameters fixed, as the papers' do. The first lets them vary, as the posterior does,"
            " and is far larger for a coefficient that trades off with another parameter, as an"
            " intercept does with a slope."
        )
    conditional = (" (" + table["mle_conditional_se"].map(number) + ")").where(
        table["mle_conditional_se"].notna(), ""
    )
    status = table["note"].str.extract(r"MLE: ([a-z ]+)")[0].radd(", ").fillna("")
    shown = table[["title", "symbol"]].assign(
        **{
            "published": _with_error(table["published"], table["published_se"]),
            "MLE ± s.e.": _with_error(table["mle"].round(6), table["mle_se"])
            + conditional
            + status,
            "flat-prior MAP": table["flat_map"].round(6),
            "MAP": table["map"].round(6),
            "shift": table["shift"].map(lambda shift: "" if pd.isna(shift) else f"{shift:+.2f}"),
            "posterior mean": table["posterior_mean"],
            "90% interval": _intervals(table[["posterior_lower", "posterior_upper"]]),
            "note": table["note"].str.replace(r"MLE: [a-z ]+(; )?", "", regex=True),
        }
    )
    if result.mle is None:
        shown = shown.drop(columns="MLE ± s.e.")
    caption = "Estimates by each method. Units are in the table of priors."
    caption += f" Published: {fit.model.card.source}." if fit.model.card.published else ""
    page.table("comparison", table, caption, shown.head(_MOST_ROWS))
    figure = fit_figures.posterior_against_mle(result)
    method = "MLE" if result.mle else "MAP"
    caption = f"Each posterior against the normal approximation around the {method}."
    page.figure("posteriors", figure, caption)
    maxima = result.mle.maxima() if result.mle else pd.DataFrame()
    if len(maxima) > 1:
        caption = (
            "The likelihood's distinct maxima, and how many starts reached each. The file has their"
            " parameters."
        )
        page.table("maxima", maxima, caption, maxima.iloc[:8, :3])


def forecast(page: Page, projection: Projection, history: int = 25) -> pd.DataFrame:
    """Show a projection of the observed series under its assumptions; return its summary."""
    page.items(projection.notices)
    page.warnings(
        message for message in projection.warnings if message not in projection.fit.warnings
    )
    caption = "Forecasts of the series as they would be observed."
    with page.front("answers", page.leads):
        page.figure("forecast", projection_figures.forecast(projection, history), caption)
    summary = projection.summary()
    shown = projection.inputs.copy()
    for series in list(projection.fit.model.sample.observed)[:4]:
        display = projection.fit.model.family.words.display(series)
        heading = f"{display.title} ({display.unit})" if display.unit else display.title
        shown[heading] = display.converted(summary[f"observed_{series}"]).apply(ranged, axis=1)
    whole = pd.concat([pd.concat({"input": projection.inputs}, axis=1), summary], axis=1)
    caption = "Forecast medians with 90% intervals."
    if "gdp_growth" in shown:
        caption = "Drivers as used (GDP growth in %), and forecast medians with 90% intervals."
    page.table("forecast", whole, caption, shown.head(_MOST_ROWS))
    return summary


def decomposition(page: Page, fit: Fit, results: Mapping[str, Decomposition], subject: str) -> None:
    """Show the nested set-ups and the variance shares, from each source of parameter draws."""
    page.section("Sources of uncertainty")
    posterior, mixed = results["Posterior"], ""
    if "variability" not in posterior.variance:
        mixed = " In this model, measurement stands for short-lived variability too."
    with page.front("uncertainty"):
        page.text(f"{page.heading}. {process_finding(posterior, subject)}")
        figure = projection_figures.processes(posterior)
        caption = f"What makes the variance of {subject}, and its interval if a process were known."
        narrow = projection_figures.processes(posterior, narrow=True)
        page.figure("processes", figure, caption + mixed, narrow)
    page.text(
        "Sources of uncertainty are switched on one by one, with the same random numbers. The"
        " parameters' part is then shared among processes by Shapley effects, as the draws are"
        f" dependent.{mixed}"
    )
    shares = posterior.process_shares
    caption = "Each process's percent of the parameters' variance. The file has every period."
    page.table("process-shares", shares, caption, (100 * shares.iloc[[0, -1]]).round().astype(int))
    learning, display = posterior.learning, fit.model.family.words.display(posterior.variable)
    unit = display.unit
    caption = f"The last period's 90% interval{f' in {unit}' if unit else ''}, now and if known."
    percent = (100 * learning["narrowing"]).map("{:z.0f}%".format)
    shown = (display.factor * learning).assign(narrowing=percent).rename(process_title)
    page.table("learning", learning, caption + _unit_of_file(fit, posterior), shown)
    for title, result in results.items():
        if result.parameters == "normal":
            page.text(
                "The normal approximation is the papers' method: physical parameters are drawn"
                " around a maximum of the likelihood, the one nearest the posterior, and the rest"
                f" stay there. {result.inadmissible:.1%} of its draws were inadmissible, and were"
                " drawn again."
            )
            page.warnings(
                f"{title}: {message}" for message in result.warnings if "converge" in message
            )
    page.figure(
        "set-ups", projection_figures.fans(fit, results), f"The four nested set-ups for {subject}."
    )
    caption = f"Shares of the variance of {subject}."
    page.figure("shares", projection_figures.variance_shares(results), caption)
    variance_table(page, fit, "variance", results, subject)


def _unit_of_file(fit: Fit, result: Decomposition) -> str:
    """Say so where a table's file keeps the model's unit, and the page shows another."""
    family = fit.model.family
    own = family.words.label(result.variable)[1]
    return "" if own == family.words.display(result.variable).unit else f" The file is in {own}."


def variance_table(
    page: Page, fit: Fit, name: str, results: Mapping[str, Decomposition], subject: str
) -> None:
    """Tabulate the shares in the first, a middle and the last period."""
    blocks = {
        title: (100 * result.shares).assign(total_sd=result.variance.sum(axis=1) ** 0.5)
        for title, result in results.items()
    }
    few = {
        title: block.iloc[sorted({0, len(block) // 3, len(block) - 1})]
        for title, block in blocks.items()
    }
    shown = pd.concat(few, names=["draws"])
    sources = shown.columns.drop("total_sd")
    shown[sources] = shown[sources].round().astype(int)
    first = next(iter(results.values()))
    display = fit.model.family.words.display(first.variable)
    shown["total_sd"] *= display.factor
    unit = f" in {display.unit}" if display.unit else ""
    caption = f"Percent of the variance of {subject} by source, and its standard deviation{unit}."
    caption += _unit_of_file(fit, first)
    page.table(name, pd.concat(blocks, names=["draws"]), caption, shown)


def validation(page: Page, result: Validation, explanation: str) -> None:
    """Show predictions of known years."""
    page.section("Validation")
    inside = result.table["inside"]
    page.text(
        f"{explanation} {inside.sum()} of {len(inside)} observations lie inside the 90% bands."
    )
    page.warnings(f"This fit: {message}" for message in result.projection.warnings)
    page.figure(
        "validation", projection_figures.validation(result), "Predictions against the data."
    )
    page.data("validation", result.table, "The predictions")


def refitted(page: Page, fit: Fit) -> None:
    """Show how a fit to the earlier years or periods predicts the last ten, if there are enough."""
    splits = fit.model.sample.splits
    if fit.model.unknown_priors:
        page.section("Validation")
        page.text(_needs_priors(fit, "A fit to the earlier data"))
    elif len(splits) > MINIMUM_YEARS:
        result = analysis.validate(fit.model, progress=False, **fit.settings_to_refit)
        split = splits[-11]
        given = ", and given the actual drivers after" if fit.model.likelihood.drivers else ""
        validation(page, result, f"The model is fitted again on the data to {split}{given}.")


def residuals(page: Page, fit: Fit) -> None:
    """Show residual diagnostics and posterior predictive checks."""
    page.section("Residuals")
    table, checks = analysis.residual_diagnostics(fit), analysis.predictive_checks(fit)
    p_values = table.filter(regex="_p$")
    failing = p_values.index[(p_values < 0.01).any(axis=1)]
    rejected = listed(f"“{fit.model.family.words.label(name)[0]}”" for name in failing)
    verdict = (
        f"A test rejects that at 1% for {rejected}." if rejected else "No test rejects that at 1%."
    )
    page.text(
        "Standardised one-step prediction errors at the posterior mean should be independent"
        f" standard normals. {verdict}"
    )
    caption = "Residuals, blank while diffuse, and their correlations."
    page.figure("residuals", fit_figures.residuals(fit), caption)
    shown = table.filter(["mean", "sd", "skewness", "kurtosis", "durbin_watson"]).join(p_values)
    shown["outliers"] = table["outliers"]
    caption = (
        "Moments, p-values of the tests, and the values that lie over 3 standard deviations from"
        f" what all the others predict. The file has the statistics. {TWO_AUTOCORRELATIONS}"
    )
    page.table("residuals", table, caption, shown.head(_MOST_ROWS))
    page.data("residual-correlations", analysis.residual_correlations(fit), "ACF and PACF")
    caption = (
        "Posterior predictive checks: the share of replicated samples with a larger value than the"
        " data. Near 0 or 1, the model misses that feature."
    )
    shares = (
        checks["p_value"].map("{:.0%}".format).unstack(sort=False).rename(columns=sentence_case)
    )
    page.table("predictive-checks", checks, caption, shares.head(_MOST_ROWS))


def priors(page: Page, fit: Fit) -> str:
    """Show the priors and what depends on them, and return the finding."""
    page.section("Priors")
    table = analysis.prior_sensitivity(fit) if "log_prior" in fit.tree else None
    finding = (
        _needs_priors(fit, "Prior sensitivity")
        if table is None
        else sensitivity_finding(table, fit)
    )
    page.text(finding)
    caption = "Priors and posteriors, each scaled to its own peak."
    page.figure("priors", fit_figures.prior_against_posterior(fit), caption)
    caption = (
        "Sensitivity to raising the prior or the likelihood to a power; above 0.05 counts."
        " Narrowing is the posterior's interquartile range over the prior's. Flagged results only;"
        " the file has all."
    )
    if table is not None and (flagged := table[table["diagnosis"] != ""]).empty:
        page.data("prior-sensitivity", table, "Prior sensitivity")
    elif table is not None:
        titles = fit.summary()["title"].to_dict()
        shown = flagged.rename(lambda name: titles.get(name) or in_words(name))
        page.table("prior-sensitivity", table, caption, shown.head(_MOST_ROWS))
    caption = "The priors. Each is cut to its range, and a Beta is stretched over it."
    stated = fit.model.prior_table()
    page.table("priors", stated, caption, stated.drop(columns="reason"))
    return finding


def sampler(page: Page, fit: Fit) -> None:
    """Show the sampler's diagnostics."""
    page.section("Sampler")
    worst, settings = fit.diagnostics or {}, fit.settings
    size = (
        f"{settings['chains']} chain{'s' * (settings['chains'] > 1)} of {settings['draws']} draws"
    )
    origin = f"Your PyMC code gave {size}."
    if fit.sampler != USERS:
        origin = f"NUTS ran {size} after {settings['tune']} tuning steps, with seed {fit.seed}."
    r_hat = "unknown" if pd.isna(worst["max_r_hat"]) else f"{worst['max_r_hat']:.3f}"
    page.text(
        f"{origin} The largest R-hat is {r_hat}; the smallest effective sample sizes are"
        f" {worst['min_ess_bulk']:.0f} (bulk) and {worst['min_ess_tail']:.0f} (tail);"
        f" {worst['divergences']} transitions diverged. The bar is 1.01, 400 and none."
    )
    if restarted := fit.tree["sample_stats"].attrs.get("restarted_chains"):
        page.text(
            f"Of the chains that started far from the MAP, {restarted} ended in a mode of"
            " negligible density, and ran again from near it."
        )
    page.warnings(fit.warnings)
    page.figure(
        "traces", fit_figures.traces(fit), "The chains of the parameters that mix most slowly."
    )
    page.data(
        "posterior", fit.summary(), "Each parameter's summary, R-hat and effective sample sizes"
    )
