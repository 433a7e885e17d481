"""Posteriors against the papers' estimates and other real schedules."""

import numpy as np
import pandas as pd
import pytest

import bayesdemog as bd


def printed(name):
    return bd.datasets.published(name).query("parameter in ['M', 'm']")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_donosos_rates(quietly, seed):
    summary = quietly(
        bd.CoaleTrussell(), "dataset:latin_america_marital", by="population", seed=seed
    ).summary()
    both = printed("latin_america_marital").merge(summary)
    assert len(both) == 18 and summary.converged.all()
    assert (both["median"] - both.published).abs().max() < 0.02


def test_donosos_counts(quietly):
    summary = quietly(
        bd.CoaleTrussell(), "dataset:latin_america_marital_adjusted_counts", by="population"
    ).summary()
    both = printed("latin_america_marital").merge(summary)
    assert len(both) == 18 and summary.converged.all()
    assert both.published.between(both.lower, both.upper).all()


@pytest.mark.parametrize(
    ("country", "option"), [("Guatemala", {"half_year_shift": True}), ("Peru", {"omission": 1.059})]
)
def test_her_adjustments_are_options_of_a_fit(quietly, country, option):
    fit = quietly(
        bd.CoaleTrussell(**option), "dataset:latin_america_marital_counts", where={"country": country}
    )
    printed = bd.datasets.load("latin_america_marital").query("country == @country")
    assert fit.fitted().observed.to_numpy() == pytest.approx(printed.rate.to_numpy(), abs=1e-5)


def test_mexico_1970(mexico):
    summary = mexico.summary().set_index("parameter")
    assert summary.converged.all()
    for name, value, tolerance in (("a0", 12.59, 0.3), ("k", 0.778, 0.04), ("C", 0.941, 0.015)):
        assert summary["median"][name] == pytest.approx(value, abs=tolerance)


def test_a_plain_binomial_is_far_too_sure_of_a_census(mexico, quietly):
    plain = quietly(bd.CoaleMcNeil(likelihood="binomial"), "dataset:mexico_1970")
    assert np.median(plain.draws("a0")) == pytest.approx(12.41, abs=0.01)
    assert plain.draws("a0").std() < mexico.draws("a0").std() / 10


def test_gompertz_completes_the_nine_schedules(quietly):
    data = bd.datasets.load("latin_america_all_women")
    fit = quietly(bd.Gompertz(), data, by="population")
    totals = 5 * data.groupby("population").rate.sum()[fit.labels]
    assert fit.converged.all()
    assert np.median(fit.matrix("completed_fertility"), axis=1) == pytest.approx(totals.to_numpy(), rel=0.02)


def test_gompertz_takes_cumulative_values(published, quietly):
    table = pd.read_csv(published("gompertz_synthetic_check.csv"))
    fit = quietly(
        bd.Gompertz(), table[["age", "cumulative_exact"]], columns={"cumulative": "cumulative_exact"}
    )
    medians = [np.median(fit.draws(name)) for name in "KAB"]
    assert medians == pytest.approx([7.5, 0.02, 0.87], rel=0.002)
    assert fit.fitted()["median"].to_numpy() == pytest.approx(table.cumulative_exact.to_numpy(), rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("year", [1970, 2020])
def test_all_women_schedules_of_the_world_converge(shared, quietly, year):
    table = pd.read_csv(shared("data/wpp2024_asfr.csv")).query("year == @year").iloc[::12]
    fit = quietly(bd.CoaleMcNeilTrussell(), table, by="country")
    assert len(fit.keys) == 20 and fit.converged.mean() >= 0.95
    totals = 5 * table.loc[:, "15-19":"45-49"].sum(axis=1).to_numpy()
    assert np.median(fit.matrix("total_fertility"), axis=1) == pytest.approx(totals, rel=0.05)


def test_marriage_data_separate_M_from_C(quietly):
    ages = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
    marriage = {"a0": 14, "k": 0.7, "sigma": 0.003, "ages": ages}
    rates = bd.CoaleMcNeilTrussell().simulate(level=1.1 * 0.8, m=0.5, seed=1, **marriage)
    status = bd.CoaleMcNeil().simulate(C=0.8, women=20_000, seed=2, **marriage)
    fit = quietly(bd.CoaleMcNeilTrussell(), rates, marriage=status)
    summary = fit.summary().set_index("parameter")
    assert summary.converged.all() and set(fit.idata["log_likelihood"].data_vars) == {"rate", "ever_married"}
    for name, value in {"M": 1.1, "C": 0.8, "m": 0.5, "level": 0.88}.items():
        assert summary.lower[name] < value < summary.upper[name] < summary.lower[name] + 0.25
    assert len(fit.plot("pair").axes) >= 7 * 7


def test_young_women_give_wide_intervals_that_hold_the_truth(quietly):
    truth = {"a0": 15.0, "k": 0.8, "C": 0.85}
    old, young = (
        quietly(
            bd.CoaleMcNeil(),
            bd.CoaleMcNeil().simulate(truth, sigma=0, women=3000, form="women", ages=ages, seed=1),
        )
        for ages in (range(40, 45), range(20, 25))
    )
    for fit in (old, young):
        summary = fit.summary().set_index("parameter")
        assert all(summary.lower[name] < value < summary.upper[name] for name, value in truth.items())
    assert young.draws("C").std() > 3 * old.draws("C").std()
    assert "extrapolation" in set(young.checks().check) - set(old.checks().check)


def test_weights_matter_but_their_scale_does_not(quietly):
    women = bd.datasets.load("colombia_1976_cohort")
    women["weight"] = np.where(women.age_at_marriage.isna(), 3.0, 1.0)
    fit, scaled = (
        quietly(bd.CoaleMcNeil(), women.assign(weight=women.weight * factor)) for factor in (1, 1024)
    )
    assert np.array_equal(fit.draws("C"), scaled.draws("C"))
    married = np.average(women.age_at_marriage.notna(), weights=women.weight)
    assert np.median(fit.draws("C")) == pytest.approx(married, abs=0.03)


def test_an_ever_married_sample_must_be_declared_and_has_no_C(quietly):
    model = bd.CoaleMcNeil()
    married = model.simulate(
        a0=14, k=0.8, C=0.7, sigma=0, women=5000, form="women", ages=range(18, 40), seed=1
    ).dropna()
    with pytest.raises(bd.InputError, match="--ever-married-only"):
        model.fit(married)
    summary = quietly(model, married, ever_married_only=True).summary().set_index("parameter")
    assert "C" not in summary.index
    # The sample's own mean is too low, since its young women married young.
    assert (
        married.age_at_marriage.mean()
        < summary.lower["mean_age"]
        < 14 + 11.35784 * 0.8
        < summary.upper["mean_age"]
    )
