"""A real Slurm with the limits of a site. A script in front of `sbatch` plays an absent controller."""

import os
import re
import signal

import pytest
from faults import started, wait_for
from helpers import assert_same, replicates, run, study_folder
from real_slurm import (
    CONFIG,
    MARKS,
    PROFILE,
    assert_as_local,
    fits,
    in_front,
    jobs,
    partition,
    qos,
    slow_study,
)

pytestmark = MARKS
FAILED = "sbatch: error: Batch job submission failed:"

TRYING_SITE = f"""
echo >>calls
refuse() {{ echo "$1" >&2; exit 1; }}
case $(wc -l <calls) in
1 | 2) refuse "{FAILED} Unable to contact slurm controller (connect failure)";;
3) $REAL "$@" >/dev/null; refuse "{FAILED} Socket timed out on send/recv operation";;
esac

exec $REAL "$@"
"""


def test_a_short_partition_an_absent_controller_and_a_limit_on_jobs(slurm, tmp_path):
    config = CONFIG | {"replicates": 4, "chunk_size": 2}
    env = partition(study_folder(tmp_path, **config), slurm, "short", 5)
    env |= qos(tmp_path, slurm, "one", "MaxSubmitJobsPerUser=1")
    said = run(
        tmp_path, "snakemake", *PROFILE, "simulate", env=in_front(tmp_path, env, sbatch=TRYING_SITE)
    )
    assert jobs(tmp_path, env, "%T,%l") == ["COMPLETED,5:00"] * 2
    assert (said.count("wait for room"), said.count("does not answer")) == (1, 1)
    assert not re.search("A job of|account[ .]|invalid option", said)
    assert re.search(r"Slurm runs \d, and has \d waiting", said)
    assert_as_local(tmp_path, config)


def test_a_refusal_that_will_not_pass_stops_the_run_at_once(slurm, tmp_path):
    folder = study_folder(tmp_path, **CONFIG | {"replicates": 6, "chunk_size": 1})
    env = in_front(folder, slurm, sbatch='echo >>calls; exec $REAL "$@"') | {
        "SBATCH_PARTITION": "nowhere"
    }
    said = run(folder, "snakemake", *PROFILE, "simulate", env=env, ok=False)
    assert (folder / "calls").read_text() == "\n"
    assert (said.count("invalid partition"), "SBATCH_PARTITION" in said, "Traceback" in said) == (
        1,
        True,
        False,
    )
    assert "invalid partition" in run(folder, "imblab", "status")


def test_a_job_that_can_never_start_stops_the_run(slurm, tmp_path):
    folder = study_folder(tmp_path, **CONFIG | {"replicates": 2, "max_runtime": 600})
    env = partition(folder, slurm, "shorter", 2)
    said = run(folder, "snakemake", *PROFILE, "simulate", env=env, ok=False)
    assert re.search(r'reason Partition(TimeLimit|Config)\. Set "max_runtime"', said)
    assert jobs(folder, env) == ["CANCELLED"]


def test_a_partition_that_stays_down_is_named_and_stops_the_run_after_max_wait(slurm, tmp_path):
    folder = study_folder(tmp_path, **CONFIG | {"replicates": 2, "max_wait": 0.1})
    env = partition(folder, slurm, "down", 30)
    run(folder, "scontrol", "update", "PartitionName=down", "State=DOWN", env=slurm)
    said = run(folder, "snakemake", *PROFILE, "simulate", env=env, ok=False)
    assert re.search(
        '(?s)"PartitionDown", which may not pass.*No job has run for 0.1 minutes', said
    )
    assert jobs(folder, env) == ["CANCELLED"]


def test_after_sigterm_the_next_run_takes_the_job_over(slurm, tmp_path):
    config = slow_study(tmp_path, 30)
    env = partition(tmp_path, slurm, "terminated", 30)
    with started(tmp_path, "snakemake", *PROFILE, "simulate", env=env) as snakemake:
        wait_for(lambda: fits(tmp_path))
        os.killpg(snakemake.pid, signal.SIGTERM)
        assert snakemake.wait(200) != 0
    run(tmp_path, "snakemake", *PROFILE, "simulate", env=env)
    assert jobs(tmp_path, env) == ["COMPLETED"]
    assert_as_local(tmp_path, config)


