"""The whole analysis of one cohort: one split in full, and cross-validation where none is given."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from tqdm import tqdm

from imblab.cohort import differences
from imblab.cohort.differences import VERSION, version_cells
from imblab.cohort.evaluation import evaluate_prediction
from imblab.cohort.options import Options
from imblab.cohort.preparation import Cohort
from imblab.cohort.split import Split, run_split
from imblab.data.stream import Stream, derived_seed
from imblab.errors import InputError
from imblab.models.learners import FOLDS, stratified_folds
from imblab.models.logistic import LinearFit
from imblab.study.methods import Comparison

_FEW_TEST_EVENTS = 100


@dataclass(frozen=True)
class Analysis:
    cohort: Cohort
    split: Split
    repeats: int
    """Of cross-validation. 0 where the split was given."""
    tables: dict[str, pd.DataFrame]
    notices: list[str]
    warnings: list[str]

    @property
    def event_fraction(self) -> float:
        """The moved threshold, as the table of differences gives it."""
        return (self.cohort.data if self.repeats else self.split.train).event_fraction

    @property
    def public_tables(self) -> dict[str, pd.DataFrame]:
        """With one kind of recalibration, `recalibrated` says all, and its name is left out."""
        unused = ["recalibration"] * (len(self.split.comparison.recalibrations) < 2)
        return {name: t.drop(columns=unused, errors="ignore") for name, t in self.tables.items()}


def analyse(
    cohort: Cohort, comparison: Comparison, options: Options, *, progress: bool = False
) -> Analysis:
    is_test, repeats, y = cohort.is_test, 0, cohort.data.y
    if is_test is None:
        is_test = stratified_folds(y, Stream(derived_seed(options.seed, "split"))) == 0
        repeats = options.repeats or differences.default_repeats(len(y))
    troubles: Counter[str] = Counter()
    with tqdm(total=1 + FOLDS * repeats, desc="Fitting", unit="split", disable=not progress) as bar:

        def run(rows: np.ndarray, seed: int) -> Split:
            split = run_split(cohort, rows, comparison, seed, options.round_whole_numbers)
            troubles.update(dict.fromkeys(_troubles(split), 1))
            bar.update()
            return split

        split = run(is_test, options.seed)
        if not split.predictions:
            raise InputError(f"{cohort.source}: no model could be fitted. {' '.join(troubles)}")
        tables = _split_tables(split)
        if repeats:
            splits = (run(*part) for part in differences.partitions(y, options.seed, repeats))
            found = differences.cross_validated(splits, comparison, cohort.data.event_fraction)
            tables["cross_validation"], tables["differences"] = found
        else:
            tables["differences"] = differences.on_one_split(split)
    warnings = cohort.warnings + [
        text + f" This happened in {count} of {1 + FOLDS * repeats} training parts." * bool(repeats)
        for text, count in troubles.items()
    ]
    return Analysis(cohort, split, repeats, tables, cohort.notices + _notices(split), warnings)


def _troubles(split: Split) -> Iterator[str]:
    for arm in split.arms:
        for reason in filter(None, [arm.failure, *arm.line_failures.values()]):
            yield f"{arm.model.label} with {arm.correction.label} failed: {reason}."
        if arm.separated:
            yield (
                f"{arm.correction.label}: complete separation. The predictors split the training "
                "outcomes perfectly, so an unpenalised model's risks are far too extreme."
            )
        elif isinstance(arm.fit, LinearFit) and not arm.fit.converged:
            yield (
                f"{arm.correction.label}: quasi-complete separation. Some category or range holds "
                "one outcome only, so its unpenalised coefficient is arbitrarily large."
            )


def _notices(split: Split) -> list[str]:
    encoder, notices = split.encoder, list(split.encoder.notices)
    if collinear := encoder.collinear_terms(split.train.x):
        notices.append(
            "These terms are collinear with earlier ones, and get no coefficient in an unpenalised "
            f"model: {', '.join(collinear)}."
        )
    if any(method.use == "smote" for method in split.comparison.corrections):
        if encoder.features.nominal:
            notices.append(
                "There are unordered categories, so SMOTE is SMOTE-NC, which balances exactly."
            )
        elif 2 * split.train.smaller_class_size > split.train.rows - split.train.smaller_class_size:
            notices.append(
                "SMOTE adds no rows here: it makes a whole number from each minority row."
            )
        if encoder.features.whole or encoder.features.levels:
            notices.append("Synthetic rows are rounded to values that their columns can hold.")
    fewest = min(split.test_y.sum(), (~split.test_y).sum())
    if fewest < _FEW_TEST_EVENTS:
        notices.append(f"The rarer outcome has only {fewest} test rows, so the curves are noisy.")
    return notices


def _split_tables(split: Split) -> dict[str, pd.DataFrame]:
    comparison = split.comparison
    corrections = {method.name: method for method in comparison.corrections}
    parts: dict[str, list[pd.DataFrame]] = {
        "metrics": [],
        "calibration_curve": [],
        "decision_curve": [],
    }
    for version, prediction in split.predictions.items():
        thresholds = comparison.thresholds_for(
            corrections[version.correction], split.train.event_fraction
        )
        evaluation = evaluate_prediction(
            split.test_y, prediction, thresholds, comparison.extra_measures
        )
        labels = pd.DataFrame([version_cells(version)], columns=VERSION)
        for name, frames in parts.items():
            frames.append(labels.merge(getattr(evaluation, name), how="cross"))
    coefficients = [
        (arm.model.name, arm.correction.name, arm.fit.penalty, term, value)
        for arm in split.arms
        if isinstance(arm.fit, LinearFit)
        for term, value in zip(
            ["(intercept)", *split.encoder.names],
            [arm.fit.intercept, *arm.fit.coefficients],
            strict=False,
        )
    ]
    columns = ["model", "correction", "lambda", "term", "coefficient"]
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return tables | {"coefficients": pd.DataFrame(coefficients, columns=columns)}
