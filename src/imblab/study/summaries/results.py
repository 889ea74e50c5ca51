"""One scenario's estimates over its replicates, each with an account of the replicates that it lacks."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from imblab.core.data.scenario import Scenario
from imblab.core.measures.monte_carlo import (
    mean_with_error,
    quantiles_with_errors,
    root_mean_square_with_error,
    sd_with_error,
)
from imblab.core.raised_warnings import CONVERGENCE
from imblab.errors import Stage
from imblab.study.columns import (
    FAILURE_COLUMNS,
    FAILURE_KIND,
    FAILURE_STAGE,
    LEFT_OUT,
    RUN,
    UNCONVERGED,
    WARNINGS,
)
from imblab.study.config import Study
from imblab.study.stopping import precisions
from imblab.study.summaries.calibration_changes import SLOPE
from imblab.study.summaries.keys import Key, Row, labels
from imblab.study.summaries.testset_errors import TestErrors
from imblab.study.summaries.values import cells_of, read_scenario, rows_by_cell

BETWEEN_REASONS = " | "
_MOST_REPLICATES = 100_000
"""The most replicates that a study can have. A greater need is left empty."""
_SEPARATED = "the training set was separated"
_NO_LOGARITHM = "a slope of 0 or less has no logarithm"
_NOT_COMMON = "another pipeline had no value"


class ScenarioResults:
    """The values of one scenario. `among`, where a method takes it, marks the replicates to use."""

    def __init__(self, study: Study, scenario: Scenario, replicates: Path) -> None:
        self._study = study
        self._scenario = scenario
        self.rows = read_scenario(
            replicates, scenario, [*study.comparison.measures, "train_events"]
        )
        self.cells = cells_of(study, self.rows)
        self._places = rows_by_cell(study.comparison, self.rows)
        self._errors = TestErrors(replicates, scenario, study.comparison)
        self._unconverged = self.rows[WARNINGS].str.contains(CONVERGENCE, na=False).to_numpy(bool)

    def has_value(self, key: Key) -> np.ndarray:
        return ~np.isnan(self.cells[key])

    def has_converged(self, key: Key) -> np.ndarray:
        return ~self._unconverged[self._places[key]]

    def summary(self, key: Key, among: np.ndarray | bool = True) -> Row:
        """Returns a row of summary.csv. Its rmsd is empty unless all of the row's replicates count in it."""
        used = self.has_value(key) & among
        values = self.cells[key][used]
        row = labels(self._scenario, key) | _described(values) | {"test_se": self._errors.of(key)}
        row["sd"], row["sd_se"] = sd_with_error(values)
        row["rmsd"], row["rmsd_se"] = root_mean_square_with_error(self.distances(key)[used])
        return row | self._account(used, key)

    def difference(self, key: Key, rival: Key, among: np.ndarray | bool = True) -> Row:
        """Returns a row of differences.csv: the paired difference, on the replicates that have both."""
        study = self._study
        measure = study.comparison.catalogue[key.metric]
        used = self.has_value(key) & self.has_value(rival) & among
        paired = _described((self.cells[key] - self.cells[rival])[used])
        precision = precisions(study.config, study.comparison).get(key.metric, measure.precision)
        error = paired["median_se" if measure.diverges else "mean_se"]
        needed = np.maximum(2, np.ceil(paired["replicates"] * (error / precision) ** 2))
        numbers = {
            "replicates": paired["replicates"],
            "difference": paired["mean"],
            "difference_se": paired["mean_se"],
            "median_difference": paired["median"],
            "median_difference_se": paired["median_se"],
            "precision": precision,
            "replicates_needed": needed if needed <= _MOST_REPLICATES else np.nan,
            "test_se": self._errors.of(key, rival),
        }
        return labels(self._scenario, key, rival) | numbers | self._account(used, key, rival)

    def distances(self, key: Key) -> np.ndarray:
        """Returns each replicate's distance from the ideal value, on the log scale for the slope, or NaN."""
        values = self.cells[key]
        if key.metric == SLOPE:
            return np.log(np.where(values > 0, values, np.nan))
        ideal = self._study.comparison.catalogue[key.metric].ideal
        return values - (np.nan if ideal is None else ideal)

    def rmsd(self, key: Key, among: np.ndarray | bool = True) -> Row:
        """Returns the summary of the replicates that have a distance. Its `test_se` is the rmsd's."""
        distances = self.distances(key)
        used = ~np.isnan(distances) & among
        row = self.summary(key, used)
        if (self.has_value(key) & np.isnan(distances)).any():
            row |= self._account(
                used, key, lacks_logarithm=self.has_value(key) & np.isnan(distances)
            )
        # The test set moves every replicate's distance alike.
        shift = row["test_se"] / (row["median"] if key.metric == SLOPE else 1)
        bias, _ = mean_with_error(distances[used])
        return row | {"test_se": shift * abs(bias) / row["rmsd"] if row["rmsd"] else shift}

    def _account(
        self, used: np.ndarray, *keys: Key, lacks_logarithm: np.ndarray | None = None
    ) -> Row:
        reasons: list[str] = []
        explained = used.copy()
        converged = np.ones_like(used)
        for key in keys:
            reasons += self._reasons(key)
            explained |= ~self.has_value(key)
            converged &= self.has_converged(key)
        if lacks_logarithm is not None:
            reasons.append(_NO_LOGARITHM)
            explained |= lacks_logarithm
        if not explained.all():
            reasons.append(_NOT_COMMON)
        return {
            RUN: len(used),
            LEFT_OUT: BETWEEN_REASONS.join(dict.fromkeys(reasons)) or None,
            UNCONVERGED: int(np.count_nonzero(used & ~converged)),
        }

    def _reasons(self, key: Key) -> Iterator[str]:
        """Yields why the cell lacks a value, for each replicate in which it does."""
        for place in self._places[key][~self.has_value(key)]:
            reason, measure = self._causes[place]
            undefined = self._study.comparison.catalogue[key.metric].undefined_because
            yield reason if reason and measure in (None, key.metric) else undefined

    @cached_property
    def _causes(self) -> list[tuple[str | None, str | None]]:
        """For each row: why it has no values, and the name of the measure if it lacks only that one.

        Failures of one kind share the words of the first.
        """
        rows = self.rows
        is_dropped = rows["separated"].eq(True) & (self._study.config["separated"] == "drop")
        causes: list[tuple[str | None, str | None]] = [
            (_SEPARATED if dropped else None, None) for dropped in is_dropped
        ]
        for _, alike in rows[rows["reason"].notna()].groupby(list(FAILURE_COLUMNS), dropna=False):
            first = alike.iloc[0]
            stage = Stage(first[FAILURE_STAGE])
            detail = first["reason"].removeprefix(stage.opening).replace(BETWEEN_REASONS, ", ")
            text = detail if stage is Stage.DATA else f"the {stage} failed ({detail})"
            measure = first[FAILURE_KIND].partition(":")[0] if stage is Stage.MEASURE else None
            for place in alike.index[(alike["status"] != "ok") | ~is_dropped[alike.index]]:
                causes[place] = (None, None) if stage is Stage.FALLBACK else (text, measure)
        return causes


def _described(values: np.ndarray) -> Row:
    mean, error = mean_with_error(values)
    return (
        {"replicates": len(values)}
        | quantiles_with_errors(values)
        | {"mean": mean, "mean_se": error}
    )
