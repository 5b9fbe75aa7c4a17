"""Grouping countries into regions."""

import re
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name
from bayes_gcb.words import listed

REST = "rest"
_USUAL_REGIONS = {  # with the producers' names for them, less all but letters and digits
    "USA": r"unitedstates(ofamerica)?|usa?",
    "EU27": r"(eu|europeanunion)(27)?(2020)?(countries)?(from2020)?",
    "China": r"(peoplesrepublicof|pr)?china(mainland)?|chn",
}


def usual_regions(places: Collection[str]) -> tuple[dict[str, list[str]], list[str]]:
    """Give the USA, the EU, China and the rest, if the USA and China are there; and notices."""
    keys = {re.sub(r"[^a-z0-9]", "", name.lower()): name for name in places}
    # Of two spellings the longer says more, as "EU27" does beside "EU".
    regions = {
        region: [keys[key] for key in sorted(keys, key=len) if re.fullmatch(pattern, key)][-1:]
        for region, pattern in _USUAL_REGIONS.items()
    }
    lacking = listed(region for region, names in regions.items() if not names)
    advice = "To group the places, use --region."
    if not (regions["USA"] and regions["China"]):
        return {}, [f"No place is named {lacking}, so each country is a region. {advice}"]
    found = {region: names for region, names in regions.items() if names}
    notices = [f"No place is named {lacking}, so it is in the rest of the world. {advice}"]
    return found | {"Rest of world": [REST]}, notices if lacking else []


def group_places(
    values: pd.DataFrame, regions: Mapping[str, Sequence[str]], countries: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Sum places into regions; the member ``"rest"`` is the world less all others.

    Returns the regions' emissions and notices. A place counts as zero before its first report.
    """
    by_lower_case = {name.casefold(): name for name in values}
    filled = values.mask(values.ffill().isna(), 0.0)
    owner: dict[str, str] = {}
    for region, members in regions.items():
        for member in members:
            name = REST if member == REST else by_lower_case.get(member.strip().casefold())
            if name is None:
                raise unknown_name(f"place in region '{region}':", member, values.columns)
            if name in owner:
                raise InputError(f"'{name}' is in both '{owner[name]}' and '{region}'.")
            owner[name] = region
    named = [name for name in owner if name != REST]
    if REST in owner:
        parts = filled[list(countries) or list(filled)]
        world = filled["World"] if "World" in filled else parts.sum(axis=1, skipna=False)
        filled = (
            filled[named].copy().assign(**{REST: world - filled[named].sum(axis=1, skipna=False)})
        )
    grouped = {
        region: filled[[name for name in owner if owner[name] == region]].sum(axis=1, skipna=False)
        for region in regions
    }
    aggregates = [name for name in named if countries and name not in countries]
    notices = [
        f"Regions use aggregates ({', '.join(aggregates)}), which must overlap no other member."
    ]
    return pd.DataFrame(grouped), notices if aggregates else []
