"""Compiled forms of the two special functions that PyTensor would take from SciPy.

A call into SciPy keeps compiled code from being saved and reused, and its incomplete gamma
function would be most of the cost of a gradient.
"""

import copy
import hashlib
import math
from pathlib import Path
from typing import Any

import numpy as np
from pytensor.graph import FunctionGraph
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.scalar.math import GammaIncC, Psi
from pytensor.tensor.elemwise import Elemwise

_SOURCE = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


def digamma(x: float) -> float:
    """For x > 0: step up to 10, then the asymptotic series."""
    if not x > 0:
        return np.nan
    result = 0.0
    while x < 10:
        result -= 1 / x
        x += 1
    f = 1 / (x * x)
    series = f * (1 / 12 - f * (1 / 120 - f * (1 / 252 - f * (1 / 240 - f / 132))))
    return result + math.log(x) - 0.5 / x - series


def upper_gamma(a: float, x: float) -> float:
    """Q(a, x), by its power series for small x and its continued fraction for large."""
    if not x > 0:
        return 1.0 if x == 0 else np.nan
    front = math.exp(a * math.log(x) - x - math.lgamma(a))
    if x < a + 4:
        term = total = 1 / a
        while term > 1e-14 * total:
            a += 1
            term *= x / a
            total += term
        return 1 - front * total
    tail = 0.0
    for i in range(4 + int(70 / x + 2 * math.sqrt(a)), 0, -1):
        tail = i * (i - a) / (x + 2 * i + 1 - a - tail)
    return front / (x + 1 - a - tail)


class _Digamma(Psi):
    pass


class _UpperGamma(GammaIncC):
    pass


@register_funcify_and_cache_key(_Digamma)
def _compile_digamma(op: Any, **_: Any) -> tuple[Any, str]:
    return numba_njit(digamma), f"digamma{_SOURCE}"


@register_funcify_and_cache_key(_UpperGamma)
def _compile_upper_gamma(op: Any, **_: Any) -> tuple[Any, str]:
    return numba_njit(upper_gamma), f"upper_gamma{_SOURCE}"


def with_own_functions(outputs: list[Any]) -> list[Any]:
    """The same graph, calling the functions above. Apply it after taking gradients."""
    own = {Psi: _Digamma, GammaIncC: _UpperGamma}
    graph = FunctionGraph(outputs=outputs, clone=True, copy_inputs=False, copy_orphans=False)
    for node in graph.toposort():
        if isinstance(node.op, Elemwise) and type(node.op.scalar_op) in own:
            # A copy, since these operations' constructors differ between PyTensor 2 and 3.
            operation = copy.copy(node.op.scalar_op)
            operation.__class__ = own[type(operation)]
            graph.replace(node.outputs[0], Elemwise(operation)(*node.inputs))
    return list(graph.outputs)
