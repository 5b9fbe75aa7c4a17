"""How the closed budget depends on the assumed sizes of the errors that members share.

    python benchmarks/members.py [WORKBOOK]

With the workbook of an earlier release, it also asks whether that release's closed budget holds
the figures that the 2025 release gives for the same years.
"""

import sys
import warnings

import pandas as pd

from bayes_gcb import FitWarning, analysis, load_model

SHORT = {"chains": 2, "draws": 1000, "progress": False}


def sizes() -> pd.DataFrame:
    """Close 2015-2024 under other sizes, and without the release's corrections."""
    model = load_model("gcb-members")
    fixed = model.card.fixed
    variants = {
        "the card": model,
        "all halved": model.replace(fixed={name: x / 2 for name, x in fixed.items()}),
        "all doubled": model.replace(fixed={name: 2 * x for name, x in fixed.items()}),
        "land 0.5": model.replace(fixed={"land_models_bias_sd": 0.5}),
        "land use 0.35": model.replace(fixed={"bookkeeping_bias_sd": 0.35}),
        "not adjusted": load_model("gcb-members", options={"adjusted": False}),
    }
    budgets = {
        name: analysis.closed_budget(x.fit(**SHORT), (2015, 2024)) for name, x in variants.items()
    }
    return pd.DataFrame(
        {name: x.apply("{0[mean]:.2f} ± {0[sd]:.2f}".format, axis=1) for name, x in budgets.items()}
    ).T


def revision(workbook: str) -> pd.DataFrame:
    """Set an earlier release's last ten years beside the 2025 release's figures for them."""
    budget = analysis.closed_budget(load_model("gcb-members", data=workbook).fit(progress=False))
    first, last = budget.attrs["years"]
    later = load_model("gcb-members").sample.drivers.loc[first:last].mean()
    return budget.assign(published_in_2025=[later[f"published_{name}"] for name in budget.index])


if __name__ == "__main__":
    warnings.simplefilter("ignore", FitWarning)
    print(sizes().to_string())
    for path in sys.argv[1:]:
        print(revision(path).round(2).to_string())
