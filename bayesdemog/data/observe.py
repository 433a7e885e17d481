"""From a clean table to observations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesdemog.data.observations import Observations, Population, Topic
from bayesdemog.data.options import ReadOptions
from bayesdemog.data.reader import load


def column_names(source: Any, options: ReadOptions) -> tuple[str, ...]:
    return tuple(load(source, options).columns)


def observe(
    source: Any,
    topic: Topic,
    options: ReadOptions,
    *,
    attributes: Sequence[str] = (),
    ages: tuple[float, float] | None = None,
) -> Observations:
    table = load(source, options).reset_index(drop=True)
    populations = []
    for key, part in table.groupby(list(options.by), sort=False) if options.by else [((), table)]:
        c = {name: part[name].to_numpy(float) for name in part if part[name].dtype.kind in "fi"}
        if "age_at_interview" in c:
            form, out = "women", {name: c[name] for name in ("age_at_interview", "age_at_marriage")}
            out["weight"] = c.get("weight", np.ones(len(part)))
        else:
            bounds = part["age"].astype(str).str.extract(r"(\d+)-?(\d+)?").to_numpy(float)
            start = bounds[:, 0]
            step = np.diff(start).min() if len(start) > 1 else 1
            out = {"age_start": start, "age_end": np.where(bounds[:, 1] > 0, bounds[:, 1] + 1, start + step)}
            if topic != "marriage":
                form = next(name for name in ("births", "rate", "cumulative") if name in c)
                out |= {name: c[name] for name in ((form, "exposure") if form == "births" else (form,))}
            elif "ever_married" in c or "never_married" in c:
                ever = c["ever_married"] if "ever_married" in c else c["women"] - c["never_married"]
                form, out = "status", out | {"ever_married": ever, "women": c["women"]}
            elif "proportion" in c:
                form, out = "proportion", out | {"proportion": c["proportion"]}
            else:
                new = c["marriages"] if "marriages" in c else np.diff(c["cumulative"], prepend=0)
                if "marriages" not in c:
                    out["age_start"] = np.r_[0, start[1:]]
                new = new / (options.per or 1)
                form = "marriage-shares" if new.sum() < 1.001 else "marriages"
                women = c.get("women", new * np.nan)
                out |= {"marriages": new, "women": women} if form == "marriages" else {"share": new}
        extra = {name: str(part[name].iloc[0]) for name in attributes}
        populations.append(Population(tuple(map(str, key)), form, out, part.index.to_numpy() + 2, extra))
    name = str(source) if isinstance(source, str) else "the data frame"
    return Observations(name, options.by, tuple(populations))
