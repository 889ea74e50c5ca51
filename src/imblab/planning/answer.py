"""A plan in plain words: its answer, and a paragraph of methods."""

from math import isnan

from imblab.cohort.learners import already_fitted
from imblab.core.comparison import Pipeline
from imblab.display.answer import Answer
from imblab.display.pipelines import about_own_samplers
from imblab.errors import as_a_list
from imblab.planning.analysis import SizeAnalysis
from imblab.planning.simulations import clearly_lower
from imblab.planning.sizes import ACCEPTABLE, SampleSize
from imblab.planning.tables import sizes_table
from imblab.sources import __version__

_SLOPES = f"between {ACCEPTABLE[0]} and {ACCEPTABLE[1]}"


def _amount(plan: SizeAnalysis, size: SampleSize) -> str:
    error = (
        "the fewest that were tried"
        if isnan(size.error)
        else f"Monte Carlo standard error {size.error:,.0f}"
    )
    return f"{size.n:,} patients ({plan.events(size.n):,} events; {error})"


def answer(plan: SizeAnalysis) -> Answer:
    population = plan.population
    cohort = plan.population.cohort
    marked = cohort.remarks.why_that_method if cohort else ""
    in_short = (
        f"That is for {population.terms} terms, {population.event_fraction:.1%} events and a true AUROC of "
        f"{population.auroc:.3f}."
    )
    warnings = [*(cohort.remarks.warnings if cohort else []), *already_fitted(plan.comparison)]
    warnings += population.warnings
    remarks = [marked, *about_own_samplers(plan.comparison)]
    return Answer(
        _headline(plan),
        [*_reasons(plan), *remarks],
        [in_short, *remarks],
        warnings,
        estimates=sizes_table(plan),
    ).after(cohort.remarks.oversampled if cohort else "")


def _headline(plan: SizeAnalysis) -> str:
    text = (
        f"You need about {plan.for_slope.n:,} patients for a median calibration slope of "
        f"{plan.slope:g}, and "
        f"{plan.assured.n:,} to be {plan.assurance:.0%} sure of a slope {_SLOPES}."
    )
    if plan.formula_n > max(plan.for_slope.n, plan.assured.n):
        text += f" The criteria of Riley et al. (2019) require more, {plan.formula_n:,}, so plan for that."
    if plan.own_size is None:
        return text
    enough = plan.own_size >= max(plan.for_slope.n, plan.assured.n, plan.formula_n)
    return f"{text} The cohort has {plan.own_size:,}, which is {'enough' if enough else 'too few'}."


def _reasons(plan: SizeAnalysis) -> list[str]:
    criteria = as_a_list(f"{n:,}" for n in plan.criteria)
    return [
        "A calibration slope below 1 means overfitting: the model's risks are too extreme.",
        f"Riley and colleagues' three criteria require {criteria} patients, and the largest counts.",
        _best(plan),
        f"This assumes {plan.population.assumed}.",
    ]


def _best(plan: SizeAnalysis) -> str:
    """Says which model has the most accurate risks at the size in hand, and whether a correction adds
    to it.
    """
    comparison = plan.comparison
    curves = plan.curves
    rows = curves[
        (curves["n"] == plan.size_in_hand) & (curves["metric"] == "mape") & ~curves["recalibrated"]
    ]
    medians = {
        Pipeline(row.model, row.correction): row.median for row in rows.dropna().itertuples()
    }
    plain = [pipeline for pipeline in medians if pipeline.correction == comparison.baseline]
    if not plain:
        return ""
    listed = ", ".join(
        f"{medians[pipeline]:.3f} for {comparison.label(pipeline)}" for pipeline in plain
    )
    text = f"With {plan.size_in_hand:,} patients and no correction, the mean absolute prediction error "
    text += f"is {listed}."

    def beats(pipeline: Pipeline, rivals: list[Pipeline]) -> bool:
        return all(
            medians[pipeline] < medians[rival]
            and clearly_lower(plan.errors[pipeline], plan.errors[rival], len(medians))
            for rival in rivals
            if rival != pipeline
        )

    if len(plain) > 1:
        best = min(plain, key=medians.__getitem__)
        if beats(best, plain):
            text += f" {comparison.label(best)} does best, by a paired t-test."
        else:
            text += " The lowest of these do not differ significantly."
    if corrected := [pipeline for pipeline in medians if pipeline not in plain]:
        best = min(corrected, key=medians.__getitem__)
        if not beats(best, plain):
            return (
                f"{text} With a correction it is {medians[best]:.3f} or more, so none is shown to "
                "stand in for more patients."
            )
        text += f" {comparison.label(best)} is significantly more accurate, at {medians[best]:.3f}."
    return text


def methods(plan: SizeAnalysis) -> str:
    population = plan.population
    return (
        "We determined the sample size for developing the prediction model by simulation, using imblab "
        f"{__version__} (seed {plan.seed}). We assumed {population.assumed}. At each candidate size "
        "we drew training sets, fitted a logistic regression by maximum likelihood without a "
        "correction for class imbalance, and computed its calibration slope against the true risks. "
        f"A median slope of {plan.slope:g} required {_amount(plan, plan.for_slope)}, and a "
        f"probability of {plan.assurance:g} that the slope lies {_SLOPES} required "
        f"{_amount(plan, plan.assured)}. For comparison, the three criteria of Riley et al. (2019), "
        f"with a Cox–Snell R² of {population.r2:.3f} and {population.terms} parameters, give "
        f"{plan.formula_n:,} patients."
    )
