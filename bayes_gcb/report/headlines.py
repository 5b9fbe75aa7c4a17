"""The handful of numbers with which a report opens, each with its interval and its reference."""

import pandas as pd

from bayes_gcb.analysis.references import INDICATORS_WARMING, INDICATORS_YEAR
from bayes_gcb.analysis.remaining import budget_in_words
from bayes_gcb.api.fronts import Fit
from bayes_gcb.words import chance

Card = tuple[str, str, str, str]


def headline_cards(
    fit: Fit,
    human: pd.Series,
    sensitivity: pd.DataFrame,
    warming: pd.DataFrame,
    budgets: pd.DataFrame,
) -> list[Card]:
    """Give a title, a value, its interval and its reference for each number."""
    last = fit.model.sample.years[1]
    indicators = f"Indicators, for {INDICATORS_YEAR}: {INDICATORS_WARMING}"
    cards = [_degrees(f"Human-made warming in {last}", human, 2, indicators)]
    for scenario in ("SSP1-2.6", "SSP2-4.5"):
        if (scenario, "warming_2081_2100") in warming.index:
            row = warming.loc[scenario, "warming_2081_2100"]
            cards.append(_degrees(f"Warming in 2081-2100, {scenario}", row, 1))
    cards.append(_degrees("Equilibrium climate sensitivity", sensitivity.loc["ecs"], 1))
    return cards + [_budget(level, last + 1, budgets.loc[level]) for level in (1.5, 2.0)]


def _degrees(title: str, row: pd.Series, decimals: int, reference: str = "") -> Card:
    middle, low, high = (f"{value:.{decimals}f}" for value in row[["median", "lower", "upper"]])
    reference = reference or "IPCC AR6: {ar6:g} ({ar6_lower:g} to {ar6_upper:g})".format(**row)
    return title, f"{middle} °C", f"({low} to {high})", reference


def _budget(level: float, start: int, table: pd.DataFrame) -> Card:
    rows = [table.loc[probability] for probability in (0.5, 0.83, 0.17)]
    ours = list(map(budget_in_words, rows))
    theirs = [f"{row['indicators_gtco2']:,.0f}" for row in rows]
    reference = "Indicators: {}; {} at 83%, {} at 17%".format(*theirs)
    if table["indicators_gtco2"].isna().any():
        reference = f"The Indicators' budget starts in {INDICATORS_YEAR + 1}"
    title, even = f"CO₂ budget from {start} for {level:g} °C", table.loc[0.5]
    if not (even["spent"] or even["about_zero"]):
        likely = "none" if rows[1]["spent"] else ours[1]
        return title, f"{ours[0]} GtCO₂", f"at 50%; {likely} at 83%, {ours[2]} at 17%", reference
    anyway = chance(even["probability_passing_anyway"])
    text = f"for a 50% chance, as {anyway} of paths pass even if emissions stop."
    if not (rows[2]["spent"] or rows[2]["about_zero"]):
        text += f" {ours[2]} GtCO₂ is left for 17%."
    return title, "About zero" if even["about_zero"] else "None is left", text, reference
