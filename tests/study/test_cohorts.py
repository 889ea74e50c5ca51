"""Real cohorts as a study's populations, and the AUROC of correcting before splitting."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import (
    ROOT,
    assert_same,
    browser_page,
    chunk_times,
    cohort,
    csv_files,
    every,
    finished,
    replicates,
    run,
    run_script,
    study_folder,
    summary_of,
)
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.special import logit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import imblab
from imblab.cohort import preparation
from imblab.core.data.dataset import Dataset
from imblab.core.data.stream import Stream
from imblab.core.measures.monte_carlo import quantiles_with_errors
from imblab.running.jobs import Jobs
from imblab.store.inventory import take_inventory
from imblab.study.config import load_study
from imblab.study.replay import replay
from imblab.study.replicate import simulator_for

FRAME = cohort(n=1500).drop(columns="set")
FOREST = {"name": "forest", "use": "random_forest", "arguments": {"n_estimators": 20}}


def config(folder, frame=FRAME, grid=None, entry=None, **more):
    frame.to_csv(folder / "c.csv", index=False)
    own = {"file": str(folder / "c.csv"), "outcome": "died"} | (entry or {})
    study = {"cohorts": {"ours": own}, "grid": {"cohort": ["ours"], "n": 200} | (grid or {})}
    return study | {"replicates": 3, "case_study": False} | more


@pytest.mark.slow
def test_the_medians_agree_with_a_plain_loop(tmp_path):
    file, count = ROOT / "resources" / "wilms.csv", 400
    study = finished(
        tmp_path,
        cohorts={"wilms": {"file": file, "outcome": "relapse"}},
        grid={"n": 600, "event_fraction": 0.08},
        replicates=count,
        models=["slr"],
        corrections=["none", "ros"],
        recalibrations=[],
        case_study=False,
    )
    frame, rng, rows = pd.read_csv(file), np.random.default_rng(1), []
    x, y = frame.drop(columns="relapse").to_numpy(float), frame.relapse.to_numpy() == 1
    for _ in range(count):
        events = rng.choice(np.flatnonzero(y), round((~y).sum() * 0.08 / 0.92), replace=False)
        train, test = np.split(rng.permutation(np.r_[events, np.flatnonzero(~y)]), [600])
        copies = rng.choice(train[y[train]], len(train) - 2 * y[train].sum())
        for name, own in (("none", train), ("ros", np.r_[train, copies])):
            model = LogisticRegression(C=np.inf, solver="newton-cholesky")
            risk = model.fit(x[own], y[own]).predict_proba(x[test])[:, 1]
            slope = model.fit(logit(risk)[:, None], y[test]).coef_.item()
            rows.append([name, roc_auc_score(y[test], risk), np.mean((risk - y[test]) ** 2), slope])
    theirs = pd.DataFrame(rows, columns=["correction", "auroc", "brier", "calibration_slope"])
    ours = summary_of(study, "summary").set_index(["correction", "metric"]).sort_index()
    for (name, metric), values in (
        theirs.melt("correction").groupby(["correction", "variable"]).value
    ):
        plain, [own] = quantiles_with_errors(values), ours.loc[[(name, metric)]].itertuples()
        assert abs(own.median - plain["median"]) < 3 * np.hypot(own.median_se, plain["median_se"])
    assert set(ours.cohort) == {"wilms"}


@pytest.mark.slow
def test_oversampling_before_the_split_flatters_a_forest_and_no_correction_does_not():
    methods = {"models": [FOREST], "corrections": ["none", "ros"], "recalibrations": []}
    rows = imblab.simulate(
        600, 4, 0.1, 0.75, replicates=12, test_n=3000, measures=["leaked_auroc"], **methods
    )
    medians = rows.groupby("correction")[["auroc", "leaked_auroc"]].median()
    excess = medians.leaked_auroc - medians.auroc
    assert (excess["ros"] > 0.25, abs(excess["none"]) < 0.04) == (True, True)


def test_the_leaked_auroc_moves_no_other_number_and_is_the_mean_over_five_folds():
    from imblab.core.data.folds import inner_folds
    from imblab.core.data.scenario import draw
    from imblab.core.data.stream import derived_seed
    from imblab.settings.scenarios import make_scenario

    design = {"n": 300, "p": 3, "event_fraction": 0.2, "auroc": 0.8, "test_n": 20_000}
    rows = imblab.simulate(**design, replicates=1, measures=["leaked_auroc"])
    assert_same(rows.drop(columns="leaked_auroc"), imblab.simulate(**design, replicates=1))
    assert every(rows.leaked_auroc.between(0.6, 0.95))
    seed, aurocs = int(rows.seed[0]), []
    data = draw(make_scenario({"scenario": 1} | design, 1, ""), 300, Stream(seed))
    for _, held, _ in inner_folds(data, derived_seed(derived_seed(seed, "none", "slr"), "leak")):
        rest = data.take(~held)
        model = LogisticRegression(C=np.inf, tol=1e-10).fit(rest.x, rest.y)
        aurocs.append(roc_auc_score(data.y[held], model.decision_function(data.x[held])))
    assert rows.leaked_auroc[0] == pytest.approx(np.mean(aurocs), abs=1e-3)


@pytest.fixture(scope="module")
def scenarios(tmp_path_factory):
    grid = {"event_fraction": [None, 0.05, 0.5]}
    return load_study(config(tmp_path_factory.mktemp("drawn"), grid=grid)).scenarios


@given(st.integers(1, 10**6), st.integers(0, 2), st.booleans())
def test_the_parts_share_no_row_and_no_group_and_have_the_event_fraction(
    scenarios, seed, which, grouped
):
    scenario, y = scenarios[which], FRAME.died.to_numpy() == 1
    data = Dataset(np.arange(1500.0)[:, None], y, group=np.arange(1500) // 3 if grouped else None)
    train, test = map(data.take, scenario.rows(data, Stream(seed)))
    rows = np.r_[train.x[:, 0], test.x[:, 0]].astype(int)
    assert len(set(rows)) == len(rows)
    assert y[rows].mean() == pytest.approx(scenario.event_fraction, abs=0.001)
    assert [y[rows].sum() == y.sum(), (~y[rows]).sum() == (~y).sum()] == [which != 1, which != 2]
    assert 200 <= train.rows <= 200 + 2 * grouped
    if grouped:
        assert not set(train.group) & set(test.group)


def test_knots_and_filled_gaps_come_from_the_training_rows_alone(tmp_path):
    frame = FRAME.assign(marker=FRAME.marker.mask(FRAME.index % 7 == 0))
    entry, fits = {"spline": ["marker"], "gaps": "fill"}, []
    [scenario] = load_study(config(tmp_path, frame, entry=entry)).scenarios
    trains = scenario.rows(Dataset(np.zeros((1500, 1)), np.ones(1500, bool)), Stream(5))[0]
    for own in (
        frame,
        frame.assign(marker=frame.marker.where(frame.index.isin(trains), frame.marker + 3)),
    ):
        study = load_study(config(tmp_path, own, entry=entry))
        fits.append(
            [r.fit.coefficients for r in simulator_for(study.scenarios[0], study.comparison).run(5)]
        )
    np.testing.assert_array_equal(*fits)


def test_a_cohort_is_known_by_its_content_and_its_options(tmp_path):
    first = config(tmp_path)
    finished(tmp_path / "r", **first)

    def redone(**changes):
        stored = take_inventory(load_study(first | changes | {"outdir": tmp_path / "r"}))
        return list(stored.redone) if stored.missing else []

    FRAME.to_parquet(tmp_path / "moved.parquet")
    moved = {"file": tmp_path / "moved.parquet", "outcome": "died", "label": "Another"}
    assert redone(cohorts={"renamed": moved}, grid={"n": 200}) == []
    changed = ["the cohort's data, or the way that they are read, changed"]
    assert redone(cohorts={"ours": moved | {"spline": ["age"]}}) == changed
    config(tmp_path, FRAME.assign(age=FRAME.age + (FRAME.index == 1400)))
    assert redone() == changed


def test_the_file_is_parsed_once_and_a_replay_gives_the_stored_replicate(tmp_path, monkeypatch):
    reads, read = [], preparation.read_cohort
    monkeypatch.setattr(preparation, "read_cohort", lambda *given: reads.append(1) or read(*given))
    study = finished(tmp_path / "r", **config(tmp_path, grid={"n": [200, 300]}, chunk_size=2))
    assert len(reads) == 1
    rows = replicates(tmp_path / "r").query("scenario == 2 and replicate == 3")
    assert every([f"{value:.6f}" in replay(study, 2, 3) for value in rows.auroc])


def test_a_learners_error_stores_no_patients_values(tmp_path):
    (tmp_path / "m.py").write_text(
        "class Loud:\n    def fit(self, x, y):\n        raise ValueError(f'bad rows {x[:2]}')\n"
        "    def predict_proba(self, x): ...\n"
    )
    study = load_study(config(tmp_path, models=[{"name": "loud", "use": f"{tmp_path}/m.py:Loud"}]))
    results = simulator_for(study.scenarios[0], study.comparison).run(1)
    assert {str(result.failure) for result in results} == {
        "ValueError: bad rows [...] (m.py, line 3)"
    }
    assert all(
        "line 3" in one.trace and one.trace.endswith(str(one))
        for one in (r.failure for r in results)
    )


@pytest.mark.parametrize(
    ("grid", "more", "message"),
    [
        ({"n": 1500}, {}, r'more than it can give.*lower "n" to 1,4\d\d'),
        ({"n": 1480}, {}, "leaves about 4 test rows with the rarer outcome"),
        ({"event_fraction": 0.005}, {}, '0.005, that is .* "event_fraction" nearer its own'),
        ({"event_fraction": 0.9, "n": 400}, {}, "more than it can give"),
        ({"event_fraction": 2}, {}, "must be above 0 and below 1"),
        ({"p": 3}, {}, 'Remove "p"'),
        ({"cohort": ["oursx"]}, {}, "Did you mean"),
        ({}, {"measures": ["mape"]}, "needs the true risks"),
        ({}, {"cohorts": {"ours": {"file": "nowhere.csv", "outcome": "died"}}}, "does not exist"),
    ],
)
def test_what_a_cohort_cannot_give_is_refused_by_its_name(grid, more, message, tmp_path):
    with pytest.raises(imblab.InputError, match=message) as caught:
        Jobs(config(tmp_path, grid=grid, **more))
    assert '"ours"' in str(caught.value)


def test_the_largest_size_that_a_refusal_names_is_taken(tmp_path):
    with pytest.raises(imblab.InputError) as caught:
        load_study(config(tmp_path, grid={"n": 5000, "event_fraction": 0.05}))
    n = int(str(caught.value).split('"n" to ')[1].split()[0].replace(",", ""))
    assert load_study(config(tmp_path, grid={"n": n, "event_fraction": 0.05})).scenarios[0].n == n


@pytest.mark.slow
def test_a_study_of_a_cohort_and_a_simulated_scenario_from_end_to_end(tmp_path):
    frame = FRAME.assign(sbp=np.where(FRAME.index % 20, 120 + FRAME.index % 37, -99))
    (tmp_path / "s.csv").write_text(
        "scenario,cohort,n,event_fraction,p,auroc\n1,ours,200,,,\n2,,200,0.2,3,0.8\n"
    )
    own = config(
        tmp_path, frame, entry={"label": "<b>Ours</b>"}, models=["slr"], measures=["leaked_auroc"]
    )
    own |= {"grid": None, "scenarios": "s.csv"}
    said, results = run(study_folder(tmp_path, **own), "snakemake", "-j2"), tmp_path / "results"
    assert said.count("code for a missing value") == 1
    assert list(replicates(results).groupby("scenario").cohort.first().fillna("")) == ["ours", ""]
    assert "Ours" in (results / "tables" / "auroc.csv").read_text()
    assert (results / "figures" / "leakage.pdf").exists()

    before = chunk_times(results)
    shutil.move(tmp_path / "c.csv", tmp_path / "elsewhere.csv")
    own["cohorts"]["ours"]["file"] = "elsewhere.csv"
    run(study_folder(tmp_path, **own), "snakemake", "-j2", "simulate")
    assert chunk_times(results) == before
    assert "2 done, 0 missing" in run(tmp_path, "imblab", "status")
    with browser_page(results / "report.html") as page:
        assert "Replicates share patients" in page.inner_text("#shared")
        assert "Warnings about <b>Ours</b>" in page.inner_text(".doubts")
        assert "<b>Ours</b>" in page.inner_text("#results")


def test_a_studys_report_does_not_repeat_a_condition_that_names_a_patient(tmp_path):
    cohort().assign(mrn=lambda frame: "P" + (frame.index + 70_000).astype(str)).to_csv(
        tmp_path / "c.csv", index=False
    )
    own = {
        "file": tmp_path / "c.csv",
        "outcome": "died",
        "predictors": ["age"],
        "keep": ["mrn != P70123"],
    }
    study = finished(
        tmp_path / "out",
        cohorts={"ours": own},
        grid={"n": 150},
        replicates=2,
        models=["slr"],
        case_study=False,
    )
    Image.new("RGB", (8, 8)).save(study.outdir / "overview.png")
    inputs = csv_files(
        "summary", "differences", "failures", "warnings", "separation", "reproduction"
    )
    inputs |= {"replicates": "replicates.parquet", "pictures": ["overview.png"]}
    run_script("write_report", study, inputs, {"report": "report.html"})
    assert "P70123" not in (study.outdir / "report.html").read_text()
