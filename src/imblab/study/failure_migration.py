"""Recover a failure's record from its reason, for the rows that versions up to 1.4 stored.

Those rows have only the sentence. The wording here is that of those versions, and never changes.
"""

import re

from imblab.errors import MethodFailure, Stage

_STAGES = {
    "the uncorrected rows stand in: ": Stage.FALLBACK,
    "recalibration: ": Stage.RECALIBRATION,
    "threshold: ": Stage.THRESHOLD,
    "measure ": Stage.MEASURE,
}
_KINDS = {
    "fit_resample returned rows of the wrong": "unusable_resample",
    "the corrected set does not hold both": "one_class_after_correction",
    "it found no rows on the border": "no_border_rows",
    "RUS drew no majority rows": "unusable_majority_draw",
    "ROS drew no minority rows": "empty_minority_draw",
    "ENN removed every row": "class_removed",
    "the classes are equal already": "already_balanced",
    "no shift can give the risks": "no_intercept",
    "the training predictions are all equal": "no_slope",
    "predict returned values that are not": "risks_out_of_range",
    "predict did not return one risk": "wrong_number_of_risks",
    "the learner gave missing risks": "missing_risks",
    "its tuning is limited to": "too_large_to_tune",
    "every candidate failed": "no_candidate",
    "its trees need at least": "too_few_for_trees",
    "a tree made no error": "perfect_tree",
    "a weighted draw held one class": "one_class_in_a_draw",
    "every member's vote weighs": "no_votes",
    "the rows are all alike": "identical_rows",
    "the line search of Platt": "no_platt_scaling",
    "leave-one-out cross-validation is limited": "too_large_to_leave_one_out",
    "a cross-validation fold leaves only one": "one_class_in_a_fold",
    "the logistic regression diverged": "diverged",
    "tuning ridge within folds is limited": "too_large_to_tune_within_folds",
    "predict_proba did not return two": "unusable_probabilities",
    "the terms are too nearly collinear": "collinear",
    "no tuning fold holds both": "no_tuning_fold",
    "cross-validation needs at least two": "too_few_to_cross_validate",
    "it returned": "not_a_number",
    "SMOTE needs at least 6": "too_few_seed_rows",
    "SMOTE needs at least two": "too_few_for_smote",
    "it cannot take missing predictor values": "missing_values",
    "the training set has one class": "one_class_in_training_set",
    "the test set has one class": "one_class_in_test_set",
}
"""The kind of each of imblab's own failures, by the words with which it started."""

_CONTEXT = re.compile(r"(in a tuning fold: )?")
_CONTEXT_OF_A_MEASURE = re.compile(r"([\w-]+: )?")
_PLACE = re.compile(r"(.*) \((.+, line \d+)\)", re.DOTALL)


def failure_from_wording(reason: str, status: str, *, has_training_set: bool) -> MethodFailure:
    """Returns the record behind a stored reason. A row without a training set failed in its correction."""
    opening = next((words for words in _STAGES if reason.startswith(words)), "")
    stage = Stage.MODEL if has_training_set else Stage.CORRECTION
    stage = Stage.DATA if status == "excluded" else _STAGES.get(opening, stage)
    detail = reason.removeprefix(opening)
    place = ""
    if found := _PLACE.fullmatch(detail):
        detail, place = found.groups()
    _, context, cause = (_CONTEXT_OF_A_MEASURE if stage is Stage.MEASURE else _CONTEXT).split(
        detail, 1
    )
    return MethodFailure((context or "") + _kind(cause, place), detail, stage, place)


def _kind(cause: str, place: str) -> str:
    of_an_error = cause.partition(":")[0] if place else re.sub(r"\d+(\.\d+)?", "0", cause)
    return next((kind for start, kind in _KINDS.items() if cause.startswith(start)), of_an_error)
