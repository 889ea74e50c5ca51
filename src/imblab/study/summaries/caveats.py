"""What a reader must know beside a study's findings: failures, idle corrections and the test set's part."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from imblab.errors import MethodFailure, Stage
from imblab.study.config import Study
from imblab.study.failures import failure_of
from imblab.study.summaries.accounts import about_left_out, about_warnings
from imblab.study.summaries.cells import INCOMPLETE

_MOST_KINDS = 5
_SWAMPED = 2
"""If the test set's error is so many times the replicates', more replicates gain 11% at most."""


def failed_fits(rows: Iterable[Mapping[str, Any]], fits: Mapping[str, int]) -> list[str]:
    """Returns a sentence for each model and kind of failure, with the number of fits that met it.

    `rows` are the failed ones of a table of replicates, or of failures.csv. `fits` counts each model's.
    """
    counts = Counter[tuple[str, str]]()
    examples = dict[tuple[str, str], MethodFailure]()
    for row in rows:
        failure = failure_of(row)
        # A model's failure stands in the rows of its recalibrations too, and counts once.
        if (row["recalibration"] == "none") != (failure.stage is Stage.RECALIBRATION):
            counts[row["model"], failure.title] += row.get("replicates", 1)
            examples.setdefault((row["model"], failure.title), failure)
    # An error in a user's code matters more than a training set that no method could use.
    kinds = sorted(counts, key=lambda kind: (not examples[kind].place, -counts[kind]))
    lines = [
        f"{kind[0]}: {counts[kind]:,} of {fits[kind[0]]:,} fits failed. {examples[kind]}."
        for kind in kinds[:_MOST_KINDS]
    ]
    if len(kinds) > _MOST_KINDS:
        lines.append(f"There are {len(kinds) - _MOST_KINDS} more kinds of failure.")
    return lines


def about_failures(study: Study, failures: pd.DataFrame) -> list[str]:
    fits = {model.name: study.fits_of(model) for model in study.comparison.models}
    lines = failed_fits(failures[failures["status"] == "failed"].to_dict("records"), fits)
    incomplete = failures[failures["status"] == INCOMPLETE]
    titles = np.array([failure_of(row).title for row in incomplete.to_dict("records")])
    for _, kind in list(incomplete.groupby(titles))[:_MOST_KINDS]:
        lines.append(
            f"A value is missing {kind['replicates'].sum():,} times, of the {kind['reason'].iloc[0]}."
        )
    return lines


def about_the_replicates(study: Study, summaries: Mapping[str, pd.DataFrame]) -> list[str]:
    """Returns what became of the replicates: failures, estimates that lack some, and warnings."""
    return [
        *about_failures(study, summaries["failures"]),
        *about_left_out(study, summaries["summary"]),
        *about_warnings(study, summaries["warnings"]),
    ]


def about_the_counts(study: Study) -> Iterator[str]:
    """Yields the remarks on the numbers of replicates that `replicates: auto` chose.

    The report has each scenario's.
    """
    capped = [count for count in study.counts.values() if count.is_capped]
    if capped:
        share = f"{len(capped)} of {len(study.scenarios)} scenarios"
        yield f"{share} did not reach the precision. In the first, {capped[0].reason}"


def about_corrections(study: Study, separation: pd.DataFrame) -> Iterator[str]:
    for method in study.comparison.corrections:
        sets = separation[separation["correction"] == method.name]
        unchanged = sets["unchanged"].sum()
        if unchanged and not method.changes_nothing:
            yield (
                f"{method.label} changed nothing in {unchanged:,} of {sets['replicates'].sum():,} "
                f"replicates, in {(sets['unchanged'] > 0).sum()} of {len(sets)} scenarios."
            )


def about_isotonic_risks(study: Study) -> Iterator[str]:
    if any(one.use == "isotonic" for one in study.comparison.recalibrations):
        yield (
            "Isotonic recalibration gives some patients a risk of exactly 0 or 1, which is scored as 1e-10 "
            "from there. A few such patients can decide the calibration slope and the log loss, so judge "
            "it by the Brier score."
        )


def about_the_test_set(summary: pd.DataFrame) -> Iterator[str]:
    aurocs = summary[(summary["metric"] == "auroc") & (summary["replicates"] > 0)]
    scenarios = summary["scenario"].nunique()
    if unknown := aurocs.loc[aurocs["test_se"].isna(), "scenario"].nunique():
        yield (
            f"The test set's error is unknown for results in {unknown} of {scenarios} scenarios, so their "
            "standard errors are too small. They were stored before version 1.3, or their first replicates "
            "failed. To have it, run the study into another outdir."
        )
    errors = aurocs.groupby("scenario")[["test_se", "median_se"]].median()
    swamped = errors[errors["test_se"] > _SWAMPED * errors["median_se"]]
    if len(swamped):
        worst = swamped.loc[swamped["test_se"].idxmax()]
        yield (
            f"In {len(swamped)} of {scenarios} scenarios, more replicates are of no use for a median AUROC: "
            f"the one test set gives it a standard error of up to {worst['test_se']:.4f}, and the replicates "
            f"{worst['median_se']:.4f}. To lessen it, raise test_n. "
            "It largely cancels in a paired difference."
        )
