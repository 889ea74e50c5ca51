"""A learner that corrects the imbalance itself is never passed off as uncorrected."""

import pandas as pd
import pytest
from helpers import DATA, cohort, notices_of, only
from imblearn.ensemble import BalancedBaggingClassifier
from imblearn.over_sampling import SMOTE, RandomOverSampler
from imblearn.pipeline import make_pipeline
from imblearn.under_sampling import RandomUnderSampler
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.model_selection import (
    GridSearchCV,
    StratifiedKFold,
    cross_val_predict,
    cross_val_score,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import imblab
from imblab.notices import Kind

PLAIN = DATA / "readers" / "plain.csv"


def audited(model, source=PLAIN, corrections=("none",), **more):
    return imblab.audit(
        source,
        "died",
        models=[model],
        corrections=corrections,
        recalibrations=[],
        repeats=1,
        **more,
    )


def intercepts(result):
    rows = result.cross_validation.query("metric == 'calibration_intercept'")
    return dict(zip(rows.correction, rows.estimate, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name"),
    [
        (make_pipeline(SMOTE(), LogisticRegression()), "SMOTE"),
        (make_pipeline(StandardScaler(), SMOTE(), LogisticRegression()), "SMOTE"),
        (
            make_pipeline(SMOTE(sampling_strategy=0.5), RandomUnderSampler(), LogisticRegression()),
            "SMOTE_RandomUnderSampler",
        ),
        (
            GridSearchCV(
                make_pipeline(RandomOverSampler(), LogisticRegression()),
                {"logisticregression__C": [1, 10]},
                cv=2,
            ),
            "RandomOverSampler",
        ),
    ],
)
def test_a_sampler_inside_is_compared_as_a_correction(model, name):
    result = audited(model)
    found = intercepts(result)
    assert list(found) == ["none", name]
    assert abs(found["none"]) < 0.1 < 1 < -found[name]
    assert f'has the correction "{name}"' in result.answer
    assert result.answer.startswith("Your pipeline") and "Do not correct" in result.answer


def test_the_learner_is_the_one_without_the_sampler_and_the_users_object_stays():
    pipeline = make_pipeline(SMOTE(), LogisticRegression())
    found = intercepts(audited(pipeline, corrections=["none", "smote"]))
    assert list(found) == ["none", "smote", "SMOTE_of_Pipeline"]
    assert found["none"] == intercepts(audited(LogisticRegression()))["none"]
    assert isinstance(pipeline[0], SMOTE)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (LogisticRegression(class_weight="balanced"), "through its class_weight"),
        (CalibratedClassifierCV(LogisticRegression(class_weight={0: 1, 1: 9})), "its class_weight"),
        (BalancedBaggingClassifier(n_estimators=3), "resampling of BalancedBaggingClassifier"),
        (GaussianNB(priors=[0.5, 0.5]), "seems to balance the classes by itself"),
    ],
)
def test_a_learner_that_balances_by_itself_is_said_to(model, words):
    assert words in audited(model).answer


def test_other_learners_are_not_and_the_last_command_says_what_it_does():
    frame = cohort().assign(copy=lambda frame: frame.died)
    result = audited(LogisticRegression(class_weight={0: 1, 1: 1}), frame)
    *_, about, command = result.answer.splitlines()
    assert "by itself" not in result.answer
    assert 'logistic regression, and not "LogisticRegression". It still keeps "copy"' in about
    assert ": imblab fit " in command
    assert "The next command" not in audited("slr").answer


def test_a_correction_that_changed_nothing_is_counted():
    result = audited("slr", corrections=[{"name": "ros", "ratio": 0.01}])
    notice = only(Kind.CORRECTION_CHANGED_NOTHING, notices_of(result))
    assert notice.figures == {"unchanged": 6, "parts": 6}


@pytest.mark.slow
def test_the_audit_leads_with_the_users_pipeline(tmp_path):
    frame = cohort(n=600, intercept=-2.5).drop(columns="set")
    forest = RandomForestClassifier(20, random_state=0)
    pipeline = make_pipeline(RandomOverSampler(), forest)
    result = audited(("forest", pipeline), frame, ["none", "rus"], out=tmp_path)
    given, plain, leaky = result.pipeline.itertuples()
    x, y = pd.get_dummies(frame.drop(columns="died"), dtype=float), frame.died
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    honest = cross_val_score(pipeline, x, y, scoring="roc_auc", cv=folds).mean()
    resampled = RandomOverSampler(random_state=0).fit_resample(x, y)
    assert given.lower < honest < given.upper < leaky.auroc
    assert leaky.auroc == pytest.approx(
        cross_val_score(forest, *resampled, scoring="roc_auc", cv=folds).mean(), abs=0.01
    )
    risk = cross_val_predict(forest, x, y, cv=folds, method="predict_proba")[:, 1]
    assert plain.f1_at_event_fraction == pytest.approx(f1_score(y, risk > y.mean()), abs=0.06)
    first = result.answer.splitlines()[0]
    assert all(f"{row.auroc:.3f}" in first for row in (given, plain, leaky)) and "RUS" not in first
    assert "resampled before the split" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_a_search_around_a_sampler_still_resamples_inside_its_folds():
    pipeline = make_pipeline(
        RandomOverSampler(random_state=1), DecisionTreeClassifier(random_state=1)
    )
    search = GridSearchCV(
        pipeline, {"decisiontreeclassifier__min_samples_leaf": [1, 60]}, scoring="roc_auc"
    )
    frame = cohort(n=600)
    result = audited(search, frame, exclude=["set"])
    x = pd.get_dummies(frame.drop(columns=["set", "died"]), dtype=float)
    on_copies = GridSearchCV(
        DecisionTreeClassifier(random_state=1), {"min_samples_leaf": [1, 60]}, scoring="roc_auc"
    )
    inside, before = (
        cross_val_score(one, x, frame.died, scoring="roc_auc", cv=10).mean()
        for one in (search, make_pipeline(RandomOverSampler(random_state=1), on_copies))
    )
    assert abs(result.pipeline.auroc[0] - inside) < (inside - before) / 2
    assert "tuned on copies" not in result.answer
