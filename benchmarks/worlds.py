"""Score the carbon-climate model's projections against futures that are known.

    python benchmarks/worlds.py hindcasts
    python benchmarks/worlds.py FOLDER

FOLDER holds climate models as plain tables to 2014 (MODEL.csv), their emissions (MODEL_SSP.csv),
and truth.csv, with model, scenario, warming_2081_2100 (°C) and concentration_2100 (GtC).
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb import Fit, FitWarning, Projection, analysis, load_model, load_scenario
from bayes_gcb.inputs.units import GTC_PER_PPM

WORLD_SERIES = ["concentration", "ocean_sink", "land_sink", "surface_temperature"]
ORIGINS = (1980, 1995, 2005, 2014)
WIDE_PRIOR = {"climate_feedback": "LogNormal(0.182, 0.5)"}  # past climates say nothing of them
GASES = ["ch4_ppb", "n2o_ppb"]
Row = dict[str, Any]


def scored(fit: Fit, case: str, paths: Any, truths: dict[str, float], years: int) -> list[Row]:
    """Score the mean warming of the last `years`, the last CO₂ in ppm, and any other gas."""
    drawn = {
        "warming": paths["observed_surface_temperature"][:, -years:].mean(axis=1),
        "co2": paths["observed_concentration"][:, -1] / GTC_PER_PPM,
    }
    rows = []
    for quantity, truth in truths.items():
        draws = drawn[quantity] if quantity in drawn else paths[f"observed_{quantity}"][:, -1]
        lower, median, upper = np.quantile(draws, [0.05, 0.5, 0.95])
        # Gneiting and Raftery's interval score charges for width, and 20-fold for a miss.
        score = upper - lower + 20 * (max(lower - truth, 0) + max(truth - upper, 0))
        row = {"quantity": quantity, "case": case, "truth": truth, "median": median}
        row |= {"lower": lower, "upper": upper, "inside": lower <= truth <= upper}
        row |= {"error": median - truth, "width": upper - lower, "interval_score": score}
        rows.append(row | {"converged": fit.converged})
    return rows


def hindcasts(changes: dict[str, Any], sampler: dict[str, Any]) -> Iterator[Row]:
    """Fit the real record to each origin, and run on the actual drivers to its end."""
    model = load_model("climate", **changes)
    observed = model.sample.observed
    truths = {
        "warming": observed["surface_temperature"].iloc[-10:].mean(),
        "co2": observed["concentration"].iloc[-1] / GTC_PER_PPM,
        **observed.filter(GASES).iloc[-1],
    }
    for origin in ORIGINS:
        projection = analysis.validate(model, origin, **sampler).projection
        yield from scored(projection.fit, str(origin), projection.paths, truths, 10)


def worlds(folder: Path, changes: dict[str, Any], sampler: dict[str, Any]) -> Iterator[Row]:
    """Fit each world, and project it with the SSP's forcing and no harmonisation."""
    # These worlds were given the real methane and nitrous oxide.
    options = changes.get("options", {}) | {"series": [*WORLD_SERIES, *GASES]}
    changes = {"priors": WIDE_PRIOR} | changes | {"options": options}
    for name, futures in pd.read_csv(folder / "truth.csv").groupby("model"):
        fit = load_model("climate", data=folder / f"{name}.csv", **changes).fit(**sampler)
        for future in futures.itertuples():
            ssp = future.scenario
            scenario = load_scenario(folder / f"{name}_{ssp}.csv", forcing=ssp)
            projection = fit.project(scenario, harmonise=False)
            co2 = future.concentration_2100 / GTC_PER_PPM
            truths = {"warming": future.warming_2081_2100, "co2": co2}
            yield from scored(fit, f"{name} {ssp}", projection.paths, truths, 20)
            paths = with_their_co2(projection, ssp, future.concentration_2100).paths
            (row,) = scored(fit, f"{name} {ssp}", paths, {"warming": truths["warming"]}, 20)
            yield row | {"quantity": "warming, given their co2"}


def with_their_co2(projection: Projection, ssp: str, in_2100: float) -> Projection:
    """Prescribe our median CO₂, bent along a straight line to end at the world's own."""
    ours = projection.summary()["concentration", "median"]
    bent = ours + (in_2100 - ours.iloc[-1]) * np.linspace(0, 1, len(ours))
    scenario = load_scenario(bent.to_frame("concentration"), forcing=ssp)
    return projection.fit.project(scenario, harmonise=False)


def main() -> None:
    """Print every case, and the means."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", help="'hindcasts', or a folder of worlds")
    parser.add_argument("--model", type=json.loads, default={}, help="load_model's arguments")
    parser.add_argument("--sampler", type=json.loads, default={}, help="Model.fit's arguments")
    given = parser.parse_args()
    warnings.simplefilter("ignore", FitWarning)  # the table has a column for this
    if given.source == "hindcasts":
        rows = hindcasts(given.model, given.sampler)
    else:
        rows = worlds(Path(given.source), given.model, given.sampler)
    table = pd.DataFrame(rows).set_index(["quantity", "case"]).sort_index()
    print(table.round(2).to_string())
    means = table[["inside", "error", "width", "interval_score"]].groupby("quantity").mean()
    print(means.round(2).to_string())


if __name__ == "__main__":
    main()
