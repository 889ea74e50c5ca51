"""The cohort and the model in a clinician's terms: the baseline table, and odds ratios between patients."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from imblab.cohort.preparation import Cohort
from imblab.cohort.terms import Column, Terms
from imblab.fitting.inference import Inference

OUTCOMES = ("all", "no event", "event")
_BASELINE = ["predictor", "level", "outcome", "n", "share", "median", "q25", "q75", "missing"]
_ENDS = ["odds_ratio", "lower", "upper"]
_CURVE_POINTS = 101


def baseline_table(cohort: Cohort, terms: Terms) -> pd.DataFrame:
    """Of the rows used, before gaps are filled. `missing` counts the rows that were left out, too."""
    y, rows = cohort.data.y, list[dict[str, Any]]()
    for column, values in zip(terms.columns, cohort.data.x.T, strict=True):
        predictor = column.predictor
        if predictor.marks_gaps:
            continue
        gaps, counted = cohort.gap_counts[predictor.name], column.factor or len(column.values) <= 2
        levels = [
            code for code in column.values.tolist() if not column.factor or predictor.texts(code)
        ]
        known = np.isin(values, levels) if counted else ~np.isnan(values)
        parts = values[known], values[known & ~y], values[known & y]
        for outcome, part, missing in zip(OUTCOMES, parts, (gaps.sum(), *gaps), strict=True):
            row = {"predictor": predictor.name, "level": "", "outcome": outcome, "missing": missing}
            if counted:
                counts = {predictor.label(code): np.count_nonzero(part == code) for code in levels}
                rows += [
                    row | {"level": label, "n": n, "share": n / (len(part) or np.nan)}
                    for label, n in counts.items()
                ]
            else:
                median, low, high = (
                    np.quantile(part, [0.5, 0.25, 0.75]) if len(part) else [np.nan] * 3
                )
                rows.append(row | {"n": len(part), "median": median, "q25": low, "q75": high})
    return pd.DataFrame(rows, columns=_BASELINE)


def odds_ratios(cohort: Cohort, terms: Terms, inference: Inference) -> pd.DataFrame:
    """Each level against the first, and a number's upper quartile against its lower one."""
    rows = []
    for (column, places), values in zip(terms.slices, cohort.data.x.T, strict=True):
        for value, reference, term_slice, changes in _contrasts(column, places, values):
            known = not inference.dropped[term_slice].all()
            ratios = (
                np.exp(inference.contrasts(term_slice, changes)[0].clip(-700, 700))
                if known
                else [np.nan] * 3
            )
            rows.append([column.predictor.name, value, reference, *ratios])
    return pd.DataFrame(rows, columns=["predictor", "value", "reference", *_ENDS])


def _contrasts(
    column: Column, places: slice, values: np.ndarray
) -> Iterator[tuple[str, str, slice, np.ndarray]]:
    label = column.predictor.label
    if column.factor:
        for place, code in enumerate(column.values[1:], places.start):
            yield label(code), label(column.values[0]), slice(place, place + 1), np.ones((1, 1))
        return
    ends = np.nanquantile(values, [0.25, 0.75], method="nearest")
    if ends[0] == ends[1]:
        ends = (
            column.values[:2] if ends[0] == column.values[0] else np.r_[column.values[0], ends[0]]
        )
    if len(ends) == 2:
        # The odds ratio is for the numbers as they are printed.
        short = np.array([float(f"{end:.4g}") for end in ends])
        ends = short if np.allclose(np.diff(short), np.diff(ends), rtol=0.05, atol=0) else ends
        yield label(ends[1]), label(ends[0]), places, np.diff(column.terms(ends)).T


def spline_curves(cohort: Cohort, terms: Terms, inference: Inference) -> pd.DataFrame:
    """Each spline's odds ratio against its median, from the 1st to the 99th percentile."""
    rows = []
    for (column, places), values in zip(terms.slices, cohort.data.x.T, strict=True):
        if column.knots is not None:
            low, high = np.nanquantile(values, [0.01, 0.99])
            x = np.linspace(low, high, _CURVE_POINTS)
            changes = np.transpose(column.terms(x)) - np.transpose(column.terms(column.knots[1:2]))
            ratios = np.exp(inference.contrasts(places, changes).clip(-700, 700))
            name, median = column.predictor.name, column.knots[1]
            rows += [[name, value, median, *ratio] for value, ratio in zip(x, ratios, strict=True)]
    return pd.DataFrame(rows, columns=["predictor", "value", "reference", *_ENDS])
