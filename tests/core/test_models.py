import numpy as np
import plain
import pytest
from helpers import in_r, random_set
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

from imblab.core.corrections import paper as resampling
from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import ridge_folds
from imblab.core.data.stream import Stream
from imblab.core.kernels import tiles
from imblab.core.models.solver import Solver
from imblab.errors import MethodFailure


def logistic(data, continuous=False):
    return Solver(data, ridge_folds(data, Stream(1)), continuous=continuous)


def terms(fit):
    return np.r_[fit.intercept, fit.coefficients]


@given(st.integers(0, 10**6), st.integers(1, 12), st.booleans())
def test_slr_is_maximum_likelihood(seed, p, continuous):
    data = random_set(seed, 600, p)
    assert_allclose(terms(logistic(data, continuous).slr), plain.fit(data.x, data.y), atol=1e-5)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-10), (np.float32, 1e-3)])
@pytest.mark.parametrize("inside", [True, False])
def test_the_three_sums_equal_numpys(dtype, tolerance, inside):
    import numba

    data, folds, beta = random_set(1, 333), np.arange(333) % 10, np.linspace(-1, 1, 5)
    laid_out, mean, sd = tiles.tile(data.x, data.y, data.weights, folds, dtype)

    @numba.njit
    def sums(laid_out, inside, beta, matrix):
        tiles.information(laid_out, 3, inside, beta, matrix)
        return tiles.gradient(laid_out, 3, inside, beta), tiles.deviance(
            laid_out, 3, inside, beta, 99.0
        )

    matrix, rows = np.zeros((5, 5)), (folds == 3) == inside
    gradient, deviance = sums(laid_out, inside, beta, matrix)
    x, y = np.c_[np.ones(333), (data.x - data.x.mean(0)) / data.x.std(0)][rows], data.y[rows]
    risk = expit(x @ beta)
    assert_allclose([mean, sd], [data.x.mean(0), data.x.std(0)], atol=tolerance)
    assert_allclose(gradient, (y - risk) @ x, atol=tolerance)
    assert_allclose(matrix, np.tril(x.T * risk * (1 - risk) @ x), atol=tolerance)
    assert_allclose(deviance, -2 * np.log(np.where(y, risk, 1 - risk)).sum(), atol=tolerance)


def test_weighted_ridge_equals_the_exhaustive_search():
    data = resampling.class_weight(random_set(3), Stream(1))
    fit = logistic(data).ridge
    curve = plain.cv_curve(data.x, data.y, ridge_folds(data, Stream(1)), data.weight)
    assert fit.penalty == pytest.approx(plain.GRID[curve.argmin()])
    assert_allclose(terms(fit), plain.fit(data.x, data.y, fit.penalty, data.weight), atol=1e-6)


def test_a_separated_set_is_flagged_and_its_fit_is_finite():
    x = random_set(1, 40).x
    model = logistic(Dataset(x, x[:, 0] > 0))
    assert model.separated
    assert np.isfinite([terms(model.slr), terms(model.ridge)]).all()
    assert not logistic(random_set(1)).separated


@pytest.mark.slow
def test_a_separated_fit_stops_where_glm_does(tmp_path):
    x = random_set(1, 40).x
    np.savetxt(tmp_path / "set", np.c_[x[:, 0] > 0, x])
    expected = in_r("cat(coef(glm(V1 ~ ., binomial, read.table(a[1]))))", tmp_path / "set")
    assert_allclose(terms(logistic(Dataset(x, x[:, 0] > 0)).slr), expected, rtol=1e-4)


def test_a_collinear_or_constant_column_gets_no_coefficient():
    data = random_set(2, 500)
    wider = Dataset(np.c_[data.x, data.x[:, 0] - data.x[:, 1], np.full(500, 0.1)], data.y)
    assert_allclose(terms(logistic(wider, True).slr), [*plain.fit(data.x, data.y), 0, 0], atol=1e-7)


def test_ridge_fails_with_one_event():
    with pytest.raises(MethodFailure, match="one class"):
        _ = logistic(Dataset(random_set(1, 30).x, np.arange(30) == 0)).ridge


@pytest.mark.slow
def test_ridge_equals_glmnet_on_unlike_columns(tmp_path):
    data = random_set(5, 250)
    x = np.c_[data.x * [1, 50, 0.01, 3] + 7, data.x[:, 0] > 1]
    data = Dataset(x, data.y)
    np.savetxt(tmp_path / "set", np.c_[data.y, ridge_folds(data, Stream(1)) + 1, x])
    expected = in_r(
        "d <- as.matrix(read.table(a[1])); grid <- c(exp(seq(log(64), log(.001), len = 251)), 0);"
        "m <- glmnet::cv.glmnet(d[, -(1:2)], d[, 1], family = 'binomial', alpha = 0, lambda = grid,"
        "foldid = d[, 2], thresh = 1e-14); cat(m$lambda.min, as.numeric(coef(m, s = 'lambda.min')))",
        tmp_path / "set",
    )
    fit = logistic(data).ridge
    assert_allclose([fit.penalty, *terms(fit)], expected, rtol=1e-5)
