"""The search along the grid against all 252 fits, on 520 random sets."""

import numpy as np
import plain
import pytest
from helpers import random_set
from numba import typeof
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from imblab.core.corrections import paper as resampling
from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import ridge_folds
from imblab.core.data.stream import Stream
from imblab.core.kernels import ridge_path
from imblab.core.models.solver import Solver, compile_steps_of_the_search
from imblab.core.models.tiled_folds import TiledFolds, empty_path


def small_set(seed):
    """From 3 to 50 rows of each class, as RUS leaves them."""
    rng = np.random.default_rng(seed)
    size, p = rng.integers(3, 51), rng.choice([1, 3, 6, 12, 24], p=[0.1, 0.35, 0.3, 0.15, 0.1])
    y = np.arange(2 * size) < size
    x = rng.normal(size=(2 * size, p)) + rng.choice([0, 0.5, 0.9, 1.5]) / p**0.5 * y[:, None]
    return Dataset(x, y)


def large_set(seed):
    """Any correction, and correlated predictors, whose curves can have several dips."""
    rng = np.random.default_rng(seed)
    data = random_set(seed, 500, rng.choice([2, 3, 6]), -2.5, rng.choice([0, 0.9, 2]))
    data = Dataset(data.x + rng.choice([0, 3]) * rng.normal(size=(500, 1)), data.y)
    return getattr(resampling, rng.choice(["none", "ros", "smote"]))(data, Stream(seed))


def separable(x, y):
    signed = np.c_[np.ones(len(y)), x] * np.where(y, -1, 1)[:, None]
    return linprog(np.zeros(signed.shape[1]), signed, -np.ones(len(y)), bounds=(None, None)).success


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "first"),
    [
        (small_set, 0),
        (large_set, 0),
        *((small_set, first) for first in range(40, 160, 40)),
    ],
)
def test_the_chosen_penalty_is_within_its_bound(make, first):
    for seed in range(first, first + 40):
        data = make(seed)
        folds = ridge_folds(data, Stream(seed))
        fit = Solver(data, folds, continuous=True).ridge
        curve = plain.cv_curve(data.x, data.y, folds)
        chosen = np.abs(plain.GRID - fit.penalty).argmin()
        if 0 in (chosen, curve.argmin()) and any(
            separable(data.x[folds != fold], data.y[folds != fold]) for fold in set(folds)
        ):
            # Without a penalty such a fold has no optimum, so λ = 0 has no exact score.
            curve[0] = np.inf
            if chosen == 0:
                assert fit.cv_deviance < curve.min(), seed
                continue
        assert curve[chosen] <= curve.min() + 1e-6, seed
        expected = plain.fit(data.x, data.y, fit.penalty)
        assert_allclose([fit.intercept, *fit.coefficients], expected, atol=1e-4, err_msg=str(seed))


def test_the_steps_that_are_compiled_ahead_are_those_that_a_fit_calls():

    compile_steps_of_the_search()
    data = random_set(1)
    solver = Solver(data, np.arange(data.rows) % 10)
    path = empty_path(TiledFolds(solver._tiles, 10, data.rows), solver._curvature)
    used = tuple(map(typeof, (solver._tiles, path, 1, np.empty(path.spread.shape), 1e-8)))
    assert ridge_path.solve.signatures == [used]
    assert ridge_path.leave_folds_out.signatures == [(*used[:3], typeof(np.empty(1)), used[3])]
    assert ridge_path.interpolate.signatures == [used[1:4]]
    assert ridge_path.held_out_deviance.signatures == [(*used[:2], used[3])]
