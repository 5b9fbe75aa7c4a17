"""Set our warming under real scenarios beside MAGICC's, and FaIR's distance beside ours.

    python benchmarks/pathways.py FOLDER [--fit FILE]

FOLDER holds ar6_emissions.csv and cmip7_MARKER.csv in IAMC layout, with ar6_outcomes.csv (model,
scenario, category, magicc_peak_p50, magicc_2100_p50, and the same with fair_) and
cmip7_outcomes.csv (marker, model, scenario, p50_2100). They are not ours to ship.
"""

import argparse
from pathlib import Path

import pandas as pd

from bayes_gcb import Fit, analysis, load_fit, load_model

KEYS = {"left_on": ["iamc_model", "iamc_scenario"], "right_on": ["model", "scenario"]}


def _beside(fit: Fit, emissions: list[Path], outcomes: Path) -> pd.DataFrame:
    ours = analysis.assess(fit, emissions).reset_index(drop=True)
    theirs = pd.read_csv(outcomes).rename(columns={"category": "magicc_category"})
    return ours.merge(theirs, how="right", validate="1:1", **KEYS)


def ar6(fit: Fit, folder: Path) -> pd.DataFrame:
    """Give each of the database's scenarios a row, with our results and the emulators'."""
    return _beside(fit, [folder / "ar6_emissions.csv"], folder / "ar6_outcomes.csv")


def cmip7(fit: Fit, folder: Path) -> pd.DataFrame:
    """Give each marker's warming in 2100, ours and MAGICC's."""
    outcomes = folder / "cmip7_outcomes.csv"
    files = [folder / f"cmip7_{marker}.csv" for marker in pd.read_csv(outcomes)["marker"]]
    table = _beside(fit, files, outcomes).set_index("marker")
    return pd.DataFrame({"ours": table["warming_2100"], "magicc": table["p50_2100"]})


def distances(table: pd.DataFrame) -> pd.DataFrame:
    """Give ours and FaIR's medians less MAGICC's, in °C, and how many categories agree."""
    rows = {}
    for name, (peak, end, category) in {
        "ours": ("peak_warming", "warming_2100", "category"),
        "FaIR": ("fair_peak_p50", "fair_2100_p50", "fair_category"),
    }.items():
        gaps = {"peak": table[peak] - table["magicc_peak_p50"]}
        gaps["2100"] = table[end] - table["magicc_2100_p50"]
        rows[name] = {"same_category": (table[category] == table["magicc_category"]).sum()}
        for quantity, gap in gaps.items():
            rows[name][f"{quantity}_mean"] = gap.mean(skipna=False)
            rows[name][f"{quantity}_rms"] = (gap**2).mean(skipna=False) ** 0.5
    return pd.DataFrame.from_dict(rows, "index")


def main() -> None:
    """Print the comparisons."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fit", help="a saved fit; by default the card climate is fitted")
    given = parser.parse_args()
    fit = load_fit(given.fit) if given.fit else load_model("climate").fit()
    table = ar6(fit, given.folder)
    print(f"{len(table)} scenarios of AR6, less MAGICC\n{distances(table).round(2)}\n")
    peaks = table[["peak_warming", "fair_peak_p50"]].sub(table["magicc_peak_p50"], axis=0)
    by_category = peaks.set_axis(["ours", "FaIR"], axis=1).groupby(table["magicc_category"])
    means = by_category.mean().assign(count=by_category.size())
    print(f"Peak less MAGICC's, by its category\n{means.round(2)}\n")
    print(f"Categories\n{pd.crosstab(table['magicc_category'], table['category'])}\n")
    print(f"CMIP7's markers in 2100\n{cmip7(fit, given.folder).round(2)}")


if __name__ == "__main__":
    main()
