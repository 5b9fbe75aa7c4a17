"""The figures' style, and the plot of paths that fits and projections share."""
