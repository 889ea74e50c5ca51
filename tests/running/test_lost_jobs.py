"""What the Slurm plugin is told of jobs that it would wait on for ever. A mock says what the site cannot."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from snakemake_executor_plugin_slurm.job_status_query import (
    query_job_status_sacct,
    query_job_status_squeue,
)

from imblab.running.slurm import wrappers

pytestmark = pytest.mark.slow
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
    def install(max_wait=60, own_job="", **scripts):
        for name, script in ({"squeue": "true"} | scripts).items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        monkeypatch.setenv("SQUEUE_PARTITION", "another")
        return wrappers.install(tmp_path / "a folder", "study", max_wait, own_job, clock_speed=100)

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
        ("AssocMaxSubmitJobLimit", 2, "SBATCH_ACCOUNT"),
        ("Protocol authentication error", 2, "same command"),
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


def status():
    return subprocess.check_output(query_job_status_squeue("run"), shell=True, text=True).strip()


def waiting(site, reason, **more):
    """One job that waits for this reason. The file `cancelled` gets what scancel is told."""
    Path("queue").write_text(f"7|PENDING|{reason}\n")
    exchange = site(sbatch="echo 7", squeue="cat queue", scancel='echo "$@" >>cancelled', **more)
    sbatch()
    return exchange


@pytest.mark.parametrize(
    ("reason", "way_out"),
    [
        ("Job's account not permitted to use this partition (a allows b not c)", "SBATCH_ACCOUNT"),
        ("Job's QOS not permitted to use this partition (a allows b not c)", "--slurm-qos"),
        ("InvalidAccount", "SBATCH_ACCOUNT"),
        ("InvalidQOS", "--slurm-qos"),
        ("QOSMinCpuNotSatisfied", "--slurm-qos"),
        ("QOSMinMemory", "mem_mb"),
        ("AssocMaxWallDurationPerJobLimit", "max_runtime"),
    ],
)
def test_a_permanent_reason_stops_the_run_at_once(site, reason, way_out):
    exchange = waiting(site, reason)
    status()
    assert (reason in exchange.stopped, way_out in exchange.stopped) == (True, True)
    assert Path("cancelled").read_text() == "7\n"


@pytest.mark.parametrize(
    "reason",
    [
        "Priority",
        "PartitionNodeLimit",
        "QOSMaxJobsPerUserLimit",
        "AssocGrpCpuLimit",
        "MaxMemoryPerAccount",
        "MaxCpuRunMinsPerUser",
        "MaxBillingRunMinsPerAccount",
        "ReqNodeNotAvail, Reserved for maintenance",
        "Nodes required for job are DOWN, DRAINED or reserved for jobs in higher priority partitions",
    ],
)
def test_ordinary_waiting_and_drained_nodes_have_no_limit(site, reason):
    exchange = waiting(site, reason, max_wait=1e-9)
    assert [status(), status(), exchange.stopped, exchange.get("news")] == [
        "7|PENDING",
        "7|PENDING",
        None,
        None,
    ]


@pytest.mark.parametrize(
    "reason", ["AssocGrpCPUMinutesLimit", "JobHeldAdmin", "A reason of the next Slurm"]
)
def test_any_other_reason_is_shown_and_stops_a_run_in_which_nothing_runs(site, reason):
    exchange = waiting(site, reason, max_wait=1e-9)
    exchange.put("sent", [*exchange.get("sent"), ["8", "PENDING"]])
    for state in ("PENDING|Priority", "RUNNING|None", "RUNNING|None", "COMPLETED|None"):
        Path("queue").write_text(f"7|PENDING|{reason}\n8|{state}\n")
        # The first look at a stalled queue only starts the clock.
        exchange.put("run", exchange.get("run") | {"max_wait": 1e-9 if "RUNNING" in state else 1})
        status()
        assert (reason in exchange.get("news")[reason], exchange.stopped) == (True, None)
    exchange.put("run", exchange.get("run") | {"max_wait": 1e-9})
    status()
    assert reason in exchange.stopped
    assert Path("cancelled").read_text() == "7\n"


@pytest.mark.parametrize(
    "reason",
    [
        "launch failed requeued held",
        "launch failure limit exceeded requeued held",
        "user env retrieval failed requeued held",
        "JobHoldMaxRequeue",
    ],
)
def test_a_job_that_is_held_after_a_failed_launch_is_cancelled_and_retried(site, reason):
    exchange = waiting(site, reason)
    assert (status(), Path("cancelled").read_text(), exchange.stopped) == ("7|FAILED", "7\n", None)


@pytest.mark.parametrize(("failures", "answer"), [(2, "7\n"), (9, "")])
def test_an_unknown_error_is_tried_a_few_times(site, failures, answer):
    script = f"echo >>calls; [ $(wc -l <calls) -gt {failures} ] && echo 7 && exit"
    site(sbatch=f"{script}; echo 'Odd error' >&2; exit 1")
    done = sbatch()
    assert (done.stdout, "Odd error" in done.stderr) == (answer, not answer)
    assert len(Path("calls").read_text()) == min(4, failures + 1)


def test_snakemakes_own_job_and_its_successor_are_no_room_to_come(site, monkeypatch):
    monkeypatch.setattr(wrappers, "PATIENCE_MINUTES", 2 / 60)
    queue = "echo '5|RUNNING|None|imblab|'; echo '6|PENDING|Dependency|imblab|'"
    site(own_job="5", sbatch="echo QOSMaxSubmitJobPerUserLimit >&2; exit 1", squeue=queue)
    assert "took no job" in sbatch().stderr


def test_jobs_are_sent_one_at_a_time_without_flock(site, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import fcntl\ndel fcntl.flock, fcntl.lockf\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    exchange = site(sbatch="mkdir busy || exit; echo >>calls; sleep 0.2; rmdir busy; wc -l <calls")
    # The lock of a wrapper that was killed.
    with subprocess.Popen(["true"]) as gone:
        (exchange.folder / "turn").symlink_to(str(gone.pid))
    first = sbatch()
    with ThreadPoolExecutor() as pool:
        rest = pool.map(lambda _: sbatch(), range(3))
    assert sorted(done.stdout for done in (first, *rest)) == ["1\n", "2\n", "3\n", "4\n"]


def test_partitions_and_cancelling_follow_sbatch_clusters(site, monkeypatch):
    monkeypatch.setenv("SBATCH_CLUSTERS", "far")
    site(sbatch="echo '7;far'", sinfo='echo "of_$SLURM_CLUSTERS*"', scancel='echo "$@" >>cancelled')
    assert subprocess.check_output(["sinfo", "-o", "%P"], text=True) == "of_far*\n"
    sbatch()
    for arguments in (["7"], ["7", "--clusters=all"]):
        subprocess.run(["scancel", *arguments], check=True)
    assert Path("cancelled").read_text() == "--clusters=far 7\n" * 2


def test_no_job_is_cancelled_once_a_terminated_run_has_left_them(site):
    waiting(site, "Priority").put("left", True)
    subprocess.run(["scancel", "7"], check=True)
    assert not Path("cancelled").exists()
