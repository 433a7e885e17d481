"""The result of fitting a model to data."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesdemog.data.observations import LeftOut, Observations, key_label
from bayesdemog.errors import InputError, unknown
from bayesdemog.files import PathLike
from bayesdemog.inference.diagnostics import Diagnostics, diagnose
from bayesdemog.results import checks, storage
from bayesdemog.results.posterior import Posterior, describe_draws, quantities_of
from bayesdemog.results.protocol import Case, Draws, Finding, Hierarchy, Key
from bayesdemog.results.tables import bounds, labelled

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Posterior):
    """Draws for every population, with the data, the diagnostics and the checks."""

    observations: Observations
    marriage: Observations | None
    cases: tuple[Case, ...]
    #: `diverging` and `energy`, shaped (block, chain, draw).
    stats: Draws
    hierarchy: Hierarchy | None
    #: The seed, the sampler's settings, the attempts made and the versions used.
    record: Mapping[str, Any]
    #: What was understood of the data, and which of it was used.
    notes: tuple[str, ...]
    #: Each population's diagnostics, where the sampler has already worked them out.
    diagnosed: Mapping[Key, Diagnostics]

    @property
    def left_out(self) -> tuple[LeftOut, ...]:
        return self.observations.left_out

    @cached_property
    def block(self) -> NDArray[np.int64]:
        """For each population, which run of the sampler it came from."""
        block = np.arange(len(self.keys))
        for number, members in enumerate(self.hierarchy.blocks if self.hierarchy else ()):
            block[members] = number
        return block

    def quantities(self, position: int) -> Draws:
        return quantities_of(self.model, self.parameters(position), self.cases[position])

    # Estimates.

    def summary(self, interval: float | None = None) -> pd.DataFrame:
        """Every quantity's posterior, beside its classical estimate and its diagnostics."""
        parts = self._summaries
        if interval is not None and interval != self.interval:
            parts = self.each(lambda i: self._summaries[i] | describe_draws(self.quantities(i), interval))
        return self.table(parts)

    @cached_property
    def _summaries(self) -> list[dict[str, Any]]:
        shared = self._shared_passed
        return self.each(lambda position: self._summarise(position, shared[self.block[position]]))

    def _summarise(self, position: int, shared_passed: bool) -> dict[str, Any]:
        quantities = self.quantities(position)
        part = describe_draws(quantities, self.interval)
        estimates = {}
        # Where no classical estimate exists, the column is blank; `classical` gives the reason.
        with suppress(InputError):
            estimates = self.model.estimate(self.cases[position])[1]
        found = self.diagnosed.get(self.keys[position]) or diagnose(
            np.reshape(list(quantities.values()), (-1, *self.shape))
        )
        constant = (part["sd"] == 0) & ~np.isin(part["parameter"], list(self.samples))
        converged = shared_passed and bool(np.all(found.passed | constant))
        return part | {
            "classical": np.array(
                [estimates[name].value if name in estimates else np.nan for name in quantities]
            ),
            **found._asdict(),
            "converged": np.full(len(quantities), converged),
        }

    @cached_property
    def _shared_passed(self) -> NDArray[np.bool_]:
        """For each block: no divergence, and any shared quantities converged."""
        passed = ~self.stats["diverging"].any(axis=(1, 2))
        if self.hierarchy:
            table, _, found = self._shared
            passed[table["block"].to_numpy()[~found.passed]] = False
        return passed

    @cached_property
    def _shared(self) -> tuple[pd.DataFrame, Any, Diagnostics]:
        table, draws = self._hierarchy("pooled").terms()
        return table, draws.reshape(len(table), -1), diagnose(draws)

    @property
    def converged(self) -> NDArray[np.bool_]:
        """For each population: R-hat <= 1.01, both effective sample sizes >= 400, and no divergence."""
        return np.array([part["converged"][0] for part in self._summaries])

    def fitted(self, interval: float | None = None) -> pd.DataFrame:
        """The data beside the curve and its interval. A cohort's values are totals by `age_end`."""

        def rows(position: int) -> dict[str, Any]:
            case = self.cases[position]
            shown = case.shown
            closed = np.isfinite(shown.end) & ((shown.start > 0) | case.cumulative)
            curve = self.model.schedule(
                self.parameters(position), shown.start[closed], shown.end[closed], case.cumulative
            )
            columns: dict[str, Any] = dict(shown.columns)
            for name, values in bounds(curve.T, self.interval if interval is None else interval).items():
                columns[name] = np.full(len(shown), np.nan)
                columns[name][closed] = values
            return columns | {"used": case.used}

        return self.table(self.each(rows))

    def checks(self) -> pd.DataFrame:
        """What each check found, what it means and what to try. No rows means that nothing was found."""
        found = [(key, item) for key, items in zip(self.keys, self._findings, strict=True) for item in items]
        for population in self.left_out:
            meaning = "This population has no estimates."
            found.append((population.key, Finding("left out", "failure", population.reason, meaning, "")))
        table = pd.DataFrame(
            [asdict(item) for _, item in found], columns=[item.name for item in fields(Finding)]
        )
        return labelled(table, self.by, [key for key, _ in found], self.model.standard_name)

    @cached_property
    def _findings(self) -> list[list[Finding]]:
        summaries = self._summaries
        shared = checks.shared_findings(self) if self.hierarchy else {}
        return self.each(lambda i: checks.findings(self, i, summaries[i]) + shared.get(i, []))

    # Pooling, time and covariates.

    def _hierarchy(self, method: str) -> Hierarchy:
        needs = {
            "pooled": (self.hierarchy, "--pool partial, --time or --covariate"),
            "new": (self.model.pool == "partial", "--pool partial"),
        }
        present, option = needs.get(method, (self.hierarchy and self.hierarchy.time, "--time"))
        if not present or self.hierarchy is None:
            raise InputError(f"`{method}` needs a fit made with {option}.")
        return self.hierarchy

    def pooled(self, interval: float | None = None) -> pd.DataFrame:
        """Typical values, spreads, trends and effects, with the probability that each effect is an increase."""
        table, draws, found = self._shared
        null = table["null"].to_numpy()
        table = table.drop(columns=["null", "block"]).assign(
            **bounds(draws, self.interval if interval is None else interval),
            probability_increase=np.where(np.isnan(null), np.nan, (draws > null[:, None]).mean(axis=1)),
            **found._asdict(),
        )
        return labelled(table, (), (), self.model.standard_name)

    def at(self, dates: Any, populations: Any = None) -> Posterior:
        """Every population, or those listed, at these dates: between the observed ones or beyond them."""
        hierarchy = self._hierarchy("at")
        wanted = pd.to_numeric(
            pd.Series(np.ravel(list(dates) if np.iterable(dates) and not isinstance(dates, str) else dates)),
            errors="coerce",
        ).to_numpy(float)
        if not (wanted.size and np.isfinite(wanted).all()):
            raise InputError(f"Dates must be numbers, such as 1975 or [1970, 1980]; got {dates!r}.")
        series = {key_label(key[:-1]): key[:-1] for key in self.keys}
        names = (
            series
            if populations is None
            else [key_label(p) if isinstance(p, tuple) else p for p in populations]
        )
        for name in set(names) - set(series):
            raise unknown("population", name, series)
        first, last = hierarchy.dates.min(), hierarchy.dates.max()
        if np.any((wanted < first - 200) | (wanted > last + 200)):
            raise InputError(f"The data run from {first:g} to {last:g}. Give dates within 200 years of them.")
        cells = {name: self.matrix(name) for name in self.samples}
        return self._posterior(
            self.by,
            *hierarchy.at(
                cells, {series[name] for name in names}, wanted, self.random(f"dates {wanted.tolist()}")
            ),
        )

    def change(self, parameter: str, start: float, end: float, interval: float | None = None) -> pd.DataFrame:
        """Each population's value at `end` less that at `start`, with the probability that it rose."""
        both = self.at([start, end])
        draws = both.matrix(parameter)
        difference = draws[1::2] - draws[::2]
        columns = {"parameter": parameter, "start": start, "end": end}
        columns |= bounds(difference, self.interval if interval is None else interval)
        table = pd.DataFrame({**columns, "probability_increase": (difference > 0).mean(axis=1)})
        return labelled(table, self.by[:-1], both.keys[::2], self.model.standard_name)

    def new(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> Posterior:
        """A population that was not observed. Give its covariates and date, and any group that it is in."""
        values = {**(values or {}), **named}
        name = ", ".join(f"{column}={value}" for column, value in values.items())
        draws = self._hierarchy("new").new(values, self.random(f"new {name}"))
        return self._posterior(("population",), [(f"new ({name})" if name else "new",)], draws)

    def _posterior(self, by: tuple[str, ...], keys: list[Key], draws: Draws) -> Posterior:
        samples = {name: values.reshape(len(keys), *self.shape) for name, values in draws.items()}
        return Posterior(
            model=self.model,
            by=by,
            keys=tuple(keys),
            samples=samples,
            interval=self.interval,
            seed=self.seed,
            parent=self,
        )

    # ArviZ, files and views.

    @cached_property
    def idata(self) -> xr.DataTree:
        """The fit for ArviZ. Of a very large fit, only the sampled groups; `to_idata` gives them all."""
        from bayesdemog.results.inference_data import data_tree, is_large

        return data_tree(self, everything=not is_large(self))

    def to_idata(self, *populations: Any) -> xr.DataTree:
        """With the prior, predictive and log-likelihood groups, for the named populations or for all."""
        from bayesdemog.results.inference_data import data_tree

        return data_tree(self, [self.position(population) for population in populations] or None)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which `bd.load` opens in this and every later release."""
        from bayesdemog.results.saving import pack

        storage.write(path, "fit", *pack(self))

    def plot(self, kind: str = "fit", parameter: str | None = None, **options: Any) -> Figure:
        """A matplotlib figure; `bayesdemog.views.plots.KINDS` lists the kinds."""
        from bayesdemog.views.plots import plot

        return plot(self, kind, parameter, **options)

    def report(self, path: PathLike = "report.html", **options: Any) -> None:
        """Write the estimates, plots and checks as one offline HTML file."""
        from bayesdemog.views.report import report

        report(self, **options).write(path)
