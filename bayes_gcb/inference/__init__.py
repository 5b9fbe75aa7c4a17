"""MLE, MAP and NUTS; the fit, its file and its projections."""
