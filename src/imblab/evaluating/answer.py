"""What `imblab evaluate` says of a user's risks."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from imblab.cohort.columns.levels import folded
from imblab.cohort.eligibility import eligibility_warnings
from imblab.cohort.missing_table import informative_missingness
from imblab.cohort.missing_values import about_its_bias
from imblab.cohort.options import MissingMethod
from imblab.cohort.outcome import TRUTHS
from imblab.display.answer import MOST_WORDS, Answer, words
from imblab.display.printing import percent, with_interval
from imblab.errors import quoted
from imblab.evaluating.analysis import RiskAnalysis
from imblab.evaluating.model_comparison import ModelPair
from imblab.evaluating.risk_column import RiskColumn
from imblab.evaluating.updating import UPDATES
from imblab.model.model_file import MODEL_FILE
from imblab.notices import Kind, Notice
from imblab.publishing import is_few
from imblab.validation import strata_report
from imblab.validation.assessment import Assessment
from imblab.validation.calibration_verdict import BOUNDS, CalibrationVerdict
from imblab.validation.tables import main_estimates

REPAIRED = "repaired.csv"
_UPDATED = "Updated model: "
_ROOM_FOR_WARNINGS = 30
"""The number of words that the terminal's answer keeps free for warnings.

The terminal leaves figures to the report until so many are free.
"""
WHAT_IS_NEW = {
    "intercept": "a new intercept",
    "slope": "a new intercept and slope",
    "coefficients": "new coefficients",
}


def answer(analysis: RiskAnalysis) -> Answer:
    warnings = list(_warnings(analysis))
    update = _about_the_update(analysis)
    if analysis.outcomes is None:
        headline = "The risks were recalibrated. Without outcomes, they could not be checked."
        return Answer(headline, [update], [update], warnings)
    assessments = analysis.assessments
    figures = [one.in_figures(_subject(analysis, name)) for name, one in assessments.items()]
    figures += [
        one.in_figures(_subject(analysis, name)) for name, one in analysis.usefulness.items()
    ]
    better = [_which_is_better(pair, analysis) for pair in analysis.comparison.pairs]
    strata = [text for name in assessments for text in _strata(analysis, name)]
    compared = list(_comparisons(analysis))
    if updated := analysis.updated:
        # What is expected of the updated model matters most, since that is the one to be used.
        strata = [*_strata(updated, analysis.columns[0].name, _UPDATED), *strata]
        rivals = [one.name for one in analysis.columns[1:]]
        opening = f"After the update ({quoted(rivals)} {'were' if len(rivals) > 1 else 'was'} not updated):"
        compared += [f"{opening} {text}" for text in _comparisons(updated)]
        better = [
            f"{opening} {_which_is_better(pair, updated)}" for pair in updated.comparison.pairs
        ]
    closing = list(_advice(analysis))
    if analysis.is_named:
        closing.insert(0, f'The event is "{analysis.outcomes.name}" = {analysis.outcomes.event}.')
    if analysis.is_named or analysis.options.update:
        closing.append(update)
    headline = _headline(analysis)
    estimates = main_estimates(versions(analysis, shifted=False))
    room = MOST_WORDS - _ROOM_FOR_WARNINGS - words(headline, estimates.as_text(), *closing)
    choices = (
        [*figures, *compared, *strata],
        [*compared, *strata[:1]],
        compared,
        [*better, *strata[:1]],
    )
    short = next((some for some in choices if words(*some) <= room), better)
    reasons = [*choices[0], *closing, _about_missing_values(analysis), BOUNDS]
    return Answer(headline, reasons, [*short, *closing], warnings, estimates=estimates)


def versions(analysis: RiskAnalysis, *, shifted: bool = True) -> dict[str, Assessment]:
    """Returns the assessment of each model as it was given and as it was updated or `shifted`, by title."""
    change = "updated" if analysis.options.update else "shifted" * shifted
    found = {}
    for name, before in analysis.assessments.items():
        found[name] = before
        if change and name in analysis.recalibrated:
            found[f"{name}, {change}"] = analysis.recalibrated[name]
    return found


def _about_missing_values(analysis: RiskAnalysis) -> str:
    """Says what a method other than multiple imputation does to the results."""
    method = analysis.options.missing_method
    if analysis.imputation or not (method and len(analysis.missing)):
        return ""
    if method is MissingMethod.DROP:
        return about_its_bias(method)
    return (
        "With single imputation, even a correct model ranks patients less well and can seem miscalibrated. "
        "--gaps multiple shows its performance with all predictors known."
    )


def _headline(analysis: RiskAnalysis) -> str:
    verdicts: dict[str, list[str]] = {}
    for name, assessment in analysis.assessments.items():
        verdicts.setdefault(assessment.verdict, []).append(name)
    sentences = [*_worse_than_no_model(analysis), *_failures_within_centres(analysis)]
    sentences += [
        f"The risks {f'in {quoted(names)} ' * analysis.is_named}{verdict}."
        for verdict, names in verdicts.items()
    ]
    if analysis.updated:
        verdict = analysis.updated.assessments[analysis.columns[0].name].verdict
        sentences.append(f"In cross-validation, the updated risks {verdict}.")
        if shortfall := analysis.updated.usefulness[analysis.columns[0].name].shortfall:
            sentences.append(f"They have {shortfall}.")
    return " ".join(sentences)


def _worse_than_no_model(analysis: RiskAnalysis) -> Iterator[str]:
    alike: dict[str, list[str]] = {}
    for name, one in analysis.usefulness.items():
        alike.setdefault(one.shortfall, []).append(name)
    for shortfall, names in alike.items():
        if shortfall:
            subject = quoted(names) if analysis.is_named else "The model"
            yield f"{subject} {'do' if len(names) > 1 else 'does'} worse than no model, with {shortfall}."


def _failures_within_centres(analysis: RiskAnalysis) -> Iterator[str]:
    for name, found in analysis.breakdowns.items():
        overall = analysis.assessments[name].measure("auroc")["estimate"]
        if strata_report.fails_within_centres(found, overall):
            yield (
                f"{_subject(analysis, name)} fails within the centres, with "
                f"{strata_report.pooled_in_words(found)}. Its AUROC of {overall:.2f} holds only for these "
                "centres together."
            )


def _strata(analysis: RiskAnalysis, name: str, prefix: str = "") -> Iterator[str]:
    """The figures of a subgroup are quoted only for the model that is to be used."""
    found = analysis.breakdowns[name]
    is_other = name != analysis.columns[0].name or bool(analysis.updated)
    subgroups = strata_report.about_the_subgroups(found, in_short=is_other)
    if text := f"{strata_report.in_a_new_centre(found)} {subgroups}".strip():
        yield (prefix or _prefix(analysis, name)) + text


def _comparisons(analysis: RiskAnalysis) -> Iterator[str]:
    for pair in analysis.comparison.pairs:
        yield f"{_which_is_better(pair, analysis)} {_differences(pair)}"


def _subject(analysis: RiskAnalysis, name: str) -> str:
    return f'"{name}"' if analysis.is_named else "The model"


def _prefix(analysis: RiskAnalysis, name: str) -> str:
    if len(analysis.columns) > 1:
        return f'"{name}": '
    return "Before the update: " if analysis.updated else ""


def _which_is_better(pair: ModelPair, analysis: RiskAnalysis) -> str:
    gains = pair.gains(len(analysis.comparison.pairs))
    names = {1: pair.model, -1: pair.versus}
    ways = {"auroc": "has the higher AUROC", "brier": "has the lower Brier score"}
    clear = {name: side for name, side in gains.items() if side}
    if not clear:
        text = f'These data cannot tell whether "{pair.model}" or "{pair.versus}" is better.'
        if any(pair.difference(name).p_value < 0.05 for name in gains):
            text += " A 95% CI excludes 0, but that is not significant after correction for multiple tests."
        return text
    sides = set(clear.values())
    if len(sides) > 1:
        each = (f'"{names[side]}" {ways[name]}' for name, side in clear.items())
        return f"Each is better in one way: {', and '.join(each)}."
    side = sides.pop()
    how = " and ".join(ways[name] for name in clear)
    text = f'"{names[side]}" is better than "{names[-side]}": it {how}.'
    if analysis.usefulness[names[side]].shortfall:
        text += " But even it does worse than no model."
    return text


def _differences(pair: ModelPair) -> str:
    auroc, brier = (
        with_interval(pair.difference(n).with_interval, d) for n, d in (("auroc", 3), ("brier", 4))
    )
    return (
        f'The difference, "{pair.model}" minus "{pair.versus}", is {auroc} in AUROC and {brier} '
        "in Brier score."
    )


def _advice(analysis: RiskAnalysis) -> Iterator[str]:
    if analysis.options.update:
        advice = analysis.columns[0].advice
        if advice in UPDATES[UPDATES.index(analysis.options.update) + 1 :]:
            yield f"The data support a wider update: {WHAT_IS_NEW[advice]}, with --update {advice}."
        return
    alike: dict[str, list[str]] = {}
    for column in analysis.columns:
        if verdict := column.before and column.before.calibration:
            alike.setdefault(_what_to_do(column.advice, verdict), []).append(column.name)
    for advice, names in alike.items():
        yield advice.format(f" for {quoted(names)}" * (len(analysis.columns) > 1))


def _what_to_do(update: str, verdict: CalibrationVerdict) -> str:
    """Returns the advice about an update, with a place for the models' names."""
    if update:
        how = f"{WHAT_IS_NEW[update]}: --update {update}"
        if verdict.is_near and update != "coefficients":
            return f"An update is optional{{}}. The simplest that the data support is {how}."
        return f"The simplest update that the data support{{}} is {how}."
    if verdict.is_near:
        return "The data show no need for an update{}."
    if verdict.is_nonlinear:
        return "No update corrects a non-linear curve{}. Consider a new model, with imblab fit."
    return "The data support no update{}, but cannot rule out that one is needed."


