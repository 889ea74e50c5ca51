"""What `evaluation: exact` cannot do is refused before any replicate runs."""

from collections.abc import Iterable, Iterator

from imblab.core.comparison import Comparison
from imblab.core.data.scenario import CLASS_CONDITIONAL, LOGISTIC, Scenario
from imblab.errors import InputError

_RAREST = 1e-6
_STRONGEST = 100
"""The limits within which the integrals keep their precision and speed."""


def refuse_inexact(comparison: Comparison, scenarios: Iterable[Scenario], place: str) -> None:
    """Raises `InputError` if exact evaluation is asked for, and some scenario or method rules it out."""
    if comparison.is_exact and (obstacle := next(_obstacles(comparison, list(scenarios)), None)):
        raise InputError(
            f'{place}: "evaluation: exact" is not possible, because {obstacle}. Leave that out, or use '
            '"evaluation: test_set".'
        )


def _obstacles(comparison: Comparison, scenarios: list[Scenario]) -> Iterator[str]:
    for scenario in scenarios:
        yield from (f"scenario {scenario.scenario} {what}" for what in _of_a_scenario(scenario))
    for one in comparison.recalibrations:
        if not one.is_a_line:
            yield f'the recalibration "{one.name}" does not keep the logit linear in the predictors'
    for model in comparison.models:
        sizes = {scenario.p for scenario in scenarios if model.runs_in(scenario.scenario)}
        if not all(map(model.is_linear, sizes)):
            yield f'the logit of the model "{model.name}" is not linear in the predictors'


def _of_a_scenario(scenario: Scenario) -> Iterator[str]:
    from imblab.core.measures.population import Population

    if scenario.design not in (LOGISTIC, CLASS_CONDITIONAL):
        yield "has a cohort or a design of your own, whose population imblab does not know"
    elif scenario.binary:
        yield "has binary predictors, so that a model's logit is not normal"
    elif scenario.quadratic or scenario.interaction:
        yield "has a quadratic term or an interaction, so that the true logit is not normal"
    elif (population := Population(scenario)).signal_sd > _STRONGEST:
        yield f"has effects that add up to a standard deviation of over {_STRONGEST}"
    elif not _RAREST <= population.event_fraction <= 1 - _RAREST:
        yield "has a test population in which one outcome is rarer than one in a million"
