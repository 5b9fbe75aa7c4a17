"""States that vary around zero, and start from their stationary distribution."""

from typing import Any

from bayes_gcb.statespace import Equations, Stationary


def autoregression(model: Equations, name: str, persistence: Any, innovation: Any) -> Any:
    """Declare an AR(1) state."""
    state = model.state(name, Stationary())
    model.step(state, persistence * state + innovation)
    return state


def wandering(model: Equations, name: str, persistence: float, sd: Any) -> Any:
    """Declare a slow anomaly whose stationary standard deviation is `sd`."""
    innovation = sd * (1 - persistence**2) ** 0.5 * model.shock()
    return autoregression(model, name, persistence, innovation)
