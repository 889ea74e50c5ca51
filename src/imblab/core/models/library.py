"""Models by any class with scikit-learn's `fit` and `predict_proba`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from math import prod
from typing import Any

import numpy as np

from imblab.core import plugins
from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.folds import FOLDS
from imblab.core.data.prediction import Fit, LinearFit, Prediction
from imblab.core.models.contract import MODELS, Model
from imblab.core.models.estimators import (
    column_selections,
    gives_probabilities,
    has_search,
    imputes,
    thresholder,
    weight_argument,
)
from imblab.core.models.samplers import samplers_in
from imblab.core.models.tuning import TuningFold, best_candidate, folds_of
from imblab.core.raised_warnings import CONVERGENCE
from imblab.errors import InputError, MethodFailure

_TRIAL_ROWS = 300
_SAME_RISK = 1e-7


@dataclass(eq=False)
class LearnerFit(Fit):
    """A fitted estimator with scikit-learn's interface."""

    estimator: Any
    inputs: Callable[[Dataset], Any]
    """The function from some rows to what the estimator takes."""
    seed: int
    terms: int = 0

    @cached_property
    def as_regression(self) -> LinearFit | None:
        """The regression through its scores at the origin and the unit vectors, if it gives all its risks."""
        points = np.eye(self.terms + 1, self.terms, -1)
        trial = np.random.default_rng(1).normal(0, 2, (_TRIAL_ROWS, self.terms))
        with suppress(MethodFailure), plugins.guarded(self.seed):
            scores = self.estimator.decision_function(
                self.inputs(Dataset(points, points[:, 0] > 0))
            )
            regression = LinearFit(float(scores[0]), np.array(scores[1:] - scores[0], np.float64))
            gaps = np.abs(regression.predict(trial).risk - self.predict(trial).risk)
            return regression if gaps.max() < _SAME_RISK else None
        return None

    @property
    def own_threshold(self) -> float | None:
        part = thresholder(self.estimator)
        if part is None or part.response_method == "decision_function":
            return None
        threshold = getattr(part, "best_threshold_", getattr(part, "threshold", None))
        # scikit-learn also flags a risk that equals the threshold.
        return float(np.nextafter(0.5 if threshold == "auto" else float(threshold or 0), 0))

    def predict(self, x: np.ndarray) -> Prediction:
        return self.predict_rows(Dataset(x, np.zeros(len(x), bool)))

    def predict_rows(self, data: Dataset) -> Prediction:
        with plugins.guarded(self.seed):
            risks = np.asarray(self.estimator.predict_proba(self.inputs(data)), np.float64)
            event_column = list(getattr(self.estimator, "classes_", (0, 1))).index(1)
        if risks.shape != (data.rows, 2) or not ((risks >= 0) & (risks <= 1 + 1e-9)).all():
            raise MethodFailure(
                "unusable_probabilities",
                "predict_proba did not return two columns of probabilities",
            )
        return Prediction.from_risk(np.minimum(risks[:, event_column], 1))


