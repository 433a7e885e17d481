"""What the reproduction needs to know about a paper."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import NamedTuple

import pandas as pd

#: A number's place in a paper: table, case and quantity.
Key = tuple[str, str, str]


class Figure(NamedTuple):
    table: str
    case: str
    quantity: str
    value: float
    #: The largest difference that the author's rounding explains. By default, 0.6 in the last digit.
    tolerance: float | None = None
    #: What the value should be, for a check of something that was never printed.
    expected: float | None = None


class Analysis(NamedTuple):
    """A Bayesian fit, and the figures beside which its parameters are shown."""

    #: The name of the model's class.
    model: str
    dataset: str
    #: By parameter: table, case and quantity. A case of "{population}" stands for each population.
    places: Mapping[str, Key]


@dataclass(frozen=True)
class Paper:
    title: str
    citation: str
    #: How the figures were recomputed, and what cannot be checked.
    notes: tuple[str, ...]
    recompute: Callable[[], Iterable[Figure]]
    #: Picks the main results, which are shown first.
    is_main: Callable[[str, str, str], bool]
    #: The file of printed figures, exactly as they were found.
    printed: str | None = None
    reasons: Mapping[Key, str] = field(default_factory=dict)
    analyses: tuple[Analysis, ...] = ()


def table(name: str, *, text: bool = False) -> pd.DataFrame:
    with (files("bayesdemog.papers") / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype=str if text else None)
