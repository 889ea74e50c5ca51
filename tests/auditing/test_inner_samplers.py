"""A learner that corrects the imbalance itself is never passed off as uncorrected."""

import numpy as np
import pytest
from helpers import DATA, cohort
from imblearn.ensemble import BalancedBaggingClassifier
from imblearn.over_sampling import SMOTE, RandomOverSampler
from imblearn.pipeline import make_pipeline
from imblearn.under_sampling import RandomUnderSampler
from sklearn.calibration import CalibratedClassifierCV
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.preprocessing import StandardScaler

import imblab
from imblab.core.settings.inner_samplers import SamplerSteps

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
    assert f'is compared as the correction "{name}"' in result.answer
    assert result.answer.startswith("Do not correct")


def test_the_learner_is_the_one_without_the_sampler_and_the_users_object_stays():
    pipeline = make_pipeline(SMOTE(), LogisticRegression())
    found = intercepts(audited(pipeline, corrections=["none", "smote"]))
    assert list(found) == ["none", "smote", "SMOTE_of_Pipeline"]
    assert found["none"] == intercepts(audited(LogisticRegression()))["none"]
    assert isinstance(pipeline[0], SMOTE)


def test_a_scaler_decides_the_neighbours_and_is_undone():
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(200, 2)) * [1, 1000], (np.arange(200) < 30) * 1
    scaler = StandardScaler().fit(x)
    expected = scaler.inverse_transform(
        SMOTE(random_state=3).fit_resample(scaler.transform(x), y)[0]
    )
    found, _ = SamplerSteps([StandardScaler(), SMOTE()], 3).fit_resample(x, y)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (LogisticRegression(class_weight="balanced"), "through its class_weight"),
        (CalibratedClassifierCV(LogisticRegression(class_weight={0: 1, 1: 9})), "its class_weight"),
        (BalancedBaggingClassifier(n_estimators=3), "resampling of BalancedBaggingClassifier"),
        (GaussianNB(priors=[0.5, 0.5]), "seems to balance the classes by itself"),
        (
            GridSearchCV(
                make_pipeline(SMOTE(), LogisticRegression()), {"smote__k_neighbors": [3, 5]}, cv=2
            ),
            "resampling of SMOTE",
        ),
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
    assert any("changed nothing in 6 of 6 training parts" in notice for notice in result.notices)
