"""Compile once, sample, batch and judge convergence. Knows no demography."""
