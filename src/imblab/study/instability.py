"""How far one patient's risk moves from replicate to replicate."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.prediction import expit
from imblab.core.data.scenario import Scenario, draw
from imblab.core.data.stream import Stream
from imblab.core.measures.catalogue import INSTABILITY
from imblab.study.cohorts import CohortScenario
from imblab.study.columns import COEFFICIENTS, KEY_COLUMNS, SHIFT, SLOPE, TRACKED

TRACKED_PATIENTS = 1000
INSTABILITY_FILE = "instability.csv"
PATIENTS_FILE = "patient_risks.parquet"
PATIENT_COLUMNS = {key: KEY_COLUMNS[key] for key in ("scenario", *Pipeline._fields)}
PATIENT_COLUMNS |= dict.fromkeys(["risk", "lower", "upper"], pa.float64())
_SHOWN_PATIENTS = 200
_TIE = 1e-7
"""A forest's risk can equal a threshold, and its logit is kept in single precision."""


def tracked_rows(scenario: Scenario) -> np.ndarray:
    """The first of the fixed test set. Where there is none, they are drawn as if there were."""
    rows = scenario.test_n if scenario.test_set == "fixed" else TRACKED_PATIENTS
    return draw(scenario, rows, Stream(scenario.test_seed), test=True).x[:TRACKED_PATIENTS]


class Instability:
    """The instability of the risks of one scenario, from all its rows with the columns that chunks keep."""

    def __init__(
        self,
        scenario: Scenario,
        comparison: Comparison,
        table: pa.Table,
        without_separated: bool = False,
    ) -> None:
        self._scenario = scenario
        self._table = table
        self._rows = table.select(
            ["replicate", *Pipeline._fields, "threshold", "status", "separated", SHIFT, SLOPE]
        ).to_pandas()
        self._x = None if isinstance(scenario, CohortScenario) else tracked_rows(scenario)
        used = (self._rows["status"] == "ok") & (self._rows["threshold"] == 0.5)
        used &= ~(self._rows["separated"].eq(True) & without_separated)
        self._places = self._rows[used].groupby(list(Pipeline._fields)).groups
        thresholds = {
            f"{cut:g}": cut for cut in (0.5, *comparison.thresholds) if not isinstance(cut, str)
        }
        self._thresholds = thresholds | {"event_fraction": scenario.event_fraction}
        self.summaries: list[dict[str, Any]] = []
        """A row for each pipeline."""
        self.patients: list[dict[str, Any]] = []
        """A row for each pipeline and each of the patients whom a figure shows."""
        self._by_replicate: dict[tuple[Any, ...], float] = {}
        for pipeline in comparison.pipelines():
            self._add(pipeline)

    @property
    def table(self) -> pa.Table:
        """The scenario's rows, with each replicate's own distance from the mean risks."""
        keys = self._rows[["replicate", *Pipeline._fields]].itertuples(index=False, name=None)
        values = pa.array(
            [self._by_replicate.get(key) for key in keys], pa.float64(), from_pandas=True
        )
        return self._table.set_column(
            self._table.column_names.index(INSTABILITY), INSTABILITY, values
        )

    def _add(self, pipeline: Pipeline) -> None:
        risks = dict(self._risks(pipeline))
        summary = pipeline.as_columns() | {"replicates": len(risks)}
        self.summaries.append(summary)
        if len(risks) < 2:
            return
        # In a cohort, a patient counts in the replicates in which they were a test row.
        matrix = np.stack(list(risks.values()))
        matrix = matrix[:, np.isfinite(matrix).sum(axis=0) > 1]
        if not matrix.size:
            return
        known = np.isfinite(matrix)
        mean = np.nanmean(matrix, axis=0)
        distance = np.nan_to_num(abs(matrix - mean))
        counts = known.sum(axis=0)
        summary[INSTABILITY] = float(np.mean(distance.sum(axis=0) / counts))
        for name, threshold in self._thresholds.items():
            flagged = (matrix > threshold + _TIE).sum(axis=0) / counts
            summary[f"changed_at_{name}"] = float(np.minimum(flagged, 1 - flagged).mean())
        each = (
            distance.sum(axis=1) / np.where(known.any(axis=1), known.sum(axis=1), np.nan)
        ).tolist()
        self._by_replicate |= {
            (number, *pipeline): value for number, value in zip(risks, each, strict=True)
        }
        quantile: Any = np.quantile if known.all() else np.nanquantile
        lower, upper = quantile(matrix[:, :_SHOWN_PATIENTS], [0.025, 0.975], axis=0)
        self.patients += [
            {
                "scenario": self._scenario.scenario,
                **pipeline._asdict(),
                "risk": risk,
                "lower": low,
                "upper": high,
            }
            for risk, low, high in zip(mean.tolist(), lower.tolist(), upper.tolist(), strict=False)
        ]

    def _risks(self, pipeline: Pipeline) -> Iterator[tuple[int, np.ndarray]]:
        plain, own = (
            self._rows.loc[self._places.get(key, [])]
            for key in (pipeline._replace(recalibration="none"), pipeline)
        )
        places = dict(zip(plain["replicate"], plain.index, strict=True))
        logits = self._table[TRACKED]
        betas = self._table[COEFFICIENTS]
        for place, replicate, shift, slope in own[["replicate", SHIFT, SLOPE]].itertuples():
            # A recalibration that is no line has logits of its own.
            if np.isnan(slope):
                if logits[place].is_valid:
                    yield replicate, expit(logits[place].values.to_numpy().astype(float))
                continue
            kept = logits[places[replicate]]
            if kept.is_valid:
                logit = kept.values.to_numpy().astype(float)
            elif (kept := betas[places[replicate]]).is_valid and self._x is not None:
                beta = kept.values.to_numpy()
                logit = beta[0] + self._x @ beta[1:]
            else:
                continue
            yield replicate, expit(shift + slope * logit)
