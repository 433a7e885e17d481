import re
from pathlib import Path

import pandas as pd
import pytest

FILES = sorted((Path(__file__).parents[2] / "models").glob("*.toml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_each_specification_takes_the_data_that_it_names(cli, tmp_path, path):
    command = re.search(rf"bayesdemog fit models/{path.name} (\S+)", path.read_text(encoding="utf-8"))
    run = cli("classical", path, command[1], "--out", tmp_path)
    assert run.exit_code == 0, run.output
    assert pd.read_csv(tmp_path / "classical.csv").estimate.notna().all()
