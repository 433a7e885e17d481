"""A law written outside the package, and a built model that a PyMC user extends."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import bayesdemog as bd
from bayesdemog.errors import FitFileError
from bayesdemog.laws.gompertz import Gompertz


class Hump(bd.FertilityLaw):
    name = "hump"
    parameters = (
        bd.Parameter("height", "LogNormal(log(0.2), 1)"),
        bd.Parameter("peak", "Normal(26, 5)"),
        bd.Parameter("sigma1", "LogNormal(log(7), 0.5)"),
    )

    def rate(self, age, p):
        return p["height"] * bd.math.exp(-(((age - p["peak"]) / p["sigma1"]) ** 2))


class Logistic(bd.MarriageLaw):
    name, limit = "logistic", "C"
    parameters = (
        bd.Parameter("C", "Beta(3, 1)"),
        bd.Parameter("middle", "Normal(23, 5)"),
        bd.Parameter("sigma", "LogNormal(log(3), 0.5)"),
    )

    def cumulative(self, age, p):
        return p["C"] * bd.math.expit((age - p["middle"]) / p["sigma"])


TRUTH = {"height": 0.15, "peak": 28, "sigma1": 8}


def test_a_groups_rate_is_the_integral_of_the_formula():
    data = bd.Model(Hump()).simulate(TRUTH, sigma=0, ages=["15-19", "20-34", "35-35"], seed=1)
    groups = [(15, 20), (20, 35), (35, 36)]
    exact = [integrate.quad(Hump().rate, a, b, args=TRUTH)[0] / (b - a) for a, b in groups]
    assert list(data.rate) == pytest.approx(exact, rel=1e-5)


def test_a_parameter_called_sigma1_belongs_to_the_curve():
    assert list(bd.Model(Hump(), likelihood="poisson").sampled) == ["height", "peak", "sigma1"]
    assert "sigma1_trend" in repr(bd.Model(Hump(), time="year"))


def test_a_law_without_estimators_gets_the_best_fit():
    data = bd.Model(Hump()).simulate(TRUTH, sigma=0, seed=1)
    found = bd.Model(Hump()).classical(data, per=1).set_index("parameter").estimate
    assert found[list(TRUTH)].to_dict() == pytest.approx(TRUTH, rel=1e-4)
    model, truth = bd.Model(Logistic()), {"C": 0.9, "middle": 26, "sigma": 1.4}
    women = model.simulate(truth, sigma_misfit=0, women=20_000, form="women", ages=range(20, 50), seed=1)
    for data, options in ((women, {}), (women.dropna(), {"ever_married_only": True})):
        found = model.classical(data, **options).set_index("parameter")
        assert found.method["middle"] == "maximum-likelihood"
        for name in ("middle", "sigma"):
            assert found.estimate[name] == pytest.approx(truth[name], abs=3.5 * found.std_error[name])


def test_it_needs_its_class_to_load(quietly, tmp_path):
    model = bd.Model(Logistic())
    fit = quietly(model, model.simulate(C=0.9, middle=22, sigma=2.5, sigma_misfit=0.01, women=2000, seed=1))
    row = fit.summary().set_index("parameter").loc["sigma"]
    assert fit.converged and row.lower < 2.5 < row.upper
    fit.save(tmp_path / "fit.nc")
    with pytest.raises(FitFileError, match="Logistic"):
        bd.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(bd.load(tmp_path / "fit.nc", Logistic).predict(), fit.predict())


def test_a_formula_that_would_be_ignored_is_refused():
    with pytest.raises(TypeError, match="defined by `cumulative`"):

        class Doubled(Gompertz):
            def rate(self, age, p):
                return 2 * super().rate(age, p)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesdemog.errors.BayesdemogWarning")
def test_the_built_model_reads_well_and_leads_back_to_a_fit(donoso):
    import pymc as pm

    model, data = bd.CoaleTrussell(), ("dataset:latin_america_marital",)
    where = {"where": {"population": "chile_1970"}}
    with model.build(*data, **where) as built:
        pm.Deterministic("doubled", 2 * built["m"])
        trace = pm.sample(
            700,
            tune=500,
            chains=4,
            cores=1,
            random_seed=1,
            target_accept=0.95,
            progressbar=False,
            nuts_sampler="pymc",
            compile_kwargs={"mode": "NUMBA"},
        )
    assert "rate ~ LogNormal(" in built.str_repr()
    assert list(trace["posterior"]["curve"]["age"].values) == ["20-24", "25-29", "30-34", "35-39", "40-44"]
    fit = model.from_trace(trace, *data, **where)
    assert np.median(fit.draws("m")) == pytest.approx(np.median(donoso.draws("m", "chile_1970")), abs=0.01)
    groups = np.arange(20, 45, 5)
    assert fit.schedule_draws(groups, groups + 5) == pytest.approx(
        trace["posterior"]["curve"].values.reshape(-1, 5)
    )
    with pytest.raises(bd.InputError, match="other populations"):
        model.from_trace(trace, *data, by="population")


def test_tab_completion_and_the_verdict(donoso):
    assert {"summary", "plot", "to_arviz"} <= set(dir(donoso)) and not {"each", "block"} & set(dir(donoso))
    assert all(hasattr(thing, name) for thing in (donoso, donoso.model) for name in dir(thing))
    assert "fit" in dir(donoso.model) and "curve" not in dir(donoso.model)
    assert donoso.converged and donoso.converged.shape == (9,) and not (~donoso.converged).any()
    mixed = donoso.converged.copy()
    mixed[3] = False
    assert not mixed
