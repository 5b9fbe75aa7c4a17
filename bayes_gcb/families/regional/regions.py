"""Grouping countries into regions."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from bayes_gcb.errors import InputError, unknown_name

REST = "rest"
_USUAL_REGIONS = {  # with each producer's name for them
    "USA": ("United States", "USA"),
    "EU27": ("European Union (27)", "EU27"),
    "China": ("China",),
}


def usual_regions(places: Collection[str]) -> dict[str, list[str]]:
    """Give the USA, the EU, China and the rest, as far as the first and the third are there."""
    regions = {
        region: [n for n in names if n in places][:1] for region, names in _USUAL_REGIONS.items()
    }
    if not (regions["USA"] and regions["China"]):
        return {}
    return {region: names for region, names in regions.items() if names} | {"Rest of world": [REST]}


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
