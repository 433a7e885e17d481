import numpy as np
import pytest

import bayesdemog as bd
from bayesdemog.data.observe import observe
from bayesdemog.data.options import ReadOptions


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and give the path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def _contents(observations):
    return observations.form, [
        (
            population.key,
            {name: np.nan_to_num(v, nan=-1, posinf=999).tolist() for name, v in population.columns.items()},
        )
        for population in observations.populations
    ]


@pytest.fixture(scope="session")
def contents():
    """Observations as plain lists, which compare bit for bit."""
    return _contents


@pytest.fixture
def see(write):
    """Observe text, bytes, a path or a frame, checking on the way that `bd.read` changes nothing."""

    def run(source, topic="fertility", *, attributes=(), ages=None, **reading):
        source = write(source) if isinstance(source, str | bytes) else source
        options = ReadOptions.of(**reading)
        direct = observe(source, topic, options, attributes=attributes, ages=ages)
        frame = bd.read(source, **reading)
        for again in (options, ReadOptions.of(**{k: v for k, v in reading.items() if k in _LATER})):
            second = observe(frame, topic, again, attributes=attributes, ages=ages)
            assert _contents(second) == _contents(direct)
            assert [p.rows.tolist() for p in second.populations] == [
                p.rows.tolist() for p in direct.populations
            ]
            assert [item.key for item in second.left_out] == [item.key for item in direct.left_out]
            assert second.source == direct.source
        return direct

    return run


# The options that act on populations, and so after `read`.
_LATER = ("by", "age_groups", "age_width", "drop_invalid")


@pytest.fixture
def refusal(see):
    """The message with which a table is refused."""

    def run(*args, **kwargs):
        with pytest.raises(bd.InputError) as caught:
            see(*args, **kwargs)
        return str(caught.value)

    return run
