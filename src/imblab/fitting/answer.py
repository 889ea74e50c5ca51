"""A fitted model in plain words: what it is, how good it is, and what to beware of."""

from collections.abc import Iterator

import numpy as np

from imblab.cohort.checks.resampled import is_balanced
from imblab.cohort.missing_values import about_its_bias
from imblab.display.answer import Answer
from imblab.display.printing import number, percent
from imblab.errors import quoted
from imblab.fitting.analysis import ModelAnalysis
from imblab.fitting.tables import main_estimates
from imblab.notices import Kind, Notice
from imblab.publishing import FEWEST_TO_COUNT, rare
from imblab.validation import strata_report

NAMES = {
    "firth": "Firth's logistic regression with intercept correction (FLIC)",
    "slr": "standard logistic regression",
    "ridge": "ridge logistic regression",
}
_MANY_FAILURES = 0.1
_NEARLY_PERFECT = 0.99
_TOO_EXTREME = 0.85
_FEW_GROUPS = 20


def answer(analysis: ModelAnalysis) -> Answer:
    cohort = analysis.cohort
    found = analysis.breakdown
    kind = f"It is {NAMES[analysis.model]}, without a correction for class imbalance."
    warnings = [
        *cohort.remarks.warnings,
        *analysis.imputation_warnings,
        *_failed_test(analysis),
        *strata_report.about_heterogeneity(found),
        *strata_report.about_small_centres(found),
        *_warnings(analysis),
    ]
    reasons, in_short = (
        [
            kind,
            _absent_estimates(analysis),
            "" if is_short else analysis.usefulness.in_figures("Out of sample, it"),
            ""
            if is_short
            else about_its_bias(cohort.missing.method) * (len(cohort.missing.table) > 0),
            strata_report.in_a_new_centre(found),
            strata_report.about_the_subgroups(found, in_short=is_short),
            _threshold(analysis),
            cohort.in_short,
        ]
        for is_short in (False, True)
    )
    return Answer(
        _headline(analysis), reasons, in_short, warnings, estimates=main_estimates(analysis)
    ).after(cohort.remarks.oversampled)


def _headline(analysis: ModelAnalysis) -> str:
    cohort = analysis.cohort
    signal = analysis.signal
    model = f'The model for "{cohort.outcome}" = {cohort.event}'
    if not signal.found:
        return f"{model} should not be used: it predicts no better than noise would."
    expected = analysis.expected.set_index("metric")
    overall = expected["estimate"]["auroc"]
    auroc = number(overall, 2, "unknown size")
    pooled = strata_report.pooled_in_words(analysis.breakdown)
    opening = f"{model} has a cross-validated AUROC of {auroc}."
    if strata_report.fails_within_centres(analysis.breakdown, overall):
        opening = (
            f"{model} failed in centres that were left out, with {pooled}. Its cross-validated AUROC of "
            f"{auroc} holds only for these centres together."
        )
    elif pooled:
        opening += f" In centres that were left out, it has {pooled}."
    sentences = [
        opening,
        f"The cohort is {_enough(analysis)} for its {signal.terms:,} term{'s' * (signal.terms != 1)}.",
    ]
    lower, upper = expected.loc["calibration_intercept", ["lower", "upper"]]
    if lower > 0 or upper < 0:
        sentences.insert(
            1, f"Its cross-validated risks are too {'low' if lower > 0 else 'high'} on average."
        )
    if shortfall := analysis.usefulness.shortfall:
        sentences.insert(1, f"It does worse than no model, with {shortfall}.")
    if analysis.failed_in_the_test_rows:
        sentences.append("It did not perform as expected in the test set.")
    if any(strata_report.about_heterogeneity(analysis.breakdown)):
        sentences.append("Its performance differs between centres.")
    return " ".join(sentences)


def _absent_estimates(analysis: ModelAnalysis) -> str:
    rows = analysis.expected.set_index("metric")[["estimate", "lower", "upper"]]
    if rows.loc[["auroc", "calibration_slope"]].notna().all(axis=None):
        return ""
    is_perfect = rows["estimate"]["auroc"] > _NEARLY_PERFECT
    cause = "ranks patients perfectly" if is_perfect else "is nearly constant"
    return f"An estimate or its confidence interval is missing, because the model {cause}."


def _failed_test(analysis: ModelAnalysis) -> Iterator[Notice]:
    failed = analysis.failed_in_the_test_rows
    faults = []
    if "auroc" in failed:
        expected = analysis.expected.set_index("metric")["estimate"]["auroc"]
        faults.append(
            f"its AUROC there is {failed['auroc']:.2f}, and not the cross-validated {expected:.2f}"
        )
    if "observed_expected" in failed:
        faults.append(f"there were {failed['observed_expected']:.2f} times the predicted events")
    if faults:
        part = analysis.cohort.remarks.test_part
        summary = f"The model failed in the test set ({part}): {', and '.join(faults)}."
        yield Notice(
            Kind.FAILED_IN_THE_TEST_SET,
            f"{summary} Its cross-validated performance does not hold for patients like those.",
            shorter=(summary,),
            figures=failed,
        )


