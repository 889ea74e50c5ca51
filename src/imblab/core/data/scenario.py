"""One cell of a study's design."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

LOGISTIC, CLASS_CONDITIONAL = "logistic", "class_conditional"


@dataclass(frozen=True)
class Scenario:
    """The predictors come in this order: the normal ones, the binary ones, then the noise."""

    scenario: int = field(compare=False)
    event_fraction: float
    n: int
    p: int
    test_seed: int
    intercept: float | None = None
    beta: float | None = None
    auroc: float | None = None
    seed_column: int | None = field(default=None, compare=False)
    design: str = LOGISTIC
    correlation: float = 0.0
    correlated: int = 0
    binary: int = 0
    binary_prevalence: float = 0.5
    noise: int = 0
    effects: list[float] | None = None
    mean_shift: float | None = None
    event_variance: float = 0.7
    test_n: int = 100_000
    test_set: str = "fixed"
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def custom(self) -> bool:
        return self.design not in (LOGISTIC, CLASS_CONDITIONAL)

    @property
    def continuous(self) -> bool:
        """Whether the predictors are known to be normal and far from collinear."""
        return not self.custom and not self.binary and abs(self.correlation) <= 0.95

    @property
    def binary_columns(self) -> range:
        return range(self.p - self.noise - self.binary, self.p - self.noise)

    @property
    def relative_effects(self) -> np.ndarray:
        signal = self.effects or [1.0] * (self.p - self.noise)
        return np.concatenate([signal, np.zeros(self.noise)])

    @property
    def covariance(self) -> np.ndarray:
        """Of the normals behind the predictors: the first `correlated` share one correlation."""
        matrix = np.eye(self.p)
        matrix[: self.correlated, : self.correlated] = self.correlation
        np.fill_diagonal(matrix, 1)
        return matrix
