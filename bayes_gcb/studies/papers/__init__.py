"""The papers' own numbers and Monte Carlo designs, computed again."""
