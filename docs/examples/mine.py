import numpy as np


class Jitter:
    """Oversample the events, and add a little noise to each copy."""

    def __init__(self, noise=0.1, random_state=None):
        self.noise, self.random_state = noise, random_state

    def fit_resample(self, x, y):
        rng = np.random.default_rng(self.random_state)
        copies = rng.choice(x[y == 1], max(0, (y == 0).sum() - y.sum()))
        copies += rng.normal(0, self.noise, copies.shape)
        return np.vstack([x, copies]), np.r_[y, np.ones(len(copies))]


class Centroids:
    """Score each row along the line between the two classes' means."""

    def __init__(self, shrink=1.0):
        self.shrink = shrink

    def fit(self, x, y):
        events, others = x[y == 1].mean(axis=0), x[y == 0].mean(axis=0)
        self.slopes = self.shrink * (events - others)
        self.intercept = np.log(y.mean() / (1 - y.mean())) - self.slopes @ (events + others) / 2

    def predict_proba(self, x):
        risk = 1 / (1 + np.exp(-self.intercept - x @ self.slopes))
        return np.c_[1 - risk, risk]
