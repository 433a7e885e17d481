"""Coale and McNeil's (1972) schedule of first marriage."""

from bayesdemog.schedules.maths import Value, exp, gammaincc, minimum

ALPHA, LAMBDA, MU = 0.174, 0.2881, 6.06
#: Mean, standard deviation and median of the standard schedule (a0 = 0, k = 1).
MEAN, SD, MEDIAN = 11.35784, 6.583189, 10.022857
    11.35784,
    6.583189,
)


def ever_married(age: Value, a0: Value, k: Value, C: Value = 1.0) -> Value:
    """G(a), the proportion ever married by exact age a."""
    exponent = -LAMBDA * ((age - a0) / k - MU)
    # Beyond this cap G is below 1e-170; it keeps logarithms and gradients finite.
    return C * gammaincc(ALPHA / LAMBDA, exp(minimum(exponent, 6.0)))
