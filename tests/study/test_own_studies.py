"""A methodologist's own study: designs, factors, ratios, measures and instability."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort, every, finished, replicates, summary_of
from scipy.special import expit
from sklearn import metrics
from sklearn.linear_model import LogisticRegression

import imblab
from imblab.core.data.dataset import Dataset, TrainingSet
from imblab.core.data.prediction import Line, LinearFit, Recalibrated
from imblab.core.data.scenario import draw, features_of
from imblab.core.data.stream import Stream
from imblab.core.measures.testset import BinnedTestSet, TestSet
from imblab.display.style import colours
from imblab.settings.scenarios import make_scenario
from imblab.store.inventory import take_inventory
from imblab.study.columns import ACCOUNTS, FAILURE_COLUMNS
from imblab.study.config import load_study
from imblab.study.mechanisms import mechanisms, population_of_the_tests
from imblab.study.replicate import simulator_for
from imblab.study.tables import study_tables

GRID = {"event_fraction": 0.2, "n": 200, "p": 3, "auroc": 0.8, "test_n": 1500}
PLAIN = {"case_study": False, "replicates": 4, "models": ["slr"]}
MINE = """
import numpy as np

def mixed(rng, n, p, event_fraction, skew=0, model="", test=False):
    y = rng.random(n) < event_fraction
    x = np.c_[rng.normal(size=(n, p - 1)) + skew * y[:, None] + 5 * test, rng.random(n) < 0.3 + 0.3 * y]
    return x, y

def top_tenth(y, risk):
    return y[risk > np.quantile(risk, 0.9)].mean()

def missed(risk, y, threshold, true_risk):
    return true_risk[risk <= threshold].mean()

def fickle(y, risk):
    return 1 / int(risk.mean() > 0.3)

def wordy(y, risk):
    return "good"
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return lambda name: f"{tmp_path}/mine.py:{name}"


def scenario(**keys):
    return make_scenario({"scenario": 1} | GRID | keys, 1, "test")


@pytest.mark.parametrize(
    "keys",
    [
        {"quadratic": 0.5},
        {"quadratic": -1, "p": 1},
        {"interaction": 1.5, "correlation": 0.4, "test_shift": -0.5},
        {"p": 6, "quadratic": 1, "interaction": -1, "binary": 2, "noise": 1, "test_shift": 1},
        {"test_shift": 0.7},
    ],
)
def test_a_design_has_its_targets_and_its_true_model(keys):
    one = scenario(**keys, test_event_fraction=0.04)
    train, test = (draw(one, 400_000, Stream(1), risks=True, test=flag) for flag in (False, True))
    assert (train.risk.mean(), test.risk.mean()) == pytest.approx((0.2, 0.04), abs=0.001)
    both = np.r_[train.risk, train.risk]
    auroc = metrics.roc_auc_score(
        np.arange(800_000) < 400_000, both, sample_weight=np.r_[train.risk, 1 - train.risk]
    )
    assert auroc == pytest.approx(0.8, abs=0.001)
    for data, intercept in ((train, one.intercept), (test, one.test_intercept)):
        x = data.x
        score = x[:, : one.p - one.noise].sum(axis=1) + one.quadratic * x[:, 0] ** 2
        score += one.interaction * x[:, 0] * x[:, min(1, one.p - 1)]
        np.testing.assert_allclose(data.risk, expit(intercept + one.beta * score))
    shifts = [0 if column in one.binary_columns else one.test_shift for column in range(one.p)]
    np.testing.assert_allclose(test.x.mean(axis=0) - train.x.mean(axis=0), shifts, atol=1e-9)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"design": "class_conditional", "test_shift": 1}, "belongs to the design logistic"),
        ({"binary": 3, "test_shift": 1}, "there are none"),
        ({"p": 1, "interaction": 1}, "first two predictors"),
        ({"quadratik": 1}, 'Did you mean "quadratic"'),
        ({"measures": [lambda y, risk: 1]}, "must start with a letter"),
        ({"measures": [{"name": "auroc", "use": np.mean}]}, 'there is a "auroc" already'),
        ({"measures": [{"name": "status", "use": metrics.log_loss}]}, 'have a "status" already'),
        ({"corrections": [{"use": "smote", "ratio": [0.5, 2]}]}, "at most 1"),
        ({"replicates": "many"}, "a whole number or auto"),
    ],
)
def test_an_impossible_design_is_refused(keys, message):
    with pytest.raises(imblab.InputError, match=message):
        imblab.simulate(**GRID | keys)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [TestSet, BinnedTestSet])
