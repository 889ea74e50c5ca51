"""Corrections and models by name. Each ready method is declared here and nowhere else."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from imblab.errors import InputError, suggestion
from imblab.study.measures import MEASURES, OPTIONAL

RECALIBRATIONS = {"intercept": "intercept", "prior": "prior", "slope": "intercept and slope"}


@dataclass(frozen=True)
class Method:
    name: str
    use: str
    """The name of a method of this package, an import path, or `file.py:Class`."""
    arguments: dict[str, Any] = field(default_factory=dict)
    grid: dict[str, list[Any]] = field(default_factory=dict)
    ratio: float = 1.0
    standardise: bool = False
    label: str = field(default="", compare=False)
    seconds: float = field(default=0.2, compare=False)
    """About what one fit to 1,000 rows takes. It sizes chunks and resources."""

    @property
    def external(self) -> bool:
        return "." in self.use or ":" in self.use

    @property
    def papers(self) -> bool:
        """Whether this is one of the paper's methods, unchanged."""
        return self.name in PAPER_CORRECTIONS + PAPER_MODELS and self == Method(
            self.name, self.name
        )


def _ready(*methods: Method) -> dict[str, Method]:
    return {method.name: method for method in methods}


_LEARNERS = "imblab.models.ready."
PAPER_CORRECTIONS, PAPER_MODELS = ("none", "rus", "ros", "smote"), ("slr", "ridge")
CORRECTIONS = _ready(
    Method("none", "none", label="Uncorrected"),
    Method("rus", "rus", label="RUS"),
    Method("ros", "ros", label="ROS"),
    Method("smote", "smote", label="SMOTE"),
    Method("class_weight", "class_weight", label="Class weights"),
    Method("smote_enn", "imblearn.combine.SMOTEENN", label="SMOTE-ENN"),
    Method("smote_tomek", "imblearn.combine.SMOTETomek", label="SMOTE-Tomek"),
    Method("borderline_smote", "imblearn.over_sampling.BorderlineSMOTE", label="Borderline SMOTE"),
    Method("adasyn", "imblearn.over_sampling.ADASYN", label="ADASYN"),
)
MODELS = _ready(
    Method("slr", "slr", label="SLR"),
    Method("ridge", "ridge", label="Ridge"),
    Method(
        "lasso",
        "sklearn.linear_model.LogisticRegression",
        # liblinear penalises the intercept. The scaling makes that penalty negligible.
        {"l1_ratio": 1, "solver": "liblinear", "intercept_scaling": 1000, "tol": 1e-6},
        {"C": [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 100]},
        standardise=True,
        label="Lasso",
        seconds=0.005,
    ),
    Method("random_forest", "sklearn.ensemble.RandomForestClassifier", label="Random forest"),
    Method(
        "gradient_boosting",
        "sklearn.ensemble.HistGradientBoostingClassifier",
        {"max_depth": 3, "learning_rate": 0.05},
        label="Gradient boosting",
        seconds=0.05,
    ),
    Method(
        "xgboost",
        "xgboost.XGBClassifier",
        {"max_depth": 3, "learning_rate": 0.05, "n_jobs": 1},
        label="XGBoost",
        seconds=0.05,
    ),
    Method("svm", _LEARNERS + "platt_svm", standardise=True, label="SVM"),
    Method(
        "mlp",
        "sklearn.neural_network.MLPClassifier",
        {"hidden_layer_sizes": [16], "alpha": 0.1, "max_iter": 500},
        standardise=True,
        label="Neural network",
        seconds=0.5,
    ),
    Method(
        "rusboost",
        "imblearn.ensemble.RUSBoostClassifier",
        # With the library's stumps and full steps, boosting often stops in its first rounds.
        {
            "estimator": {
                "use": "sklearn.tree.DecisionTreeClassifier",
                "arguments": {"max_depth": 3},
            },
            "learning_rate": 0.1,
        },
        label="RUSBoost",
    ),
    Method(
        "easy_ensemble", "imblearn.ensemble.EasyEnsembleClassifier", label="EasyEnsemble", seconds=1
    ),
)


