"""Draw a data set from a scenario."""

import numpy as np

from imblab import plugins
from imblab.data.dataset import Dataset
from imblab.data.prediction import expit
from imblab.data.stream import Stream
from imblab.errors import InputError, MethodFailure
from imblab.study.scenario import CLASS_CONDITIONAL, Scenario


def draw(scenario: Scenario, rows: int, stream: Stream) -> Dataset:
    if scenario.custom:
        return _from_function(scenario, rows, int(stream.uniforms(1)[0] * 2**31))
    # R fills the matrix last column first.
    x = np.ascontiguousarray(stream.normals(rows * scenario.p).reshape(-1, rows)[::-1].T)
    if scenario.correlation:
        x = x @ np.linalg.cholesky(scenario.covariance).T
    if scenario.design == CLASS_CONDITIONAL:
        y = stream.bernoulli(np.full(rows, scenario.event_fraction))
        shift = scenario.mean_shift * scenario.relative_effects
        x[y] = x[y] * np.sqrt(scenario.event_variance) + shift
        return Dataset(x, y)
    for column in scenario.binary_columns:
        x[:, column] = stream.bernoulli(np.full(rows, scenario.binary_prevalence))
    logit = scenario.intercept + scenario.beta * (x @ scenario.relative_effects)
    return Dataset(x, stream.bernoulli(expit(logit)))


def _from_function(scenario: Scenario, rows: int, seed: int) -> Dataset:
    function, place = plugins.load(scenario.design), f'the design "{scenario.design}"'
    try:
        with plugins.guarded(seed):
            x, y = function(
                rng=np.random.default_rng(seed),
                n=rows,
                p=scenario.p,
                event_fraction=scenario.event_fraction,
                **scenario.parameters,
            )
            x, y = np.array(x, np.float64, order="C"), np.array(y, np.float64)
    except MethodFailure as failure:
        raise InputError(f"{place} failed: {failure}.") from None
    if x.shape != (rows, scenario.p) or y.shape != (rows,):
        raise InputError(
            f"{place} returned shapes {x.shape} and {y.shape}, not {(rows, scenario.p)} and "
            f"{(rows,)}."
        )
    if not np.isfinite(x).all() or not np.isin(y, (0, 1)).all():
        raise InputError(f"{place} must return finite predictors, and outcomes of 0 or 1.")
    return Dataset(x, y == 1)
