"""What results need to know about a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesdemog.classical.estimate import Estimates
from bayesdemog.data.observations import Array, Population, Topic

#: Values of each parameter, all of one shape.
Draws = dict[str, Array]
Key = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Case:
    """One population made ready for a model."""

    #: Its rows as read, after any adjustment.
    population: Population
    #: The rows as they are shown beside the curve: columns `age_start`, `age_end` and `observed`.
    shown: Population
    #: Which of those rows the fit uses.
    used: NDArray[np.bool_]
    #: Whether `observed` is a running total by `age_end` and not a mean over the group.
    cumulative: bool
    #: The rows that enter the likelihood, one table for each of the model's terms.
    tables: tuple[Population, ...]

    @property
    def key(self) -> Key:
        return self.population.key


@dataclass(frozen=True)
class Finding:
    """What a check found, what that means and what to try."""

    check: Literal["convergence", "misfit", "prior", "extrapolation", "heaping", "left out"]
    severity: Literal["note", "warning", "failure"]
    finding: str
    meaning: str
    advice: str


class Term(Protocol):
    """One table's part of the likelihood. Methods take draws shaped (n,) and return (n, rows)."""

    @property
    def name(self) -> str: ...
    @property
    def rows(self) -> Population: ...
    @property
    def observed(self) -> Array: ...
    @property
    def size(self) -> Array | None: ...
    @property
    def scale(self) -> str: ...
    def expected(self, draws: Draws) -> Array: ...
    def sampling_variance(self, expected: Array) -> Array: ...
    def log_likelihood(self, draws: Draws) -> Array: ...
    def replicate(self, draws: Draws, rng: np.random.Generator) -> Array: ...


class Law(Protocol):
    name: ClassVar[str]
    title: ClassVar[str]
    topic: ClassVar[Topic]
    #: The parameter that populations are compared on unless another is asked for.
    focus: ClassVar[str]
    #: Values that a parameter is conventionally tested against.
    thresholds: ClassVar[Mapping[str, float]]

    @property
    def standard_name(self) -> str | None: ...
    @property
    def ages(self) -> Any: ...
    @property
    def pool(self) -> str | None: ...
    @property
    def published(self) -> tuple[str, ...]: ...
    @property
    def free(self) -> Mapping[str, Any]: ...
    @property
    def fixed(self) -> Mapping[str, float]: ...
    def meaning(self, name: str) -> str: ...
    def axis_label(self, cumulative: bool) -> str: ...
    def specification(self) -> dict[str, Any]: ...
    def complete(self, draws: Draws) -> Draws: ...
    def derived(self, draws: Draws) -> Draws: ...
    def measures(self, draws: Draws, case: Case) -> Draws: ...
    def schedule(self, draws: Draws, start: Array, end: Array, cumulative: bool = False) -> Array: ...
    def scattered(self, draws: Draws, schedule: Array, rng: np.random.Generator) -> Array: ...
    def terms(self, tables: Sequence[Population]) -> Sequence[Term]: ...
    def estimate(self, case: Case, method: str | None = None) -> tuple[str, Estimates]: ...
    def misfit(self, case: Case, fitted: Array, chance: float) -> tuple[str, bool]: ...
    def extrapolation(self, draws: Draws, case: Case) -> Finding | None: ...


class Hierarchy(Protocol):
    """What the populations of a pooled fit, or the dates of a series, have in common."""

    #: Draws shaped (block, chain, draw, ...). A block is a set of populations sampled together.
    @property
    def draws(self) -> Draws: ...
    @property
    def blocks(self) -> Sequence[NDArray[np.int64]]: ...
    @property
    def coords(self) -> Mapping[str, list[str]]: ...
    @property
    def dates(self) -> Array: ...
    @property
    def time(self) -> str | None: ...
    @property
    def priors(self) -> Mapping[str, Any]: ...
    def terms(self) -> tuple[pd.DataFrame, Array]: ...
    def prior(self, count: int, rng: np.random.Generator) -> Draws: ...
    def at(
        self, cells: Draws, series: set[Key], dates: Array, rng: np.random.Generator
    ) -> tuple[list[Key], Draws]: ...
    def new(self, values: Mapping[str, Any], rng: np.random.Generator) -> Draws: ...
