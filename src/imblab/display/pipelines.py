"""Remarks on how the pipelines of a comparison were put together."""

from collections.abc import Collection

from imblab.core.comparison import Comparison
from imblab.core.models.tuning import WITHIN_FOLDS
from imblab.errors import as_a_list


def about_own_samplers(comparison: Comparison) -> list[str]:
    """Says under which name the sampler of each of the user's pipelines is listed."""
    return [
        f'In the tables, "{comparison.model(own.model).label}" as you gave it has the '
        f'correction "{own.correction}", and without its sampler it is uncorrected.'
        for own in comparison.own_pipelines
    ]


def about_tuning_on_copies(
    comparison: Comparison, enlarging: Collection[str], *, grouped: bool = False
) -> str:
    """Names the models that were tuned on copies or synthetic rows, if there are any.

    `enlarging` names the corrections that added rows of the rarer outcome.
    """
    models = [model.label for model in comparison.models if model.tunes_on_the_corrected_set]
    # A copy stays in its original's group, and so in its fold.
    leaking = (
        c for c in comparison.corrections if c.name in enlarging and (c.makes_rows or not grouped)
    )
    corrections = list(dict.fromkeys(one.family or one.label for one in leaking))
    if not (models and corrections):
        return ""
    return (
        f"{as_a_list(models)} {'were' if len(models) > 1 else 'was'} tuned on copies or synthetic "
        f"rows from {as_a_list(corrections)}, which can itself do harm: the model's key "
        f'"tuning: {WITHIN_FOLDS}" corrects inside the tuning folds instead.'
    )
