"""What Snakemake's Slurm plugin is told of jobs that it would wait on for ever. Slurm is a mock here."""

import os
import subprocess

import pytest
from snakemake_executor_plugin_slurm.job_status_query import (
    query_job_status_sacct,
    query_job_status_squeue,
)

from imblab.running.slurm import wrappers

ARRAY = "case $* in *--array*) echo '7_1|PENDING'; echo '7_2|PENDING';; *) echo '7_[1-2]|PENDING';; esac"


@pytest.mark.parametrize(
    ("query", "squeue", "sacct", "told"),
    [
        (query_job_status_squeue, "echo '7|RUNNING'", "exit 1", "7|RUNNING"),
        (query_job_status_squeue, "echo '7|PREEMPTED'", "exit 1", "7|FAILED"),
        (query_job_status_squeue, "echo '7|OUT_OF_MEMORY'", "exit 1", "7|OUT_OF_MEMORY"),
        (query_job_status_squeue, "echo '7|REVOKED'", "exit 1", "7|RUNNING"),
        (query_job_status_squeue, "echo '7|COMPLETED'; echo '7|REVOKED'", "exit 1", "7|COMPLETED"),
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
def test_each_state_becomes_one_that_the_plugin_acts_on(query, squeue, sacct, told, site):
    site(sbatch="echo 7", squeue=squeue, sacct=sacct)
    assert sbatch().stdout == "7\n"
    done = subprocess.run(query("run"), shell=True, capture_output=True, text=True)
    assert (done.stdout.strip(), done.returncode == 0) == (told, bool(told))


@pytest.fixture
def site(tmp_path, monkeypatch):
    def install(**scripts):
        for name, script in ({"squeue": "true"} | scripts).items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        monkeypatch.setenv("SQUEUE_PARTITION", "another")
        return wrappers.install(tmp_path / "a folder", "study")

    monkeypatch.chdir(tmp_path)
    return install


def sbatch():
    command = ["sbatch", "--job-name", "run", "--comment", "rule_simulate_chunk_wildcards_1"]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_job_on_another_cluster_is_watched_there(site):
    site(
        sbatch="echo '7;far'",
        squeue="case $* in *--clusters=far*) echo 'CLUSTER: far'; echo '7|RUNNING';; esac",
    )
    assert sbatch().stdout == "7;far\n"
    assert subprocess.check_output(query_job_status_squeue("run"), shell=True) == b"7|RUNNING\n"


def test_the_queue_is_counted_with_its_commonest_reason(site, tmp_path):
    lines = "1|RUNNING|None 2|PENDING|Resources 3|PENDING|Priority 4|PENDING|Priority"
    exchange = site(sbatch="echo >>calls; wc -l <calls", squeue=f"echo '{lines}' | tr ' ' '\\n'")
    for _ in range(4):
        sbatch()
    subprocess.check_output(query_job_status_squeue("run"), shell=True)
    assert exchange.get("queue") == "Slurm runs 1, and has 3 waiting (Priority)."


@pytest.mark.parametrize(
    ("left", "number"),
    [
        ("RUNNING|None|old|{}_imblab_study", 3),
        ("FAILED|None|old|{}_imblab_study", 7),
        ("RUNNING|None|old|{}_imblab_other", 7),
    ],
)
def test_only_a_living_job_of_the_same_study_is_taken_over(site, left, number):
    site(sbatch="echo 7", squeue=f"echo '3|{left.format('rule_simulate_chunk_wildcards_1')}'")
    assert sbatch().stdout == f"{number}\n"


@pytest.mark.parametrize(
    ("refusal", "calls", "way_out"),
    [
        ("Invalid account or account/partition combination specified", 1, "SBATCH_ACCOUNT"),
        (
            "QOSMaxWallDurationPerJobLimit Job violates accounting/QOS policy (job submit limit)",
            1,
            "max_runtime",
        ),
        ("Memory specification can not be satisfied", 1, "mem_mb"),
        ("Unable to contact slurm controller (connect failure)", 2, "same command"),
        ("AssocMaxSubmitJobLimit", 2, "same command"),
    ],
)
def test_a_refusal_ends_with_slurms_words_and_a_way_out(
    refusal, calls, way_out, site, tmp_path, monkeypatch
):
    monkeypatch.setattr(wrappers, "PATIENCE_MINUTES", 2 / 60)
    site(sbatch=f"echo >>calls; echo '{refusal}' >&2; exit 1")
    for done in (sbatch(), sbatch()):
        assert (done.returncode, refusal in done.stderr, way_out in done.stderr) == (1, True, True)
    assert (tmp_path / "calls").read_text() == "\n" * calls
