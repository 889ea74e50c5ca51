"""A study's findings in plain words. Every sentence follows from the summaries."""

from collections.abc import Iterator

import pandas as pd

from imblab.core.measures.catalogue import INSTABILITY, LEAKED, MEASURES
from imblab.display.pipelines import about_tuning_on_copies
from imblab.display.printing import span
from imblab.study.columns import CHANGES_ON_COMMON
from imblab.study.config import Study
from imblab.study.summaries.accounts import account_of
from imblab.study.summaries.calibration_changes import (
    ERRORS,
    INTERCEPT,
    MATTERS,
    SLOPE,
    calibration_changes,
)
from imblab.study.summaries.main_estimates import ranges
from imblab.study.summaries.testset_errors import whole_error
from imblab.study.summaries.verdicts import LEAST_CHANGE, directions

_AUROC_THAT_MATTERS = LEAST_CHANGE["auroc"]
RULE = (
    "A setting is one scenario with one correction. A gain or loss in AUROC is a mean paired difference "
    f"beyond {_AUROC_THAT_MATTERS} and beyond {ERRORS} standard errors. Calibration-in-the-large is worse or "
    f"better where the median intercept lies farther from 0, or nearer to it, by over {MATTERS} and by "
    f"over {ERRORS} standard errors. The same rule holds for the logarithm of the median calibration "
    "slope. A standard error has two parts: the Monte Carlo error of the replicates, and that of the "
    "scenario's one test set. A figure for an event fraction is the median over its scenarios, and a "
    "range runs over the corrections. Nothing is stated for a setting whose verdict changes "
    "on the common replicates: those in which both models have a value and have converged."
)
_CALIBRATION = {INTERCEPT: "calibration-in-the-large", SLOPE: "the calibration slope"}
_BALANCED = 0.7
"""The least ratio of the classes that counts as balanced. The paper's SMOTE stops at 0.86 for 30% events."""


def findings(
    study: Study, summary: pd.DataFrame, differences: pd.DataFrame, separation: pd.DataFrame
) -> dict[str, list[str]]:
    """Some sentences for each model."""
    comparison = study.comparison
    if differences.empty:
        return {"No comparison": ['It takes "none" and one other correction to compare them.']}
    result = {}
    in_full = separation["correction"].isin(
        [c.name for c in comparison.corrections if c.ratio == 1]
    )
    balanced = separation.loc[
        in_full & (separation["median_ratio"] >= _BALANCED), ["scenario", "correction"]
    ]
    for model in comparison.models:
        cells = summary[summary["model"] == model.name]
        paired = differences[(differences["model"] == model.name) & ~differences["recalibrated"]]
        sentences = [
            _discrimination(study, paired),
            *_calibration(study, cells[~cells["recalibrated"]], paired),
            *_recalibration(study, cells[cells["recalibrated"]]),
            _leak(study, cells),
            *_at_the_best_threshold(study, paired),
            _stability(differences[differences["model"] == model.name]),
            _threshold(
                paired[paired["versus_threshold"] == paired["event_fraction"]].merge(balanced)
            ),
        ]
        result[model.label] = [sentence for sentence in sentences if sentence]
    if tuning := about_tuning(study, separation):
        result["Tuning"] = [tuning]
    return result


def headline(study: Study, summary: pd.DataFrame, differences: pd.DataFrame) -> list[str]:
    """The findings on discrimination and on calibration, over all models."""
    if differences.empty:
        return []
    paired = differences[~differences["recalibrated"]]
    cells = summary[~summary["recalibrated"]]
    return [_discrimination(study, paired, with_sizes=False), *_calibration(study, cells, paired)]


def about_tuning(study: Study, separation: pd.DataFrame) -> str:
    enlarging = separation.loc[separation["enlarged"] > 0, "correction"]
    cohorts = study.cohort_summaries.values()
    grouped = len(study.cohort_names) == len(study.scenarios) and all(
        c.group_size > 1 for c in cohorts
    )
    return about_tuning_on_copies(study.comparison, set(enlarging), grouped=grouped)


def _firm(paired: pd.DataFrame) -> pd.DataFrame:
    return paired[~paired[CHANGES_ON_COMMON]]


def _withheld(paired: pd.DataFrame, subject: str) -> str:
    """Returns, after a space, the sentence on the settings whose verdict changes on the common replicates."""
    count = paired[CHANGES_ON_COMMON].sum()
    text = (
        f" Nothing is stated about {subject} in {count} of {len(paired)} settings, since the result does not "
        "hold on the replicates in which both models have a value and have converged."
    )
    return text if count else ""


def _calibration(study: Study, cells: pd.DataFrame, paired: pd.DataFrame) -> Iterator[str]:
    for metric, subject in _CALIBRATION.items():
        compared = paired[paired["metric"] == metric]
        pairs = calibration_changes(cells, compared, metric, str(study.comparison.baseline))
        pairs = pairs.merge(_firm(compared)[["scenario", "model", "correction"]])
        text = (
            f"Correcting made {subject} worse in {pairs['worse'].sum()} of {len(pairs)} settings, and "
            f"better in {pairs['better'].sum()}."
        ) * bool(len(pairs))
        if text := text + _withheld(compared, subject):
            yield (text + account_of(cells[cells["metric"] == metric])).strip()


