"""A fit's outcome in plain words and short tables, for the terminal and the report alike."""

import pandas as pd

from bayesdemog.inference.diagnostics import MAX_R_HAT, MIN_ESS
from bayesdemog.results import checks
from bayesdemog.results.fitted import FittedModel
from bayesdemog.results.folder import tested
from bayesdemog.views.locale.language import listed, marked, tr
from bayesdemog.views.locale.recorded import retold
from bayesdemog.views.locale.tables import term
from bayesdemog.views.numbers import column
from bayesdemog.views.overview import sentences
from bayesdemog.views.overview.ranking import caption, headline, headline_draws, ranking_of
from bayesdemog.views.page import render
from bayesdemog.views.terminal import as_text, say, show

_TITLES = {
    "convergence": marked("Not converged"),
    "left out": marked("Left out"),
    "misfit": marked("Misfit"),
    "prior": marked("Weight of the prior"),
    "extrapolation": marked("Extrapolation"),
    "heaping": marked("Age heaping"),
    "kind of rates": marked("Married women or all women"),
}

CURVE_ONLY = marked(
    "These figures, total_fertility among them, describe the curve. For the population's own "
    "total and single-age rates, use `bayesdemog estimate`."
)


def is_curve_only(fit: FittedModel) -> bool:
    return fit.model.law.topic == "fertility" and not fit.model.smooth


def provenance(fit: FittedModel) -> str:
    settings, by_nuts = fit.record["settings"], {attempts > 0 for attempts in fit.record["attempts"]}
    sampler = ", ".join("NUTS" if used else "Metropolis-Hastings" for used in sorted(by_nuts))
    versions = ", ".join(f"{name} {version}" for name, version in fit.record["versions"].items())
    return tr(
        "{sampler}, {chains} chains of {draws:,} draws, seed {seed}. {versions}.",
        sampler=sampler,
        chains=settings["chains"],
        draws=settings["draws"],
        seed=fit.seed,
        versions=versions,
    )


def convergence(fit: FittedModel) -> str:
    count, failed = len(fit.keys), fit.unconverged
    if failed:
        if not fit.by:
            return tr("The sampler did NOT converge. Do not use those intervals.")
        return tr(
            "The sampler did NOT converge for {count:,} of {total:,} populations: {names}. Do not use "
            "those intervals.",
            count=len(failed),
            total=count,
            names=listed(failed, 50),
        )
    lead = (
        tr("The sampler converged for all {count:,} populations", count=count)
        if count > 2
        else tr("The sampler converged")
    )
    return tr(
        "{lead}: its chains agree (R-hat at most {max_r_hat}), every estimate rests on at least "
        "{min_ess} effective draws, and none diverged.",
        lead=lead,
        max_r_hat=MAX_R_HAT,
        min_ess=MIN_ESS,
    )


def findings(fit: FittedModel, most: int) -> list[tuple[str, str, list[str]]]:
    """For each kind of finding, gravest first: its severity, a title, and up to `most` lines of findings.

    A finding that several populations share has one line.
    """
    table = checks.table(fit, worst_first=True)
    labels = fit.labels_of(table)
    table = table.iloc[:, len(fit.by) :].assign(label=labels)
    table = table.assign(**{name: table[name].map(retold) for name in ("finding", "meaning", "advice")})
    found = []
    for severity in ("failure", "warning", "note"):
        for check, rows in table[table["severity"] == severity].groupby("check", sort=False):
            named = fit.by and check != "left out" and not (check == "prior" and fit.model.pool == "partial")
            lines = _shared(rows, len(fit.keys), most) if named else list(dict.fromkeys(rows["finding"]))
            if len(lines) > most:
                lines[most:] = [tr("Also {names}; see checks.csv.", names=listed(rows["label"][most:], 50))]
            lines += [
                tr("What it means: {text}", text=text) for text in _in_common(rows, "meaning", len(fit.keys))
            ]
            lines += [
                tr("What to try: {text}", text=text) for text in _in_common(rows, "advice", len(fit.keys))
            ]
            title = tr(_TITLES[str(check)]) if check in _TITLES else term(str(check)).capitalize()
            found.append((severity, title + ("" if severity == "failure" else f" ({term(severity)})"), lines))
    return found


def _who(labels: pd.Series, count: int) -> str:
    names = labels.unique()
    if len(names) <= 3:
        return listed(names)
    if len(names) == count:
        return tr("All {count:,} populations", count=count)
    return tr(
        "{some:,} of {count:,} populations ({names})", some=len(names), count=count, names=listed(names)
    )


def _shared(rows: pd.DataFrame, count: int, most: int) -> list[str]:
    alike = rows.groupby("finding", sort=False)["label"]
    if len(alike) <= min(3, most):
        return [f"{_who(labels, count)}: {text}" for text, labels in alike]
    who, (label, finding) = _who(rows["label"], count), rows[["label", "finding"]].iloc[0]
    return [
        tr(
            "{who}; checks.csv has each. For example, {label}: {finding}",
            who=who,
            label=label,
            finding=finding,
        )
    ]


