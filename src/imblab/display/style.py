"""The look that all figures share, and how they are saved."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.colors import hsv_to_rgb, to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from imblab.core.method import Method
from imblab.files.writing import atomically
from imblab.settings.methods import PAPER_CORRECTIONS

WIDTH = 7.2
"""Inches: two columns of a journal."""
MILLIMETRES = 25.4
_PRINT_DPI = 300
_SCREEN_DPI = 150
CAPTION_LINE = 0.15
# Inches beside and between panels.
_LEFT = 0.62
_RIGHT = 0.14
_FOOT = 0.46
_TITLE = 0.3
_TICKS = 0.5
_LEGEND_LINE = 0.2
_EDGE = 0.012
"""The room between a text and the frame, as a share of the figure."""
_LETTERS_AN_INCH = 15
_LEGEND_KEY = 9
_LAYOUT_TABLES = ["GSUB", "GPOS", "GDEF", "MATH", "kern"]
_STYLE: Any = {
    "font.family": "DejaVu Sans",
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    # A user's label with two dollar signs is not a formula.
    "text.parse_math": False,
    "axes.edgecolor": "0.6",
    "axes.linewidth": 1.0,
    "axes.grid": True,
    # A title with a place of its own needs no search for one.
    "axes.titley": 1.0,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "grid.linewidth": 0.8,
    "lines.linewidth": 1.2,
    "lines.solid_capstyle": "round",
    "xtick.bottom": False,
    "ytick.left": False,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], "0.15"),
    **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], 8.2),
    **dict.fromkeys(["xtick.labelsize", "ytick.labelsize", "legend.fontsize"], 7.5),
}
# Colours that people with colour blindness can tell apart.
_PAPERS_COLOURS = ("#949494", "#de8f05", "#0173b2", "#029e73")
_SPARE_COLOURS = ("#cc78bc", "#d55e00", "#56b4e9", "#ece133", "#ca9161", "#fbafe4")
_DARK_COLOURS = ("#332288", "#882255", "#666600", "#000000", "#99dd55", "#ee2233")
_PALEST = 0.65
LINE_COLOURS = (_PAPERS_COLOURS[2], *_PAPERS_COLOURS[1::2], *_SPARE_COLOURS)

BLUE = LINE_COLOURS[0]


@contextmanager
def _styled() -> Iterator[None]:
    """Our style, without touching the settings of a program that calls us."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _StyledFigure(Figure):
    """Ticks are made when a figure is drawn, so it keeps its style. A notebook shows it without pyplot."""

    def draw(self, renderer: Any) -> None:
        with _styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return _png(self, dpi=100)


def colours(corrections: Sequence[Method]) -> dict[str, Any]:
    """A correction has one hue, which is paler for a lower ratio. The paper's keep theirs in all figures."""
    hues = dict(zip(PAPER_CORRECTIONS, _PAPERS_COLOURS, strict=True))
    families: dict[str, list[Method]] = {}
    for method in sorted(corrections, key=lambda one: one.name not in hues):
        family = method.name if method.name in hues else method.use
        if any(other.ratio == method.ratio for other in families.get(family, ())):
            family = method.family or method.name
        families.setdefault(family, []).append(method)
    others = [family for family in families if family not in hues]
    spare: list[Any] = [*_SPARE_COLOURS, *_DARK_COLOURS]
    # Turns by the golden angle keep any number of hues apart.
    spare += [hsv_to_rgb((0.382 * place % 1, 0.7, 0.7)) for place in range(len(others))]
    hues |= dict(zip(others, spare, strict=False))
    return {
        method.name: _paler(hues[family], _PALEST * place / max(2, len(methods) - 1))
        for family, methods in families.items()
        for place, method in enumerate(sorted(methods, key=lambda one: -one.ratio))
    }


def _paler(colour: Any, share_of_white: float) -> str:
    red, green, blue = (value + share_of_white * (1 - value) for value in to_rgb(colour))
    return to_hex((red, green, blue))


def markers(count: int) -> list[str]:
    return list(islice(cycle("osD^vP*X<>ph"), count))


def captioned(height: float, caption: str, width: float = WIDTH) -> tuple[Figure, float]:
    """A figure with `height` inches above its caption, and the share that the caption takes."""
    lines = textwrap.wrap(caption, int(width * 17.5))
    room = CAPTION_LINE * len(lines) + 0.1 * bool(lines)
    figure = _StyledFigure(figsize=(width, height + room))
    figure.text(
        0.015 * width,
        0.06,
        "\n".join(lines),
        fontsize=7.5,
        va="bottom",
        transform=figure.dpi_scale_trans,
    )
    return figure, room / (height + room)


def self_arranging(width: float, height: float) -> Figure:
    """Returns an empty figure of this size in millimetres, which keeps all its text inside its frame."""
    return _StyledFigure(figsize=(width / MILLIMETRES, height / MILLIMETRES), layout="constrained")