def _recalibration(study: Study, cells: pd.DataFrame) -> Iterator[str]:
    cells = cells[cells["correction"] != study.comparison.baseline].dropna(subset="median")
    for name, some in cells[cells["metric"] == INTERCEPT].groupby("recalibration", sort=False):
        yield (
            f"After recalibration ({study.comparison.recalibration(name).label}), the corrected "
            f"models' median calibration intercept was {ranges(some, 'median', 'z.2f')}.{account_of(some)}"
        )


def _discrimination(study: Study, paired: pd.DataFrame, *, with_sizes: bool = True) -> str:
    compared = paired[paired["metric"] == "auroc"]
    remarks = _withheld(compared, "discrimination") + account_of(compared)
    paired = _firm(compared).dropna(subset="difference_se")
    if paired.empty:
        too_few = "Too few replicates could be used to compare the corrections."
        return (too_few * (not compared[CHANGES_ON_COMMON].any()) + remarks).strip()
    direction = directions(paired)
    gains = paired[direction > 0]
    losses = paired[direction < 0]
    highest = paired["difference"] + ERRORS * whole_error(paired, "difference_se")
    open_cases = ((highest > _AUROC_THAT_MATTERS) & (direction <= 0)).sum()
    text = "No correction clearly improved discrimination."
    if len(gains):
        labels = [
            m.label for m in study.comparison.corrections if m.name in set(gains["correction"])
        ]
        size = f": the AUROC rose by {ranges(gains, 'difference', 'z.3f')}" * with_sizes
        text = (
            f"Correcting improved discrimination in {len(gains)} of {len(paired)} settings "
            f"({', '.join(labels)}){size}."
        )
    if len(losses):
        loss = ranges(losses.assign(loss=-losses["difference"]), "loss", "z.3f")
        text += f" Correcting lowered the AUROC in {len(losses)} of {len(paired)} settings"
        text += f", by {loss}." if with_sizes else "."
    if open_cases:
        text += (
            f" In {open_cases} of {len(paired)} settings the Monte Carlo error is too large to "
            "rule out a gain."
        )
    return text + remarks


def _leak(study: Study, cells: pd.DataFrame) -> str:
    if LEAKED not in study.comparison.measures:
        return ""
    plain = cells[~cells["recalibrated"]].set_index(["scenario", "correction"])
    honest, leaked = (plain.loc[plain["metric"] == name, "median"] for name in ("auroc", LEAKED))
    excess = (leaked - honest).dropna().groupby("correction", sort=False)
    spans = [
        f"{span(excesses, '+z.2f')} for {study.comparison.correction(name).label}"
        for name, excesses in excess
    ]
    text = "Cross-validating the corrected set, in place of testing in new patients, changed the median AUROC"
    return (
        f"{text} by {', '.join(spans)}.{account_of(cells[cells['metric'].isin(['auroc', LEAKED])])}"
        if spans
        else ""
    )


def _counted(opening: str, compared: pd.DataFrame, subject: str) -> str:
    paired = _firm(compared).dropna(subset="difference_se")
    direction = directions(paired)
    text = (
        f"{opening} by {ranges(paired, 'difference', '+z.3f')}: clearly up in {(direction > 0).sum()} of "
        f"{len(paired)} settings, and clearly down in {(direction < 0).sum()}."
    ) * bool(len(paired))
    text += _withheld(compared, subject)
    return text and (text + account_of(compared)).strip()


def _at_the_best_threshold(study: Study, paired: pd.DataFrame) -> Iterator[str]:
    where = "in the population" if study.comparison.is_exact else "on the test set"
    for metric, at_a_threshold in (("best_f1", "f1"), ("best_mcc", "mcc")):
        if metric in study.comparison.measures:
            name = MEASURES[at_a_threshold].label
            opening = f"With each model at the threshold that is best {where}, correcting changed the {name}"
            yield _counted(opening, paired[paired["metric"] == metric], f"the best {name}")


def _stability(differences: pd.DataFrame) -> str:
    rows = differences[differences["metric"] == INSTABILITY]
    openings = {
        False: "Correcting changed the instability",
        True: "After recalibration, it changed it",
    }
    return " ".join(
        _counted(openings[bool(repaired)], some, "the instability")
        for repaired, some in rows.groupby("recalibrated")
    ).strip()


def _threshold(paired: pd.DataFrame) -> str:
    paired = paired[paired["threshold"] == 0.5].dropna(subset="difference")
    if paired.empty:
        return ""
    spans = {
        metric: ranges(rows, "difference", "z.2f") for metric, rows in paired.groupby("metric")
    }
    return (
        "A model that was trained on balanced classes, at a threshold of 0.5, was compared with an "
        "uncorrected one whose threshold is the event fraction. Its sensitivity differed by "
        f"{spans['sensitivity']}, and its specificity by "
        f"{spans['specificity']}.{account_of(paired[paired['metric'] == 'sensitivity'])}"
    )
