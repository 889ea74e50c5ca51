"""Rough estimates of what a replicate takes. They size chunks and cluster requests, and decide no number.

The rates are from the paper's and the follow-up's scenarios, on the machine of docs/performance.md.
"""

from imblab.core.comparison import Comparison
from imblab.core.data.folds import FOLDS
from imblab.core.data.scenario import Scenario
from imblab.core.measures.catalogue import LEAKED, MEASURES
from imblab.core.models import Model
from imblab.core.models.elastic_net import ElasticNet
from imblab.core.models.tuning import DEVIANCE, WITHIN_FOLDS

_FIT_SECONDS_A_CELL = 3e-8
"""Correcting, and fitting both logistic models, for each row and term."""
_TERMS_PER_HESSIAN = 50
"""The p² products of a Hessian are this much cheaper than a pass over one term."""
_WITHIN_FOLDS_FITS = 5
_WHOLE_PATH_FITS = 100
_WHOLE_PATH_SECONDS = 0.2
"""What ridge's other ways of tuning add, in such fits and in overhead."""
_ELASTIC_NET_FITS = 15
_ACTIVE_SET_SECONDS = 5e-6
"""What the elastic net's steps take for each pair of terms, however few the rows are."""
_PATH_SECONDS = 0.003
_PATH_SECONDS_BY_OTHER_CRITERIA = 0.04
_INTEGRAL_SECONDS = 3e-4
_BINNED_SECONDS_A_ROW = 6e-9
_SORTED_SECONDS_A_ROW = 3e-7
_BINNED_LOESS_SECONDS = 0.004
_LOESS_SECONDS = 0.1
_REFERENCE_ROWS, _REFERENCE_PREDICTORS = 1000, 10
"""The size of set for which a method declares its `seconds`."""
_MEAN_GROWTH_BY_CORRECTION = 1.5
_TEST_ROWS_PER_FIT = 30_000
"""Predicting so many rows costs a learner about as much as one fit."""


def replicate_seconds(scenario: Scenario, comparison: Comparison) -> float:
    each = _regression_seconds(scenario) * (1 + FOLDS * (LEAKED in comparison.measures))
    each += sum(_model_seconds(scenario, comparison, model) for model in comparison.models)
    fitting = sum(each + method.seconds for method in comparison.corrections)
    return fitting + scoring_seconds(scenario, comparison)


def scoring_seconds(scenario: Scenario, comparison: Comparison) -> float:
    if not any(map(comparison.uses_test_rows, comparison.measures)):
        fits = len(comparison.corrections) * len(comparison.models)
        return fits * _INTEGRAL_SECONDS * (1 + len(comparison.extra_test_measures))
    from_bins = (
        name in MEASURES and MEASURES[name].from_bins for name in comparison.extra_test_measures
    )
    binned = scenario.test_set == "fixed" and scenario.continuous and all(from_bins)
    each = scenario.test_n * (_BINNED_SECONDS_A_ROW if binned else _SORTED_SECONDS_A_ROW)
    curves = sum(not one.keeps_ranks for one in comparison.recalibrations)
    each += curves * len(comparison.models) * scenario.test_n * _SORTED_SECONDS_A_ROW
    if "ici" in comparison.extra_measures:
        each += _BINNED_LOESS_SECONDS if binned else _LOESS_SECONDS
    return each * len(comparison.corrections)


def _model_seconds(scenario: Scenario, comparison: Comparison, model: Model) -> float:
    if isinstance(model, ElasticNet):
        return _ELASTIC_NET_FITS * _regression_seconds(scenario) + _path_overhead(scenario, model)
    if model.is_tuned and not model.flexible:
        return _ridge_tuning_seconds(scenario, model)
    by_rows, by_predictors = model.growth
    fits = 1 + model.tuning_fits + FOLDS * (LEAKED in comparison.measures)
    if model.flexible and comparison.needs_training_logits:
        fits += FOLDS
    rows = _MEAN_GROWTH_BY_CORRECTION * scenario.n / _REFERENCE_ROWS
    # Below this share of the reference size, a library's own overhead takes most of the time.
    size = (
        max(0.4, rows) ** by_rows
        * max(0.8, scenario.terms / _REFERENCE_PREDICTORS) ** by_predictors
    )
    return model.seconds * (fits * size + scenario.test_n / _TEST_ROWS_PER_FIT)


def _path_overhead(scenario: Scenario, model: Model) -> float:
    tuning = _PATH_SECONDS if model.criterion == DEVIANCE else _PATH_SECONDS_BY_OTHER_CRITERIA
    return tuning + _ACTIVE_SET_SECONDS * scenario.terms**2


def _ridge_tuning_seconds(scenario: Scenario, model: Model) -> float:
    """Beyond those of the paper's way of tuning it."""
    if model.criterion != DEVIANCE:
        return _WHOLE_PATH_SECONDS + _WHOLE_PATH_FITS * _regression_seconds(scenario)
    return _WITHIN_FOLDS_FITS * _regression_seconds(scenario) if model.tuning == WITHIN_FOLDS else 0


def _regression_seconds(scenario: Scenario) -> float:
    terms = scenario.terms + 2 + scenario.terms**2 / _TERMS_PER_HESSIAN
    return scenario.n * terms * _FIT_SECONDS_A_CELL
