"""The checks that every fit gets: convergence, misfit, extrapolation, heaping and the prior's weight."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from bayesdemog.ages import label
from bayesdemog.data.observations import Array
from bayesdemog.errors import listing
from bayesdemog.inference.diagnostics import MAX_R_HAT, MIN_ESS
from bayesdemog.results.protocol import Case, Draws, Finding, Term
from bayesdemog.results.sensitivity import prior_findings

if TYPE_CHECKING:
    from bayesdemog.results.fit import Fit

# Enough draws to place the curve, at a tenth of the cost.
_CURVE_DRAWS = 400
# A pattern is reported only if sampling noise would produce it less often than this.
_CHANCE = 0.01


def findings(fit: Fit, position: int, summary: Mapping[str, Any]) -> list[Finding]:
    case, draws = fit.cases[position], fit.parameters(position)
    few = {name: values[:: max(1, fit.size // _CURVE_DRAWS)] for name, values in draws.items()}
    terms = fit.model.terms(case.tables)
    expected = np.median(terms[0].expected(few), axis=0)
    found = [
        None if summary["converged"][0] else _convergence(fit, position, summary),
        _misfit(fit, case, terms[0], expected),
        *(_second_table(term, few) for term in terms[1:]),
        fit.model.extrapolation(few, case),
        _heaping(terms[0], expected),
    ]
    if not fit.hierarchy:
        priors = {name: prior for name, prior in fit.model.free.items() if not name.startswith("sigma")}
        found += prior_findings(priors, draws, lambda: _log_likelihood(terms, draws))
    return [finding for finding in found if finding]


def shared_findings(fit: Fit) -> dict[int, list[Finding]]:
    """The weight of the priors on what populations share, filed under each block's first population."""
    assert fit.hierarchy is not None
    found = {}
    for block, members in enumerate(fit.hierarchy.blocks):
        priors = fit.hierarchy.priors
        draws = {name: fit.hierarchy.draws[name][block].reshape(fit.size, -1) for name in priors}
        found[int(members[0])] = prior_findings(priors, draws, None)
    return found


def _log_likelihood(terms: Any, draws: Draws) -> Array:
    return np.sum([term.log_likelihood(draws).sum(axis=1) for term in terms], axis=0)


def _convergence(fit: Fit, position: int, summary: Mapping[str, Any]) -> Finding:
    names, problems = summary["parameter"], []
    varies = (summary["sd"] != 0) | np.isin(names, list(fit.samples))
    if divergences := int(fit.stats["diverging"][fit.block[position]].sum()):
        problems.append(f"{divergences:,} of {fit.size:,} draws diverged")
    if (unmixed := varies & ~(summary["r_hat"] <= MAX_R_HAT)).any():
        problems.append(f"the chains disagree on {listing(names[unmixed], 4)} (R-hat above {MAX_R_HAT})")
    if (scarce := varies & ~(np.minimum(summary["ess_bulk"], summary["ess_tail"]) >= MIN_ESS)).any():
        problems.append(f"{listing(names[scarce], 4)} had fewer than {MIN_ESS} effective draws")
    attempts = fit.record["attempts"][fit.block[position]]
    return Finding(
        "convergence",
        "failure",
        f"Not converged after {attempts} {'attempt' if attempts == 1 else 'attempts'}: "
        f"{'; '.join(problems) or 'a quantity that the populations share did not mix'}.",
        "The sampler did not explore the whole posterior, so these intervals may be wrong.",
        "Check the data and the plot; then try more --draws, a narrower prior, or fixing a parameter.",
    )


def _values(term: Term) -> Array:
    return term.observed if term.size is None else term.observed / term.size


def _misfit(fit: Fit, case: Case, term: Term, expected: Array) -> Finding | None:
    error, chance = _values(term) - expected, 0.0
    residual = error / np.sqrt(expected)
    if term.size is not None:
        # Half a count is added to the variance, so that one event where none was expected is no misfit.
        residual = error / np.sqrt(term.sampling_variance(expected) + 0.5 / term.size**2)
        if scipy.special.chdtrc(len(error), residual @ residual) > _CHANCE:
            return None
        chance = len(error) / float(residual @ residual)
    text, large = fit.model.misfit(case, expected, chance)
    runs = len(error) >= 12 and residual[1:] @ residual[:-1] > 0.5 * (residual @ residual)
    if not (large or runs):
        return None
    weight = (
        np.abs(np.log(np.maximum(_values(term) / expected, 0.1))) if term.scale == "log" else np.abs(residual)
    )
    worst = [i for i in np.argsort(-weight)[:3] if weight[i] >= 0.6 * weight.max()]
    ages = ", ".join(
        f"{label(term.rows.start[i], term.rows.end[i])} ({'above' if error[i] > 0 else 'below'} the curve)"
        for i in sorted(worst)
    )
    meaning = (
        "The curve does not suit these data, so its parameters summarise them only roughly." if large else ""
    )
    if runs:
        meaning += " Neighbouring ages err in the same direction, which the intervals do not allow for."
    return Finding(
        "misfit",
        "warning" if large else "note",
        f"{text}. The ages most responsible: {ages}.",
        meaning.strip(),
        "Check those ages' data; then try other --ages, five-year groups, or another model or standard.",
    )


def _second_table(term: Term, draws: Draws) -> Finding | None:
    expected = np.median(term.expected(draws), axis=0)
    error = np.abs(_values(term) - expected) - 2 * np.sqrt(term.sampling_variance(expected))
    worst = int(np.argmax(error))
    if error[worst] < 0.05:
        return None
    return Finding(
        "misfit",
        "warning",
        f"The curve misses the marriage table at age {label(term.rows.start[worst], term.rows.end[worst])}: "
        f"{expected[worst]:.2f} against {_values(term)[worst]:.2f}.",
        "Births and marriages do not tell one story, as when many births are outside marriage.",
        "Count consensual unions as marriages, or fit the rates alone.",
    )


def _heaping(term: Term, expected: Array) -> Finding | None:
    single = term.rows.end - term.rows.start == 1
    rows = term.rows.take(single)
    if len(rows) < 12 or np.any(np.diff(rows.start) != 1):
        return None
    series = {"values": ((_values(term) / expected)[single], expected[single])}
    if term.size is not None and "at_risk" not in rows.columns:
        size = term.size[single]
        series["numbers of women"] = (
            size / np.convolve(np.pad(size, 2, "edge"), np.full(5, 0.2), "valid"),
            size,
        )
    patterns = {"ending in 0 or 5": rows.start % 5 == 0, "that are even": rows.start % 2 == 0}
    for what, (ratio, weight) in series.items():
        for ages, preferred in patterns.items():
            # Second differences remove whatever is smooth in age, misfit included.
            root = np.sqrt(weight[1:-1])
            y, x = np.diff(ratio, 2) * root, np.diff(preferred.astype(float), 2) * root
            excess = x @ y / (x @ x)
            # The factor allows for the correlation that differencing puts into the noise.
            error = 1.7 * np.std(y - excess * x, ddof=1) / np.sqrt(x @ x)
            if abs(excess) > max(0.03, 3 * error):
                return Finding(
                    "heaping",
                    "warning",
                    f"The {what} at ages {ages} are about {abs(excess):.0%} {'above' if excess > 0 else 'below'} "
                    "their neighbours.",
                    "Ages were probably rounded when reported, which adds error that is not random.",
                    "Fit five-year groups, and use `predict` to turn them into single ages.",
                )
    return None
