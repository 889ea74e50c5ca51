"""Made-up methods that fail now and then, each at another stage."""

import numpy as np


class Shrunk:
    """A ridge regression on 0 and 1, which refuses a training set whose first value is high."""

    def __init__(self, penalty=1.0):
        self.penalty = penalty

    def get_params(self, deep=True):
        return {"penalty": self.penalty}

    def set_params(self, **settings):
        vars(self).update(settings)
        return self

    def fit(self, x, y):
        if len(y) in (60, 48) and x[0, 0] > 1.2:
            raise ValueError(f"the first value is {x[0, 0]:.2f}")
        self.classes_ = np.array([0, 1])
        self.mean = y.mean()
        gram = x.T @ x + self.penalty * np.eye(x.shape[1])
        self.beta = np.linalg.solve(gram, x.T @ (y - self.mean))
        return self

    def predict_proba(self, x):
        risk = np.clip(self.mean + x @ self.beta, 0.01, 0.99)
        return np.column_stack([1 - risk, risk])


def in_the_old(y, risk, x):
    if risk.mean() > 0.45:
        raise ZeroDivisionError(f"the mean risk is {risk.mean():.3f}")
    return risk[x[:, 0] > 0].mean()
