import warnings

import pytest

import bayesdemog as bd
from bayesdemog.errors import ModelWarning


@pytest.fixture(scope="session")
def group():
    """An illustrative group with nothing uncertain, with any of its tables replaced."""

    def make(**tables):
        return {
            "population": {"total": 1000, "sex_ratio": 1},
            "fertility": {"a0": 14, "k": 0.7, "C": 0.9, "M": 0.8, "m": 0.6},
            "mortality": {"e0": 55},
        } | tables

    return make


@pytest.fixture(scope="session")
def project():
    """Project the groups from 2020 to 2040. The warnings stay in the result's `warnings`."""

    def run(groups, **keys):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)
            return bd.project({"start": 2020, "end": 2040, "draws": 100, "seed": 1, "groups": groups} | keys)

    return run
