"""The follow-up study's presets."""

import pandas as pd
import pytest
from helpers import ROOT, browser_page, finished, replicates, run, summary_of

from imblab.study.config import load_study, read_config

PRESET = read_config(ROOT / "config" / "carriero2025.yaml")


def test_the_laptop_preset_and_bare_names_mean_the_same_methods():
    laptop = load_study(read_config(ROOT / "config" / "carriero2025_laptop.yaml"))
    assert laptop.comparison == load_study(PRESET).comparison
    assert len(load_study(PRESET).follow_up_numbers) == 18
    assert load_study({"models": ["svm"]}).comparison.models != laptop.comparison.models[1:2]


@pytest.mark.slow
def test_slr_agrees_with_their_medians_and_fallbacks(tmp_path):
    study = finished(
        tmp_path, **PRESET | {"models": ["slr"], "only": [1, 5], "replicates": 300, "measures": []}
    )
    table = summary_of(study, "reproduction")
    assert (len(table), table.agrees.all()) == (2 * (20 + 4), True)
    assert (
        table.query(
            "scenario == 1 and correction == 'smote' and metric == 'uncorrected'"
        ).ours.item()
        > 60
    )


def test_imbalanced_learns_smote_enn_under_their_name_does_not_agree(tmp_path, monkeypatch):
    monkeypatch.setattr("imblab.study.summaries.follow_up.is_from_follow_up", lambda method: True)
    theirs = {
        "corrections": [{"name": "smote_enn", "use": "smote_enn"}],
        "models": ["slr"],
        "measures": [],
    }
    table = summary_of(
        finished(tmp_path, **PRESET | theirs | {"only": [5], "replicates": 20}), "reproduction"
    )
    assert not table.query("metric == 'calibration_intercept'").agrees.item()


@pytest.mark.slow
def test_all_30_pipelines_give_every_output(tmp_path):
    preset = ["--configfile", ROOT / "config" / "carriero2025_laptop.yaml"]
    output = run(tmp_path, "imblab", "run", "-j2", *preset, "--config", "only=2", "replicates=2")
    results = tmp_path / "results"
    assert "Agreement with Carriero and colleagues" in output
    assert len(replicates(results).groupby(["model", "correction"])) == 30
    assert pd.read_csv(results / "reproduction.csv").agrees.mean() > 0.9
    assert (results / "figures" / "calibration_curves_2.pdf").exists()
    with browser_page(results / "report.html") as page:
        assert page.locator("img[alt^='Calibration curves']").count() == 1
