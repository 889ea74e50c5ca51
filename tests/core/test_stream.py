import numpy as np
import plain
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, ndtri

from imblab.core.data.stream import Stream
from imblab.core.kernels import elementary, lanes
from imblab.core.kernels.elementary import normal_quantiles

seeds = st.integers(0, 2**31 - 1)


def test_draws_equal_rs_from_seed_42():
    stream = Stream(42)
    assert_allclose(
        stream.uniforms(3), [0.914806043496, 0.937075413298, 0.286139534786], atol=1e-12
    )
    assert_allclose(
        stream.normals(3), [0.9559356486307, 0.0478847360943, -1.1045994406831], atol=1e-12
    )
    assert list(stream.sample(10, 10) + 1) == [8, 7, 4, 1, 5, 10, 2, 6, 9, 3]
    assert list(stream.sample(70000, 3, replace=True) + 1) == [62041, 33700, 59359]
    risks = np.array([0.1, 0.9, 0.5, 0.3, 0.7, 0.2, 0.6, 0.8])
    assert list(stream.bernoulli(risks)) == [0, 1, 1, 1, 1, 0, 1, 0]
    assert_allclose(stream.uniforms(1), 0.00733414688148, atol=1e-13)


@given(
    seeds, st.integers(1, 1500), st.sampled_from([1, 2, 64, 65, 32768, 32769, 70000]), st.booleans()
)
def test_draws_equal_the_plain_stream(seed, count, size, replace):
    ours, theirs = Stream(seed), plain.Stream(seed)
    assert_allclose(ours.normals(count), theirs.normals(count), atol=1e-13)
    drawn = min(size, count)
    assert list(ours.sample(size, drawn, replace=replace)) == theirs.sample(size, drawn, replace)
    assert list(ours.uniforms(count)) == list(theirs.uniforms(count))


def test_normal_quantiles_reach_the_far_tails():
    probabilities = np.concatenate(
        [np.geomspace(1e-18, 0.5, 160), 1 - np.geomspace(1e-15, 0.5, 160)]
    )
    values = lanes.as_lanes(probabilities)
    normal_quantiles(values)
    assert_allclose(values.ravel(), ndtri(probabilities), rtol=1e-13, atol=1e-15)


def test_vector_functions_equal_numpys_in_both_precisions():
    import numba

    @numba.njit
    def apply(x, risk, loss):
        for t in range(len(x)):
            lanes.store(risk, t, elementary.risk_and_variance(lanes.load(x, t))[0])
            lanes.store(loss, t, elementary.softplus(lanes.load(x, t)))

    for dtype, width, tolerance in ((np.float64, 32, 1e-12), (np.float32, 64, 5e-7)):
        x = np.linspace(-30, 30, 6400, dtype=dtype).reshape(-1, width)
        risk, loss = np.empty_like(x), np.empty_like(x)
        apply(x, risk, loss)
        assert_allclose(risk, expit(x.astype(float)), rtol=tolerance)
        assert_allclose(loss, np.logaddexp(0, x.astype(float)), rtol=tolerance, atol=tolerance)