@pytest.mark.parametrize("keys", [{}, {"binary": 2}, {"event_fraction": 0.01, "quadratic": 1}])
@pytest.mark.parametrize(("shift", "size"), [(0, 1), (2.5, 1.6), (-0.3, 0.3)])
def test_each_measure_agrees_with_scikit_learn_within_its_bound(kind, keys, shift, size):
    one = scenario(**keys)
    test = draw(one, 100_000, Stream(2), risks=True)
    fit = LinearFit(one.intercept, size * one.beta * np.array([1.2, 0.7, 1]))
    y, risk = test.y, expit(fit.predict(test.x).logit + shift)
    names = ["log_loss", "average_precision", "ici", "mape", "ppv", "npv", "observed_expected"]
    scored = kind(test, [*names, "f1", "mcc", "best_f1", "best_mcc"])
    card = scored.score(Recalibrated(fit, Line(shift)), [cut := float(np.quantile(risk, 0.9))])
    scored.finish()
    precision, recall, _ = metrics.precision_recall_curve(y, risk)
    false, true, _ = metrics.roc_curve(y, risk, drop_intermediate=False)
    flagged = (true * y.mean() + false * (1 - y.mean()))[1:-1]
    correlations = (true - false)[1:-1] * np.sqrt(y.var() / (flagged * (1 - flagged)))
    expected = {
        "auroc": (metrics.roc_auc_score(y, risk), 1e-4),
        "log_loss": (metrics.log_loss(y, risk), 1e-4),
        "mape": (np.abs(risk - test.risk).mean(), 1e-6),
        "ici": (imblab.evaluate(y, risk).metrics.query("metric == 'ici'").estimate.item(), 1e-4),
        "observed_expected": (y.sum() / risk.sum(), 1e-4),
        "average_precision": (metrics.average_precision_score(y, risk), 1e-4),
        "best_f1": ((2 * precision * recall / (precision + recall + 1e-300)).max(), 2e-3),
        "best_mcc": (correlations.max(), 2e-3),
        "f1": (metrics.f1_score(y, risk > cut), 3e-4),
        "mcc": (metrics.matthews_corrcoef(y, risk > cut), 3e-4),
        "ppv": (metrics.precision_score(y, risk > cut), 3e-4),
        "npv": (metrics.precision_score(~y, risk <= cut), 3e-4),
    }
    for name, (value, bound) in expected.items():
        assert card[cut][name] == pytest.approx(
            value, abs=bound if kind is BinnedTestSet else 1e-9
        ), name


@pytest.mark.parametrize("prevalence", [0.5, 0.01])
def test_binary_predictors_keep_the_bounds_of_the_fast_path(prevalence):
    one = scenario(
        n=2500, p=6, binary=3, binary_prevalence=prevalence, event_fraction=0.05, test_n=50_000
    )
    simulator, test = (
        simulator_for(one, load_study({}).comparison),
        draw(one, 50_000, Stream(one.test_seed)),
    )
    for seed in range(1, 9):
        train, [result, *_] = draw(one, 2500, Stream(seed)), simulator.run(seed)
        if result.fit.converged and train.y[train.x[:, 3:].any(axis=1)].any():
            exact = LogisticRegression(C=np.inf, tol=1e-12, solver="newton-cholesky").fit(
                train.x, train.y
            )
            np.testing.assert_allclose(result.fit.coefficients, exact.coef_[0], atol=1e-4)
        auroc = metrics.roc_auc_score(test.y, result.fit.predict(test.x).logit)
        assert result.scores[0.5]["auroc"] == pytest.approx(auroc, abs=1e-4)


@pytest.mark.parametrize("name", ["f1", "mcc"])
def test_the_interval_of_a_measure_of_counts_is_the_bootstraps(name):
    rng, score = (
        np.random.default_rng(1),
        {"f1": metrics.f1_score, "mcc": metrics.matthews_corrcoef}[name],
    )
    y = rng.random(800) < (risk := expit(rng.normal(-1, 1.5, 800)))
    row = imblab.evaluate(y, risk, 0.3).metrics.set_index("metric").loc[name]
    spread = np.std(
        [score(y[rows], risk[rows] > 0.3) for rows in rng.integers(800, size=(300, 800))]
    )
    assert (row.upper - row.lower) / 3.92 == pytest.approx(spread, rel=0.12)


