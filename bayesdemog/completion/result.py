"""The result of `complete`: tables, plots and saving."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesdemog.completion import curves
from bayesdemog.completion.lexis import Cohorts
from bayesdemog.completion.model import Completed, complete_triangle
from bayesdemog.completion.source import (
    generator,
    nothing_left,
    read_triangles,
)
from bayesdemog.data.observations import Array, LeftOut
from bayesdemog.errors import ConvergenceWarning, DataWarning, InputError, ModelWarning, listing, unknown
from bayesdemog.files import PathLike
from bayesdemog.inference.diagnostics import diagnose
from bayesdemog.inference.program import checked_seed
from bayesdemog.results import storage
from bayesdemog.results.tables import check_interval

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

Progress = Callable[[str], None]


def complete(
    data: Any,
    *,
    seed: int | None = None,
    interval: float = 0.95,
    layout: str | None = None,
    span: int | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Completion:
    """Estimate the births still to come in every cohort of a table of fertility by cohort or year, and age.

    `data` is a file or a data frame; `reading` takes the reading options, such as `by` and `where`.
    `layout` chooses "cohort" or "year" for a table that has both columns. `span` is the width in years of
    cohorts or periods named by their first year. `progress` is called with each population's name.
    """
    seed, interval = checked_seed(seed), check_interval(interval)
    source = read_triangles(data, layout, span, reading)
    check_names(source.by)
    populations, left_out = [], list(source.left_out)
    for triangle in source.triangles:
        if progress:
            progress(triangle.label)
        try:
            populations.append(complete_triangle(triangle, generator(seed, triangle.key)))
        except InputError as error:
            left_out.append(LeftOut(triangle.key, f"{source.name}: {error}"))
    if not populations:
        raise nothing_left(left_out)
    result = Completion(
        tuple(populations), source.by, source.name, source.understood, interval, seed, tuple(left_out)
    )
    for category, text in result.problems():
        warnings.warn(text, category, stacklevel=2)
    return result


_COLUMNS = (
    "last_age observed median lower upper converged parameter age_start age_end share_observed "
    "r_hat ess_bulk ess_tail cut method truth estimate cases bias error coverage width"
)


def check_names(by: tuple[str, ...]) -> None:
    for name in set(by) & set(_COLUMNS.split()):
        raise InputError(f"The results have their own column '{name}'. Rename that column to use it in --by.")


def keyed(by: tuple[str, ...], tables: Iterable[tuple[tuple[str, ...], pd.DataFrame]]) -> pd.DataFrame:
    """The populations' tables in one, with the `by` columns first."""
    parts = [table.assign(**dict(zip(by, key, strict=True)))[[*by, *table.columns]] for key, table in tables]
    return pd.concat(parts, ignore_index=True)


def cohort_names(labels: Iterable[str]) -> list[Any]:
    """Years as numbers, and spans such as 1950-1954 as they were written."""
    names = list(labels)
    return [int(name) for name in names] if all(name.isdigit() for name in names) else names


