"""What a reader should know of an audit's split, fits and intervals."""

from collections.abc import Iterator

import numpy as np

from imblab.auditing.differences import Estimate
from imblab.cohort.preparation import Cohort
from imblab.cohort.split import Estimand, Split
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections import CORRECTIONS
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import FEWEST_GROUPS, degrees_of_freedom
from imblab.errors import Caution

_FEW_TEST_EVENTS = 100
_BALANCED = 0.45


def is_balanced(cohort: Cohort) -> bool:
    return cohort.data.smaller_class_size >= _BALANCED * cohort.data.rows


def too_few_groups(split: Split, repeats: int) -> Iterator[Caution]:
    test = split.test.data
    if test.group is not None and np.isnan(degrees_of_freedom(test)):
        count = len(np.unique(test.group))
        summary = (
            f"The {'single' if repeats else 'given'} split's test rows come from {count:,} "
            f"group{'s' * (count > 1)}, which is too few for intervals."
        )
        way_out = "Without a given split, the audit cross-validates over all groups."
        if repeats:
            way_out = "The answer rests on cross-validation over all groups, which has them."
        reason = f"They need {FEWEST_GROUPS} groups with like shares of the rarer outcome."
        yield Caution(f"{summary} {reason} {way_out}", f"{summary} {way_out}", summary)


def without_intervals(estimates: dict[Estimand, Estimate], comparison: Comparison) -> Iterator[str]:
    subjects: dict[tuple[str, str], list[str]] = {}
    for estimand, estimate in estimates.items():
        if estimate.withheld:
            own = subjects.setdefault((estimand.metric, estimate.withheld), [])
            own.append(comparison.label(estimand.pipeline))
    for (metric, reason), labels in subjects.items():
        yield (
            f"The {MEASURES[metric].label.lower()} has no interval for "
            f"{', '.join(dict.fromkeys(labels))}, because {reason}."
        )


def about_the_fits(cohort: Cohort, split: Split) -> Iterator[str]:
    encoder, train = split.encoder, split.train
    if is_balanced(cohort):
        yield "The classes are already balanced, or nearly so. There is little to correct."
    yield from encoder.notices
    if collinear := encoder.collinear_terms(train.x):
        yield (
            "These terms are collinear with earlier ones, and get no coefficient in an unpenalised "
            f"model: {', '.join(collinear)}."
        )
    smotes = [
        method for method in split.comparison.corrections if method.use == CORRECTIONS["smote"].use
    ]
    for method in smotes:
        if (
            split.results[Pipeline(split.comparison.models[0].name, method.name)].train_rows
            == train.rows
        ):
            yield f"{method.label} adds no rows here: the minority is too near the size that it aims for."
    if smotes and encoder.features.nominal:
        yield "There are unordered categories, so SMOTE is SMOTE-NC, which reaches its ratio exactly."
    if smotes and (encoder.features.whole or encoder.features.levels):
        yield "Synthetic rows are rounded to values that their columns can hold."
    if (fewest := split.test.data.smaller_class_size) < _FEW_TEST_EVENTS:
        yield f"The rarer outcome has only {fewest} test rows, so the curves are noisy."
