import numpy as np
import pandas as pd
import pytest

import bayesdemog as bd
from bayesdemog.completion import baselines
from bayesdemog.completion.backtesting import Trial, score
from bayesdemog.completion.lexis import follow
from bayesdemog.completion.source import read_triangles
from bayesdemog.laws import gompertz


def test_nothing_after_the_cut_is_used(simulated):
    data = simulated()
    later = data["cohort"].str[-4:].astype(int) + data["age"].str[-2:].astype(int) > 1988
    changed = data.assign(births=data["births"] * np.where(later, 2, 1))
    one, other = (bd.backtest(table, cuts=1988, seed=1).cases for table in (data, changed))
    assert list(one["last_age"].unique()) == [24, 29, 34]
    assert (other["truth"] > one["truth"]).all()
    pd.testing.assert_frame_equal(one.drop(columns="truth"), other.drop(columns="truth"))


def test_scores_by_hand():
    limits = {"lower": [1.9, 2.1], "upper": [2.3, 2.5], "lower_80": [2.05, 2.2], "upper_80": [2.2, 2.4]}
    cases = pd.DataFrame({"method": "model", "truth": 2.0, "estimate": [1.98, 2.3], **limits})
    row = score(cases, 0.95, []).iloc[0]
    expected = {"bias": 7, "error": 8, "coverage": 0.5, "coverage_80": 0, "width": 0.4, "interval_score": 2.4}
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_the_rules_on_a_straight_trend():
    rows = [(year, age, 0.05 + 0.001 * (year - 1990)) for year in range(1960, 1991) for age in range(15, 50)]
    triangle = read_triangles(pd.DataFrame(rows, columns=["year", "age", "rate"]), None, None, {}).triangles[
        0
    ]
    wanted = follow(triangle)[1]
    ahead = np.array([cell.year[0] - 1990 for cell in wanted])
    np.testing.assert_allclose(baselines.extrapolated(triangle, wanted, 0), 0.05)
    np.testing.assert_allclose(baselines.extrapolated(triangle, wanted), 0.05 + 0.001 * np.minimum(ahead, 5))


def test_truncation_leaves_a_true_gompertz_curve_alone():
    age = np.arange(15, 50)
    data = pd.DataFrame({"cohort": 1930, "age": age, "cumulative": gompertz.cumulative(age + 1, 6, 24, 6)})
    table = Trial(read_triangles(data, None, None, {}).triangles[0], [25], 50).truncation()
    assert list(table["last_age"]) == list(range(25, 50, 3))
    np.testing.assert_allclose(table["K"], 6)


def test_the_command(cli, simulated, tmp_path):
    simulated(last_year=2003).to_csv(tmp_path / "data.csv", index=False)
    options = ("--cut", 1973, "--cut", 1978, "--last-age", 29, "--to-age", 40, "--seed", 1, "--out", tmp_path)
    assert cli("backtest", tmp_path / "data.csv", *options).exit_code == 0
    scores = pd.read_csv(tmp_path / "backtest.csv").set_index("method")
    assert list(scores.index) == ["model", "gompertz", "frozen", "extrapolated"]
    assert (scores["cases"] == 2).all()
    assert scores["coverage"].notna().tolist() == [True, False, False, False]
    assert pd.read_csv(tmp_path / "truncation.csv")["last_age"].max() == 39
    assert (tmp_path / "backtest.html").read_text(encoding="utf-8").count("<img") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cuts": 2000}, "Nothing can be tested at 2000"),
        ({"last_ages": 49}, "--last-age"),
        ({"cuts": "x"}, "whole"),
    ],
)
def test_refusals(grouped, options, message):
    with pytest.raises(bd.InputError, match=message):
        bd.backtest(grouped, **options)


@pytest.mark.slow
def test_denmark_in_1980(shared):
    """The cohorts that postponed: frozen rates fall far short, and the model must not."""
    path = shared("data/DNKasfrVH.txt")
    cases = bd.backtest(path, cuts=1980, seed=1).cases.set_index(["method", "last_age"])
    raw = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")
    raw = raw[raw["Age"].str.rstrip("+-").astype(int) < 50]
    assert cases.loc[("model", 30), "truth"] == pytest.approx(raw.query("Cohort == 1950")["ASFR"].sum())
    error, model = (cases["estimate"] - cases["truth"]).abs(), cases.loc["model"]
    # At 35 both are within 0.01 children, and which is nearer is chance.
    assert (error["model"] < error["frozen"]).loc[[25, 30]].all()
    assert error["model", 35] < 0.01
    assert model["truth"].between(model["lower"], model["upper"]).all()
