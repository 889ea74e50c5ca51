"""One small run of each command and of a study, from a file to its results."""

import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import SMALL, cohort, replicates, run, study_folder
from sklearn.metrics import roc_auc_score

from imblab.cli import main

FEW_PIPELINES = "--models slr --corrections rus --jobs 1"


def imblab(command):
    done = CliRunner().invoke(main, command.split(), catch_exceptions=False)
    assert done.exit_code == 0, done.output


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cohort().drop(columns="set").to_csv("cohort.csv", index=False)


def test_an_audit_finds_that_undersampling_overestimates_the_risks(tmp_path):
    imblab(f"audit cohort.csv --outcome died --repeats 1 {FEW_PIPELINES} --out audit")
    rows = pd.read_csv("audit/cross_validation.csv")
    intercepts = rows.query("metric == 'calibration_intercept' and not recalibrated")
    by_correction = intercepts.set_index("correction").estimate
    assert by_correction["rus"] < -1 < -0.2 < by_correction["none"] < 0.2
    assert (tmp_path / "audit" / "report.html").exists()


def test_a_plan_needs_more_patients_for_assurance_than_for_the_median_slope(tmp_path):
    imblab(f"plan --p 3 --event-fraction 0.3 --auroc 0.85 {FEW_PIPELINES} --out plan")
    for_the_slope, assured = pd.read_csv("plan/sizes.csv").n[:2]
    assert 30 < for_the_slope < assured
    assert (tmp_path / "plan" / "report.html").exists()


def test_a_fitted_model_predicts_the_risks_that_evaluate_scores(tmp_path):
    imblab("fit cohort.csv --outcome died --bootstrap 20 --jobs 1 --out model")
    imblab("predict model/model.json cohort.csv --out risks.csv")
    imblab("evaluate risks.csv --outcome died --risk risk --out check")
    risks = pd.read_csv("risks.csv")
    assert risks.risk.mean() == pytest.approx(risks.died.mean())
    auroc = pd.read_csv("check/metrics.csv").query("metric == 'auroc'").estimate.item()
    assert auroc == pytest.approx(roc_auc_score(risks.died, risks.risk))
    assert all((tmp_path / out / "report.html").exists() for out in ("model", "check"))


@pytest.mark.starts_a_program
def test_snakemake_runs_a_study_from_its_config_to_its_summary(tmp_path):
    folder = study_folder(tmp_path / "study", **SMALL | {"chunk_size": 14, "models": ["slr"]})
    run(folder, "snakemake", "-j2", "results/summary.csv")
    assert set(replicates(folder / "results").replicate) == set(range(1, 15))
    summary = pd.read_csv(folder / "results" / "summary.csv")
    intercepts = summary.query("metric == 'calibration_intercept' and not recalibrated")
    is_corrected = intercepts.correction != "none"
    assert intercepts["median"][is_corrected].max() < -1.5
    assert intercepts["median"][~is_corrected].abs().max() < 0.3
