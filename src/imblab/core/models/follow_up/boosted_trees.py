"""XGBoost with exact splits, tuned over caret's 108 candidates.

The fit is XGBoost's own. The tuning takes 27,000 tiny trees, on which the library spends ten times
as long in overhead as the trees need, so a kernel grows those by the same rules.
"""

from itertools import product
from typing import Any

import numpy as np

from imblab.core import plugins
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Fit, expit
from imblab.core.data.stream import derived_seed
from imblab.core.kernels.jit import inlined, kernel
from imblab.core.models.contract import model
from imblab.core.models.follow_up.common import RiskFit, tune
from imblab.core.models.follow_up.draws import below, choose, mixed

STAGE = 50
STAGES = 3
GRID: dict[str, Any] = {
    "rounds": tuple(STAGE * stage for stage in range(1, STAGES + 1)),
    "max_depth": (1, 2, 3),
    "eta": (0.3, 0.4),
    "colsample_bytree": (0.6, 0.8),
    "subsample": (0.5, 0.75, 1.0),
}
_LAMBDA = 1.0
_MIN_CHILD_WEIGHT = 1.0
_LEAST_GAIN = 1e-6
FIXED = {
    "objective": "binary:logistic",
    "tree_method": "exact",
    "base_score": 0.5,
    "lambda": _LAMBDA,
    "min_child_weight": _MIN_CHILD_WEIGHT,
    "nthread": 1,
}
_NODES = 2 ** (max(GRID["max_depth"]) + 1)
"""The root is node 1, and node k has the children 2k and 2k + 1. Node 0 has the unsampled rows."""
_G, _H, _LEFT_G, _LEFT_H, _LAST, _BEST, _THRESHOLD, _COLUMN = range(8)


@model("XGBoost (Carriero)", seconds=1.8, libraries=("xgboost",))
def carriero_xgboost(data: Dataset, seed: int, tuned: dict[str, Any] | None = None) -> Fit:
    xgboost = plugins.require("xgboost")
    tuned = tuned or tune(data, seed, GRID, _held_out_risks)
    settings = FIXED | {"seed": seed} | {key: tuned[key] for key in GRID if key != "rounds"}
    with plugins.guarded(seed):
        # caret makes the non-events the positive label, which decides where floats round to 0.
        booster = xgboost.train(
            settings, xgboost.DMatrix(data.x, ~data.y, nthread=1), tuned["rounds"]
        )
    return RiskFit(lambda x: 1 - booster.inplace_predict(x).astype(np.float64), tuned=tuned)


def _held_out_risks(rest: Dataset, held: np.ndarray, seed: int) -> np.ndarray:
    others = list(GRID.values())[1:]
    logits = [
        boosted_logits(
            rest, held, depth, eta, columns, rows, derived_seed(seed, depth, eta, columns, rows)
        )
        for depth, eta, columns, rows in product(*others)
    ]
    return expit(np.stack(logits, axis=1)).reshape(STAGES, *map(len, others), -1)


def boosted_logits(
    data: Dataset,
    new: np.ndarray,
    depth: int,
    eta: float,
    colsample: float,
    subsample: float,
    seed: int,
) -> np.ndarray:
    """Returns the logits after 50, 100 and 150 rounds, as [stage, row of `new`]."""
    x = np.array(np.vstack([data.x, new]).T, np.float32, order="C")
    order = np.argsort(x[:, : data.rows], axis=1, kind="stable").astype(np.uint32)
    values = np.take_along_axis(x, order, axis=1)
    logits = np.empty((STAGES, x.shape[1]))
    columns = max(1, int(np.float32(colsample) * np.float32(len(x))))
    _boost(
        x, order, values, data.y * 1.0, depth, eta, columns, int(subsample * 2**16), seed, logits
    )
    return logits[:, data.rows :]


