"""Priors as plain descriptions. Their text is parsed, never evaluated."""

import ast
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real

import numpy as np

from bayesdemog.errors import InputError, unknown
from bayesdemog.maths import Array, Value
from bayesdemog.priors.families import FAMILIES, INF, POSITIVE, REAL, UNIT, Support

__all__ = ["POSITIVE", "REAL", "UNIT", "Prior", "Support", "parse"]
_BOUNDS = {"lower": -INF, "upper": INF}


@dataclass(frozen=True)
class Prior:
    """A distribution, or with the family "Fixed" one value. Make one with `parse`."""

    family: str
    values: tuple[float, ...]

    @property
    def fixed(self) -> bool:
        return self.family == "Fixed"

    @property
    def support(self) -> Support:
        if self.fixed:
            return self.values[0], self.values[0]
        return FAMILIES[self.family].support or (self.values[-2], self.values[-1])

    def quantile(self, probabilities: Array) -> Array:
        if self.fixed:
            return np.full(np.shape(probabilities), self.values[0])
        return FAMILIES[self.family].quantile(probabilities, *self.values)

    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        return self.quantile(rng.uniform(size=size))

    def logpdf(self, values: Array) -> Array:
        """For values within the support."""
        return FAMILIES[self.family].logpdf(values, *self.values)

    @cached_property
    def central(self) -> tuple[float, float, float]:
        """The 2.5%, 50% and 97.5% points."""
        low, median, high = self.quantile(np.array([0.025, 0.5, 0.975]))
        return float(low), float(median), float(high)

    @property
    def arguments(self) -> dict[str, np.float64]:
        """Its numbers under PyMC's names for them, without any bound that is infinite."""
        names = ("value",) if self.fixed else FAMILIES[self.family].arguments
        return {key: np.float64(x) for key, x in zip(names, self.values, strict=True) if math.isfinite(x)}

    def variable(self, name: str, dims: str | None = None, **arguments: Value) -> Value:
        """The random variable in the PyMC model that is open. Any `arguments` stand in for its own numbers."""
        import pymc as pm

        return getattr(pm, self.family)(name, dims=dims, **self.arguments | arguments)

    def within(self, support: Support, name: str, closed: bool = False) -> "Prior":
        """This prior, if the parameter `name` can take its values. A `closed` one may sit on its upper bound."""
        low, high = support
        allowed = f"{name} must be " + (f"above {low:g}" if high == INF else f"between {low:g} and {high:g}")
        if self.fixed:
            if low < self.values[0] < high or (closed and self.values[0] == high):
                return self
            raise InputError(f"{name} cannot be fixed at {self}: {allowed}.")
        if low <= self.support[0] and self.support[1] <= high:
            return self
        if self.family == "Normal":
            mu, sd = self.values
            inside = (math.erf((high - mu) / sd / 2**0.5) - math.erf((low - mu) / sd / 2**0.5)) / 2
            if inside >= 0.99:
                return Prior("TruncatedNormal", (mu, sd, low, high))
        better = "LogNormal, Gamma" if high == INF else "Beta, Uniform"
        raise InputError(
            f"The prior {name}={self} gives weight to impossible values: {allowed}. "
            f"Use {better} or TruncatedNormal(mu, sigma, {low:g}, {high:g})."
        )

    def __str__(self) -> str:
        """Text that `parse` turns back into exactly this prior."""
        texts = [repr(value).removesuffix(".0") for value in self.values]
        if (
            self.family == "LogNormal"
            and math.log(median := float(f"{math.exp(self.values[0]):.6g}")) == self.values[0]
        ):
            texts[0] = f"log({median:g})"
        return texts[0] if self.fixed else f"{self.family}({', '.join(texts)})"


def parse(text: str | float | Prior) -> Prior:
    """Read "Normal(0.5, 1)", "LogNormal(mu=log(0.05), sigma=0.7)", or a number for a fixed value."""
    if isinstance(text, Prior):
        return text
    try:
        if isinstance(text, Real) and not isinstance(text, bool):
            return _fixed(float(text))
        if not isinstance(text, str) or len(text) > 200:
            raise ValueError
        return _read(text)
    except InputError as error:
        raise InputError(f"In the prior '{text}': {error}") from None
    except (SyntaxError, ValueError, OverflowError):
        raise InputError(
            f"Cannot read the prior {text!r}. Write a distribution with numbers, such as Normal(0.5, 1), "
            "or one number to fix the value."
        ) from None


@lru_cache(256)
def _read(text: str) -> Prior:
    node = ast.parse(text.strip().replace("−", "-"), mode="eval").body
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id != "log":
        named = {str(keyword.arg): _number(keyword.value) for keyword in node.keywords}
        return _distribution(node.func.id, [_number(item) for item in node.args], named)
    return _fixed(_number(node))


def _fixed(value: float) -> Prior:
    if not math.isfinite(value):
        raise ValueError
    return Prior("Fixed", (value,))


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return float(value)
        case ast.Name(id="inf"):
            return INF
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_number(operand)
        case ast.UnaryOp(op=ast.UAdd(), operand=operand):
            return _number(operand)
        case ast.Call(func=ast.Name(id="log"), args=[argument], keywords=[]):
            return math.log(_number(argument))
    raise ValueError


def _distribution(written: str, ordered: list[float], named: dict[str, float]) -> Prior:
    if written.lower() == "fixed" and len(ordered) == 1 and not named:
        return _fixed(ordered[0])
    name = {family.lower(): family for family in FAMILIES}.get(written.lower())
    if name is None:
        raise unknown("distribution", written, FAMILIES)
    family = FAMILIES[name]
    defaults = _BOUNDS if name == "TruncatedNormal" else {}
    given = dict(zip(family.arguments, ordered, strict=False))
    values = defaults | given | named
    if (
        len(ordered) > len(family.arguments)
        or set(values) != set(family.arguments)
        or set(given) & set(named)
    ):
        raise InputError(f"write it as {name}({', '.join(family.arguments)}).")
    for key, value in values.items():
        if math.isinf(value) and key not in defaults:
            raise InputError(f"{key} must be finite.")
        if key in family.positive and value <= 0:
            raise InputError(f"{key} must be above 0.")
    if family.support is None and values["lower"] >= values["upper"]:
        raise InputError("lower must be below upper.")
    if name == "LogNormal" and abs(values["mu"]) > 100:
        raise InputError("mu is the logarithm of the median; write it as in LogNormal(log(0.05), 0.7).")
    if defaults and math.isinf(values["lower"]) and math.isinf(values["upper"]):
        name, family = "Normal", FAMILIES["Normal"]
    return Prior(name, tuple(values[key] for key in family.arguments))
