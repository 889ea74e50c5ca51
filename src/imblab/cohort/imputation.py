"""`--gaps regress`: each gap gets its linear regression on whatever other predictors the patient has.

One mean and one covariance matrix give that regression for every pattern of gaps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_STEPS = 5
_MOST_ROWS = 5000
_MOST_CELLS = 2_000_000


def rows_that_count(rows: int) -> np.ndarray:
    """Returns the places of the rows that the correlations are estimated from."""
    return np.linspace(0, rows - 1, min(rows, _MOST_ROWS)).astype(int)


@dataclass(frozen=True)
class RegressionImputer:
    """Single imputation by linear regression, for columns that are numbers or indicators of levels."""

    mean: np.ndarray
    sd: np.ndarray
    correlation: np.ndarray

    @classmethod
    def learn(cls, x: np.ndarray) -> "RegressionImputer":
        """Estimates the means and correlations by the EM algorithm for a normal distribution, from up
        to 5,000 evenly spaced rows.

        Correlations are shrunk as if each column had brought one more row, in which all are unrelated.
        """
        count = np.isfinite(x).sum(axis=0).clip(1)
        mean = np.nansum(x, axis=0) / count
        sd = np.sqrt(np.nansum((x - mean) ** 2, axis=0) / count)
        sd[sd <= 1e-12 * abs(mean)] = 1
        z = (x[rows_that_count(len(x))] - mean) / sd
        rows, columns = z.shape
        known = np.isfinite(z) * 1.0
        imputed = np.nan_to_num(z)
        # The correlations of the complete pairs are a close start, once they are made positive definite.
        values, vectors = np.linalg.eigh(
            imputed.T @ imputed / (known.T @ known + columns)
            + np.eye(columns) * columns / (known.sum(axis=0) + columns)
        )
        found = cls(
            np.zeros(columns),
            np.ones(columns),
            vectors * values.clip(columns / (rows + columns) + 0.01) @ vectors.T,
        )
        for _ in range(_STEPS):
            imputed = z - found.mean
            squares = np.eye(columns) * columns
            for places, absent, expected, variances in found._expectations(imputed):
                imputed[places[:, None], absent] = expected
                cells = (absent[:, :, None] * columns + absent[:, None]).ravel()
                squares += np.bincount(cells, variances.ravel(), columns**2).reshape(columns, -1)
            shift = imputed.mean(axis=0)
            centred = imputed - shift
            found = cls(
                found.mean + shift, found.sd, (centred.T @ centred + squares) / (rows + columns)
            )
        spread = np.sqrt(found.correlation.diagonal())
        return cls(
            mean + sd * found.mean, sd * spread, found.correlation / np.outer(spread, spread)
        )

    @cached_property
    def _precision(self) -> np.ndarray:
        return np.linalg.inv(self.correlation)

    def imputed(self, x: np.ndarray) -> np.ndarray:
        x = x.copy()
        for places, absent, expected, _ in self._expectations((x - self.mean) / self.sd):
            x[places[:, None], absent] = self.mean[absent] + self.sd[absent] * expected
        return x

    def _expectations(self, z: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """Yields, for rows with equally many missing values: their places, the missing columns, and
        those values' means and covariances.

        With the precision matrix P, the gaps M have the covariance P_MM⁻¹ and the mean −P_MM⁻¹·P_MO·z_O.
        """
        missing = np.isnan(z)
        pulls = np.nan_to_num(z) @ self._precision
        counts = missing.sum(axis=1)
        for count in np.unique(counts[counts > 0]):
            alike = np.flatnonzero(counts == count)
            for places in np.array_split(alike, 1 + len(alike) * count**2 // _MOST_CELLS):
                absent = np.nonzero(missing[places])[1].reshape(len(places), count)
                variances = np.linalg.inv(self._precision[absent[:, :, None], absent[:, None]])
                yield (
                    places,
                    absent,
                    -np.einsum("rij,rj->ri", variances, pulls[places[:, None], absent]),
                    variances,
                )
