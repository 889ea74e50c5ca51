"""A user's learner means what it means in scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, every, kinds, warnings_of
from imblearn.over_sampling import SMOTENC
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    RandomForestClassifier,
    VotingClassifier,
)
from sklearn.feature_selection import SelectFromModel
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import brier_score_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import imblab
from imblab.notices import Kind

PLAIN = pd.read_csv(DATA / "cohorts" / "plain.csv")
IS_TEST = np.arange(400) % 3 == 0
FRAME = PLAIN.assign(set=np.where(IS_TEST, "test", "train"))
X, Y = PLAIN.drop(columns="died"), PLAIN.died
NUMBERS = FRAME.drop(columns="ward")


def audit(model, frame=FRAME, correction="none", **options):
    settings = {"split_column": "set", "corrections": [correction], "recalibrations": []}
    return imblab.audit(frame, "died", models=[("own", model)], **settings | options)


def brier(result):
    return result.metrics.query("metric == 'brier'").estimate.iloc[-1]


def in_scikit_learn(model, x=X, y=Y, **weights):
    fitted = clone(model).fit(x[~IS_TEST], y[~IS_TEST], **weights)
    return brier_score_loss(y[IS_TEST], fitted.predict_proba(x[IS_TEST])[:, 1])


def picking(*columns, **more):
    return make_pipeline(make_column_transformer(*columns, **more), LogisticRegression())


@pytest.mark.parametrize(
    "model",
    [
        picking((StandardScaler(), [0, 2])),
        picking((StandardScaler(), ["age", "crp"])),
        picking((OneHotEncoder(), ["ward"]), (StandardScaler(), slice(2, 4))),
        picking(
            (OneHotEncoder(), make_column_selector(dtype_exclude="number")),
            remainder=StandardScaler(),
        ),
        VotingClassifier(
            [("one", make_pipeline(picking((StandardScaler(), [False, False, True, True]))))],
            voting="soft",
        ),
        HistGradientBoostingClassifier(
            categorical_features=[1], monotonic_cst=[1, 0, 1, -1], max_iter=5
        ),
    ],
)
def test_a_learner_that_picks_columns_gets_the_users_columns(model):
    assert brier(audit(model)) == pytest.approx(in_scikit_learn(model), rel=1e-9)


def test_columns_keep_their_types_through_splines_gaps_and_corrections():
    frame = FRAME.assign(ward=FRAME.ward.astype("category"), old=FRAME.age > 65)
    model = picking(
        (OneHotEncoder(), make_column_selector(dtype_include="category")),
        ("passthrough", ["old"]),
        (StandardScaler(), ["crp"]),
    )
    assert brier(audit(model, frame, spline=["crp"])) == pytest.approx(
        in_scikit_learn(model, frame)
    )
    gappy = frame.assign(age=frame.age.mask(frame.index % 9 == 0))
    assert audit(model, gappy, "smote", gaps="mark", recalibrations=["intercept"]).warnings == []


def test_positions_are_refused_where_an_ignored_column_would_shift_them():
    frame, model = FRAME.reset_index(names="row"), picking((StandardScaler(), [0, 2]))
    with pytest.raises(imblab.InputError, match=r'by position.*"row"'):
        audit(model, frame)
    assert brier(audit(model, frame, predictors=list(X))) == pytest.approx(in_scikit_learn(model))
    assert brier(audit(picking((StandardScaler(), ["age", "crp"])), frame)) == brier(audit(model))


def test_a_sampler_gets_the_columns_in_their_places():
    model, sampler = LogisticRegression(max_iter=1000), SMOTENC([1], random_state=1)
    x, y = sampler.fit_resample(X[~IS_TEST], Y[~IS_TEST])
    model_of_columns = picking((OneHotEncoder(), ["ward"]), remainder=StandardScaler()).set_params(
        logisticregression=model
    )
    risk = clone(model_of_columns).fit(x, y).predict_proba(X[IS_TEST])[:, 1]
    assert brier(audit(model_of_columns, correction=sampler)) == pytest.approx(
        brier_score_loss(Y[IS_TEST], risk)
    )


@pytest.mark.slow
def test_a_plan_gives_the_columns_too():
    result = imblab.plan(
        PLAIN, "died", models=[picking((StandardScaler(), ["crp"]))], corrections=["none"]
    )
    assert every(result.curves.query("metric == 'auroc'")["median"].between(0.6, 0.8))


FOREST = RandomForestClassifier(10, random_state=1).fit(X.drop(columns="ward").to_numpy(), Y)


@pytest.mark.parametrize(
    "model",
    [
        FrozenEstimator(FOREST),
        make_pipeline(make_pipeline(FrozenEstimator(FOREST))),
        CalibratedClassifierCV(FrozenEstimator(FOREST)),
        VotingClassifier(
            [("a", LogisticRegression()), ("b", FrozenEstimator(FOREST))], voting="soft"
        ),
        make_pipeline(SelectFromModel(FrozenEstimator(FOREST)), LogisticRegression()),
        GridSearchCV(
            make_pipeline(LogisticRegression()), {"logisticregression": [FrozenEstimator(FOREST)]}
        ),
    ],
)
def test_a_model_that_is_already_fitted_draws_a_warning(model):
    assert kinds(warnings_of(audit(model, NUMBERS))) == [Kind.ALREADY_FITTED]


def test_a_fitted_model_that_is_not_frozen_is_fitted_anew():
    result = audit(FOREST, NUMBERS)
    assert result.warnings == []
    assert brier(result) == pytest.approx(in_scikit_learn(FOREST, X.drop(columns="ward")))


def test_class_weights_reach_the_last_step_of_nested_pipelines():
    def nested(**arguments):
        return make_pipeline(StandardScaler(), make_pipeline(LogisticRegression(**arguments)))

    expected = in_scikit_learn(nested(class_weight="balanced"), X.drop(columns="ward"))
    for model in (nested(), GridSearchCV(nested(), {"standardscaler__copy": [True]})):
        assert brier(audit(model, NUMBERS, "class_weight")) == pytest.approx(expected, rel=1e-6)
    with pytest.raises(imblab.InputError, match="weights cannot reach its model"):
        audit(CalibratedClassifierCV(nested()), NUMBERS, "class_weight")
