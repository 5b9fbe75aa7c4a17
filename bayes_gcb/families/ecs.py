"""Equilibrium climate sensitivity as a parameter, in the climate feedback's place."""

from collections.abc import Collection, Mapping, Sequence

from bayes_gcb.errors import InputError
from bayes_gcb.modelling.parameters import Parameter, positive

ECS, FEEDBACK = "ecs", "climate_feedback"
FEEDBACK_UNIT = "W m⁻² K⁻¹"
ALTERNATIVES = {ECS: FEEDBACK, FEEDBACK: ECS}


def with_ecs_if_named(parameters: Sequence[Parameter], named: Collection[str]) -> list[Parameter]:
    """Swap the feedback for ECS, if the user fixes that or gives it a prior."""
    if ECS not in named:
        return list(parameters)
    if FEEDBACK in named:
        raise InputError(f"{ECS} determines {FEEDBACK}, so set only one of them.")
    ecs = positive(ECS, "ECS", "°C", 3.3, 0.5, "As wide as the feedback's own.")
    return [ecs if item.name == FEEDBACK else item for item in parameters]


def processes_with_ecs(
    processes: Mapping[str, Sequence[str]], named: Collection[str]
) -> dict[str, list[str]]:
    """Make the same swap in the groups of a decomposition."""
    swap = {FEEDBACK: ECS} if ECS in named else {}
    return {title: [swap.get(name, name) for name in names] for title, names in processes.items()}
