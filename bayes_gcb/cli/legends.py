"""What the columns of an analysis mean, as the command tells it beside the tables."""

from bayes_gcb.analysis.residuals import TWO_AUTOCORRELATIONS
from bayes_gcb.analysis.sensitivity import THRESHOLD

LEGENDS = {
    "summary": "estimate is the posterior mean, or for an MLE or a MAP the value at the maximum.",
    "comparison": (
        "shift is the MAP minus the MLE, in the MLE's standard errors. posterior_shift is the"
        " posterior mean minus the MAP, in posterior standard deviations."
    ),
    "residuals": TWO_AUTOCORRELATIONS,
    "loo": (
        "elpd is the log density of a period's values, given all the other periods; higher is"
        " better. It is unreliable where Pareto's k is over 0.7."
    ),
    "evidence": (
        "log_evidence is a natural logarithm, with its Monte Carlo error. The difference between"
        " two models' is the log Bayes factor."
    ),
    "predictive-checks": (
        "p_value is the share of replicated data sets with a larger value than the observed one."
        " Near 0 or 1, the model fails to reproduce that feature."
    ),
    "prior-sensitivity": (
        f"A result depends on the priors or on the data where that column is above {THRESHOLD:g}."
        " narrowing is the posterior's interquartile range over the prior's. Where both matter,"
        " they need not conflict: to see, compare the fit with one under a wider prior."
    ),
    **dict.fromkeys(
        ["validation", "hindcast"],
        "coverage is the share of observations inside their intervals, and bias the mean of the"
        " median less the observation.",
    ),
    "decomposition": (
        "Shares are of the whole variance, and process shares are of the parameters' part of it."
        " Learning gives the width of the last 90% interval, if one process were known. A width"
        " is in the variable's unit, and a variance in its square."
    ),
    "airborne-fraction": (
        "The airborne fraction is atmospheric growth over emissions, and a sink rate is the sinks"
        " over the CO₂ in the air, per year. A trend is a least-squares slope, per decade."
    ),
    "imbalance": (
        "The imbalance is emissions less atmospheric growth less the sinks, in GtC/yr. In a carbon"
        " budget, other is mostly the mean imbalance, whose interval the analysis 'summary' gives."
        " A share of the variance counts covariances, so it can be negative or above one."
    ),
    "closed-budget": (
        "mean is the flux in the closed budget. imbalance is its part of the published imbalance,"
        " and is positive where a source is overstated or a sink understated. imbalance_share is"
        " that over the whole imbalance, and means little where the whole is nearly zero."
    ),
    "member-errors": (
        "value is an estimate as it was fitted. mean is its error: the value less the true flux."
        " from_group is the value less its group's mean."
    ),
    "contribution": "Warming is in °C. It begins a year or two after the first emissions.",
    "pulse": "The share of a pulse of 100 GtC that is still in the air, by the years since.",
    "outlook": (
        "Warming is as it would be observed, in °C above 1850-1900. probability_record is the"
        " chance of passing today's record, and probability_warmest_yet that of passing the"
        " earlier rows too. A column that ends in _by is the chance in any year up to the row's."
        " Chances are simulated, so their standard error is up to 0.5 over the root of --paths."
    ),
    "emulation": (
        "Warming is in °C above the control run, and is the mean over the years given. error is the"
        " median less the run. rms and coverage are over single years."
    ),
}
