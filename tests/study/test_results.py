from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import compile_latex, csv_files, every, finished, needs, run_script, summary_of

from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.monte_carlo import quantiles_with_errors
from imblab.display.printing import PrintedTable
from imblab.study.summaries import findings
from imblab.study.summaries.agreement import verdict
from imblab.study.summaries.boxes import axis_range, box, outside


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return finished(tmp_path_factory.mktemp("study"), only=[3, 17], replicates=400)


@pytest.mark.slow
def test_right_results_agree_with_the_paper(study):
    table = summary_of(study, "reproduction")
    assert len(table) == 2 * (150 + 4)
    assert (~table.counted).sum() == 2 * 9
    assert every(table[table.counted].agrees)
    assert "282 of 282 comparable" in verdict(table)


@pytest.mark.slow
def test_smote_that_balances_exactly_does_not_agree(tmp_path, monkeypatch):
    from imblearn.over_sampling import SMOTE

    from imblab.core.corrections import CORRECTIONS
    from imblab.core.data.dataset import Dataset

    def exact(data, stream, ratio):
        return Dataset(*SMOTE(random_state=1).fit_resample(data.x, data.y))

    monkeypatch.setitem(CORRECTIONS, "smote", replace(CORRECTIONS["smote"], function=exact))
    table = summary_of(finished(tmp_path, only=[17], replicates=200), "reproduction")
    intercepts = table.query("table == 'S4'").groupby("correction").agrees.sum()
    assert intercepts.to_dict() == {"none": 6, "ros": 6, "rus": 6, "smote": 0}
    assert "DO NOT AGREE" in verdict(table)


def test_a_wrong_count_of_separated_sets_does_not_agree(study):
    from imblab.study.summaries.agreement import reproduction

    separation = summary_of(study, "separation").assign(separated=40)
    table = reproduction(study, summary_of(study, "summary"), separation, None)
    assert not table.query("table == 'S1'").agrees.any()


def test_summaries_equal_pandas(study):
    rows = pd.read_parquet(study.outdir / "replicates.parquet")
    rows = rows.query("scenario == 3 and model == 'ridge' and not recalibrated")
    cell = "scenario == 3 and model == 'ridge' and not recalibrated and correction == 'rus'"
    rus, none = (
        rows.query("correction == 'rus'"),
        rows.query("correction == 'none' and threshold < 0.5"),
    )
    [found] = summary_of(study, "summary").query(f"{cell} and metric == 'auroc'").itertuples()
    assert [found.q25, found.median, found.q75] == pytest.approx(
        rus.auroc.quantile([0.25, 0.5, 0.75])
    )
    differences = summary_of(study, "differences")
    [found] = differences.query(
        f"{cell} and metric == 'sensitivity' and versus_threshold < 0.5"
    ).itertuples()
    paired = pd.Series(rus.sensitivity.to_numpy() - none.sensitivity.to_numpy())
    assert [found.difference, found.difference_se] == pytest.approx([paired.mean(), paired.sem()])
    assert found.replicates_needed == np.ceil(paired.var() / 0.001**2)


def test_a_medians_error_is_near_its_closed_form():
    found = quantiles_with_errors(np.random.default_rng(1).normal(size=400_000))
    assert found["median_se"] == pytest.approx(np.sqrt(np.pi / 2 / 400_000), rel=0.1)


def test_failures_are_counted_by_cause_and_tables_say_what_was_used(tmp_path):
    study = finished(
        tmp_path, grid={"n": 40, "p": 2, "event_fraction": 0.03, "auroc": 0.7}, replicates=30
    )
    cell = "model == 'slr' and correction == 'smote' and not recalibrated"
    failures = summary_of(study, "failures").query(cell)
    used = summary_of(study, "summary").query(f"{cell} and metric == 'auroc'").replicates.item()
    assert set(failures.status) == {"excluded", "failed"}
    assert failures.replicates.sum() + used == 30
    tables = {"csv": ["tables/auroc.csv", "tables/separation.csv"]}
    run_script("write_tables", study, csv_files("summary", "separation"), tables)
    assert f"[{used}]" in (tmp_path / "tables" / "auroc.csv").read_text()
    assert not list(tmp_path.glob("tables/table_S*"))
    assert "nothing was compared" in verdict(summary_of(study, "reproduction"))


def test_the_findings_follow_the_numbers(study):
    summary, differences, sets = (
        summary_of(study, n) for n in ("summary", "differences", "separation")
    )
    real = " ".join(findings.findings(study, summary, differences, sets)["SLR"])
    assert "No correction clearly improved" in real
    assert "worse in 6 of 6" in real
    reversed_ = findings.findings(
        study, summary, differences.assign(difference=-differences.difference), sets
    )
    assert "Correcting improved discrimination" in reversed_["SLR"][0]


def test_diverged_fits_are_clipped_and_counted():
    usual = box(np.r_[np.linspace(0.5, 1.5, 100), 4000, -900, 70])
    limits = axis_range([usual], MEASURES["calibration_slope"])
    assert -3 < limits[0] < 0.5 < 1.5 < limits[1] < 5
    assert outside(usual, limits) == (1, 2)


@pytest.mark.slow
@needs("pdflatex")
def test_users_text_stays_text(tmp_path):
    texts = [
        "=1+1",
        "a_b%",
        "<script>",
        r"\input{x}",
        "[1] & #|~^$",
        "年齢 é",
        "-cmd",
        "-0.5 (-0.7;0.1)",
    ]
    PrintedTable("T", "a_b%", [("", "@x"), ("g&", "y")], [[text, text] for text in texts]).write(
        tmp_path / "t"
    )
    compile_latex(tmp_path / "t.tex", tmp_path)
    assert r"a\_b\%" in (tmp_path / "t.tex").read_text()
    assert r"\<script\>" in (tmp_path / "t.md").read_text()
    cells = pd.read_csv(tmp_path / "t.csv")["'@x"]
    assert list(cells) == ["'=1+1", *texts[1:6], "'-cmd", texts[7]]
