"""What an audit leaves on disk: its tables, and a report for a clinician."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from warnings import warn

import pandas as pd

from imblab.auditing.analysis import AuditAnalysis
from imblab.auditing.answer import answer
from imblab.auditing.methods import methods
from imblab.auditing.tables import instability_table, measures_table, own_pipelines_printed
from imblab.cohort.cohort import Cohort
from imblab.display.answer import Answer
from imblab.display.cohort import flow_table, predictors_table
from imblab.display.printing import PrintedTable
from imblab.display.report import Drawings, OutputFiles, Report
from imblab.validation.tripod import DEVELOPMENT, checklist

_FRAMES = ("metrics", "differences", "coefficients", "calibration_curve", "decision_curve")


_MOST_PREDICTIONS = 10_000_000
_TRIPOD_ITEMS = {
    "7": "The patients",
    "11": "Methods",
    "12a–c": "Methods",
    "12e": "Methods",
    "13": "Methods, and Calibration",
    "15": "Net benefit",
    "20a, b; 21": "The patients",
    "23a": "All estimates",
}


def audit_folder(cross_validated: bool, resampled: bool, has_reference: bool) -> OutputFiles:
    optional = {
        "cross_validation": cross_validated,
        "stability": resampled,
        "contrasts": has_reference,
    }
    return OutputFiles(
        "audit",
        frames=[*_FRAMES, *optional, "pipeline", "predictions"],
        printed=["performance", "predictors", "pipeline"],
        figures=["calibration", "decision", "differences"],
        unused=[f"{stem}.csv" for stem, wanted in optional.items() if not wanted],
    )


@dataclass(frozen=True)
class AuditReport(Report):
    """The report of an audit."""

    analysis: AuditAnalysis
    name: str = ""
    """The cohort's, where its file's name will not do."""
    template = "auditing/templates/report.html.j2"

    def contents(self) -> OutputFiles:
        files = audit_folder(
            *(
                stem in self.analysis.tables
                for stem in ("cross_validation", "stability", "contrasts")
            )
        )
        # The case study has the paper's own figures for a journal.
        return files._replace(figures=[]) if self.name else files

    def cohort(self) -> Cohort:
        return self.analysis.cohort

    def summary(self) -> Answer:
        return answer(self.analysis)

    def methods(self) -> str:
        return methods(self.analysis)

    def frames(self) -> dict[str, pd.DataFrame]:
        analysis = self.analysis
        lines = sum(fold.rows.sum() * len(fold.predictions) for fold in analysis.held_out)
        if lines > _MOST_PREDICTIONS:
            warn(
                f"predictions.csv is left out: it would have {lines:,} lines, and the limit "
                f"is {_MOST_PREDICTIONS:,}.",
                stacklevel=2,
            )
            return analysis.public_tables
        return analysis.public_tables | {"predictions": analysis.predictions}

    def tables(self) -> dict[str, PrintedTable]:
        analysis = self.analysis
        frames = analysis.tables
        measured = frames["cross_validation" if analysis.repeats else "metrics"]
        title = f"Performance {'in cross-validation' if analysis.repeats else 'on the test set'}"
        note = "Each corrected model minus the uncorrected one, in the same patients. "
        tables = {
            "flow": flow_table(analysis.cohort),
            "predictors": predictors_table(analysis.cohort),
            "performance": measures_table(analysis, measured, title),
            "checklist": checklist(_TRIPOD_ITEMS, DEVELOPMENT),
            "differences": measures_table(
                analysis, frames["differences"], "Difference from no correction", note, 1
            ),
        }
        if reference := analysis.split.comparison.reference:
            label = analysis.split.comparison.full_label(reference)
            note = f"Each model minus {label}, in the same patients. "
            title = "Difference from the reference"
            tables["contrasts"] = measures_table(analysis, frames["contrasts"], title, note, 1)
        if len(analysis.own_pipelines):
            tables["pipeline"] = own_pipelines_printed(analysis)
        if analysis.stability is not None:
            tables["instability"] = instability_table(analysis)
        return tables

    def figures(self) -> Drawings:
        from imblab.auditing import figures

        analysis = self.analysis
        models = analysis.split.comparison.models
        drawings: Drawings = {
            "calibration": partial(figures.draw_calibration, analysis, models, across=4),
            "decision": partial(figures.draw_decisions, analysis),
        }
        if analysis.contrasts:
            drawings["differences"] = partial(figures.draw_differences, analysis)
        return drawings

    def page_values(self, pictures: Mapping[str, str]) -> dict[str, Any]:
        return {"name": self.name or Path(self.source()).name, "analysis": self.analysis}
