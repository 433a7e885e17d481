"""The HTML report of a fit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesdemog.errors import InputError, silenced
from bayesdemog.results import checks
from bayesdemog.results.comparison import Comparison
from bayesdemog.results.findings.wording import axis_label
from bayesdemog.results.fitted import FittedModel
from bayesdemog.results.folder import tested
from bayesdemog.views import census, comparison_plots, diagnostic_plots, plots, schedule_plots, verdict
from bayesdemog.views.locale.language import marked, tr
from bayesdemog.views.locale.recorded import retold
from bayesdemog.views.locale.tables import term
from bayesdemog.views.overview import sentences
from bayesdemog.views.overview.ranking import caption, headline_draws, ranking
from bayesdemog.views.page import Page

_TONES = {"failure": "bad", "warning": "warning", "note": "warning"}
# With more populations than this, the report gives an overview and the flagged populations.
_FEW = 40
_QUARTILES = ["lowest", "lower quartile", "median", "upper quartile", "highest"]
_CURVES = marked(
    "Points are the data, with bars over their age groups. The band is the uncertainty of the line."
)


class Extras(NamedTuple):
    """What a section may show beside the fit; see `fit_page`."""

    published: pd.DataFrame | None = None
    unpooled: FittedModel | InputError | None = None


def fit_page(
    fit: FittedModel,
    *,
    unpooled: FittedModel | InputError | None = None,
    title: str = "",
    citation: str = "",
    published: pd.DataFrame | None = None,
) -> Page:
    """`published` has the columns population, parameter and published, to show beside the posterior.

    `unpooled` is a pooled fit's populations fitted one by one, or why they could not be.
    """
    page = Page(title or schedule_plots.title_of(fit), citation)
    # The page itself says what warnings would.
    with silenced():
        first_screen(page, fit, published)
        for section in _sections():
            section(page, fit, Extras(published, unpooled))
    return page


def _sections() -> list[Callable[[Page, FittedModel, Extras], None]]:
    """What follows the first screen, in order. A section that does not apply to a fit adds nothing."""
    return [_verdict, _estimates, _census, _comparison, _shared, _diagnostics, _provenance]


def first_screen(page: Page, fit: FittedModel, published: pd.DataFrame | None = None) -> None:
    """The finding, one plot, and one row a population."""
    if opening := sentences.opening(fit):
        page.text(opening)
    page.finding(sentences.finding(fit))
    if verdict.is_curve_only(fit):
        page.text(tr(verdict.CURVE_ONLY))
    if len(fit.keys) == 1:
        page.figure(schedule_plots.schedules(fit), tr(_CURVES))
        return
    table, title = verdict.main_table(fit, published)
    _ranked(page, headline_draws(fit), table, f"{title}. " + tr("Any other quantities are medians"))
    order = list(table.index)
    page.curves(
        [
            fit.labels[i] + ("" if good else (" " + tr("(not converged)")))
            for i, good in zip(order, fit.converged[order], strict=True)
        ],
        [schedule_plots.sketch(fit, i) for i in order],
        tr("{what}, by age.", what=retold(axis_label(fit.model, fit.populations[0].cumulative)))
        + f" {tr(_CURVES)}",
    )


def _flagged(fit: FittedModel) -> list[int]:
    """The populations with a failure, then those with a warning."""
    table, position = checks.table(fit), {label: i for i, label in enumerate(fit.labels)}
    labels = [
        label
        for severity in ("failure", "warning")
        for label in fit.labels_of(table[table["severity"] == severity])
    ]
    return [position[label] for label in dict.fromkeys(labels) if label in position]


def _verdict(page: Page, fit: FittedModel, extras: Extras) -> None:
    page.heading(tr("Can this fit be trusted?"))
    page.notice("good" if fit.converged.all() else "bad", verdict.convergence(fit))
    found = verdict.findings(fit, 12)
    for severity, title, lines in found:
        page.notice(_TONES[severity], title, *lines)  # type: ignore[arg-type]
    if not found:
        page.text(
            tr(
                "The checks for misfit, extrapolation, age heaping and the weight of the priors found nothing."
            )
        )
    for note in sentences.reading_notes(fit):
        page.text(note)


def _estimates(page: Page, fit: FittedModel, extras: Extras) -> None:
    page.heading(tr("Estimates"))
    count, flagged = len(fit.keys), _flagged(fit)
    shown = list(range(count))
    about = tr(_CURVES)
    if count > schedule_plots.MOST_PANELS:
        shown = list(dict.fromkeys([*flagged, *shown]))[:12]
        about += (" " + tr("Flagged populations come first.")) if flagged else ""
    if count > 1:
        page.figure(schedule_plots.schedules(fit, shown), about)
    explanation = (
        tr(
            "Given the model, each value lies between lower and upper with probability {interval:.0%}. ",
            interval=fit.interval,
        )
    ) + (
        tr("The direct column is the plain estimate from the table.")
        if fit.model.smooth
        else tr("The classical column is the papers' point estimate.")
    )
    table = verdict.estimates(fit, extras.published, brief=count > 1)
    every = fit.summary()
    names = [name for name in dict.fromkeys(every["parameter"]) if not fit.model.is_detail(name)]
    if count <= _FEW:
        page.table(
            table,
            explanation + ((" " + tr("summary.csv has the derived quantities too.")) if count > 1 else ""),
        )
    else:
        medians = every[every["parameter"].isin(names)].groupby("parameter", sort=False)["median"]
        overview = medians.quantile([0, 0.25, 0.5, 0.75, 1]).unstack().loc[list(medians.groups)]
        overview.columns = _QUARTILES
        page.table(
            overview.reset_index(),
            tr("The posterior medians of {count:,} populations; summary.csv has them all.", count=count),
        )
        if flagged:
            rows = pd.Series(fit.labels_of(table)).isin([fit.labels[i] for i in flagged[:_FEW]]).to_numpy()
            page.table(
                table[rows],
                tr(
                    "{shown} of {count:,} flagged populations.",
                    shown=min(len(flagged), _FEW),
                    count=len(flagged),
                )
                + f" {explanation}",
            )
    # In another language, the name that commands take stands beside its translation.
    called = [name if term(name) == name else f"{term(name)} ({name})" for name in names]
    page.table(pd.DataFrame({"quantity": called, "meaning": [fit.model.meaning(name) for name in names]}))
    if count == 1:
        for name in tested(fit):
            page.table(
                verdict.plain_table(fit.probability(name)), tr("The probability of passing the threshold.")
            )


def comparison_page(compared: Comparison, finding: list[str], openings: list[str]) -> Page:
    """What `bayesdemog compare` found."""
    page = Page(_comparing(compared))
    for opening in openings:
        page.text(opening)
    page.finding(finding)
    _ranked(page, compared, ranking(compared), caption(compared))
    page.heading(tr("How sure is the order?"))
    _order(page, compared)
    return page


def _ranked(page: Page, compared: Comparison, table: pd.DataFrame, title: str) -> None:
    overlap = tr("Two intervals can overlap although the interval of their difference leaves out zero.")
    page.figure(comparison_plots.forest(compared), overlap)
    page.table(table, f"{title}. " + tr("Click a heading to sort."), most=len(table), sortable=True)


def _comparing(compared: Comparison) -> str:
    return tr("Comparison of {name}", name=term(compared.parameter))


def _census(page: Page, fit: FittedModel, extras: Extras) -> None:
    if "children" in fit.model.census:
        census.section(page, fit, list(dict.fromkeys([*_flagged(fit), *range(len(fit.keys))])))


def _comparison(page: Page, fit: FittedModel, extras: Extras) -> None:
    if len(fit.keys) > 1:
        compared = headline_draws(fit)
        page.heading(_comparing(compared))
        _order(page, compared)


def _order(page: Page, compared: Comparison) -> None:
    page.figure(comparison_plots.ridge(compared), tr("The whole posterior of each population."))
    page.figure(
        comparison_plots.matrix(compared), tr("Near 1 or 0 the order is clear; near 0.5 it is a toss-up.")
    )
    page.figure(comparison_plots.ranks(compared), tr("How sure the ranking is."))


def _shared(page: Page, fit: FittedModel, extras: Extras) -> None:
    if fit.hierarchy is None:
        return
    unpooled = extras.unpooled
    page.heading(tr("Pooling, trends and covariates"))
    about = tr("Effects are differences, or ratios for parameters that must be positive.")
    page.table(verdict.plain_table(fit.pooled()), about)
    name = plots.headline(fit)
    if fit.hierarchy.time:
        page.figure(schedule_plots.trends(fit, name), tr("The band widens away from the dates with data."))
    if isinstance(unpooled, InputError):
        page.text(tr("No population could be fitted alone for comparison: {unpooled}", unpooled=unpooled))
    elif unpooled:
        figure = plots.figure(fit, "pooling", name, unpooled=unpooled)
        page.figure(figure, tr("Pooling moves weak estimates towards the others."))


def _diagnostics(page: Page, fit: FittedModel, extras: Extras) -> None:
    page.heading(tr("Sampler diagnostics"))
    summary = fit.summary()
    worst = summary.groupby(np.array(fit.labels_of(summary)), sort=False).agg(
        r_hat=("r_hat", "max"),
        ess_bulk=("ess_bulk", "min"),
        ess_tail=("ess_tail", "min"),
        converged=("converged", "all"),
    )
    worst = worst.assign(
        divergences=fit.stats["diverging"].sum(axis=(1, 2))[fit.block], position=range(len(worst))
    )
    worst = worst.sort_values(["converged", "ess_bulk"]).rename_axis("population").reset_index()
    worst[["ess_bulk", "ess_tail"]] = worst[["ess_bulk", "ess_tail"]].round()
    page.table(
        worst.drop(columns="position"),
        tr("Each population's worst values, the least well sampled first."),
        most=20,
    )
    position = int(worst["position"][0])
    if len(fit.keys) > 1:
        page.text(tr("ArviZ's plots are for {labels}, the first of these.", labels=fit.labels[position]))
    for kind, about in diagnostic_plots.CAPTIONS.items():
        if kind != "energy" or fit.record["attempts"][fit.block[position]]:
            page.figure(diagnostic_plots.diagnostic(fit, kind, position), tr(about))


def _provenance(page: Page, fit: FittedModel, extras: Extras) -> None:
    page.heading(tr("Model and provenance"))
    page.code(retold(repr(fit.model)))
    page.text(verdict.provenance(fit))
