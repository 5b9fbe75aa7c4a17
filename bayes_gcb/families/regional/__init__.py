"""Regional emissions: a shared quadratic trend, regional levels and a persistent common shock."""