@dataclass(frozen=True, eq=False, repr=False)
class Completion:
    """Completed cohorts. Every table takes `interval`, which defaults to the one given to `complete`."""

    populations: tuple[Completed, ...]
    by: tuple[str, ...]
    source: str
    understood: str
    interval: float
    seed: int
    left_out: tuple[LeftOut, ...] = ()
    versions: Mapping[str, str] = field(default_factory=storage.versions)

    def __repr__(self) -> str:
        cohorts = sum(len(population.cohorts.labels) for population in self.populations)
        state = f", not converged: {listing(self.unconverged)}" if self.unconverged else ""
        return f"<Completion of {cohorts} cohorts from {self.source}{state}; see .completed()>"

    @cached_property
    def unconverged(self) -> tuple[str, ...]:
        return tuple(population.label for population in self.populations if not population.converged())

    @property
    def converged(self) -> bool:
        return not self.unconverged

    def problems(self) -> list[tuple[type[Warning], str]]:
        """What a reader must know before using the numbers."""
        found: list[tuple[type[Warning], str]] = []
        if self.unconverged:
            names = f" for {listing(self.unconverged, 50)}" if self.by else ""
            advice = "Do not use the intervals. Check the data for mistyped values, or try another seed."
            found.append((ConvergenceWarning, f"The sampler did not converge{names}. {advice}"))
        found += [(DataWarning, f"Left out {item.label}: {item.reason}") for item in self.left_out]
        return found + [(ModelWarning, text) for text in self._remarks("cautions")]

    def notes(self) -> list[str]:
        """How the data were arranged, and what was set aside."""
        return self._remarks("notes")

    def _remarks(self, kind: str) -> list[str]:
        names: dict[str, list[str]] = {}
        for population in self.populations:
            for text in getattr(population, kind):
                names.setdefault(text, []).append(population.label)
        everyone = len(self.populations)
        return [text if len(who) == everyone else f"{listing(who)}: {text}" for text, who in names.items()]

    def population(self, name: str | None = None) -> Completed:
        """One population by its label; the first if none is named."""
        for population in self.populations:
            if name in (None, population.label):
                return population
        raise unknown("population", name, (population.label for population in self.populations))

    def _table(self, make: Callable[..., pd.DataFrame], interval: float | None) -> pd.DataFrame:
        width = self.interval if interval is None else check_interval(interval)
        return keyed(self.by, ((each.key, make(each, width)) for each in self.populations))

    def completed(self, interval: float | None = None) -> pd.DataFrame:
        """Children per woman by exact age 50, as completed.csv."""
        return self._table(completed_table, interval)

    def rates(self, interval: float | None = None) -> pd.DataFrame:
        """Each cohort's rate at each age: as observed, or estimated where `share_observed` is below 1."""
        return self._table(rate_table, interval)

    def cumulative(self, interval: float | None = None) -> pd.DataFrame:
        """Each cohort's children per woman by each exact age `age_end`."""
        return self._table(cumulative_table, interval)

    def gompertz(self, interval: float | None = None) -> pd.DataFrame:
        """K, A, B, modal age and spread of the least-squares curve through each completed cohort."""
        return self._table(gompertz_table, interval)

    def summary(self, interval: float | None = None) -> pd.DataFrame:
        """The scales learned from the data, with their convergence diagnostics."""
        return self._table(scale_table, interval)

    def plot(self, kind: str = "fan", population: str | None = None) -> Figure:
        """`kind` is "fan", "lexis", "cumulative" or "gompertz"."""
        from bayesdemog.views.completion import plot

        return plot(self, kind, population)

    def report(self, path: PathLike) -> None:
        from bayesdemog.views.completion_report import completion_page

        completion_page(self).write(path)

    @cached_property
    def idata(self) -> xr.DataTree:
        """Draws of the scales, and of completed fertility in the cohorts that are not complete."""
        import xarray as xr

        return xr.DataTree.from_dict({"posterior": self._posterior()})

    def _posterior(self) -> xr.Dataset:
        import xarray as xr

        scales = np.stack([population.scales for population in self.populations], axis=2)
        names = self.populations[0].scale_names
        data = xr.Dataset(
            {name: (("chain", "draw", "population"), scales[..., i]) for i, name in enumerate(names)},
            {"chain": range(scales.shape[0]), "draw": range(scales.shape[1])},
        ).assign_coords(population=[population.label for population in self.populations])
        totals = {
            " / ".join((*each.key, each.cohorts.labels[row])): each.births(row).sum(axis=-1)
            for each in self.populations
            for row in map(int, np.flatnonzero(~each.cohorts.is_complete))
        }
        if totals:
            data["completed_fertility"] = (("chain", "draw", "cohort"), np.stack(list(totals.values()), -1))
            data = data.assign_coords(cohort=list(totals))
        return data

    def save(self, path: PathLike) -> None:
        header = {name: getattr(self, name) for name in ("by", "source", "understood", "interval", "seed")}
        header["versions"] = dict(self.versions)
        header["left_out"] = [{"key": item.key, "reason": item.reason} for item in self.left_out]
        header["scales"] = self.populations[0].scale_names
        header["populations"] = [
            {"key": each.key, "cohorts": each.cohorts.labels, "notes": each.notes, "cautions": each.cautions}
            for each in self.populations
        ]
        groups = {f"population_{i}": _arrays(each) for i, each in enumerate(self.populations)}
        storage.write(path, "completion", header, {"posterior": self._posterior(), **groups})

    @classmethod
    def restore(cls, header: Mapping[str, Any], groups: Mapping[str, xr.Dataset]) -> Completion:
        """The result that `save` wrote, from what `results.storage.read` returns."""
        names = tuple(header["scales"])
        populations = []
        for i, entry in enumerate(header["populations"]):
            arrays = groups[f"population_{i}"]
            populations.append(
                Completed(
                    tuple(entry["key"]),
                    Cohorts(tuple(entry["cohorts"]), **{name: arrays[name].values for name in _STORED}),
                    np.stack([groups["posterior"][name].values[..., i] for name in names], axis=-1),
                    arrays["draws"].values.astype(float),
                    names,
                    tuple(entry["notes"]),
                    tuple(entry["cautions"]),
                )
            )
        return cls(
            tuple(populations),
            tuple(header["by"]),
            header["source"],
            header["understood"],
            header["interval"],
            header["seed"],
            tuple(LeftOut(tuple(item["key"]), item["reason"]) for item in header["left_out"]),
            header["versions"],
        )