def _about_the_update(analysis: RiskAnalysis) -> str:
    column = analysis.columns[0]
    fractions = analysis.options.fractions
    kind = analysis.options.update
    if kind:
        line = [
            f"{term} {with_interval(figures, 2)}"
            for term, *figures in analysis.update_line.itertuples(index=False)
        ]
        text = f"The updated model has {WHAT_IS_NEW[kind]}{': ' * bool(line)}{', '.join(line)}"
        if analysis.is_named:
            text += f". It is in {MODEL_FILE}, and its risks are in {REPAIRED}"
        return (
            f"{text}." if column.after else f"{text}. The events are too few to cross-validate it."
        )
    how = "so that its mean is the event fraction"
    if fractions:
        now, trained = map(percent, fractions)
        how = f"by {column.update.intercept:+z.3f}, from an event fraction of {trained} in training to {now}"
    text = (
        f"In {REPAIRED}, each column of risks is shifted on the logit scale {how}. That corrects the mean "
        "and not the slope."
    )
    if fractions:
        text += " The prior formula holds only for risks that are calibrated to the balanced data."
        text += " A forest's seldom are."
    return text


def _warnings(analysis: RiskAnalysis) -> Iterator[Notice]:
    yield from eligibility_warnings(analysis.options.exclusions)
    if analysis.is_balanced:
        summary = (
            f"The event fraction, {analysis.event_fraction:.1%}, is near a half, as it would be after "
            "resampling or in a case-control sample."
        )
        yield Notice(
            Kind.BALANCED,
            f"{summary} If these are consecutive patients, all is well. Otherwise calibration, predictive "
            "values and net benefit here say nothing about real patients, and the model should not be "
            "updated. Oversampling before a test set is split off also inflates the AUROC.",
            shorter=(f"{summary} If so, do not update the model.", summary),
            figures={"event_fraction": analysis.event_fraction},
        )
    rows = len(analysis.table.frame)
    assessments = analysis.assessments
    smallest = min(
        (one.test for one in assessments.values()), key=lambda test: test.rows, default=None
    )
    if analysis.outcomes and smallest and smallest.rows < rows:
        events = analysis.outcomes.data.events
        lost = rows - smallest.rows
        text = "Up to " * (len(assessments) > 1)
        text += f"{lost:,} of the {rows:,} patients lack an outcome or a risk, and were left out"
        text += (
            "."
            if is_few(lost)
            else f", with {events - smallest.events:,} of the {events:,} events."
        )
        if not analysis.options.missing_method and len(analysis.missing):
            text += " To impute their missing predictors, add --gaps multiple."
        if len({np.isnan(column.risk).tobytes() for column in analysis.columns}) > 1:
            text += " The models are assessed in different patients, and compared in those that they share."
        yield Notice(
            Kind.PATIENTS_LEFT_OUT,
            text,
            figures={"patients": lost, "events": events - smallest.events},
        )
    yield from informative_missingness(analysis.missing)
    yield from analysis.imputation.warnings if analysis.imputation else ()
    if given := analysis.given_without_outcomes:
        auroc = given.measure("auroc")["estimate"]
        summary = (
            "The updated model was assessed with regression imputation, which uses no outcome. The given "
            f"model's AUROC is then {auroc:.3f}, so compare the updated one with that."
        )
        why = "Multiple imputation shows the higher performance with all predictors known."
        yield Notice(
            Kind.UPDATE_ASSESSED_WITH_MISSING_VALUES,
            f"{summary} {why}",
            (summary,),
            figures={"auroc": auroc},
        )
    for column in analysis.columns:
        yield from _about_the_model(analysis, column)
    each = (one.warnings(_subject(analysis, name)) for name, one in assessments.items())
    yield from dict.fromkeys(chain.from_iterable(each))
    for name, found in analysis.breakdowns.items():
        yield from strata_report.about_heterogeneity(found, _prefix(analysis, name))
    small = (strata_report.about_small_centres(found) for found in analysis.breakdowns.values())
    yield from dict.fromkeys(chain.from_iterable(small))
    if analysis.updated:
        found = analysis.updated.breakdowns[analysis.columns[0].name]
        yield from strata_report.about_heterogeneity(found, _UPDATED)
    if analysis.options.fractions:
        yield from _beside_the_event_fraction(analysis.columns, analysis.options.fractions[0])
    elif stuck := [
        c.name
        for c in (analysis.columns[:1] if analysis.options.update else analysis.columns)
        if not c.update.intercept and c.before and c.before.is_off
    ]:
        yield Notice(
            Kind.NO_SHIFT_FITS,
            f"No shift can give {quoted(stuck)} the right mean, so it is left as it was.",
            columns=tuple(stuck),
        )
    if analysis.columns[0].update.slope < 0 and analysis.options.update == "slope":
        yield Notice(
            Kind.NEGATIVE_SLOPE,
            "The new slope is negative, so the update reverses the order of the risks.",
        )
    if terms := analysis.columns[0].reversed_terms:
        summary = f"The update reverses the sign of {quoted(terms, 6)}."
        advice = "Check the coding of each, and whether the opposite effect is plausible."
        yield Notice(Kind.SIGN_REVERSED, f"{summary} {advice}", (summary,), columns=tuple(terms))


