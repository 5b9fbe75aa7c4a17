"""The command ``project``."""

from argparse import Namespace
from typing import Any

import pandas as pd

from bayes_gcb import analysis
from bayes_gcb.analysis.climate import has_temperature
from bayes_gcb.cli.comparing import print_difference
from bayes_gcb.cli.fits_from_arguments import check_table_destination, fit_from
from bayes_gcb.cli.printing import print_json, tell, tell_about, tell_all
from bayes_gcb.cli.projection_text import print_projection
from bayes_gcb.cli.scenarios import against_from, scenarios_from
from bayes_gcb.errors import InputError
from bayes_gcb.projection.brief import main_variables
from bayes_gcb.projection.paths import Projection, format_of
from bayes_gcb.timeline import calendar_years, whole_years


def projection_options(arguments: Namespace) -> dict[str, Any]:
    """Collect what `Fit.project` takes besides the scenario."""
    options = {
        name: getattr(arguments, name)
        for name in ("until", "paths", "harmonise", "parameters", "seed")
    }
    plain = Namespace(seed=arguments.seed, fresh=arguments.fresh)
    return options | {"soi": fit_from(arguments.soi, plain) if arguments.soi else None}


def project(arguments: Namespace) -> None:
    """Project a fit, and print or save the result."""
    if arguments.out and arguments.against:
        check_table_destination(arguments.out)
    elif arguments.out:
        format_of(arguments.out, arguments.format)
    elif arguments.format == "netcdf":
        raise InputError("--format netcdf needs --out FILE.")
    if arguments.against and arguments.format not in (None, "csv"):
        raise InputError(
            "--against gives a table of differences, as text, JSON, CSV or a workbook."
        )
    if len(arguments.scenario or []) > 1:
        raise InputError(
            "'project' takes one --scenario. For the warming under each of several use 'assess',"
            " and for the difference between two, --against."
        )
    fit = fit_from(arguments.fit, arguments, lazy=True)
    scenario, options = scenarios_from(fit, arguments)[0], projection_options(arguments)
    if arguments.against:
        print_difference(
            fit, scenario, against_from(fit.model.family, arguments), options, arguments
        )
        return
    projection = fit.project(scenario, **options)
    shown = main_variables(fit.model.family, projection.paths, arguments.variables)
    tell_about(fit, projection.notices, projection.warnings)
    quoted = _quoted(projection, arguments)
    if arguments.out:
        projection.save(
            arguments.out, arguments.format, arguments.interval, variables=arguments.variables
        )
        tell(f"Saved {arguments.out}")
    if arguments.json:
        print_json(projection.to_dict(arguments.interval) | quoted)
    elif arguments.format and not arguments.out:
        print(projection.to_text(arguments.format, arguments.interval), end="")
    else:
        print_projection(projection, quoted, arguments.interval, shown, arguments.all)


def _quoted(projection: Projection, arguments: Namespace) -> dict[str, pd.DataFrame]:
    if not has_temperature(projection.fit.model):
        if arguments.threshold:
            raise InputError("--threshold is of warming, and needs a surface temperature.")
        return {}
    tell_all("note", projection.fit.model.family.words.caveats)
    warming = [
        analysis.climate_sensitivity(projection.fit, arguments.interval),
        analysis.projected_warming(projection, arguments.interval),
    ]
    given = projection, arguments.threshold or (1.5, 2.0), arguments.interval
    quoted = {"warming": pd.concat(warming)}
    if not isinstance(projection.index, pd.DatetimeIndex) or len(whole_years(projection.index)):
        quoted["thresholds"] = analysis.threshold_crossings(*given)
        if calendar_years(projection.index)[0] < 2100:
            quoted["overshoot"] = analysis.overshoot(*given)
    return quoted