@dataclass(frozen=True)
class Comparison:
    """What is compared on each training set, and how it is measured."""

    corrections: tuple[Method, ...]
    models: tuple[Method, ...]
    recalibrations: tuple[str, ...] = ("intercept",)
    thresholds: tuple[float, ...] = ()
    extra_measures: tuple[str, ...] = ()

    @property
    def measures(self) -> list[str]:
        return [name for name in MEASURES if name not in OPTIONAL or name in self.extra_measures]

    @property
    def baseline(self) -> str | None:
        """The name of the correction that does nothing, if it is compared."""
        return next((method.name for method in self.corrections if method.use == "none"), None)

    def recalibrations_for(self, correction: Method) -> tuple[str, ...]:
        return ("none",) if correction.use == "none" else ("none", *self.recalibrations)

    def thresholds_for(self, correction: Method, event_fraction: float) -> list[float]:
        moved = [event_fraction] if correction.use == "none" else []
        return list(dict.fromkeys([0.5, *moved, *self.thresholds]))

    def to_json(self) -> dict[str, Any]:
        """All that decides the numbers, which labels and costs do not."""
        plain = asdict(self)
        for method in (*plain["corrections"], *plain["models"]):
            del method["label"], method["seconds"]
        return plain

    @classmethod
    def from_json(cls, plain: Mapping[str, Any]) -> "Comparison":
        parts = {key: tuple(values) for key, values in plain.items()}
        for key in ("corrections", "models"):
            parts[key] = tuple(Method(**method) for method in parts[key])
        return cls(**parts)


def comparison_from(config: Mapping[str, Any]) -> Comparison:
    """The comparison that a config asks for. The config has passed the schema."""
    return Comparison(
        _methods(config["corrections"], CORRECTIONS, "corrections"),
        _methods(config["models"], MODELS, "models"),
        tuple(config["recalibrations"]),
        tuple(float(threshold) for threshold in config["thresholds"]),
        tuple(name for name in OPTIONAL if name in config["measures"]),
    )


def _methods(entries: Iterable[Any], ready: dict[str, Method], key: str) -> tuple[Method, ...]:
    methods = tuple(_method(entry, ready, key) for entry in entries)
    for attribute in ("name", "label"):
        names = [getattr(method, attribute).casefold() for method in methods]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f'{key}: "{twice}" appears twice. Give each its own {attribute}.')
    return methods


def _method(entry: Any, ready: dict[str, Method], key: str) -> Method:
    entry = {"name": entry} if isinstance(entry, str) else entry
    name = entry["name"]
    use = entry.get("use", name)
    base = ready.get(use) or Method(name, use)
    if use not in ready and not base.external:
        raise InputError(f'{key}: there is no "{use}". {suggestion(use, ready)}')
    if name == use and use not in ready:
        name = re.split("[.:]", use)[-1]
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
        raise InputError(
            f'{key}: the name "{name}" goes into file names, so it must start with a letter and '
            'hold only letters, digits, "_" and "-". Use "label" for any other text.'
        )
    arguments = entry.get("arguments", {})
    if not base.external and (arguments or {"grid", "standardise"} & entry.keys()):
        raise InputError(f'{key}: "{use}" takes no arguments, grid or standardise. Remove them.')
    if use == "none" and "ratio" in entry:
        raise InputError(f'{key}: "none" changes nothing, so it takes no ratio. Remove it.')
    grid = entry.get("grid", {k: v for k, v in base.grid.items() if k not in arguments})
    if both := sorted(grid.keys() & arguments.keys()):
        raise InputError(f'{key}: "{name}" has "{both[0]}" in both arguments and grid. Keep one.')
    return replace(
        base,
        name=name,
        arguments=base.arguments | arguments,
        grid=grid,
        ratio=float(entry.get("ratio", 1)),
        standardise=entry.get("standardise", base.standardise),
        label=entry.get("label", ready[name].label if name in ready else name),
        seconds=entry.get("seconds", base.seconds),
    )
