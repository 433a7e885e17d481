"""Plots, terminal tables and HTML reports."""
