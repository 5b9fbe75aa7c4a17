"""What a model is: parameters, priors, a card, a sample, and the interface of a family."""
