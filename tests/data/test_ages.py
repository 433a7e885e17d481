import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesdemog.ages import label, parse_label

LABELS = {
    (20, 25): "20-24|20–24|20 - 24|20 to 24|De 20 a 24 años|De 20 a 24 anios|Y20-24|[20,25)|[20, 25[|[20,24]"
    "|(19,24]|20 à 24 ans|20 a 24 anos|Age 20-24|20-24 years|20 to under 25|20_24|20-24*|X20_24|20-24.9",
    (0, 13): "12-|<13|under 13|Menos de 13 años|12 and under|Y_LT13|moins de 13 ans|<=12",
    (
        50,
        math.inf,
    ): "50+|50 +|50 y más|50 y mas anios|50 años y más|50 and over|Y_GE50|>=50|>49|50 ans et plus"
    "|50 anos ou mais|50-|[50,Inf)",
    (10, 15): "Oct-14|14-Oct|oct-14|2014-10-01|2024-10-14|2024-10-14 00:00:00|10/14/2024|14/10/2024",
    (5, 10): "5-Sep|May-09|09-May",
}


@pytest.mark.parametrize("bounds", LABELS)
def test_labels(bounds):
    assert {text: parse_label(text) for text in LABELS[bounds].split("|")} == dict.fromkeys(
        LABELS[bounds].split("|"), bounds
    )


@pytest.mark.parametrize(
    "text", ["", "Total", "24-20", "-5", "1970", "41913", "2O-24", "2024-03-17", "20-24-29"]
)
def test_what_is_not_an_age(text):
    assert parse_label(text) is None


@given(st.integers(0, 90), st.integers(2, 30))
def test_a_written_label_reads_back(start, width):
    assert parse_label(label(start, start + width)) == (start, start + width)


@given(st.text("0123456789-–+<>=[](),./ aYy_Oct²", max_size=12) | st.text(max_size=12))
def test_any_text_is_an_interval_or_nothing(text):
    found = parse_label(text)
    assert found is None or (0 <= found[0] <= 130 and not found[1] < found[0])


def table(*ages, column="rate"):
    return f"age,{column}\n" + "".join(f"{age},0.{i + 1}\n" for i, age in enumerate(ages))


@pytest.mark.parametrize(
    ("ages", "intervals"),
    [
        ((20, 25, 30), [(20, 25), (25, 30), (30, 35)]),
        ((20, 25, 35), [(20, 25), (25, 30), (35, 40)]),
        ((20, 21, 23), [(20, 21), (21, 22), (23, 24)]),
        ((12, 15, 20, 25), [(12, 15), (15, 20), (20, 25), (25, 30)]),
        ((18, 19, 20, 25, 30), [(18, 19), (19, 20), (20, 25), (25, 30), (30, 35)]),
        ((17.5, 22.5, 27.5), [(15, 20), (20, 25), (25, 30)]),
        ((35, 40, 45, "50+"), [(35, 40), (40, 45), (45, 50), (50, math.inf)]),
        (("20-25", "25-30", "30-35"), [(20, 25), (25, 30), (30, 35)]),
        (("15-19", "20-24", "25-29", "15-49"), [(15, 20), (20, 25), (25, 30)]),
    ],
)
def test_intervals(see, ages, intervals):
    (population,) = see(table(*ages)).populations
    assert list(zip(population.start, population.end, strict=True)) == intervals


def test_ages_that_may_be_midpoints_need_a_width(see, refusal):
    assert "--age-width 5" in refusal(table(17, 22, 27))
    assert see(table(17, 22, 27), age_width=1).populations[0].end.tolist() == [18, 23, 28]


@pytest.mark.parametrize("ends", [(25, 30, 35), (24, 29, 34)])
def test_two_columns_of_bounds(see, ends):
    text = "age_start,age_end,rate\n" + "".join(
        f"{a},{b},0.2\n" for a, b in zip((20, 25, 30), ends, strict=True)
    )
    assert see(text).populations[0].end.tolist() == [25, 30, 35]


def test_cumulative_values_run_to_the_end_of_their_age(see):
    def ends(text, **reading):
        return see(text, **reading).populations[0].end.tolist()

    assert ends(table(19, 20, 21, column="cumulative")) == [20, 21, 22]
    assert ends(table(19, 20, 21, column="CCFR")) == [19, 20, 21]
    assert ends(table(19, 24, 29, column="cumulative")) == [20, 25, 30]
    assert ends(table(15, 20, 25, column="cumulative"), age_width=5) == [20, 25, 30]
    with pytest.raises(ValueError, match="exact_age=NAME"):
        ends(table(15, 20, 25, column="cumulative"))
    assert ends(table(20, 25, 30, column="cumulative"), columns={"exact_age": "age"}) == [20, 25, 30]


def test_single_ages_beside_their_group(see):
    text = table(20, 21, 22, 23, 24, "20-24", "25-29", "30-34", "35-39")
    assert see(text).populations[0].start.tolist() == [20, 21, 22, 23, 24, 25, 30, 35]
    assert see(text, age_groups="grouped").populations[0].start.tolist() == [20, 25, 30, 35]
    assert see(text.replace("0.3", ":")).populations[0].start.tolist() == [20, 25, 30, 35]


def test_a_label_that_became_a_date_is_recovered_and_said(see):
    found = see(table("Oct-14", "15-19", "20-24"))
    assert found.populations[0].start.tolist() == [10, 15, 20]
    assert "'Oct-14' read as ages 10-14" in found.understood
