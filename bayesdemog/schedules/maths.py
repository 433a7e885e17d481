"""The few functions that the formulas need, for NumPy arrays and PyTensor graphs alike."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: A number, a NumPy array or a PyTensor variable.
Value = Any
Array = NDArray[np.float64]


def _either(name: str, numeric: str = "numpy") -> Callable[..., Value]:
    def function(*arguments: Value) -> Value:
        symbolic = any(hasattr(argument, "owner") for argument in arguments)
        return getattr(import_module("pytensor.tensor" if symbolic else numeric), name)(*arguments)

    return function


exp = _either("exp")
log = _either("log")
log1p = _either("log1p")
sqrt = _either("sqrt")
arcsin = _either("arcsin")
minimum = _either("minimum")
maximum = _either("maximum")
where = _either("where")
expit = _either("expit", "scipy.special")
gammaln = _either("gammaln", "scipy.special")
gammaincc = _either("gammaincc", "scipy.special")
