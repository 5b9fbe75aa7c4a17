"""Emulating many climate models, each a replicate of a study."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.analysis.hierarchy import FEWEST_FITS, Estimate, estimates_of, predictive_priors
from bayes_gcb.api.fronts import Model
from bayes_gcb.errors import InputError
from bayes_gcb.families.emulator.runs import emulate_runs
from bayes_gcb.inference.estimation import checked_settings
from bayes_gcb.modelling.priors import Prior
from bayes_gcb.studies.study import FAILURES, Record, Study, fingerprint

_STATISTICS = ["estimate", "sd", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class Emulations(Study):
    """Fit an emulator to each of several climate models, and pool what they say.

    Parameters
    ----------
    models : mapping
        Models of the card ``emulator``, by the climate models' names.
    method : {"nuts", "map"}
    seed : int
        Every fit has this one, and so equals that of `Model.fit`.
    sampler : mapping, optional
        Further arguments of `Model.fit`.

    Notes
    -----
    The tables are ``parameters``, a row a model; ``runs``, each model's `analysis.emulation`;
    ``skill``, over the runs that were not fitted; ``bands``, by year; and with three converged fits
    or more, ``population``, the priors of `analysis.population`. The fits themselves are not kept.
    """

    models: Mapping[str, Model]
    method: str = "nuts"
    seed: int = 1
    sampler: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if not self.models:
            raise InputError("there is no climate model to emulate.")
        checked_settings(next(iter(self.models.values())), self.method, self.sampler or {})

    @property
    def size(self) -> int:  # type: ignore[override]
        """The number of climate models."""
        return len(self.models)

    @property
    def title(self) -> str:  # type: ignore[override]
        """The study's name."""
        names = list(self.models)
        return f"Emulation of {names[0] if len(names) == 1 else f'{len(names)} climate models'}"

    def identity(self) -> Record:
        """Describe all that decides a replicate's result."""
        models = {name: fingerprint(model) for name, model in self.models.items()}
        return {"models": models, "method": self.method, "sampler": dict(self.sampler or {})}

    def replicate(self, index: int, rng: np.random.Generator) -> Record:
        """Fit one climate model. A copy does the work, so that nothing of it stays in memory."""
        kept = list(self.models.values())[index]
        try:
            settings = {"seed": self.seed, "progress": False, **(self.sampler or {})}
            fit = Model(kept.card, kept.sample).fit(self.method, **settings)
            table, bands = emulate_runs(fit)
        except FAILURES as error:
            return {"error": str(error)}
        return {
            "converged": fit.converged,
            "warnings": fit.warnings,
            "diagnostics": fit.diagnostics or {},
            "parameters": fit.summary()[_STATISTICS].to_dict("index"),
            "estimates": {
                name: list(map(repr, map(float, x))) for name, x in estimates_of(fit).items()
            },
            "runs": table.reset_index().to_dict("records"),
            "bands": bands.round(3).to_csv(),
        }

    def summarise(self, records: list[Record]) -> dict[str, pd.DataFrame]:
        """Tabulate the models side by side."""
        named = dict(zip(self.models, records, strict=True))
        fitted = {name: record for name, record in named.items() if "error" not in record}
        parameters = pd.DataFrame(
            [_row(record) for record in records], pd.Index(named, name="model")
        )
        tables = {"parameters": parameters}
        if not fitted:
            return tables
        runs = {name: pd.DataFrame(x["runs"]).set_index("run") for name, x in fitted.items()}
        bands = {
            name: pd.read_csv(io.StringIO(x["bands"]), header=[0, 1], index_col=[0, 1])
            for name, x in fitted.items()
        }
        tables["runs"] = pd.concat(runs, names=["model"])
        tables["bands"] = pd.concat(bands, names=["model", "run", "year"])
        if len(skill := _skill(tables["runs"])):
            tables["skill"] = skill
        estimates = [
            {name: Estimate(*map(float, x)) for name, x in record["estimates"].items()}
            for record in fitted.values()
            if record["converged"]
        ]
        if len(estimates) >= FEWEST_FITS:
            tables["population"] = _described(
                predictive_priors(estimates), next(iter(self.models.values()))
            )
        return tables


def _row(record: Record) -> dict[str, Any]:
    row: dict[str, Any] = {"converged": record.get("converged", False)}
    for name, values in record.get("parameters", {}).items():
        row |= {name if key == "estimate" else f"{name}_{key}": x for key, x in values.items()}
    problems = [record["error"]] if "error" in record else record["warnings"]
    return row | record.get("diagnostics", {}) | {"problem": " ".join(problems)}


def _skill(runs: pd.DataFrame) -> pd.DataFrame:
    """Score the runs that were not fitted, by experiment and together."""
    unseen = runs[~runs["fitted"]].reindex(columns=["error", "inside", "lower", "upper"]).dropna()
    groups = {**dict(iter(unseen.groupby("run"))), "all": unseen} if len(unseen) else {}
    rows = {
        name: {
            "runs": len(x),
            "mean_error": x["error"].mean(),
            "rms_error": (x["error"] ** 2).mean() ** 0.5,
            "coverage": x["inside"].astype(float).mean(),
            "width": (x["upper"] - x["lower"]).mean(),
        }
        for name, x in groups.items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("run")


def _described(priors: Mapping[str, Prior], model: Model) -> pd.DataFrame:
    rows = {
        name: [
            repr(prior),
            *model.parameters[name].density(prior).quantile(np.array([0.5, 0.05, 0.95])),
        ]
        for name, prior in priors.items()
    }
    columns = ["prior", "median", "lower", "upper"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("parameter")
