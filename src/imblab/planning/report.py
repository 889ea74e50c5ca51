"""What a plan leaves on disk: its tables, and a report for a researcher."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from imblab.cohort.cohort import Cohort
from imblab.display.answer import Answer
from imblab.display.cohort import flow_table
from imblab.display.printing import PrintedTable
from imblab.display.report import Drawings, OutputFiles, Report
from imblab.planning.analysis import SizeAnalysis
from imblab.planning.answer import answer, methods
from imblab.planning.tables import curves_table

PLAN_FOLDER = OutputFiles("plan", frames=["sizes", "curves"])


@dataclass(frozen=True)
class PlanReport(Report):
    """The report of a plan."""

    plan: SizeAnalysis
    template = "planning/templates/report.html.j2"

    def contents(self) -> OutputFiles:
        return PLAN_FOLDER

    def cohort(self) -> Cohort | None:
        return self.plan.population.cohort

    def summary(self) -> Answer:
        return answer(self.plan)

    def methods(self) -> str:
        return methods(self.plan)

    def frames(self) -> dict[str, pd.DataFrame]:
        return {"sizes": self.plan.sizes, "curves": self.plan.public_curves}

    def tables(self) -> dict[str, PrintedTable]:
        tables = {"curves": curves_table(self.plan)}
        cohort = self.cohort()
        return tables | ({"flow": flow_table(cohort)} if cohort else {})

    def figures(self) -> Drawings:
        from imblab.planning.figures import draw_learning_curves

        draw = partial(draw_learning_curves, self.plan)
        drawings: Drawings = {"learning_curves": partial(draw, recalibrated=False)}
        if self.plan.curves["recalibrated"].any():
            drawings["recalibrated"] = partial(draw, recalibrated=True)
        return drawings

    def page_values(self, pictures: Mapping[str, str]) -> dict[str, Any]:
        cohort = self.cohort()
        return {"notices": cohort.remarks.notices if cohort else []}