def _threshold(analysis: ModelAnalysis) -> str:
    fraction = analysis.cohort.data.event_fraction
    patients = "patients" if analysis.cohort.is_test is None else "the test set"
    row = analysis.at_the_event_fraction
    return (
        f"A threshold of {percent(fraction)}, the event fraction, classifies as an imbalance "
        "correction would: it flags "
        f"{row.flagged:.0%} of {patients}, with a sensitivity of {row.sensitivity:.0%} and a specificity of "
        f"{row.specificity:.0%}."
    )


def _enough(analysis: ModelAnalysis) -> str:
    return "large enough" if analysis.signal.patients >= analysis.signal.formula_n else "too small"


def size(analysis: ModelAnalysis) -> str:
    signal = analysis.signal
    return (
        f"The cohort is {_enough(analysis)} for this model: it has {signal.patients:,} patients, and the "
        f"criteria of Riley et al. (2019) require {signal.formula_n:,}."
    )


def _warnings(analysis: ModelAnalysis) -> Iterator[Notice]:
    cohort = analysis.cohort
    signal = analysis.signal
    resampled = analysis.bootstrap
    rows = resampled.table.set_index("metric")
    if is_balanced(cohort.data.y) and not cohort.remarks.oversampled:
        fraction = cohort.data.event_fraction
        summary = (
            f"The event fraction, {fraction:.1%}, is near a half, as it is after resampling or in a "
            "case-control sample."
        )
        advice = (
            "If so, the risks are too high for real patients: fit the model to the original cohort."
        )
        yield Notice(
            Kind.BALANCED, f"{summary} {advice}", (summary,), figures={"event_fraction": fraction}
        )
    if not signal.found:
        yield Notice(
            Kind.NO_SIGNAL,
            "The predictors do no better than noise would, so the model should not be used. Choose fewer "
            "with --predictors, on clinical grounds, or collect more patients.",
            shorter=(
                "The predictors do no better than noise would, so the model should not be used.",
            ),
        )
    elif signal.patients < signal.formula_n:
        slope = analysis.tables["expected"].set_index("metric")["estimate"]["calibration_slope"]
        advice = "Choose fewer predictors on clinical grounds, or collect more patients."
        if analysis.model != "ridge" and slope < _TOO_EXTREME:
            advice += " Its risks are too extreme, which --model ridge would lessen."
        yield Notice(
            Kind.COHORT_TOO_SMALL,
            f"{size(analysis)} {advice}",
            shorter=(size(analysis),),
            figures={"patients": signal.patients, "required": signal.formula_n},
        )
    if rows["apparent"]["auroc"] >= _NEARLY_PERFECT and not cohort.leaks:
        yield Notice(
            Kind.NEARLY_PERFECT,
            "The model is nearly perfect: check that every predictor is known before the outcome.",
        )
    # A leak has a warning of its own, and no merging of levels would cure it.
    if separating := [name for name in analysis.separating if name not in cohort.leaks]:
        summary = f"There is separation through {quoted(separating, 6)}"
        yield Notice(
            Kind.SEPARATION,
            f"{summary}: some category or range holds one outcome only. The penalty keeps the odds ratios "
            "finite, but the data say little of their size. Merge rare levels in the column sheet.",
            shorter=(f"{summary}, so the data say little of the size of those odds ratios.",),
            columns=tuple(separating),
        )
    few = (baseline := analysis.tables["baseline"])[rare(baseline)]
    if len(few):
        summary = (
            f"Levels of {quoted(few['predictor'], 4)} have fewer than {FEWEST_TO_COUNT} patients"
        )
        yield Notice(
            Kind.LEVELS_IDENTIFY_PATIENTS,
            f"{summary}. Their counts are masked, but the report and model.json still name each level, "
            "and its odds ratio and the totals can give its outcomes away. Merge such levels in the "
            "column sheet before you publish.",
            shorter=(f"{summary}, and the report names them. Merge them before you publish.",),
            columns=tuple(few["predictor"].unique()),
        )
    if not analysis.fit.converged:
        yield Notice(
            Kind.NOT_CONVERGED,
            "The fit did not converge, so its coefficients may be poor. Use fewer predictors.",
        )
    if not resampled.requested:
        yield Notice(
            Kind.NO_BOOTSTRAP,
            "There were no bootstrap resamples, so the risks' instability is not known.",
        )
    elif resampled.failures.total() > _MANY_FAILURES * resampled.requested:
        summary = f"{resampled.failures.total():,} of the {resampled.requested:,} resamples failed"
        advice = " Use --model firth" if analysis.model == "slr" else ""
        yield Notice(
            Kind.RESAMPLES_FAILED,
            f"{summary}: {resampled.failures.most_common(1)[0][0]}. Those are the most overfitted ones, so "
            f"the optimism-corrected measures are still too good.{advice}",
            shorter=(f"{summary}, so the optimism-corrected measures are still too good.{advice}",),
            figures={"failed": resampled.failures.total(), "resamples": resampled.requested},
        )
    if (
        cohort.data.group is not None
        and (groups := len(np.unique(cohort.data.group))) < _FEW_GROUPS
    ):
        yield Notice(
            Kind.FEW_GROUPS,
            f"With only {groups} groups to resample, the validation and all intervals are rough. "
            "If they are centres, use --centre, which says what to expect in a new one.",
            figures={"groups": groups},
        )
