"""The outlook's skill from past years, and its cost and a contribution's beside the fit's."""

import time
import warnings

import pandas as pd
from timing import show

import bayes_gcb
from bayes_gcb import analysis
from bayes_gcb.studies.forecast_skill import mixture_scores, random_walk

ORIGINS = range(2000, 2024)
SHORT = {"chains": 2, "draws": 400, "tune": 300, "progress": False}


def outlook() -> None:
    """Time each against the fit, all warm."""
    model = bayes_gcb.load_model("climate")
    timed, short = [(analysis.outlook, ()), (analysis.contribution, ("USA",))], model.fit(**SHORT)
    for function, arguments in timed:
        function(short, *arguments, paths=10)  # loads the libraries, and compiles
    start = time.perf_counter()
    fit = model.fit(progress=False)
    fitting = time.perf_counter() - start
    for function, arguments in timed:
        start = time.perf_counter()
        function(fit, *arguments)
        own = time.perf_counter() - start
        what = f"{function.__name__} of climate, over the fit's time"
        show(what, own / fitting, f"{own:.1f} s, {fitting:.1f} s", "< 0.25")


def skill() -> pd.DataFrame:
    """Fit to each origin, and score the next two years' observed warming."""
    model, rows = bayes_gcb.load_model("climate"), []
    for origin in ORIGINS:
        fit = model.until(origin).fit(**SHORT)
        if origin == ORIGINS[0]:
            record = pd.Series(analysis.outlook(model.fit(**SHORT)).attrs["observed_warming"])
        forecasts = {}
        for when, month in {"December": f"{origin}-12", "August": f"{origin + 1}-08"}.items():
            for newest in (False, True):
                table = analysis.outlook(fit, 2, as_of=month, newest_soi=newest, paths=1600)
                forecasts[f"{when}, newest SOI: {newest}"] = table[["mean", "sd"]].to_numpy().T
        past = record.loc[:origin].to_frame()
        for name, seen in {"walk since 1850": past, "walk of ten years": past.tail(11)}.items():
            forecasts[name] = [values.ravel() for values in random_walk(seen, 2)]
        for name, (means, sds) in forecasts.items():
            for h in (0, 1):
                scores = mixture_scores(means[h : h + 1], sds[h : h + 1], record[origin + h + 1])
                rows.append((name, h + 1, origin, *scores[1:]))
    return pd.DataFrame(rows, columns=["forecast", "years_ahead", "origin", "crps", "coverage"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", bayes_gcb.FitWarning)
    scores = skill()
    print(
        scores.groupby(["forecast", "years_ahead"])[["crps", "coverage"]].mean().unstack().round(3)
    )
    crps = scores.set_index(["forecast", "years_ahead", "origin"])["crps"]
    for when in ("December", "August"):
        gain = crps[f"{when}, newest SOI: False"] - crps[f"{when}, newest SOI: True"]
        print(
            f"{when}: the newest SOI's gain in CRPS\n", gain.groupby(level=0).agg(["mean", "sem"])
        )
