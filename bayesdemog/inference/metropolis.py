"""Metropolis-Hastings with independent proposals, for a posterior that is already nearly a standard normal.

It needs no gradient, and so no compilation. Its draws are kept only if the proposals' importance weights
have a light tail (Vehtari et al. 2024), and the chains then meet the usual limits.
"""

import numpy as np
from numpy.typing import NDArray

from bayesdemog.inference.diagnostics import pareto_k
from bayesdemog.inference.program import Array, Settings, Standardised

#: Above this Pareto k, the proposals may be missing part of the posterior.
GOOD_K = 0.7
#: Each try is slower and more cautious: the degrees of freedom of its proposals, which are Student's t, and
#: the number of points from which they are adapted.
TRIES = ((12, 1500), (7, 5000), (4, 15_000))
_ROUNDS, _MOST_THINNED = 8, 120
#: How many coordinates are drawn together.
_AT_ONCE = 60_000


class _Proposal:
    """Adapted in the leading coordinates, which the data inform, and standard normal in the rest."""

    def __init__(self, target: Standardised, rng: np.random.Generator, degrees: int) -> None:
        self.target, self.rng, self.degrees = target, rng, degrees
        self.centre, self.axes = np.zeros(target.informed), np.eye(target.informed)

    def draw(self, count: int) -> tuple[Array, Array, Array, dict[str, Array]]:
        """The points' informed coordinates, their log weights and log densities, and their outputs."""
        # Each coordinate lies in one row, where sums over few of them are many times quicker.
        t = self.rng.standard_t(self.degrees, (self.target.informed, count)).T
        rest = self.rng.standard_normal((count, self.target.size - self.target.informed))
        points = self.centre + t @ self.axes.T
        with np.errstate(all="ignore"):
            density, outputs = self.target(np.hstack([points, rest]))
        density = np.where(np.isfinite(density), density, -np.inf)
        proposed = (
            -(self.degrees + 1) / 2 * np.log1p(t**2 / self.degrees).sum(axis=1) - (rest**2).sum(axis=1) / 2
        )
        return points, density - proposed, density, outputs

    def adapt(self, count: int) -> float:
        """Move towards the posterior's moments. Return the efficiency that the proposals had."""
        points, log_weights, _, _ = self.draw(count)
        if not np.isfinite(log_weights).any():
            return 0.0
        weights = np.exp(log_weights - log_weights.max())
        efficiency = weights.mean() ** 2 / np.mean(weights**2)
        # Capped weights, and shrinking towards the present moments, keep a few points from deciding.
        weights = np.minimum(weights, np.sqrt(count) * weights.mean())
        weights /= weights.sum()
        trust = 1 / (1 + 2 * self.target.informed * weights @ weights)
        centre = weights @ points
        covariance = (points - centre).T * weights @ (points - centre)
        self.centre += trust * (centre - self.centre)
        self.axes = np.linalg.cholesky(trust * covariance + (1 - trust) * self.axes @ self.axes.T)
        return float(efficiency)


def run(
    target: Standardised, settings: Settings, seed: int, degrees: int, pilot: int
) -> tuple[dict[str, Array], dict[str, Array]] | None:
    """The draws and statistics of a `Run`, or None if the proposals do not suit the posterior."""
    proposal = _Proposal(target, rng := np.random.default_rng(seed), degrees)
    before = efficiency = 0.0
    for done in range(_ROUNDS):
        before, efficiency = efficiency, proposal.adapt(pilot)
        if efficiency > (0.5 if done else 0.8) or (done > 2 and efficiency < 1.1 * before):
            break
    # One estimate may be lucky.
    efficiency = efficiency if efficiency > 0.5 else min(before, efficiency)
    if efficiency * _MOST_THINNED < 2:
        return None
    thin = settings.thin * int(np.ceil(2 / efficiency))
    shape = (settings.chains, (settings.draws + 20) * thin)
    total = shape[0] * shape[1]
    calls = -(-total * target.size // _AT_ONCE)
    parts = [proposal.draw(-(-total // calls))[1:] for _ in range(calls)]
    log_weights, density = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
    if not pareto_k(log_weights[np.isfinite(log_weights)]) <= GOOD_K:
        return None
    kept = _walk(log_weights[:total].reshape(shape), rng)[:, ::thin][:, -settings.draws :]
    outputs = {name: np.concatenate([part[2][name] for part in parts])[kept] for name in parts[0][2]}
    # Without momentum, the energy is the potential alone.
    return outputs, {"diverging": np.zeros(kept.shape, bool), "energy": -density[kept].astype(np.float32)}


def _walk(log_weights: Array, rng: np.random.Generator) -> NDArray[np.intp]:
    """Which proposal each chain holds at each step, as a position among all the chains' proposals."""
    weights = log_weights.ravel()
    bars = weights + rng.exponential(size=weights.size)
    first = np.arange(weights.size + 1) % log_weights.shape[1] == 0
    # Suppose that every proposal is taken. Then judge again each step whose predecessor has changed.
    held, steps = np.arange(weights.size), np.flatnonzero(~first)
    while steps.size:
        before = held[steps - 1]
        now = np.where(bars[steps] > weights[before], steps, before)
        changed = steps[now != held[steps]] + 1
        held[steps] = now
        steps = changed[~first[changed]]
    return held.reshape(log_weights.shape)
