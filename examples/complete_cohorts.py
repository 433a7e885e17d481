"""Complete the cohorts of a simulated triangle, or of a Human Fertility Database file.

python examples/complete_cohorts.py [SWEasfrVH.txt]
"""

import sys
from pathlib import Path

import bayesdemog as bd

data = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("simulated_triangle.csv")
result = bd.complete(data, seed=1)

table = result.completed()
print(f"Children per woman by age 50, from {Path(data).name}")
print(table[table["last_age"].between(25, 45)].round(2).to_string(index=False))

# Any question about a cohort is a count over the draws.
cohort = table.loc[(table["last_age"] - 30).abs().idxmin(), "cohort"]
draws = result.idata.posterior["completed_fertility"].sel(cohort=str(cohort))
print(
    f"The probability that the {cohort} cohort ends below 1.9 children is {float((draws < 1.9).mean()):.2f}"
)

result.report("results/cohorts/report.html")
