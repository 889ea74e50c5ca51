"""The AUROC that cross-validation of a corrected set reports, beside the honest one."""

from math import ceil

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from imblab.core.measures.catalogue import LEAKED
from imblab.display.style import arrange, captioned, colours
from imblab.study.config import Study

_CAPTION = (
    "Each mark is one scenario's median AUROC: on new rows, and as five-fold cross-validation of the "
    "corrected training set reports it. Above the diagonal, correcting before splitting makes the model "
    "look better than it is."
)


def draw_leakage(study: Study, medians: pd.DataFrame) -> Figure:
    models, corrections = study.comparison.models, study.comparison.corrections
    across = min(len(models), 2)
    figure, share = captioned(0.5 + 3.4 * (rows := ceil(len(models) / across)), _CAPTION)
    table, fills = medians.dropna().reset_index(), colours(corrections)
    table["Correction"] = table["correction"].map({own.name: own.label for own in corrections})
    titles = {
        s.scenario: s.title if s.scenario in study.cohort_names else "Simulated"
        for s in study.scenarios
    }
    table["Cohort"] = table["scenario"].map(titles)
    limits = min(0.5, medians.min().min() - 0.02), 1.02
    for place, model in enumerate(models, 1):
        axes = figure.add_subplot(rows, across, place, title=model.label, xlim=limits, ylim=limits)
        axes.plot(limits, limits, color="0.5", linestyle="--", linewidth=0.8)
        if len(own := table[table["model"] == model.name]):
            sns.scatterplot(
                own,
                x="auroc",
                y=LEAKED,
                hue="Correction",
                palette={method.label: fills[method.name] for method in corrections},
                style="Cohort" if study.cohort_names else None,
                style_order=list(dict.fromkeys(titles.values())),
                s=30,
                ax=axes,
            ).get_legend().remove()
        axes.set(xlabel="Honest AUROC", ylabel="Leaked AUROC")
    arrange(figure, share, *figure.axes)
    return figure
