"""First marriage in the United States by birth cohort, from 70,000 individual women.

    python examples/us_first_marriage.py nsfg_women.csv

The file holds the National Survey of Family Growth (NCHS), as harmonised by Allen Downey. It is not
part of this repository.
"""

import sys

import bayesdemog as bd

if len(sys.argv) != 2:
    sys.exit(__doc__)
fit = bd.CoaleMcNeil().fit(
    sys.argv[1],
    time="birth_year",
    bin={"birth_year": 10},
    where={"birth_year": "1940..1999"},
    weight_within="cycle",  # each survey's weights have their own scale
    drop_invalid=True,  # some records contradict themselves
    seed=1,
)
print(fit.notes[0])
print(f"Converged: {fit.converged.all()}")

summary = fit.summary().query("parameter in ['mean_age', 'C']")
print(
    summary[["birth_year", "parameter", "median", "lower", "upper"]]
    .sort_values(["parameter", "birth_year"])
    .round(2)
)
for name in ("mean_age", "C"):
    (row,) = fit.change(name, 1944.5, 1984.5).itertuples()
    print(
        f"From the 1940s' cohort to the 1980s', {name} changed by "
        f"{row.median:+.2f} ({row.lower:+.2f} to {row.upper:+.2f})."
    )
