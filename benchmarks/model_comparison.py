"""The cost of LOO and of the evidence, and how far a linearised LOO is from blanking."""

import tempfile
import time

import numpy as np
from timing import command, show

import bayes_gcb
from bayes_gcb import analysis
from bayes_gcb.inference.pointwise import period_densities
from bayes_gcb.inference.prior_draws import thetas


def comparison() -> None:
    """Time each against the fit, all warm; the memory is that of the whole command."""
    for card in ("gcb", "rcm", "climate"):
        model = bayes_gcb.load_model(card)
        if card == "gcb":  # loads the libraries and compiled code
            analysis.loo(model.fit(draws=50, tune=50, progress=False))
        start = time.perf_counter()
        fit = model.fit(progress=False)
        fitting = time.perf_counter() - start
        gap_to_blanking(fit)
        with tempfile.TemporaryDirectory() as folder:
            fit.save(f"{folder}/fit.nc")
            for function in (analysis.loo, analysis.evidence):
                start = time.perf_counter()
                function(fit)
                own, name = time.perf_counter() - start, function.__name__
                memory = command("analyse", f"{folder}/fit.nc", name)[1]
                detail = f"{own:.1f} s, {fitting:.1f} s; {memory:.0f} MB"
                show(f"{name} of {card}, over the fit's time", own / fitting, detail, "< 1")


def gap_to_blanking(fit: bayes_gcb.Fit, count: int = 40) -> None:
    """Compare the smoother's densities with the likelihood's loss when each period is blanked."""
    model, draws = fit.model, fit.draws().sample(count, random_state=1)
    data, evaluate, gaps = model.data, model.likelihood.log_likelihood, []
    periods = np.arange(len(data.observed))
    blanked = [
        data._replace(observed=np.where(periods[:, None] == t, np.nan, data.observed))
        for t in periods
    ]
    for theta in thetas(model, draws, count):
        smoothed = model.likelihood.smoothing_errors(theta, data)
        exact = evaluate(theta, data) - np.array([evaluate(theta, rest) for rest in blanked])
        gaps.append(period_densities(smoothed, np.isfinite(data.observed)) - exact)
    detail = f"rms {np.sqrt(np.mean(np.square(gaps))):.1e}, largest {np.abs(gaps).max():.1e}"
    total = np.sum(gaps, axis=1).mean()
    show(f"{model.card.name}: densities less blanking's, summed", total, detail)
