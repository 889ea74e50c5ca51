"""The text of a figure of estimates: its caption, the titles of its panels, and the labels of its axes."""

from imblab.core.measures.thresholds import LEARNT
from imblab.errors import as_a_list
from imblab.study.columns import DESIGN, RATIO
from imblab.study.factors import as_text, factor_heading, factor_in_words
from imblab.study.figures.plan import FigurePlan
from imblab.study.view_words import (
    SELF_EXPLAINING,
    about_the_choice,
    about_the_estimates,
    unnamed_factors,
)
from imblab.study.views import MEASURE

AXIS_LIMITS = {"calibration_intercept": (-8, 4), "calibration_slope": (-0.5, 3)}
"""Where the axis of a figure that the user did not ask for ends, so that no diverged median flattens it."""
_LONGEST_SCENARIO = 30


def limits_of(plan: FigurePlan, measure: str) -> tuple[float, float]:
    everything = -float("inf"), float("inf")
    return everything if plan.view.is_the_users else AXIS_LIMITS.get(measure, everything)


def ideal_of(plan: FigurePlan, measure: str) -> float | None:
    view = plan.view
    if view.versus or view.statistic == "rmsd":
        return 0.0
    return None if view.statistic == "sd" else plan.study.comparison.catalogue[measure].ideal


def shows_default_policies(plan: FigurePlan) -> bool:
    """Whether it has the lines for treating all and treating none."""
    return plan.is_decision_curve and not (plan.view.versus or plan.view.is_of_spread)


def caption_of(plan: FigurePlan) -> str:
    study, view, cells = plan.study, plan.view, plan.cells
    if cells.empty:
        return "No result of the study meets its conditions."
    sources = " from the replicates and the scenario's one test set" * bool(
        (cells["test_se"] > 0).any()
    )
    text = (
        f"{about_the_estimates(study, view, cells)}. Bars are 95% Monte Carlo intervals{sources}."
    )
    if any(ideal_of(plan, name) is not None for name in view.measures):
        text += f" The dashed line marks {'no difference' if view.versus else 'the ideal value'}."
    if shows_default_policies(plan):
        text += (
            " The grey lines are the net benefit of treating all patients, and of treating none."
        )
    if plan.is_decision_curve and plan.chosen["threshold"].isin(list(LEARNT)).any():
        text += " Learnt thresholds are left out, as they differ between replicates."
    if view.x == RATIO:
        text += " No correction, and a ratio below the data's own, stand at the data's own ratio."
    if any(
        not low <= estimate <= high
        for estimate, name in cells.dropna(subset="estimate")[["estimate", MEASURE]].itertuples(
            index=False
        )
        for low, high in [limits_of(plan, name)]
    ):
        text += " A hollow mark stands for an estimate beyond the axis."
    return text + _about_the_design(plan) + about_the_choice(study, view, cells)


def _about_the_design(plan: FigurePlan) -> str:
    """Returns the sentences on the event fraction, size and predictors that all cells share."""
    return "".join(
        f" {factor_heading(name)}: {plan.texts[name].iloc[0]}."
        for name in DESIGN[1:]
        if plan.texts[name].nunique() == 1 and name not in plan.view.where
    )


def _varying(plan: FigurePlan) -> list[str]:
    """Returns the factors of the design that tell the figure's scenarios apart."""
    factors = plan.study.table_factors
    return unnamed_factors([], plan.texts[factors[: factors.index("scenario")]])


def _designs(plan: FigurePlan) -> dict[str, dict[str, str]]:
    """Returns the levels of those factors, by the scenario's number as text."""
    return (
        plan.texts.drop_duplicates("scenario")
        .set_index("scenario")[_varying(plan)]
        .to_dict("index")
    )


def _in_words(factor: str, level: str) -> str:
    return level if factor in SELF_EXPLAINING or not level else f"{factor_heading(factor)}: {level}"


def panel_titles(plan: FigurePlan) -> list[list[str]]:
    """Returns the parts of each panel's title. The measure stands on the axis instead."""
    designs = _designs(plan) if "scenario" in plan.panel_factors else {}
    titles = []
    for levels in plan.panels:
        parts = []
        for factor, level in zip(plan.panel_factors, levels, strict=True):
            if factor == "scenario":
                parts += [_in_words(*pair) for pair in designs.get(level, {}).items()] or [
                    f"Scenario {level}"
                ]
            elif factor != MEASURE:
                parts.append(_in_words(factor, level))
        titles.append(list(dict.fromkeys(filter(None, parts))))
    return titles


def x_axis(plan: FigurePlan) -> tuple[str, list[str]]:
    """Returns the label of the horizontal axis, and that of each of its levels."""
    if plan.x == "scenario" and not plan.x_is_a_number and (varying := _varying(plan)):
        designs = _designs(plan)
        labels = [", ".join(filter(None, designs[level].values())) for level in plan.x_levels]
        if len(set(labels)) == len(labels) and max(map(len, labels)) <= _LONGEST_SCENARIO:
            return ", ".join(
                [factor_heading(varying[0]), *map(factor_in_words, varying[1:])]
            ), labels
    heading = "Ratio of minority to majority" if plan.x == RATIO else factor_heading(plan.x)
    return heading, [as_text(level) or "none" for level in plan.x_levels]


def y_label(plan: FigurePlan, measures: list[str]) -> str:
    view = plan.view
    label = as_a_list(plan.study.comparison.catalogue[name].label for name in measures)
    if view.versus:
        return f"{label}, difference"
    return f"{label}, {view.statistic.upper()}" if view.is_of_spread else label
