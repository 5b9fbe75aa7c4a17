"""The carbon budget with each published estimate as a series, so that its fluxes close."""
