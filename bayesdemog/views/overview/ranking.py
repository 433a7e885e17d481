"""One row a population, from highest to lowest."""

import numpy as np
import pandas as pd

from bayesdemog.errors import silenced
from bayesdemog.results.comparison import Comparison, gather
from bayesdemog.results.fitted import FittedModel
from bayesdemog.results.tables import bounds
from bayesdemog.views.locale.language import tr
from bayesdemog.views.locale.tables import term


def headline(fit: FittedModel) -> str:
    """The model's usual quantity for comparison, unless it was fixed."""
    varies = fit.draws(fit.model.headline, fit.labels[0]).std() > 1e-12
    return fit.model.headline if varies else next(iter(fit.samples))


def headline_draws(fit: FittedModel) -> Comparison:
    # Whatever shows these draws says itself which did not converge.
    with silenced():
        return gather([fit], headline(fit))


def main_quantities(fit: FittedModel) -> list[str]:
    """The headline, then the other indicators or the curve's parameters."""
    model, known = fit.model, fit.summaries[0]["parameter"]
    others = (
        [*model.indicator_names, *model.law.thresholds]
        if model.smooth
        else [p.name for p in model.law.parameters if p.name in model.reported]
    )
    return [name for name in dict.fromkeys([headline(fit), *others]) if name in known]


def ranking(compared: Comparison) -> pd.DataFrame:
    """Indexed by each population's position. `best_rank` to `worst_rank` is the interval of its rank."""
    ranks = bounds(compared.rank_draws(), compared.interval)
    table = pd.DataFrame({"population": compared.labels, **bounds(compared.draws, compared.interval)})
    table["best_rank"] = np.round(ranks["lower"]).astype(int)
    table["worst_rank"] = np.round(ranks["upper"]).astype(int)
    if compared.threshold is not None:
        table[f"P({term(compared.parameter)}>{compared.threshold:g})"] = compared.probability()[
            "probability_above"
        ]
    if compared.unconverged:
        table["converged"] = ~table["population"].isin(compared.unconverged)
    table = table.sort_values("median", ascending=False, kind="stable")
    table.insert(0, "rank", range(1, len(table) + 1))
    return table


def ranking_of(fit: FittedModel, published: pd.DataFrame | None = None) -> pd.DataFrame:
    """The headline's ranking, with its estimate without MCMC and the other main quantities' medians."""
    name, *others = main_quantities(fit)
    table = ranking(headline_draws(fit))

    def values(quantity: str, column: str) -> pd.Series:
        rows = (dict(zip(part["parameter"], part[column], strict=True)) for part in fit.summaries)
        return pd.Series([row.get(quantity, np.nan) for row in rows])

    if (plain := values(name, "classical")).notna().any():
        table["direct" if fit.model.smooth else "classical"] = plain
    if published is not None and len(printed := published[published["parameter"] == name]):
        table["published"] = table["population"].map(printed.groupby("population")["published"].last())
    for other in others:
        table[f"{other}_median" if other in table else other] = values(other, "median")
    return table


def caption(compared: Comparison) -> str:
    text = tr(
        "Ranked by {name}, with {interval:.0%} intervals of each value and each rank",
        name=term(compared.parameter),
        interval=compared.interval,
    )
    return with_standard(text, compared.standard)


def with_standard(text: str, standard: str | None) -> str:
    return tr("{text}; standard {standard}", text=text, standard=standard) if standard else text
