"""Every published number of both papers beside ours."""

import warnings
from collections.abc import Sequence

import pandas as pd

from bayes_gcb.errors import FitWarning, InputError
from bayes_gcb.inputs.reading import DataSource, read_contents
from bayes_gcb.studies.papers.budget_rows import budget_rows
from bayes_gcb.studies.papers.rcm_rows import rcm_rows


def replicate(data: Sequence[DataSource] = (), *, seed: int = 1) -> pd.DataFrame:
    """Recompute the papers' estimates, diagnostics, forecasts and scenarios.

    `data` may hold the Stat-RCM's workbook, and budget or SOI files for the carbon-budget
    paper; each is told by its content. The table has `source`, `quantity`, `published`, `ours`,
    `tolerance`, `agrees` and `note`, which gives a disagreement's cause, if one is established.

    Parameters
    ----------
    data : path, DataFrame or DataFile, or a list of them
    seed : int
        One seed gives one result.

    Returns
    -------
    DataFrame
        A row for each published number, in the paper's unit.
    """
    files: dict[str, list[DataSource]] = {"rcm": [], "soi": [], "budget": []}
    for file in data:
        contents = read_contents(file)
        held = {name for table in contents for name in table.series}
        kinds = {
            "rcm": {"ocean_heat_content", "co2_forcing"},
            "soi": {"soi_monthly"},
            "budget": {"fossil"},
        }
        kind = next((kind for kind, needed in kinds.items() if needed <= held), None)
        if kind is None:
            raise InputError(
                f"{contents[0].label}: this is not the Stat-RCM's workbook, a budget or a monthly"
                " SOI."
            )
        files[kind].append(file)
    with warnings.catch_warnings():
        # Boundaries and flat directions are expected here, and are the rows' causes.
        warnings.filterwarnings("ignore", "(?!.*did not converge)", FitWarning)
        rows = [*budget_rows(files["budget"], files["soi"], seed), *rcm_rows(files["rcm"], seed)]
    table = pd.DataFrame(rows).astype({"agrees": object})
    table["note"] = (table.pop("cause") + " " + table["note"]).str.strip()
    return table
