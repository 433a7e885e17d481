"""The manual's code and the examples run, from a scratch copy of what a user has."""

import json
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::bayesdemog.errors.BayesdemogWarning")
ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
SLOW = ("own-law", "comparing", "birth-histories", "completion", "papers")
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
    if BLOCK.search(page.read_text(encoding="utf-8")) and page.parent.name != "worked"
]
WORKED = sorted((ROOT / "docs" / "worked").glob("*.md"))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    for folder in ("examples", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, id=page.stem, marks=[pytest.mark.slow] * (page.stem in SLOW)) for page in PAGES],
)
def test_page(page, cli, shared):
    names = {}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True) or [None]
            if program == "bayesdemog":
                # A bare file name that is not in the scratch copy is a producer's download.
                download = re.compile(r"\w+\.(csv|txt|tsv|dta)")
                run = cli(
                    *(
                        shared(f"data/{a}") if download.fullmatch(a) and not Path(a).exists() else a
                        for a in arguments
                    )
                )
                assert run.exit_code == 0, f"{line}\n{run.output}"


@pytest.fixture(scope="module")
def outputs():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "docs" / "outputs.py")))


@pytest.mark.slow
@pytest.mark.parametrize("page", WORKED, ids=lambda page: page.stem)
def test_a_worked_analysis_runs_and_its_claims_hold(page, outputs):
    *_, failed = outputs.rerun(page)
    assert not failed


def test_rerunning_a_page_replaces_its_output_and_reports_a_false_claim(outputs, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nx = 2\nprint('one\\n\\ntwo')\n```\n\n<!-- output 1 -->stale<!-- /output -->\n\n"
        "<!-- holds: x == 2 and 'two' in printed -->\n<!-- holds: x == 3 -->\n"
    )
    text, _, _, failed = outputs.rerun(page)
    assert "```text\none\n```" in text and "stale" not in text
    assert failed == ["x == 3"]
    page.write_text(text)
    assert outputs.rerun(page)[0] == text


def test_the_worked_analyses_show_their_output_and_the_notebooks_match(outputs):
    for page in WORKED:
        text = page.read_text(encoding="utf-8")
        assert not re.search(r"<!-- output[ \d]*-->\s*<!-- /", text), "Run: python docs/outputs.py"
        if page.stem in outputs.NOTEBOOKS:
            cells = json.loads(page.with_suffix(".ipynb").read_text(encoding="utf-8"))["cells"]
            assert [(c["cell_type"], "".join(c["source"])) for c in cells] == list(outputs.cells(text))


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in (*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")):
        prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    ("script", "data", "findings"),
    [
        (
            "compare_countries",
            None,
            ["in doubt only for: honduras_1971_72", "panama_1975_76, m did not clearly change"],
        ),
        ("skelleftea_by_class", "skelleftea_marital.csv", ["0 classes show control"]),
        pytest.param(
            "us_first_marriage",
            "nsfg_women.csv",
            ["mean_age changed by +", "C changed by -"],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_worked_example(script, data, findings, shared, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, *([str(shared(f"data/{data}"))] if data else [])])
    runpy.run_path(f"examples/{script}.py", run_name="__main__")
    output = capsys.readouterr().out
    assert all(text in output for text in ["Converged: True", *findings]), output
