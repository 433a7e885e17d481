import numpy as np
import pandas as pd
import pytest

import bayesdemog as bd
from bayesdemog.completion.lexis import follow, observed_cells
from bayesdemog.completion.source import read_triangles


def triangle(frame, layout=None, span=None, **reading):
    return read_triangles(frame, layout, span, reading).triangles[0]


def flat(layout, times, ages=range(15, 50)):
    """Rates that tell their own place: 0.01 + age / 1000 + (time - 1900) / 100000."""
    rows = [(t, a, 0.01 + a / 1e3 + (t - 1900) / 1e5) for t in times for a in ages]
    return pd.DataFrame(rows, columns=[layout, "age", "rate"])


def test_a_period_table_is_read_along_its_diagonals():
    data = flat("year", range(1950, 1990))
    cohorts, _, late = follow(triangle(data))
    assert (cohorts.labels[0], cohorts.labels[-1], late[-1]) == ("1935", "1974", "1934")
    row = cohorts.labels.index("1959")
    assert cohorts.last_age[row] == 30
    assert cohorts.births[row].sum() == pytest.approx(data.query("year - age == 1959")["rate"].sum())


def test_both_layouts_of_one_table_give_the_same_cohorts():
    data = flat("year", range(1950, 1990)).eval("cohort = year - age")
    by_year, by_cohort = (follow(triangle(data, layout))[0] for layout in ("year", "cohort"))
    assert by_year.labels == by_cohort.labels
    np.testing.assert_allclose(by_year.births, by_cohort.births)


def test_cumulative_values_are_differenced():
    data = flat("cohort", [1930, 1931])
    totals = data.assign(cumulative=data.groupby("cohort")["rate"].cumsum()).drop(columns="rate")
    np.testing.assert_allclose(triangle(totals).rate, triangle(data).rate)


def test_a_cut_keeps_nothing_from_after_it(simulated):
    for layout in ("cohort", "year"):
        cut = triangle(simulated(layout)).cut(1983)
        assert 1978 < max(cell.year.max() for cell in observed_cells(cut)) <= 1983
        then = simulated(layout).merge(simulated(layout, last_year=1983)[[layout, "age"]])
        np.testing.assert_array_equal(cut.rate, triangle(then).rate)


def test_a_partly_lived_age_keeps_its_births_and_leaves_the_rest_to_estimate():
    ages = [f"{age}-{age + 4}" for age in range(15, 35, 5)]
    data = pd.DataFrame(
        {"cohort": 1940, "age": ages, "births": [50, 120, 100, 36], "exposure": [500, 500, 500, 200]}
    )
    cohorts, wanted, _ = follow(triangle(data))
    assert cohorts.last_age[0] == 29
    assert cohorts.births.sum() == pytest.approx(3.06)
    assert list(wanted[0].age) == [32, 33, 34]
    assert wanted[0].exposure == pytest.approx(300)
    assert cohorts.filled(0, np.full(len(wanted), 0.1)).sum() == pytest.approx(3.06 + 18 * 0.1)


def test_deaths_are_not_mistaken_for_an_interview():
    data = (
        flat("cohort", [1900]).assign(exposure=1000 * 0.99 ** np.arange(35), births=50).drop(columns="rate")
    )
    assert triangle(data).seen.min() == 1


def test_an_unfinished_last_period_is_seen_only_in_its_first_years(simulated):
    data = simulated("year").astype({"births": float, "exposure": float})
    data.loc[data["year"] == "1995-1999", ["births", "exposure"]] *= 0.4
    cohorts = follow(triangle(data))[0]
    assert cohorts.last_age[cohorts.labels.index("1966")] == 30


@pytest.mark.parametrize(
    ("labels", "first", "last"),
    [
        (["1940-1944", "1945-49", "1950-1954"], 1940, 1944),
        (["1940-1945", "1945-1950", "1950-1955"], 1940, 1944),
        ([1940, 1945, 1950], 1940, 1944),
        ([1942, 1941, 1940], 1940, 1940),
    ],
)
def test_cohort_labels(labels, first, last):
    data = pd.concat(flat("cohort", [1940]).assign(cohort=name) for name in labels)
    found = triangle(data)
    assert (found.first[0], found.last[0]) == (first, last)


def test_every_fifth_year_is_one_year_unless_a_span_is_given():
    data = flat("year", range(1950, 1990, 5))
    assert triangle(data).last[0] == 1950
    assert "--span 5" in triangle(data).notes[0]
    assert triangle(data, span=5).last[0] == 1954


def test_cohorts_named_by_age_at_the_survey_run_from_the_oldest():
    data = pd.concat(flat("cohort", [1940], range(15, a)).assign(cohort=f"{a}-{a + 4}") for a in (25, 30, 35))
    found = triangle(data)
    assert found.labels == ("35-39", "30-34", "25-29")
    assert len({found.closing_year[i][found.seen[i] > 0].max() for i in range(3)}) == 1


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (flat("cohort", [1940]).drop(columns="cohort"), {}, "needs a column 'cohort' or 'year'"),
        (flat("cohort", [1940]), {"by": "cohort"}, "out of --by"),
        (flat("cohort", [1940]).assign(cohort="old"), {}, r"row \d+, column 'cohort': cannot read 'old'"),
        (pd.concat(flat("cohort", [1940]).assign(cohort=c) for c in ("1940-44", "1942")), {}, "overlap"),
        (flat("cohort", [1940, 1941], range(15, 24)), {}, "reaching age 29"),
        (flat("cohort", [1940, 1941]), {"span": 5}, "would overlap"),
        (flat("cohort", [1940, 1941]), {"interval": 95}, "between 0 and 1"),
        (flat("cohort", [1940, 1941]), {"layout": "period"}, "Unknown layout"),
        (flat("cohort", [1940, 1941]).assign(median="a"), {"by": "median"}, "their own column"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(bd.InputError, match=message):
        bd.complete(data, **options)


def test_one_faulty_cohort_refuses_the_population():
    data = flat("cohort", range(1940, 1945))
    data.loc[40, "rate"] = -0.1
    with pytest.raises(bd.InputError, match="rate"):
        bd.complete(data)
