"""Future drivers for the carbon-budget model: GDP growth, the SOI, and imposed emissions."""

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.families.carbon_budget.parameters import BudgetOptions
from bayes_gcb.inputs.scenarios import Scenario
from bayes_gcb.inputs.scenarios.pipeline import Pipeline
from bayes_gcb.inputs.scenarios.record import Record
from bayes_gcb.inputs.scenarios.splicing import splice
from bayes_gcb.modelling.future import Future, future_years
from bayes_gcb.modelling.offers import baseline
from bayes_gcb.modelling.sample import Sample
from bayes_gcb.notices import Kind, Notice

TARGET_YEAR = 2050
GROWTH_PATHS = ["growth-low", "growth-historical", "growth-high", "growth-piketty"]
NET_ZERO_PATHS = ["net-zero-low", "net-zero", "net-zero-high", "net-zero-piketty"]
NAMES = ["baseline", *GROWTH_PATHS, *NET_ZERO_PATHS]
_COLUMNS = ["gdp_growth", "emission_intensity", "soi", "co2_emissions"]


def calendar_drivers(years: pd.Index, sink_change: int = 0) -> pd.DataFrame:
    """Build the dummies. Like all drivers, they are dated by the year that a step enters."""
    dummies = {"step_1992": years == 1992, "peat_1997": years == 1997, "late": years >= 1997}
    if sink_change:
        dummies["years_of_change"] = np.maximum(years - sink_change, 0)
    return pd.DataFrame(dummies, years, dtype=float)


def named_scenarios(sample: Sample) -> dict[str, Scenario]:
    """Build the baseline and the scenarios of the paper's section 6.3."""
    last = sample.years[1]
    scenarios = baseline()
    if last >= TARGET_YEAR - 1:
        return scenarios
    years = future_years(last, TARGET_YEAR)
    intensity = np.linspace(1, 0, len(years))
    to_zero = sample.observed["emissions"].dropna().iloc[-1] * np.linspace(1, 0, len(years) + 1)[1:]
    rates = [1.0, 3.4, 5.0, np.where(years <= 2030, 3.4, 3.0)]
    for name, net_zero, rate in zip(GROWTH_PATHS, NET_ZERO_PATHS, rates, strict=True):
        table = pd.DataFrame({"gdp_growth": rate, "emission_intensity": intensity}, years)
        scenarios[name] = Scenario(name, table)
        scenarios[net_zero] = Scenario(net_zero, table.assign(co2_emissions=to_zero))
    return scenarios


def future(
    sample: Sample, options: BudgetOptions, scenario: Scenario, until: int | None, harmonise: bool
) -> Future:
    """Fill in what the scenario leaves open, saying how, and compute the drivers."""
    last, spliced, drift = sample.years[1], splice(scenario), options.drift
    table = spliced.table
    if len(table.columns) and not any(name in table for name in _COLUMNS):
        raise InputError(f"scenario '{scenario.name}' has none of {', '.join(_COLUMNS)}.")
    if until is None:
        until = max(last + 1, spliced.last_year(_COLUMNS, last + 10 if table.empty else 2100))
    years = future_years(last, until)
    inputs, drivers = pd.DataFrame(index=years), calendar_drivers(years, options.sink_change)
    record = Record(last, {"co2_emissions": sample.observed["emissions"]})
    pipeline = Pipeline(spliced, record, years, harmonise)

    def take(column: str, default: float, notice: str = "") -> pd.Series:
        is_given = column in spliced.base
        path = pipeline.given(column) if is_given else pipeline.infilled(column, default, notice)
        inputs[column] = pipeline.changed(column, path)
        return inputs[column]

    if drift != "constant":
        gdp = sample.drivers["gdp"]
        recent = 100 * ((gdp.iloc[-1] / gdp.iloc[-11]) ** 0.1 - 1)
        notice = f"World GDP grows {recent:.1f}% a year, as in the ten years to {last}."
        factor = 1 + take("gdp_growth", recent, notice) / 100
        level = gdp.iloc[-1] * factor.cumprod()
        change = np.log(factor) if drift == "log_gdp" else level - level / factor
        drivers["gdp_change"] = change * take("emission_intensity", 1.0)
    elif "gdp_growth" in table:
        text = "This model has a constant drift, so it does not use GDP growth."
        pipeline.notices.append(Notice(text, Kind.UNUSED))
        pipeline.used.add("gdp_growth")
    if options.sink_change:
        pipeline.notices.append(
            f"The sinks' own trends since {options.sink_change} go on unchanged."
        )
    if "soi" in sample.drivers:
        neutral = Notice("The SOI is zero: neither El Niño nor La Niña.", Kind.SOI)
        drivers["soi"] = take("soi", 0.0, neutral)
    if "co2_emissions" in table:
        pipeline.notices.append("Emissions are imposed, not forecast.")
        imposed = pipeline.changed("co2_emissions", pipeline.harmonised("co2_emissions"))
        inputs["co2_emissions"] = drivers["imposed"] = imposed
    return Future(scenario.name, inputs, drivers, pipeline.finish())
