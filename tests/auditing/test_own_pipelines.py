"""A user's pipeline is a black box: its risks in an audit are those that scikit-learn gives."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, kinds, notices_of, warnings_of
from imblearn.ensemble import (
    BalancedBaggingClassifier,
    BalancedRandomForestClassifier,
    EasyEnsembleClassifier,
)
from imblearn.over_sampling import SMOTE, SMOTENC, RandomOverSampler
from imblearn.pipeline import Pipeline, make_pipeline
from imblearn.under_sampling import RandomUnderSampler
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, StackingClassifier, VotingClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss, f1_score, recall_score, roc_auc_score
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    PredefinedSplit,
    StratifiedKFold,
    TunedThresholdClassifierCV,
    cross_val_predict,
    cross_val_score,
)
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import imblab
from imblab.notices import Kind

pytestmark = pytest.mark.slow
COHORT = pd.read_csv(DATA / "pipelines" / "cohort.csv")
INCOMPLETE = pd.read_csv(DATA / "pipelines" / "incomplete.csv")
NUMBERS = ["age", "crp", "nt_probnp", "ph"]
PLAIN = LogisticRegression(max_iter=1000)
SAMPLER = SMOTE(random_state=0)


def columns(*imputer):
    numbers = make_pipeline(StandardScaler(), *imputer)
    return make_column_transformer(
        (numbers, NUMBERS), (OneHotEncoder(handle_unknown="ignore"), ["sex", "ward"])
    )


def usual(sampler, learner=PLAIN):
    return make_pipeline(columns(), sampler, learner)


def with_step(sampler, *later):
    return Pipeline([("columns", columns()), ("sampler", sampler), *later, ("learner", PLAIN)])


# Each takes the sampler, or "passthrough".
PIPELINES = {
    "transformer before": lambda s: usual(
        s, HistGradientBoostingClassifier(max_iter=20, random_state=0)
    ),
    "transformer after": lambda s: make_pipeline(
        SMOTENC(["sex", "ward"], random_state=0) if s is SAMPLER else s, columns(), PLAIN
    ),
    "two samplers": lambda s: make_pipeline(
        columns(),
        *(
            [SMOTE(sampling_strategy=0.3, random_state=0), RandomUnderSampler(random_state=0)]
            * (s is SAMPLER)
        ),
        PLAIN,
    ),
    "selection": lambda s: with_step(s, ("best", SelectKBest(k=3))),
    "search": lambda s: GridSearchCV(with_step(s), {"learner__C": [0.01, 1]}, cv=2),
    "search of the sampler": lambda s: GridSearchCV(
        with_step(s),
        {"learner__C": [0.01, 1]} | ({"sampler__k_neighbors": [2, 5]} if s is SAMPLER else {}),
        cv=2,
    ),
    "sampler in the grid": lambda s: GridSearchCV(
        with_step("passthrough"), [{"sampler": [s]}], cv=2
    ),
    "calibration": lambda s: CalibratedClassifierCV(usual(s), cv=3),
    "stacking": lambda s: StackingClassifier([("a", usual(s)), ("b", usual("passthrough"))], cv=2),
    "voting": lambda s: VotingClassifier([("a", usual(s)), ("b", with_step(s))], voting="soft"),
    "nested last step": lambda s: make_pipeline(columns(), make_pipeline(s, PLAIN)),
}
WITHOUT_A_LEAK = (
    "search of the sampler",
    "sampler in the grid",
    "calibration",
    "stacking",
    "voting",
)


def audit(model, frame=COHORT, **options):
    settings = {"split_column": "set", "corrections": ["none"], "recalibrations": []} | options
    return imblab.audit(frame, "died", models=[("own", model)], **settings)


def in_scikit_learn(model, frame=COHORT, method="predict_proba"):
    x, is_test = frame.drop(columns=["died", "set"]), frame.set == "test"
    found = getattr(clone(model).fit(x[~is_test], frame.died[~is_test]), method)(x[is_test])
    return found[:, 1] if found.ndim > 1 else found


def risks(result, corrected=True):
    rows = result.predictions.query("recalibration == 'none'")
    return rows[(rows.correction != "none") == corrected].risk


@pytest.mark.parametrize("name", PIPELINES)
def test_the_risks_equal_scikit_learns_with_and_without_the_sampler(name):
    result = audit(PIPELINES[name](SAMPLER))
    assert_allclose(risks(result), in_scikit_learn(PIPELINES[name](SAMPLER)), atol=1e-9, rtol=0)
    assert_allclose(
        risks(result, False), in_scikit_learn(PIPELINES[name]("passthrough")), atol=1e-9, rtol=0
    )
    leaky = result.pipeline.iloc[2]
    assert (
        np.isnan(leaky.auroc)
        == (name in WITHOUT_A_LEAK)
        == ("another estimator" in str(leaky.remark))
    )


@pytest.mark.parametrize(
    "ensemble",
    [
        BalancedRandomForestClassifier(10, random_state=0),
        EasyEnsembleClassifier(2, random_state=0),
        BalancedBaggingClassifier(n_estimators=3, sampler=SMOTE(), random_state=0),
    ],
)
def test_an_ensemble_that_resamples_is_fitted_whole(ensemble):
    model = make_pipeline(columns(), ensemble)
    result = audit(model)
    assert_allclose(risks(result, False), in_scikit_learn(model), atol=1e-9, rtol=0)
    assert "balances the classes by itself" in result.answer


def test_the_calibrated_pipeline_has_its_real_brier_score():
    result = audit(PIPELINES["calibration"](SAMPLER))
    assert result.pipeline.brier[0] == pytest.approx(0.084, abs=5e-4)


@pytest.mark.parametrize("from_a_file", [False, True])
def test_an_imputer_sees_the_missing_values_of_all_patients(from_a_file):
    model = make_pipeline(columns(KNNImputer()), SAMPLER, PLAIN)
    result = audit(
        model,
        DATA / "pipelines" / "incomplete.csv" if from_a_file else INCOMPLETE,
        recalibrations=["intercept", "prior"],
    )
    assert result.rows == 3000 and len(result.pipeline) == 5
    assert_allclose(risks(result), in_scikit_learn(model, INCOMPLETE), atol=1e-9, rtol=0)
    assert audit(model, INCOMPLETE, gaps="drop").rows == 3000 - 734


def test_missing_values_are_kept_only_for_models_that_take_them():
    frame = INCOMPLETE[[*NUMBERS, "died", "set"]]
    trees = HistGradientBoostingClassifier(max_iter=10, random_state=0)
    result = audit(trees, frame, corrections=["none", "rus", "smote"])
    assert_allclose(risks(result, False), in_scikit_learn(trees, frame), atol=1e-9, rtol=0)
    assert Kind.FIT_FAILED in kinds(warnings_of(result))
    assert set(result.predictions.correction) == {"none", "rus"}
    assert audit(usual(SAMPLER), INCOMPLETE).rows == 3000 - 734
    with pytest.raises(imblab.InputError, match='"slr" cannot take missing values'):
        imblab.audit(frame, "died", gaps="keep")
    for command in (imblab.fit, imblab.plan):
        with pytest.raises(imblab.InputError, match="only in an audit"):
            command(frame, "died", gaps="keep")


def test_a_plan_refuses_an_imputer_that_would_be_idle():
    with pytest.raises(imblab.InputError, match="has an imputer"):
        imblab.plan(
            INCOMPLETE,
            "died",
            exclude=["set"],
            models=[make_pipeline(columns(SimpleImputer()), PLAIN)],
        )


def test_whole_numbers_spellings_and_columns_that_imblab_ignores_reach_the_pipeline():
    frame = COHORT.assign(
        sex=COHORT.sex.mask(COHORT.index % 7 == 0, "MALE"),
        rare=COHORT.crp.where(COHORT.index % 10 == 0),
    )
    encoded = make_column_transformer(
        (OneHotEncoder(), ["sex"]), (SimpleImputer(), ["rare", "age"])
    )
    on_integers = frame[["age", "died", "set"]].assign(crp=COHORT.crp.astype(int))
    for model, data in (
        (make_pipeline(encoded, SAMPLER, PLAIN), frame),
        (make_pipeline(SAMPLER, PLAIN), on_integers),
    ):
        assert_allclose(risks(audit(model, data)), in_scikit_learn(model, data), atol=1e-9, rtol=0)


def test_a_pipeline_that_cannot_take_text_gets_the_terms_and_the_report_says_so():
    model = make_pipeline(StandardScaler(), SAMPLER, PLAIN)
    result = audit(model)
    terms = pd.get_dummies(COHORT, columns=["sex", "ward"], drop_first=True, dtype=float)
    assert_allclose(risks(result), in_scikit_learn(model, terms), atol=1e-6)
    assert (
        Kind.TERMS_FOR_A_PIPELINE in kinds(notices_of(result))
        and "cannot take text" in result.answer
    )


def test_cross_validation_equals_cross_val_predict_and_fills_every_table(tmp_path):
    model = usual(
        RandomOverSampler(random_state=0),
        HistGradientBoostingClassifier(max_iter=30, random_state=0),
    )
    frame = COHORT.drop(columns="set")
    result = audit(
        model, frame, split_column=None, repeats=1, recalibrations=["intercept"], out=tmp_path
    )
    own = pd.read_csv(tmp_path / "predictions.csv").query(
        "correction != 'none' and recalibration == 'none'"
    )
    assert list(own) == ["row", "fold", "model", "correction", "recalibration", "outcome", "risk"]
    x, y, folds = frame.drop(columns="died"), frame.died, PredefinedSplit(own.fold)
    risk = cross_val_predict(model, x, y, cv=folds, method="predict_proba")[:, 1]
    assert_allclose(own.risk, risk, atol=1e-9, rtol=0)
    given, _, leaky, _ = result.pipeline.itertuples()
    assert given.auroc == pytest.approx(
        cross_val_score(model, x, y, cv=folds, scoring="roc_auc").mean()
    )
    assert (given.brier, given.f1) == pytest.approx(
        (brier_score_loss(y, risk), f1_score(y, risk > 0.5))
    )
    resampled = clone(model)[:-1].fit_resample(x, y)
    inflated = cross_val_predict(
        model[-1],
        *resampled,
        cv=StratifiedKFold(shuffle=True, random_state=0),
        method="predict_proba",
    )
    assert leaky.auroc == pytest.approx(roc_auc_score(resampled[1], inflated[:, 1]), abs=0.01)
    for name in ("pipeline.md", "pipeline.tex", "performance.md"):
        assert f"{given.auroc:.2f}" in (tmp_path / name).read_text()
    assert "cross-validation" in (tmp_path / "performance.md").read_text()
    assert {path.stem for path in tmp_path.glob("*.pdf")} == {
        "calibration",
        "decision",
        "differences",
    }
    assert "ColumnTransformer" in result.methods and "imblab fit" not in result.answer


def test_the_advice_is_python_that_removes_the_sampler():
    pipeline = PIPELINES["calibration"](SAMPLER)
    code = audit(pipeline).answer.rpartition("correction: ")[2]
    advised = eval(
        code,
        {
            "clone": clone,
            "FixedThresholdClassifier": FixedThresholdClassifier,
            "pipeline": pipeline,
        },
    )
    assert_allclose(
        in_scikit_learn(advised), in_scikit_learn(PIPELINES["calibration"]("passthrough"))
    )
    assert advised.threshold == pytest.approx(COHORT.died[COHORT.set == "train"].mean(), rel=0.01)


@pytest.mark.parametrize(
    "model",
    [
        TunedThresholdClassifierCV(usual(SAMPLER), scoring="f1", cv=2),
        make_pipeline(columns(), SAMPLER, FixedThresholdClassifier(PLAIN, threshold=0.7)),
    ],
)
def test_an_estimator_is_also_scored_at_its_own_threshold(model):
    result = audit(model, recalibrations=["intercept"])
    y, flagged = COHORT.died[COHORT.set == "test"], in_scikit_learn(model, method="predict")
    assert result.pipeline.f1_at_own_threshold[0] == pytest.approx(f1_score(y, flagged))
    own = result.metrics.query(
        "threshold_rule == 'own' and metric == 'sensitivity' and correction == 'SMOTE'"
    )
    assert list(own.estimate) == pytest.approx([recall_score(y, flagged)] * 2)


def test_after_one_repeat_an_interval_hardly_depends_on_the_seed():
    widths = []
    for seed in range(1, 5):
        result = imblab.audit(
            COHORT,
            "died",
            exclude=["set"],
            models=["slr"],
            corrections=["none"],
            repeats=1,
            seed=seed,
        )
        [row] = result.cross_validation.query("metric == 'auroc'").itertuples()
        widths.append(row.upper - row.lower)
    fitted = imblab.fit(COHORT, "died", exclude=["set"], bootstrap=0).expected.iloc[0]
    assert widths == pytest.approx([fitted.upper - fitted.lower] * 4, rel=0.1)
