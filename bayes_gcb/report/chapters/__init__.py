"""A chapter for each family that has one of its own, and a general one for any other."""
