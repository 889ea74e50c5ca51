"""Each pipeline's calibration curve and decision curve, from rows that it was not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imblab.auditing.split import HeldOut
from imblab.cohort.cohort import Cohort
from imblab.core.comparison import Pipeline
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.performance import RiskHistogram, calibration_curve_of, decision_curve_of

Predictions = dict[Pipeline, Prediction]


@dataclass(frozen=True)
class Curves:
    """The calibration and decision curves of all pipelines, with the distribution of their risks."""

    tables: dict[str, pd.DataFrame]
    spreads: dict[Pipeline, RiskHistogram]
    rarer_rows: int


def out_of_fold(data: Dataset, folds: Sequence[HeldOut]) -> tuple[Dataset, Predictions]:
    """The folds' rows and predictions, end to end. A pipeline that failed in a fold has none."""
    order = np.concatenate([np.flatnonzero(fold.rows) for fold in folds])
    group = None if data.group is None else data.group[order]
    pooled = {}
    for pipeline in (
        one for one in folds[0].predictions if all(one in fold.predictions for fold in folds)
    ):
        parts = [fold.predictions[pipeline] for fold in folds]
        logit, risk = (
            np.concatenate([getattr(p, key) for p in parts]) for key in ("logit", "risk")
        )
        pooled[pipeline] = Prediction(logit, None if parts[0].given_risk is None else risk)
    return Dataset(np.empty((len(order), 0)), data.y[order], group=group), pooled


def predictions_table(cohort: Cohort, folds: Sequence[HeldOut]) -> pd.DataFrame:
    """Returns each pipeline's held-out risks, in the order of the file's rows. Folds count from 1."""
    tables = []
    for pipeline in dict.fromkeys(one for fold in folds for one in fold.predictions):
        parts = [
            pd.DataFrame(
                {
                    "row": cohort.row_numbers[fold.rows],
                    "fold": number,
                    **pipeline._asdict(),
                    "outcome": cohort.data.y[fold.rows] * 1,
                    "risk": fold.predictions[pipeline].risk,
                }
            )
            for number, fold in enumerate(folds, 1)
            if pipeline in fold.predictions
        ]
        tables.append(pd.concat(parts).sort_values("row", kind="stable"))
    return pd.concat(tables, ignore_index=True)


def curves_of(test: Dataset, predictions: Predictions, *, whole_axis: bool) -> Curves:
    parts: dict[str, list[pd.DataFrame]] = {"calibration_curve": [], "decision_curve": []}
    spreads = {}
    for pipeline, prediction in predictions.items():
        parts["calibration_curve"].append(
            labelled(pipeline, calibration_curve_of(test, prediction))
        )
        parts["decision_curve"].append(labelled(pipeline, decision_curve_of(test.y, prediction)))
        spreads[pipeline] = RiskHistogram.of(test.y, prediction.risk, whole_axis=whole_axis)
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return Curves(tables, spreads, test.smaller_class_size)


def labelled(pipeline: Pipeline, table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(pipeline.as_columns() | dict(table.items()))
