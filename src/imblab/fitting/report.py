"""What a fit leaves on disk beside its model: a report, tables and figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from imblab.cohort.cohort import Cohort
from imblab.display.answer import Answer
from imblab.display.cohort import flow_table, missing_values_table
from imblab.display.printing import PrintedTable
from imblab.display.report import Drawings, OutputFiles, Report
from imblab.fitting import tables
from imblab.fitting.analysis import ModelAnalysis
from imblab.fitting.answer import answer, size
from imblab.fitting.methods import methods, out_of_sample_rows
from imblab.model.risk_model import MODEL_FOLDER
from imblab.model.written_equation import written_equation
from imblab.notices import Kind, of_kind
from imblab.validation import strata_report
from imblab.validation.tables import measures_table, thresholds_table
from imblab.validation.tripod import DEVELOPMENT, by_strata, checklist

_TRIPOD_ITEMS = {
    "7": "Details",
    "10": "Sample size",
    **dict.fromkeys(("11", "12a–c", "12e", "13"), "Methods"),
    "15": "Thresholds and net benefit",
    "20a, b; 21": "The patients",
    "22": "The model",
    "23a": "Discrimination and calibration",
}


@dataclass(frozen=True)
class FitReport(Report):
    """The report of a fitted model."""

    analysis: ModelAnalysis
    template = "fitting/templates/report.html.j2"

    def contents(self) -> OutputFiles:
        return MODEL_FOLDER

    def cohort(self) -> Cohort:
        return self.analysis.cohort

    def summary(self) -> Answer:
        return answer(self.analysis)

    def methods(self) -> str:
        return methods(self.analysis)

    def frames(self) -> dict[str, pd.DataFrame]:
        analysis = self.analysis
        stability = analysis.bootstrap.stability.set_axis(analysis.cohort.row_numbers)
        return analysis.tables | {
            "calibration_curve": analysis.out_of_sample.calibration_curve,
            "decision_curve": analysis.out_of_sample.decision_curve,
            "stability": stability.reset_index(names="row"),
        }

    def tables(self) -> dict[str, PrintedTable]:
        analysis = self.analysis
        source = out_of_sample_rows(analysis)
        fraction = analysis.cohort.data.event_fraction
        strata = self._strata_tables()
        optional: dict[str, PrintedTable] = {
            stem: strata[stem] for stem in ("centres", "pooled") if stem in strata
        }
        if "anova" in analysis.tables:
            optional["anova"] = tables.tests_table(analysis)
        if "missing" in analysis.tables:
            optional["missing"] = missing_values_table(
                analysis.cohort.missing.table, analysis.labels
            )
        return {
            "flow": flow_table(analysis.cohort),
            "baseline": tables.baseline_table(analysis),
            "coefficients": tables.coefficients_table(analysis),
            "odds_ratios": tables.odds_ratios_table(
                analysis, analysis.labelled_odds_ratios.table()
            ),
            "expected": tables.expected_table(analysis),
            "validation": tables.validation_table(analysis),
            "thresholds": thresholds_table(analysis.tables["thresholds"], fraction, source),
            "measures": measures_table(
                {"Estimate": analysis.out_of_sample.metrics}, f"From {source}."
            ),
            "checklist": checklist(_TRIPOD_ITEMS | by_strata(analysis.breakdown), DEVELOPMENT),
        } | optional

    def _strata_tables(self) -> dict[str, Any]:
        folds = self.analysis.cross_validation.folds
        return strata_report.printed_tables(
            self.analysis.breakdown,
            self.analysis.labels,
            self.analysis.cohort.data.event_fraction,
            "a model that was fitted to all the other centres",
            f"the out-of-fold predictions of {folds}-fold cross-validation",
        )

    def figures(self) -> Drawings:
        from imblab.display.forest import draw_forest
        from imblab.fitting import figures
        from imblab.validation.figures import draw_calibration, draw_decisions

        analysis = self.analysis
        drawings: Drawings = {
            "odds_ratios": partial(draw_forest, analysis.labelled_odds_ratios.table()),
            "calibration": partial(draw_calibration, {"": analysis.out_of_sample}),
            "decision": partial(
                draw_decisions, {"The model": analysis.out_of_sample.decision_curve}
            ),
        }
        splines = analysis.labelled_odds_ratios.splines()
        if len(splines):
            drawings["splines"] = partial(figures.draw_splines, splines)
        if analysis.terms.products:
            curves = analysis.labelled_odds_ratios.interactions()
            drawings["interactions"] = partial(figures.draw_interactions, curves)
        if analysis.bootstrap.used:
            drawings["stability"] = partial(figures.draw_instability, analysis.bootstrap.stability)
        return drawings | strata_report.drawings_of(analysis.breakdown, analysis.labels)

    def page_values(self, pictures: Mapping[str, str]) -> dict[str, Any]:
        from imblab.display.forest import MOST_IN_A_FOREST
        from imblab.fitting.figures import MOST_SPLINES

        analysis = self.analysis
        cohort = analysis.cohort
        splines = sum(column.knots is not None for column in analysis.terms.columns)
        return {
            "analysis": analysis,
            "equation": written_equation(analysis.equation),
            "cut_short": {
                "odds_ratios": len(analysis.tables["odds_ratios"]) > MOST_IN_A_FOREST,
                "splines": splines > MOST_SPLINES,
            },
            "codes": of_kind(Kind.NUMBERS_MAY_BE_CODES, analysis.notices),
            "source": out_of_sample_rows(analysis),
            "strata_tables": self._strata_tables(),
            "references": list(analysis.odds_ratios.about_rare_references()),
            "size": size(analysis),
            "plan": cohort.command("plan", "plan", cohort.options),
        }
