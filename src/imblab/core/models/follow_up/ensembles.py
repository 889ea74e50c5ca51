"""RUSBoost and EasyEnsemble as R's ebmc and IRIC packages make them. Neither is tuned."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Fit
from imblab.core.data.stream import Stream
from imblab.core.models.contract import model
from imblab.core.models.follow_up.common import RiskFit
from imblab.core.models.follow_up.svm import libsvm_risks
from imblab.errors import MethodFailure

_RUSBOOST_ROUNDS = 10
_SUBSETS = 4
_ADABOOST_ROUNDS = 40
_MOST_REJECTIONS = 5
_ROWS_TO_SPLIT, _ROWS_IN_LEAF, _DEEPEST, _COST_OF_SPLIT = 20, 7, 30, 0.01
"""The defaults of R's rpart."""

Voter = tuple[float, Callable[[np.ndarray], np.ndarray]]
"""A weight, and a function from rows to risks or votes."""


@model("RUSBoost (Carriero)", seconds=0.9, growth=(1.9, 0.3), libraries=("sklearn",))
def carriero_rusboost(data: Dataset, seed: int, tuned: dict[str, Any] | None = None) -> Fit:
    """Ten SVMs, each on a weighted draw from the events and as many non-events."""
    stream = Stream(seed)
    voters = list[Voter]()
    weight = np.full(data.rows, 1 / data.rows)
    smoothing = 1 / (2 * data.events)
    events = np.flatnonzero(data.y)
    others = np.flatnonzero(~data.y)
    for _ in range(_RUSBOOST_ROUNDS):
        pool = np.concatenate(
            [events, others[stream.sample(len(others), len(events), replace=True)]]
        )
        risks = libsvm_risks(_weighted_draw(data.take(pool), weight[pool], stream), stream)
        risk = risks(data.x)
        wrong = (risk >= 0.5) != data.y
        truth = np.where(data.y, risk, 1 - risk)[wrong]
        loss = weight[wrong] @ (1 - truth)
        odds = (loss + smoothing) / (1 - loss + smoothing)
        # A misclassified row's earlier weight is discarded, unlike in the published algorithm.
        weight[wrong] = odds**truth / max(1, len(truth))
        weight /= weight.sum()
        voters.append((-np.log(odds), risks))
    return _weighted_mean(voters)


@model("EasyEnsemble (Carriero)", seconds=0.5, growth=(1, 1), libraries=("sklearn",))
def carriero_easy_ensemble(data: Dataset, seed: int, tuned: dict[str, Any] | None = None) -> Fit:
    """The weighted share of votes among four AdaBoost runs, each on a balanced subset."""
    stream = Stream(seed)
    minority, majority = data.minority_and_majority()
    if 2 * len(minority) < _ROWS_TO_SPLIT:
        raise MethodFailure(
            "too_few_for_trees", f"its trees need at least {_ROWS_TO_SPLIT // 2} rows of each class"
        )
    voters: list[Voter] = []
    for _ in range(_SUBSETS):
        drawn = majority[stream.sample(len(majority), len(minority))]
        voters += _adaboost(data.take(np.concatenate([minority, drawn])), stream)
    return _weighted_mean(voters)


def _adaboost(data: Dataset, stream: Stream) -> Iterator[Voter]:
    # The first round is allowed one more rejection than the others.
    weight = np.full(data.rows, 1 / data.rows)
    rounds = 0
    rejections = -1
    while rounds < _ADABOOST_ROUNDS and rejections < _MOST_REJECTIONS:
        votes = pruned_tree(_weighted_draw(data, weight, stream))
        right = votes(data.x) == data.y
        error = weight[~right].sum()
        if error > 0.5:
            rejections += 1
            continue
        if not error:
            raise MethodFailure(
                "perfect_tree", "a tree made no error, so its vote has an infinite weight"
            )
        odds = error / (1 - error)
        rounds = rounds + 1
        rejections = 0
        weight[right] *= odds
        weight /= weight.sum()
        yield -np.log(odds), votes


def pruned_tree(data: Dataset) -> Callable[[np.ndarray], np.ndarray]:
    """A Gini tree that keeps a branch only if each of its splits saves 1% of the root's errors."""
    from sklearn import config_context
    from sklearn.tree import DecisionTreeClassifier

    limits = {
        "min_samples_split": _ROWS_TO_SPLIT,
        "min_samples_leaf": _ROWS_IN_LEAF,
        "max_depth": _DEEPEST,
    }
    with config_context(assume_finite=True, skip_parameter_validation=True):
        grower = DecisionTreeClassifier(**limits, random_state=np.random.RandomState(0))
        tree = grower.fit(data.x.astype(np.float32), data.y, check_input=False).tree_
    counts = np.rint(tree.value[:, 0] * tree.n_node_samples[:, None])
    votes = counts[:, 1] > counts[:, 0]
    costs = counts.min(axis=1).tolist()
    children = list(zip(tree.children_left.tolist(), tree.children_right.tolist(), strict=True))
    price = _COST_OF_SPLIT * costs[0]
    pruned = [True] * len(costs)
    # Children come after their parents.
    for node, (left, right) in reversed(list(enumerate(children))):
        if left > 0 and costs[left] + costs[right] + price < costs[node]:
            costs[node] = costs[left] + costs[right] + price
            pruned[node] = False
    for node, (left, right) in enumerate(children):
        if left > 0 and pruned[node]:
            votes[left] = votes[right] = votes[node]
            pruned[left] = pruned[right] = True
    return lambda x: votes[tree.apply(np.ascontiguousarray(x, np.float32))]


def _weighted_draw(data: Dataset, weight: np.ndarray, stream: Stream) -> Dataset:
    """Draws as many rows as there are, by their weights and with replacement."""
    bounds = weight.cumsum()
    drawn = data.take(np.searchsorted(bounds, stream.uniforms(data.rows) * bounds[-1]))
    if not drawn.smaller_class_size:
        raise MethodFailure("one_class_in_a_draw", "a weighted draw held one class only")
    return drawn


def _weighted_mean(voters: list[Voter]) -> Fit:
    total = sum(weight for weight, _ in voters)
    if not total:
        raise MethodFailure("no_votes", "every member's vote weighs nothing")
    return RiskFit(lambda x: sum(weight * member(x) for weight, member in voters) / total)  # type: ignore[arg-type, return-value]
