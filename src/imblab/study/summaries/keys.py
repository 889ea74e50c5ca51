"""The cells of a scenario, and which of them are compared with each other."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.scenario import Scenario
from imblab.core.measures.thresholds import LEARNT, Threshold
from imblab.study.columns import DESIGN

UNCORRECTED_RIVAL = "uncorrected"
Row = dict[str, Any]


class Key(NamedTuple):
    """A cell: one measure of one pipeline, at one threshold if the measure needs any."""

    model: str
    correction: str
    recalibration: str
    threshold: Threshold | None
    metric: str

    @property
    def pipeline(self) -> Pipeline:
        return Pipeline(self.model, self.correction, self.recalibration)


def keys_of(comparison: Comparison, scenario: Scenario) -> Iterator[Key]:
    for pipeline in comparison.pipelines():
        if comparison.model(pipeline.model).runs_in(scenario.scenario):
            cuts = comparison.thresholds_for(
                comparison.correction(pipeline.correction), scenario.event_fraction
            )
            for metric, measure in comparison.catalogue.items():
                yield from (
                    Key(*pipeline, cut, metric)
                    for cut in (cuts if measure.needs_threshold else [None])
                )


def labels(scenario: Scenario, key: Key, rival: Key | None = None) -> Row:
    """Returns the columns that name a row of a summary."""
    row = {name: getattr(scenario, name) for name in DESIGN} | key.pipeline.as_columns()
    row |= _threshold_columns("threshold", key.threshold) | {"metric": key.metric}
    return row | _threshold_columns("versus_threshold", rival.threshold) if rival else row


def _threshold_columns(name: str, threshold: Threshold | None) -> Row:
    """A rule's value differs between replicates, so it has none here."""
    return (
        {name: None, f"{name}_rule": threshold} if isinstance(threshold, str) else {name: threshold}
    )


def rival_of(comparison: Comparison, pipeline: Pipeline, versus: str) -> Pipeline | None:
    """Returns the pipeline with which one is compared: its "uncorrected" model, or the "reference"."""
    if versus != UNCORRECTED_RIVAL:
        return comparison.reference
    if comparison.baseline in (None, pipeline.correction):
        return None
    return Pipeline(pipeline.model, str(comparison.baseline))


def pairs(
    comparison: Comparison, scenario: Scenario, keys: Collection[Key], versus: str
) -> Iterator[tuple[Key, Key]]:
    """Yields each cell with its rival's at the same threshold, and at 0.5 with the rival's moved ones too."""
    moved: list[Threshold] = [0.5, scenario.event_fraction, *comparison.threshold_rules]
    for key in keys:
        rival = rival_of(comparison, key.pipeline, versus)
        comparable = comparison.catalogue[key.metric].across_thresholds
        # Two models' learnt thresholds differ, and a net benefit means something else at each.
        if rival is None or rival == key.pipeline or (key.threshold in LEARNT and not comparable):
            continue
        against_moved = key.threshold == 0.5 and key.recalibration == "none" and comparable
        for threshold in dict.fromkeys(moved) if against_moved else [key.threshold]:
            if (other := Key(*rival, threshold, key.metric)) in keys:
                yield key, other
