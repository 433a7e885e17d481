"""Pieces of the result tables."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesdemog.data.observations import Array
from bayesdemog.errors import InputError
from bayesdemog.inference.diagnostics import quantiles_of_sorted

#: How many rows of draws are sorted together. A copy of every municipality's would take 100 MB.
AT_ONCE = 200


def labelled(
    table: pd.DataFrame, by: Sequence[str], keys: Sequence[tuple[str, ...]], standard: str | None = None
) -> pd.DataFrame:
    """Put each row's population in front, and the standard's name behind."""
    taken = {*table.columns, *(["standard"] if standard else [])}
    for position, name in enumerate(by):
        table.insert(position, f"{name}_label" if name in taken else name, [key[position] for key in keys])
    if standard:
        table["standard"] = standard
    return table


def check_interval(interval: float) -> float:
    if not isinstance(interval, Real) or not 0 < interval < 1:
        raise InputError(
            f"The interval must be a probability between 0 and 1, such as 0.95, not {interval!r}."
        )
    return float(interval)


def bounds(draws: Array | NDArray[np.int32], interval: float) -> dict[str, Array]:
    """The median and the equal-tailed interval over the last axis; NaN if any draw is."""
    if np.ndim(draws) > 1 and len(draws) > AT_ONCE:
        parts = [bounds(draws[at : at + AT_ONCE], interval) for at in range(0, len(draws), AT_ONCE)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    tail = (1 - check_interval(interval)) / 2
    ordered = np.sort(np.ascontiguousarray(draws, dtype=float), axis=-1)
    found = np.where(np.isnan(ordered[..., -1]), np.nan, quantiles_of_sorted(ordered, (0.5, tail, 1 - tail)))
    return dict(zip(("median", "lower", "upper"), found, strict=True))


def stacked(parts: Sequence[dict[str, Array]]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
