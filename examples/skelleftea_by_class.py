"""Did any social class in nineteenth-century Skellefteå control its fertility?

    python examples/skelleftea_by_class.py skelleftea_marital.csv

The table (columns by, group, age, births, exposure) is tabulated from the Demographic Data Base,
Umeå, as distributed in the R package eha. It is not part of this repository.
"""

import sys

import bayesdemog as bd

if len(sys.argv) != 2:
    sys.exit(__doc__)
fit = bd.CoaleTrussell().fit(sys.argv[1], where={"by": "ses"}, by="group", pool="partial", seed=1)
print(f"Converged: {fit.converged.all()}")

control = fit.probability("m").set_index("population").probability_above
for row in fit.summary().query("parameter == 'm'").itertuples():
    print(
        f"{row.group}: m = {row.median:.2f} ({row.lower:.2f} to {row.upper:.2f}), P(m > 0.2) = {control[row.group]:.3f}"
    )

pairs = fit.compare("m")
clear = pairs[(pairs.lower > 0) | (pairs.upper < 0)]
print(
    f"{(control > 0.95).sum()} classes show control, and {len(clear)} of {len(pairs)} pairs clearly differ."
)
