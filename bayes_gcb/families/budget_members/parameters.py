"""The parameters of the budget from all its estimates, and their default priors."""

from collections.abc import Collection

from bayes_gcb.inputs.layouts.budget_members import GROUPS
from bayes_gcb.modelling.parameters import Parameter, as_noise, coefficient, positive, real
from bayes_gcb.modelling.priors import Prior

FLOW = "GtC/yr"
GROUP_TITLES = {
    "bookkeeping": "bookkeeping models",
    "ocean_models": "ocean models",
    "ocean_products": "ocean data products",
    "land_models": "land models",
}
_SHARED_ERRORS = {
    "bookkeeping": 0.7,
    "ocean_models": 0.5,
    "ocean_products": 0.6,
    "land_models": 0.9,
}
_OF_A_GROUP = {
    "bias_sd": "the {}' shared lasting error",
    "slow_sd": "the {}' own lasting errors",
    "fast_sd": "the {}' own passing errors",
    "fast_ar": "the persistence of the {}' passing errors",
    "shared_fast": "the {}' shared passing error, over their own",
}
TITLES = {
    **{
        f"{x}_{end}": text.format(name)
        for x, name in GROUP_TITLES.items()
        for end, text in _OF_A_GROUP.items()
    },
    **{f"{x}_soi": f"the SOI's effect on the {x} sink" for x in ("land", "ocean")},
    **{
        f"{x}_{end}": f"the {x} sink's {end}"
        for x in ("land", "ocean")
        for end in ("slope", "intercept")
    },
    "land_use_step_sd": "the yearly step of land use",
    "fires_sd": "the size of fires",
}
_WEAK = "Weak."


def members_parameters(groups: Collection[str]) -> list[Parameter]:
    """List the parameters of the true fluxes, and of the groups that have members."""
    sinks, noise = (
        [],
        [
            positive("land_use_step_sd", "σu", FLOW, 0.08, 0.7, _WEAK),
            positive("fires_sd", "σf", FLOW, 0.14, 0.7, _WEAK),
        ],
    )
    for x, letter, median in [("land", "L", 0.6), ("ocean", "O", 0.14)]:
        sinks += [
            coefficient(f"{x}_intercept", f"c{letter}", FLOW, 0, 20, _WEAK),
            real(f"{x}_slope", f"β{letter}", FLOW, 6, 5, _WEAK),
            coefficient(f"{x}_soi", f"s{letter}", FLOW, 0, 2, _WEAK),
        ]
        noise += [
            positive(f"{x}_sd", f"σ{letter}", FLOW, median, 0.7, _WEAK),
            _persistence(f"{x}_ar", f"φ{letter}"),
        ]
    noise += [
        positive("concentration_sd", "σC", "GtC", 0.4, 0.7, _WEAK),
        _persistence("concentration_ar", "φC"),
    ]
    for n, x in enumerate(GROUPS, 1):
        unseen = "Members cannot show an error that they all share, so the card fixes it."
        if x in groups:
            noise += [
                positive(f"{x}_bias_sd", f"b{n}", FLOW, _SHARED_ERRORS[x], 0.3, unseen),
                positive(f"{x}_slow_sd", f"τ{n}", FLOW, 0.4, 1, _WEAK),
                positive(f"{x}_fast_sd", f"σ{n}", FLOW, 0.2, 1, _WEAK),
                _persistence(f"{x}_fast_ar", f"φ{n}"),
                positive(f"{x}_shared_fast", f"r{n}", "", 1, 0.5, "About as large as their own."),
            ]
    return [*sinks, *map(as_noise, noise)]


def _persistence(name: str, symbol: str) -> Parameter:
    return Parameter(name, symbol, "", Prior("Beta", 2, 2), "Persistence is positive.", 0, 1)
