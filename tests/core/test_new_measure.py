"""A measure that is declared in one place is in every question's results."""

import numpy as np
import pytest
from helpers import cohort, every, finished, summary_of

import imblab
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.measure import Measure, of_mean
from imblab.study import layout
from imblab.study.default_figures import estimate_figures


@pytest.fixture(autouse=True)
def declared(monkeypatch):
    absolute_error = Measure(
        "Mean absolute error",
        value=lambda scored: np.abs(scored.risk - scored.y).mean(),
        influence=lambda scored: of_mean(np.abs(scored.risk - scored.y)),
    )
    monkeypatch.setitem(MEASURES, "absolute_error", absolute_error)


def with_intervals(table):
    rows = table.query("metric == 'absolute_error'")
    return every((rows.lower < rows.estimate) & (rows.estimate < rows.upper))


def test_a_study_has_a_new_measure(tmp_path):
    grid = {"event_fraction": 0.2, "n": 200, "p": 2, "auroc": 0.8, "test_n": 2000}
    study = finished(tmp_path, grid=grid, replicates=3, measures=["absolute_error"])
    medians = summary_of(study, "summary").pivot_table("median", ["model", "correction"], "metric")
    # Errors are at most 1, so their mean lies between their mean square and its root.
    assert every(medians.absolute_error.between(medians.brier, medians.brier**0.5))
    assert "absolute_error" in [view.metric for view in layout.tables(study)]
    assert ["absolute_error"] in [view.measures for view in estimate_figures(study)]


def test_an_audit_has_a_new_measure():
    found = imblab.audit(cohort(), "died", measures=["absolute_error"], repeats=1, models=["slr"])
    assert all(map(with_intervals, (found.metrics, found.cross_validation, found.differences)))


def test_a_fit_has_a_new_measure(tmp_path):
    imblab.fit(cohort(), "died", bootstrap=0, out=tmp_path)
    assert "<td>Mean absolute error</td>" in (tmp_path / "report.html").read_text()


def test_an_evaluation_has_a_new_measure():
    y, risk = np.array([0, 0, 1, 1]), np.array([0.1, 0.4, 0.3, 0.8])
    row = imblab.evaluate(y, risk).metrics.set_index("metric").loc["absolute_error"]
    reach = 1.959964 * np.std([0.1, 0.4, 0.7, 0.2]) / 2
    assert list(row[1:]) == pytest.approx([0.35, 0.35 - reach, 0.35 + reach])
