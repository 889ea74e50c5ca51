"""Tables that go straight into a paper, the figures' colours, and the way into R."""

import re
from colorsys import rgb_to_hsv

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, compile_latex, finished, in_r, needs, replicates, run_script, summary_of
from matplotlib.colors import to_rgb

from imblab import InputError
from imblab.display.printing import PrintedTable, decimals_for
from imblab.display.style import colours
from imblab.study.config import load_study
from imblab.study.tables import study_tables

GRID = {"event_fraction": [0.3, 0.1], "n": 300, "p": 3, "auroc": [0.7, 0.8], "test_n": 3000}
CONFIG = {"grid": GRID, "replicates": 8, "thresholds": ["youden"], "reference": {"model": "ridge"}}
CONFIG["corrections"] = ["none", {"use": "ros", "ratio": [0.5, 1]}]
MAIN = {
    "name": "main",
    "measure": "auroc",
    "rows": ["event_fraction", "model"],
    "columns": ["correction"],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return finished(tmp_path_factory.mktemp("study"), **CONFIG, measures=["calibration_curve"])


def table_of(study, **entry):
    asked = load_study(study.config | {"tables": [MAIN | entry]})
    summaries = {
        n: summary_of(study, n) for n in ("summary", "separation", "differences", "contrasts")
    }
    return study_tables(asked, **summaries)["main"]


def assert_shows(cell, estimate, error):
    shown = re.fullmatch(r"(-?\d+\.(\d+)) \((0\.0*([1-9]\d*))\)", cell)

    assert [float(shown[1]), float(shown[3])] == pytest.approx(
        [estimate, error], abs=0.5001 * 0.1 ** len(shown[2])
    )


@pytest.mark.slow
def test_a_cell_is_the_mean_with_its_error_and_no_scenarios_are_pooled(study):
    table = table_of(study)
    assert table.names == [
        "Event fraction",
        "Model",
        "True AUROC",
        "Uncorrected",
        "ROS 50%",
        "ROS 100%",
    ]
    assert [row[:3] for row in table.rows[:3]] == [
        ["0.1", "SLR", "0.7"],
        ["0.1", "SLR", "0.8"],
        ["0.1", "Ridge", "0.7"],
    ]
    rows = replicates(study.outdir).query("threshold == 0.5 and not recalibrated")
    groups = rows.groupby(["event_fraction", "model", "true_auroc", "correction"]).auroc
    for fraction, model, auroc, *cells in table.rows:
        for correction, cell in zip(["none", "ros_50", "ros"], cells, strict=True):
            values = groups.get_group((float(fraction), model.lower(), float(auroc), correction))
            assert_shows(cell, values.mean(), values.sem())
    assert len(table.rows) == 8 and "test set adds" in table.caption


def test_a_table_of_paired_differences_at_a_rule(study):
    where = {"threshold": "youden", "scenario": 2, "correction": "ros"}
    table = table_of(
        study, measure="sensitivity", versus="reference", where=where, rows=[], columns=["model"]
    )
    rows = replicates(study.outdir).query(
        "scenario == 2 and threshold_rule == 'youden' and not recalibrated"
    )
    values = rows.pivot(index="replicate", columns=["model", "correction"], values="sensitivity")
    paired = values["slr", "ros"] - values["ridge", "none"]
    [[slr, _]] = table.rows
    assert_shows(slr, paired.mean(), paired.sem())
    assert "Threshold: Youden" in table.caption


def test_the_usual_table_shows_the_auroc_to_three_decimals_or_more(study):
    tables = study_tables(
        study, **{name: summary_of(study, name) for name in ("summary", "separation")}
    )
    assert re.match(r"0\.\d{3}", tables["auroc"].rows[0][-1])
    assert list(map(decimals_for, [0.00096, 0.0014, 0.03, 12, 0, np.nan])) == [
        3,
        3,
        2,
        0,
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"measure": "f1"}, 'no measure "f1"'),
        ({"rows": ["event_fractoin"]}, 'Did you mean "event_fraction"'),
        ({"rows": ["correction"]}, "twice"),
        ({"name": "../up"}, "goes into file names"),
        ({"name": "table_S3"}, "another name"),
        ({"where": {"model": "rigde"}}, 'Did you mean "ridge"'),
        *(
            ({"where": {factor: level}}, f'no {factor} "{level}"')
            for factor, level in (
                ("n", 123),
                ("event_fraction", 0.77),
                ("scenario", 99),
                ("threshold", 0.77),
                ("measure", "aurok"),
            )
        ),
    ],
)
def test_a_table_that_cannot_be_made_is_refused_before_the_run(entry, message):
    with pytest.raises(InputError, match=message):
        load_study(CONFIG | {"tables": [MAIN | entry]})


