"""Comparing populations on one quantity, within a fit or across fits."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesdemog.ages import label
from bayesdemog.data.observations import Array, key_label
from bayesdemog.errors import ComparisonWarning, ConvergenceWarning, InputError, listing, suggesting, unknown
from bayesdemog.results.draws import Label, PosteriorDraws
from bayesdemog.results.tables import AT_ONCE, bounds, stacked

#: With more populations than this, pairs and ranks are too many to list.
MOST_PAIRED = 250


@dataclass(frozen=True, eq=False)
class Comparison:
    """Joint draws of one quantity, shaped (population, draw)."""

    parameter: str
    meaning: str
    labels: list[str]
    draws: Array
    interval: float
    standard: str | None = None
    threshold: float | None = None
    #: Reasons to distrust the comparison.
    cautions: tuple[str, ...] = ()
    unconverged: tuple[str, ...] = ()

    def _finish(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(standard=self.standard) if self.standard else table

    def reference_for(self, reference: Label | None) -> int | None:
        """The named population; with too many for all pairs and none named, the middle one."""
        if reference is None:
            many = len(self.labels) > MOST_PAIRED
            return int(np.argsort(self.draws.mean(axis=1))[len(self.labels) // 2]) if many else None
        name = key_label(tuple(map(str, reference))) if isinstance(reference, tuple) else str(reference)
        if name not in self.labels:
            raise unknown("reference population", name, self.labels)
        return self.labels.index(name)

    def differences(self, reference: Label | None = None) -> pd.DataFrame:
        count, labels = len(self.labels), np.array(self.labels, dtype=object)
        if count < 2:
            raise InputError("There is only one population. Fit several with --by, or give two saved fits.")
        chosen = self.reference_for(reference)
        if chosen is None:
            first, second = np.triu_indices(count, 1)
        else:
            first, second = np.delete(np.arange(count), chosen), np.full(count - 1, chosen)
        parts = []
        for at in range(0, len(first), AT_ONCE):
            a, b = first[at : at + AT_ONCE], second[at : at + AT_ONCE]
            difference = self.draws[a] - self.draws[b]
            greater = {"probability_greater": (difference > 0).mean(axis=1)}
            parts.append(
                {"first": labels[a], "second": labels[b], **bounds(difference, self.interval), **greater}
            )
        return self._finish(stacked(parts))

    def rank_draws(self) -> NDArray[np.int32]:
        ranks = np.empty(self.draws.shape, dtype=np.int32)
        places = np.arange(1, len(self.labels) + 1, dtype=np.int32)[:, None]
        for at in range(0, ranks.shape[1], AT_ONCE):
            some = np.s_[:, at : at + AT_ONCE]
            np.put_along_axis(ranks[some], np.argsort(-self.draws[some], axis=0), places, axis=0)
        return ranks

    def ranks(self) -> pd.DataFrame:
        ranks, count = self.rank_draws(), len(self.labels)
        columns = {
            "population": self.labels,
            **{k: np.round(v) for k, v in bounds(ranks, self.interval).items()},
        }
        for rank in range(1, count + 1) if count <= MOST_PAIRED else (1, count):
            columns[f"probability_rank_{rank}"] = (ranks == rank).mean(axis=1)
        return self._finish(pd.DataFrame(columns))

    def probability(self, above: float | None = None) -> pd.DataFrame:
        threshold = self.threshold if above is None else above
        if threshold is not None and not np.isfinite(threshold):
            raise InputError(f"The threshold must be a number, not {threshold}.")
        if threshold is None:
            raise InputError(f"{self.parameter} has no conventional threshold. Give one with `above`.")
        table = {"population": self.labels, "parameter": self.parameter, "threshold": threshold}
        return self._finish(
            pd.DataFrame({**table, "probability_above": (self.draws > threshold).mean(axis=1)})
        )


@suggesting
def compare(
    fits: Sequence[PosteriorDraws] | Mapping[str, PosteriorDraws],
    parameter: str,
    *,
    reference: Label | None = None,
    interval: float | None = None,
) -> pd.DataFrame:
    """Differences between all the populations of several fits, which a dictionary gives names.

    Parameters
    ----------
    fits
        The fits, as a list or by name.
    parameter
        Any parameter or derived quantity.
    reference
        Compare each population with this one only.
    interval
        The probability of the intervals; by default the first fit's.

    Examples
    --------
    >>> bd.compare({"urban": urban, "rural": rural}, "m")
    """
    compared = gather(fits, parameter, interval)
    chosen = compared.reference_for(reference)
    if reference is None and chosen is not None:
        middle = compared.labels[chosen]
        message = f"Too many populations for all pairs: each is compared with {middle}, the middle one."
        warnings.warn(f"{message} Choose another with `reference`.", ComparisonWarning, stacklevel=3)
    return compared.differences(reference)


def gather(
    fits: Sequence[PosteriorDraws] | Mapping[str, PosteriorDraws],
    parameter: str,
    interval: float | None = None,
) -> Comparison:
    named = (
        dict(fits) if isinstance(fits, Mapping) else {f"fit {i}": fit for i, fit in enumerate(fits, start=1)}
    )
    every = list(named.values())
    first = every[0]
    for name, fit in named.items():
        if parameter in fit.model.fixed:
            raise InputError(
                f"{parameter} was fixed in {name}, not estimated, so there is nothing to compare."
            )
    labels = [label for fit in every for label in fit.labels]
    if len(every) > 1 and (len(set(labels)) < len(labels) or not all(fit.by for fit in every)):
        labels = [
            f"{name}: {label}" if fit.by else name for name, fit in named.items() for label in fit.labels
        ]
    draws = first.matrix(parameter)
    if len(every) > 1:
        # Fits made with one seed can share random numbers; a shuffle makes them independent.
        # Predictions from one fit are shuffled alike, and so stay joint.
        size, rng = min(fit.size for fit in every), first.random("comparison")
        orders = {fit.parent or fit: rng.permutation(fit.size)[:size] for fit in every}
        draws = np.vstack([fit.matrix(parameter)[:, orders[fit.parent or fit]] for fit in every])
    converged = np.concatenate([fit.converged for fit in every])
    standards = list(
        dict.fromkeys(fit.model.law.standard_name for fit in every if fit.model.law.standard_name)
    )
    compared = Comparison(
        parameter,
        first.model.meaning(parameter),
        labels,
        draws,
        first.interval if interval is None else interval,
        " and ".join(standards) or None,
        first.model.law.thresholds.get(parameter),
        _cautions(every, parameter, standards),
        tuple(label for label, good in zip(labels, converged, strict=True) if not good),
    )
    for caution in compared.cautions:
        warnings.warn(caution, ComparisonWarning, stacklevel=4)
    if compared.unconverged:
        message = f"Not converged, so do not use their comparisons: {listing(compared.unconverged)}."
        warnings.warn(message, ConvergenceWarning, stacklevel=4)
    return compared


def _cautions(fits: Sequence[PosteriorDraws], parameter: str, standards: list[str]) -> tuple[str, ...]:
    def ages(fit: PosteriorDraws) -> str:
        used = [
            (population.tables[0].start[0], population.tables[0].end[-1])
            for population in getattr(fit, "populations", ())
        ]
        return label(min(a for a, _ in used), max(b for _, b in used)) if used else fit.model.ages

    options = fits[0].model.law.depends_on.get(parameter, ())
    differing: dict[str, Sequence[object]] = {
        "models": [fit.model.law.name for fit in fits],
        "standards": standards,
        "ages": [ages(fit.parent or fit) for fit in fits] if len(fits) > 1 else [],
        **{f"{name}s": [fit.model.law.options().get(name) for fit in fits] for name in options},
    }
    return tuple(
        f"The fits use different {what} ({listing(dict.fromkeys(values))}), so part of any difference in "
        f"{parameter} comes from that. Fit them alike to compare them."
        for what, values in differing.items()
        if len(set(values)) > 1
    )