@kernel
def _boost(
    x: np.ndarray,
    order: np.ndarray,
    values: np.ndarray,
    y: np.ndarray,
    depth: int,
    eta: float,
    columns: int,
    sampled: int,
    seed: int,
    logits: np.ndarray,
) -> None:
    """Runs the rounds of gradient boosting.

    Each round grows a tree on g = p − y and h = p·(1 − p), level by level, and adds to every row's
    logit its leaf's −eta·Σg/(Σh + λ). A row is in a round's sample with chance `sampled`/2¹⁶.
    """
    rows = len(y)
    every = x.shape[1]
    logit = np.zeros(every)
    slopes = np.empty((rows, 2))
    node_of = np.empty(every, np.uint8)
    is_sampled = np.empty(rows, np.uint8)
    nodes = np.empty((_NODES, 8))
    pool = np.empty(len(x), np.int64)
    for round_ in range(STAGE * STAGES):
        key = mixed(seed, round_)
        choose(mixed(key, -2), pool, columns)
        for node in range(_NODES):
            nodes[node, _G] = 0.0
            nodes[node, _H] = 0.0
            nodes[node, _COLUMN] = -1
        for row in range(every):
            node_of[row] = 1
        for row in range(rows):
            risk = 1 / (1 + np.exp(-logit[row]))
            slopes[row, 0] = risk - y[row]
            slopes[row, 1] = risk * (1 - risk)
            is_sampled[row] = below(key, row, 2**16) < sampled
        for level in range(depth + 1):
            first = 1 << level
            for row in range(rows):
                node = np.uint64(node_of[row] * is_sampled[row] * (node_of[row] >= first))  # type: ignore[assignment]
                nodes[node, _G] += slopes[row, 0]
                nodes[node, _H] += slopes[row, 1]
            if level == depth:
                break
            for node in range(first, 2 * first):
                nodes[node, _BEST] = (
                    nodes[node, _G] ** 2 / (nodes[node, _H] + _LAMBDA) + _LEAST_GAIN
                )
            for place in range(columns):
                _scan(order, values, pool[place], first, node_of, is_sampled, slopes, nodes)
            for row in range(every):
                node = node_of[row]
                if nodes[node, _COLUMN] >= 0:
                    value = x[np.uint64(nodes[node, _COLUMN]), row]
                    node_of[row] = 2 * node + (value >= nodes[node, _THRESHOLD])
        for node in range(_NODES):
            nodes[node, _BEST] = -eta * nodes[node, _G] / (nodes[node, _H] + _LAMBDA)
        for row in range(every):
            logit[row] += nodes[node_of[row], _BEST]
            logits[round_ // STAGE, row] = logit[row]


@inlined
def _scan(
    order: np.ndarray,
    values: np.ndarray,
    column: int,
    first: int,
    node_of: np.ndarray,
    is_sampled: np.ndarray,
    slopes: np.ndarray,
    nodes: np.ndarray,
) -> None:
    """Try each cut of one column in all nodes of a level. The highest Σ (Σg)²/(Σh + λ) wins."""
    for node in range(2 * first):
        nodes[node, _LEFT_G] = 0.0
        nodes[node, _LEFT_H] = 0.0
        if node < first:
            nodes[node, _BEST] = np.inf
    j = np.uint64(column)
    for i in range(order.shape[1]):
        row = order[j, i]
        value = values[j, i]
        node = np.uint64(node_of[row] * is_sampled[row])  # type: ignore[assignment]
        left_g = nodes[node, _LEFT_G]
        left_h = nodes[node, _LEFT_H]
        right_g = nodes[node, _G] - left_g
        right_h = nodes[node, _H] - left_h
        # Both sides are multiplied by the denominators, which spares two divisions for each cut.
        score = left_g * left_g * (right_h + _LAMBDA) + right_g * right_g * (left_h + _LAMBDA)
        scale = (left_h + _LAMBDA) * (right_h + _LAMBDA)
        allowed = (min(left_h, right_h) >= _MIN_CHILD_WEIGHT) & (value != nodes[node, _LAST])
        if allowed & (score > nodes[node, _BEST] * scale):
            nodes[node, _BEST] = score / scale
            nodes[node, _COLUMN] = column
            nodes[node, _THRESHOLD] = (value + nodes[node, _LAST]) / 2
        nodes[node, _LEFT_G] = left_g + slopes[row, 0]
        nodes[node, _LEFT_H] = left_h + slopes[row, 1]
        nodes[node, _LAST] = value
