"""The tables of thresholds and of measures, which a fitted model and a user's own risks share."""

import pandas as pd

from imblab.core.measures.catalogue import MEASURES, OBSERVED_EXPECTED
from imblab.display.printing import PrintedTable, percent, with_interval

_MEASURES = ("auroc", "calibration_intercept", "calibration_slope", "brier", "scaled_brier")
_SHARES = {"sensitivity": "Sensitivity", "specificity": "Specificity", "ppv": "PPV", "npv": "NPV"}


def thresholds_table(table: pd.DataFrame, event_fraction: float, source: str) -> PrintedTable:
    """`source` ends a sentence that starts with "From"."""

    def shown(row: pd.Series, name: str, scale: int, digits: int) -> str:
        return with_interval(scale * row[[name, f"{name}_lower", f"{name}_upper"]], digits)

    named = ["model"] if "model" in table else []
    rows = [
        [
            *row[named],
            percent(row["threshold"])
            + (" (event fraction)" if row["threshold"] == event_fraction else ""),
            f"{100 * row['flagged']:.1f}",
            *(shown(row, name, 100, 1) for name in _SHARES),
            shown(row, "net_benefit", 1, 4),
        ]
        for _, row in table.iterrows()
    ]
    names = [*map(str.capitalize, named), "Threshold", "Flagged (%)"]
    names += [*(f"{label} (%)" for label in _SHARES.values()), "Net benefit"]
    caption = (
        f"A patient is flagged where the risk exceeds the threshold. From {source}, with 95% intervals. "
        "PPV and NPV are the positive and negative predictive value."
    )
    return PrintedTable("Thresholds", caption, names, rows)


def measures_table(metrics: dict[str, pd.DataFrame], caption: str) -> PrintedTable:
    """Those that need no threshold, with a column for each table of `metrics`."""
    shown = {name: (MEASURES[name].label, MEASURES[name].digits) for name in _MEASURES}
    shown |= {OBSERVED_EXPECTED: ("Observed / expected events", 2), "auroc": ("AUROC", 3)}
    cells = [table.drop_duplicates("metric").set_index("metric") for table in metrics.values()]
    rows = [
        [
            label,
            *(
                with_interval(own.loc[name, ["estimate", "lower", "upper"]], digits)
                for own in cells
            ),
        ]
        for name, (label, digits) in shown.items()
        if name in cells[0].index
    ]
    caption += " In parentheses are 95% intervals. The ideal intercept is 0, and the ideal slope 1."
    return PrintedTable("Performance", caption, ["Measure", *metrics], rows)
