"""R-hat and effective sample sizes (Vehtari et al. 2021), for many quantities at once.

ArviZ gives the same numbers, but one quantity at a time, which takes longer than the sampling.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Array = NDArray[np.float64]
MAX_R_HAT, MIN_ESS = 1.01, 400
_FIRST_LAGS = 16


class Diagnostics(NamedTuple):
    r_hat: Array
    ess_bulk: Array
    ess_tail: Array

    @property
    def passed(self) -> NDArray[np.bool_]:
        """Whether each quantity meets the limits. NaN fails."""
        return (self.r_hat <= MAX_R_HAT) & (self.ess_bulk >= MIN_ESS) & (self.ess_tail >= MIN_ESS)


def diagnose(draws: Array) -> Diagnostics:
    """Diagnostics of draws shaped (..., chain, draw). Constant or non-finite draws give NaN."""
    draws = np.asarray(draws, dtype=float)
    *shape, chains, length = draws.shape
    draws = draws.reshape(-1, chains, length)
    half = length // 2
    split = np.concatenate([draws[..., :half], draws[..., length - half :]], axis=1)
    with np.errstate(all="ignore"):
        ordered = np.sort(draws.reshape(len(draws), -1), axis=1)
        low, median, high = quantiles_of_sorted(ordered, (0.05, 0.5, 0.95))[..., None, None]
        scores = _normal_scores(split)
        r_hat = np.maximum(_r_hat(scores), _r_hat(_normal_scores(np.abs(split - median))))
        series = np.concatenate([scores, split <= low, split <= high], dtype=np.float32)
        bulk, *tails = _ess(series).reshape(3, -1)
        valid = np.isfinite(ordered[:, [0, -1]]).all(axis=1) & (ordered[:, -1] > ordered[:, 0])
        found = (r_hat, bulk, np.minimum(*tails))
        return Diagnostics(*(np.where(valid, x, np.nan).reshape(shape) for x in found))


def quantiles_of_sorted(ordered: Array, probabilities: tuple[float, ...]) -> Array:
    """As `np.quantile` over the last axis, which is several times slower than a sort."""
    position = np.asarray(probabilities) * (ordered.shape[-1] - 1)
    below, above = ordered[..., np.floor(position).astype(int)], ordered[..., np.ceil(position).astype(int)]
    return np.moveaxis(below + (above - below) * (position % 1), -1, 0)


@cache
def _score_table(size: int) -> Array:
    from scipy.special import ndtri

    # One entry for every half rank, since tied draws share their mean rank.
    return ndtri((np.arange(2 * size - 1) / 2 + 1 - 3 / 8) / (size + 1 / 4))


def _normal_scores(split: Array) -> Array:
    flat = split.reshape(len(split), -1)
    size = flat.shape[1]
    order = (np.argsort(flat, axis=1) + size * np.arange(len(flat))[:, None]).ravel()
    ordered = flat.take(order)
    is_first = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    is_first[::size] = True
    first = np.flatnonzero(is_first)
    ties = np.append(first[1:], len(order)) - first
    scores, ranks = np.empty(len(order)), first - first // size * size
    scores[order] = np.repeat(_score_table(size).take(2 * ranks + ties - 1), ties)
    return scores.reshape(split.shape)


def _r_hat(split: Array) -> Array:
    length = split.shape[-1]
    within = split.var(axis=-1, ddof=1).mean(axis=-1)
    return np.sqrt(split.mean(axis=-1).var(axis=-1, ddof=1) / within + (length - 1) / length)


def _ess(split: NDArray[np.float32]) -> Array:
    count, chains, length = split.shape
    means = split.mean(axis=-1, keepdims=True)
    values, between = split - means, means.var(axis=1, ddof=1, dtype=float)
    # Chains that mix well need only their first lags, and those are quicker as plain products.
    # Zeros between the chains let one product run over all of them.
    lags = min(_FIRST_LAGS, length - 1)
    joined = np.zeros((count, chains, length + lags), np.float32)
    joined[..., :length] = values
    shifted = sliding_window_view(joined.reshape(count, -1), joined[0].size - lags + 1, axis=1)
    first = np.vecdot(shifted, shifted[:, :1]).astype(float)
    time, ended = _time(first / (chains * length), between, length)
    if not ended.all():
        from scipy import fft

        padded = fft.next_fast_len(2 * length, real=True)
        spectrum = fft.rfft(values[~ended], padded)
        power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1, dtype=float)
        time[~ended] = _time(fft.irfft(power, padded)[:, : length - 1] / length, between[~ended], length)[0]
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def _time(covariance: Array, between: Array, length: int) -> tuple[Array, NDArray[np.bool_]]:
    """The autocorrelation time from the autocovariances at these lags, and whether later ones do not matter."""
    within = covariance[:, :1] * length / (length - 1)
    rho = 1 - (within - covariance) / (covariance[:, :1] + between)
    rho[:, 0] = 1
    # Geyer's rule: sum pairs of lags while they stay positive, never letting them rise.
    count = covariance.shape[1] // 2
    even = rho[:, 0 : 2 * count : 2]
    pairs = even + rho[:, 1 : 2 * count : 2]
    kept = np.logical_and.accumulate(pairs > 0, axis=1)
    ended, kept[:, -1] = ~kept[:, -1], False
    last = np.take_along_axis(even, kept.sum(axis=1)[:, None], axis=1)[:, 0]
    return 2 * np.sum(np.minimum.accumulate(pairs, axis=1) * kept, axis=1) - 1 + np.maximum(last, 0), ended


def pareto_k(log_weights: Array) -> float:
    """The shape of the tail of independent importance weights, by Zhang and Stephens's (2009) estimator."""
    count = int(min(len(log_weights) / 5, 3 * np.sqrt(len(log_weights))))
    if count < 5:
        return np.nan
    largest = np.sort(np.partition(log_weights, -count - 1)[-count - 1 :])
    weights = np.exp(largest - largest[-1])
    excess, size = weights[1:] - weights[0], 30 + int(np.sqrt(count))
    with np.errstate(all="ignore"):
        quartile = excess[int(count / 4 + 0.5) - 1]
        rates = 1 / excess[-1] + (1 - np.sqrt(size / (np.arange(size) + 0.5))) / (3 * quartile)
        shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
        profile = count * (np.log(-rates / shapes) - shapes - 1)
        posterior = np.exp(profile - profile.max())
        shape = np.log1p(-(posterior @ rates) / posterior.sum() * excess).mean()
    # Vehtari and others (2024) add ten imaginary weights whose shape is a half.
    return float((count * shape + 5) / (count + 10))
