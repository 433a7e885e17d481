"""What a fit gives: tables, comparisons, ArviZ data and plots."""

import arviz_stats
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayesdemog as bd
from bayesdemog.errors import ComparisonWarning, ConvergenceWarning
from bayesdemog.laws.standards import DONOSO
from bayesdemog.results import comparison
from bayesdemog.results.comparison import Comparison
from bayesdemog.results.tables import AT_ONCE, bounds

GUATEMALA = {"where": {"country": "Guatemala"}}


def test_the_posterior_equals_numerical_integration(donoso):
    rates = bd.datasets.load("latin_america_marital").query("population == 'chile_1970'").rate.to_numpy()[1:6]
    log_M, m, log_sigma = np.meshgrid(
        np.linspace(-1, 0.3, 90), np.linspace(-0.2, 1.6, 241), np.linspace(-4.5, -0.5, 50)
    )
    density = stats.norm.logpdf(log_M, np.log(0.8), 0.75) + stats.norm.logpdf(m, 0.5, 1.5)
    density += stats.norm.logpdf(log_sigma, np.log(0.05), 0.7)
    for rate, n, v in zip(rates, DONOSO.n, DONOSO.v, strict=False):
        density += stats.norm.logpdf(np.log(rate / n), log_M + m * v, np.exp(log_sigma))
    mass = np.exp(density).sum(axis=(1, 2))
    exact = np.interp([0.025, 0.5, 0.975], (np.cumsum(mass) - mass / 2) / mass.sum(), m[:, 0, 0])
    assert np.quantile(donoso.draws("m", "chile_1970"), [0.025, 0.5, 0.975]) == pytest.approx(
        exact, abs=0.025
    )


def test_the_summary_agrees_with_arviz(donoso):
    theirs = arviz_stats.summary(donoso.idata, var_names=["m"], round_to="none", ci_prob=0.95, ci_kind="eti")
    ours = donoso.summary().query("parameter == 'm'")
    for mine, other in (
        ("mean", "mean"),
        ("sd", "sd"),
        ("lower", "eti95_lb"),
        ("r_hat", "r_hat"),
        ("ess_bulk", "ess_bulk"),
    ):
        assert ours[mine].to_numpy() == pytest.approx(theirs[other].to_numpy(float), rel=1e-3)
    narrow = donoso.summary(0.5).query("parameter == 'm'")
    assert (narrow.lower > ours.lower).all() and (narrow.upper < ours.upper).all()


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_takes_the_data_tree(donoso, mexico):
    import arviz_plots
    import matplotlib.pyplot as plt

    groups = {
        "posterior",
        "sample_stats",
        "observed_data",
        "log_likelihood",
        "prior",
        "prior_predictive",
        "posterior_predictive",
    }
    for fit in (donoso, mexico):
        assert groups <= set(fit.idata.children)
        assert np.isfinite(arviz_stats.loo(fit.idata).elpd)
        for plot in (arviz_plots.plot_energy, arviz_plots.plot_forest):
            plt.close(plot(fit.idata, backend="matplotlib").viz["figure"].item())
    assert list(donoso.idata["posterior"]["population"].values) == donoso.labels
    assert list(mexico.idata["observed_data"]["age"].values[:2]) == ["10-14", "15-19"]


@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore::FutureWarning")
def test_the_installed_arviz_ranks_laws_by_the_density_of_the_rates(quietly):
    import arviz as az

    options = {"ages": "20-44", **GUATEMALA}
    laws = {"coale-trussell": bd.CoaleTrussell(), "gompertz": bd.Gompertz()}
    fits = {
        name: quietly(model, "dataset:latin_america_all_women", **options) for name, model in laws.items()
    }
    assert len(az.summary(fits["gompertz"].to_arviz(), var_names=["K"])) == 1
    theirs = az.compare({name: fit.to_arviz() for name, fit in fits.items()})
    assert list(theirs.index) == list(bd.compare_models(fits).fit) == list(laws)
    fit = fits["coale-trussell"]
    curve = fit.schedule_draws(np.arange(20, 45, 5), np.arange(25, 50, 5))
    density = stats.lognorm.logpdf(
        fit.idata["observed_data"]["rate"].values, fit.draws("sigma")[:, None], scale=curve
    )
    assert fit.idata["log_likelihood"]["rate"].values.reshape(-1, 5) == pytest.approx(density, abs=1e-6)