def test_arrays_are_refused_at_the_start(slurm, tmp_path):
    env = partition(study_folder(tmp_path, **CONFIG), slurm, "arrays", 60)
    said = run(
        tmp_path, "snakemake", "simulate", *PROFILE, "--slurm-array-jobs", "all", env=env, ok=False
    )
    assert ("--slurm-array-jobs cannot be used" in said, jobs(tmp_path, env)) == (True, [])


def test_a_job_that_runs_out_of_time_goes_on(slurm, tmp_path):
    config = slow_study(tmp_path, 100)
    env = partition(tmp_path, slurm, "minute", 1)
    # On a busy machine, the later attempts could run out of time too.
    (tmp_path / "hurry").touch()
    run(tmp_path, "snakemake", *PROFILE, "simulate", env=env)
    assert jobs(tmp_path, env)[0] == "TIMEOUT"
    assert 100 <= len(fits(tmp_path)) < 140
    assert not list(tmp_path.glob("results/unfinished/*/*/*"))
    assert_as_local(tmp_path, config)


def test_a_requeued_job_goes_on(slurm, tmp_path):
    config = slow_study(tmp_path, 25)
    env = partition(tmp_path, slurm, "requeue", 60)
    with started(tmp_path, "snakemake", *PROFILE, "simulate", env=env) as snakemake:
        job = wait_for(lambda: fits(tmp_path)[14:])[0][0]
        run(tmp_path, "scontrol", "requeue", job, env=env)
        wait_for(lambda: jobs(tmp_path, env) == ["PENDING"])
        run(tmp_path, "scontrol", "update", f"JobId={job}", "StartTime=now", env=env)
        assert snakemake.wait(500) == 0, (tmp_path / "output.txt").read_text()
    assert (jobs(tmp_path, env), len(fits(tmp_path)) < 33) == (["COMPLETED"], True)
    assert_as_local(tmp_path, config)


def test_the_retries_end_and_the_same_command_goes_on(slurm, tmp_path):
    config = slow_study(tmp_path, 2)
    env = partition(tmp_path, slurm, "retries", 30)
    (tmp_path / "crash").touch()
    run(tmp_path, "snakemake", *PROFILE, "simulate", env=env, ok=False)
    assert jobs(tmp_path, env, "%T,%l") == ["FAILED,11:00", "FAILED,22:00", "FAILED,30:00"]
    (tmp_path / "crash").unlink()
    run(tmp_path, "snakemake", *PROFILE, "simulate", env=env)
    assert_as_local(tmp_path, config)


def test_snakemake_inside_a_job_takes_over_its_jobs_when_it_is_sent_again(slurm, tmp_path):
    config = slow_study(tmp_path, 70)
    env = partition(tmp_path, slurm, "inside", 60)
    command = [
        "sbatch",
        "--parsable",
        "--job-name=imblab",
        "--dependency=singleton",
        "--time=50",
        "--mem=4G",
    ]
    command += ["--wrap", f"snakemake {' '.join(PROFILE)} --nolock simulate"]
    first = run(tmp_path, *command, env=env).strip()
    wait_for(lambda: fits(tmp_path))
    run(tmp_path, "scancel", "--signal=KILL", first, env=env)
    second = run(tmp_path, *command, "--wait", env=env).strip()
    assert jobs(tmp_path, env) == ["CANCELLED", "COMPLETED", "COMPLETED"], (
        tmp_path / f"slurm-{second}.out"
    ).read_text()
    assert len(fits(tmp_path)) == 70
    assert_as_local(tmp_path, config)


@pytest.mark.parametrize("evaluation", ["test_set", "exact"])
def test_replicates_auto_gives_the_counts_of_a_local_run(slurm, tmp_path, evaluation):
    grid = {"event_fraction": 0.2, "n": 150, "p": 3, "auroc": 0.8, "test_n": 2000}
    config = {
        "grid": grid,
        "case_study": False,
        "replicates": "auto",
        "evaluation": evaluation,
        "precision": {"auroc": 0.003},
    }
    env = partition(study_folder(tmp_path, **config), slurm, f"auto-{evaluation}", 30)
    run(tmp_path, "snakemake", *PROFILE, "simulate", env=env)
    assert len(jobs(tmp_path, env)) > 1
    run(tmp_path, "snakemake", "-j1", "simulate", "--config", "outdir=local")
    assert_same(replicates(tmp_path / "results"), replicates(tmp_path / "local"))
