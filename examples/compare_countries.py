"""Donoso's nine populations, pooled: who controls fertility, and did m change in Chile and Panama?"""

import bayesdemog as bd

data = bd.datasets.load("latin_america_marital")
fit = bd.CoaleTrussell().fit(data, by="population", pool="partial", seed=1)
print(f"Converged: {fit.converged.all()}")

for row in fit.pooled().query("parameter == 'm'").itertuples():
    print(f"m, {row.term}: {row.median:.2f} ({row.lower:.2f} to {row.upper:.2f})")

control = fit.probability("m", above=0.2)
doubtful = control.population[control.probability_above < 0.95]
print(f"Deliberate control (m > 0.2) is in doubt only for: {', '.join(doubtful)}")

for later, earlier in [("chile_1970", "chile_1952"), ("panama_1975_76", "panama_1970")]:
    change = fit.compare("m", reference=earlier).set_index("first").loc[later]
    verdict = "rose" if change.lower > 0 else "fell" if change.upper < 0 else "did not clearly change"
    print(
        f"From {earlier} to {later}, m {verdict}: {change['median']:+.2f} "
        f"({change.lower:+.2f} to {change.upper:+.2f}); probability of a rise {change.probability_greater:.2f}"
    )
