"""Coordinates in which a small posterior is nearly a standard normal.

With five observations, the spread of a curve's parameters grows with the misfit scale, and the
posterior is a funnel. A frame removes that and their correlation. It is an exact change of
variables, so a poor frame costs time and never accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesdemog.inference.program import Array

Density = Callable[[Array], tuple[float, Array]]


@dataclass(frozen=True)
class Frame:
    """x = centre + axes @ (z exp(powers z[-1])), where the last axis is the scale's, if there is one."""

    centre: Array
    axes: Array
    powers: Array
    #: The logarithm of the posterior mass near the centre, by Laplace's approximation.
    mass: float

    def packed(self) -> Array:
        return np.vstack([self.axes.T, self.centre, self.powers])

    def locate(self, x: Array) -> Array:
        """The z of a point x."""
        stretched = np.linalg.solve(self.axes, x - self.centre)
        return stretched * np.exp(-self.powers * stretched[-1])


def frames(density: Density, starts: list[Array], scale: int | None) -> list[Frame]:
    """A frame at each distinct mode that holds real mass, largest first; none if no start is valid."""
    found: list[Frame] = []
    with np.errstate(all="ignore"):
        for start in starts:
            frame = _frame(density, start, scale)
            if frame and all(np.linalg.norm(other.locate(frame.centre)) > 2 for other in found):
                found.append(frame)
    found.sort(key=lambda frame: -frame.mass)
    return [frame for frame in found if frame.mass > found[0].mass - np.log(200)]


def _frame(density: Density, x: Array, scale: int | None) -> Frame | None:
    if not np.isfinite(density(x)[0]):
        return None
    size = len(x)
    if scale is None or size == 1:
        x = _climb(density, x, np.zeros(size))
        axes, powers = _whitener(_curvature(density, x)), np.zeros(size)
    else:
        others, unit = np.delete(np.arange(size), scale), np.eye(size)[scale]
        block = np.ix_(others, others)
        powers = np.full(size - 1, 0.7)
        for _ in range(2):
            # The tilt stands for the volume that the other variables gain as the scale grows.
            x = _climb(density, x, unit * powers.sum())
            curvature = _curvature(density, x)
            white = _whitener(curvature[block])
            ratios, turn = np.linalg.eigh(white.T @ _curvature(density, x + 0.5 * unit)[block] @ white)
            powers = -np.log(np.clip(ratios, np.exp(-1), 1))
        spread = 1 / np.sqrt(max(curvature[scale, scale], 1.0))
        axes = np.zeros((size, size))
        axes[others, :-1], axes[scale, -1] = white @ turn, spread
        powers = np.append(powers * spread, 0.0)
    return Frame(x, axes, powers, density(x)[0] + np.linalg.slogdet(axes)[1])


def _curvature(density: Density, x: Array, step: float = 1e-5) -> Array:
    gradient = density(x)[1]
    rows = np.array([gradient - density(x + shift)[1] for shift in step * np.eye(len(x))]) / step
    return (rows + rows.T) / 2 if np.isfinite(rows).all() else np.eye(len(x))


def _whitener(curvature: Array) -> Array:
    values, vectors = np.linalg.eigh(curvature)
    return vectors / np.sqrt(np.maximum(np.abs(values), 1e-3))


def _climb(density: Density, x: Array, tilt: Array) -> Array:
    """Newton's method on density + tilt @ x, halving steps until they gain."""
    value, gradient = density(x)
    for _ in range(200):
        white = _whitener(_curvature(density, x))
        step = white @ ((gradient + tilt) @ white)
        if step @ (gradient + tilt) < 1e-3:
            break
        step /= max(1.0, np.abs(step).max() / 2)
        for _ in range(20):
            new_value, new_gradient = density(x + step)
            if new_value + tilt @ step > value:
                break
            step /= 2
        else:
            break
        x, value, gradient = x + step, new_value, new_gradient
    return x
