"""Metropolis-Hastings with independent proposals, for a few parameters whose density is costly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayesdemog.data.observations import Array

LogDensity = Callable[[Array], float]
#: Where each axis is measured, in the standard deviations of a normal with the same fall in density.
_KNOTS = np.arange(-4.0, 5.0)


class Proposal(NamedTuple):
    """A multivariate t, with each axis then stretched to follow the posterior's skew.

    A scale that the data only bound from above falls steeply on one side and slowly on the other.
    """

    centre: Array
    root: Array
    #: Each parameter's value at the knots, shaped (parameter, knot).
    axes: Array
    degrees: int = 8

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Points before and after stretching, and the log density of the latter up to a constant."""
        z = rng.standard_normal((count, len(self.centre)))
        z /= np.sqrt(rng.chisquare(self.degrees, (count, 1)) / self.degrees)
        density = -(self.degrees + len(self.centre)) / 2 * np.log1p(np.sum(z**2, axis=1) / self.degrees)
        plain = self.centre + z @ self.root.T
        piece = np.clip(np.searchsorted(_KNOTS, plain) - 1, 0, len(_KNOTS) - 2)
        parameter = np.arange(len(self.centre))
        slope = np.diff(self.axes)[parameter, piece]
        points = self.axes[parameter, piece] + slope * (plain - _KNOTS[piece])
        return plain, points, density - np.log(slope).sum(axis=1)

    def moved_to(self, plain: Array, log_weight: Array) -> "Proposal":
        """Match the weighted points' mean and covariance, as far as their effective number allows."""
        weight = np.exp(log_weight - log_weight.max())
        weight /= weight.sum()
        trust = 1 / (1 + 2 * len(self.centre) * weight @ weight)
        centre = trust * weight @ plain + (1 - trust) * self.centre
        spread = (plain - centre).T * weight @ (plain - centre)
        root = np.linalg.cholesky(trust * spread + (1 - trust) * self.root @ self.root.T)
        return self._replace(centre=centre, root=root)


def mode(log_density: LogDensity, start: Array) -> Array:
    """The parameters have standard normal priors, so the search can be bounded."""
    options = {"eps": 1e-4, "ftol": 1e-6}
    bounds = [(-8, 8)] * len(start)
    return minimize(lambda z: -log_density(z), start, method="L-BFGS-B", bounds=bounds, options=options).x


def warm_up(log_density: LogDensity, centre: Array, rng: np.random.Generator) -> Proposal:
    """Measure the density along each axis through the mode, then correct by importance sampling."""
    axes = np.array([_axis(log_density, centre, i) for i in range(len(centre))])
    proposal = Proposal(np.zeros(len(centre)), 1.1 * np.eye(len(centre)), axes)
    for count in (250, 400):
        plain, _, log_weight = _weighted(log_density, proposal, count, rng)
        proposal = proposal.moved_to(plain, log_weight)
    return proposal


def _axis(log_density: LogDensity, centre: Array, i: int) -> Array:
    steps, top = np.geomspace(0.02, 6, 12), log_density(centre)
    sides = []
    for direction in (-1, 1):
        fall = [top - log_density(centre + direction * step * np.eye(len(centre))[i]) for step in steps]
        # The posterior is taken to be no wider than the prior.
        depth = np.maximum.accumulate(np.maximum(np.sqrt(2 * np.maximum(fall, 0)), 0.8 * steps))
        sides.append(direction * np.interp(_KNOTS[_KNOTS > 0], [0, *depth], [0, *steps]))
    return centre[i] + np.concatenate([sides[0][::-1], [0], sides[1]])


def sample(
    log_density: LogDensity, proposal: Proposal, chains: int, length: int, rng: np.random.Generator
) -> tuple[Array, Proposal]:
    """Draws shaped (chain, draw, parameter), and a proposal improved by them for any further run."""
    burn = 25
    plain, points, log_weight = _weighted(log_density, proposal, chains * (burn + length), rng)
    threshold = np.log(rng.random(len(points)))
    state = np.arange(len(points))
    for i in range(len(points)):
        if i % (burn + length) and not log_weight[i] > log_weight[state[i - 1]] + threshold[i]:
            state[i] = state[i - 1]
    return points[state.reshape(chains, -1)[:, burn:]], proposal.moved_to(plain, log_weight)


def _weighted(
    log_density: LogDensity, proposal: Proposal, count: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    plain, points, density = proposal.draw(count, rng)
    return plain, points, np.array([log_density(point) for point in points]) - density
