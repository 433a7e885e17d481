"""First marriages as a life table: at each age, those who could marry and those who did."""

from dataclasses import replace

import numpy as np

from bayesdemog.data.observations import Array, Population


def risk_table(population: Population, *, ever_married_only: bool = False) -> Population:
    """Reduce the forms `women` and `marriages` to columns `marriages` and `at_risk` by age.

    In the form `risk`, `at_risk` counts women still single at `age_start`, so a marriage has
    probability (G(end) - G(start)) / (1 - G(start)). Where only women who married are known, time
    runs backwards: in the form `reverse-risk`, `at_risk` counts those married by `age_end`, the
    probability is (G(end) - G(start)) / G(end), and C cancels.

    The product of these binomials is the censored likelihood of Rodríguez and Trussell (1980).
    """
    if population.form == "women":
        reverse = ever_married_only
        start, end, marriages, at_risk = _count_women(population, reverse)
        rows = np.zeros(len(start), dtype=np.int64)
    else:
        start, end, marriages = population.start, population.end, population["marriages"]
        reverse = ever_married_only or bool(np.isnan(population["women"]).all())
        so_far = np.cumsum(marriages)
        at_risk = so_far if reverse else population["women"] - so_far + marriages
        rows = population.rows
    columns = {
        "age_start": start,
        "age_end": end,
        "marriages": marriages,
        "at_risk": np.maximum(at_risk, marriages),
    }
    return replace(population, form="reverse-risk" if reverse else "risk", columns=columns, rows=rows)


def _count_women(population: Population, reverse: bool) -> tuple[Array, Array, Array, Array]:
    # Only whole years of age that a woman had lived through count. That makes exact and completed
    # ages one case, and needs no assumption about the part of a year before the interview.
    interview = np.floor(population["age_at_interview"])
    marriage = np.floor(population["age_at_marriage"])
    # Kish's effective sample size, so that the scale of the weights cannot buy precision.
    weight = population["weight"] * population["weight"].sum() / np.sum(population["weight"] ** 2)
    married = marriage < interview
    size = int(interview.max()) + 1

    def reached(ages: Array, weights: Array) -> Array:
        return np.cumsum(np.bincount(ages.astype(int), weights, size)).astype(float)

    marriages = np.bincount(marriage[married].astype(int), weight[married], size).astype(float)
    if reverse:
        at_risk = np.cumsum(marriages) - reached(interview[married], weight[married])
    else:
        at_risk = weight.sum() - reached(np.where(married, marriage + 1, interview), weight)
    ages = np.arange(size, dtype=float)
    first = min(10.0, marriage[married].min(initial=10.0))
    # That no one married in childhood is evidence too: one row stands for all those years.
    keep = (ages >= first - 1) & (at_risk > 1e-9 * weight.sum())
    return np.where(ages < first, 0.0, ages)[keep], ages[keep] + 1, marriages[keep], at_risk[keep]


def proportions(rows: Population) -> Array:
    """Ever married in each group, or for a cohort by each group's end (the Kaplan-Meier estimate)."""
    if rows.form == "proportion":
        return rows["proportion"]
    if rows.form == "status":
        return rows["ever_married"] / np.where(rows["women"] > 0, rows["women"], np.nan)
    if rows.form == "marriage-shares":
        return np.cumsum(rows["share"])
    staying = 1 - rows["marriages"] / np.where(rows["at_risk"] > 0, rows["at_risk"], np.inf)
    if rows.form == "risk":
        return 1 - np.cumprod(staying)
    return np.append(np.cumprod(staying[:0:-1])[::-1], 1.0)[: len(rows)]
