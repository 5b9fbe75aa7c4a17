"""Bayesian state-space models of the global carbon budget and the climate."""

__version__ = "1.0.0"
