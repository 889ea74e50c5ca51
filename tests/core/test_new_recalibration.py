"""A recalibration that is declared in one place works everywhere, and need not be a straight line."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, cohort, every, finished, replicates

import imblab
from imblab.core.data.prediction import Prediction
from imblab.core.recalibration import RECALIBRATIONS, recalibration

STUDY = {
    "grid": {"event_fraction": 0.2, "n": 200, "p": 2, "auroc": 0.8, "test_n": 20_000},
    "replicates": 3,
    "corrections": ["none", "rus"],
    "models": ["slr", {"name": "tree", "use": "random_forest", "arguments": {"n_estimators": 5}}],
    "recalibrations": ["two_groups"],
    "keep_predictions": True,
}


@dataclass(frozen=True)
class TwoGroups:
    cut: float
    low: float
    high: float

    def transform(self, prediction):
        return Prediction.from_risk(np.where(prediction.logit > self.cut, self.high, self.low))


@pytest.fixture(autouse=True)
def declared():
    @recalibration("two groups")
    def two_groups(logit, y):
        above = logit > np.median(logit)
        return TwoGroups(np.median(logit), y[~above].mean(), y[above].mean())

    yield
    del RECALIBRATIONS["two_groups"]


@pytest.mark.slow
def test_a_later_measure_is_scored_on_the_curve(tmp_path, monkeypatch):
    later = STUDY | {"measures": ["log_loss", "instability"], "thresholds": [0.2]}
    finished(tmp_path / "fresh", **later)
    finished(tmp_path / "again", **STUDY)
    monkeypatch.setattr("imblab.core.train_and_test._fit", None)
    finished(tmp_path / "again", **later)
    rows = replicates(tmp_path / "again")
    pd.testing.assert_frame_equal(rows, replicates(tmp_path / "fresh"), atol=1e-12)
    assert_same(*(pd.read_csv(tmp_path / run / "instability.csv") for run in ("fresh", "again")))
    # Two distinct risks give a ROC curve with one corner.
    curved = rows.query("recalibrated and threshold == 0.2")
    assert list(curved.auroc) == pytest.approx(list((curved.sensitivity + curved.specificity) / 2))
    plain = rows.query("correction == 'rus' and not recalibrated and threshold == 0.2")
    assert every(curved.instability.to_numpy() != plain.instability.to_numpy())


def test_an_audit_has_a_new_recalibration():
    found = imblab.audit(cohort(), "died", recalibrations=["two_groups"], repeats=1, models=["slr"])
    aurocs = found.cross_validation.query("metric == 'auroc' and correction == 'ros'")
    before, after = aurocs.estimate
    assert 0.6 < after < before


@pytest.mark.slow
def test_a_plan_has_a_new_recalibration():
    found = imblab.plan(
        p=2,
        event_fraction=0.3,
        auroc=0.85,
        models=["slr"],
        corrections=["none", "rus"],
        recalibrations=["two_groups"],
    )
    aurocs = found.curves.query("metric == 'auroc' and correction == 'rus'")
    before, after = aurocs.groupby("recalibrated")["median"].max()
    assert 0.7 < after < before - 0.05
