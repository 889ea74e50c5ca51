"""The look that all figures share, and how they are saved."""

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure

from imblab.files.writing import atomically
from imblab.study.methods import CORRECTIONS, Method

WIDTH = 7.2
"""Inches: two columns of a journal."""
CAPTION_LINE = 0.15
_OWN_STYLE = {
    "font.family": "DejaVu Sans",
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    # A user's label with two dollar signs is not a formula.
    "text.parse_math": False,
    "axes.edgecolor": "0.6",
    "grid.color": "0.92",
}


@contextmanager
def styled() -> Iterator[None]:
    """Our style, without touching the settings of a program that calls us."""
    settings = sns.axes_style("whitegrid") | sns.plotting_context("paper", font_scale=0.85)
    with mpl.rc_context(settings | _OWN_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def colours(corrections: tuple[Method, ...]) -> dict[str, Any]:
    """The paper's corrections keep their colours from figure to figure."""
    palette = sns.color_palette("colorblind")
    fixed = dict(zip(CORRECTIONS, [palette[i] for i in (7, 1, 0, 2)], strict=False))
    spare = [palette[i] for i in (4, 3, 9, 8, 5, 6)]
    others = [method.name for method in corrections if method.name not in fixed]
    return fixed | {name: spare[i % len(spare)] for i, name in enumerate(others)}


def captioned(height: float, caption: str, width: float = WIDTH) -> tuple[Figure, float]:
    """A figure with `height` inches above its caption, and the share that the caption takes."""
    lines = textwrap.wrap(caption, int(width * 17.5))
    room = CAPTION_LINE * len(lines) + 0.1 * bool(lines)
    figure = Figure(figsize=(width, height + room))
    figure.text(0.015, 0.06 / (height + room), "\n".join(lines), fontsize=7.5, va="bottom")
    return figure, room / (height + room)


def fit_above_caption(figure: Figure, share: float) -> None:
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))


def save(figure: Figure, stem: Path) -> None:
    with atomically(stem.with_suffix(".png")) as file:
        figure.savefig(file, format="png", dpi=300, pil_kwargs={"compress_level": 3})
    with atomically(stem.with_suffix(".pdf")) as file:
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})


def data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=160)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
