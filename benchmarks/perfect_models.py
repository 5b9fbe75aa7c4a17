"""Give the card `climate` one climate model's history, and score its projections of that model.

    python benchmarks/perfect_models.py FOLDER [--priors judged|card|left-out] [--emulations DIR]

FOLDER holds MODEL.csv (experiment, year, tas, rtnt: anomalies, the mean of the members) and
MODEL_first_member.csv (year, tas, rtnt: one member to 2024). They are not ours to ship. The card's
priors were learnt from such models, so with `left-out` each model gets those that the others
teach; DIR is then the output of `bayes-gcb emulate` on the same files.
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import FitWarning, load_model, load_scenario
from bayes_gcb.analysis.hierarchy import Estimate, predictive_priors
from bayes_gcb.families.emulator.equations import HEAT_STEP
from bayes_gcb.families.emulator.teaching import taught_priors

OPTIONS = {
    "series": ["concentration", "surface_temperature", "ocean_heat_content"],
    **dict.fromkeys(["gases", "land_drift", "ocean_variability"], False),
}
SHORT = {"chains": 2, "draws": 400, "tune": 300, "progress": False}


def record(path: Path) -> pd.DataFrame:
    """Put a member as the real record is: warming since 1850-1900, and heat from 1971."""
    member = pd.read_csv(path, index_col="year").loc[:2024]
    warming = member["tas"] - member["tas"].loc[:1900].mean()
    heat = (0.91 * member["rtnt"].loc[1971:].cumsum()).rename("full_depth_heat_content (W yr m-2)")
    return warming.to_frame("surface_temperature").assign(temperature_sd=0.01).join(heat)


def priors_for(name: str, kind: str, emulations: Path | None) -> dict[str, Any]:
    """Give the heat step's priors. The feedback's is wide, as past climates say nothing of it."""
    card = load_model("climate")
    judged = {x: card.parameters[x].prior for x in HEAT_STEP}
    if kind == "judged":
        return judged
    learnt = {x: card.densities[x].prior for x in HEAT_STEP}
    if kind == "left-out" and emulations:
        names = json.loads((emulations / "study.json").read_text())["models"]
        records = [json.loads(x.read_text()) for x in sorted(emulations.glob("replicates/*.json"))]
        others = [x["estimates"] for other, x in zip(names, records, strict=True) if other != name]
        learnt = predictive_priors(
            [{x: Estimate(*map(float, e[x])) for x in HEAT_STEP} for e in others]
        )
    return taught_priors(card.replace(priors=judged), learnt)


def cases(folder: Path, kind: str, emulations: Path | None) -> Iterator[dict[str, Any]]:
    """Fit each model, and project each of its SSPs from the concentrations."""
    for path in sorted(folder.glob("*_first_member.csv")):
        name = path.stem.removesuffix("_first_member")
        priors = priors_for(name, kind, emulations)
        fit = load_model("climate", data=record(path), options=OPTIONS, priors=priors).fit(**SHORT)
        runs = pd.read_csv(folder / f"{name}.csv", index_col=["experiment", "year"])["tas"]
        for ssp in filter(lambda x: x.startswith("ssp"), runs.index.unique("experiment")):
            truth = runs[ssp].loc[2081:2100].mean() - runs["historical"].loc[:1900].mean()
            projection = fit.project(load_scenario(ssp, concentrations=True), paths=1600)
            late = projection.paths["observed_surface_temperature"][:, -20:].mean(axis=1)
            lower, median, upper = np.quantile(late, [0.05, 0.5, 0.95])
            scores = {
                "error": median - truth,
                "inside": lower <= truth <= upper,
                "width": upper - lower,
            }
            yield {
                "model": name,
                "scenario": ssp,
                **scores,
                "divergences": fit.diagnostics["divergences"],
            }


def main() -> None:
    """Print the scores by scenario and together."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--priors", choices=["judged", "card", "left-out"], default="card")
    parser.add_argument("--emulations", type=Path)
    given = parser.parse_args()
    if given.priors == "left-out" and not given.emulations:
        parser.error("left-out needs --emulations")
    warnings.simplefilter("ignore", FitWarning)
    table = pd.DataFrame(cases(given.folder, given.priors, given.emulations))
    table = pd.concat([table, table.assign(scenario="all")]).assign(rms=lambda x: x["error"] ** 2)
    means = table.drop(columns="model").groupby("scenario").mean()
    print(means.assign(rms=means["rms"] ** 0.5, cases=table.groupby("scenario").size()).round(2))


if __name__ == "__main__":
    main()
