"""Completing truncated cohorts: the model, its sampler, the result and the backtest."""