def test_a_users_own_measure_is_scored(mine, tmp_path):
    measures = [
        "auprc",
        {"use": mine("top_tenth")},
        {"name": "missed", "use": mine("missed"), "label": "Missed"},
    ]
    study = finished(tmp_path, **PLAIN, grid=GRID, measures=measures)
    [one], row = study.scenarios, replicates(tmp_path).iloc[1]
    train, test = (
        draw(one, 200, Stream(row.seed)),
        draw(one, 1500, Stream(one.test_seed), risks=True),
    )
    risk = LogisticRegression(C=np.inf, tol=1e-12).fit(train.x, train.y).predict_proba(test.x)[:, 1]
    expected = [test.y[risk > np.quantile(risk, 0.9)].mean(), test.risk[risk <= 0.2].mean()]
    expected.append(metrics.average_precision_score(test.y, risk))
    assert list(row[["top_tenth", "missed", "average_precision"]]) == pytest.approx(
        expected, abs=1e-6
    )
    summary = summary_of(study, "summary")
    assert every(summary.query("metric == 'top_tenth'").test_se > 0)
    tables = study_tables(study, summary=summary, separation=summary_of(study, "separation"))
    assert tables["missed"].title == "Missed"

    (tmp_path / "mine.py").write_text(MINE.replace("0.9", "0.8"))
    assert 'the measure "top_tenth"' in take_inventory(load_study(study.config)).rescored


def test_a_measure_that_fails_costs_no_other(mine, tmp_path):
    with pytest.raises(imblab.InputError, match="wordy: it returned str, and not a number"):
        imblab.simulate(**GRID, measures=[{"use": mine("wordy")}])
    study = finished(tmp_path, **PLAIN, grid=GRID, measures=[{"use": mine("fickle")}])
    plain = replicates(tmp_path).query("correction == 'none'")
    assert every(plain.fickle.isna() & plain.auroc.notna())
    failure = summary_of(study, "failures").iloc[0]
    assert (failure.status, "mine.py, line" in failure.reason) == ("incomplete", True)


def test_a_design_of_ones_own_is_treated_as_a_built_in_one(mine):
    one = make_scenario(
        {"scenario": 1, "n": 200, "p": 3, "event_fraction": 0.2, "design": mine("mixed")}, 1, ""
    )
    simulator = simulator_for(one, comparison := load_study({}).comparison)
    drawn = simulator._draw(Stream(1))
    assert drawn.test.data.x[:, 0].mean() > 4 > 1 > drawn.train.data.x[:, 0].mean()
    train = TrainingSet(drawn.train.data, features_of(one), 1, Stream(1))
    made = comparison.correction("smote").apply(train).data
    assert (made.rows > 250, set(made.x[:, 2])) == (True, {0, 1})


def test_a_design_that_misses_its_event_fraction_is_warned_of(tmp_path):
    (tmp_path / "off.py").write_text(MINE.replace("< event_fraction", "< 0.4"))
    with pytest.warns(UserWarning, match=r"event fraction of 0\.\d+, and not the stated 0\.2"):
        imblab.simulate(200, 3, 0.2, design=f"{tmp_path}/off.py:mixed", replicates=1, test_n=500)


def test_factors_and_ratios_are_columns(mine, tmp_path):
    grid = {k: v for k, v in GRID.items() if k != "auroc"}
    grid |= {"design": mine("mixed"), "skew": [0.5, 1], "model": ["a", "NA"]}
    corrections = ["none", {"use": "smote", "ratio": [0.5, 1]}]
    study = finished(tmp_path, **PLAIN, grid=grid, corrections=corrections)
    levels = [(1, 0.5, "a"), (2, 0.5, "NA"), (3, 1, "a"), (4, 1, "NA")]
    for table in (
        replicates(tmp_path),
        summary_of(study, "summary"),
        summary_of(study, "separation").drop(columns="enlarged"),
    ):
        assert [
            name
            for name in table
            if name
            not in (*FAILURE_COLUMNS, "warning", "sd", "sd_se", "rmsd", "rmsd_se", *ACCOUNTS)
        ][-3:] == [
            "skew",
            "design_model",
            "ratio",
        ]
        assert (
            sorted(set(table[["scenario", "skew", "design_model"]].itertuples(index=False)))
            == levels
        )
        assert table.groupby("correction").ratio.max().fillna(0).to_dict() == {
            "none": 0,
            "smote": 1,
            "smote_50": 0.5,
        }
    assert study.levels(study.scenarios[1]) == ["skew = 0.5", "model = NA"]
    printed = study_tables(
        study, summary=summary_of(study, "summary"), separation=summary_of(study, "separation")
    )["auroc"]
    assert printed.rows[1][5:7] == ["0.5", "NA"]


