import numpy as np


def skewed(rng, n, p, event_fraction, shift, test):
    """Skewed predictors, which are higher among the events: less so in the test set."""
    y = rng.random(n) < event_fraction
    return rng.exponential(size=(n, p)) + shift * (0.8 if test else 1) * y[:, None], y


def top_tenth(y, risk):
    """The share of all events that lie in the tenth of patients with the highest risks."""
    return y[risk >= np.quantile(risk, 0.9)].sum() / y.sum()
