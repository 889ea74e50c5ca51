"""One cell of a study's design, and how its data are drawn."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from imblab.core import plugins
from imblab.core.data.dataset import Dataset, Features
from imblab.core.data.prediction import expit, log_odds
from imblab.core.data.stream import Stream
from imblab.errors import InputError, MethodFailure

LOGISTIC = "logistic"
CLASS_CONDITIONAL = "class_conditional"
DRAWING_VERSION = 1
"""The version of the data that a seed gives. Raise it when they change."""
_FIRST_FIELDS = (
    *("scenario", "event_fraction", "n", "p", "test_seed", "intercept", "beta", "auroc", "design"),
    *("correlation", "correlated", "binary", "binary_prevalence", "noise", "effects", "mean_shift"),
    *("event_variance", "test_n", "test_set", "parameters"),
)
"""Every stored chunk has these. Never add to them."""
_ONLY_RISKS = (
    "imblab uses only the predictors, the outcomes and the true risks. It would ignore anything else, such "
    "as cluster labels or weights, so leave that out."
)

TRIAL_ROWS = 20_000
_TRIALS: dict[tuple[Any, str], "TrialDraw"] = {}


@dataclass(frozen=True)
class Scenario:
    """The predictors come in this order: the normal ones, the binary ones, then the noise."""

    scenario: int = field(compare=False)
    event_fraction: float
    n: int
    p: int
    test_seed: int
    intercept: float | None = None
    beta: float | None = None
    auroc: float | None = None
    seed_column: int | None = field(default=None, compare=False)
    design: str = LOGISTIC
    correlation: float = 0.0
    correlated: int = 0
    binary: int = 0
    binary_prevalence: float = 0.5
    noise: int = 0
    effects: list[float] | None = None
    mean_shift: float | None = None
    event_variance: float = 0.7
    test_n: int = 100_000
    test_set: str = "fixed"
    parameters: dict[str, Any] = field(default_factory=dict)
    quadratic: float = 0.0
    interaction: float = 0.0
    test_shift: float = 0.0
    test_event_fraction: float | None = None
    test_intercept: float | None = None
    """Solved for that event fraction."""
    replicates: int | None = field(default=None, compare=False)
    """The scenario's own number of replicates, if it has one."""
    given: Sequence[str] = field(default=(), compare=False)
    """The keys that the user has set."""

    @property
    def identity(self) -> dict[str, Any]:
        """The fields that decide the scenario's numbers.

        A later field counts only where it is set, so stored chunks stay.
        """
        return {
            one.name: getattr(self, one.name)
            for one in fields(self)
            if one.name in _FIRST_FIELDS
            or (one.compare and getattr(self, one.name) != _default(one))
        }

    @property
    def title(self) -> str:
        return f"Scenario {self.scenario}"

    @property
    def terms(self) -> int:
        return self.p

    @property
    def custom(self) -> bool:
        return self.design not in (LOGISTIC, CLASS_CONDITIONAL)

    @property
    def continuous(self) -> bool:
        """Whether some predictors are known to be normal, and all to be far from collinear."""
        return (
            not self.custom and self.binary < self.p - self.noise and abs(self.correlation) <= 0.95
        )

    @property
    def binary_columns(self) -> range:
        return range(self.p - self.noise - self.binary, self.p - self.noise)

    @property
    def relative_effects(self) -> np.ndarray:
        signal = self.effects or [1.0] * (self.p - self.noise)
        return np.concatenate([signal, np.zeros(self.noise)])

    @property
    def covariance(self) -> np.ndarray:
        """The covariance matrix of the normals behind the predictors: the first `correlated` share one
        correlation.
        """
        matrix = np.eye(self.p)
        matrix[: self.correlated, : self.correlated] = self.correlation
        np.fill_diagonal(matrix, 1)
        return matrix


def _default(one: Field[Any]) -> Any:
    return one.default_factory() if callable(one.default_factory) else one.default