def test_pairs_ranks_and_thresholds(donoso):
    pairs = donoso.compare("m")
    assert list(pairs.columns[:6]) == ["first", "second", "median", "lower", "upper", "probability_greater"]
    row = pairs.iloc[0]
    difference = donoso.draws("m", row["first"]) - donoso.draws("m", row["second"])
    assert len(pairs) == 36 and row.probability_greater == np.mean(difference > 0)
    assert (row.lower, row.upper) == pytest.approx(np.quantile(difference, [0.025, 0.975]))
    ranks = donoso.ranks("m").set_index("population").filter(like="probability")
    assert np.allclose(ranks.sum(axis=0), 1) and np.allclose(ranks.sum(axis=1), 1)
    assert ranks.probability_rank_9.idxmax() == "honduras_1971_72"
    control = donoso.probability("m").set_index("population").probability_above
    assert control.pop("honduras_1971_72") < 0.1 and control.min() > 0.95
    assert set(donoso.compare("total_marital_fertility", reference="chile_1960").second) == {"chile_1960"}
    with pytest.raises(bd.InputError, match="Choose from: M, m, sigma"):
        donoso.compare("k")


def test_too_many_populations_are_compared_with_one(donoso, monkeypatch):
    monkeypatch.setattr(comparison, "MOST_PAIRED", 5)
    with pytest.warns(ComparisonWarning, match="chile_1960, the middle one"):
        assert len(donoso.compare("m")) == 8


def test_separate_fits_are_independent_and_must_be_alike(quietly):
    one = quietly(bd.CoaleTrussell(), "dataset:latin_america_marital", **GUATEMALA)
    twin = quietly(bd.CoaleTrussell(), "dataset:latin_america_marital", **GUATEMALA)
    (row,) = bd.compare({"a": one, "b": twin}, "m").itertuples()
    assert (row.first, row.second) == ("a", "b") and row.upper - row.lower > 4.5 * one.draws("m").std()
    for option, word in (({"standard": "brostrom1985"}, "standards"), ({"ages": "20-49"}, "ages")):
        other = quietly(bd.CoaleTrussell(**option), "dataset:latin_america_marital", **GUATEMALA)
        with pytest.warns(ComparisonWarning, match=f"different {word}"):
            one.compare("m", other)


def test_too_short_a_run_is_flagged_everywhere():
    with pytest.warns(ConvergenceWarning, match="effective draws"):
        fit = bd.CoaleTrussell().fit("dataset:latin_america_marital", draws=30, seed=1, **GUATEMALA)
    assert not fit.summary().converged.any() and "NOT CONVERGED" in fit.plot().get_axes()[0].get_title()
    with pytest.warns(ConvergenceWarning):
        fit.compare("m", fit)


def test_an_own_standard_is_used_named_and_saved(quietly, tmp_path):
    table = pd.DataFrame({"age": range(20, 50, 5), "n": np.array(DONOSO.n) / 2, "v": DONOSO.v})
    table.to_csv(tmp_path / "half.csv", index=False)
    fit = quietly(
        bd.CoaleTrussell(standard=tmp_path / "half.csv"), "dataset:latin_america_marital", **GUATEMALA
    )
    assert np.median(fit.draws("M")) == pytest.approx(2 * 0.8512, rel=0.01)
    fit.save(tmp_path / "fit.nc")
    (tmp_path / "half.csv").unlink()
    pd.testing.assert_frame_equal(bd.load(tmp_path / "fit.nc").predict(), fit.predict())
    assert fit.summary().standard[0].startswith("own-")


@pytest.mark.parametrize(
    "kind",
    ["fit", "forest", "ridge", "ranks", "matrix", "trace", "rank", "pair", "energy", "prior", "predictive"],
)
def test_plots(donoso, kind):
    figure = donoso.plot(kind)
    assert isinstance(figure, Figure) and figure.get_suptitle()
    assert figure.get_supxlabel() or any(axis.get_xlabel() for axis in figure.get_axes()) or kind == "energy"


@pytest.mark.parametrize("ages", [[], [-1], ["x"], [(30, 20)], "20+"])
def test_impossible_ages_are_refused(mexico, ages):
    with pytest.raises(bd.InputError, match="ages"):
        mexico.predict(ages)


def test_many_populations_are_ranked_and_bounded_in_blocks():
    draws = np.random.default_rng(1).normal(size=(2 * AT_ONCE + 7, AT_ONCE + 30))
    compared = Comparison("m", "", list(map(str, range(len(draws)))), draws, 0.9)
    np.testing.assert_array_equal(compared.rank_draws(), stats.rankdata(-draws, axis=0))
    np.testing.assert_allclose(
        list(bounds(draws, 0.9).values()), np.quantile(draws, [0.5, 0.05, 0.95], axis=1)
    )
