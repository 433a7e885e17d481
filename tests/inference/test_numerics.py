"""The sampler's own arithmetic against ArviZ, SciPy and PyMC."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special

import bayesdemog as bd
from bayesdemog.fitting.jobs import single_recipe
from bayesdemog.inference import geometry, metropolis
from bayesdemog.inference.diagnostics import diagnose, pareto_k
from bayesdemog.inference.kernel import Target, kernel_for
from bayesdemog.inference.nuts import modes, sample
from bayesdemog.inference.program import Program, Recipe, Settings, Task
from bayesdemog.inference.special import digamma, upper_gamma
from bayesdemog.inference.target import PlainKernel
from bayesdemog.laws.standards import DONOSO
from bayesdemog.models import graph
from bayesdemog.models.pooling.spreads import coordinate, stretch
from bayesdemog.models.preparation import prepare
from bayesdemog.priors.prior import parse


@given(
    st.floats(-0.6, 0.98), st.integers(0, 1000), st.sampled_from([200, 501, 1000]), st.sampled_from([2, 4])
)
def test_diagnostics_equal_arviz(correlation, seed, length, chains):
    noise = np.random.default_rng(seed).normal(size=(chains, length))
    draws = signal.lfilter([1], [1, -correlation], noise)
    # A rejected step repeats a draw, so ties must be ranked as ArviZ ranks them.
    draws[:, 1::7] = draws[:, :-1:7]
    found = diagnose(draws)
    assert found.r_hat == pytest.approx(array_stats.rhat(draws), abs=2e-4)
    assert found.ess_bulk == pytest.approx(array_stats.ess(draws), rel=0.01)
    assert found.ess_tail == pytest.approx(array_stats.ess(draws, method="tail", prob=(0.05, 0.95)), rel=0.01)


@given(st.floats(0.05, 6), st.integers(0, 1000), st.sampled_from([1, 2, 300]))
def test_the_chains_are_those_of_metropolis_hastings_taken_step_by_step(spread, seed, length):
    log_weights = np.random.default_rng(seed + 1).normal(0, spread, (3, length))
    log_weights[log_weights < -2 * spread] = -np.inf
    uniform = np.exp(-np.random.default_rng(seed).exponential(size=log_weights.shape))
    found = metropolis._walk(log_weights, np.random.default_rng(seed))
    for chain, weights in enumerate(np.exp(log_weights)):
        held = 0
        for step, weight in enumerate(weights):
            held = step if uniform[chain, step] * weights[held] < weight else held
            assert found[chain, step] == chain * length + held


@given(st.floats(0.05, 4), st.integers(0, 1000), st.sampled_from([100, 2000, 8000]))
def test_pareto_k_equals_arviz(spread, seed, count):
    log_weights = np.random.default_rng(seed).normal(0, spread, count)
    assert pareto_k(log_weights) == pytest.approx(array_stats.psislw(-log_weights)[1], abs=1e-6)


@pytest.mark.parametrize("sampler", ["auto", "nuts"])
def test_either_sampler_gives_coale_trussells_exact_quantiles(quietly, sampler):
    """Given sigma, log rates are a normal regression, so the posterior takes one numerical integral."""
    data = bd.CoaleTrussell().simulate(M=0.8, m=np.linspace(0, 1, 12), sigma=0.05, seed=1)
    fit = quietly(bd.CoaleTrussell(), data, by="population", sampler=sampler)
    assert all((attempts > 0) == (sampler == "nuts") for attempts in fit.record["attempts"])
    X, prior, grid = np.c_[np.ones(5), DONOSO.v[:5]], np.diag([0.75, 1.5]) ** 2, np.linspace(-7, 1, 800)
    precision = np.linalg.inv(X @ prior @ X.T + np.exp(2 * grid)[:, None, None] * np.eye(5))
    gain, wanted, found = (prior @ X.T)[1], np.array([0.025, 0.5, 0.975]), []
    residuals = np.log(data.rate.to_numpy().reshape(-1, 5) / DONOSO.n[:5]) - X @ [np.log(0.8), 0.5]
    for y, m, sigma in zip(residuals, fit.matrix("m"), fit.matrix("sigma"), strict=True):
        twice = np.linalg.slogdet(precision)[1] - y @ precision @ y - ((grid - np.log(0.05)) / 0.7) ** 2
        weights = special.softmax(twice / 2)
        mean, sd = 0.5 + gain @ precision @ y, np.sqrt(prior[1, 1] - gain @ precision @ gain)
        found.append(special.ndtr((np.quantile(m, wanted)[:, None] - mean) / sd) @ weights)
        found.append(np.interp(np.log(np.quantile(sigma, wanted)), grid, np.cumsum(weights) - weights / 2))
    # Four standard errors of a mean over the populations, each with a thousand effective draws.
    errors = np.reshape(found, (12, 2, 3)).mean(axis=0) - wanted
    assert (abs(errors) < 4 * np.sqrt(wanted * (1 - wanted) / 12_000)).all()


def test_a_posterior_that_is_far_from_normal_is_left_to_nuts():
    def build():
        import pymc as pm

        with pm.Model() as model:
            pm.Normal("y", pm.Normal("x") ** 2, 0.2)
        return Program(model, ["x", "y"])

    banana = kernel_for(Recipe("banana", build))
    assert banana.weigh and sample(banana, Task("", {}, [{"x": 0.1, "y": 0.1}]), Settings(), 1).attempts


def test_stuck_missing_and_disagreeing_chains_fail():
    good = np.random.default_rng(0).normal(size=(4, 1000))
    missing = good.copy()
    missing[0, 0] = np.nan
    draws = [good, np.ones((4, 1000)), missing, good + np.array([[0], [0], [0], [1]])]
    assert diagnose(np.array(draws)).passed.tolist() == [True, False, False, False]


@given(st.floats(-20, 6), st.floats(0.1, 0.95))
def test_special_functions_equal_scipy(exponent, shape):
    x = np.exp(exponent)
    assert upper_gamma(shape)(shape, x) == pytest.approx(special.gammaincc(shape, x), rel=1e-9)
    assert digamma(x**3) == pytest.approx(special.digamma(x**3), rel=1e-11, abs=1e-11)


@pytest.fixture(scope="module")
def compiled():
    prepared = prepare(bd.CoaleMcNeil(), "dataset:mexico_1970")
    model, case = prepared.model, prepared.cases[0]
    return model, kernel_for(single_recipe(model, case)), graph.task(model, case)


def test_the_compiled_density_is_the_pymc_models(compiled):
    model, kernel, task = compiled
    built = model.build("dataset:mexico_1970")
    point = {built.rvs_to_values[built[name]].name: value for name, value in task.starts[0].items()}
    target = Target(kernel, task)
    assert target(target.starts[0])[0] == pytest.approx(float(built.compile_logp(mode="FAST_COMPILE")(point)))


def test_a_program_may_take_any_number_of_arrays():
    def build():
        import pymc as pm

        with pm.Model() as model:
            pm.Normal("x", pm.math.stack([pm.Data(f"d{i}", 0.0) for i in range(70)]).sum())
        return Program(model, ["x"])

    task = Task("many", {f"d{i}": np.float64(i) for i in range(70)}, [{"x": 0.0}])
    target = Target(kernel_for(Recipe("many arrays", build, lasting=False)), task)
    assert not isinstance(target.kernel, PlainKernel)
    assert target(np.zeros(1))[1] == pytest.approx([sum(range(70))])


@given(st.integers(0, 5000), st.floats(-3, 6), st.floats(-9, 1))
def test_a_spreads_coordinate_gives_that_spread(count, exponent, logarithm):
    knee, rate = stretch(np.full(count, 10**exponent), parse("HalfNormal(0.5)"))
    softplus = np.logaddexp(0, coordinate(logarithm, knee, rate))
    assert knee * np.sinh(rate * softplus) / rate == pytest.approx(np.exp(logarithm))


def test_a_frame_is_an_exact_change_of_variables(compiled):
    _, kernel, task = compiled
    frame = modes(kernel, task)[0]
    plain, framed = Target(kernel, task), Target(kernel, task, frame.packed())

    def position(z):
        return frame.centre + frame.axes @ (z * np.exp(frame.powers * z[-1]))

    steps, offsets = 1e-4 * np.eye(4), []
    for z in np.random.default_rng(0).normal(size=(5, 4)):
        jacobian = np.array([(position(z + h) - position(z - h)) / 2e-4 for h in steps])
        offsets.append(framed(z)[0] - plain(position(z))[0] - np.linalg.slogdet(jacobian)[1])
        assert framed(z)[1] == pytest.approx(
            [(framed(z + h)[0] - framed(z - h)[0]) / 2e-4 for h in steps], abs=1e-3
        )
        assert frame.locate(position(z)) == pytest.approx(z)
    assert np.ptp(offsets) < 1e-5


def test_two_modes_are_both_found():
    def density(x):
        parts = -0.5 * (x - np.array([-6.0, 6.0])) ** 2 + np.log([0.3, 0.7])
        return special.logsumexp(parts), np.array([special.softmax(parts) @ (np.array([-6.0, 6.0]) - x)])

    found = geometry.frames(density, [np.array([-4.0]), np.array([5.0]), np.array([8.0])], None)
    assert [frame.centre[0] for frame in found] == pytest.approx([6, -6], abs=0.05)
