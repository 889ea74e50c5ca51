import re
from dataclasses import replace

import numpy as np
import plain
import pytest
from helpers import random_set
from hypothesis import given
from hypothesis import strategies as st
from imblearn.over_sampling import SMOTENC
from numpy.testing import assert_allclose, assert_array_equal

from imblab.core.corrections import CORRECTIONS
from imblab.core.corrections import paper as resampling
from imblab.core.data.dataset import Dataset, Features, TrainingSet
from imblab.core.data.folds import ridge_folds
from imblab.core.data.stream import Stream
from imblab.core.kernels.neighbours import nearest_neighbours
from imblab.core.models.solver import Solver
from imblab.errors import MethodFailure
from imblab.settings.methods import comparison_from
from imblab.settings.schema import validated

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(2, 300), st.integers(1, 25), st.sampled_from(["normal", "tied", "wild"]))
def test_neighbours_equal_an_exhaustive_search(seed, rows, columns, kind):
    x = np.random.default_rng(seed).normal(size=(rows, columns))
    if kind == "tied":
        x = x.round()
    if kind == "wild":
        x = x * np.geomspace(1e-4, 1e5, columns) + 1e6
    k = min(5, rows - 1)
    assert_array_equal(nearest_neighbours(x, k), plain.neighbours(x, k))


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "digits"), [(2049, 9), (4200, 9), (4200, 0)])
def test_neighbours_across_the_parts_of_a_large_set(rows, digits):
    x = np.random.default_rng(1).normal(size=(rows, 2)).round(digits)
    assert_array_equal(nearest_neighbours(x, 5), plain.neighbours(x, 5))


@given(seeds, st.sampled_from([-2.5, -0.3, 2.0]))
def test_rows_come_in_rs_order_whichever_class_is_rare(seed, intercept):
    data = random_set(seed, intercept=intercept)
    rare = data.y == (data.y.mean() <= 0.5)
    minority, majority = data.x[rare], data.x[~rare]
    surplus = len(majority) - len(minority)

    copies = minority[plain.Stream(seed).sample(len(minority), surplus, True)]
    assert_array_equal(resampling.ros(data, Stream(seed)).x, np.vstack([data.x, copies]))
    rest = np.delete(majority, plain.Stream(seed).sample(len(majority), surplus), axis=0)
    assert_array_equal(resampling.rus(data, Stream(seed)).x, np.vstack([minority, rest]))
    made = plain.smote_rows(minority, surplus // len(minority), plain.Stream(seed))
    assert_allclose(resampling.smote(data, Stream(seed)).x, np.vstack([made, majority]), atol=1e-14)


@pytest.mark.parametrize(
    ("name", "events", "others"), [("ros", 50, 100), ("rus", 10, 20), ("smote", 50, 100)]
)
def test_a_ratio_of_a_half_gives_the_expected_class_sizes(name, events, others):
    data = Dataset(random_set(1, 110).x, np.arange(110) < 10)
    corrected = getattr(resampling, name)(data, Stream(1), 0.5)
    assert (corrected.events, corrected.rows - corrected.events) == (events, others)


def test_class_weights_balance_the_classes():
    assert resampling.class_weight(random_set(1), Stream(1)).event_fraction == pytest.approx(0.5)


def test_smote_fails_with_one_minority_row():
    with pytest.raises(MethodFailure, match="two rows"):
        resampling.smote(Dataset(np.eye(5), np.arange(5) == 0), Stream(1))


@given(st.integers(0, 2**31 - 1), st.sampled_from([1.0, 0.6]), st.booleans())
def test_smote_nc_gives_the_rows_of_imbalanced_learn(seed, ratio, swapped):
    rng = np.random.default_rng(seed)
    x = np.c_[
        rng.normal(size=150),
        rng.integers(0, 4, 150),
        9 * rng.normal(size=150),
        rng.choice([2, 5, 7], 150),
    ]
    y = (np.arange(150) % 5 == 0) ^ swapped
    ours = replace(CORRECTIONS["smote"], ratio=ratio).resample(
        Dataset(x, y), Features(nominal=(1, 3)), Stream(seed)
    )
    theirs = SMOTENC([1, 3], sampling_strategy=ratio, random_state=seed).fit_resample(x, y * 1)
    np.testing.assert_allclose(ours.x, theirs[0], atol=1e-12)
    np.testing.assert_array_equal(ours.y, theirs[1])


@pytest.mark.parametrize("nominal", [(), (3,)])
def test_smote_searches_nothing_where_it_is_not_wanted_and_no_other_set_changes(
    nominal, monkeypatch
):
    data = random_set(1)
    data.x[:, 3] = np.arange(data.rows) % 3

    def folds(wanted):
        train = TrainingSet(data, Features(nominal=nominal), 1, Stream(1))
        return np.concatenate(
            [CORRECTIONS[name].apply(train, wanted).folds for name in ("none", "ros", "rus")]
        )

    expected = folds(["smote"])
    for module in ("paper", "categories"):
        monkeypatch.setattr(f"imblab.core.corrections.{module}.nearest_neighbours", None)
    assert list(folds(["none"])) == list(expected)


@given(st.integers(0, 10**6), st.sampled_from([200, 900]))
def test_copies_as_weights_give_the_fits_of_copies_as_rows(seed, rows):
    copied = resampling.ros(random_set(seed, rows), Stream(seed))
    folds = ridge_folds(copied, Stream(seed))
    merged, plain_rows = (Solver(own, folds) for own in (copied, replace(copied, origin=None)))
    assert len(merged._tiles.doubles) <= len(plain_rows._tiles.doubles)
    np.testing.assert_allclose(merged.slr.coefficients, plain_rows.slr.coefficients, atol=1e-7)
    assert merged.ridge.cv_deviance == pytest.approx(plain_rows.ridge.cv_deviance, abs=1e-6)


@given(st.integers(0, 10**6), st.floats(0.15, 0.99), st.booleans())
@pytest.mark.parametrize("name", [n for n in CORRECTIONS if not re.search("none|enn|tomek", n)])
def test_a_ratio_below_1_is_reached(name, seed, ratio, events_are_rare):
    data = random_set(seed, 400, intercept=-2.4 if events_are_rare else 2.4)
    entry = {"corrections": [{"name": "partial", "use": name, "ratio": ratio}]}
    [method] = comparison_from(validated(entry, "config", "")).corrections
    made = method.resample(data, Features(), Stream(seed))
    rare, common = (
        made.weights[made.y == side].sum() for side in (events_are_rare, not events_are_rare)
    )
    wanted = max(ratio, data.smaller_class_size / (data.rows - data.smaller_class_size))
    by_chance = {"carriero_ros": 1, "carriero_rus": ratio}.get(name, 0) * np.sqrt(
        (rare + common) / 4
    )
    assert abs(rare - wanted * common) <= 1 + 4.5 * by_chance
