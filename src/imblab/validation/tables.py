"""The tables of thresholds and of measures, which a fitted model and a user's own risks share."""

from collections.abc import Iterable, Mapping

import pandas as pd

from imblab.core.measures.catalogue import MEASURES
from imblab.display.printing import PrintedTable, number, percent, with_interval
from imblab.validation.assessment import MAIN_MEASURES, Assessment

OF_A_DEVELOPMENT = ("auroc", "calibration_intercept", "calibration_slope")
"""The main measures of a model that was fitted here."""


def shown(metric: str, figures: Iterable[float], missing: str = "not estimable") -> str:
    """An estimate with its confidence interval, to that measure's decimals."""
    return with_interval(figures, MEASURES[metric].digits + (metric == "auroc"), missing)


def thresholds_table(table: pd.DataFrame, event_fraction: float, source: str) -> PrintedTable:
    """`source` ends a sentence that starts with "From"."""

    def cell(row: pd.Series, name: str, scale: int, digits: int) -> str:
        return with_interval(scale * row[[name, f"{name}_lower", f"{name}_upper"]], digits)

    named = [name for name in ("model", "column", "level") if name in table]
    shares = [name for name in table if name in MEASURES and MEASURES[name].among]
    rows = [
        [
            *row[named],
            percent(row["threshold"])
            + (" (event fraction)" if row["threshold"] == event_fraction else ""),
            f"{100 * row['flagged']:.1f}",
            *(cell(row, name, 100, 1) for name in shares),
            cell(row, "net_benefit", 1, 4),
            number(row["treat_all"], 4, ""),
        ]
        for _, row in table.iterrows()
    ]
    names = [*map(str.capitalize, named), "Threshold", "Flagged (%)"]
    names += [*(f"{MEASURES[name].label} (%)" for name in shares), "Net benefit", "Treat all"]
    caption = (
        f"A patient is flagged where the risk exceeds the threshold. From {source}, with 95% CIs. "
        "PPV and NPV are the positive and negative predictive value. The last column is the net benefit "
        "of treating everyone, and that of treating nobody is 0."
    )
    return PrintedTable("Thresholds", caption, names, rows)


def measures_table(metrics: dict[str, pd.DataFrame], caption: str) -> PrintedTable:
    """Returns a table of the measures that need no threshold, with a column for each table of `metrics`."""
    cells = [table[table["threshold"].isna()].set_index("metric") for table in metrics.values()]
    figures = ["estimate", "lower", "upper"]
    rows = [
        [MEASURES[name].label, *(shown(name, column.loc[name, figures], "") for column in cells)]
        for name in cells[0].index
    ]
    caption += " In parentheses are 95% CIs. The ideal intercept is 0, and the ideal slope 1."
    return PrintedTable("Performance", caption.strip(), ["Measure", *metrics], rows)


def main_estimates(assessments: Mapping[str, Assessment]) -> PrintedTable:
    """A row for each, by its name."""
    rows = [
        [name, *(shown(metric, one.measure(metric)) for metric in MAIN_MEASURES)]
        for name, one in assessments.items()
    ]
    names = ["Model", "AUROC", "Observed/expected", "Calibration slope"]
    return PrintedTable("Main estimates (95% CI)", "The ideal ratio and slope are 1.", names, rows)
