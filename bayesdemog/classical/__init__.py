"""The papers' own estimators, on NumPy and SciPy alone."""
