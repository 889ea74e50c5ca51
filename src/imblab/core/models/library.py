"""Models by any class with scikit-learn's `fit` and `predict_proba`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import product
from math import prod
from typing import Any

import numpy as np

from imblab.core import plugins
from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.folds import FOLDS
from imblab.core.data.prediction import Fit, Prediction
from imblab.core.models.contract import MODELS, Model
from imblab.core.models.estimators import column_selections, has_search, weight_argument
from imblab.core.models.tuning import TuningFold, best_candidate, folds_of, tuning_folds
from imblab.errors import MethodFailure


@dataclass(eq=False)
class LearnerFit(Fit):
    """A fitted estimator with scikit-learn's interface."""

    estimator: Any
    inputs: Callable[[np.ndarray], Any]
    """The function from the terms to what the estimator takes."""
    seed: int

    def predict(self, x: np.ndarray) -> Prediction:
        with plugins.guarded(self.seed):
            risks = np.asarray(self.estimator.predict_proba(self.inputs(x)), np.float64)
            event_column = list(getattr(self.estimator, "classes_", (0, 1))).index(1)
        if risks.shape != (len(x), 2) or not ((risks >= 0) & (risks <= 1 + 1e-9)).all():
            raise MethodFailure(
                "unusable_probabilities",
                "predict_proba did not return two columns of probabilities",
            )
        return Prediction.from_risk(np.minimum(risks[:, event_column], 1))


@dataclass(frozen=True, kw_only=True)
class Learner(Model):
    """A model given by an estimator with scikit-learn's interface."""

    seconds: float = 0.2
    options: tuple[str, ...] = ("arguments", "grid", "standardise", "tuning", "criterion")
    as_frame: Callable[[np.ndarray], Any] | None = field(default=None, compare=False)
    """The function from the terms back to the user's columns, for an estimator that picks among those."""

    def fit(self, corrected: CorrectedSet) -> Fit:
        seed = self.seed_for(corrected)
        tuned = self._tune(tuning_folds(corrected, self.tuning, FOLDS, seed), seed)
        return self.train(corrected.data, seed, tuned)

    def train(self, data: Dataset, seed: int, tuned: dict[str, Any] | None = None) -> Fit:
        tuned = self._tune(folds_of(data, FOLDS, seed), seed) if tuned is None else tuned
        inputs = self._inputs(data.x)
        with plugins.guarded(seed) as warned:
            estimator = plugins.build(self.use, self.arguments | tuned, seed)
            weights = {}
            if data.weight is not None:
                weights[str(weight_argument(estimator))] = data.weight.copy()
            estimator.fit(inputs(data.x), data.y * 1, **weights)
        converged = not any(w.category.__name__ == "ConvergenceWarning" for w in warned)
        return LearnerFit(estimator, inputs, seed, tuned=tuned, converged=converged)

    def _inputs(self, train: np.ndarray) -> Callable[[np.ndarray], Any]:
        if self.as_frame:
            numbers = self.as_frame(train).select_dtypes("number") if self.standardise else None
            return partial(_standardised_frame, self.as_frame, numbers)
        mean = np.zeros(train.shape[1])
        sd = np.ones(train.shape[1])
        if self.standardise:
            known = np.ma.masked_invalid(train) if np.isnan(train).any() else train
            mean = np.ma.filled(known.mean(axis=0), 0)
            varies = np.ma.filled(known.max(axis=0) > known.min(axis=0), False)
            sd = np.where(varies, known.std(axis=0), 1)
        return lambda x: (x - mean) / sd

    def _tune(self, folds: Iterable[TuningFold], seed: int) -> dict[str, Any]:
        """Returns the arguments that a cross-validated grid search chooses."""
        grid = [dict(zip(self.grid, v, strict=True)) for v in product(*self.grid.values())]
        if len(grid) == 1:
            return grid[0]

        def predictions(fold: TuningFold) -> Iterator[Prediction]:
            return (self.train(fold.train, seed, point).predict(fold.test.x) for point in grid)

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
        return plugins.checked(self.use, self.arguments | first | changed, ["fit", "predict_proba"])

    def takes_weights(self) -> bool:
        return weight_argument(self.instance()) is not None

    def check_missing_values(self) -> None:
        """Does nothing, since only a learner's fit can tell whether it takes missing values."""

    @cached_property
    def picks_columns(self) -> bool:
        return bool(column_selections(self.instance()))

    def check(self) -> None:
        for name, values in self.grid.items():
            for value in values[1:]:
                self.instance(**{name: value})
        # The trial set does not have the user's columns.
        if not self.picks_columns:
            plugins.try_out(self.instance().fit)


def _standardised_frame(as_frame: Callable[[np.ndarray], Any], train: Any, x: np.ndarray) -> Any:
    """`train` has the columns to standardise, if any."""
    frame = as_frame(x)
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
