"""The follow-up study's methods, against plain twins, their libraries and R."""

import numpy as np
import pytest
import xgboost
from helpers import in_r, random_set
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from imblab.core.corrections import follow_up
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.data.stream import Stream
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.core.models.follow_up import boosted_trees, ensembles, forest, svm
from imblab.core.models.follow_up.common import tune
from imblab.errors import MethodFailure

seeds = st.integers(0, 10**6)


def classes(events, others, seed=1):
    y = np.arange(events + others) < events
    return Dataset(
        np.random.default_rng(seed).normal(size=(len(y), 3)) * [1, 9, 0.1] + y[:, None], y
    )


def scaled(x):
    return (x - x.min(axis=0)) / np.ptp(x, axis=0)


def test_rus_and_ros_draw_binomial_counts():
    data = classes(30, 120)
    kept = [follow_up.carriero_rus(data, Stream(seed)).rows - 30 for seed in range(1500)]
    drawn = [follow_up.carriero_ros(data, Stream(seed)).events for seed in range(1500)]
    assert [np.mean(kept), np.mean(drawn)] == pytest.approx([30, 120], rel=0.015)
    assert [np.var(kept), np.var(drawn)] == pytest.approx([15, 60], rel=0.15)


@given(seeds, st.sampled_from([(20, 70, 40), (20, 90, 80), (70, 20, 40), (20, 28, 8)]))
def test_smote_moves_each_seed_by_one_gap_towards_its_neighbours(seed, sizes):
    data = classes(*sizes[:2], seed)
    made = follow_up.carriero_smote(data, Stream(seed))
    assert_array_equal(made.x[: data.rows], data.x)
    assert list(made.y[data.rows :]) == [sizes[0] < sizes[1]] * sizes[2]
    minority = data.x[data.y == made.y[-1]]
    if sizes[2] >= 20:
        nearest = np.argsort(cdist(scaled(minority), scaled(minority)))[:, 1:6]
        for x, near, rows in zip(
            minority, nearest, made.x[data.rows :].reshape(20, -1, 3), strict=True
        ):
            gaps = (rows - x)[:, None] / (minority[near] - x)
            along = gaps[np.ptp(gaps, axis=2) < 1e-7]
            assert len(along) == len(rows)
            assert 0 < along.min() == pytest.approx(along.max()) and along.max() < 1


@given(seeds)
def test_enn_drops_an_event_at_two_votes_and_a_non_event_at_three(seed):
    sample = follow_up.carriero_smote(classes(20, 70, seed), Stream(seed))
    events = sample.y[np.argsort(cdist(scaled(sample.x), scaled(sample.x)))[:, 1:4]].sum(axis=1)
    kept = np.where(sample.y, events >= 2, events < 3)
    assert_array_equal(
        follow_up.carriero_smote_enn(classes(20, 70, seed), Stream(seed)).x, sample.x[kept]
    )


@pytest.mark.parametrize(
    ("name", "sizes"),
    [("rus", (9, 9)), ("ros", (9, 9)), ("smote", (5, 50)), ("smote_enn", (20, 25))],
)
def test_the_corrections_fail_by_their_rules(name, sizes):
    with pytest.raises(MethodFailure):
        getattr(follow_up, f"carriero_{name}")(classes(*sizes), Stream(1))


