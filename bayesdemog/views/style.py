"""The look shared by every plot."""

import io
import textwrap
import warnings
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE, GREEN = COLOURS[:3]
INK, GREY = "#222222", "#777777"


def plain(label: object, width: int = 40) -> str:
    """A user's label as plot text: shortened, and never read as mathematics."""
    text = " ".join(str(label).split())
    if len(text) > width:
        text = f"{text[: width // 2]}…{text[-(width // 2 - 1) :]}"
    return text.replace("$", r"\$")


def wrapped(text: str, width: int = 90) -> str:
    return textwrap.fill(text, width).replace("$", r"\$")


def save(figure: Figure, target: Any) -> None:
    """Write a PNG to a path or a buffer."""
    with warnings.catch_warnings():
        # The tables beside a plot give any label that its font cannot draw.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure.savefig(target, format="png", dpi=110)


class Plot(Figure):
    """A figure that shows itself in a notebook without pyplot, and so is never kept alive by it."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        save(self, buffer)
        return buffer.getvalue()


def panels(
    count: int = 1, *, columns: int = 3, size: tuple[float, float] | None = None, **shared: Any
) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes in a grid. `size` is one panel's width and height in inches."""
    columns = min(columns, count)
    rows = -(-count // columns)
    width, height = size or ((7.0, 4.2) if count == 1 else (3.3, 2.6))
    figure = Plot(figsize=(width * columns, height * rows + 0.4), layout="constrained")
    FigureCanvasAgg(figure)
    axes = list(np.ravel(figure.subplots(rows, columns, squeeze=False, **shared)))
    for spare in axes[count:]:
        spare.remove()
    for axis in axes[:count]:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(color="#e8e8e8", linewidth=0.6)
        axis.set_axisbelow(True)
        axis.tick_params(labelbottom=True)
    return figure, axes[:count]