@dataclass(frozen=True, kw_only=True)
class Learner(Model):
    """A model given by an estimator with scikit-learn's interface."""

    seconds: float = 0.2
    options: tuple[str, ...] = (
        "arguments",
        "grid",
        "standardise",
        "tuning",
        "criterion",
        "weighted",
    )
    as_frame: Callable[[Dataset], Any] | None = field(default=None, compare=False)
    """The function from some rows to the user's columns, for an estimator that gets those and not terms."""

    def fit(self, corrected: CorrectedSet) -> Fit:
        seed = self.seed_for(corrected)
        tuned = self._tune(self.folds_for_tuning(corrected, FOLDS), seed)
        return self.train(corrected.data, seed, tuned)

    def train(self, data: Dataset, seed: int, tuned: dict[str, Any] | None = None) -> Fit:
        tuned = self._tune(folds_of(data, FOLDS, seed), seed) if tuned is None else tuned
        inputs = self.inputs_like(data)
        with plugins.guarded(seed) as warned:
            estimator = plugins.build(self.use, self.arguments | tuned, seed)
            weights = {}
            if data.weight is not None:
                weights[str(weight_argument(estimator))] = data.weight.copy()
            estimator.fit(inputs(data), data.y * 1, **weights)
        converged = not any(w.category.__name__ == CONVERGENCE for w in warned)
        return LearnerFit(
            estimator, inputs, seed, data.x.shape[1], tuned=tuned, converged=converged
        )

    def inputs_like(self, data: Dataset) -> Callable[[Dataset], Any]:
        """Returns the function that gives the estimator any rows in the form of these training rows."""
        if self.as_frame:
            numbers = self.as_frame(data).select_dtypes("number") if self.standardise else None
            return partial(_as_a_frame, self.as_frame, numbers, data.patient is not None)
        train = data.x
        mean = np.zeros(train.shape[1])
        sd = np.ones(train.shape[1])
        if self.standardise:
            known = np.ma.masked_invalid(train) if np.isnan(train).any() else train
            mean = np.ma.filled(known.mean(axis=0), 0)
            varies = np.ma.filled(known.max(axis=0) > known.min(axis=0), False)
            sd = np.where(varies, known.std(axis=0), 1)
        return lambda rows: (rows.x - mean) / sd

    def _tune(self, folds: Iterable[TuningFold], seed: int) -> dict[str, Any]:
        """Returns the arguments that a cross-validated grid search chooses."""
        grid = [dict(zip(self.grid, v, strict=True)) for v in product(*self.grid.values())]
        if len(grid) == 1:
            return grid[0]

        def predictions(fold: TuningFold) -> Iterator[Prediction]:
            return (self.train(fold.train, seed, point).predict_rows(fold.test) for point in grid)

        return grid[best_candidate(folds, self.criterion, predictions)]

    @property
    def tunes_on_the_corrected_set(self) -> bool:
        """A search inside the estimator sees only the rows that it is given."""
        return super().tunes_on_the_corrected_set or has_search(self.instance())

    @property
    def tuning_fits(self) -> int:
        points = prod(map(len, self.grid.values()))
        return FOLDS * points if points > 1 else 0

    def provenance(self, pinned: Mapping[str, str]) -> list[str]:
        return plugins.provenance(self.use, self.arguments | {"grid": self.grid}, pinned)

    def instance(self, **changed: Any) -> Any:
        first = {name: values[0] for name, values in self.grid.items()}
        instance = plugins.checked(self.use, self.arguments | first | changed, ["fit"])
        if not gives_probabilities(instance):
            raise InputError(f"{type(instance).__name__} has no predict_proba")
        return instance

    def takes_weights(self) -> bool:
        return weight_argument(self.instance()) is not None

    def is_linear(self, terms: int) -> bool:
        if not hasattr(self.instance(), "decision_function"):
            return False
        y = np.arange(_TRIAL_ROWS) % 3 == 0
        data = Dataset(np.random.default_rng(1).normal(size=(len(y), terms)) + y[:, None], y)
        points = (
            dict(zip(self.grid, values, strict=True)) for values in product(*self.grid.values())
        )
        with suppress(MethodFailure):
            return all(self.train(data, 1, point).as_regression for point in points)
        return False

    def check_missing_values(self) -> None:
        """Does nothing, since only a learner's fit can tell whether it takes missing values."""

    @cached_property
    def picks_columns(self) -> bool:
        return bool(column_selections(self.instance()))

    @property
    def is_the_users(self) -> bool:
        return not any(
            self.use == ready.use and self.label == ready.label for ready in MODELS.values()
        )

    @property
    def wants_columns(self) -> bool:
        """Whether it does something of its own with the columns: picks, imputes or resamples them."""
        estimator = self.instance()
        return self.picks_columns or imputes(estimator) or bool(samplers_in(estimator))

    @property
    def versions(self) -> list["Learner"]:
        """The estimators that it fits, which must all take the same inputs."""
        return [self]

    def check(self) -> None:
        for name, values in self.grid.items():
            for value in values[1:]:
                self.instance(**{name: value})
        # The trial set does not have the user's columns.
        if not self.picks_columns:
            plugins.try_out(self.instance().fit)


def _as_a_frame(
    as_frame: Callable[[Dataset], Any], train: Any, by_patient: bool, rows: Dataset
) -> Any:
    """`train` has the columns to standardise, if any. Unless `by_patient`, the frame is made from the
    terms.
    """
    frame = as_frame(rows if by_patient else replace(rows, patient=None))
    if train is not None:
        sd = train.std(ddof=0).replace(0, 1)
        frame[train.columns] = (frame[train.columns] - train.mean()) / sd
    return frame


def _learner(name: str, label: str, use: str, **declaration: Any) -> None:
    MODELS[name] = Learner(name=name, label=label, use=use, **declaration)


_learner(
    "lasso",
    "Lasso",
    "sklearn.linear_model.LogisticRegression",
    # liblinear penalises the intercept. The scaling makes that penalty negligible.
    arguments={"l1_ratio": 1, "solver": "liblinear", "intercept_scaling": 1000, "tol": 1e-6},
    grid={"C": [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 100]},
    standardise=True,
    seconds=0.005,
)
_learner("random_forest", "Random forest", "sklearn.ensemble.RandomForestClassifier")
_learner(
    "gradient_boosting",
    "Gradient boosting",
    "sklearn.ensemble.HistGradientBoostingClassifier",
    # By default it stops early from 10,001 rows on, and so would change with oversampling.
    arguments={"max_depth": 3, "learning_rate": 0.05, "early_stopping": False},
    seconds=0.05,
)
_learner(
    "xgboost",
    "XGBoost",
    "xgboost.XGBClassifier",
    arguments={"max_depth": 3, "learning_rate": 0.05, "n_jobs": 1},
    seconds=0.05,
)
_learner("svm", "SVM", "imblab.models.ready.platt_svm", standardise=True, growth=(1.5, 1))
_learner(
    "mlp",
    "Neural network",
    "sklearn.neural_network.MLPClassifier",
    arguments={"hidden_layer_sizes": [16], "alpha": 0.1, "max_iter": 500},
    standardise=True,
    seconds=0.5,
)
_learner(
    "rusboost",
    "RUSBoost",
    "imblearn.ensemble.RUSBoostClassifier",
    # With the library's stumps and full steps, boosting often stops in its first rounds.
    arguments={
        "estimator": {"use": "sklearn.tree.DecisionTreeClassifier", "arguments": {"max_depth": 3}},
        "learning_rate": 0.1,
    },
)
_learner("easy_ensemble", "EasyEnsemble", "imblearn.ensemble.EasyEnsembleClassifier", seconds=1)


def platt_svm(random_state: int | None = None, **arguments: Any) -> Any:
    """A support vector machine, with risks from Platt's scaling of its held-out scores."""
    from sklearn.calibration import CalibratedClassifierCV
    from sklearn.svm import SVC

    return CalibratedClassifierCV(SVC(random_state=random_state, **arguments), ensemble=False)
