"""A user's estimator with a sampler in it is fitted whole, and compared with its own copy without one."""

from dataclasses import dataclass, fields, replace
from typing import Any

from imblab.core import plugins
from imblab.core.comparison import Comparison
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.prediction import Fit
from imblab.core.models.library import Learner
from imblab.core.models.samplers import (
    apart_from,
    at_the_last_sampler,
    samplers_in,
    without_samplers,
)
from imblab.errors import MethodFailure


@dataclass(frozen=True, kw_only=True)
class OwnPipeline(Learner):
    """A user's estimator without its samplers. Under the name of those, as a correction, it is the whole."""

    given: Learner
    correction: str

    @property
    def whole(self) -> Learner:
        return replace(self.given, as_frame=self.as_frame)

    @property
    def wants_columns(self) -> bool:
        return True

    @property
    def versions(self) -> list[Learner]:
        return [self.whole, self]

    def fit(self, corrected: CorrectedSet) -> Fit:
        is_whole = corrected.correction == self.correction
        return self.whole.fit(corrected) if is_whole else super().fit(corrected)

    def fit_to_part(
        self, corrected: CorrectedSet, rows: Dataset, seed: int, tuned: dict[str, Any]
    ) -> Fit:
        learner = self.whole if corrected.correction == self.correction else self
        return Learner.fit_to_part(learner, corrected, rows, seed, tuned)

    def trained_fraction(self, corrected: CorrectedSet) -> float:
        if corrected.correction != self.correction:
            return super().trained_fraction(corrected)
        return float(self.resampled(corrected.data, self.seed_for(corrected))[1].mean())

    def resampled(self, data: Dataset, seed: int) -> tuple[Any, Any, Any]:
        """Returns the rows and outcomes that leave the last sampler, and an estimator of the steps after
        it.
        """
        from imblearn.pipeline import make_pipeline

        whole = self.whole
        with plugins.guarded(seed):
            divided = at_the_last_sampler(plugins.build(whole.use, whole.arguments, seed))
            if not divided or whole.grid:
                raise MethodFailure(
                    "sampler_is_nested", "its sampler is tuned, or works inside another estimator"
                )
            x, y = make_pipeline(*divided[0]).fit_resample(
                whole.inputs_like(data)(data), data.y * 1
            )
        return x, y, divided[1]


def with_own_pipelines(comparison: Comparison) -> Comparison:
    """Returns the comparison with each estimator's samplers as a correction of that estimator alone."""
    corrections = list(comparison.corrections)
    models = list(comparison.models)
    for place, model in enumerate(models):
        if not (isinstance(model, Learner) and (samplers := samplers_in(model.instance()))):
            continue
        kinds = list(dict.fromkeys(type(sampler).__name__ for sampler in samplers.values()))
        name, label = "_".join(kinds), f"Your {' and '.join(kinds)}"
        if name.casefold() in {n.casefold() for c in corrections for n in (c.name, c.label)}:
            name = f"{name}_of_{model.name}"
        if label in {correction.label for correction in corrections}:
            label += f" in {model.label}"
        corrections.append(
            replace(
                CORRECTIONS["none"],
                name=name,
                label=label,
                changes_nothing=False,
                inside=model.name,
            )
        )
        settings: dict[str, Any] = {one.name: getattr(model, one.name) for one in fields(model)}
        settings |= {
            "use": plugins.COPY_OF,
            "arguments": {"template": without_samplers(_unseeded(model))},
            "grid": apart_from(list(samplers), model.grid),
        }
        models[place] = OwnPipeline(**settings, given=model, correction=name)
    return replace(comparison, corrections=tuple(corrections), models=tuple(models))


def _unseeded(model: Learner) -> Any:
    """Returns the user's own object where there is one, so that each fit can seed its parts anew."""
    return (
        model.arguments["template"] if model.arguments.keys() == {"template"} else model.instance()
    )
