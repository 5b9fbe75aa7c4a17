"""Putting a fit's numbers into sentences."""

import pandas as pd

from bayes_gcb.analysis.comparison import Comparison
from bayes_gcb.api.fronts import Fit
from bayes_gcb.modelling.family import Family
from bayes_gcb.projection.decomposition import Decomposition
from bayes_gcb.projection.processes import OTHER, UNEXPLAINED
from bayes_gcb.timeline import period_labels
from bayes_gcb.words import listed, sentence_case

_RESULTS = {
    **dict.fromkeys(["ecs", "ecs_with_forcing_uncertainty"], "equilibrium sensitivity"),
    "tcr": "the transient response",
    "tcre": "warming per tonne",
    "zec50": "warming after net zero",
    "warming_2081_2100": "late-century warming",
    "remaining_budget": "the remaining budget",
}


def process_title(name: str) -> str:
    """Put a process in words."""
    return sentence_case(name.replace("_", " ").replace("co2", "CO₂"))


def process_finding(result: Decomposition, subject: str) -> str:
    """Say which processes make the last period's variance, and what learning would bring."""
    end, parameters = period_labels(result.shares.index)[-1], result.shares["parameters"].iloc[-1]
    learning = result.learning.drop(OTHER, errors="ignore")
    shares = result.process_shares.iloc[-1]
    largest = shares[learning.index].nlargest(3)
    opening = f"In {end}, uncertain parameters make {parameters:.0%} of the variance of {subject}."
    if not parameters > 0.005:
        return opening
    parts = listed(f"{process_title(name).lower()} {share:.0%}" for name, share in largest.items())
    best = learning["narrowing"].idxmax()
    whose = "a scenario's" if len(result.set_ups) > 1 else "the"
    return (
        f"{opening} Of that, the largest parts are {parts}; the method leaves"
        f" {shares[UNEXPLAINED]:.0%} unexplained. Knowing {process_title(best).lower()} exactly"
        f" would narrow {whose} 90% interval by {learning.loc[best, 'narrowing']:.0%}."
    ).replace("co₂", "CO₂")


def largest_shifts(comparison: Comparison) -> pd.Series:
    """Order the parameters by how far the priors, or without an MLE the averaging, move them."""
    column = comparison.table["shift" if comparison.mle else "posterior_shift"]
    return (
        column.drop(list(comparison.map.model.derived))
        .dropna()
        .sort_values(key=abs, ascending=False)
    )


def comparison_finding(comparison: Comparison) -> str:
    """Say how far the priors move the maximum."""
    shifts, title = largest_shifts(comparison).abs(), comparison.map.model.family.words.title
    if shifts.empty:
        return "The MLE has no standard errors to measure the priors' effect by."
    most = title(shifts.index[0])
    if comparison.mle is None:
        return (
            "This model has no MLE, as its scales and biases rest on priors alone. The posterior"
            f" mean lies at most {shifts.max():.1f} standard deviations from the MAP, for {most}."
        )
    if shifts.max() < 1:
        return (
            f"The priors move no estimate by more than {shifts.max():.2f} standard errors from its "
            f"maximum likelihood value; {most} moves most."
        )
    doubt = " The MLE comes with warnings: see its table." if comparison.mle.warnings else ""
    return (
        f"The priors move {(shifts >= 1).sum()} of {len(shifts)} estimates more than a standard"
        f" error from the maximum likelihood value, most of all {most}.{doubt}"
    )


def sensitivity_finding(table: pd.DataFrame, fit: Fit) -> str:
    """Say in words which results depend on the prior."""
    flagged = table[table["diagnosis"] != ""].sort_values("prior", ascending=False).index
    if flagged.empty:
        return "No result depends noticeably on the priors, by power-scaling."
    family, sentences = fit.model.family, []
    estimated = {*fit.model.free, *fit.model.likelihood.coefficients}
    parameters = [name for name in flagged if name in estimated]
    results = dict.fromkeys(
        _result_title(name, family) for name in flagged if name not in estimated
    )
    if results:
        sentences.append(f"By power-scaling, these depend on the priors: {listed(results, 20)}.")
    if parameters:
        sentences.append(
            f"Of {len(estimated)} parameters, {len(parameters)} depend on the priors, most of all"
            f" {family.words.title(parameters[0])}."
        )
    return " ".join(sentences)


def _result_title(name: str, family: Family) -> str:
    stem, _, rest = name.partition(" ")
    if stem in _RESULTS:
        return _RESULTS[stem]
    if not rest:
        return family.words.title(name)
    title = family.words.label(stem)[0]
    return f"{title[:1].lower()}{title[1:]} {rest.partition(' under ')[0]}"
