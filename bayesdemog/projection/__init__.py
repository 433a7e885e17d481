"""Cohort-component projection from draws."""
