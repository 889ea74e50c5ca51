"""Whether a drawn figure can be read: the size of its text, and text that is cut off or overlaps."""

from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text


def drawn_texts(figure):
    """Each text that is drawn, with its box. Matplotlib also keeps labels of ticks that it does not draw."""
    found = {}
    draw = Text.draw

    def noted(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[text] = text.get_window_extent(renderer)

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    Text.draw = noted
    try:
        canvas.draw()
    finally:
        Text.draw = draw
    return found


def faults_of(figure, least_points=7):
    texts = drawn_texts(figure)
    assert texts
    frame = figure.bbox.padded(0.5)
    faults = [f"small: {text.get_text()}" for text in texts if text.get_fontsize() < least_points]
    faults += [
        f"cut off: {text.get_text()}"
        for text, box in texts.items()
        if not (frame.contains(*box.min) and frame.contains(*box.max))
    ]
    return faults + [
        f"overlap: {one.get_text()} and {other.get_text()}"
        for one, other in combinations(texts, 2)
        if texts[one].padded(-0.5).overlaps(texts[other].padded(-0.5))
    ]
