"""The few functions that the formulas need, for NumPy arrays and PyTensor graphs alike."""

import math
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: A number, a NumPy array or a PyTensor variable.
Value = Any
Array = NDArray[np.float64]
#: Parameters, or the arrays of a design, by name.
Values = Mapping[str, Value]
#: Draws of each parameter, along the first axis.
Draws = dict[str, Array]


def _symbolic(*arguments: Value) -> bool:
    return any(hasattr(argument, "owner") for argument in arguments)


def _either(name: str, numeric: str = "numpy") -> Callable[..., Value]:
    def function(*arguments: Value) -> Value:
        module = import_module("pytensor.tensor" if _symbolic(*arguments) else numeric)
        return getattr(module, name)(*arguments)

    return function


exp = _either("exp")
log = _either("log")
log1p = _either("log1p")
expm1 = _either("expm1")
sqrt = _either("sqrt")
tanh = _either("tanh")
arcsin = _either("arcsin")
minimum = _either("minimum")
maximum = _either("maximum")
where = _either("where")
expit = _either("expit", "scipy.special")
gammaln = _either("gammaln", "scipy.special")
erf = _either("erf", "scipy.special")
pi = np.pi


def product(a: Value, b: Value) -> Value:
    """a * b. For many draws at few ages, it is laid out so that NumPy's later loops run along the draws."""
    return a * b if _symbolic(a, b) else np.multiply(a, b, order="F")


def gammaincc(shape: Value, x: Value) -> Value:
    """Q, the regularised upper incomplete gamma function."""
    if _symbolic(shape, x):
        pt = import_module("pytensor.tensor")
        if not _symbolic(shape):
            return pt.gammaincc(shape, x)
        # PyTensor's derivative in the shape is a slow loop. A straight line between two shapes a
        # millionth apart has a derivative that needs none, and is Q to thirteen places.
        place = pt.log(shape) * 1e6
        below = pt.floor(place)
        low, high = (pt.gammaincc(pt.exp(at / 1e6), x) for at in (below, below + 1))
        return low + (place - below) * (high - low)
    from scipy import special

    # For small x, SciPy's own Q is ten times slower than 1 - P, which loses nothing there.
    shape, x = np.broadcast_arrays(shape, np.asarray(x, dtype=float))
    small = x < 1.2
    result = np.empty(x.shape)
    result[small] = 1 - special.gammainc(shape[small], x[small])
    result[~small] = special.gammaincc(shape[~small], x[~small])
    return result[()]


def times(matrix: Array, vectors: Value) -> Value:
    """A constant matrix times each vector that lies along the last axis."""
    # In a graph this is written out, since compiled code that calls BLAS cannot be kept on disk.
    return (matrix * vectors[..., None, :]).sum(axis=-1) if _symbolic(vectors) else vectors @ matrix.T


def per_node(parameter: Value) -> Value:
    """A parameter with one more axis, to broadcast over the points inside each age group."""
    return parameter[..., None] if getattr(parameter, "ndim", 0) else parameter


def quadrature(start: Array, end: Array, count: int) -> tuple[Array, Array]:
    """Gauss-Legendre ages, one row a group, and the weights that give a group's mean."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return start[..., None] + (end - start)[..., None] * (nodes + 1) / 2, weights / 2


def number(text: Value) -> float:
    """NaN unless the text is a finite number."""
    try:
        value = float(text)
    except (TypeError, ValueError):
        return math.nan
    return value if math.isfinite(value) else math.nan


def overlap(start: Array, end: Array, edges: Array) -> Array:
    """The share of each group (rows) that falls between successive `edges` (columns)."""
    years = np.minimum(edges[1:], end[:, None]) - np.maximum(edges[:-1], start[:, None])
    return np.maximum(years, 0) / (end - start)[:, None]
