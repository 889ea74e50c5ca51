"""The paper's study from end to end, with few replicates."""

import pandas as pd
import pytest
from helpers import DATA, ROOT, browser_page, chunk_times, compile_latex, needs, replicates, run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("outputs")]

PAPER_FIGURES = [*map(str, range(1, 6)), *(f"S{number}" for number in range(1, 41))]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    run(folder, "imblab", "init", ".")
    command = ["snakemake", "-j2", "--configfile", "config/quick.yaml"]
    return folder, command, run(folder, *command)


def test_every_output_is_there_and_the_run_ends_with_its_verdict(study):
    results = study[0] / "results"
    assert "of 3,375 comparable numbers" in study[2]
    assert "225 more are set aside" in study[2]
    assert "left." in study[2]
    assert len(study[2].splitlines()) <= 100
    assert "rule simulate_chunk" in max(study[0].glob(".snakemake/log/*")).read_text()
    assert "The results are in results: open report.html." in study[2]
    figures = {f"figure_{number}.{kind}" for number in PAPER_FIGURES for kind in ("png", "pdf")}
    assert {path.name for path in results.glob("figures/figure_*")} == figures
    tables = {f"table_S{number}.{kind}" for number in range(1, 9) for kind in ("csv", "md", "tex")}
    assert {path.name for path in results.glob("tables/*")} == tables
    assert len(replicates(results)) == 24 * 40 * 16
    assert (pd.read_csv(results / "reproduction.csv").table != "S1").sum() == 3600
    assert (
        len(list(results.glob("logs/**/*.log")))
        == len(list(results.glob("benchmarks/**/*.tsv")))
        > 30
    )
    assert "numba" in (results / "run" / "versions.json").read_text()


def test_a_tables_cell_is_the_median_of_the_replicates(study):
    rows = replicates(study[0] / "results").query("scenario == 7 and model == 'ridge'")
    values = rows.query("correction == 'smote' and not recalibrated").calibration_slope
    table = pd.read_csv(study[0] / "results/tables/table_S6.csv").set_index("Scenario")
    assert table.shape == (24, 3 + 8)
    assert table.loc[7, "Ridge SMOTE"] == "{:.2f} ({:.2f};{:.2f})".format(
        *values.quantile([0.5, 0.25, 0.75])
    )


def test_the_output_columns_are_as_promised(study):
    for line in (DATA / "interface" / "columns.txt").read_text().splitlines():
        name, columns = line.split(": ")
        path = study[0] / "results" / name
        found = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
        assert set(columns.split()) <= set(found), name


@needs("pdflatex")
def test_the_latex_compiles_and_fits_its_page(study, tmp_path):
    for path in (study[0] / f"results/tables/table_S{number}.tex" for number in range(1, 9)):
        assert "Overfull \\hbox" not in compile_latex(path, tmp_path)


@needs("chromium")
def test_the_report_and_its_filters_in_a_browser(study):
    with browser_page(study[0] / "results" / "report.html") as page:
        assert "Correcting made calibration-in-the-large worse" in page.inner_text("#findings")
        assert "3,375" in page.inner_text("#verdict")
        rows = page.locator("#results tbody tr")
        page.select_option("#scenario", "17")
        page.select_option("#measure", "calibration_slope")
        assert rows.count() == 14
        page.select_option("#model", "ridge")
        assert {tuple(text.split("\t")[:3]) for text in rows.all_inner_texts()} == {
            ("17", "Ridge", "Calibration slope")
        }
        page.select_option("#scenario", "")
        assert rows.count() == 24 * 7


def test_replay_shows_the_stored_replicate(study):
    shown = run(study[0], "imblab", "replay", 4, 17)
    row = (
        replicates(study[0] / "results")
        .query("scenario == 4 and replicate == 17 and model == 'ridge'")
        .iloc[0]
    )
    for text in (
        f"seed {row.seed}",
        f"{row.train_events} events",
        f"lambda {row['lambda']:.6g}",
        f"{row.auroc:.6f}",
    ):
        assert text in shown
    assert "24 done, 0 missing, 0 failed" in run(study[0], "imblab", "status")


@needs("dot")
def test_snakemakes_own_report_is_written(study):
    run(study[0], *study[1], "--report", "snakemake.html")
    assert (
        "Test set calibration slope for the Ridge models"
        in (study[0] / "snakemake.html").read_text()
    )


@pytest.mark.parametrize(
    ("flag", "expected"),
    [
        ("--dag", "digraph"),
        ("--rulegraph", "merge_chunks"),
        ("-n", "Nothing to be done"),
        ("--summary", "replicates.parquet"),
    ],
)
def test_each_way_to_see_what_a_run_does_works(study, flag, expected):
    assert expected in run(study[0], *study[1], flag)


def test_dropping_separated_sets_redoes_the_summaries_and_no_chunk(study):
    results = study[0] / "results"
    before, merged = chunk_times(results), (results / "replicates.parquet").stat().st_mtime_ns
    run(study[0], "snakemake", "tables", *study[1][1:], "--config", "separated=drop")
    assert (chunk_times(results), (results / "replicates.parquet").stat().st_mtime_ns) == (
        before,
        merged,
    )
    cell = "scenario == 4 and correction == 'rus' and model == 'slr' and not recalibrated"
    used = (
        pd.read_csv(results / "summary.csv")
        .query(f"{cell} and metric == 'auroc'")
        .replicates.item()
    )
    assert used == (~replicates(results).query(cell).separated).sum() < 40


def test_the_workflow_is_clean_by_snakemakes_lint():
    assert "good condition" in run(ROOT, "snakemake", "--lint")
