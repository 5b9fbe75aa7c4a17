"""The carbon-budget model of Bennedsen, Hillebrand and Koopman (2020, 2023)."""
