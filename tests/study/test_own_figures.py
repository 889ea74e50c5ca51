"""Figures that go straight into a paper."""

import numpy as np
import pandas as pd
import pytest
from helpers import csv_files, finished, replicates, run_script, summary_of
from legibility import faults_of
from PIL import Image

from imblab import InputError
from imblab.core.data.scenario import draw
from imblab.core.data.stream import Stream
from imblab.display.style import drawn
from imblab.running.jobs import Jobs
from imblab.study.config import load_study
from imblab.study.default_figures import estimate_figures
from imblab.study.figures.estimates import draw_estimates
from imblab.study.figures.plan import FigurePlan
from imblab.study.figures.words import caption_of
from imblab.study.summaries.estimates import estimates_of, planned_cells
from imblab.study.summaries.event_fractions import event_fractions_of_tests

CONFIG = {
    "grid": {
        "event_fraction": [0.1, 0.3],
        "n": [200, 400, 1600],
        "p": 3,
        "auroc": 0.8,
        "test_n": 3000,
        "test_shift": 0.3,
    },
    "replicates": 6,
    "corrections": ["none", "rus", {"use": "ros", "ratio": [0.5, 1]}],
    "models": [
        {"name": "slr", "label": "Logistic regression by maximum likelihood, at $1 or $2"},
        {"use": "ridge", "tuning": ["after_correction", "within_folds"]},
    ],
    "thresholds": [0.05, 0.2, "event_fraction", "youden"],
    "reference": {"model": "ridge"},
    "case_study": False,
}
SUMMARIES = ("summary", "differences", "contrasts")
SLOPE = {
    "measure": "calibration_slope",
    "statistic": "median",
    "x": "n",
    "colour": "correction",
    "panels": ["event_fraction"],
    "where": {"model": "slr"},
}
CURVE = {
    "measure": "net_benefit",
    "x": "threshold",
    "colour": "correction",
    "where": {"model": "slr", "n": 400},
}
ENTRIES = [
    SLOPE,
    CURVE,
    CURVE | {"versus": "uncorrected"},
    SLOPE | {"statistic": "rmsd", "common": True},
    SLOPE | {"statistic": "sd", "x": "ratio"},
    SLOPE | {"measure": ["auroc", "brier"], "versus": "reference"},
    {"measure": "auroc", "x": "model", "colour": "n", "where": {"correction": "rus"}},
    {"measure": "sensitivity", "x": "threshold", "colour": "model", "where": {"scenario": 1}},
    {
        "measure": ["sensitivity", "specificity"],
        "x": "correction",
        "colour": "measure",
        "where": {"scenario": 2},
    },
    {
        "measure": "brier",
        "x": "scenario",
        "colour": "tuning",
        "panels": ["recalibration"],
        "where": {"correction": "ros"},
    },
    {"measure": "auroc", "where": {"scenario": 1, "model": "ridge"}},
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return finished(tmp_path_factory.mktemp("study"), **CONFIG)


def with_figure(study, entry):
    return load_study(study.config | {"figures": [{"name": "mine"} | entry]})


def plan_and_figure(study, view):
    summaries = {name: summary_of(study, name) for name in SUMMARIES}
    plan = FigurePlan(study, view, estimates_of(study, view, summaries))
    return plan, drawn(draw_estimates, plan, event_fractions_of_tests(summaries["summary"]))


@pytest.mark.slow
@pytest.mark.parametrize("width", ["column", "page"])
@pytest.mark.parametrize("entry", ENTRIES)
def test_a_figure_has_its_width_and_can_be_read(study, entry, width):
    asked = with_figure(study, entry | {"width": width})
    [view] = asked.own_figures
    plan, figure = plan_and_figure(asked, view)
    planned = FigurePlan(asked, view, planned_cells(asked, view))
    assert (planned.obstacle(), list(planned.panels), planned.series) == (
        "",
        list(plan.panels),
        plan.series,
    )
    assert figure.get_figwidth() * 25.4 == pytest.approx({"column": 85, "page": 180}[width])
    assert figure.get_figheight() * 25.4 < 280
    assert faults_of(figure) == []


@pytest.mark.slow
def test_the_default_figures_keep_their_names_and_can_be_read(study):
    views = {view.name: view for view in estimate_figures(study)}
    for name in (
        "overview",
        "tuning",
        "ratio_auroc",
        "net_benefit_slr",
        "calibration_intercept_ridge",
    ):
        plan, figure = plan_and_figure(study, views[name])
        assert (faults_of(figure), len(figure.axes)) == ([], plan.rows * plan.columns)


@pytest.mark.slow
def test_marks_are_the_medians_of_the_replicates_with_both_errors_and_the_ideal_line(study):
    asked = with_figure(study, SLOPE)
    plan, figure = plan_and_figure(asked, asked.own_figures[0])
    rows = replicates(study.outdir).query(
        "model == 'slr' and threshold == 0.5 and not recalibrated and event_fraction == 0.1"
    )
    medians = rows.groupby(["correction", "n"]).calibration_slope.median()
    *series, ideal = figure.axes[0].lines
    assert sorted(np.concatenate([line.get_ydata() for line in series])) == pytest.approx(
        sorted(medians)
    )
    assert list(ideal.get_ydata()) == [1, 1]
    summary = summary_of(study, "summary").query(
        "model == 'slr' and not recalibrated and event_fraction == 0.1 and metric == 'calibration_slope'"
    )
    bars = [np.ptp(segment[:, 1]) for segment in figure.axes[0].collections[0].get_segments()]
    assert sorted(bars) == pytest.approx(
        sorted(2 * 1.96 * np.hypot(summary.median_se, summary.test_se))
    )
    assert "median over 6 replicates" in caption_of(plan)


@pytest.mark.slow
def test_a_decision_curve_has_the_net_benefit_of_treating_all_of_the_test_patients(study):
    asked = with_figure(study, CURVE)
    plan, figure = plan_and_figure(asked, asked.own_figures[0])
    scenario = study.scenarios[1]
    fraction = draw(scenario, scenario.test_n, Stream(scenario.test_seed), test=True).event_fraction
    assert fraction > 1.3 * scenario.event_fraction
    *_, nobody, everyone = figure.axes[0].lines
    t, benefit = everyone.get_data()
    assert benefit == pytest.approx(fraction - (1 - fraction) * t / (1 - t))
    assert list(nobody.get_ydata()) == [0, 0]
    assert sorted(set(plan.cells.threshold)) == [0.05, 0.1, 0.2, 0.3, 0.5]
    assert "Learnt thresholds are left out" in caption_of(plan)


@pytest.mark.slow
def test_a_figure_comes_with_its_caption_and_its_numbers(study):
    asked = with_figure(study, SLOPE | {"width": 100, "label": "Slopes *by* size"})
    inputs = csv_files(*SUMMARIES, "separation")
    run_script("draw_estimates", asked, inputs, {"png": ["figures/mine.png"]})
    run_script("write_tables", asked, inputs, {"csv": [], "estimates": "estimates.csv"})
    with Image.open(study.outdir / "figures/mine.png") as picture:
        assert picture.width == pytest.approx(100 / 25.4 * 300, abs=1)
    assert b"/Type3" not in (study.outdir / "figures/mine.pdf").read_bytes()
    assert (
        (study.outdir / "figures/mine.md")
        .read_text()
        .startswith(r"**Slopes \*by\* size.** Calibration slope")
    )
    numbers = pd.read_csv(study.outdir / "estimates.csv")
    assert (set(numbers.shown_in), len(numbers), numbers.se.dtype) == ({"figures/mine"}, 24, float)


@pytest.mark.parametrize(
    ("entry", "changed", "cause"),
    [
        (
            SLOPE,
            {
                "corrections": [{"use": "ros", "ratio": list(np.arange(2, 11) / 10)}],
                "reference": None,
            },
            '9 colours.*Filter "correction"',
        ),
        (
            {"measure": "auroc", "x": "model", "width": "column"},
            {},
            '24 panels.*Filter "correction"',
        ),
        (
            SLOPE | {"x": "scenario", "width": 50},
            {"grid": CONFIG["grid"] | {"p": [2, 3]}},
            'Filter "scenario"',
        ),
        (CURVE | {"where": {"threshold": "youden"}}, {}, "learnt threshold"),
        (SLOPE | {"where": {"scenario": 1, "n": 400}}, {}, "no result"),
        (SLOPE | {"colour": "n"}, {}, 'by "n" twice'),
        (SLOPE | {"x": "size"}, {}, 'no factor "size"'),
        (SLOPE | {"width": "wide"}, {}, "width"),
        (SLOPE | {"name": "Figure_S3"}, {}, "already"),
    ],
)
def test_a_figure_that_could_not_be_read_is_refused_before_any_job(tmp_path, entry, changed, cause):
    with pytest.raises(InputError, match=cause):
        Jobs(CONFIG | changed | {"outdir": tmp_path, "figures": [{"name": "mine"} | entry]}).check()
