import csv
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import bayesdemog as bd

COUNTS = "age,births,exposure\n20-24,109,261.5\n25-29,250,643.9\n30-34,280,897.7\n35-39,157,746.7\n40-44,60,628.7\n"


@pytest.fixture
def counts(tmp_path):
    (tmp_path / "counts.csv").write_text(COUNTS)
    return tmp_path / "counts.csv"


@pytest.mark.slow
def test_the_demo_in_a_browser(cli, tmp_path):
    run = cli("demo", "--out", tmp_path)
    assert run.exit_code == 0 and "published" in run.output
    for folder in ("donoso", "mexico-1970", "gompertz"):
        assert {"summary.csv", "fitted.csv", "fit.nc", "report.html", "results.xlsx"} <= set(
            os.listdir(tmp_path / folder)
        )
        assert f'href="{folder}/report.html"' in (tmp_path / "index.html").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "donoso" / "comparison.csv")) == 36
    html = (tmp_path / "donoso" / "report.html").read_text(encoding="utf-8")
    assert "http" not in html.replace("data:image", "").split("base64")[0] and "<script src" not in html

    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not installed")
    # The report in frames as wide as a phone and as a desktop: every picture loads and nothing overflows.
    (tmp_path / "frames.html").write_text(
        "".join(f'<iframe src="donoso/report.html" width="{width}"></iframe>' for width in (360, 1400))
        + """<script>onload = () => { document.title = [...document.querySelectorAll("iframe")].map(frame => {
            const page = frame.contentDocument;
            return [[...page.images].filter(image => image.naturalWidth > 300).length,
                    page.documentElement.scrollWidth <= page.documentElement.clientWidth]; }).join(); }</script>"""
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    flags += " disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    page = subprocess.run(
        [*command, (tmp_path / "frames.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    assert "<title>10,true,10,true</title>" in page.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--prior", "mm=Normal(0, 1)"], "Did you mean 'm'"),
        (["--prior", "m"], "NAME=VALUE"),
        (["--ages", "20"], "20-44"),
        (["--ages", "20-29"], "too few ages"),
        (["--standard", "donoso"], "Did you mean 'donoso1979'"),
        (["--interval", "95"], "between 0 and 1"),
        (["--origin", "15"], "does not apply"),
        (["--by", "region"], "region"),
        (["--pool", "full"], "none, partial"),
        (["--draws", "1"], "at least 10"),
    ],
)
def test_a_refusal_writes_nothing(cli, counts, tmp_path, options, message):
    run = cli("fit", "coale-trussell", counts, "--out", tmp_path / "out", *options)
    assert run.exit_code == 2 and message in run.output and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "arguments", [["--help"], ["classical", "coale-trussell", "counts.csv"], ["fit", "gompertz", "bad.csv"]]
)
def test_quick_commands_never_load_pymc(counts, arguments):
    (counts.parent / "bad.csv").write_text(COUNTS.replace("250", "-250"))
    script = (
        "import atexit, sys; from bayesdemog.cli import main\n"
        "atexit.register(lambda: print('loaded', {'pymc', 'pytensor', 'numba', 'xarray'} & set(sys.modules))); main()"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=counts.parent, capture_output=True, text=True
    )
    assert "loaded set()" in run.stdout and run.returncode == (2 if "fit" in arguments else 0)
    assert "fit" not in arguments or all(part in run.stderr for part in ("bad.csv", "row 3", "births"))


def test_labels_stay_text_and_a_bad_population_is_left_out(cli, tmp_path):
    labels = ["=1+1", "<b>x</b>", "$a_{ $", "[red]Perú", "NA", "007", "../up"]
    table = pd.concat(
        [pd.DataFrame(csv.DictReader(COUNTS.splitlines())).assign(place=name) for name in [*labels, "bad"]]
    )
    table.iloc[-1, 1] = "-3"
    table.to_csv(tmp_path / "places.csv", index=False)
    out = tmp_path / "out"
    run = cli("fit", "coale-trussell", tmp_path / "places.csv", "--by", "place", "--out", out, "--seed", 1)
    assert run.exit_code == 3 and "[red]Perú" in run.output and "row 41" in run.output
    loaded = bd.load(out / "fit.nc")
    assert loaded.labels == labels and [item.label for item in loaded.left_out] == ["bad"]
    html = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x" in html and "<b>x" not in html
    assert (
        cli("compare", out / "fit.nc", "m").exit_code == 0 and (out / "comparison.png").stat().st_size > 5000
    )
    for file in out.glob("*.csv"):
        cells = {cell for row in csv.reader(file.read_text(encoding="utf-8").splitlines()) for cell in row}
        assert not any(cell.startswith("=") for cell in cells)
    assert "'=1+1" in (out / "summary.csv").read_text(encoding="utf-8")


def test_an_unconverged_fit_is_written_and_flagged(cli, counts, tmp_path):
    (tmp_path / "report.html").write_text("of an earlier fit")
    run = cli("fit", "coale-trussell", counts, "--out", tmp_path, "--draws", 20, "--no-report")
    assert run.exit_code == 3 and "did NOT converge" in run.output and not (tmp_path / "report.html").exists()
    assert cli("predict", tmp_path / "fit.nc").exit_code == 3
    assert len(pd.read_csv(tmp_path / "predicted.csv")) == 25


def test_a_failing_report_leaves_earlier_results(cli, counts, tmp_path, monkeypatch):
    (tmp_path / "summary.csv").write_text("earlier")

    def fail(*arguments, **options):
        raise OSError("disk full")

    monkeypatch.setattr(bd.Fit, "report", fail)
    assert cli("fit", "coale-trussell", counts, "--out", tmp_path).exit_code == 1
    assert (tmp_path / "summary.csv").read_text() == "earlier" and not (tmp_path / "fit.nc").exists()


def test_a_specification_under_options(cli, counts, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('model = "coale-trussell"\nstandard = "brostrom1985"\nages = "20-39"\n[priors]\nM = 1\n')
    assert (
        cli("fit", path, counts, "--ages", "20-44", "--out", tmp_path, "--no-report", "--seed", 1).exit_code
        == 0
    )
    model = bd.load(tmp_path / "fit.nc").model
    assert (model.standard_name, model.ages, model.fixed) == ("brostrom1985", "20-44", {"M": 1})
    assert "was fixed" in cli("compare", tmp_path / "fit.nc", "M").output
    path.write_text('model = "coale-trussell"\nstandart = "brostrom1985"\n')
    run = cli("fit", path, counts)
    assert run.exit_code == 2 and "mine.toml" in run.output and "Did you mean 'standard'" in run.output


def test_classical_from_standard_input(cli, tmp_path):
    run = cli("classical", "coale-trussell", "-", "--method", "poisson", "--out", tmp_path, input=COUNTS)
    table = pd.read_csv(tmp_path / "classical.csv")
    assert run.exit_code == 0 and list(table.columns[:4]) == ["method", "parameter", "estimate", "std_error"]
    assert set(table.method) == {"poisson"} and set(table.standard) == {"donoso1979"}
