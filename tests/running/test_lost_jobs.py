"""What Snakemake's Slurm plugin is told of jobs that it would wait on for ever. Slurm is a mock here."""

import os
import subprocess

import pytest
from snakemake_executor_plugin_slurm.job_status_query import (
    query_job_status_sacct,
    query_job_status_squeue,
)

from imblab.running.slurm import wrappers as slurm

ARRAY = "case $* in *--array*) echo '7_1|PENDING'; echo '7_2|PENDING';; *) echo '7_[1-2]|PENDING';; esac"


@pytest.mark.parametrize(
    ("query", "squeue", "sacct", "told"),
    [
        (query_job_status_squeue, "echo '7|RUNNING'", "exit 1", "7|RUNNING"),
        (query_job_status_squeue, "echo '7|PREEMPTED'", "exit 1", "7|FAILED"),
        (query_job_status_squeue, "true", "exit 1", "7|UNKNOWN"),
        (query_job_status_squeue, "exit 1", "exit 1", ""),
        (query_job_status_squeue, ARRAY, "exit 1", "7|UNKNOWN\n7_1|PENDING\n7_2|PENDING"),
        (
            query_job_status_squeue,
            "[ $SQUEUE_PARTITION ] || echo '7|PENDING'",
            "exit 1",
            "7|PENDING",
        ),
        (query_job_status_sacct, "true", "echo '7|CANCELLED by 1000'", "7|CANCELLED"),
        (query_job_status_sacct, "echo '7|PENDING'", "echo '7|PREEMPTED'", "7|PENDING"),
        (query_job_status_sacct, "echo '7|COMPLETED'", "exit 1", "7|COMPLETED"),
    ],
)
def test_each_state_becomes_one_that_the_plugin_acts_on(
    query, squeue, sacct, told, tmp_path, monkeypatch
):
    for name, script in (("sbatch", "echo 7"), ("squeue", squeue), ("sacct", sacct)):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    slurm.watch_for_lost_jobs(tmp_path / "a folder")
    assert subprocess.check_output(["sbatch", "--parsable"], text=True) == "7\n"
    done = subprocess.run(query("run"), shell=True, capture_output=True, text=True)
    assert (done.stdout.strip(), done.returncode == 0) == (told, bool(told))
