"""A study replaces no file that it did not write, and survives a Snakemake or an rdata that has changed."""

import logging
import shutil
import sys

import pytest
from helpers import DATA, SMALL, cohort, finished, run, study_folder

import imblab
from imblab import InputError
from imblab.files.reading import read_table
from imblab.running.jobs import Jobs
from imblab.running.progress import LogListener
from imblab.running.workflow_run import begin_run

TINY = SMALL | {"replicates": 2, "models": ["slr"], "only": [1]}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def start(outdir):
    jobs = Jobs(TINY | {"outdir": outdir})
    jobs.check()
    return begin_run(jobs)


@pytest.mark.parametrize(
    "name",
    [
        "summary.csv",
        "report.html",
        "replicates.parquet",
        "tables/auroc.tex",
        "figures/overview.png",
        "logs/merge.log",
        "run/config.yaml",
    ],
)
def test_a_users_file_is_refused(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("scenario,mine\n")
    with pytest.raises(InputError, match=f'write over "{name}"'):
        start(tmp_path)


@pytest.mark.parametrize("has_a_study", [False, True])
def test_another_commands_report_is_refused(tmp_path, has_a_study):
    if has_a_study:
        finished(tmp_path, **TINY)
    imblab.evaluate(cohort().assign(risk=0.2), "risk", outcome="died", out=tmp_path)
    with pytest.raises(InputError, match=r'write over "report\.html"'):
        start(tmp_path)


def test_an_earlier_releases_folder_is_ours_but_for_a_file_that_is_unlike_ours(tmp_path):
    outdir = shutil.copytree(DATA / "studies" / "1.1" / "stored", tmp_path / "results")
    (outdir / "summary.csv").write_text("scenario,event_fraction\n")
    (outdir / "report.html").write_text("<!doctype html>Made by imblab 1.1.0")
    (outdir / "failures.csv").write_text("my,own\n")
    with pytest.raises(InputError, match=r'write over "failures\.csv" in'):
        start(outdir)
    with pytest.raises(InputError, match=r'write over "report\.html"'):
        imblab.evaluate(cohort().assign(risk=0.2), "risk", outcome="died", out=outdir)
    (outdir / "failures.csv").unlink()
    start(outdir)
    (outdir / "failures.csv").write_text("scenario,now mine\n")
    with pytest.raises(InputError, match=r'write over "failures\.csv" in'):
        start(outdir)


@pytest.mark.slow
def test_an_edited_result_is_kept_when_the_study_runs_again(tmp_path):
    summary = study_folder(tmp_path, **TINY) / "results" / "summary.csv"
    run(tmp_path, "snakemake", "-j2", "results/summary.csv")
    assert start("results") == []
    summary.write_text("edited")
    assert "is kept as results/summary.earlier.csv" in start("results")[0]
    assert (summary.with_name("summary.earlier.csv").read_text(), start("results")) == (
        "edited",
        [],
    )


def test_a_log_record_of_an_unknown_form_stops_no_run():
    logger, said = logging.Logger("snakemake"), []
    LogListener(
        logger,
        each=lambda record: record.gone,
        planned=said.append,
        lost=lambda: said.append("lost"),
    )
    logger.info("A record")
    logger.info("Job stats", extra={"event": "run_info", "stats": {}})
    assert said == ["lost", True]


def test_an_r_file_is_read_without_the_private_parts_of_rdata(monkeypatch):
    file = DATA / "readers" / "integer64.rds"
    expected = read_table(file).frame
    monkeypatch.setitem(sys.modules, "imblab.files.r_lenient_parser", None)
    assert read_table(file).frame.equals(expected)
