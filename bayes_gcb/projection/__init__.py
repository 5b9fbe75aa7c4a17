"""Ensembles, simulated paths, their decomposition, and the formats that they are saved in."""
