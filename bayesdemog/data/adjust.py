"""Corrections to reported fertility, as Donoso (1979) applied them."""

from dataclasses import replace

import numpy as np

from bayesdemog.data.observations import Array, Population
from bayesdemog.errors import InputError


def shift_half_year(rate: Array, width: Array) -> Array:
    """Rates by age at the birth, from rates by age at a census that asked about the last year.

    Mothers were on average half a year younger at the birth, so half a year's births at each
    boundary move to the younger group. Total fertility is unchanged.
    """
    moved = np.concatenate([[0.0], 0.25 * (rate[:-1] + rate[1:]), [0.0]])
    return rate + np.diff(moved) / width


def adjust(population: Population, *, half_year_shift: bool = False, omission: float = 1.0) -> Population:
    """Apply the age shift and multiply births by the omission factor."""
    if not half_year_shift and omission == 1:
        return population
    name = population.form
    values = population[name] * omission
    if half_year_shift:
        if name == "cumulative":
            raise InputError("The half-year shift needs rates or births by age, not cumulative values.")
        closed = np.isfinite(population.end) & (population.start > 0)
        part = population.take(closed)
        if np.any(part.start[1:] != part.end[:-1]) or np.isnan(part.rate).any():
            raise InputError("The half-year shift needs consecutive age groups, each with a rate.")
        rate = shift_half_year(part.rate, part.end - part.start) * omission
        if np.any(rate < 0):
            raise InputError("The half-year shift gives a negative rate here. Use wider age groups.")
        values[closed] = rate * part["exposure"] if name == "births" else rate
    return replace(population, columns={**population.columns, name: values})
