"""What is compared on each training set, and how it is measured."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from imblab.core import plugins
from imblab.core.corrections import CORRECTIONS, Correction
from imblab.core.measures.catalogue import CURVE, INSTABILITY, LEAKED, MEASURES
from imblab.core.measures.measure import Measure
from imblab.core.measures.own import OwnMeasure
from imblab.core.measures.thresholds import LEARNT, Threshold
from imblab.core.method import Method
from imblab.core.models import Model
from imblab.core.recalibration import NO_RECALIBRATION, RECALIBRATIONS, Recalibration
from imblab.errors import InputError, MethodFailure

if TYPE_CHECKING:
    import pandas as pd

TEST_SET, EXACT = EVALUATIONS = "test_set", "exact"

PIPELINE_COLUMNS = ["model", "correction", "recalibrated", "recalibration"]


class Pipeline(NamedTuple):
    """A correction, then a model, then a recalibration: the names of the three."""

    model: str
    correction: str
    recalibration: str = "none"

    def as_columns(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "correction": self.correction,
            "recalibrated": self.recalibration != "none",
            "recalibration": self.recalibration,
        }


@dataclass(frozen=True)
class Comparison:
    """What is compared: the corrections, models and recalibrations, and the measures and thresholds
    that score them.
    """

    corrections: tuple[Correction, ...]
    models: tuple[Model, ...]
    recalibrations: tuple[Recalibration, ...] = (RECALIBRATIONS["intercept"],)
    thresholds: tuple[Threshold, ...] = ()
    extra_measures: tuple[str, ...] = ()
    failed_correction: str = "missing"
    """What a failed correction gives.

    With "uncorrected", the uncorrected rows stand in where a correction fails.
    """
    protocol: str | None = None
    """The published study whose way of measuring is followed, if it is not the first paper."""
    as_published: bool = True
    """Whether the regressions behave as the studies' did. For a user's own question they do not:
    ridge is always penalised, and a fit to separated rows never overshoots."""
    own_measures: tuple[OwnMeasure, ...] = ()
    """The user's own measures, whose names are among the `extra_measures`."""
    reference: Pipeline | None = None
    """The pipeline that every other is compared with, beside each model's uncorrected one."""

    evaluation: str = TEST_SET
    """With "exact", each measure is its value in the population, and not in a test set."""

    def __getstate__(self) -> dict[str, Any]:
        """Users pickle their plans, and pickle refuses the measures' functions."""
        return {name: value for name, value in vars(self).items() if name != "catalogue"}

    @cached_property
    def catalogue(self) -> dict[str, Measure]:
        """The measures of this comparison, by name."""
        known = MEASURES | {own.name: own.declared for own in self.own_measures}
        return {n: one for n, one in known.items() if not one.optional or n in self.extra_measures}

    @property
    def measures(self) -> list[str]:
        return list(self.catalogue)

    def measures_that_need(self, what: str) -> list[str]:
        return [name for name, measure in self.catalogue.items() if measure.needs == what]

    @property
    def extra_test_measures(self) -> list[str]:
        return [name for name in self.extra_measures if name not in (LEAKED, INSTABILITY)]

    @property
    def is_exact(self) -> bool:
        return self.evaluation == EXACT

    def uses_test_rows(self, measure: str) -> bool:
        """Whether the measure of this name is computed on a test set's rows."""
        is_integrated = self.is_exact and measure in MEASURES and MEASURES[measure].from_bins
        return measure != LEAKED and not is_integrated

    @property
    def has_ratios(self) -> bool:
        """Whether the ratio is a factor."""
        return any(method.family for method in self.corrections)

    @property
    def tunings(self) -> dict[str, str]:
        """Each tuned model's way of tuning, where an entry lists several and so makes the tuning a factor."""
        if not any(model.family for model in self.models):
            return {}
        return {model.name: model.tuning for model in self.models if model.is_tuned}

    @property
    def has_grids(self) -> bool:
        return any(model.grid for model in self.models)

    @property
    def columns(self) -> list[str]:
        """The measures, and the calibration curve if that is stored too."""
        return [*self.measures, CURVE] if CURVE in self.extra_measures else self.measures

    @property
    def baseline(self) -> str | None:
        """The name of the correction that does nothing, if it is compared."""
        return next((method.name for method in self.corrections if method.changes_nothing), None)

    def recalibrations_for(self, correction: Correction) -> list[Recalibration]:
        """The training rows teach an uncorrected regression no new line, but the test rows do."""
        wanted = list(self.recalibrations)
        if correction.changes_nothing:
            wanted = [one for one in wanted if one.uncorrected or one.sees_test_rows]
        return [NO_RECALIBRATION, *wanted]

    def thresholds_for(self, correction: Correction, event_fraction: float) -> list[Threshold]:
        moved = [event_fraction] if correction.changes_nothing else []
        return list(dict.fromkeys([0.5, *moved, *self.thresholds]))

    @property
    def threshold_rules(self) -> list[str]:
        return [threshold for threshold in self.thresholds if isinstance(threshold, str)]

    @property
    def needs_training_logits(self) -> bool:
        learns = any(rule in LEARNT for rule in self.threshold_rules)
        return learns or any(one.sees_training_logits for one in self.recalibrations)

    def corrections_for(self, model: Model) -> list[Correction]:
        return [one for one in self.corrections if one.inside in (None, model.name)]

    def models_for(self, correction: Correction) -> list[Model]:
        return [one for one in self.models if correction.inside in (None, one.name)]

    @property
    def own_pipelines(self) -> list[Pipeline]:
        """The pipelines that the user gave as one estimator with a sampler in it."""
        return [Pipeline(one.inside, one.name) for one in self.corrections if one.inside]

    def pipelines(self) -> Iterator[Pipeline]:
        for model in self.models:
            for correction in self.corrections_for(model):
                for recalibration in self.recalibrations_for(correction):
                    yield Pipeline(model.name, correction.name, recalibration.name)

    @classmethod
    def uncorrected(cls, model: Model) -> "Comparison":
        """Returns a comparison of one model alone, without a correction.

        Under another name, "none" does not make the other corrections' draws.
        """
        return cls((replace(CORRECTIONS["none"], name="plain"),), (model,), as_published=False)

    def model(self, name: str) -> Model:
        return next(model for model in self.models if model.name == name)

    def correction(self, name: str) -> Correction:
        return next(method for method in self.corrections if method.name == name)

    def recalibration(self, name: str) -> Recalibration:
        return next(one for one in (NO_RECALIBRATION, *self.recalibrations) if one.name == name)

    @property
    def recalibration_names(self) -> list[str]:
        """The names of the recalibrations, with "none" first."""
        return [one.name for one in (NO_RECALIBRATION, *self.recalibrations)]

    def label(self, pipeline: Pipeline) -> str:
        """Returns the label of a model and its correction, as in "SMOTE with Ridge"."""
        model = self.model(pipeline.model)
        correction = self.correction(pipeline.correction)
        return (
            model.label if correction.changes_nothing else f"{correction.label} with {model.label}"
        )

    def full_label(self, pipeline: Pipeline) -> str:
        """Returns a pipeline's whole label, as in "SMOTE with Ridge + intercept"."""
        labels = self.label(pipeline), self.recalibration(pipeline.recalibration).label
        return " + ".join(filter(None, labels))

    def correction_label(self, correction: str, recalibration: str) -> str:
        """Returns the label of a correction and its recalibration, as in "SMOTE + intercept"."""
        labels = self.correction(correction).label, self.recalibration(recalibration).label
        return " + ".join(filter(None, labels))

    def public(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """Returns a table of results with the columns that users get.

        With one kind of recalibration, `recalibrated` says all, and its name is left out.
        """
        unused = [] if len(self.recalibrations) > 1 else ["recalibration"]
        table = table.drop(columns=unused, errors="ignore")
        return table.assign(tuning=table["model"].map(self.tunings)) if self.tunings else table

    def refuse_failures(
        self, worked: Collection[Pipeline], reasons: Mapping[Pipeline, str]
    ) -> None:
        """A method that failed wherever it was tried has given no result, so the run is no success."""
        causes = []
        own = [one for one in self.recalibrations if one.use not in RECALIBRATIONS]
        kinds: dict[str, Sequence[Method | Recalibration]] = {
            "correction": self.corrections,
            "model": self.models,
        }
        for key, methods in (kinds | {"recalibration": own if worked else []}).items():
            for method in methods:
                failures = [why for one, why in reasons.items() if getattr(one, key) == method.name]
                if failures and method.name not in {getattr(pipeline, key) for pipeline in worked}:
                    causes.append(
                        (failures[0], f'The {key} "{method.name}" failed in every replicate')
                    )
        if causes:
            # Where all fails, a cause's last subject is the model, which is then the more likely culprit.
            shown = causes if worked else dict(causes).items()
            lines = (f"{subject}: {why}." for why, subject in shown)
            raise InputError("\n".join([*lines, "Correct its entry, or take it out."]))

    def check(self) -> None:
        """Refuse a wrong argument, or a pair that cannot work, before any real work starts."""
        self.check_arguments()
        self.check_weights()

    def check_weights(self) -> None:
        for correction in (one for one in self.corrections if one.gives_weights):
            if unable := [model.name for model in self.models if not model.takes_weights()]:
                raise InputError(
                    f'models, "{unable[0]}": it takes no sample weights, or the weights cannot reach its '
                    f'model, so it cannot work with "{correction.name}". Remove one of the two.'
                )

    def check_arguments(self) -> None:
        for own in self.own_measures:
            own.check()

        for key in ("corrections", "models", "recalibrations"):
            for method in getattr(self, key):
                try:
                    with plugins.guarded(1):
                        method.check()
                except (InputError, MethodFailure) as error:
                    message = str(error).rstrip(".")
                    end = "" if message.endswith("?") else "."
                    raise InputError(f'{key}, "{method.name}": {message}{end}') from None
