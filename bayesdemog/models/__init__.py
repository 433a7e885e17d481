"""Priors, likelihoods and pooling: from observations to a PyMC model to a fit."""
