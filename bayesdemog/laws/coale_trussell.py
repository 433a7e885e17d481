"""Coale and Trussell's (1974) schedule of marital fertility, r(a) = M n(a) exp(m v(a))."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from bayesdemog.errors import InputError
from bayesdemog.laws.base import FertilityLaw
from bayesdemog.laws.own_standard import read_standard, standard_specification
from bayesdemog.laws.standards import DONOSO, SINGLE_YEAR
from bayesdemog.maths import Array, Draws, Value, Values, exp, overlap, per_node, product
from bayesdemog.priors.parameter import Parameter

#: Coale and Trussell's threshold, as Donoso (1979) quotes it: a smaller m shows no deliberate control.
CONTROL = 0.2
#: The exact ages of total marital fertility and of the percent error.
FIRST_AGE, LAST_AGE = 20.0, 50.0


def marital_rate(n: Value, v: Value, M: Value, m: Value) -> Value:
    return product(M, n) * exp(product(m, v))


def mean_rate(n: Value, v: Value, M: Value, m: Value) -> Value:
    """The mean rate of each age group, from `Standard.pieces`. M and m broadcast against the groups."""
    if isinstance(n, np.ndarray) and n.shape[-1] == 1:
        return marital_rate(n[..., 0], v[..., 0], M, m)
    return M * marital_rate(n, v, 1.0, per_node(m)).sum(axis=-1)


LEVEL = Parameter(
    "M",
    "LogNormal(log(0.8), 0.75)",
    meaning="level of marital fertility, relative to natural fertility",
    reason="from a fifth of natural fertility to over three times it",
    step=0.4,
)
DEGREE = Parameter(
    "m",
    "Normal(0.5, 1.5)",
    meaning="degree of fertility control",
    reason="0 is natural fertility and 2 is strong control; negative values occur",
    step=0.5,
)


@dataclass(frozen=True, kw_only=True)
class CoaleTrussell(FertilityLaw):
    """Marital fertility as natural fertility, scaled by M and reduced with age by the control m."""

    name = "coale-trussell"
    title = "Coale-Trussell"
    formula = "r(a) = M n(a) exp(m v(a))"
    topic = "marital-fertility"
    default_ages = "20-44"
    takes_cumulative = False
    headline = "m"
    # The law is linear in log M and m, so the draws are as good as independent.
    sampling: ClassVar = {"draws": 600, "tune": 150}
    thresholds: ClassVar = {"m": CONTROL}
    parameters = (LEVEL, DEGREE)
    quantities: ClassVar = {
        "total_marital_fertility": "children of a woman married from 20 to 50",
        "mean_square_error": "mean squared error of the log rates used",
        "percent_error": "absolute errors at ages 20-49, as a percentage of the rates",
    }

    #: A name, or your own as a file or frame with columns age, n and v. By default it follows the data.
    standard: Value = None

    def __post_init__(self) -> None:
        if self.standard is not None:
            object.__setattr__(self, "standard", read_standard(self.standard))

    @property
    def standard_name(self) -> str:
        return self.standard.name if self.standard else "donoso1979 for five-year groups, else single-year"

    def options(self) -> dict[str, object]:
        return super().options() | {"standard": self.standard and standard_specification(self.standard)}

    def design(self, start: Array, end: Array) -> dict[str, Array]:
        return dict(zip("nv", self.standard.pieces(start, end), strict=True))

    def mean(self, p: Values, design: Values) -> Value:
        return mean_rate(design["n"], design["v"], p["M"], p["m"])

    def over(self, p: Values, start: Array, end: Array) -> Array:
        """Within a group of a coarse standard, births follow the single-year table, scaled so that the
        group's rate is kept exactly. Outside the standard's ages the single-year table stands alone."""
        edges, years = np.asarray(self.standard.edges), np.asarray(SINGLE_YEAR.edges)
        if self.standard.covers(start, end) or set(years) <= set(edges):
            return super().over(p, start, end)
        rate = self.with_options(standard=SINGLE_YEAR).over(p, years[:-1], years[1:])
        inside = overlap(edges[:-1], edges[1:], years)
        wanted = super().over(p, edges[:-1], edges[1:])
        rate = rate * (1 + (wanted / (rate @ inside.T) - 1) @ (inside > 0))
        return rate @ overlap(start, end, years).T

    def derived(self, draws: Draws) -> Draws:
        p = {name: values[:, None] for name, values in draws.items()}
        mean = self.over(p, np.array([FIRST_AGE]), np.array([LAST_AGE]))[:, 0]
        return {"total_marital_fertility": (LAST_AGE - FIRST_AGE) * mean}

    def for_ages(self, groups: Sequence[tuple[Array, Array]], pooled: bool) -> Self:
        if self.standard:
            return self
        # One standard serves all populations, since m means something else under another.
        grouped = [DONOSO.covers(start, end) for start, end in groups]
        if any(grouped) and not all(grouped) and not pooled:
            raise InputError(
                "only some populations have five-year age groups, and m is comparable "
                "only under one standard. Add --standard single-year, which suits any groups."
            )
        return self.with_options(standard=DONOSO if all(grouped) else SINGLE_YEAR)

    def check_ages(self, start: Array, end: Array) -> None:
        self.standard.require(start, end)
