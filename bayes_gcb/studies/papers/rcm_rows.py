"""The Stat-RCM preprint's numbers, computed afresh from the authors' workbook."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.api.constructors import load_model
from bayes_gcb.api.fronts import Fit
from bayes_gcb.inputs.reading import DataSource
from bayes_gcb.inputs.scenarios import Scenario, load_scenario
from bayes_gcb.projection.running import project
from bayes_gcb.projection.simulation import set_up
from bayes_gcb.studies.papers.budget_rows import printed_estimates
from bayes_gcb.studies.papers.designs import RCM_PREPRINT_POINT
from bayes_gcb.studies.papers.published import published
from bayes_gcb.studies.papers.rows import Cause, Row, compared, sampling_error, traced

_PAPER = "Stat-RCM"
_CORRELATION = "ocean_error_correlation"
_AT_PREPRINT_POINT = 514.668  # the log-likelihood on the authors' data
_LOCAL = Cause(
    "Ours is the local maximum near the paper's, with ρ held at 0.87; the paper's fit stopped short"
    " of it.",
    tolerances=3,
    share=1e-4,
)


def rcm_rows(data: Sequence[DataSource], seed: int) -> list[Row]:
    """Replicate the preprint's tables. Without data, list them as needing the workbook."""
    local = choice = None
    usual_data = True
    if data:
        model = load_model("rcm-preprint", data=data)
        height = model.likelihood.log_likelihood(model.theta(RCM_PREPRINT_POINT), model.data)
        usual_data = abs(height - _AT_PREPRINT_POINT) < 0.01
        choice = analysis.compare_forcing_forms(model, seed=seed)
        start = {name: value for name, value in RCM_PREPRINT_POINT.items() if name != _CORRELATION}
        local = model.replace(fixed={_CORRELATION: 0.87}).fit(
            "mle", seed=seed, starts=1, initial=[start]
        )
    forms = _forcing_forms(choice.table if choice else None, local)
    rows = [*forms, *_estimates(local), *_diagnostics(local), *_projections(local)]
    return traced(rows, usual_data)


def _look_up(table: pd.DataFrame | None, row: Any, column: Any) -> float | None:
    return None if table is None else table.loc[row, column]


def _forcing_forms(table: pd.DataFrame | None, local: Fit | None) -> Iterator[Row]:
    source, at_local = f"{_PAPER}, Table 2", None
    if table is not None and local is not None:
        constant = 0.9189385332046727 * local.model.sample.observed.count().sum()  # log √(2π) each
        table = table.assign(
            log_likelihood=table["log_likelihood"] + constant, bic=table["bic"] - 2 * constant
        )
        at_local = local.log_likelihood + constant
    text = "The paper's fits had not converged: this form has a higher maximum, with ρ near 1."
    for form, row in published("rcm_table_2").items():
        higher = (_look_up(table, form, "log_likelihood") or 0) > float(row["log_likelihood"])
        cause = Cause(text, tolerances=math.inf) if higher else None
        for name, value in row.items():
            note = "Without the 2π terms, as in the paper."
            note = note if name in ("log_likelihood", "bic") else ""
            ours = _look_up(table, form, name)
            yield compared(source, f"{form}: {name}", value, ours, cause=cause, note=note)
    printed = published("rcm_table_2")["log"]["log_likelihood"]
    quantity = "log: log_likelihood at the local maximum"
    yield compared(source, quantity, printed, at_local, cause=_LOCAL)


def _place_of(name: str) -> str:
    if name.endswith("_ar"):
        return "Table 6"
    if name.endswith(("_sd", "correlation")):
        return "Table 5"
    return "section 5.3" if name == "ecs" else "Table 3"


def _estimates(fit: Fit | None) -> Iterator[Row]:
    summary = None if fit is None else fit.summary()
    methods = "The paper's errors are from a parametric bootstrap, and ours from the Hessian"
    bootstrap = Cause(f"{methods}.", tolerances=3)
    boundary = Cause(f"{methods}, which gives none on a boundary.", tolerances=math.inf)
    for name, (estimate, se) in printed_estimates("rcm-preprint").items():
        row = partial(compared, f"{_PAPER}, {_place_of(name)}", se=se)
        if name == _CORRELATION:  # an input of our local fit, so the free one is shown
            free = None
            if fit is not None:
                freed = fit.model.replace(priors={name: "Flat"})
                free = freed.fit("mle", seed=fit.seed).estimates[name]
            cause = Cause("Left free, ρ runs to 1: the paper's estimate is a local maximum.", 2)
            yield row(name, estimate, free, cause=cause if free and free > 0.99 else None)
        else:
            yield row(name, estimate, _look_up(summary, name, "estimate"), cause=_LOCAL)
            sd = _look_up(summary, name, "sd")
            yield row(
                f"{name}: standard error", se, sd, cause=boundary if pd.isna(sd) else bootstrap
            )
    warming = None if fit is None else fit.states()["surface_temperature", "mean"].iloc[-1]
    yield compared(
        f"{_PAPER}, section 5.4", "underlying warming 2022", "1.27", warming, cause=_LOCAL
    )


def _diagnostics(fit: Fit | None) -> Iterator[Row]:
    ours = None if fit is None else analysis.residual_diagnostics(fit, as_published=True)
    source, printed = f"{_PAPER}, Table 4", published("rcm_table_4")
    for series, row in printed["rows"].items():
        for name, value in zip(printed["columns"], row, strict=True):
            statistic, note = _look_up(ours, series, name), ""
            if statistic is not None and name in ("mean", "skewness"):
                statistic = -statistic
                note = "Sign reversed: the paper's residuals are prediction minus observation."
            quantity, se = f"{series}: {name}", sampling_error(name, 64)
            yield compared(source, quantity, value, statistic, se, cause=_LOCAL, note=note)


def _projections(fit: Fit | None) -> Iterator[Row]:
    cause = Cause(
        "The paper's non-CO2 forcing is from a MAGICC run that is not published with it; ours is"
        " AR6's.",
        share=0.2,
    )
    for level, measure, printed in [
        ("parameters", "trend", "0.07"),
        ("state_noise", "trend", "0.08"),
        ("measurement_noise", "single year", "0.90"),
    ]:
        chance = None
        if fit is not None:
            # The paper holds natural forcing at its last value.
            natural = fit.model.sample.drivers["natural_forcing"].iloc[-1]
            scenario = Scenario(
                "ssp119", load_scenario("ssp119").table.assign(natural_forcing=natural)
            )
            paths = project(set_up(fit, scenario, paths=20_000, harmonise=False), level)
            # Its trend keeps the state noise, which our thresholds leave out.
            name = "observed_" * (measure == "single year") + "surface_temperature"
            chance = (paths.paths[name].max(axis=1) > 1.5).mean()
        quantity = f"P({measure} above 1.5 °C by 2100), SSP1-1.9, up to {level.replace('_', ' ')}"
        yield compared(f"{_PAPER}, section 6.3", quantity, printed, chance, cause=cause)
