"""Plain, exhaustive NumPy twins of the kernels, written from the method's definition alone."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtri
from scipy.stats import rankdata

GRID = np.concatenate([[0], np.geomspace(0.001, 64, 251)])


class Stream:
    def __init__(self, seed):
        values = []
        for _ in range(675):
            seed = (69069 * seed + 1) % 2**32
            values.append(seed)
        self.generator = np.random.MT19937()
        state = {"key": np.array(values[-624:], np.uint32), "pos": 624}
        self.generator.state = {"bit_generator": "MT19937", "state": state}

    def uniforms(self, count):
        return self.generator.random_raw(count) * 2.3283064365386963e-10

    def normals(self, count):
        u = self.uniforms(2 * count)
        return ndtri((np.floor(2**27 * u[::2]) + u[1::2]) / 2**27)

    def index(self, size):
        bits = math.ceil(math.log2(size))
        while True:
            value = 0
            for word in self.generator.random_raw(bits // 16 + 1):
                value = value * 65536 + (int(word) >> 16)
            if value % 2**bits < size:
                return value % 2**bits

    def sample(self, size, count, replace=False):
        if replace:
            return [self.index(size) for _ in range(count)]
        pool, drawn = list(range(size)), []
        for _ in range(count):
            index = self.index(len(pool))
            drawn.append(pool[index])
            pool[index] = pool[-1]
            pool.pop()
        return drawn


def neighbours(x, k):
    distance = ((x[:, None] - x[None]) ** 2).sum(axis=2)
    np.fill_diagonal(distance, np.inf)
    return np.argsort(distance, axis=1, kind="stable")[:, :k]


def smote_rows(minority, each, stream):
    minority = minority[stream.sample(len(minority), len(minority))]
    k = min(5, len(minority) - 1)
    rows = list(minority)
    for row, near in zip(minority, neighbours(minority, k), strict=True):
        picks, gaps = stream.uniforms(each), stream.uniforms(each)
        for pick, gap in zip(picks, gaps, strict=True):
            rows.append(row + gap * (minority[near[math.ceil(pick * k) - 1]] - row))
    return np.array(rows)


def ridge_fits(x, y, weights, penalty, start=None):
    """One penalised fit for each row of `weights`, by Newton's method with step halving."""
    design = np.column_stack([np.ones(len(y)), x])
    n = weights.sum(axis=1, keepdims=True)
    ridge = penalty * (weights @ design**2 - (weights @ design) ** 2 / n)
    beta = np.zeros(ridge.shape) if start is None else start

    def objective(beta):
        logit = beta @ design.T
        return (weights * (np.logaddexp(0, logit) - y * logit)).sum(1) + (ridge * beta**2).sum(
            1
        ) / 2

    current = objective(beta)
    for _ in range(40):
        risk = expit(beta @ design.T)
        slope = (weights * (y - risk)) @ design - ridge * beta
        hessian = design.T * (weights * risk * (1 - risk))[:, None] @ design
        hessian += (ridge[:, None] + 1e-13) * np.eye(design.shape[1])
        step = np.linalg.solve(hessian, slope[..., None])[..., 0]
        if np.abs(step).max() < 1e-6:
            return beta + step
        for _ in range(40):
            trial = objective(beta + step)
            if not (worse := trial > current + 1e-9).any():
                break
            step[worse] /= 2
        beta, current = beta + step, trial
    return beta


def fit(x, y, penalty=0.0, weight=None):
    return ridge_fits(x, y, (np.ones(len(y)) if weight is None else weight)[None], penalty)[0]


def cv_curve(x, y, folds, weight=None):
    """The mean held-out deviance at all 252 values of λ."""
    weight = np.ones(len(y)) if weight is None else weight
    weights = (folds != np.arange(folds.max() + 1)[:, None]) * weight
    scores, beta = [], None
    for penalty in GRID[::-1]:
        beta = ridge_fits(x, y, weights, penalty, beta)
        risk = expit(beta[folds, 0] + (beta[folds, 1:] * x).sum(axis=1)).clip(1e-5, 1 - 1e-5)
        scores.append(-2 * np.average(np.log(np.where(y, risk, 1 - risk)), weights=weight))
    return np.array(scores[::-1])


def measures(y, logit, threshold=0.5):
    events, others = y.sum(), (~y).sum()
    positive = logit > np.log(threshold / (1 - threshold))
    reach = np.abs(logit).max() + 40
    return {
        "auroc": (rankdata(logit)[y].sum() - events * (events + 1) / 2) / events / others,
        "calibration_intercept": brentq(lambda a: expit(a + logit).sum() - events, -reach, reach),
        "calibration_slope": fit(((logit - logit.mean()) / logit.std())[:, None], y)[1]
        / logit.std(),
        "brier": np.mean((expit(logit) - y) ** 2),
        "accuracy": np.mean(positive == y),
        "sensitivity": positive[y].mean(),
        "specificity": (~positive[~y]).mean(),
    }
