"""Classical estimates of M and m: Donoso's (1979) two methods and Broström's (1985) Poisson regression."""

import math
from collections.abc import Callable

import numpy as np

from bayesdemog.ages import label
from bayesdemog.classical import solve
from bayesdemog.classical.estimate import Estimate, Estimates
from bayesdemog.data.observations import Array, Population
from bayesdemog.errors import InputError, listing
from bayesdemog.laws.coale_trussell import FIRST_AGE, LAST_AGE, marital_rate, mean_rate
from bayesdemog.laws.standards import Standard
from bayesdemog.maths import Value, product


def mean_square_error(observed: Array, fitted: Array) -> Value:
    """The mean squared difference of log rates, over the last axis; NaN if a rate is zero."""
    return np.mean((_log(observed) - _log(fitted)) ** 2, axis=-1)


def percent_error(observed: Array, fitted: Array) -> Value:
    """The absolute errors as a percentage of the observed rates, summed over the last axis."""
    total = np.sum(observed, axis=-1)
    return 100 * np.sum(np.abs(observed - fitted), axis=-1) / np.where(total > 0, total, np.nan)


def ratio(population: Population, *, standard: Standard, whole: Population | None = None) -> Estimates:
    """M from the rate at 20-24, where control has no effect; m is the mean of the later m(a)."""
    n, v = _pieces(population, standard)
    y, x = _log_excess(population, n, "ratio"), _mean_v(n, v)
    base = (population.start == 20) & (population.end == 25) & (x == 0)
    later = (population.start >= 25) & (x != 0)
    if not base.any() or not later.any():
        raise InputError(
            "The ratio method needs the age group 20-24, a standard with v = 0 there, and an older group. "
            "Use the method least-squares."
        )
    log_M = y[base][0]
    m = np.mean(m_by_age(population.rate[later], n[later], v[later], math.exp(log_M)))
    # Both are linear in the log rates, whose variance is taken from the least-squares residuals.
    slope = np.divide(later / later.sum(), x, out=np.zeros(len(x)), where=later)
    linear = np.array([base, slope - base * slope.sum()])
    residuals = y - np.polyval(np.polyfit(x, y, 1), x)
    variance = residuals @ residuals / (len(y) - 2) if len(y) > 2 else np.nan
    return _report(np.array([log_M, m]), variance * linear @ linear.T, population, whole, standard)


def least_squares(
    population: Population, *, standard: Standard, whole: Population | None = None
) -> Estimates:
    """The unweighted regression of ln(r / n) on v: m is the slope and ln M the intercept."""
    n, v = _pieces(population, standard)
    y = _log_excess(population, n, "least-squares")
    # This is a straight line unless a group spans several ages of the standard.
    found = solve.solve(
        lambda log_M, m: log_M + np.log(mean_rate(n, v, 1.0, m) / n.sum(axis=-1)),
        solve.squares(y),
        [0.0, 0.0],
        "Least squares did not converge. Check the rates, or use the method poisson on counts.",
    )
    return _report(found.parameters, found.covariance, population, whole, standard)


def poisson(population: Population, *, standard: Standard, whole: Population | None = None) -> Estimates:
    """Maximum likelihood, with the births of each age group Poisson given its exposure."""
    if population.form != "births":
        raise InputError("The method poisson needs births and exposure. For rates, use least-squares.")
    # A group without exposure adds nothing to the likelihood.
    population = population.take(population["exposure"] > 0)
    n, v = _pieces(population, standard)
    births, exposure = population["births"], population["exposure"]
    failure = "The Poisson likelihood has no maximum: too few age groups have births. Fit by MCMC instead."
    if not births.any():
        raise InputError(failure)
    found = solve.solve(
        lambda log_M, m: exposure * mean_rate(n, v, np.exp(log_M), m),
        solve.poisson(births),
        [math.log(births.sum() / (exposure @ n.sum(axis=-1))), 0.0],
        failure,
    )
    expected = found.fitted
    log_likelihood = np.sum(births * np.log(expected) - expected) - sum(map(math.lgamma, births + 1))
    return {
        **_report(found.parameters, found.covariance, population, whole, standard),
        "log_likelihood": Estimate(float(log_likelihood)),
        "deviance": Estimate(found.loss),
        "pearson": Estimate(float(np.sum((births - expected) ** 2 / expected))),
    }


