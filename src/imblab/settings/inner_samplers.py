"""A sampler inside a user's pipeline is a correction, so an audit or a plan takes it out."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from imblab.core import plugins
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections.library import Sampler
from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.prediction import Fit
from imblab.core.models.library import Learner


class SamplerSteps:
    """A pipeline's steps up to its last sampler, as one sampler of the columns that it is given.

    A scaler before a sampler decides which rows are neighbours, so it is applied and then undone.
    A step that cannot be undone is passed over.
    """

    def __init__(self, steps: list[Any], random_state: int = 1) -> None:
        self.steps = steps
        self.random_state = random_state

    def fit_resample(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        applied = []
        for template in self.steps:
            step = plugins.copy_of(template, self.random_state)
            if hasattr(step, "fit_resample"):
                x, y = step.fit_resample(x, y)
            elif hasattr(step, "inverse_transform"):
                changed = step.fit_transform(x, y)
                if isinstance(changed, np.ndarray) and np.allclose(
                    step.inverse_transform(changed), x
                ):
                    x = changed
                    applied.append(step)
        for step in reversed(applied):
            x = step.inverse_transform(x)
        return x, y


@dataclass(frozen=True, kw_only=True)
class TunedPipeline(Learner):
    """A user's pipeline without its sampler. The user's own search resamples inside its folds, and a
    search of the corrected set would not. So with that one correction, the whole pipeline is fitted.
    """

    whole: Learner
    correction: str

    def fit(self, corrected: CorrectedSet) -> Fit:
        if corrected.correction != self.correction:
            return super().fit(corrected)
        source = corrected.source
        return self._whole.train(source.features.terms(source.data), self.seed_for(corrected))

    def fit_to_part(
        self, corrected: CorrectedSet, rows: Dataset, seed: int, tuned: dict[str, Any]
    ) -> Fit:
        if corrected.correction != self.correction:
            return super().fit_to_part(corrected, rows, seed, tuned)
        return self._whole.train(corrected.source.features.terms(rows), seed, tuned)

    @property
    def _whole(self) -> Learner:
        return replace(self.whole, as_frame=self.as_frame)


def with_samplers_as_corrections(comparison: Comparison) -> Comparison:
    corrections = list(comparison.corrections)
    models = []

    own = []
    for model in comparison.models:
        found = _taken_apart(model) if isinstance(model, Learner) else None
        if not (found and isinstance(model, Learner)):
            models.append(model)
            continue
        stripped, steps = found
        samplers = [type(step).__name__ for step in steps if hasattr(step, "fit_resample")]
        name = "_".join(samplers)
        label = f"Your {' and '.join(samplers)}"
        if name.casefold() in {n.casefold() for c in corrections for n in (c.name, c.label)}:
            name = f"{name}_of_{model.name}"
        if label in {correction.label for correction in corrections}:
            label += f" in {model.label}"
        if stripped.tunes_on_the_corrected_set:
            settings = {one.name: getattr(stripped, one.name) for one in fields(stripped)}
            stripped = TunedPipeline(**settings, whole=model, correction=name)
        models.append(stripped)
        use = f"{__name__}:{SamplerSteps.__name__}"
        corrections.append(Sampler(name=name, label=label, use=use, arguments={"steps": steps}))
        own.append(Pipeline(model.name, name))

    return replace(
        comparison,
        corrections=tuple(corrections),
        models=tuple(models),
        own_pipelines=tuple(own),
    )


def _taken_apart(model: Learner) -> tuple[Learner, list[Any]] | None:
    """The learner without its samplers, and the steps up to the last of them.

    None if it has no sampler, or one that cannot work alone: one that is tuned, or told of columns.
    """
    from sklearn.base import clone

    copied = model.use == plugins.COPY_OF
    estimator = model.arguments["template"] if copied else model.instance()
    settings = {"": estimator} | getattr(estimator, "get_params", dict)()
    changes = {key: value for key, value in model.arguments.items() if copied and key != "template"}
    for path, pipeline in settings.items():
        steps = [(f"{path}__{n}".lstrip("_"), step) for n, step in getattr(pipeline, "steps", ())]
        samplers = {key: step for key, step in steps if hasattr(step, "fit_resample")}
        if not samplers:
            continue
        names = {key.rpartition("__")[2] for key in samplers}
        tuned = [*model.grid, *changes, *_searched(settings)]
        if (
            any(names & set(key.split("__")) for key in tuned)
            or not set(model.grid) <= set(settings)
            or any(hasattr(step, "categorical_features") for step in samplers.values())
        ):
            return None
        template = clone(estimator).set_params(**dict.fromkeys(samplers, "passthrough"))
        last = max(place for place, (key, _) in enumerate(steps) if key in samplers)
        return (
            replace(model, use=plugins.COPY_OF, arguments={"template": template, **changes}),
            [step for _, step in steps[: last + 1] if plugins.is_estimator(step)],
        )
    return None


def _searched(settings: dict[str, Any]) -> Iterator[str]:
    """The arguments that a search inside the estimator tunes."""
    for key, grids in settings.items():
        if key.endswith(("param_grid", "param_distributions")):
            for grid in grids if isinstance(grids, list) else [grids]:
                yield from grid
