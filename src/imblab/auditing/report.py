"""What an audit leaves on disk: its tables, and a report for a clinician."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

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

_FRAMES = ("metrics", "differences", "coefficients", "calibration_curve", "decision_curve")


def audit_folder(cross_validated: bool, resampled: bool, has_reference: bool) -> OutputFiles:
    optional = {
        "cross_validation": cross_validated,
        "stability": resampled,
        "contrasts": has_reference,
    }
    return OutputFiles(
        "audit",
        frames=[*_FRAMES, *optional, "pipeline"],
        printed=["performance", "predictors"],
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
        return audit_folder(
            *(
                stem in self.analysis.tables
                for stem in ("cross_validation", "stability", "contrasts")
            )
        )

    def cohort(self) -> Cohort:
        return self.analysis.cohort

    def summary(self) -> Answer:
        return answer(self.analysis)

    def methods(self) -> str:
        return methods(self.analysis)

    def frames(self) -> dict[str, pd.DataFrame]:
        return self.analysis.public_tables

    def tables(self) -> dict[str, PrintedTable]:
        analysis = self.analysis
        frames = analysis.tables
        part = "one split's test set" if analysis.repeats else "the test set"
        note = "Each corrected model minus the uncorrected one, in the same patients. "
        tables = {
            "flow": flow_table(analysis.cohort),
            "predictors": predictors_table(analysis.cohort),
            "performance": measures_table(analysis, frames["metrics"], f"Performance on {part}"),
            "differences": measures_table(
                analysis, frames["differences"], "Difference from no correction", note, 1
            ),
        }
        if analysis.repeats:
            title = "Performance in cross-validation"
            tables["cross_validation"] = measures_table(analysis, frames["cross_validation"], title)
        if reference := analysis.split.comparison.reference:
            label = analysis.split.comparison.full_label(reference)
            note = f"Each model minus {label}, in the same patients. "
            title = "Difference from the reference"
            tables["contrasts"] = measures_table(analysis, frames["contrasts"], title, note, 1)
        if len(analysis.own_pipelines):
            tables["own"] = own_pipelines_printed(analysis)
        if analysis.stability is not None:
            tables["instability"] = instability_table(analysis)
        return tables

    def plots(self) -> Drawings:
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

    def figures(self) -> Drawings:
        """The page has a figure of calibration for each model."""
        from imblab.auditing.figures import draw_calibration

        drawings = self.plots()
        del drawings["calibration"]
        for model in self.analysis.split.comparison.models:
            draw = partial(draw_calibration, self.analysis, [model], across=4)
            drawings[f"calibration of {model.name}"] = draw
        return drawings

    def page_values(self, pictures: Mapping[str, str]) -> dict[str, Any]:
        models = self.analysis.split.comparison.models
        return {
            "name": self.name or Path(self.source()).name,
            "analysis": self.analysis,
            "calibration": {one.label: pictures[f"calibration of {one.name}"] for one in models},
        }
