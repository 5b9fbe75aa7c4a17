"""A user's own equations, tables and priors, as a family."""
