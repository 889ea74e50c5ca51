"""No error bar and no sentence of a study says more than its replicates show."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, every, finished, merge, replicates, summarise, summary_of

import imblab
from imblab.core.data.scenario import draw
from imblab.core.data.stream import Stream
from imblab.running.jobs import Jobs
from imblab.running.status import status
from imblab.study.config import load_study, read_config
from imblab.study.summaries import caveats, findings
from imblab.study.summaries.agreement import verdict
from imblab.study.summaries.alarm import p_values

GRID = {"event_fraction": 0.1, "n": 400, "p": 3, "auroc": 0.8, "test_n": 2000}
PLAIN = "model == 'slr' and correction == 'none'"


def sentences(study):
    tables = (summary_of(study, name) for name in ("summary", "differences", "separation"))
    return " ".join(findings.findings(study, *tables)["SLR"])


@pytest.mark.slow
def test_the_test_sets_error_is_the_spread_over_test_sets(tmp_path):
    config = {"corrections": ["none", "rus"], "models": ["slr"], "measures": ["average_precision"]}
    config["recalibrations"] = []
    study = finished(tmp_path, grid=GRID, replicates=12, **config)
    design = GRID | config | {"replicates": 12}
    repeats = pd.concat({seed: imblab.simulate(**design, test_seed=seed) for seed in range(60)})
    cells = repeats.query("threshold == 0.5").reset_index(names=["set", "row"])
    cells = cells.set_index(["correction", "set", "replicate"]).sort_index()
    ours, paired = summary_of(study, "summary").query(PLAIN), summary_of(study, "differences")
    for metric in (
        "auroc",
        "calibration_intercept",
        "calibration_slope",
        "brier",
        "average_precision",
    ):
        spread = cells.loc["none", metric].groupby("set").median().std()
        assert ours.query("metric == @metric").test_se.item() == pytest.approx(spread, rel=0.35), (
            metric
        )
    spread = (cells.loc["rus", "brier"] - cells.loc["none", "brier"]).groupby("set").mean().std()
    assert paired.query("metric == 'brier'").test_se.item() == pytest.approx(spread, rel=0.35)


def test_the_test_sets_error_has_a_closed_form_for_the_intercept_whatever_the_chunks(tmp_path):
    grid = GRID | {"n": 5000, "test_n": 50_000}
    whole, cut = (
        finished(tmp_path / str(n), grid=grid, replicates=12, chunk_size=n) for n in (12, 5)
    )
    risk = draw(whole.scenarios[0], 50_000, Stream(1), risks=True).risk
    summary = summary_of(whole, "summary")
    error = summary.query(f"{PLAIN} and metric == 'calibration_intercept'").test_se.item()
    assert error == pytest.approx((risk @ (1 - risk)) ** -0.5, rel=0.2)
    assert summary.test_se.equals(summary_of(cut, "summary").test_se)
    assert "raise test_n" in next(caveats.about_the_test_set(summary))


def test_the_test_sets_error_is_0_with_one_for_each_replicate_and_unknown_in_older_chunks(
    tmp_path, monkeypatch
):
    study = finished(tmp_path, grid=GRID | {"test_set": "replicate"}, replicates=3)
    assert all(every(summary_of(study, name).test_se == 0) for name in ("summary", "differences"))
    monkeypatch.chdir(shutil.copytree(DATA / "studies" / "1.2", tmp_path / "old"))
    merge(study := load_study(read_config("config.yaml")))
    summarise(study)
    summary = summary_of(study, "summary")
    assert list(summary.groupby("scenario").test_se.count() > 0) == [False, False, True]
    assert "unknown for results in 2 of 3 scenarios" in next(caveats.about_the_test_set(summary))


def test_diverged_fits_count_as_worse_and_ask_for_no_absurd_number_of_replicates(tmp_path):
    study = finished(
        tmp_path, only=[4], replicates=100, corrections=["none", "rus"], models=["slr"]
    )
    summary, *others = (summary_of(study, n) for n in ("summary", "differences", "separation"))
    diverged = (summary.metric == "calibration_intercept") & (summary["median"] < -10)
    summary.loc[diverged, "median_se"] = 1e6
    assert diverged.any() and "worse in 1 of 1" in findings.headline(study, summary, others[0])[1]
    assert summary_of(study, "differences").replicates_needed.max() <= 100_000


@pytest.mark.slow
def test_only_balanced_classes_are_set_against_the_moved_threshold(tmp_path):
    mild = {"name": "mild", "use": "ros", "ratio": 0.2}
    tomek = {"name": "tomek", "use": "imblearn.under_sampling.TomekLinks"}
    said = [
        sentences(finished(tmp_path, grid=GRID, replicates=4, corrections=corrections)).partition(
            "trained on balanced classes"
        )[2]
        for corrections in (["none", "ros"], ["none", "ros", mild, tomek], ["none", mild])
    ]
    assert said[0] == said[1] != said[2] == ""


@pytest.mark.parametrize("use", ["smote", "rus", "class_weight"])
def test_a_correction_that_changed_nothing_is_counted(use, tmp_path):
    entry = {"name": "mild", "use": use, "ratio": 0.11}
    study = finished(
        tmp_path, grid=GRID, replicates=20, corrections=["none", entry], models=["slr"]
    )
    rows = replicates(tmp_path).query("threshold == 0.5 and not recalibrated")
    same = np.isclose(
        *(rows.brier[rows.correction == name] for name in ("none", "mild")), rtol=1e-9
    )
    assert 0 < same.sum() < 20
    [said] = caveats.about_corrections(study, summary_of(study, "separation"))
    assert f"changed nothing in {same.sum()} of 20" in said


BUGGY = """
from sklearn.linear_model import LogisticRegression

