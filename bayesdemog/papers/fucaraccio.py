"""Fucaraccio (1985): the printed run of his program MORFE2, shortcuts and all.

Nothing here is shared with the rest of the package, whose schedules and life tables follow Coale
and his co-authors. Two of the mortality coefficients have transposed digits, as in his listing:
male A1 at 40 (0.25409 for 0.25049) and male A2 at 25 (5.2606 for 5.2660).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayesdemog.data.observations import Array
from bayesdemog.papers.common import Figure, Key, Paper, table

#: His index I stands for age I + 11.
_INDEX = np.arange(41.0)
_LIFE_TABLE_AGES = (0, 1, *range(5, 85, 5))
_RADIX = 100_000


class Group(NamedTuple):
    first_marriage_age: int
    #: Survival to age 1, both sexes together.
    l1: float
    population: float
    C: float = 0.9
    k: float = 1.0
    #: His "control" is a share of married women who have no births. It is not Coale and Trussell's m.
    control: float = 0.0
    males_per_female: float = 1.0


#: The paper prints neither l1, the population nor the sex ratio; they are inferred from the output.
RUN = (Group(11, 0.60722, 1000), Group(17, 0.98881, 1500))


def first_marriages(years: Array, k: float = 1.0) -> Array:
    """g, by years since the first age at marriage. His listing has 0.2891, but the run needs 0.2881."""
    h = years / k - 6.06
    return 0.19465 / k * np.exp(-0.174 * h - np.exp(-0.2881 * h))


def natural_fertility(index: Array) -> Array:
    """His curve fitted to n(a). His equation (7) has 0.02392, but the run needs 0.02592."""
    return 0.02592 * index**0.75133 * np.maximum(39 - index, 0) ** 0.54287 * np.exp(-0.06497 * index)


def ever_married(group: Group) -> Array:
    """G by index: a trapezoid rule in steps of two years, with 0.001 added at each step after age 40."""
    first = group.first_marriage_age - 11
    g = np.where(first < _INDEX, first_marriages(_INDEX - first, group.k), 0)
    G = np.zeros(len(g))
    if first == 0:
        G[1] = 0.00362 * group.C  # and multiplied by C once more below
    for i in range(first + 2, len(G)):
        G[i] = G[i - 2] + (g[i - 2] + 2 * g[i - 1] + g[i]) / 2 + 0.001 * (i > 29)
    return group.C * G


def death_probabilities(sex: str, l1: float) -> Array:
    levels, rows = table("fucaraccio_levels"), table("fucaraccio_coefficients")
    e10 = np.interp(l1, levels["l1"], levels[sex])
    A1, B1, A2, B2 = rows.loc[rows["sex"] == sex, ["A1", "B1", "A2", "B2"]].to_numpy().T
    linear, logarithmic = A1 + B1 * e10, 10 ** (A2 + B2 * e10) / 10_000
    low_mortality = e10 > (63 if sex == "female" else 59)
    q = np.where((linear < 0) | low_mortality, logarithmic, linear)
    return np.append(np.where(linear > logarithmic, (linear + logarithmic) / 2, q), 1.0)


def years_lived(sex: str, q: Array) -> Array:
    l = _RADIX * np.cumprod(np.append(1, 1 - q[:-1]))
    if sex == "female":
        k0, k1 = (0.35, 1.361) if q[0] >= 0.1 else (0.05 + 3 * q[0], 1.524 - 1.625 * q[0])
    else:
        k0, k1 = (0.33, 1.352) if q[0] >= 0.1 else (0.0425 + 2.875 * q[0], 1.653 - 3.013 * q[0])
    young = [k0 * l[0] + (1 - k0) * l[1], k1 * l[1] + (4 - k1) * l[2]]
    return np.array([*young, *(2.5 * (l[2:-1] + l[3:])), 3.725 * l[-1] + 0.0000625 * l[-1] ** 2])


def survival_ratios(L: Array) -> Array:
    """Births to 0-4, 0-4 to 5-9, and so on; then 75 and over to 80 and over, and a closing zero."""
    five_years = np.array([5 * _RADIX, L[0] + L[1], *L[2:-1]])
    return np.array([*(five_years[1:] / five_years[:-1]), L[-1] / (L[-2] + L[-1]), 0.0])


def _fertility(name: str, group: Group) -> Iterator[Figure]:
    G = ever_married(group)
    f = natural_fertility(_INDEX) * G * (1 - group.control)
    for last in range(3, 39, 5):
        case = f"{name} {last + 7}-{last + 11}"
        # His first group, 10-14, is the mean of only three ages.
        rate = f[max(1, last - 4) : last + 1].mean()
        yield Figure("Fertility table", case, "mean rate", rate)
        yield Figure("Fertility table", case, "cumulative", f[: last + 1].sum())
        yield Figure("Fertility table", case, "users", G[last] * group.control)
        yield Figure("Fertility table", case, "non-users", G[last] * (1 - group.control))
        yield Figure("Fertility table", case, "ever married", G[last])
        yield Figure("Fertility summary", case, "mean rate", rate)


def _mortality(name: str, group: Group) -> Iterator[Figure]:
    females = group.population / (1 + group.males_per_female)
    for sex, total in (("female", females), ("male", group.population - females)):
        q = death_probabilities(sex, group.l1)
        L = years_lived(sex, q)
        P, share = survival_ratios(L), L / L.sum()
        for i, age in enumerate(_LIFE_TABLE_AGES):
            case = f"{name} {sex} age {age}"
            for quantity, values in (("q", q), ("L", L), ("P", P), ("percent", 100 * share)):
                yield Figure("Life table", case, quantity, values[i])
            yield Figure("Survival summary", case, "P", P[i])
            # The population is stationary. His printout puts the total where the row for 80+ belongs.
            if age < 80:
                yield Figure("Population", case, "persons", total * share[i])


def recompute() -> Iterator[Figure]:
    for number, group in enumerate(RUN, 1):
        yield from _fertility(f"group {number}", group)
        yield from _mortality(f"group {number}", group)
    for x in (*range(16), *range(20, 41, 5)):
        yield Figure("Cuadro 1", f"x={x}", "g", 1000 * first_marriages(_INDEX)[x])
    n = natural_fertility(_INDEX)
    for index in range(1, 39):
        yield Figure("Cuadro 3", f"index {index}", "function (7)", n[index])
    yield Figure("Cuadro 3", "total", "function (7)", n.sum())


_MISREAD = "One digit was misread from the printout"
REASONS: dict[Key, str] = {
    ("Life table", "group 1 female age 1", "P"): f"{_MISREAD}; his summary has the right value.",
    ("Life table", "group 2 male age 1", "P"): f"{_MISREAD}; his summary has the right value.",
    ("Life table", "group 1 female age 15", "L"): f"{_MISREAD}; the ratios computed from it are right.",
    ("Life table", "group 1 female age 55", "L"): f"{_MISREAD}; the ratios computed from it are right.",
    ("Survival summary", "group 1 male age 55", "P"): f"{_MISREAD}; his life table has the right value.",
    ("Survival summary", "group 2 female age 60", "P"): f"{_MISREAD}; his life table has the right value.",
}

PAPER = Paper(
    title="Fucaraccio: fertility, life tables and population by social group",
    citation=(
        "Fucaraccio, Á. (1985). Una nota metodológica acerca de proyecciones de población por grupos "
        "sociales. CELADE, Santiago."
    ),
    notes=(
        "His run is repeated with his own shortcuts: a fitted curve for n(a), a trapezoid rule for G(a), "
        "control as a share of women, and two mortality coefficients with transposed digits.",
        "He estimates nothing from data, so there is no posterior.",
    ),
    recompute=recompute,
    is_main=lambda table, case, quantity: (
        (quantity == "cumulative" and case.endswith("45-49"))
        or (quantity in ("q", "L", "persons") and case.endswith("age 0"))
    ),
    printed="fucaraccio",
    reasons=REASONS,
)
