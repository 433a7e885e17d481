"""The prior of the completion model: its learned scales, and the covariances that they multiply.

    log rate = log reference + age pattern + Gompertz directions x cohort terms + waves x year terms + noise

Each term is Gaussian given the scales. docs/completion.md says which data informed the constants.
"""

from typing import NamedTuple

import numpy as np

from bayesdemog.completion.shapes import AGES, WAVES, Shapes
from bayesdemog.data.observations import Array


class Scale(NamedTuple):
    """A scale with the prior LogNormal(log median, sd)."""

    median: float
    sd: float
    meaning: str


SCALES = {
    "shock": Scale(0.03, 0.7, "Yearly change in log rates that stays, but starts no lasting trend"),
    "timing_trend": Scale(0.02, 0.5, "Yearly change in the trends of timing and shape"),
    "level_trend": Scale(0.003, 1.0, "Yearly change in the trend of the level"),
    "blip": Scale(0.005, 1.0, "Departure of one year that is gone the next"),
    "cohort_blip": Scale(0.006, 1.0, "Departure of one cohort from its neighbours"),
    "heaping": Scale(0.03, 1.0, "Lasting departure of one age from its neighbours"),
    "noise": Scale(0.005, 1.0, "Misfit of one cell, at the peak of the schedule"),
    "sampling": Scale(1.0, 0.3, "Sampling error, as a multiple of Poisson error in the counts"),
}
#: Without counts, `sampling` is one over the root of the number of women at a single age.
SAMPLING_OF_RATES = Scale(0.007, 1.5, "Sampling error: one over the root of the women at a single age")
#: The scales before these two belong to the latent terms.
NOISE, SAMPLING = len(SCALES) - 2, len(SCALES) - 1

#: The correlation of successive changes.
_SHOCK_MEMORY, _TREND_MEMORY = 0.3, 0.9
#: The future may be calmer or wilder than the past: the sd of the log of the ratio of their scales.
VOLATILITY_CHANGE = 0.4


def scales(counted: bool) -> dict[str, Scale]:
    return SCALES if counted else SCALES | {"sampling": SAMPLING_OF_RATES}


class Covariance(NamedTuple):
    """Independent series over one axis, each with covariance linear in the squared scales."""

    #: Shaped (term, n, n). The first term is not scaled; the others are, by the `scale` of that index.
    kernels: Array
    scale: tuple[int, ...]
    #: Each term's multiplier in each series, shaped (series, term).
    loading: Array

    def at(self, values: Array) -> Array:
        """One matrix for each series."""
        weight = (self.loading * np.append(1, values[list(self.scale)])) ** 2
        return np.tensordot(weight, self.kernels, 1)


def _covariance(fixed: Array, **terms: tuple[Array, list[float]]) -> Covariance:
    kernels, loadings = zip(*terms.values(), strict=True)
    loading = np.column_stack([np.ones(len(loadings[0])), *loadings])
    return Covariance(np.array([fixed, *kernels]), tuple(map(list(SCALES).index, terms)), loading)


def age_pattern(shapes: Shapes) -> Covariance:
    """The lasting gap between the schedule and the reference curve."""
    directions = np.clip(shapes.gompertz, -3, 3) * [0.5, 2.0, 0.2]
    size = 0.1 * (1 + shapes.depth)
    smooth = np.outer(size, size) * np.exp(-0.5 * ((AGES[:, None] - AGES) / 5) ** 2)
    ends = np.diag((0.02 * shapes.depth**2) ** 2)
    return _covariance(directions @ directions.T + smooth + ends, heaping=(np.eye(len(AGES)), [1.0]))


def cohort_terms(offset: Array) -> Covariance:
    """Log K, modal age and log spread of the cohorts born `offset` years after the reference one."""
    trend, single = drift(offset, _TREND_MEMORY), np.eye(len(offset))
    return _covariance(
        1e-10 * single,
        timing_trend=(trend + 0.01 * single, [0, 2.0, 0.35]),
        level_trend=(trend, [0.75, 0, 0]),
        cohort_blip=(single, [1.0, 0, 0]),
    )


def year_terms(offset: Array) -> Covariance:
    """The weight of each wave in the years `offset` after the last one observed."""
    trend, single = drift(offset, _TREND_MEMORY), np.eye(len(offset))
    others = WAVES - 1
    return _covariance(
        1e-10 * single,
        shock=(drift(offset, _SHOCK_MEMORY), [1.0] + [1 / 3] * others),
        timing_trend=(trend, [0.0] + [1.0] * others),
        level_trend=(trend, [1.0] + [0.0] * others),
        blip=(single, [1.0] + [1 / 3] * others),
    )


def noise_shape(depth: Array) -> Array:
    return 1 + 0.5 * depth


def drift(offset: Array, memory: float) -> Array:
    """The covariance of a path that is 0 at offset 0, and whose steps are AR(1) with variance 1."""
    distance = np.abs(offset[:, None] - offset)

    def variance(n: Array) -> Array:
        return (n * (1 - memory**2) - 2 * memory * (1 - memory**n)) / (1 - memory) ** 2

    own = variance(np.abs(offset))
    return (own[:, None] + own - variance(distance)) / 2
