"""No figure of a study has text outside its frame. test_own_figures.py has the figures of estimates."""

import pytest
from helpers import csv_files, finished, run_script
from legibility import faults_of

from imblab.display.style import drawn
from imblab.study import layout

pytestmark = pytest.mark.slow
REPLICATES = {"replicates": "replicates.parquet"}


@pytest.fixture
def cut_off(monkeypatch):
    """The texts that are cut off in each figure that is saved, by its name."""
    found = {}

    def checked(path, draw, *arguments):
        faults = faults_of(drawn(draw, *arguments))
        found[path.stem] = [fault for fault in faults if fault.startswith("cut off")]

    monkeypatch.setattr("imblab.display.style.save", checked)
    monkeypatch.setattr("imblab.auditing.case_study_report.save", checked)
    return found


def pictures(names):
    return {"png": [f"{name}.png" for name in names]}


def test_the_papers_figures(tmp_path, cut_off):
    study = finished(tmp_path, replicates=2, only=[1, 2, 3, 4, 9, 24])
    batches = {view.name: view.batch for view in layout.paper_figures(study)}
    names = list(batches)
    for batch in set(batches.values()):
        together = [name for name in names if batches[name] == batch]
        run_script("draw_boxplots", study, REPLICATES, pictures(together))
    run_script("draw_illustration", study, {}, {"png": "figure_S1.png"})
    case = {name: f"{name}.png" for name in ("figure_1", "figure_2")}
    run_script(
        "analyse_cohort",
        study,
        {},
        case | {"report": "case/report.html", "table_S2": "table_S2.csv"},
    )
    assert len(names) > 20
    assert cut_off == {name: [] for name in [*names, "figure_S1", *case]}


def test_the_calibration_curves_and_the_instability(tmp_path, cut_off):
    study = finished(
        tmp_path,
        grid={"event_fraction": 0.1, "n": 300, "p": 3, "auroc": 0.8, "test_n": 2000},
        replicates=6,
        models=[{"name": "slr", "label": "Logistic regression by maximum likelihood"}, "ridge"],
        corrections=[
            "none",
            "rus",
            "ros",
            {"use": "smote", "label": "Synthetic minority oversampling technique"},
        ],
        measures=["calibration_curve", "instability"],
        case_study=False,
    )
    summary = csv_files("summary")
    run_script("draw_curves", study, REPLICATES | summary, pictures(["calibration_curves_1"]))
    of_patients = csv_files("instability") | {"patients": "patient_risks.parquet"}
    run_script("draw_patients", study, of_patients | summary, pictures(["instability_1"]))
    assert cut_off == {"calibration_curves_1": [], "instability_1": []}