def draw(
    scenario: Scenario, rows: int, stream: Stream, *, risks: bool = False, test: bool = False
) -> Dataset:
    """Draws a data set from the scenario.

    With `risks`, the set has the true ones. A `test` set may come from another population.
    """
    if scenario.custom:
        return _from_function(scenario, rows, int(stream.uniforms(1)[0] * 2**31), risks, test)
    # R fills the matrix last column first.
    x = np.ascontiguousarray(stream.normals(rows * scenario.p).reshape(-1, rows)[::-1].T)
    if scenario.correlation:
        x = x @ np.linalg.cholesky(scenario.covariance).T
    if scenario.design == CLASS_CONDITIONAL:
        y = stream.bernoulli(np.full(rows, scenario.event_fraction))
        shift = scenario.mean_shift * scenario.relative_effects
        x[y] = x[y] * np.sqrt(scenario.event_variance) + shift
        return Dataset(x, y, risk=_by_bayes(scenario, x) if risks else None)
    if test and scenario.test_shift:
        x += scenario.test_shift
    for column in scenario.binary_columns:
        x[:, column] = stream.bernoulli(np.full(rows, scenario.binary_prevalence))
    score = x @ scenario.relative_effects
    if scenario.quadratic:
        score += scenario.quadratic * x[:, 0] ** 2
    if scenario.interaction:
        score += scenario.interaction * x[:, 0] * x[:, 1]
    moved = test and scenario.test_intercept is not None
    risk = expit((scenario.test_intercept if moved else scenario.intercept) + scenario.beta * score)
    return Dataset(x, stream.bernoulli(risk), risk=risk if risks else None)


class TrialDraw(NamedTuple):
    """What a large draw from a user's design shows."""

    binary_columns: list[int]
    event_fraction: float


def trial_of(scenario: Scenario) -> TrialDraw:
    settings = scenario.p, scenario.event_fraction, scenario.parameters
    key = (plugins.load(scenario.design), repr(settings))
    if key not in _TRIALS:
        data = draw(scenario, TRIAL_ROWS, Stream(1))
        binary = np.flatnonzero((np.isin(data.x, (0, 1)) | np.isnan(data.x)).all(axis=0))
        _TRIALS[key] = TrialDraw(binary.tolist(), data.event_fraction)
    return _TRIALS[key]


def features_of(scenario: Scenario) -> Features:
    columns = trial_of(scenario).binary_columns if scenario.custom else scenario.binary_columns
    binary = {column: np.array([0.0, 1.0]) for column in columns}
    return Features(levels=binary, continuous=scenario.continuous, may_be_missing=scenario.custom)


def _by_bayes(scenario: Scenario, x: np.ndarray) -> np.ndarray:
    """The prior odds times the ratio of the two classes' normal densities."""
    precision = np.linalg.inv(scenario.covariance)
    variance = scenario.event_variance
    shifted = x - scenario.mean_shift * scenario.relative_effects
    others, events = (((rows @ precision) * rows).sum(axis=1) for rows in (x, shifted))
    ratio = (others - events / variance - scenario.p * np.log(variance)) / 2
    return expit(log_odds(scenario.event_fraction) + ratio)


def tells_the_test_set(scenario: Scenario) -> bool:
    """Whether a user's design asks if it is drawing that."""
    return (
        plugins.accepts(plugins.load(scenario.design), "test") and "test" not in scenario.parameters
    )


def _from_function(scenario: Scenario, rows: int, seed: int, risks: bool, test: bool) -> Dataset:
    function = plugins.load(scenario.design)
    place = f'the design "{scenario.design}"'
    try:
        with plugins.guarded(seed):
            x, y, *known = function(
                rng=np.random.default_rng(seed),
                n=rows,
                p=scenario.p,
                event_fraction=scenario.event_fraction,
                **({"test": test} if tells_the_test_set(scenario) else {}) | scenario.parameters,
            )
            x = np.array(x, np.float64, order="C")
            y = np.array(y, np.float64)

    except MethodFailure as failure:
        raise InputError(f"{place} failed: {failure}.") from None
    if x.shape != (rows, scenario.p) or y.shape != (rows,):
        raise InputError(
            f"{place} returned shapes {x.shape} and {y.shape}, not {(rows, scenario.p)} and "
            f"{(rows,)}."
        )
    if np.isinf(x).any() or not np.isin(y, (0, 1)).all():
        raise InputError(f"{place} must return finite predictors or NaN, and outcomes of 0 or 1.")
    risk = _true_risks(known, y, place)
    if risks and risk is None:
        raise InputError(
            f"{place} must return the true risks as a third value, to be compared with."
        )
    return Dataset(x, y == 1, risk=risk if risks else None)


def _true_risks(further: list[Any], y: np.ndarray, place: str) -> np.ndarray | None:
    """Returns what a design gave after x and y, if anything. Raises `InputError` unless that is risks."""
    if len(further) > 1:
        raise InputError(f"{place} returned {2 + len(further)} values. {_ONLY_RISKS}")
    if not further or further[0] is None:
        return None
    with suppress(TypeError, ValueError):
        risk = np.array(further[0], np.float64)
        is_probability = risk.shape == y.shape and ((risk >= 0) & (risk <= 1)).all()
        # Labels of 0 and 1 are risks only if they are the outcomes.
        if is_probability and (not np.isin(risk, (0, 1)).all() or np.array_equal(risk, y)):
            return risk
    raise InputError(f"{place} returned a third value that is not the true risks. {_ONLY_RISKS}")
