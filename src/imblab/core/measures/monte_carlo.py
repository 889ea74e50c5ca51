"""Quantiles over replicates, with their Monte Carlo errors."""

import numpy as np

QUANTILES = {"median": 0.5, "q25": 0.25, "q75": 0.75}


def quantiles_with_errors(values: np.ndarray) -> dict[str, float]:
    """A quantile's Monte Carlo error is a quarter of the gap between those at q ± 2·√(q(1 − q)/R)."""
    q = np.array(list(QUANTILES.values()))
    low = middle = high = np.full(len(q), np.nan)
    if len(values):
        half_width = 2 * np.sqrt(q * (1 - q) / len(values))
        low, middle, high = np.quantile(values, np.clip([q - half_width, q, q + half_width], 0, 1))
    errors = (high - low) / 4 if len(values) > 1 else np.full(len(q), np.nan)
    names = [*QUANTILES, *(f"{name}_se" for name in QUANTILES)]
    return dict(zip(names, [*middle, *errors], strict=True))


def mean_with_error(values: np.ndarray) -> tuple[float, float]:
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return values.mean() if len(values) else np.nan, error


def sd_with_error(values: np.ndarray) -> tuple[float, float]:
    """Returns the standard deviation and its Monte Carlo standard error, by the delta method.

    The error rests on the fourth moment. The usual sd/√(2(R − 1)) is too small for heavy tails.
    """
    count = len(values)
    if count < 2:
        return np.nan, np.nan
    sd = values.std(ddof=1)
    if not sd:
        return 0.0, 0.0
    kurtosis = np.mean(((values - values.mean()) / sd) ** 4)
    return sd, sd / 2 * np.sqrt((kurtosis - (count - 3) / (count - 1)) / count)


def root_mean_square_with_error(values: np.ndarray) -> tuple[float, float]:
    """Returns the root mean square and its Monte Carlo standard error, by the delta method."""
    square, error = mean_with_error(values**2)
    return np.sqrt(square), error / (2 * np.sqrt(square)) if square else error