def arrange(
    figure: Figure,
    share: float,
    *legend_from: Any,
    left: float = _LEFT,
    foot: float = _FOOT,
    head: float = 0.0,
    labelled: bool = False,
) -> None:
    """Spread the panels above the caption, under one legend that covers none of them.

    The margins are worked out here, since a layout engine would double the time to draw.
    `head` has the inches that titles take beyond their first line. With `labelled`, each column has
    a label on its vertical axis.
    """
    entries = {
        label: line
        for axes in legend_from
        for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    width, height = figure.get_size_inches()
    lines = 0
    if entries:
        columns = max(1, int(width * _LETTERS_AN_INCH / (_LEGEND_KEY + max(map(len, entries)))))
        figure.legend(entries.values(), entries, loc="upper center", ncols=columns, frameon=False)
        lines = -(-len(entries) // columns)
    first: Any = figure.axes[0]
    rows, across = first.get_gridspec().get_geometry()
    caption = share * height
    # A long legend gets room of its own, so that the panels keep their size.
    height += _LEGEND_LINE * max(0, lines - 2)
    figure.set_figheight(height)
    bottom = caption + foot
    top = height - _TITLE - head - _LEGEND_LINE * lines
    between_rows = _TITLE + head + (foot if first.get_xlabel() else 0.05)
    between_columns = _LEFT + _RIGHT if labelled or figure.axes[-1].get_ylabel() else _TICKS
    figure.subplots_adjust(
        left=left / width,
        right=1 - _RIGHT / width,
        bottom=bottom / height,
        top=top / height,
        wspace=across * between_columns / (width - left - _RIGHT - (across - 1) * between_columns),
        hspace=rows * between_rows / (top - bottom - (rows - 1) * between_rows),
    )
    _keep_the_text_inside(figure, caption / height)


def _keep_the_text_inside(figure: Figure, share: float) -> None:
    """Widens each margin that the panels' labels overrun, as long numbers or a user's names may."""
    to_shares = figure.transFigure.inverted()
    box = Bbox.union([box for axes in figure.axes if (box := axes.get_tightbbox())]).transformed(
        to_shares
    )
    margins = figure.subplotpars
    left, right, bottom = (
        overrun + _EDGE if overrun > 0 else 0 for overrun in (-box.x0, box.x1 - 1, share - box.y0)
    )
    figure.subplots_adjust(
        left=margins.left + left, right=margins.right - right, bottom=margins.bottom + bottom
    )


def drawn(draw: Callable[..., Figure], *arguments: Any, **options: Any) -> Figure:
    with _styled():
        return draw(*arguments, **options)


def save(path: Path, draw: Callable[..., Figure], *arguments: Any) -> None:
    """Draw a figure in our style, and write it as PNG and PDF."""
    figure = drawn(draw, *arguments)
    picture = _png(figure, dpi=_PRINT_DPI)
    # The layout that was found for the picture serves the PDF too.
    figure.set_layout_engine("none")
    for suffix, content in ((".png", picture), (".pdf", _pdf(figure))):
        with atomically(path.with_suffix(suffix)) as file:
            file.write(content)


def data_url(draw: Callable[..., Figure], *arguments: Any) -> str:
    """Draws a figure, and returns it as a picture to embed in a page."""
    return _embedded(drawn(draw, *arguments))


def data_url_and_pdf(draw: Callable[..., Figure], *arguments: Any) -> tuple[str, bytes]:
    """Draws a figure, and returns it as a picture for a page and as a PDF for a journal."""
    figure = drawn(draw, *arguments)
    return _embedded(figure), _pdf(figure)


def embedded_file(picture: Path) -> str:
    """A saved figure, at a screen's resolution."""
    with Image.open(picture) as image:
        return _compact(image.reduce(_PRINT_DPI // _SCREEN_DPI))


def _embedded(figure: Figure) -> str:
    return _compact(Image.open(io.BytesIO(_png(figure, dpi=_SCREEN_DPI))))


def _compact(image: Image.Image) -> str:
    """A figure has few colours, and takes a third of the room with a palette of them."""
    file = io.BytesIO()
    image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        file, "png"
    )
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def _png(figure: Figure, dpi: int) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=dpi, pil_kwargs={"compress_level": 3})
    return file.getvalue()


@contextmanager
def _without_layout_tables() -> Iterator[None]:
    """Keeps a font's rules for kerning and ligatures out of a PDF, whose glyphs are placed already.

    To reduce those rules to the glyphs in use would take a quarter of a figure's time.
    """
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])
    dropped += _LAYOUT_TABLES
    try:
        yield
    finally:
        del dropped[-len(_LAYOUT_TABLES) :]


def _pdf(figure: Figure) -> bytes:
    file = io.BytesIO()
    with _without_layout_tables():
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    return file.getvalue()
