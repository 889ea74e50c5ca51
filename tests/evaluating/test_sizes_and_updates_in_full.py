"""Verdicts that say how much, balanced test sets, and every result of an updated model."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, browser_page, kinds, only, warnings_of
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import expit, logit

import imblab
from imblab.notices import Kind

HOSPITALS = pd.read_csv(DATA / "centres" / "hospitals.csv")
SHEET = DATA / "centres" / "equation.csv"


def evaluated(truth, rows, mean=-2.5, seed=1):
    rng = np.random.default_rng(seed)
    predicted = rng.normal(mean, 1, rows)
    return imblab.evaluate(rng.random(rows) < expit(truth(predicted)), expit(predicted))


@pytest.mark.parametrize(
    ("truth", "rows", "words"),
    [
        (lambda z: z + 0.1, 100_000, "are slightly too low on average, which is statistically"),
        (lambda z: z + 1.5, 3000, "are much too low on average"),
        (lambda z: z + 0.3, 3000, "are too low on average"),
        (lambda z: -2.1 + 0.4 * (z + 2.5), 10_000, "much too extreme"),
        (lambda z: -3.1 + 1.8 * (z + 2.5), 10_000, "span much too narrow a range"),
    ],
)
def test_a_verdict_says_how_large_the_miscalibration_is(truth, rows, words):
    answer = evaluated(truth, rows).answer
    assert words in answer
    assert ("An update is optional" in answer) == ("slightly" in words)
    assert "0.80 to 1.25" in answer and "0.75 to 1.33" in answer


def test_a_common_outcome_is_judged_by_the_ratio_of_the_other_one():
    found = evaluated(lambda z: z + 0.8, 20_000, mean=2)
    assert found.metrics.set_index("metric").estimate["observed_expected"] < 1.1
    assert "much too low" in found.answer


def test_a_curve_that_is_off_everywhere_is_said_to_be():
    found = evaluated(lambda z: z + 1 + 0.15 * (z + 2.5) ** 2, 30_000)
    assert "underestimates risk across its whole range" in found.answer
    axes = found.plot().axes[0]
    assert axes.lines[1].get_ydata().max() <= axes.get_ylim()[1]


@pytest.mark.parametrize(("others", "is_balanced"), [(500, True), (530, True), (700, False)])
def test_balanced_outcomes_get_a_warning_beside_the_advice(others, is_balanced):
    y = np.arange(500 + others) < 500
    found = imblab.evaluate(y, expit(np.random.default_rng(1).normal(y - 0.5, 0.4)))
    assert (Kind.BALANCED in kinds(warnings_of(found))) == is_balanced
    assert "--update" in found.answer


def test_a_centre_with_few_events_is_not_quoted_as_an_extreme():
    sizes = {"low": (2000, 140), "high": (2000, 270), "tiny": (10, 5), "small": (16, 8)}
    centre = np.repeat(list(sizes), [rows for rows, _ in sizes.values()])
    y = np.concatenate([np.arange(rows) < events for rows, events in sizes.values()])
    risk = np.random.default_rng(1).uniform(0.02, 0.18, len(y))
    risk[centre == "small"] /= 10
    warning = only(Kind.CENTRES_DIFFER, warnings_of(imblab.evaluate(y, risk, centre=centre))).shown
    assert '"low"' in warning and '"high"' in warning and '"small"' not in warning


@pytest.fixture(scope="module")
def frame():
    return HOSPITALS.assign(rival=expit(-6 + 0.06 * HOSPITALS.age))


def validated(frame, risks, **more):
    options = {"outcome": "died", "centre": "hospital", "subgroups": ["sex"]}
    return imblab.evaluate(frame, risks, [0.1, 0.2], **options, **more)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["intercept", "slope", "coefficients"])
def test_the_updated_tables_are_those_of_its_cross_validated_risks(frame, kind):
    rival = pd.DataFrame({"term": ["Intercept", "age"], "coefficient": [-6, 0.06]})
    found = validated(frame, [], model={"first": SHEET, "rival": rival}, update=kind)
    risks = found.updated_risks
    again = validated(frame.assign(first=risks.risk.to_numpy()), ["first", "rival"])
    by_centre = validated(frame.assign(first=risks.risk_by_other_centres.to_numpy()), ["first"])
    tables = "metrics thresholds calibration_curve decision_curve subgroups subgroup_thresholds"
    expected = {name: getattr(again, name).query("model == 'first'") for name in tables.split()}
    expected |= {name: getattr(again, name) for name in ("comparison", "comparison_thresholds")}
    expected |= {name: getattr(by_centre, name) for name in ("centres", "pooled")}
    for name, table in expected.items():
        table = table.copy()
        if kind != "coefficients" and "metric" in table:
            # A recalibration keeps the given model's ranks.
            of_ranks = table["metric"].isin(["auroc", "average_precision"])
            table[of_ranks] = getattr(found, name).loc[table.index][of_ranks]
        pd.testing.assert_frame_equal(getattr(found, f"updated_{name}"), table, atol=1e-6)
    as_before = validated(frame, [], model={"first": SHEET, "rival": rival})
    for name in expected:
        pd.testing.assert_frame_equal(getattr(found, name), getattr(as_before, name))


def test_a_centre_gets_the_update_of_the_others(frame):
    risks = validated(frame, ["rival"], update="intercept").updated_risks
    for _, own in frame.groupby("hospital"):
        others = frame.drop(own.index)
        shift = brentq(lambda a, o=others: (expit(a + logit(o.rival)) - o.died).sum(), -5, 5)
        ours = risks.risk_by_other_centres.to_numpy()[own.index]
        assert_allclose(ours, expit(shift + logit(own.rival)), atol=1e-6)


@pytest.mark.slow
def test_the_page_and_the_stored_model_describe_the_update(frame, tmp_path):
    frame = frame.assign(low=frame.rival / 3, other=expit(frame.crp / 100 - 2))
    found = validated(frame, ["low", "other"], update="slope", out=tmp_path)
    ratio = found.updated_pooled.set_index("metric").loc["observed_expected"]
    first = next(line for line in found.answer.splitlines() if "new centre" in line)
    assert first.startswith("- Updated model")
    assert f"{ratio.prediction_lower:.2f} to {ratio.prediction_upper:.2f}" in first
    assert_allclose(imblab.load(tmp_path).pooled.estimate, found.updated_pooled.estimate)
    [given, updated] = found.plot().axes[0].get_legend_handles_labels()[1]
    assert (given, updated) == ("As given", "Updated")
    with browser_page(tmp_path / "report.html") as page:
        sensitivity = 100 * found.updated_thresholds.sensitivity[0]
        assert f"{sensitivity:.1f}" in page.inner_text("#updated_thresholds")
        assert "the updated low" in page.inner_text("#updated_comparison")
        assert page.locator(".pooled").count() == 3
        assert {"12f", "12g", "16", "20c", "24"} <= set(
            page.locator("#tripod td").all_text_contents()
        )
