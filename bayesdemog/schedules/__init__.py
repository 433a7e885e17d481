"""The formulas, one file a law. Each serves both NumPy arrays and PyTensor graphs."""
