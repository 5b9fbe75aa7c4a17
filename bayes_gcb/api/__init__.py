"""`Model` and `Fit`, the thin fronts of the layers below, and the functions that make them."""
