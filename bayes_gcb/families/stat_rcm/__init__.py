"""The statistical reduced-complexity climate model of Bennedsen, Hillebrand and Koopman."""
