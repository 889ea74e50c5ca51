"""A plan in plain words: its answer, and a paragraph of methods."""

from math import isnan

from imblab import __version__
from imblab.planning.sizes import ACCEPTABLE, Size
from imblab.planning.study import Outcome

_SLOPES = f"between {ACCEPTABLE[0]} and {ACCEPTABLE[1]}"


def _amount(plan: Outcome, size: Size) -> str:
    error = (
        "the fewest that were tried"
        if isnan(size.error)
        else f"Monte Carlo error {size.error:,.0f}"
    )
    return f"{size.n:,} patients ({plan.events(size.n):,} events; {error})"


def headline(plan: Outcome) -> str:
    text = (
        f"You need about {plan.for_slope.n:,} patients for a typical calibration slope of "
        f"{plan.slope:g}, and "
        f"{plan.assured.n:,} to be {plan.assurance:.0%} sure of a slope {_SLOPES}."
    )
    if plan.formula_n > max(plan.for_slope.n, plan.assured.n):
        text += f" The usual formula asks for more, {plan.formula_n:,}, so plan for that."
    if plan.own_size is None:
        return text
    enough = plan.own_size >= max(plan.for_slope.n, plan.assured.n, plan.formula_n)
    return f"{text} The cohort has {plan.own_size:,}, which is {'enough' if enough else 'too few'}."


def in_short(plan: Outcome) -> list[str]:
    population = plan.population
    return [
        f"That is for {population.terms} terms, {population.event_fraction:.1%} events and a true AUROC of "
        f"{population.auroc:.3f}. Riley and colleagues' formula asks for {plan.formula_n:,}."
    ]


def reasons(plan: Outcome) -> list[str]:
    criteria = ", ".join(f"{n:,}" for n in plan.criteria)
    found = [
        f"With {_amount(plan, plan.for_slope)}, standard logistic regression has a median calibration slope "
        f"of {plan.slope:g}. Below 1, a model's risks are too extreme.",
        f"With {_amount(plan, plan.assured)}, {plan.assurance:.0%} of such models have a slope {_SLOPES}.",
        f"Riley and colleagues' formula asks for {plan.formula_n:,} patients "
        f"({plan.events(plan.formula_n):,} events), the largest of its three criteria ({criteria}).",
        _best(plan),
        f"This assumes {plan.population.assumed}.",
    ]
    return [reason for reason in found if reason]


def _best(plan: Outcome) -> str:
    """Which model has the most accurate risks at the size in hand, and whether a correction adds to it."""
    comparison, curves = plan.comparison, plan.curves
    n = min(curves["n"], key=lambda size: abs(size - (plan.own_size or plan.for_slope.n)))
    errors = curves[
        (curves["n"] == n) & (curves["metric"] == "mape") & ~curves["recalibrated"]
    ].dropna()
    models, corrections = (
        {m.name: m.label for m in ms} for ms in (comparison.models, comparison.corrections)
    )
    plain = errors["correction"] == comparison.baseline
    if not plain.any():
        return ""
    listed = ", ".join(
        f"{row.median:.3f} for {models[row.model]}"
        for row in errors[plain].sort_values("median").itertuples()
    )
    text = f"With {n:,} patients and no correction, a predicted risk is typically off by {listed}."
    if plain.all():
        return text
    best = errors.loc[errors.loc[~plain, "median"].idxmin()]
    name = f"{corrections[best['correction']]} with {models[best['model']]}"
    text += f" The best correction, {name}, gives {best['median']:.3f}"
    better = best["median"] < errors.loc[plain, "median"].min()
    return f"{text}." if better else f"{text}, so none stands in for more patients."


def methods(plan: Outcome) -> str:
    population = plan.population
    return (
        "The sample size for developing the prediction model was found by simulation with imblab "
        f"{__version__} (seed {plan.seed}). We assumed {population.assumed}. At each candidate size "
        "we drew training sets, fitted a logistic regression by maximum likelihood without a "
        "correction for class imbalance, and computed its calibration slope against the true risks. "
        f"A median slope of {plan.slope:g} required {_amount(plan, plan.for_slope)}, and a "
        f"probability of {plan.assurance:g} that the slope lies {_SLOPES} required "
        f"{_amount(plan, plan.assured)}. For comparison, the three criteria of Riley et al. (2019), "
        f"with a Cox–Snell R² of {population.r2:.3f} and {population.terms} parameters, give "
        f"{plan.formula_n:,} patients."
    )
