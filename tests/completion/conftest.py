import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesdemog as bd


def simulate(layout="cohort", *, width=5, step=5, women=50_000, last_year=2100, seed=0):
    """Poisson births under gamma curves that move later and lower. The model knows neither."""
    rng, rows = np.random.default_rng(seed), []
    for time in range(1930, 2000, step):
        for age in range(15, 50, width):
            ages, times = np.meshgrid(np.arange(age, age + width), np.arange(time, time + step))
            cohorts = times if layout == "cohort" else times - ages
            if (cohorts + ages).max() <= last_year:
                shape = 6 + 0.02 * (cohorts - 1930)
                rate = stats.gamma.cdf(ages + 1, shape, 12, 2.4) - stats.gamma.cdf(ages, shape, 12, 2.4)
                births = rng.poisson(women * np.sum((3 - 0.01 * (cohorts - 1930)) * rate))
                name = f"{time}-{time + step - 1}" if step > 1 else time
                rows.append(
                    (name, f"{age}-{age + width - 1}" if width > 1 else age, births, women * ages.size)
                )
    return pd.DataFrame(rows, columns=[layout, "age", "births", "exposure"])


@pytest.fixture(scope="session")
def simulated():
    return simulate


@pytest.fixture(scope="session")
def grouped():
    return simulate(last_year=2003)


@pytest.fixture(scope="session")
def result(grouped):
    return bd.complete(grouped, seed=1)