def _about_the_model(analysis: RiskAnalysis, column: RiskColumn) -> Iterator[Notice]:
    if not (column.named_model and column.read):
        return
    model = column.named_model.model
    prefix = f'"{column.name}": ' * (len(analysis.columns) > 1)
    for warning in (*(() if model.rows else model._answer.warnings), *column.read.warnings):
        yield warning.after(prefix)
    if analysis.outcomes and model._equation.survival:
        summary = (
            f"{prefix}The equation gives the risk by a fixed time, and the outcome is taken as known for "
            "every patient at that time."
        )
        advice = "Patients who were censored earlier, and count as non-events, make the risks look too high."
        yield Notice(Kind.OUTCOME_TAKEN_AS_KNOWN, f"{summary} {advice}", (summary,))
    if analysis.outcomes and (theirs := model._equation).outcome == analysis.outcomes.name:
        ours, trained = (
            TRUTHS.get(folded(e), folded(e)) for e in (analysis.outcomes.event, theirs.event)
        )
        if ours != trained:
            yield Notice(
                Kind.OTHER_EVENT,
                f"{prefix}The model gives the risk of {theirs.subject}, but the event here is "
                f"{analysis.outcomes.event}. If those differ in meaning, add --event.",
            )


def _beside_the_event_fraction(columns: list[RiskColumn], wanted: float) -> Iterator[Notice]:
    for column in columns:
        if column.mean_is_far_from(wanted):
            mean = np.nanmean(column.updated_risk)
            summary = (
                f'After the prior formula, the mean of "{column.name}" is {percent(mean)}, far from the '
                f"event fraction of {percent(wanted)}."
            )
            yield Notice(
                Kind.PRIOR_FORMULA_FAILS,
                f"{summary} Unless these patients are unusual, the formula does not hold for this model. "
                "With outcomes, leave out the two fractions, and the shift is found from the data.",
                shorter=(summary,),
                columns=(column.name,),
                figures={"mean": mean},
            )
