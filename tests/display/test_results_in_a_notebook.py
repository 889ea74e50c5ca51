"""Each result shows its answer and its warnings, and plots itself."""

import dataclasses
import html
import io
import pickle

import matplotlib as mpl
import numpy as np
import pytest
from helpers import cohort
from matplotlib.figure import Figure

import imblab

MARKUP = "<img src=x onerror=alert(1)> & $x$"
FRAME = cohort()
FRAME[MARKUP] = np.where(np.arange(len(FRAME)) < 12, -999, np.linspace(20, 40, len(FRAME)))
MAKERS = {
    "audit": lambda: imblab.audit(FRAME, "died", models=["slr"], repeats=1),
    "plan": lambda: imblab.plan(FRAME, "died", models=["slr"], corrections=["none", "rus"]),
    "fit": lambda: imblab.fit(FRAME, "died", spline=["age"], bootstrap=20),
    "evaluate": lambda: imblab.evaluate(FRAME.died, np.linspace(0.3, 0.7, len(FRAME))),
}
PLOTS = {
    "audit": ["calibration", "decision", "differences"],
    "plan": ["learning_curves", "recalibrated"],
    "fit": ["odds_ratios", "calibration", "decision", "splines", "stability"],
    "evaluate": ["calibration", "decision"],
}


@pytest.fixture(
    scope="module",
    params=["audit", "fit", "evaluate", pytest.param("plan", marks=pytest.mark.slow)],
)
def made(request):
    return request.param, MAKERS[request.param]()


def test_both_forms_give_the_answer_and_every_warning(made):
    name, result = made
    text, page = repr(result), result._repr_html_()
    assert result.answer in text and result.warnings
    assert result.answer.splitlines()[0] in html.unescape(page)
    for warning in result.warnings:
        assert warning in text and warning in html.unescape(page)
    assert "<img" not in page and (MARKUP in html.unescape(page)) == (name != "evaluate")


def test_each_plot_is_a_figure_that_changes_no_setting_of_the_users(made):
    name, result = made
    before, pictures = dict(mpl.rcParams), set()
    for kind in PLOTS[name]:
        figure = result.plot(kind)
        assert isinstance(figure, Figure) and any(axes.has_data() for axes in figure.axes)
        figure.savefig(picture := io.BytesIO(), format="png", dpi=40)
        pictures.add(picture.getvalue())
    assert len(pictures) == len(PLOTS[name])
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert dict(mpl.rcParams) | {"backend": None} == before | {"backend": None}
    with pytest.raises(imblab.InputError, match=PLOTS[name][0]):
        result.plot("pie")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plan", "fit", "evaluate"])
def test_a_result_can_be_pickled(name):
    described = {
        "p": 2,
        "event_fraction": 0.3,
        "auroc": 0.85,
        "models": ["slr"],
        "corrections": ["none"],
    }
    result = imblab.plan(**described) if name == "plan" else MAKERS[name]()
    answer, copy = result.answer, pickle.loads(pickle.dumps(result))
    assert copy.answer == answer
    assert isinstance(copy.plot(), Figure)


def test_a_loaded_model_shows_and_plots_what_its_file_holds(tmp_path):
    model = imblab.fit(FRAME, "died", bootstrap=0, out=tmp_path)
    loaded = imblab.load(tmp_path)
    assert repr(loaded) == repr(model) and loaded._repr_html_() == model._repr_html_()
    assert loaded.plot()._repr_png_() == model.plot()._repr_png_()


def test_an_evaluation_is_still_a_dataclass_of_three_frames():
    found = MAKERS["evaluate"]()
    assert list(dataclasses.asdict(found)) == ["metrics", "calibration_curve", "decision_curve"]
    assert dataclasses.replace(found, metrics=found.metrics.head(1)).metrics.shape[0] == 1
