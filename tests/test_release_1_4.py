"""What version 1.4 stored opens whole: its models, its results folders and its study."""

import json
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA, assert_same, chunk_times, finished, replicates

import imblab
from imblab.files.ledger import LEDGER, STUDY, Ledger
from imblab.files.moving_aside import write_keeping
from imblab.files.results_folder import ResultsFolder
from imblab.running.study_folder import StudyFolder
from imblab.sources import digest, file_hash
from imblab.study.columns import FAILURE_COLUMNS
from imblab.study.config import read_config

STORED = DATA / "release_1.4"


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_a_model_of_format_3_gives_its_risks_and_is_written_back_whole(command, tmp_path):
    stored = json.loads((STORED / command / "model.json").read_text())
    assert stored["format_version"] == 3
    model = imblab.load(STORED / command)
    patients = pd.read_csv(STORED / "risks.csv")
    with warnings.catch_warnings(action="ignore"):
        risks = model.predict(patients)
    assert list(risks) == pytest.approx(list(patients[command]), rel=1e-12, nan_ok=True)
    model.write(tmp_path)
    assert json.loads((tmp_path / "model.json").read_text())["report"] == stored["report"]


@pytest.mark.parametrize("command", ["audit", "plan", "fit", "evaluate"])
def test_a_results_folder_is_its_commands_until_a_file_is_edited(command, tmp_path):
    out = shutil.copytree(STORED / command, tmp_path / "out")
    files = [path for path in out.iterdir() if path.name != LEDGER]
    assert {Ledger(out).writer_of(path) for path in files} == {command}
    ResultsFolder(out, command).check(path.name for path in files)
    (out / "report.html").write_text("my notes")
    with pytest.raises(imblab.InputError, match=r"report\.html"):
        ResultsFolder(out, command).check(["report.html"])


def test_the_risks_that_predict_wrote_are_replaced_unless_they_were_edited(tmp_path, monkeypatch):
    monkeypatch.setattr("imblab.files.ledger.user_cache_path", lambda name: tmp_path / name)
    (tmp_path / "imblab" / "written").mkdir(parents=True)
    for name in ("ours.csv", "edited.csv"):
        (tmp_path / name).write_text("risk\n0.1\n")
        note = tmp_path / "imblab" / "written" / digest(str((tmp_path / name).resolve()))
        note.write_text(file_hash(tmp_path / name))
    (tmp_path / "edited.csv").write_text("risk,comment\n0.1,mine\n")
    assert write_keeping(tmp_path / "ours.csv", b"new") is None
    assert write_keeping(tmp_path / "edited.csv", b"new").read_text().endswith("mine\n")


def test_a_studys_notes_say_which_files_are_its_own(tmp_path):
    outdir = shutil.copytree(STORED / "study" / "stored", tmp_path / "stored")
    (outdir / "summary.csv").write_text("scenario,mine\n")
    assert Ledger(outdir).writer_of(outdir / "failures.csv") == STUDY
    assert not StudyFolder(outdir).has_written(outdir / "summary.csv")


@pytest.fixture(params=[None, "fallback.yaml"], ids=["failures", "fallbacks"])
def config(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "study", tmp_path / "study"))
    return read_config("config.yaml") | (read_config(request.param) if request.param else {})


def test_a_study_recomputes_no_chunk_and_keeps_its_rows_of_failures(config, monkeypatch):
    monkeypatch.setattr("imblab.core.train_and_test._fit", None)
    outdir = Path(config.pop("outdir"))
    chunks = chunk_times(outdir)
    rows = replicates(outdir)
    failures = pd.read_csv(outdir / "failures.csv")
    assert len(failures) > 5
    assert ({"tuned", "threshold_rule"} <= set(rows)) == (outdir.name == "stored")
    finished(outdir, **config)
    assert chunk_times(outdir) == chunks
    assert list(replicates(outdir)) == [*rows, *FAILURE_COLUMNS, "warning"]
    assert set(replicates(outdir).warning) == {"unknown"}
    assert set(pd.read_csv(outdir / "warnings.csv").kind_of_warning) == {"unknown"}
    assert_same(replicates(outdir)[rows.columns], rows)
    assert_same(pd.read_csv(outdir / "failures.csv")[failures.columns], failures)


def test_migrated_failures_equal_those_that_a_new_run_records(config):
    outdir = Path(config.pop("outdir"))
    migrated, fresh = (
        replicates(finished(folder, **config).outdir)[["status", "reason", *FAILURE_COLUMNS]]
        for folder in (outdir, Path("fresh"))
    )
    assert fresh.failure_stage.nunique() >= 3
    assert_same(migrated, fresh)