class Buggy(LogisticRegression):
    def fit(self, x, y):
        if y.sum() % 2:
            y[len(y) + y.sum()]
        return super().fit(x, y)
"""


def test_a_bug_in_a_users_learner_is_counted_with_its_place_and_traceback(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(BUGGY)
    config = {
        "models": ["slr", {"name": "buggy", "use": f"{tmp_path}/mine.py:Buggy"}],
        "corrections": ["none"],
    }
    study = finished(tmp_path, grid=GRID, replicates=20, **config)
    odd = (replicates(tmp_path).query("model == 'slr' and threshold == 0.5").train_events % 2).sum()
    [said] = caveats.about_failures(study, summary_of(study, "failures"))
    assert f"{odd} of 20 fits failed. IndexError" in said and "(mine.py, line 7)" in said
    assert said in status(Jobs(study.config))
    assert capsys.readouterr().out.count("y[len(y) + y.sum()]") == 1
    with pytest.warns(UserWarning, match="IndexError"):
        [trace] = imblab.simulate(**GRID, replicates=20, **config).attrs["tracebacks"].values()
    assert trace.startswith("Traceback")


def test_a_miss_by_chance_raises_no_alarm(tmp_path):
    table = summary_of(finished(tmp_path, only=[9, 17], replicates=3), "reproduction")
    assert table.agrees.eq(False).any()
    assert "DO NOT" not in verdict(table) and "do not differ significantly" in verdict(table)


@pytest.mark.parametrize("size", [3, 40, pytest.param(2000, marks=pytest.mark.slow)])
def test_the_alarms_test_keeps_its_level_for_a_wild_distribution(size):
    rng = np.random.default_rng(size)
    rows = pd.DataFrame({"statistic": ["q25", "median"] * 200, "theirs": 2000, "threshold": np.nan})
    rows = rows.assign(model="m", correction="c", recalibrated=False, metric=rows.index)
    rows["published"] = [np.quantile(rng.standard_cauchy(2000), q) for q in [0.25, 0.5] * 200]
    right = p_values(rows, lambda row: rng.standard_cauchy(size), 0) / 800
    assert (right < 0.05).mean() < 0.08
    wrong = p_values(rows.assign(metric=0), lambda row: rng.standard_cauchy(size) + 3, 0)
    assert every(wrong < 1e-6)