def _in_common(rows: pd.DataFrame, name: str, count: int) -> list[str]:
    """What holds for all these rows, once; then what holds for only some, with their populations."""
    said = rows.assign(sentence=rows[name].str.split(r"(?<=\.) ", regex=True)).explode("sentence")
    groups: dict[tuple[str, ...], list[str]] = {tuple(rows["label"].unique()): []}
    for sentence, labels in said[said["sentence"] != ""].groupby("sentence", sort=False)["label"]:
        groups.setdefault(tuple(labels.unique()), []).append(str(sentence))
    lines = [
        " ".join([f"{_who(pd.Series(labels), count)}:", *sentences] if number else sentences)
        for number, (labels, sentences) in enumerate(groups.items())
        if sentences
    ]
    return [" ".join(lines[:4])] if lines else []


def estimates(
    fit: FittedModel, published: pd.DataFrame | None = None, *, brief: bool = False
) -> pd.DataFrame:
    """The summary as it is shown. `brief` keeps only the main quantities of several populations."""
    summary = fit.summary()
    labels, front = fit.labels_of(summary), list(summary.columns[: len(fit.by)])
    table = summary[[*front, "parameter", "median", "lower", "upper", "classical", "converged"]]
    if published is not None and len(published):
        who = published["population"] if fit.by else [labels[0]] * len(published)
        values = dict(zip(zip(who, published["parameter"], strict=True), published["published"], strict=True))
        column = [values.get(key, float("nan")) for key in zip(labels, summary["parameter"], strict=True)]
        table.insert(len(front) + 5, "published", column)
    if fit.model.smooth:
        table = table.rename(columns={"classical": "direct"})
        shown = fit.model.indicator_names[: 1 if len(fit.keys) > 8 else None]
        if brief:
            return table[table["parameter"].isin([*shown, *fit.model.law.thresholds])]
    if brief and len(fit.keys) > 1:
        curve = (p.name for p in fit.model.law.parameters if p.name in fit.model.reported)
        main = [*curve, fit.model.headline]
        return table[table["parameter"].isin(main)]
    return table[~table["parameter"].map(fit.model.is_detail)] if brief else table


def plain_table(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that a heading or the verdict already gives, or probabilities that are all blank."""
    blank = [
        name for name in table.columns.intersection(["probability_increase"]) if table[name].isna().all()
    ]
    return table.drop(columns=["standard", "r_hat", "ess_bulk", "ess_tail", *blank], errors="ignore")


def main_table(fit: FittedModel, published: pd.DataFrame | None = None) -> tuple[pd.DataFrame, str]:
    """One row a population, or for a single population one row a quantity; and its title."""
    if len(fit.keys) > 1:
        return ranking_of(fit, published), caption(headline_draws(fit))
    title = tr("Posterior medians and {interval:.0%} credible intervals", interval=fit.interval)
    return estimates(fit, published, brief=True), title


def _lead(fit: FittedModel) -> list[str]:
    return list(filter(None, [sentences.opening(fit), *sentences.finding(fit)]))


def tell(fit: FittedModel, published: pd.DataFrame | None = None) -> None:
    """Print the fit: the finding, its table, what was read, and the checks."""
    say("\n".join(_lead(fit)))
    table, title = main_table(fit, published)
    rest = "indicators.csv" if fit.model.smooth else "summary.csv"
    show(table, tr("{title} (seed {seed})", title=title, seed=fit.seed), most=45, rest=rest)
    for name in tested(fit):
        if name != headline(fit):
            title = tr(
                "Probability that {name} > {thresholds:g}",
                name=name,
                thresholds=fit.model.law.thresholds[name],
            )
            table = fit.probability(name)[["population", "probability_above"]]
            show(table, title, most=12, rest="probability.csv")
    if fit.hierarchy:
        show(plain_table(fit.pooled()), tr("What the populations or dates share"), most=30, rest="pooled.csv")
    if is_curve_only(fit):
        say(f"\n{tr(CURVE_ONLY)}")
    say("\n" + "\n".join(sentences.reading_notes(fit)))
    say(f"\n{convergence(fit)}")
    for _, title, lines in findings(fit, 5):
        say(f"\n{title}")
        for line in lines:
            say(f"  {line}")


def at_a_glance(fit: FittedModel, *, html: bool = False, most: int = 30) -> str:
    """What a fit shows of itself in Python."""
    table, title = main_table(fit)
    after = [tr(CURVE_ONLY)] if is_curve_only(fit) else []
    after += [convergence(fit), tr("See .summary(), .checks() and .plot().")]
    if not html:
        return "\n".join([*_lead(fit), "", title, as_text(table, most), "", *after])
    title += (
        ("; " + tr("the first {most} of {count:,}", most=most, count=len(table))) if len(table) > most else ""
    )
    rows = zip(*(column(values) for _, values in table.head(most).items()), strict=True)
    return render(
        "notebook.html", before=_lead(fit), caption=title, header=table.columns, rows=rows, after=after
    )
