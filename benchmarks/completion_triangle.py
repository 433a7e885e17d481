"""Write the simulated triangle of the examples: python benchmarks/completion_triangle.py FILE

It describes no real population, and does not come from the completion model: each cohort follows a
gamma curve whose mean age rises, each year moves all rates together, and births are Poisson.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

WOMEN, LAST_YEAR = 20_000, 2020


def triangle():
    rng = np.random.default_rng(2020)
    cohort, age = np.meshgrid(np.arange(1945, LAST_YEAR - 14), np.arange(15, 50), indexing="ij")
    shift = 1 / (1 + np.exp(-(cohort - 1968) / 9))
    total, mean, sd = 2.3 - 0.5 * shift, 26 + 4.5 * shift, 5.2 + 0.3 * shift
    curve = stats.gamma(((mean - 8) / sd) ** 2, loc=8, scale=sd**2 / (mean - 8))
    years = np.zeros(150)
    for t in range(2, len(years)):
        years[t] = 1.35 * years[t - 1] - 0.45 * years[t - 2] + rng.normal(0, 0.018)
    rate = total * (curve.cdf(age + 1) - curve.cdf(age)) * np.exp(years[cohort + age - 1940])
    table = {"cohort": cohort, "age": age, "births": rng.poisson(WOMEN * rate)}
    frame = pd.DataFrame({name: values.ravel() for name, values in table.items()}).assign(exposure=WOMEN)
    return frame[frame["cohort"] + frame["age"] <= LAST_YEAR]


if __name__ == "__main__":
    with open(sys.argv[1], "w", encoding="utf-8", newline="") as file:
        file.write("# Simulated data: no real population. Made by benchmarks/completion_triangle.py\n")
        triangle().to_csv(file, index=False, lineterminator="\n")