METHODS: dict[str, Callable[..., Estimates]] = {
    "ratio": ratio,
    "least-squares": least_squares,
    "poisson": poisson,
}


def default_method(population: Population) -> str:
    """Least squares, except for counts with a group that has no births, and so no log rate."""
    return "poisson" if population.form == "births" and not np.all(population.rate > 0) else "least-squares"


def _log(values: Array) -> Array:
    return np.log(np.where(values > 0, values, np.nan))


def _mean_v(n: Array, v: Array) -> Array:
    return np.sum(n * v, axis=-1) / n.sum(axis=-1)


def _pieces(population: Population, standard: Standard) -> tuple[Array, Array]:
    if population.form not in ("rate", "births"):
        raise InputError("Coale-Trussell needs marital fertility rates, or births and exposure.")
    standard.require(population.start, population.end)
    n, v = standard.pieces(population.start, population.end)
    if len(population) < 2 or np.ptp(_mean_v(n, v)) == 0:
        raise InputError("M and m need at least two age groups that differ in v(a). Use more ages.")
    return n, v


def _log_excess(population: Population, n: Array, method: str) -> Array:
    """ln(r / n) of each group."""
    empty = ~(population.rate > 0)
    if empty.any():
        ages = listing(map(label, population.start[empty], population.end[empty]))
        raise InputError(
            f"The method {method} takes logarithms, but there are no births at age {ages}. "
            "Use the method poisson on births and exposure, or choose other ages with --ages."
        )
    return np.log(population.rate / n.sum(axis=-1))


def has_m_by_age(rate: Array, n: Array, v: Array) -> Value:
    """Where m(a) exists for any M: the group has births, and control reaches every part of it."""
    return np.all((v != 0) | (n == 0), axis=-1) & (rate > 0)


def m_by_age(rate: Array, n: Array, v: Array, M: Value) -> Array:
    """m(a), the m at which the schedule meets each group's rate."""
    m = np.log(rate / product(M, n.sum(axis=-1))) / _mean_v(n, v)
    # Newton's method, for groups that span several ages of the standard.
    for _ in range(8 if n.shape[1] > 1 else 0):
        parts = marital_rate(n, v, 1.0, m[..., None])
        m = m + np.log(rate / (M * parts.sum(axis=-1))) / _mean_v(parts, v)
    return m


def _report(
    parameters: Array, covariance: Array, used: Population, whole: Population | None, standard: Standard
) -> Estimates:
    def fitted(rows: Population) -> Array:
        return mean_rate(*standard.pieces(rows.start, rows.end), math.exp(parameters[0]), parameters[1])

    rows = used if whole is None else whole
    rows = rows.take((rows.start >= FIRST_AGE) & (rows.end <= LAST_AGE) & np.isfinite(rows.rate))
    rows = rows.take(
        np.array([_has(standard, a, b) for a, b in zip(rows.start, rows.end, strict=True)], bool)
    )

    def quantities(log_M: Array, m: Array) -> dict[str, Array]:
        named = {"M": np.exp(log_M), "m": m, "log_M": log_M}
        if _has(standard, FIRST_AGE, LAST_AGE):
            n, v = standard.pieces(np.array([FIRST_AGE]), np.array([LAST_AGE]))
            named["total_marital_fertility"] = (LAST_AGE - FIRST_AGE) * mean_rate(n[0], v[0], named["M"], m)
        return named

    estimates = solve.propagate(quantities, parameters, covariance)
    estimates["mean_square_error"] = Estimate(float(mean_square_error(used.rate, fitted(used))))
    estimates["percent_error"] = Estimate(float(percent_error(rows.rate, fitted(rows))))
    n, v = standard.pieces(rows.start, rows.end)
    defined = has_m_by_age(rows.rate, n, v)
    by_age = m_by_age(rows.rate[defined], n[defined], v[defined], estimates["M"].value)
    for a, b, value in zip(rows.start[defined], rows.end[defined], by_age, strict=True):
        estimates[f"m({label(a, b)})"] = Estimate(float(value))
    return estimates


def _has(standard: Standard, start: float, end: float) -> bool:
    return start in standard.edges and end in standard.edges