@pytest.mark.slow
@needs("pdflatex")
@pytest.mark.parametrize(
    ("columns", "cell", "paper"),
    [
        (3, "0.1", "portrait"),
        (8, "-0.123 (-0.456;0.789)", "landscape"),
        (40, "0.123 (0.456;0.789)", "landscape"),
    ],
)
def test_any_table_fits_a4_and_keeps_every_cell(columns, cell, paper, tmp_path):
    heads = [(f"Group {n // 3}", f"A long heading of column {n}") for n in range(columns)]
    rows = [
        ["W" * 90 if n == 1 else "名前" if n == 2 else f"Row {n}", *[cell] * columns]
        for n in range(90)
    ]
    PrintedTable("T", "A caption.", ["Name", *heads], rows).write(tmp_path / "t.tex")
    text = (tmp_path / "t.tex").read_text()
    log = compile_latex(tmp_path / "t.tex", tmp_path)
    assert f"a4paper,{paper}" in text and text.count(cell) == 90 * columns
    assert "Overfull" not in log and int(re.search(r"\((\d+) pages", log)[1]) > 1


def test_a_correction_keeps_its_hue_and_its_ratios_are_shades():
    lists = [{"use": use, "ratio": [0.25, 0.5, 1]} for use in ("smote", "adasyn")]
    found = colours(
        load_study({"corrections": ["none", *lists, "smote_enn"]}).comparison.corrections
    )
    hue, saturation, _ = pd.DataFrame(
        {name: rgb_to_hsv(*to_rgb(c)) for name, c in found.items()}
    ).iloc
    for name in ("smote", "adasyn"):
        family = [f"{name}_25", f"{name}_50", name]
        assert np.ptp(hue[family]) < 0.01 and saturation[family].is_monotonic_increasing
    assert (
        len(set(found.values())) == 8 and hue[["smote", "adasyn", "smote_enn"]].round(1).is_unique
    )


@pytest.mark.slow
def test_the_csv_file_has_the_same_rows_and_the_recipe_takes_them_into_r(study, tmp_path):
    run_script(
        "write_csv", study, {"replicates": "replicates.parquet"}, {"csv": "replicates.csv.gz"}
    )
    (tmp_path / "results").symlink_to(study.outdir)
    file = tmp_path / "results" / "replicates.csv.gz"
    rows, expected = pd.read_csv(file), replicates(study.outdir)
    assert list(rows) == list(expected)
    np.testing.assert_allclose(rows.auroc, expected.auroc, rtol=1e-15)
    curve = np.array(rows.calibration_curve[0].split(), np.float32)
    np.testing.assert_array_equal(curve, expected.calibration_curve[0])
    recipe = ROOT / "docs" / "examples" / "replicates.R"
    assert recipe.read_text() in (ROOT / "docs" / "analysis.md").read_text()
    found = in_r("setwd(a[1]); source(a[2]); cat(t(aurocs$auroc))", tmp_path, recipe)
    summary = summary_of(study, "summary").query("metric == 'auroc' and not recalibrated")
    ours = summary.sort_values(["correction", "model", "scenario"])[["mean", "mean_se"]]
    np.testing.assert_allclose(found, ours.to_numpy().ravel(), rtol=1e-9)


@pytest.mark.slow
def test_a_table_that_names_no_factor_has_a_row_for_each_cell(study):
    assert len(table_of(study, rows=[], columns=[]).rows) == 4 * 2 * 3


@pytest.mark.slow
def test_a_column_has_the_decimals_of_its_smallest_error_in_every_row(study):
    table = table_of(study, measure=["auroc", "calibration_intercept"])
    for column in list(zip(*table.rows, strict=True))[table.stub :]:
        assert len({len(digits) for digits in re.findall(r"\.(\d+)", " ".join(column))}) == 1
        assert min(
            int(digits) for digits in re.findall(r"\(\d+\.(\d+)\)", " ".join(column))
        ) in range(1, 11)
