"""Plots that set populations side by side. Names are thinned or dropped as populations multiply."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bayesdemog.data.observations import Array
from bayesdemog.results.comparison import MOST_PAIRED, Contest
from bayesdemog.results.tables import bounds
from bayesdemog.views.style import BLUE, GREY, INK, ORANGE, panels, plain, wrapped

_MOST_RIDGES, _MOST_CELLS, _ROW = 30, 40, 0.17


def _order(contest: Contest) -> Any:
    return np.argsort(-np.median(contest.draws, axis=1))


def _names(contest: Contest, order: Sequence[int], width: int = 32) -> list[str]:
    flags = dict.fromkeys(contest.unconverged, " (not converged)")
    return [plain(contest.labels[i], width) + flags.get(contest.labels[i], "") for i in order]


def _title(figure: Figure, contest: Contest, text: str) -> None:
    standard = f"; standard {contest.standard}" if contest.standard else ""
    figure.suptitle(wrapped(text + standard, 80), fontsize=11)


def _axis_label(contest: Contest) -> str:
    return wrapped(f"{contest.parameter}: {contest.meaning}" if contest.meaning else contest.parameter, 80)


def _threshold(axis: Any, contest: Contest) -> None:
    if contest.threshold is not None:
        name = f"{contest.parameter} = {contest.threshold:g}"
        axis.axvline(contest.threshold, color=ORANGE, ls="--", lw=1)
        axis.text(
            contest.threshold,
            1.003,
            name,
            transform=axis.get_xaxis_transform(),
            ha="center",
            va="bottom",
            fontsize=9,
        )


def _rows(contest: Contest, order: Any, found: dict[str, Array], name: str) -> tuple[Figure, list[Any]]:
    """One interval a population, in up to three columns, or as one unnamed column when too many."""
    count = len(order)
    named = count <= MOST_PAIRED
    columns = min(3, -(-count // 60)) if named else 1
    parts = np.array_split(order, columns)
    height = 1.6 + len(parts[0]) * (0.3 if count <= 20 else _ROW) if named else 5.0
    figure, axes = panels(columns, size=(7.0 if columns == 1 else 3.5, height), sharex=True)
    for axis, part in zip(axes, parts, strict=True):
        y = np.arange(1, len(part) + 1)
        axis.hlines(
            y,
            found["lower"][part],
            found["upper"][part],
            color=BLUE,
            lw=1.6 if named else 0.3,
            alpha=1 if named else 0.4,
        )
        axis.plot(found["median"][part], y, "o", color=INK, ms=(5 if count <= 20 else 3) if named else 0.7)
        if named:
            axis.set_yticks(
                y, _names(contest, part, 32 if columns == 1 else 22), fontsize=10 if count <= 20 else 8
            )
        else:
            axis.set_ylabel("Populations, from highest to lowest")
        axis.set_ylim(len(parts[0]) + 0.7, 0.3)
    figure.supxlabel(name, fontsize=11)
    return figure, axes


def forest(contest: Contest) -> Figure:
    figure, axes = _rows(
        contest, _order(contest), bounds(contest.draws, contest.interval), _axis_label(contest)
    )
    for axis in axes:
        _threshold(axis, contest)
    _title(figure, contest, f"Medians and {contest.interval:.0%} credible intervals")
    return figure


def ranks(contest: Contest) -> Figure:
    count, order, draws = len(contest.labels), _order(contest), contest.rank_draws()
    name = f"Rank by {contest.parameter} (1 is the highest)"
    if count > _MOST_CELLS:
        figure, _ = _rows(contest, order, bounds(draws, contest.interval), name)
        _title(figure, contest, f"Median ranks and {contest.interval:.0%} intervals")
        return figure
    shares = np.array([np.bincount(row - 1, minlength=count) for row in draws[order]]) / draws.shape[1]
    figure, axis = _grid(contest, order, shares, "Blues", "Probability")
    ticks = np.arange(0, count, -(-count // 20))
    axis.set_xticks(ticks, ticks + 1)
    axis.set_xlabel(name)
    _title(figure, contest, "The probability of each rank")
    return figure


def matrix(contest: Contest) -> Figure:
    order = _order(contest)
    if len(order) > MOST_PAIRED:
        order = order[np.linspace(0, len(order) - 1, MOST_PAIRED).astype(int)]
    draws = contest.draws[order]
    greater = np.array([(row > draws).mean(axis=1) for row in draws])
    np.fill_diagonal(greater, np.nan)
    figure, axis = _grid(contest, order, greater, "PuOr", "Probability that the first is greater")
    ticks = np.arange(0, len(order), -(-len(order) // _MOST_CELLS))
    axis.set_xticks(
        ticks, _names(contest, order[ticks], 22), rotation=90, fontsize=9 if len(order) <= 20 else 8
    )
    axis.set(xlabel="Second population", ylabel="First population")
    thinned = (
        f"; {len(ticks)} of {len(contest.labels):,} populations are named"
        if len(ticks) < len(contest.labels)
        else ""
    )
    _title(figure, contest, f"Pairwise comparison of {contest.parameter}{thinned}")
    return figure


def _grid(contest: Contest, order: Any, values: Array, colours: str, legend: str) -> tuple[Figure, Any]:
    count = len(order)
    side = min(8.0, 3.2 + 0.3 * count)
    figure, (axis,) = panels(size=(max(7.0, side + 1.8), side))
    image = axis.imshow(values, cmap=colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    figure.colorbar(image, label=legend, shrink=0.8)
    ticks = np.arange(0, count, -(-count // _MOST_CELLS))
    axis.set_yticks(ticks, _names(contest, order[ticks], 22), fontsize=9 if count <= 20 else 8)
    axis.grid(False)
    for (row, column), value in np.ndenumerate(values if count <= 12 else np.empty((0, 0))):
        if value >= (0.005 if colours == "Blues" else 0):
            dark = sum(image.cmap(value)[:3]) < 1.6
            axis.text(
                column,
                row,
                f"{value:.2f}",
                ha="center",
                va="center",
                fontsize=8,
                color="white" if dark else INK,
            )
    return figure, axis


def ridge(contest: Contest) -> Figure:
    from arviz_stats.base import array_stats

    order, count = _order(contest), len(contest.labels)
    order = order[np.linspace(0, count - 1, min(count, _MOST_RIDGES)).astype(int)]
    figure, (axis,) = panels(size=(7.0, 1.8 + 0.33 * len(order)))
    for row, position in enumerate(order):
        grid, density, _ = array_stats.kde(np.array(contest.draws[position]))
        axis.fill_between(
            grid, -row, 1.3 * density / density.max() - row, color=BLUE, alpha=0.45, lw=0.8, ec=INK
        )
    axis.set_yticks(-np.arange(len(order)), _names(contest, order), fontsize=9)
    found = bounds(contest.draws[order], 0.995)
    ends = [*found["lower"], *found["upper"], *([] if contest.threshold is None else [contest.threshold])]
    axis.set_xlim(min(ends), max(ends))
    axis.set_xlabel(_axis_label(contest))
    _threshold(axis, contest)
    part = f", for {len(order)} of {count:,} populations evenly spaced by rank" if len(order) < count else ""
    _title(figure, contest, f"Posterior densities, each scaled to the same height{part}")
    return figure


def shrinkage(pooled: Contest, alone: Contest) -> Figure:
    """Pooled against unpooled estimates, for the populations that both have."""
    where = {label: i for i, label in enumerate(alone.labels)}
    order = [i for i in _order(pooled) if pooled.labels[i] in where]
    after = bounds(pooled.draws[order], pooled.interval)
    before = bounds(alone.draws[[where[pooled.labels[i]] for i in order]], pooled.interval)
    if len(order) <= 20:
        figure, (axis,) = panels(size=(7.0, 1.7 + 0.4 * len(order)))
        for found, shift, colour, marker, name in (
            (before, -0.16, ORANGE, "s", "Unpooled"),
            (after, 0.16, BLUE, "o", "Pooled"),
        ):
            errors = [found["median"] - found["lower"], found["upper"] - found["median"]]
            axis.errorbar(
                found["median"],
                np.arange(len(order)) + shift,
                xerr=errors,
                fmt=marker,
                ms=4,
                color=colour,
                label=name,
            )
        axis.set_yticks(range(len(order)), _names(pooled, order))
        axis.invert_yaxis()
        axis.set_xlabel(_axis_label(pooled))
    else:
        figure, (axis,) = panels(size=(7.0, 5.0))
        axis.vlines(before["median"], after["lower"], after["upper"], color=BLUE, alpha=0.25, lw=0.7)
        axis.plot(before["median"], after["median"], "o", ms=3, color=BLUE, label="One population")
        middle = float(np.median(before["median"]))
        axis.axline((middle, middle), slope=1, color=GREY, ls="--", lw=1, label="No change")
        axis.set(xlabel=f"{pooled.parameter}, unpooled median", ylabel=f"{pooled.parameter}, pooled")
    axis.legend(frameon=False, fontsize=9)
    _title(figure, pooled, f"Pooled against unpooled, with {pooled.interval:.0%} intervals")
    return figure
