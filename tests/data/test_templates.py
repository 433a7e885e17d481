import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "examples" / "templates"
COMMANDS = re.findall(r"`bayesdemog (.*?)`", (FOLDER / "README.md").read_text(encoding="utf-8"))


def test_every_template_has_a_command_and_says_where_it_is_from():
    for path in FOLDER.glob("*.csv"):
        assert any(path.name in command.split() for command in COMMANDS)
        assert re.match(r"# (Simulated|.*Source:|.*Computed from)", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_template_suits_its_model(cli, tmp_path, command):
    # The classical estimate reads the data as a fit does, without the cost of sampling.
    words = [FOLDER / word if word.endswith(".csv") else word for word in command.split()]
    result = cli(*("classical" if word == "fit" else word for word in words), "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert len(next(tmp_path.glob("*.csv")).read_text(encoding="utf-8").splitlines()) > 2
