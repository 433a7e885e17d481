import numpy as np
import pandas as pd
import pytest

import bayesdemog as bd
from bayesdemog.completion import model
from bayesdemog.errors import ConvergenceWarning, DataWarning, command_line

TABLES = ("completed", "rates", "cumulative", "gompertz", "summary")


def test_a_loaded_result_gives_the_same_tables(result, tmp_path):
    result.save(tmp_path / "fit.nc")
    loaded = bd.load(tmp_path / "fit.nc")
    for name in TABLES:
        pd.testing.assert_frame_equal(
            getattr(loaded, name)(0.8), getattr(result, name)(0.8), check_exact=True
        )
    assert loaded.notes() == result.notes()
    assert loaded.idata.identical(result.idata)


def test_the_first_releases_paths_give_the_public_objects(result):
    from bayesdemog.completion.backtesting import backtest
    from bayesdemog.completion.result import Completion, bounds, complete
    from bayesdemog.projection.result import Projection
    from bayesdemog.projection.scenario import project

    assert (complete, backtest, project, Projection) == (bd.complete, bd.backtest, bd.project, bd.Projection)
    assert type(result) is Completion
    first = result.population()
    np.testing.assert_array_equal(first.cohorts.is_complete, result.completed()["last_age"] == 49)
    np.testing.assert_allclose(bounds(first.scales, 0.95)["upper"], result.summary()["upper"])


def test_a_saved_reason_is_worded_for_whoever_reads_it(grouped, tmp_path):
    overlapping = grouped.assign(cohort=grouped["cohort"].replace("1935-1939", "1933-1937"), country="B")
    with command_line(False), pytest.warns(DataWarning, match="with `where=`"):
        bd.complete(pd.concat([grouped.assign(country="A"), overlapping]), by="country", seed=1).save(
            tmp_path / "fit.nc"
        )
    for active, advice in ((True, "with --where."), (False, "with `where=`.")):
        with command_line(active):
            (row,) = bd.load(tmp_path / "fit.nc").checks().itertuples()
        assert (row.country, row.check) == ("B", "left out")
        assert row.finding.endswith(advice)


def test_the_tables_agree(result):
    completed = result.completed().set_index("cohort")
    at_50 = result.cumulative().query("age_end == 50").set_index("cohort")
    np.testing.assert_allclose(at_50[["lower", "upper"]], completed[["lower", "upper"]])
    seen = result.rates().query("share_observed == 1")
    np.testing.assert_allclose(5 * seen.groupby("cohort")["median"].sum(), completed["observed"])
    K = result.gompertz().query("parameter == 'K'").set_index("cohort")["median"]
    assert (K / completed["median"]).between(1, 1.1).all()


def test_arviz_takes_the_draws(result):
    from arviz_stats import rhat

    ours = result.summary().set_index("parameter")["r_hat"]
    assert rhat(result.idata)["shock"].item() == pytest.approx(ours["shock"])
    draws = result.idata.posterior["completed_fertility"].sel(cohort="1970-1974")
    assert draws.median() == pytest.approx(result.completed().set_index("cohort").loc["1970-1974", "median"])


@pytest.mark.slow
def test_the_command_with_several_populations(cli, grouped, result, tmp_path):
    broken = grouped.assign(country="C")
    broken.loc[3, "births"] = -1
    data = pd.concat([grouped.assign(country="<b>A</b>"), grouped.assign(country="B"), broken])
    data.to_csv(tmp_path / "data.csv", index=False)
    common = ("complete", tmp_path / "data.csv", "--by", "country", "--seed", 3, "--out", tmp_path / "out")
    run = cli(*common)
    assert run.exit_code == 3
    assert "Left out C" in run.output
    table = pd.read_csv(tmp_path / "out/completed.csv")
    assert list(table.columns[:7]) == [
        "country",
        "cohort",
        "last_age",
        "observed",
        "median",
        "lower",
        "upper",
    ]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 7
    assert "<b>A" not in page and "Left out C" in page

    # A population's numbers do not depend on its company, and a report of the old run must not stay.
    assert cli(*common, "--where", "country=B", "--no-report").exit_code == 0
    alone = pd.read_csv(tmp_path / "out/completed.csv")
    pd.testing.assert_frame_equal(alone, table.query("country == 'B'").reset_index(drop=True))
    assert not (tmp_path / "out/report.html").exists()
    assert cli("report", tmp_path / "out/fit.nc").exit_code == 0
    assert (tmp_path / "out/report.html").exists()


def test_a_refusal_writes_nothing(cli, grouped, tmp_path):
    grouped.query("age == '15-19'").to_csv(tmp_path / "data.csv", index=False)
    assert cli("complete", tmp_path / "data.csv", "--out", tmp_path / "out").exit_code == 2
    assert not (tmp_path / "out").exists()


def test_too_few_draws_are_flagged_everywhere(cli, grouped, tmp_path, monkeypatch):
    monkeypatch.setattr(model, "DRAWS", 20)
    with pytest.warns(ConvergenceWarning):
        result = bd.complete(grouped, seed=1)
    assert list(result.checks()["check"]) == ["convergence"]
    assert "Not converged" in result.plot().get_suptitle()
    grouped.to_csv(tmp_path / "data.csv", index=False)
    run = cli("complete", tmp_path / "data.csv", "--out", tmp_path, "--no-report")
    assert run.exit_code == 3
    assert "did not converge" in run.output
    assert not pd.read_csv(tmp_path / "completed.csv")["converged"].any()
