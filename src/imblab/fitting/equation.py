"""A model as plain numbers and names: all that a prediction needs, and nothing of any patient."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from imblab.cohort.preparation import Cohort
from imblab.cohort.terms import EncodedColumn, Encoder, spline_term
from imblab.core.data.prediction import LinearFit


@dataclass(frozen=True)
class Level:
    label: str
    values: list[str]
    """As a file may hold them."""
    coefficient: float


@dataclass(frozen=True)
class Effect:
    """What one column adds to the logit. A category's value is the place of its level."""

    column: str
    missing_values: list[str]
    fill: float | None
    """The value that an empty cell gets. Without one, such a row has no risk."""
    missing_coefficient: float
    """What an empty cell adds besides."""
    had_gaps: bool
    levels: list[Level] = field(default_factory=list)
    numeric_codes: bool = False
    """Whether the levels' values are numbers, which may be written in any way."""
    coefficients: list[float] = field(default_factory=list)
    """That of a number, and with `knots` that of its nonlinear term."""
    knots: list[float] = field(default_factory=list)
    range: list[float] = field(default_factory=list)
    merges: list[list[str]] = field(default_factory=list)
    """Each number, with the texts that count as it."""
    labels: dict[str, float] = field(default_factory=dict)
    """The number of each value label that the cohort's file had. Another file may code them otherwise."""

    def terms(self, values: np.ndarray) -> np.ndarray:
        """Of a number."""
        nonlinear = [spline_term(values, np.array(self.knots))] if self.knots else []
        return np.column_stack([values, *nonlinear])

    def shown(self, value: float) -> str:
        return self.levels[int(value)].label if self.levels else f"{value:.10g}"

    def logit(self, values: np.ndarray) -> np.ndarray:
        empty = np.isnan(values)
        values = np.where(empty, self.fill or 0, values)
        if self.levels:
            own = np.array([level.coefficient for level in self.levels])[values.astype(int)]
        else:
            own = (self.terms(values) * self.coefficients).sum(axis=1)
        return own + np.where(empty, np.nan if self.fill is None else self.missing_coefficient, 0)


@dataclass(frozen=True)
class Equation:
    outcome: str
    event: str
    intercept: float
    effects: list[Effect]


def term_places(encoder: Encoder) -> list[tuple[EncodedColumn, slice]]:
    """Where each column's coefficients lie, among the intercept and the terms."""
    ends = np.cumsum([1, *(len(column.names) for column in encoder.columns)])
    return [(own, slice(*ends[i : i + 2])) for i, own in enumerate(encoder.columns)]


def equation_of(cohort: Cohort, encoder: Encoder, fit: LinearFit) -> Equation:
    beta, places = np.r_[fit.intercept, fit.coefficients], term_places(encoder)
    marks = {c.predictor.name: beta[own].sum() for c, own in places if c.predictor.marks_gaps}
    effects = [
        _effect(cohort, column, beta[own].tolist(), float(marks.get(column.predictor.name, 0)))
        for column, own in places
        if not column.predictor.marks_gaps
    ]
    return Equation(cohort.outcome, cohort.event, float(fit.intercept), effects)


def _effect(cohort: Cohort, column: EncodedColumn, beta: list[float], mark: float) -> Effect:
    predictor, values = column.predictor, column.values.tolist()
    name, fill = predictor.name, None if cohort.way_with_gaps == "drop" else float(column.fill)
    shared: dict[str, Any] = {
        "column": name,
        "missing_values": cohort.missing_values[name],
        "missing_coefficient": mark,
        "had_gaps": bool(cohort.gap_counts[name].any()) or predictor.empty_code is not None,
    }
    if not column.factor:
        return Effect(
            **shared,
            fill=fill,
            coefficients=beta,
            knots=[] if column.knots is None else column.knots.tolist(),
            range=[values[0], values[-1]],
            merges=predictor.merges,
            labels={text: code for code, text in predictor.labels.items() if code in values},
        )
    levels = [
        Level(predictor.label(code), predictor.texts(code), coefficient)
        for code, coefficient in zip(values, [0.0, *beta], strict=True)
    ]
    fill = predictor.empty_code if predictor.empty_code in values else fill
    place = None if fill is None else values.index(fill)
    return Effect(**shared, fill=place, levels=levels, numeric_codes=not predictor.levels)
