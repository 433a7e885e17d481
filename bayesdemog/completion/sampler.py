"""Metropolis-Hastings with independent proposals, for a few parameters whose density is costly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayesdemog.data.observations import Array

LogDensity = Callable[[Array], float]
_DEGREES = 8


class Proposal(NamedTuple):
    """A multivariate t, whose tails are heavier than the posterior's."""

    centre: Array
    root: Array

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points, and their log density up to a constant."""
        z = rng.standard_normal((count, len(self.centre)))
        z /= np.sqrt(rng.chisquare(_DEGREES, (count, 1)) / _DEGREES)
        density = -(_DEGREES + len(self.centre)) / 2 * np.log1p(np.sum(z**2, axis=1) / _DEGREES)
        return self.centre + z @ self.root.T, density

    def moved_to(self, points: Array, log_weight: Array) -> "Proposal":
        """Match the weighted points' mean and covariance, as far as their effective number allows."""
        weight = np.exp(log_weight - log_weight.max())
        weight /= weight.sum()
        trust = 1 / (1 + 2 * len(self.centre) * weight @ weight)
        centre = trust * weight @ points + (1 - trust) * self.centre
        spread = (points - centre).T * weight @ (points - centre)
        return Proposal(centre, np.linalg.cholesky(trust * spread + (1 - trust) * self.root @ self.root.T))


def mode(log_density: LogDensity, start: Array) -> Array:
    """The parameters have standard normal priors, so the search can be bounded."""
    options = {"eps": 1e-4, "ftol": 1e-6}
    bounds = [(-8, 8)] * len(start)
    return minimize(lambda z: -log_density(z), start, method="L-BFGS-B", bounds=bounds, options=options).x


def warm_up(log_density: LogDensity, centre: Array, rng: np.random.Generator) -> Proposal:
    """Laplace's approximation at the mode, corrected by two rounds of importance sampling."""
    steps = 0.1 * np.eye(len(centre))
    top = log_density(centre)

    def curvature(step: Array) -> float:
        return 2 * top - log_density(centre + step) - log_density(centre - step)

    own = [curvature(step) for step in steps]
    hessian = np.diag(own)
    for i, j in zip(*np.triu_indices(len(centre), 1), strict=True):
        hessian[i, j] = hessian[j, i] = (curvature(steps[i] + steps[j]) - own[i] - own[j]) / 2
    values, vectors = np.linalg.eigh(hessian / 0.1**2)
    proposal = Proposal(centre, vectors / np.sqrt(np.maximum(values, 0.5)))
    for count in (250, 400):
        proposal = proposal.moved_to(*_weighted(log_density, proposal, count, rng))
    return proposal


def sample(
    log_density: LogDensity, proposal: Proposal, chains: int, length: int, rng: np.random.Generator
) -> tuple[Array, Proposal]:
    """Draws shaped (chain, draw, parameter), and a proposal improved by them for any further run."""
    burn = 25
    points, log_weight = _weighted(log_density, proposal, chains * (burn + length), rng)
    threshold = np.log(rng.random(len(points)))
    state = np.arange(len(points))
    for i in range(len(points)):
        if i % (burn + length) and not log_weight[i] > log_weight[state[i - 1]] + threshold[i]:
            state[i] = state[i - 1]
    return points[state.reshape(chains, -1)[:, burn:]], proposal.moved_to(points, log_weight)


def _weighted(
    log_density: LogDensity, proposal: Proposal, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    points, density = proposal.draw(count, rng)
    return points, np.array([log_density(point) for point in points]) - density