_TABLE = ("cohort", "age")
_STORED = {
    "position": "cohort",
    "start": "age",
    "end": "age",
    "rate": _TABLE,
    "seen": _TABLE,
    "estimate": _TABLE,
}


def _arrays(population: Completed) -> xr.Dataset:
    import xarray as xr

    arrays = {name: (dims, getattr(population.cohorts, name)) for name, dims in _STORED.items()}
    return xr.Dataset(
        arrays | {"draws": (("chain", "draw", "cell"), population.estimates.astype(np.float32))}
    )


def bounds(draws: Array, interval: float) -> dict[str, Array]:
    """The median and equal-tailed limits over the first two axes, which are chain and draw."""
    levels = [0.5, (1 - interval) / 2, (1 + interval) / 2]
    return dict(zip(("median", "lower", "upper"), np.quantile(draws, levels, axis=(0, 1)), strict=True))


def completed_table(population: Completed, interval: float) -> pd.DataFrame:
    cohorts = population.cohorts
    known = {
        "cohort": cohort_names(cohorts.labels),
        "last_age": cohorts.last_age,
        "observed": cohorts.births.sum(axis=1),
    }
    estimated = bounds(np.moveaxis(population.totals(), 0, -1), interval)
    return pd.DataFrame(known | estimated | {"converged": population.converged()})


def _by_age(population: Completed, interval: float, of: Callable[[Array], Array]) -> pd.DataFrame:
    cohorts = population.cohorts
    rows = [bounds(of(population.births(row)), interval) for row in range(len(cohorts.labels))]
    table = pd.DataFrame(
        {
            "cohort": np.repeat(cohort_names(cohorts.labels), len(cohorts.start)),
            "age_start": np.tile(cohorts.start, len(rows)),
            "age_end": np.tile(cohorts.end, len(rows)),
            "share_observed": cohorts.seen.ravel(),
            **{name: np.concatenate([row[name] for row in rows]) for name in rows[0]},
        }
    )
    # Ages under 15 that a cohort lacks are neither observed nor estimated.
    return table[((cohorts.seen > 0) | (cohorts.estimate >= 0)).ravel()]


def rate_table(population: Completed, interval: float) -> pd.DataFrame:
    width = population.cohorts.end - population.cohorts.start
    return _by_age(population, interval, lambda births: births / width)


def cumulative_table(population: Completed, interval: float) -> pd.DataFrame:
    return _by_age(population, interval, lambda births: births.cumsum(axis=-1)).drop(columns="age_start")


def gompertz_table(population: Completed, interval: float) -> pd.DataFrame:
    fits = population.gompertz
    rows = [bounds(fit, interval) for fit in fits]
    return pd.DataFrame(
        {
            "cohort": np.repeat(cohort_names(population.cohorts.labels), len(curves.PARAMETERS)),
            "parameter": curves.PARAMETERS * len(rows),
            **{name: np.concatenate([row[name] for row in rows]) for name in rows[0]},
        }
    )


def scale_table(population: Completed, interval: float) -> pd.DataFrame:
    checks = diagnose(np.moveaxis(population.scales, -1, 0))
    table = {"parameter": population.scale_names, **bounds(population.scales, interval), **checks._asdict()}
    return pd.DataFrame(table | {"converged": population.converged()})
