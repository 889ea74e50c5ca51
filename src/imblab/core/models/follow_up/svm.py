"""Support vector machines by libsvm, with Platt's scaling as kernlab and libsvm each do it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import stratified_folds
from imblab.core.data.prediction import Fit, expit
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.models.contract import model
from imblab.core.models.follow_up.common import RiskFit, Risks, standardiser, tune
from imblab.errors import MethodFailure

_COSTS = (0.25, 0.5, 1.0)
_KERNLAB_FOLDS = 3
_LIBSVM_FOLDS = 5
_KERNLAB_RIDGE = 1e-3
_LIBSVM_RIDGE = 1e-12
_LIBSVM_FLOOR = 1e-7
_MOST_STEPS = 100
_FLAT_GRADIENT = 1e-5
_SHORTEST_STEP = 1e-10
_SUFFICIENT_GAIN = 1e-4
_BLOCK_CELLS = 2**17
"""The number of kernel values that stay in the processor's cache at a time."""


@model("SVM (Carriero)", seconds=0.45, growth=(1.9, 0.3), libraries=("sklearn",))
def carriero_svm(data: Dataset, seed: int, tuned: dict[str, Any] | None = None) -> Fit:
    """A radial kernel whose width is set once, from the distances of random pairs, and a tuned C."""
    if tuned is None:
        sigma = _kernel_width(standardiser(data.x)(data.x), Stream(derived_seed(seed, "sigma")))

        def held_out_risks(rest: Dataset, held: np.ndarray, seed: int) -> np.ndarray:
            risks = np.full((len(_COSTS), len(held)), np.nan)
            stream = Stream(seed)
            for place, cost in enumerate(_COSTS):
                with suppress(MethodFailure):
                    risks[place] = _kernlab_risks(rest, cost, sigma, stream)(held)
            return risks

        tuned = tune(data, seed, {"C": _COSTS}, held_out_risks) | {"sigma": sigma}
    stream = Stream(derived_seed(seed, "final"))
    return RiskFit(_kernlab_risks(data, tuned["C"], tuned["sigma"], stream), tuned=tuned)


def _kernel_width(x: np.ndarray, stream: Stream) -> float:
    pairs = stream.sample(len(x), 2 * (len(x) // 2), replace=True).reshape(2, -1)
    squares = ((x[pairs[0]] - x[pairs[1]]) ** 2).sum(axis=1)
    if not squares.any():
        raise MethodFailure("identical_rows", "the rows are all alike")
    return float((1 / np.quantile(squares[squares > 0], [0.1, 0.9])).mean())


def _kernlab_risks(data: Dataset, cost: float, sigma: float, stream: Stream) -> Risks:
    return _platt_svm(
        data, cost, sigma, stratified_folds(data, stream, _KERNLAB_FOLDS), _KERNLAB_RIDGE
    )


def libsvm_risks(data: Dataset, stream: Stream) -> Risks:
    """The defaults of R's `e1071::svm` with `probability = TRUE`."""
    folds = stream.sample(data.rows, data.rows) % _LIBSVM_FOLDS
    risks = _platt_svm(data, 1.0, 1 / data.x.shape[1], folds, _LIBSVM_RIDGE, strict=False)
    return lambda x: risks(x).clip(_LIBSVM_FLOOR, 1 - _LIBSVM_FLOOR)


def _platt_svm(
    data: Dataset,
    cost: float,
    sigma: float,
    folds: np.ndarray,
    ridge: float,
    *,
    strict: bool = True,
) -> Risks:
    """The SVM of all rows, under a sigmoid that is fitted to out-of-fold decision values."""
    scaled = standardiser(data.x)
    values = np.empty(data.rows)
    x = scaled(data.x)
    for fold in np.unique(folds):
        held = folds == fold
        values[held] = _decision(x[~held], data.y[~held], cost, sigma)(x[held])
    a, b = platt_sigmoid(values, data.y, ridge, strict=strict)
    decision = _decision(x, data.y, cost, sigma)
    return lambda rows: expit(-(a * decision(scaled(rows)) + b))


def _decision(
    x: np.ndarray, y: np.ndarray, cost: float, sigma: float
) -> Callable[[np.ndarray], np.ndarray]:
    from sklearn import config_context
    from sklearn.svm import SVC

    if y.all() or not y.any():
        return lambda rows: np.full(len(rows), 1.0 if y.any() else -1.0)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        machine = SVC(C=cost, gamma=sigma, tol=1e-3, random_state=0).fit(x, y)
    vectors = machine.support_vectors_
    weights = machine.dual_coef_[0]
    lengths = (vectors**2).sum(axis=1)
    block = max(1, _BLOCK_CELLS // len(vectors))

    def decision(rows: np.ndarray) -> np.ndarray:
        """libsvm's own prediction takes five times as long. Equal rows get equal values."""
        values = np.empty(len(rows))
        for start in range(0, len(rows), block):
            part = rows[start : start + block]
            squares = (part**2).sum(axis=1)[:, None] + lengths - 2 * part @ vectors.T
            values[start : start + block] = np.exp(-sigma * squares) @ weights
        return (values + machine.intercept_[0]).round(10)

    return decision


def platt_sigmoid(
    values: np.ndarray, y: np.ndarray, ridge: float, *, strict: bool
) -> tuple[float, float]:
    """A and B of risk = 1/(1 + exp(A·value + B)), by Newton's method with step halving.

    The targets are (events + 1)/(events + 2) and 1/(non-events + 2). Where the halving fails,
    kernlab is `strict` and gives no risks, while libsvm keeps what it has.
    """
    events = y.sum()
    others = (~y).sum()
    target = np.where(y, (events + 1) / (events + 2), 1 / (others + 2))
    design = np.column_stack([values, np.ones(len(y))])
    line = np.array([0, np.log((others + 1) / (events + 1))])

    def loss(line: np.ndarray) -> float:
        return float(np.sum(target * (design @ line) + np.logaddexp(0, -design @ line)))

    for _ in range(_MOST_STEPS):
        risk = expit(-design @ line)
        gradient = (target - risk) @ design
        if np.abs(gradient).max() < _FLAT_GRADIENT:
            break
        hessian = design.T * (risk * (1 - risk)) @ design + ridge * np.eye(2)
        step = -np.linalg.lstsq(hessian, gradient)[0]
        size = 1.0
        current = loss(line)
        while size >= _SHORTEST_STEP and not loss(
            line + size * step
        ) < current + _SUFFICIENT_GAIN * size * (gradient @ step):
            size /= 2
        if size < _SHORTEST_STEP:
            if strict:
                raise MethodFailure("no_platt_scaling", "the line search of Platt's scaling failed")
            break
        line = line + size * step
    return line[0], line[1]
