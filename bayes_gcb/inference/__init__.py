"""MLE, MAP and NUTS: a model in, a tree out."""
