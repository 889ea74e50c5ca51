"""A study that tunes in both ways, and what its findings say."""

import json

import pandas as pd
import pytest
from helpers import every, finished, replicates, summary_of

from imblab import InputError
from imblab.study.config import load_study
from imblab.study.summaries import findings
from imblab.study.summaries.calibration_changes import calibration_changes
from imblab.study.summaries.main_estimates import main_estimates

GRID = {"event_fraction": [0.1, 0.3], "n": 300, "p": 4, "auroc": 0.75, "test_n": 5000}
TREE = {"name": "tree", "use": "sklearn.tree.DecisionTreeClassifier", "only": [1]}
TREE |= {"grid": {"min_samples_leaf": [5, 60]}, "tuning": ["after_correction", "within_folds"]}
CONFIG = {"grid": GRID, "replicates": 12, "corrections": ["none", "ros"], "models": ["slr", TREE]}


def said(study):
    return findings.findings(
        study, *(summary_of(study, n) for n in ("summary", "differences", "separation"))
    )


@pytest.mark.slow
def test_the_findings_name_the_key_and_keep_the_event_fractions_apart(tmp_path):
    study = finished(tmp_path, **CONFIG)
    sentences = said(study)
    assert sentences["Tuning"][0].startswith("tree was tuned on copies or synthetic rows from ROS")
    medians = summary_of(study, "summary").query(
        "model == 'slr' and correction == 'ros' and not recalibrated and metric == 'calibration_intercept'"
    )["median"]
    assert "calibration-in-the-large worse in 2 of 2" in sentences["SLR"][1]
    table = main_estimates(study, summary_of(study, "summary"))
    corrected = table.columns.index(("Intercept", "corrected"))
    assert [(row[1], row[corrected]) for row in table.rows if row[0] == "SLR"] == [
        (events, f"{median:.2f}") for events, median in zip(("10%", "30%"), medians, strict=True)
    ]
    assert "calibration slope worse in 0 of 2" in sentences["SLR"][2]
    assert "Tuning" not in said(finished(tmp_path, **CONFIG | {"corrections": ["none", "rus"]}))


@pytest.mark.slow
def test_what_was_chosen_survives_scoring_again_and_a_model_keeps_to_its_scenarios(tmp_path):
    config = CONFIG | {"replicates": 3, "keep_predictions": True}
    finished(tmp_path, **config)
    before = replicates(tmp_path)
    finished(tmp_path, **config, measures=["f1"])
    trees = replicates(tmp_path).query("model != 'slr'")
    assert replicates(tmp_path).tuned.equals(before.tuned)
    assert every(trees.tuned.map(json.loads).str["min_samples_leaf"].isin([5, 60]))
    assert set(trees.scenario) == {1} and set(before.scenario) == {1, 2}


@pytest.mark.parametrize(
    ("only", "message"), [([1], "no model runs in scenario 2"), ([1, 2, 3], "scenario 3")]
)
def test_a_scenario_needs_a_model_and_a_model_its_scenarios(only, message):
    with pytest.raises(InputError, match=message):
        load_study(CONFIG | {"models": [TREE | {"only": only}]})


@pytest.mark.parametrize(
    ("plain", "corrected", "error", "verdict"),
    [
        (0.79, 0.07, 0.01, "worse"),
        (1.24, 0.55, 0.01, "worse"),
        (1.5, 0.6, 0.01, "worse"),
        (0.5, 2.0, 0.01, ""),
        (0.3, 0.9, 0.01, "better"),
        (1.0, 0.95, 0.001, ""),
        (1.0, 0.7, 0.2, ""),
        (0.9, -0.2, 0.01, "worse"),
    ],
)
def test_a_slope_is_judged_by_its_ratio_to_1(plain, corrected, error, verdict):
    cells = pd.DataFrame({"correction": ["none", "ros"], "median": [plain, corrected]})
    cells = cells.assign(
        scenario=1, model="m", metric="calibration_slope", replicates=10, test_se=0.0
    )
    cells = cells.assign(median_se=error, q25=cells["median"] - 1, q75=cells["median"] + 1)
    [row] = calibration_changes(cells, cells, "calibration_slope", "none").itertuples()
    assert (row.worse, row.better) == (verdict == "worse", verdict == "better")
