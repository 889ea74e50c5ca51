"""What a command would replace, and did not write itself, is kept."""

import json
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from click.testing import CliRunner
from helpers import DATA, SMALL, cohort, run, study_folder

import imblab
from imblab.cli import main
from imblab.files import results_folder
from imblab.files.ledger import LEDGER
from imblab.files.locking import sole_writer
from imblab.files.results_folder import ResultsFolder

MODEL, PATIENTS = (DATA / "model_format_1" / name for name in ("model.json", "patients.csv"))


def command(*words):
    done = CliRunner().invoke(main, list(map(str, words)))
    assert done.exit_code == 0, done.output
    return done.output


def contents(folder):
    return {path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def test_predict_moves_aside_all_but_its_own_output(tmp_path):
    out = tmp_path / "cohort.csv"
    out.write_text("a,risk,risk_note\n1,0.5,\n")
    out.chmod(0o600)
    assert "is now" in command("predict", MODEL, PATIENTS, "--out", out)
    assert (tmp_path / "cohort.earlier.csv").read_text() == "a,risk,risk_note\n1,0.5,\n"
    assert out.stat().st_mode & 0o777 == 0o600
    other = DATA / "model_format_2"
    assert "cohort.earlier" not in command("predict", other, other / "risks.csv", "--out", out)
    out.write_text(edited := out.read_text() + "an outcome that was typed in\n")
    assert "cohort.earlier2.csv" in command("predict", MODEL, PATIENTS, "--out", out)
    assert (tmp_path / "cohort.earlier2.csv").read_text() == edited
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.slow
@pytest.mark.parametrize("record_names_commands", [True, False])
def test_evaluate_keeps_all_files_of_a_fit(record_names_commands, tmp_path):
    frame, out = cohort(), tmp_path / "model"
    model = imblab.fit(frame, "died", bootstrap=5, out=out)
    frame.assign(risk=model.predict(frame)).to_csv(tmp_path / "r.csv", index=False)
    if not record_names_commands:
        record = out / LEDGER
        record.write_text(json.dumps({"files": json.loads(record.read_text())["files"]}))
    (out / "report.html").chmod(0o640)
    before, evaluate = contents(out), ["evaluate", tmp_path / "r.csv", "--risk=risk", "--out", out]
    assert f"Moved aside, to {out / 'fit.earlier'}" in command(*evaluate, "--outcome=died")
    assert "Moved" not in command(*evaluate, "--event-fraction=0.1", "--trained-fraction=0.5")
    assert before < contents(out) and (out / "model.json").exists()
    assert (out / "report.html").stat().st_mode & 0o777 == 0o640


@pytest.mark.slow
def test_a_kill_never_leaves_a_report_beside_another_model(tmp_path, monkeypatch):
    imblab.fit(cohort(), "died", bootstrap=0, out=tmp_path)
    states, write = [], results_folder.atomically

    def watched(path):
        states.append([(tmp_path / name).read_text() for name in ("report.html", "model.json")])
        return write(path)

    monkeypatch.setattr(results_folder, "atomically", watched)
    imblab.fit(cohort(2), "died", bootstrap=0, out=tmp_path)
    assert all("Unfinished" in report for report, _ in states[1:])
    assert states[0][1] != states[-1][1] == (tmp_path / "model.json").read_text()
    assert "Unfinished" not in (tmp_path / "report.html").read_text()
    monkeypatch.setattr(results_folder, "atomically", write)
    imblab.load(tmp_path).write(tmp_path)
    assert (tmp_path / "report.html").exists()
    imblab.load(MODEL).write(tmp_path)
    assert not (tmp_path / "report.html").exists()


def test_a_second_command_waits_for_the_first_to_finish_writing(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        with sole_writer(tmp_path, ".imblab.lock", 0):
            second = pool.submit(ResultsFolder(tmp_path, "fit").write, {"a.csv": "second"})
            assert not wait([second], 0.3).done and not (tmp_path / "a.csv").exists()
        second.result()
    assert (tmp_path / "a.csv").read_text() == "second"


def test_two_commands_that_began_together_keep_each_others_files(tmp_path):
    fit, audit = (ResultsFolder(tmp_path, command) for command in ("fit", "audit"))
    fit.write({"report.html": "of the fit"})
    audit.write({"report.html": "of the audit"})
    assert sorted(path.read_text() for path in tmp_path.rglob("report.html")) == [
        "of the audit",
        "of the fit",
    ]


@pytest.mark.slow
def test_a_study_refuses_a_busy_folder_and_takes_over_a_dead_runs_lock(tmp_path):
    folder = study_folder(tmp_path, **SMALL)
    with sole_writer(tmp_path / "results", ".imblab.study.lock", 0):
        assert "Another run of imblab is writing" in run(
            folder, "snakemake", "-j1", "simulate", ok=False
        )
    code = (
        "from imblab.files.locking import *; import os\nwith sole_writer(Path('results'), "
        "'.imblab.study.lock', 0): os._exit(0)"
    )
    run(folder, "python", "-c", code)
    run(folder, "snakemake", "-j1", "simulate")
    assert not list(tmp_path.glob("results/*.lock"))


@pytest.mark.slow
def test_a_study_that_starts_on_a_full_disk_says_so(tmp_path):
    folder = study_folder(tmp_path, **SMALL)
    (tmp_path / "results" / "run").mkdir(parents=True)
    (tmp_path / "results" / "run" / "history.jsonl").symlink_to("/dev/full")
    said = run(folder, "snakemake", "-j1", "simulate", ok=False)
    assert "cannot start: No space left on device" in said and "Traceback" not in said