def test_only_what_tells_scenarios_apart_is_a_factor():
    assert (
        load_study({}).factors == load_study({"scenarios": "config/carriero2025.csv"}).factors == {}
    )
    grid = GRID | {"auroc": [0.7, 0.8], "correlation": [0, 0.3], "test_n": [500, 900]}
    assert list(load_study({"grid": grid}).factors) == ["true_auroc", "correlation", "test_n"]


def test_the_report_describes_the_design_that_was_run():
    study = load_study({"grid": GRID | {"quadratic": [0, 0.5], "test_shift": [0, 1]}})
    assert "In scenarios 3, 4, the truth has a quadratic term, 0.5·x₁²" in " ".join(
        mechanisms(study)
    )
    same, shifted = population_of_the_tests(study)
    assert same.startswith("In scenarios 1, 3, the test rows come from the same mechanism")
    assert shifted.startswith("In scenarios 2, 4, the test rows' normal predictors are shifted")


def test_no_two_of_many_corrections_share_a_colour():
    entries = [
        {"use": use, "ratio": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]}
        for use in ("rus", "ros", "smote")
    ]
    corrections = load_study({"corrections": entries}).comparison.corrections
    assert len({str(colours(corrections)[method.name]) for method in corrections}) == 21


LOGISTIC = {
    "name": "own",
    "use": "sklearn.linear_model.LogisticRegression",
    "arguments": {"C": 1e9, "tol": 1e-10},
}


@pytest.mark.parametrize("source", ["fixed", "replicate", "cohort"])
def test_instability_is_the_plain_one(source, tmp_path):
    config = {"grid": GRID | {"test_set": source}}
    if source == "cohort":
        (frame := cohort()[["age", "marker", "died"]]).to_csv(tmp_path / "c.csv", index=False)
        config = {
            "grid": {"n": 200},
            "cohorts": {"c": {"file": f"{tmp_path}/c.csv", "outcome": "died"}},
        }
    config |= PLAIN | {"models": ["slr", LOGISTIC], "replicates": 8, "chunk_size": 3}
    study = finished(tmp_path, **config, measures=["instability"], corrections=["none", "rus"])
    [one], rows, risks = study.scenarios, replicates(tmp_path), []
    for seed in rows.seed.unique():
        if source == "cohort":
            data = Dataset(frame[["age", "marker"]].to_numpy(float), frame.died.to_numpy(bool))
            trains, _ = one.rows(data, Stream(int(seed)))
            train, x = data.take(trains), data.x
        else:
            trains, train = [], draw(one, 200, Stream(int(seed)))
            x = draw(one, 1500 if source == "fixed" else 1000, Stream(one.test_seed)).x[:1000]
        risks.append(
            LogisticRegression(C=np.inf, tol=1e-10).fit(train.x, train.y).predict_proba(x)[:, 1]
        )
        risks[-1][trains] = np.nan
    risks = pd.DataFrame(risks).dropna(axis=1, thresh=2)
    flagged = (risks > 0.5).where(risks.notna()).astype(float).mean()
    expected = [(risks - risks.mean()).abs().mean().mean(), np.minimum(flagged, 1 - flagged).mean()]
    table = summary_of(study, "instability").set_index(["model", "correction", "recalibration"])
    for model in ("slr", "own"):
        found = table.loc[(model, "none", "none"), ["instability", "changed_at_0.5"]]
        assert list(found) == pytest.approx(expected, abs=1e-5)
    assert (
        table.instability["slr", "rus", "none"] > table.instability["slr", "rus", "intercept"] > 0
    )
    if source != "cohort":
        simulated = imblab.simulate(
            **config["grid"], replicates=8, models=["slr"], measures=["instability"]
        )
        assert simulated.query("correction == 'none'").instability.mean() == pytest.approx(
            expected[0], abs=1e-5
        )
