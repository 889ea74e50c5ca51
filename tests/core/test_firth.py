import numpy as np
import pytest
from helpers import random_set
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import expit

from imblab.core.data.dataset import Dataset
from imblab.core.models.firth import firth_fit


def plain_firth(x, y):
    design, beta = np.c_[np.ones(len(y)), x], np.zeros(x.shape[1] + 1)
    for _ in range(600):
        risk = expit(design @ beta)
        rooted = design * np.sqrt(risk * (1 - risk))[:, None]
        leverage = (np.linalg.qr(rooted)[0] ** 2).sum(axis=1)
        beta += 0.5 * np.linalg.solve(
            rooted.T @ rooted, design.T @ (y - risk + leverage * (0.5 - risk))
        )
    return [brentq(lambda a: expit(a + x @ beta[1:]).sum() - y.sum(), -99, 99), *beta[1:]]


@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans())
def test_firth_equals_a_plain_implementation(seed, p, separated):
    data = random_set(seed, 80, p, -1)
    x, y = data.x * 3 + 1, data.x[:, 0] > 0.5 if separated else data.y
    fit = firth_fit(Dataset(x, y))
    assert fit.converged
    assert_allclose([fit.intercept, *fit.coefficients], plain_firth(x, y), atol=1e-6)


def test_a_table_with_an_empty_cell_gets_a_half_added_to_each():
    x, y = np.repeat([0.0, 0, 1], [20, 5, 8])[:, None], np.repeat([False, True, True], [20, 5, 8])
    assert firth_fit(Dataset(x, y)).coefficients[0] == pytest.approx(np.log(8.5 / 0.5 * 20.5 / 5.5))


def test_a_weight_counts_as_copies_and_a_collinear_term_gets_nothing():
    data, weight = random_set(1, 60), np.arange(60) % 3 + 1
    copied = firth_fit(data.take(np.repeat(np.arange(60), weight)))
    weighted = firth_fit(Dataset(np.c_[data.x, data.x[:, 0]], data.y, weight * 1.0))
    assert_allclose(
        [weighted.intercept, *weighted.coefficients],
        [copied.intercept, *copied.coefficients, 0],
        atol=1e-7,
    )
