"""The figures of estimates that a study gets without asking, and those that it asks for."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

from imblab.core.data.scenario import Scenario
from imblab.core.measures.catalogue import CURVE, LEAKED
from imblab.study.columns import RATIO, TUNING
from imblab.study.config import Study
from imblab.study.layout import recalibrations_that_change
from imblab.study.views import MEASURE, EstimateFigure

IN_THE_REPORT = ("overview", "tuning", "leakage", "ratios")
"""The batches that the report shows, beside the user's own figures."""
_USUAL_MEASURES = ["auroc", "calibration_intercept", "calibration_slope"]
_PANELS_A_PAGE = 24

_of_medians = partial(EstimateFigure, statistic="median")


def estimate_figures(study: Study) -> list[EstimateFigure]:
    """Returns the user's figures, and then the usual ones whose names those have not taken."""
    taken = {view.name.casefold() for view in study.own_figures}
    usual = [*_of_all_scenarios(study), *_against_the_ratio(study), *_of_each_model(study)]
    return [*study.own_figures, *(view for view in usual if view.name.casefold() not in taken)]


def reported_figures(study: Study) -> list[EstimateFigure]:
    return [
        view for view in estimate_figures(study) if view.is_the_users or view.batch in IN_THE_REPORT
    ]


def _of_all_scenarios(study: Study) -> Iterator[EstimateFigure]:
    comparison = study.comparison
    asked = [name for name in comparison.extra_measures if name not in (CURVE, LEAKED)]
    by_scenario = partial(_of_medians, x="scenario")
    yield by_scenario(
        name="overview",
        batch="overview",
        label="All scenarios",
        measures=[*_USUAL_MEASURES, *asked],
        colour="correction",
        panels=[MEASURE, "model"],
    )
    if comparison.tunings:
        yield by_scenario(
            name="tuning",
            batch="tuning",
            label="Tuning after the correction, or within the folds",
            measures=["calibration_slope"],
            colour=TUNING,
            panels=["model", "correction"],
            where={"model": [model.name for model in comparison.models if model.family]},
        )
    if LEAKED in comparison.measures:
        yield by_scenario(
            name="leakage",
            batch="leakage",
            label="Correcting before splitting",
            measures=["auroc", LEAKED],
            colour=MEASURE,
            panels=["model", "correction"],
        )


def _drawn_measures(study: Study) -> list[str]:
    measures = [
        *_USUAL_MEASURES,
        "scaled_brier",
        *["net_benefit"] * bool(study.comparison.thresholds),
    ]
    return measures + [name for name in study.comparison.extra_measures if name != CURVE]


def _pages(scenarios: Sequence[Scenario], size: int) -> Iterator[tuple[int, list[int]]]:
    """Yields each page's number, and the numbers of its scenarios."""
    for start in range(0, len(scenarios), size):
        yield 1 + start // size, [scenario.scenario for scenario in scenarios[start : start + size]]


def _on_page(name: str, page: int) -> str:
    return f"{name}_{page}" if page > 1 else name


def _against_the_ratio(study: Study) -> Iterator[EstimateFigure]:
    comparison = study.comparison
    pages = _pages(study.scenarios, max(1, _PANELS_A_PAGE // len(comparison.models)))
    for (page, numbers), metric in product(
        pages if comparison.has_ratios else (), _drawn_measures(study)
    ):
        yield _of_medians(
            name=_on_page(f"ratio_{metric}", page),
            batch="ratios",
            label=f"{comparison.catalogue[metric].label} against the ratio",
            measures=[metric],
            x=RATIO,
            colour="correction",
            panels=["model", "scenario"],
            where={"scenario": numbers},
        )


def _of_each_model(study: Study) -> Iterator[EstimateFigure]:
    comparison = study.comparison
    for model in comparison.models if study.beyond_paper else ():
        pages = _pages(study.scenarios_of(model), _PANELS_A_PAGE)
        for (page, numbers), metric in product(pages, _drawn_measures(study)):
            measure = comparison.catalogue[metric]
            x, colour = "correction", "recalibration"
            recalibrations = list(recalibrations_that_change(study, metric))
            if measure.needs_threshold:
                x, colour = (
                    ("threshold", "correction")
                    if comparison.thresholds
                    else ("correction", "threshold")
                )
                recalibrations = ["none"]
            yield _of_medians(
                name=_on_page(f"{metric}_{model.name}", page),
                batch=f"{page}_{model.name}",
                label=f"{measure.label} of {model.label}",
                measures=[metric],
                x=x,
                colour="" if (colour, len(recalibrations)) == ("recalibration", 1) else colour,
                panels=["scenario"],
                where={"model": [model.name], "scenario": numbers, "recalibration": recalibrations},
            )
