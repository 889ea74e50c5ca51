"""After each fault the same command finishes the study, and leaves finished chunks alone."""

import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from faults import LONG, chunk_job, started, wait_for
from helpers import SMALL, assert_same, chunk_times, replicates, run, study_folder

import imblab

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("faults")]

COMMAND = ("snakemake", "-j1", "simulate")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = study_folder(tmp_path_factory.mktemp("undisturbed"), **LONG)
    run(folder, *COMMAND)
    return replicates(folder / "results")


def finish(folder, undisturbed):
    kept = chunk_times(folder / "results")
    assert 0 < len(kept) < 4
    run(folder, *COMMAND)
    assert kept.items() <= chunk_times(folder / "results").items()
    assert_same(replicates(folder / "results"), undisturbed)


def test_kill_9_on_a_chunk_job(tmp_path, undisturbed):
    with started(study_folder(tmp_path, **LONG), *COMMAND) as snakemake:
        chunk_job(snakemake, tmp_path / "results").kill()
        assert snakemake.wait(200) != 0
    assert "failed: it was killed (signal 9)" in (tmp_path / "output.txt").read_text()
    status = run(tmp_path, "imblab", "status")
    assert "3 done, 0 missing, 1 failed" in status
    assert "killed (signal 9)" in status
    finish(tmp_path, undisturbed)


def test_a_study_goes_on_after_ctrl_c(tmp_path, undisturbed):
    with started(study_folder(tmp_path, **LONG), *COMMAND) as snakemake:
        chunk_job(snakemake, tmp_path / "results")
        os.killpg(snakemake.pid, signal.SIGINT)
        snakemake.wait(200)
    finish(tmp_path, undisturbed)


def test_sigterm_while_the_scheduler_holds_its_lock(tmp_path, undisturbed):
    folder = study_folder(tmp_path, **LONG)
    (folder / "held.py").write_text(
        "import os, signal, sys\n"
        "from snakemake.cli import main\n"
        "from snakemake.scheduling.job_scheduler import JobScheduler\n"
        "finish = JobScheduler._finish_jobs\n"
        "def signalled(self):\n"
        "    if self._tofinish: os.killpg(0, signal.SIGTERM)\n"
        "    finish(self)\n"
        "JobScheduler._finish_jobs = signalled\n"
        "main()\n"
    )
    with started(folder, sys.executable, "held.py", *COMMAND[1:]) as snakemake:
        assert snakemake.wait(200) != 0
    finish(folder, undisturbed)


def test_a_study_goes_on_after_snakemake_is_killed(tmp_path, undisturbed):
    with started(study_folder(tmp_path, **LONG), *COMMAND) as snakemake:
        orphan = chunk_job(snakemake, tmp_path / "results")
        snakemake.kill()
        snakemake.wait()
    # The job outlives Snakemake and finishes its chunk, which must count.
    wait_for(lambda: not orphan.is_running() or orphan.status() == "zombie")
    assert len(chunk_times(tmp_path / "results")) == 2
    run(tmp_path, "snakemake", "--unlock")
    finish(tmp_path, undisturbed)


@pytest.mark.skipif(
    sys.platform != "linux", reason="it limits a running process, as only Linux can"
)
def test_a_write_that_fails_for_lack_of_space(tmp_path, undisturbed):
    import resource

    folder = study_folder(tmp_path, **LONG)
    small = folder / "results" / "chunks" / "scenario_02"
    small.mkdir(parents=True)
    mount = ["mount", "-t", "tmpfs", "-o", "size=16k", "none", small]
    if subprocess.run(mount, capture_output=True).returncode == 0:
        try:
            run(folder, *COMMAND, ok=False)
            assert [path for path in small.rglob("*") if path.is_file()] == []
        finally:
            subprocess.run(["umount", small], check=True)
        cause = "No space left on device"
    else:
        # Without the right to mount a small disk, a quota on the job has the same effect.
        with started(folder, *COMMAND) as snakemake:
            chunk_job(snakemake, folder / "results").rlimit(resource.RLIMIT_FSIZE, (9000, 9000))
            assert snakemake.wait(200) != 0
        cause = "File too large"
    assert cause in run(folder, "imblab", "status")
    finish(folder, undisturbed)


def test_whole_number_keys_reach_a_job_and_a_method_that_always_fails_ends_the_run(tmp_path):
    def weighted(weights):
        use = "sklearn.linear_model.LogisticRegression"
        return ["slr", {"name": "own", "use": use, "arguments": {"class_weight": weights}}]

    study = SMALL | {"replicates": 4, "corrections": ["none"]}
    study_folder(tmp_path, **study, models=weighted({0: 0.5, 1: 3}))
    run(tmp_path, "imblab", "run", "-j2", "results/summary.csv")
    medians = replicates(tmp_path / "results").groupby("model").calibration_intercept.median()
    assert medians.own - medians.slr == pytest.approx(-np.log(3 / 0.5), abs=0.3)
    study_folder(tmp_path, **study, models=weighted({0: 0.5, 7: 3}))
    said = run(tmp_path, "imblab", "run", "-j2", "results/summary.csv", ok=False)
    assert 'The model "own" failed in every replicate: ValueError' in said
    for call in (partial(imblab.simulate, 200, replicates=2), imblab.plan):
        with pytest.raises(imblab.InputError, match='"own" failed in every replicate'):
            call(
                p=2,
                event_fraction=0.3,
                auroc=0.85,
                models=weighted({0: 0.5, 7: 3}),
                corrections=["none"],
            )
