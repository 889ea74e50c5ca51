"""What the paper's case study leaves on disk."""

from pathlib import Path

from imblab.auditing import figures
from imblab.auditing.analysis import AuditAnalysis
from imblab.auditing.report import AuditReport
from imblab.auditing.tables import measures_table
from imblab.core.parallel import Workers
from imblab.display.curves import CALIBRATION_NOTE
from imblab.display.style import save


def write_case_study(analysis: AuditAnalysis, name: str, paths: dict[str, Path]) -> None:
    """The paper's Table S2 and Figures 1 and 2, and the full report beside them."""
    AuditReport(analysis, name).write(paths["report"].parent, Workers(1))
    ridge = next(model for model in analysis.split.comparison.models if model.name == "ridge")
    caption = (
        f"Figure 1. Flexible calibration curves on the test set for the Ridge models in {name}. "
    )
    caption += CALIBRATION_NOTE
    save(paths["figure_1"], figures.draw_calibration, analysis, [ridge], caption)
    caption = f"Figure 2. Decision curves on the test set for the SLR and Ridge models in {name}."
    save(paths["figure_2"], figures.draw_decisions, analysis, caption)
    metrics = analysis.tables["metrics"].query("~recalibrated")
    in_paper = ~metrics["metric"].isin(["brier", "scaled_brier", "net_benefit"])
    caption = f"Test set performance for the SLR and Ridge models in {name}. "
    measures_table(analysis, metrics[in_paper], "Table S2", caption).write(paths["table_S2"])
