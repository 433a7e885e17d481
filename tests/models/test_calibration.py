"""A quick version of benchmarks/calibration.py, which must also be able to fail."""

import pytest

import bayesdemog as bd
from benchmarks import calibration

pytestmark = pytest.mark.filterwarnings("ignore::bayesdemog.errors.BayesdemogWarning")
SCENARIOS = {scenario.name: scenario for scenario in calibration.scenarios()}
QUICK = [
    "coale-trussell, rates",
    "coale-trussell, negative binomial",
    "coale-mcneil, beta-binomial",
    "gompertz, rates",
]
# One chance in a hundred of a false alarm, shared among all the parameters tested.
LEVEL = 0.01 / 14


@pytest.mark.parametrize("name", QUICK)
def test_ranks_are_uniform(name):
    ranks = calibration.ranks(SCENARIOS[name], 80, seed=1)
    assert len(ranks) == 80 and calibration.p_values(ranks).min() > LEVEL


def test_a_likelihood_without_misfit_is_caught():
    wrong = bd.CoaleTrussell(likelihood="poisson")
    census = calibration.Scenario("census", bd.CoaleTrussell(), {"exposure": 100_000})
    assert calibration.p_values(calibration.ranks(census, 80, seed=1, fitted_with=wrong)).max() < LEVEL
