"""Plots that set populations side by side. Names are thinned or dropped as populations multiply."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesdemog.data.observations import Array
from bayesdemog.models.pooling.structure import Index
from bayesdemog.results.comparison import MOST_PAIRED, Comparison
from bayesdemog.results.tables import bounds
from bayesdemog.views.locale.language import tr
from bayesdemog.views.locale.recorded import retold
from bayesdemog.views.locale.tables import term
from bayesdemog.views.overview.ranking import with_standard
from bayesdemog.views.style import GREY, annotate, colour, ink, panels, plain, wrapped

_MOST_RIDGES, _MOST_CELLS, _ROW = 30, 40, 0.17


def _order(compared: Comparison) -> Index:
    return np.argsort(-bounds(compared.draws, compared.interval)["median"])


def _names(compared: Comparison, order: Index | list[int], width: int = 32) -> list[str]:
    flags = dict.fromkeys(compared.unconverged, (" " + tr("(not converged)")))
    return [plain(compared.labels[i], width) + flags.get(compared.labels[i], "") for i in order]


def _title(figure: Figure, ax: Axes | None, compared: Comparison, text: str) -> None:
    annotate(figure, ax, wrapped(with_standard(text, compared.standard), 70 if ax is None else 45))


def _axis_label(compared: Comparison) -> str:
    name = term(compared.parameter)
    # Words are spaced, and symbols such as a0 stay as they are.
    name = name.replace("_", " ").capitalize() if "_" in name else name
    return wrapped(f"{name}: {retold(compared.meaning)}" if compared.meaning else name, 80)


def _threshold(axis: Axes, compared: Comparison) -> None:
    if compared.threshold is not None:
        name = f"{term(compared.parameter)} = {compared.threshold:g}"
        axis.axvline(compared.threshold, color=colour(1), ls="--", lw=1)
        axis.text(
            compared.threshold,
            1.003,
            name,
            transform=axis.get_xaxis_transform(),
            ha="center",
            va="bottom",
            fontsize="small",
        )


def _rows(
    compared: Comparison, order: Index, found: dict[str, Array], name: str, ax: Axes | None
) -> tuple[Figure, list[Axes]]:
    """One interval a population, in up to three columns, or as one unnamed column when too many."""
    count = len(order)
    named = count <= MOST_PAIRED
    columns = min(3, -(-count // 60)) if named and ax is None else 1
    parts = np.array_split(order, columns)
    height = 1.6 + len(parts[0]) * (0.3 if count <= 20 else _ROW) if named else 5.0
    figure, axes = panels(columns, size=(6.0 if columns == 1 else 3.5, height), ax=ax, sharex=True)
    for axis, part in zip(axes, parts, strict=True):
        y = np.arange(1, len(part) + 1)
        axis.hlines(
            y,
            found["lower"][part],
            found["upper"][part],
            color=colour(),
            lw=1.6 if named else 0.3,
            alpha=1 if named else 0.4,
        )
        axis.plot(found["median"][part], y, "o", color=ink(), ms=(5 if count <= 20 else 3) if named else 0.7)
        if named:
            axis.set_yticks(
                y,
                _names(compared, part, 32 if columns == 1 else 22),
                fontsize="medium" if count <= 20 else "small",
            )
        else:
            axis.set_ylabel(tr("Populations, from highest to lowest"))
        axis.set_ylim(len(parts[0]) + 0.7, 0.3)
    annotate(figure, ax, x=name)
    return figure, axes


def forest(compared: Comparison, ax: Axes | None = None) -> Figure:
    figure, axes = _rows(
        compared, _order(compared), bounds(compared.draws, compared.interval), _axis_label(compared), ax
    )
    for axis in axes:
        _threshold(axis, compared)
    _title(
        figure, ax, compared, tr("Medians and {interval:.0%} credible intervals", interval=compared.interval)
    )
    return figure


def ranks(compared: Comparison, ax: Axes | None = None) -> Figure:
    count, order, draws = len(compared.labels), _order(compared), compared.rank_draws()
    name = tr("Rank by {name} (1 is the highest)", name=term(compared.parameter))
    if count > _MOST_CELLS:
        figure, _ = _rows(compared, order, bounds(draws, compared.interval), name, ax)
        _title(
            figure, ax, compared, tr("Median ranks and {interval:.0%} intervals", interval=compared.interval)
        )
        return figure
    shares = np.array([np.bincount(row - 1, minlength=count) for row in draws[order]]) / draws.shape[1]
    figure, axis = _grid(compared, order, shares, "Blues", tr("Probability"), ax)
    ticks = np.arange(0, count, -(-count // 20))
    axis.set_xticks(ticks, ticks + 1)
    axis.set_xlabel(name)
    _title(figure, ax, compared, tr("The probability of each rank"))
    return figure


def matrix(compared: Comparison, ax: Axes | None = None) -> Figure:
    order = _order(compared)
    if len(order) > MOST_PAIRED:
        order = order[np.linspace(0, len(order) - 1, MOST_PAIRED).astype(int)]
    draws = compared.draws[order]
    greater = np.array([(row > draws).mean(axis=1) for row in draws])
    np.fill_diagonal(greater, np.nan)
    figure, axis = _grid(compared, order, greater, "PuOr", tr("Probability that the first is greater"), ax)
    ticks = np.arange(0, len(order), -(-len(order) // _MOST_CELLS))
    axis.set_xticks(ticks, _names(compared, order[ticks], 22), rotation=90, fontsize="small")
    axis.set(xlabel=tr("Second population"), ylabel=tr("First population"))
    title, count = tr("Pairwise comparison of {name}", name=term(compared.parameter)), len(compared.labels)
    if (named := len(ticks)) < count:
        title += "; " + tr("{named} of {count:,} populations are named", named=named, count=count)
    _title(figure, ax, compared, title)
    return figure


def _grid(
    compared: Comparison, order: Index, values: Array, colours: str, legend: str, ax: Axes | None
) -> tuple[Figure, Axes]:
    count = len(order)
    side = min(8.0, 3.2 + 0.3 * count)
    figure, (axis,) = panels(ax=ax, size=(max(7.0, side + 1.8), side))
    image = axis.imshow(values, cmap=colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    figure.colorbar(image, ax=axis, label=legend, shrink=0.8)
    ticks = np.arange(0, count, -(-count // _MOST_CELLS))
    axis.set_yticks(ticks, _names(compared, order[ticks], 22), fontsize="small")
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
                color="white" if dark else "black",
            )
    return figure, axis


def ridge(compared: Comparison, ax: Axes | None = None) -> Figure:
    from arviz_stats.base import array_stats

    order, count = _order(compared), len(compared.labels)
    order = order[np.linspace(0, count - 1, min(count, _MOST_RIDGES)).astype(int)]
    figure, (axis,) = panels(ax=ax, size=(7.0, 1.8 + 0.33 * len(order)))
    for row, position in enumerate(order):
        grid, density, _ = array_stats.kde(np.array(compared.draws[position]))
        axis.fill_between(
            grid, -row, 1.3 * density / density.max() - row, color=colour(), alpha=0.45, lw=0.8, ec=ink()
        )
    axis.set_yticks(-np.arange(len(order)), _names(compared, order), fontsize="small")
    found = bounds(compared.draws[order], 0.995)
    ends = [*found["lower"], *found["upper"], *([] if compared.threshold is None else [compared.threshold])]
    axis.set_xlim(min(ends), max(ends))
    axis.set_xlabel(_axis_label(compared))
    _threshold(axis, compared)
    title = tr("Posterior densities, each scaled to the same height")
    if (shown := len(order)) < count:
        title += ", " + tr(
            "for {shown} of {count:,} populations evenly spaced by rank", shown=shown, count=count
        )
    _title(figure, ax, compared, title)
    return figure


def shrinkage(pooled: Comparison, alone: Comparison, ax: Axes | None = None) -> Figure:
    """Pooled against unpooled estimates, for the populations that both have."""
    where = {label: i for i, label in enumerate(alone.labels)}
    order: list[int] = [i for i in _order(pooled) if pooled.labels[i] in where]
    after = bounds(pooled.draws[order], pooled.interval)
    before = bounds(alone.draws[[where[pooled.labels[i]] for i in order]], pooled.interval)
    if len(order) <= 20:
        figure, (axis,) = panels(ax=ax, size=(7.0, 1.7 + 0.4 * len(order)))
        for found, shift, shade, marker, name in (
            (before, -0.16, colour(1), "s", tr("Unpooled")),
            (after, 0.16, colour(), "o", tr("Pooled")),
        ):
            errors = [found["median"] - found["lower"], found["upper"] - found["median"]]
            axis.errorbar(
                found["median"],
                np.arange(len(order)) + shift,
                xerr=errors,
                fmt=marker,
                ms=4,
                color=shade,
                label=name,
            )
        axis.set_yticks(range(len(order)), _names(pooled, order))
        axis.invert_yaxis()
        axis.set_xlabel(_axis_label(pooled))
    else:
        figure, (axis,) = panels(ax=ax, size=(7.0, 5.0))
        axis.vlines(before["median"], after["lower"], after["upper"], color=colour(), alpha=0.25, lw=0.7)
        axis.plot(before["median"], after["median"], "o", ms=3, color=colour(), label=tr("One population"))
        name, middle = term(pooled.parameter), float(np.median(before["median"]))
        axis.axline((middle, middle), slope=1, color=GREY, ls="--", lw=1, label=tr("No change"))
        axis.set(xlabel=tr("{name}, unpooled median", name=name), ylabel=tr("{name}, pooled", name=name))
    axis.legend(frameon=False, fontsize="small")
    _title(
        figure,
        ax,
        pooled,
        tr("Pooled against unpooled, with {interval:.0%} intervals", interval=pooled.interval),
    )
    return figure
