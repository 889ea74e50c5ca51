"""What `imblab evaluate` leaves on disk."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from imblab.display.answer import Answer
from imblab.display.cohort import missing_values_table
from imblab.display.labels import NO_LABELS, Labels
from imblab.display.printing import PrintedTable
from imblab.display.report import Drawings, OutputFiles, Report
from imblab.evaluating import tables
from imblab.evaluating.analysis import RiskAnalysis
from imblab.evaluating.answer import REPAIRED, answer, versions
from imblab.evaluating.methods import methods
from imblab.evaluating.models import free_name
from imblab.evaluating.updated_model import updated_model
from imblab.files.written_rows import rows_as_given
from imblab.model.model_file import MODEL_FILE
from imblab.model.written_equation import written_equation
from imblab.validation import strata_report
from imblab.validation.strata import BREAKDOWN_TABLES, Breakdown
from imblab.validation.tables import measures_table, thresholds_table

_FRAMES = (
    "metrics",
    "calibration_curve",
    "decision_curve",
    "thresholds",
    "comparison",
    "comparison_thresholds",
    *BREAKDOWN_TABLES,
)
_FIGURES = (
    "calibration",
    "decision",
    "centres",
    "subgroups",
    "updated_centres",
    "updated_subgroups",
)
_GIVEN = "the risks as they were given"
_CROSS_VALIDATED = "the updated model's cross-validated risks"
_OTHER_CENTRES = "an update that was fitted to all the other centres"


def evaluation_folder(updates: bool) -> OutputFiles:
    return OutputFiles(
        "evaluate",
        frames=[
            *_FRAMES,
            *(f"updated_{name}" for name in (*_FRAMES, "risks")),
            "missing",
            "update",
        ],
        printed=[
            *("performance", "thresholds", "comparison", "flow", "case_mix", "missing"),
            *("updated_thresholds", "updated_comparison", "update"),
        ],
        figures=_FIGURES,
        others=[REPAIRED, *[MODEL_FILE] * updates],
    )


@dataclass(frozen=True)
class EvaluationReport(Report):
    """The report of an evaluation."""

    analysis: RiskAnalysis
    template = "evaluating/templates/report.html.j2"

    def contents(self) -> OutputFiles:
        return evaluation_folder(bool(self.analysis.options.update))

    def source(self) -> str:
        return self.analysis.table.source

    def summary(self) -> Answer:
        return answer(self.analysis)

    def methods(self) -> str:
        return methods(self.analysis)

    def frames(self) -> dict[str, pd.DataFrame]:
        by_names = [
            pd.DataFrame(one.rows, columns=one.names) for one in self._case_mixes(NO_LABELS)
        ]
        return self.analysis.tables | ({"case_mix": by_names[0]} if by_names else {})

    def other_files(self) -> dict[str, Any]:
        """The user's rows with the recalibrated risks, and any updated model."""
        analysis = self.analysis
        rows = rows_as_given(
            analysis.table, {c.name: c.updated_risk for c in analysis.columns if not c.named_model}
        )
        for column in analysis.columns:
            if column.named_model:
                rows[free_name(column.name, rows.columns)] = column.updated_risk
        updated = updated_model(analysis)
        return {REPAIRED: rows} | ({MODEL_FILE: updated._as_json()} if updated else {})

    def tables(self) -> dict[str, PrintedTable]:
        analysis = self.analysis
        if not analysis.outcomes:
            return {}
        caption = (
            "Updated risks, and those with a shifted intercept, are cross-validated. A new intercept or "
            "slope keeps the patients' ranks, and so the AUROC."
        )
        metrics = {title: one.metrics for title, one in versions(analysis).items()}
        printed = {
            "flow": tables.flow_table(analysis, analysis.outcomes),
            "precision": tables.precision_table(analysis.assessments),
            "performance": measures_table(metrics, "" if analysis.options.fractions else caption),
            "thresholds": thresholds_table(
                analysis.tables["thresholds"], analysis.event_fraction, _GIVEN
            ),
        }
        if mixes := self._case_mixes(analysis.labels):
            printed["case_mix"] = mixes[0]
        if len(analysis.missing):
            printed["missing"] = missing_values_table(analysis.missing, analysis.labels)
        if analysis.comparison.pairs:
            printed["comparison"] = tables.comparison_table(analysis, analysis.columns[0].name)
        if len(analysis.update_line):
            printed["update"] = tables.update_table(analysis.update_line)
        return printed | self._updated_tables() | {"checklist": tables.tripod_table(analysis)}

    def _updated_tables(self) -> dict[str, PrintedTable]:
        updated = self.analysis.updated
        if not updated:
            return {}
        at_thresholds = thresholds_table(
            self.analysis.tables["updated_thresholds"], updated.event_fraction, _CROSS_VALIDATED
        )
        printed = {
            "updated_thresholds": replace(at_thresholds, title="Thresholds, after the update")
        }
        if updated.comparison.pairs:
            compared = tables.comparison_table(updated, f"the updated {updated.columns[0].name}")
            caption = f"{compared.caption} The other models were not updated, which is to their disadvantage."
            printed["updated_comparison"] = replace(
                compared, title="Comparison, after the update", caption=caption
            )
        return printed

    def plots(self) -> Drawings:
        """Returns the figures that a user can ask for. Those by centre and subgroup are the first model's."""
        analysis = self.analysis
        if not analysis.outcomes:
            return {}
        from imblab.validation.figures import draw_calibration, draw_decisions

        before, after = (
            {name * analysis.is_named: one for name, one in by_name.items()}
            for by_name in (analysis.assessments, analysis.recalibrated)
        )
        change = "Updated" if analysis.options.update else "Shifted intercept"
        curves = {title: one.decision_curve for title, one in versions(analysis).items()}
        first = analysis.columns[0].name
        drawings: Drawings = {
            "calibration": partial(draw_calibration, before, after=after, change=change),
            "decision": partial(draw_decisions, curves),
            **strata_report.drawings_of(analysis.breakdowns[first], analysis.labels),
        }
        if analysis.updated:
            of_the_update = strata_report.drawings_of(
                analysis.updated.breakdowns[first], analysis.labels
            )
            drawings |= {f"updated_{kind}": draw for kind, draw in of_the_update.items()}
        return drawings

    def figures(self) -> Drawings:
        drawings = self.plots()
        for naming, _, breakdown, _, _ in self._breakdowns():
            drawings |= {
                naming.format(kind): draw
                for kind, draw in strata_report.drawings_of(breakdown, self.analysis.labels).items()
            }
        return drawings

    def _breakdowns(self) -> list[tuple[str, str, Breakdown, str, str]]:
        """Returns each breakdown after the pattern of its figures' names and its title, and with the source
        of
        its centres' and its subgroups' risks.
        """
        analysis = self.analysis
        found = [
            (f"{{}} {place}" if place else "{}", name, one, _GIVEN, _GIVEN)
            for place, (name, one) in enumerate(analysis.breakdowns.items())
        ]
        if analysis.updated:
            name = analysis.columns[0].name
            updated = analysis.updated.breakdowns[name]
            found.insert(
                0, ("updated_{}", f"{name}, updated", updated, _OTHER_CENTRES, _CROSS_VALIDATED)
            )
        return found

    def page_values(self, pictures: Mapping[str, str]) -> dict[str, Any]:
        analysis = self.analysis
        updated = updated_model(analysis)
        strata = [
            (
                title,
                strata_report.printed_tables(
                    breakdown, analysis.labels, analysis.event_fraction, *sources
                ),
                {
                    kind: pictures[naming.format(kind)]
                    for kind in strata_report.drawings_of(breakdown, analysis.labels)
                },
            )
            for naming, title, breakdown, *sources in self._breakdowns()
        ]
        equations = [
            (
                column.name,
                written_equation(column.named_model.model._equation),
                tables.worked_example(column),
            )
            for column in analysis.columns
            if column.named_model
        ]
        return {
            "analysis": analysis,
            "equations": equations,
            "updated": updated and written_equation(updated._equation),
            "case_mixes": self._case_mixes(analysis.labels),
            "each_strata": strata,
        }

    def _case_mixes(self, labels: Labels) -> list[PrintedTable]:
        analysis = self.analysis
        return [
            tables.case_mix_table(column, analysis.outcomes, analysis.table.frame.index, labels)
            for column in analysis.columns
            if column.named_model and analysis.outcomes
        ]