def mixed(key, count):
    z = (key + (count + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def below(key, count, size):
    return (mixed(key, count) >> 32) * size >> 32


def plain_risk(x, y, row, tried, node_size, key):
    """Follow one row down a tree that is grown for one node size, on rows with their copies."""
    pool, best = list(range(x.shape[1])), (-1,)
    for place in range(tried if len(y) > node_size and 0 < y.sum() < len(y) else 0):
        other = place + below(key, place, len(pool) - place)
        pool[place], pool[other] = pool[other], pool[place]
        values = np.unique(x[:, pool[place]])
        for cut in (values[1:] + values[:-1]) / 2:
            left = x[:, pool[place]] <= cut
            score = sum(y[side].sum() ** 2 * (1 / side.sum()) for side in (left, ~left))
            best = max(best, (score, pool[place], cut), key=lambda found: found[0])
    if best[0] < 0:
        return y.mean()
    goes_left = row[best[1]] <= best[2]
    side = (x[:, best[1]] <= best[2]) == goes_left
    return plain_risk(x[side], y[side], row, tried, node_size, mixed(key, -2 if goes_left else -3))


@settings(max_examples=12)
@given(seeds, st.integers(1, 4), st.sampled_from([0, 8]))
def test_the_forest_equals_its_plain_twin_at_every_node_size(seed, tried, digits):
    data, new = random_set(seed, 50, intercept=0), random_set(seed + 1, 3).x
    data = Dataset(data.x.round(digits), data.y)
    expected = np.zeros((10, 3))
    for key in (mixed(seed, tree) for tree in range(2)):
        drawn = data.take(np.array([below(key, draw, 50) for draw in range(50)]))
        expected += [
            [plain_risk(drawn.x, drawn.y, row, tried, size, mixed(key, 50)) for row in new]
            for size in range(1, 11)
        ]
    assert_allclose(forest.forest_risks(data, new, tried, seed, trees=2), expected / 2)


@pytest.mark.slow
@pytest.mark.parametrize(("tried", "size"), [(1, 1), (3, 10)])
def test_the_forests_risks_are_rangers_in_distribution(tried, size, tmp_path):
    data, new, trees = random_set(1, 150, intercept=-1), random_set(2, 200).x, 8000
    np.savetxt(tmp_path / "set", np.c_[data.y, data.x])
    np.savetxt(tmp_path / "new", np.c_[np.zeros(200), new])
    theirs = in_r(
        f"m <- ranger::ranger(factor(V1) ~ ., read.table(a[1]), probability = TRUE, num.trees = {trees},"
        f"mtry = {tried}, min.node.size = {size}, seed = 1, num.threads = 1);"
        "cat(predict(m, read.table(a[2]), num.threads = 1)$predictions[, 2])",
        tmp_path / "set",
        tmp_path / "new",
    )
    ours = forest.forest_risks(data, new, tried, 1, trees)[size - 1]
    # A tree's risk lies in [0, 1], so its variance is at most p·(1 − p).
    errors = (ours - theirs) / np.sqrt(2 * (ours * (1 - ours) + 1e-3) / trees)
    assert np.sqrt(np.mean(errors**2)) < 1.3


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_the_tuning_kernel_grows_xgboosts_trees(depth):
    data, new = random_set(depth, 400, 1, intercept=-1), random_set(9, 50, 1).x
    data = Dataset(np.c_[data.x, random_set(5, 400, 2).x.round(1)], data.y)
    new = np.c_[new, random_set(6, 50, 2).x.round(1) + 0.01]
    booster = xgboost.train(
        boosted_trees.FIXED | {"max_depth": depth, "eta": 0.3}, xgboost.DMatrix(data.x, data.y), 150
    )
    theirs = [
        booster.inplace_predict(new, iteration_range=(0, n), predict_type="margin")
        for n in (50, 100, 150)
    ]
    assert_allclose(
        boosted_trees.boosted_logits(data, new, depth, 0.3, 1.0, 1.0, 1), theirs, atol=1e-4
    )


def test_the_tuning_kernel_samples_as_xgboost_does():
    data, new = random_set(1, 150, 5, intercept=-1), random_set(2, 100, 5).x
    sampling = boosted_trees.FIXED | {
        "max_depth": 2,
        "eta": 0.4,
        "colsample_bytree": 0.6,
        "subsample": 0.5,
    }
    matrix = xgboost.DMatrix(data.x, data.y)
    theirs = np.array(
        [
            xgboost.train(sampling | {"seed": s}, matrix, 50).inplace_predict(
                new, predict_type="margin"
            )
            for s in range(100)
        ]
    )
    ours = np.array(
        [boosted_trees.boosted_logits(data, new, 2, 0.4, 0.6, 0.5, s)[0] for s in range(100)]
    )
    errors = (ours.mean(axis=0) - theirs.mean(axis=0)) / np.sqrt(
        (ours.var(axis=0) + theirs.var(axis=0)) / 100
    )
    assert np.sqrt(np.mean(errors**2)) < 1.3
    assert ours.std(axis=0).mean() == pytest.approx(theirs.std(axis=0).mean(), rel=0.06)


@given(seeds)
def test_platts_sigmoid_is_the_optimum(seed):
    data = random_set(seed, 120, 1, -1, 2)
    target = np.where(data.y, (data.events + 1) / (data.events + 2), 1 / (122 - data.events))

    def loss(line):
        risk = expit(-(line[0] * data.x[:, 0] + line[1]))
        return -np.sum(target * np.log(risk) + (1 - target) * np.log(1 - risk))

    assert_allclose(
        svm.platt_sigmoid(data.x[:, 0], data.y, 1e-3, strict=True),
        minimize(loss, [0, 0]).x,
        atol=1e-4,
    )


@pytest.mark.slow
def test_pruned_trees_vote_as_rparts_do(tmp_path):
    sets, new = (
        [random_set(seed, 120, intercept=0, effect=2) for seed in range(20)],
        random_set(99, 200).x,
    )
    np.savetxt(
        tmp_path / "sets", np.vstack([np.c_[np.full(120, i), d.y, d.x] for i, d in enumerate(sets)])
    )
    np.savetxt(tmp_path / "new", np.c_[np.zeros((200, 2)), new])
    theirs = in_r(
        "d <- read.table(a[1]); for (s in split(d[-1], d$V1))"
        "cat(as.integer(predict(rpart::rpart(factor(V2) ~ ., s), read.table(a[2]), type = 'class')) - 1, '')",
        tmp_path / "sets",
        tmp_path / "new",
    ).reshape(20, 200)
    alike = [
        (ensembles.pruned_tree(data)(new) == votes).all()
        for data, votes in zip(sets, theirs, strict=True)
    ]
    # The two break ties between equally good splits differently.
    assert sum(alike) >= 16


def test_easy_ensemble_needs_ten_rows_of_each_class():
    with pytest.raises(MethodFailure, match="at least 10"):
        ensembles.carriero_easy_ensemble(classes(9, 100), 1)


def test_tuning_leaves_out_failed_folds_and_gives_a_tie_to_the_first():
    calls = []

    def held_out_risks(rest, held, seed):
        calls.append(seed)
        return (
            np.outer([0.9, np.nan if len(calls) == 1 else 0.2, 0.5], np.ones(len(held)))
            .repeat(2, axis=0)
            .reshape(3, 2, -1)
        )

    assert tune(classes(20, 80), 1, {"a": "xyz", "b": (1, 2)}, held_out_risks) == {"a": "y", "b": 1}


def test_the_auroc_takes_procs_direction_only_on_request():
    data = random_set(1)
    backwards, expected = Prediction(-data.x[:, 0]), roc_auc_score(data.y, data.x[:, 0])
    found = [
        Scorer(data, backwards, either_way=way).score(DecisionRule(0, 0.5))["auroc"]
        for way in (True, False)
    ]
    assert found == pytest.approx([expected, 1 - expected])
