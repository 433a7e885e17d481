"""Project an illustrative urban and rural population, and ask when the towns become the majority."""

from pathlib import Path

import bayesdemog as bd

projection = bd.project(Path(__file__).with_name("urban_rural.toml"))
print(projection.headline().round(0).to_string(index=False))

# Any question about the future is a count over the draws.
majority = (projection.draws("share", "urban") > 0.5).mean(axis=0)
for year, probability in zip(projection.years, majority, strict=True):
    print(f"{year}: the probability of an urban majority is {probability:.2f}")

projection.write("results/urban_rural")
