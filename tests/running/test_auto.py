"""`replicates: auto`."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, chunk_times, finished, replicates, run, study_folder

import imblab
from imblab.study.config import load_study
from imblab.study.stopping import next_count

GRID = {"event_fraction": 0.2, "n": [150, 1500], "p": 3, "auroc": 0.8, "test_n": 2000}
CONFIG = {"grid": GRID, "case_study": False, "models": ["slr"], "corrections": ["none", "rus"]}
AUTO = CONFIG | {"replicates": "auto", "precision": {"auroc": 0.001}, "max_replicates": 600}


def decided(cells, count=100, **config):
    study = load_study(AUTO | {"precision": 0.01} | config)
    keyed = {
        ("slr", name, "none", None, metric): values for (name, metric), values in cells.items()
    }
    return next_count(study.config, study.comparison, count, keyed)


def test_only_the_monte_carlo_errors_decide_the_number_of_replicates():
    values = np.random.default_rng(1).normal(size=100)
    assert decided({("none", "auroc"): values / 20}).replicates == 100
    wider = decided({("none", "auroc"): values / 6})
    assert (wider.reason, 250 < wider.replicates <= 400) == ("", True)
    assert decided({("none", "auroc"): values / 6 + 4}) == wider


def test_a_failing_pipeline_and_a_diverging_measure_are_remarked():
    values = np.random.default_rng(1).normal(size=100)
    failing = decided(
        {("none", "auroc"): values / 20, ("rus", "auroc"): np.where(values > 1, values, np.nan)}
    )
    assert (failing.replicates, 'lack "SLR, RUS: auroc"' in failing.reason) == (100, True)
    capped = decided({("rus", "calibration_slope"): values}, max_replicates=100).reason
    assert all(
        words in capped for words in ("max_replicates", "SLR, RUS: calibration_slope", "diverge")
    )


def test_a_sheet_gives_a_scenario_its_own_number(tmp_path):
    (tmp_path / "s.csv").write_text(
        "scenario,event_fraction,n,p,auroc,test_n,replicates\n1,.2,99,2,.8,500,3\n2,.2,99,2,.8,500,\n"
    )
    finished(tmp_path, scenarios=tmp_path / "s.csv", replicates=5)
    assert list(replicates(tmp_path).groupby("scenario").replicate.max()) == [3, 5]


@pytest.mark.slow
def test_the_counts_depend_on_nothing_else_and_the_rows_are_the_first_of_a_fixed_run(tmp_path):
    folder, results = study_folder(tmp_path, **AUTO), tmp_path / "results"
    assert "Expected CPU time" in run(folder, "snakemake", "-n")
    assert "decide_replicates" in run(folder, "snakemake", "--dag")
    run(folder, "snakemake", "-j2", "results/report.html")
    rows = replicates(results)
    counts = rows.groupby("scenario").replicate.max()
    assert 600 > counts[1] > counts[2] == 20
    assert pd.read_csv(results / "summary.csv").query("metric == 'auroc'").median_se.max() <= 0.001
    assert (
        f"<td>{counts[1]}</td><td>The least precise median" in (results / "report.html").read_text()
    )
    assert "Nothing to be done" in run(folder, "snakemake", "-n", "results/report.html")
    assert "0 missing" in run(folder, "imblab", "status")

    design = GRID | {"n": 150}
    del (settings := dict(AUTO))["grid"], settings["case_study"]
    assert_same(imblab.simulate(**design, **settings), rows[rows.scenario == 1])

    finished(stored := tmp_path / "fixed", **CONFIG, replicates=600, chunk_size=70)
    before = chunk_times(stored)
    run(folder, "snakemake", "-j1", "simulate", "--config", "outdir=fixed", "chunk_size=9")
    assert_same(replicates(stored), rows)
    assert chunk_times(stored) == before
    assert "from the replicates that have run" in run(
        folder, "snakemake", "-n", "--config", "precision=0.0001"
    )
