"""The designs that a study ran, in words."""

from collections.abc import Callable, Iterator

from imblab.core.data.scenario import CLASS_CONDITIONAL, LOGISTIC, Scenario, tells_the_test_set
from imblab.study.config import Study


def _sentences(study: Study, describe: Callable[[Scenario], Iterator[str]]) -> list[str]:
    """Returns the sentences that describe the scenarios.

    Each is said once, with the scenarios that it holds for.
    """
    numbers: dict[str, list[str]] = {}
    for scenario in study.scenarios:
        for text in describe(scenario):
            numbers.setdefault(text, []).append(str(scenario.scenario))
    places = (
        "all scenarios"
        if len(some) == len(study.scenarios)
        else f"scenario{'s' * (len(some) > 1)} {', '.join(some)}"
        for some in numbers.values()
    )
    return [f"In {place}, {text}." for place, text in zip(places, numbers, strict=True)]


def mechanisms(study: Study) -> list[str]:
    def describe(scenario: Scenario) -> Iterator[str]:
        if scenario.custom:
            yield f"the function {scenario.design} draws the rows"
        elif scenario.design == CLASS_CONDITIONAL:
            yield "the predictors are normal within each class, with a mean and a variance for each"
        elif scenario.design == LOGISTIC:
            yield "the outcome comes from a logistic model"
        if scenario.quadratic:
            yield f"the truth has a quadratic term, {scenario.quadratic:g}·x₁², which the models lack"
        if scenario.interaction:
            yield f"the truth has an interaction, {scenario.interaction:g}·x₁·x₂, which the models lack"

    return _sentences(study, describe)


def population_of_the_tests(study: Study) -> list[str]:
    def describe(scenario: Scenario) -> Iterator[str]:
        if scenario.test_shift:
            yield f"the test rows' normal predictors are shifted to a mean of {scenario.test_shift:g}"
        if scenario.test_event_fraction:
            yield (
                f"the test rows have an event fraction of {scenario.test_event_fraction:g}, which no "
                "threshold or recalibration knows"
            )
        if scenario.custom and tells_the_test_set(scenario):
            yield "the design is told when it draws the test rows, and may draw them otherwise"
        elif not (scenario.test_shift or scenario.test_event_fraction):
            yield "the test rows come from the same mechanism as the training rows"

    return _sentences(study, describe)
