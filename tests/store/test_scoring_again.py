"""A later measure, threshold or recalibration only scores what was kept."""

import pandas as pd
import pytest
from helpers import cohort, finished, replicates

import imblab
from imblab.core.models.library import Learner
from imblab.core.models.logistic import Regression
from imblab.running.jobs import Jobs
from imblab.running.pruning import prune, record_set_aside
from imblab.running.status import reasons_to_redo, status

FOREST = {"name": "random_forest", "arguments": {"n_estimators": 10}}
GRID = {"event_fraction": 0.1, "n": [12, 200], "p": 3, "auroc": 0.8, "test_n": 1500}
FIRST = {
    "grid": GRID,
    "replicates": 4,
    "chunk_size": 3,
    "case_study": False,
    "keep_predictions": True,
    "corrections": ["none", "smote", "class_weight"],
    "models": ["slr", "ridge", "carriero_slr", FOREST],
}
LATER = {
    "measures": ["mcc", "mape", "instability", {"name": "own", "use": "numpy.dot"}],
    "thresholds": [0.2],
    "recalibrations": ["intercept", "prior", "slope", "test_set_intercept"],
    "chunk_size": 2,
}


@pytest.fixture
def fits(monkeypatch):
    """The model and correction of each."""
    made = []
    for kind in (Learner, Regression):

        def counted(self, corrected, fit=kind.fit):
            made.append((self.name, corrected.correction))
            return fit(self, corrected)

        monkeypatch.setattr(kind, "fit", counted)
    return made


def assert_as_from_the_start(folder, config):
    finished(folder / "start", **config)
    pd.testing.assert_frame_equal(
        replicates(folder), replicates(folder / "start"), atol=1e-9, rtol=1e-9
    )
    pd.testing.assert_frame_equal(
        *(pd.read_csv(f / "summary.csv") for f in (folder, folder / "start"))
    )


@pytest.mark.slow
@pytest.mark.parametrize("source", ["fixed", "binned", "replicate", "cohort"])
def test_nothing_is_fitted_and_the_values_are_those_of_a_run_from_the_start(source, tmp_path, fits):
    first, later = dict(FIRST), dict(LATER)
    if source == "cohort":
        cohort().to_csv(tmp_path / "c.csv", index=False)
        first |= {
            "grid": {"n": 150},
            "cohorts": {"c": {"file": f"{tmp_path}/c.csv", "outcome": "died"}},
        }
        first["measures"], later["measures"] = (
            ["leaked_auroc"],
            ["leaked_auroc", "f1", "instability"],
        )
    elif source == "binned":
        first |= {"grid": GRID | {"n": 300, "test_n": 20_000}, "models": ["slr", "ridge"]}
    else:
        first["grid"] = GRID | {"test_set": source}
    finished(tmp_path, **first)
    assert fits
    fits.clear()
    said = reasons_to_redo(Jobs(first | later | {"outdir": tmp_path}).stored)
    assert said
    assert all("scored again, and not refitted" in line for line in said)
    finished(tmp_path, **first | later)
    assert fits == []
    assert_as_from_the_start(tmp_path, first | later)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "later", "refitted"),
    [
        ({"keep_predictions": False}, {}, {"random_forest"}),
        ({"recalibrations": []}, {"recalibrations": ["intercept"]}, {"random_forest"}),
        ({}, {"measures": ["leaked_auroc"]}, {"slr", "random_forest"}),
        ({}, {"corrections": ["none", "rus"]}, {"slr", "random_forest"}),
    ],
)
def test_only_what_was_not_kept_is_fitted(first, later, refitted, tmp_path, fits):
    first = FIRST | {"only": [2], "models": ["slr", FOREST], "corrections": ["none", "ros"]} | first
    finished(tmp_path, **first)
    fits.clear()
    finished(tmp_path, **(config := first | {"measures": ["f1"]} | later))
    assert {model for model, _ in fits} == refitted
    if "corrections" in later:
        assert {correction for _, correction in fits} == {"rus"}
    assert_as_from_the_start(tmp_path, config)


@pytest.mark.slow
def test_prune_and_status_know_the_predictions_and_a_damaged_file_is_fitted_anew(tmp_path, fits):
    config = FIRST | {"only": [2], "models": [FOREST], "corrections": ["none"]}

    def pruned(**changes):
        record_set_aside(jobs := Jobs(config | changes | {"outdir": tmp_path}))
        prune(jobs, force=True)
        return [
            len(list(tmp_path.glob(f"{kind}/*/*/*.parquet"))) for kind in ("chunks", "predictions")
        ]

    finished(tmp_path, **config)
    assert "Kept predictions: 2 files" in status(Jobs(config | {"outdir": tmp_path}))
    assert pruned(measures=["f1"]) == [2, 2]
    finished(tmp_path, **config, measures=["f1"])
    assert pruned(measures=["f1"]) == [2, 2]
    fits.clear()
    min(tmp_path.glob("predictions/*/*/*")).write_text("cut short")
    finished(tmp_path, **config, measures=["mcc"])
    assert len(fits) == 3
    assert pruned(measures=["mcc"], keep_predictions=False) == [2, 0]


def test_too_many_predictions_are_refused_before_any_job(tmp_path):
    config = {"outdir": tmp_path, "models": ["slr", FOREST], "keep_predictions": True}
    # 24 scenarios, 2,000 replicates, 4 corrections, and 103,750 rows on average, of 8 bytes each.
    with pytest.raises(imblab.InputError, match=r'up to 159\.4 GB.*"max_predictions_gb"'):
        Jobs(config).check()
    Jobs(config | {"max_predictions_gb": 160}).check()
