"""What only a Slurm with accounting, enforced limits and several nodes can show."""

import os
import re
import shlex
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import pytest
from faults import started, wait_for
from helpers import ROOT, run, study_folder
from real_slurm import (
    CONFIG,
    MARKS,
    PROFILE,
    assert_as_local,
    fits,
    jobs,
    partition,
    qos,
    slow_study,
)

from imblab.core.kernels.jit import _cache_folder

pytestmark = MARKS
TINY = CONFIG | {"replicates": 2}
GREEDY = """
import os, time
import numpy as np
from sklearn.linear_model import LogisticRegression

class Greedy(LogisticRegression):
    def fit(self, x, y):
        if "SLURM_JOB_ID" in os.environ:
            held = np.ones(100_000_000)
            time.sleep(100)
        return super().fit(x, y)
"""


def test_each_attempt_that_exceeds_its_memory_names_its_job_the_limit_and_the_remedy(
    slurm, tmp_path
):
    (tmp_path / "mine.py").write_text(GREEDY)
    study_folder(tmp_path, **TINY, models=[{"name": "greedy", "use": "mine.py:Greedy"}])
    env = partition(tmp_path, slurm, "memory", 30)
    options = ["--retries", "1", "--set-resources", "simulate_chunk:mem_mb=700"]
    said = run(tmp_path, "snakemake", "simulate", *PROFILE, *options, env=env, ok=False)
    cause = r"job (\d+) exceeded its memory limit of 700 MB. .* simulate_chunk:mem_mb=1400"
    numbers = jobs(tmp_path, env, "%i")
    assert (re.findall(cause, said), len(numbers)) == (numbers, 2), said
    assert re.findall(cause, run(tmp_path, "imblab", "status")) == numbers[-1:]
    assert "unavailable" not in said


@pytest.mark.parametrize("where", ["flag", "association", "partition"])
def test_a_job_asks_for_no_more_time_than_its_qos_or_association_allows(slurm, tmp_path, where):
    env = partition(study_folder(tmp_path, **TINY), slurm, f"brief-{where}", 600)
    options = []
    if where == "association":
        run(tmp_path, "sacctmgr", "-i", "add", "account", "brief", "MaxWall=4", env=slurm)
        run(
            tmp_path,
            "sacctmgr",
            "-i",
            "add",
            "user",
            "root",
            "account=brief",
            "DefaultAccount=root",
            env=slurm,
        )
        env |= {"SBATCH_ACCOUNT": "brief"}
    else:
        qos(tmp_path, slurm, where, "MaxWall=4")
        if where == "flag":
            options = ["--slurm-qos", where]
        else:
            run(
                tmp_path,
                "scontrol",
                "update",
                f"PartitionName=brief-{where}",
                f"QoS={where}",
                env=slurm,
            )
    run(tmp_path, "snakemake", "simulate", *PROFILE, *options, env=env)
    assert jobs(tmp_path, env, "%T,%l") == ["COMPLETED,4:00"]


@pytest.mark.parametrize(
    "variables", [{"SBATCH_ACCOUNT": "nobodys"}, {"SBATCH_PARTITION": "private"}]
)
def test_a_wrong_account_stops_the_run_with_a_whole_sentence(slurm, tmp_path, variables):
    said = run(
        study_folder(tmp_path, **TINY),
        "snakemake",
        *PROFILE,
        "simulate",
        env=slurm | variables,
        ok=False,
    )
    assert re.search(r"\. Name your account", said), said
    assert "For further error" not in said + run(tmp_path, "imblab", "status")


def test_a_run_whose_jobs_wait_gives_no_time_and_ends_on_sigterm(slurm, tmp_path):
    env = partition(study_folder(tmp_path, **TINY), slurm, "waiting", 30)
    env |= qos(tmp_path, slurm, "lean", "MaxTRESPerUser=mem=1000")
    run(tmp_path, "sbatch", "--mem=900", "--time=20", "--wrap", "sleep 1000", env=env)
    with started(tmp_path, "snakemake", *PROFILE, "simulate", env=env) as snakemake:
        output = tmp_path / "output.txt"
        wait_for(lambda: "1 waiting (QOSMaxMemoryPerUser)" in output.read_text())
        os.kill(snakemake.pid, signal.SIGTERM)
        assert snakemake.wait(200) == 128 + signal.SIGTERM
    assert not re.search(" left|may not pass", output.read_text())
    assert jobs(tmp_path, env) == ["RUNNING", "PENDING"]


@pytest.mark.parametrize("state", ["SpecialExit", "Held"])
def test_a_job_that_slurm_holds_is_cancelled_and_retried(slurm, tmp_path, state):
    config = slow_study(tmp_path, 12)
    env = partition(tmp_path, slurm, state, 30)
    (tmp_path / "hurry").touch()
    with started(tmp_path, "snakemake", *PROFILE, "simulate", env=env) as snakemake:
        job = wait_for(lambda: fits(tmp_path))[0][0]
        run(
            tmp_path,
            "scontrol",
            "requeuehold",
            *["State=SpecialExit"] * (state != "Held"),
            job,
            env=env,
        )
        assert snakemake.wait(400) == 0, (tmp_path / "output.txt").read_text()
    assert jobs(tmp_path, env) == ["CANCELLED", "COMPLETED"]
    assert f"Slurm held job {job}" in (tmp_path / "output.txt").read_text()
    assert_as_local(tmp_path, config)


def test_a_study_finishes_after_a_node_fails_with_sacct(slurm, tmp_path):
    config = slow_study(tmp_path, 12)
    env = partition(tmp_path, slurm, "failing", 30) | {"SBATCH_NO_REQUEUE": "1"}
    (tmp_path / "hurry").touch()
    with started(
        tmp_path, "snakemake", "simulate", *PROFILE, "--slurm-status-command", "sacct", env=env
    ) as snakemake:
        wait_for(lambda: fits(tmp_path))
        [node] = jobs(tmp_path, env, "%N")
        run(
            tmp_path, "scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=test", env=env
        )
        code = snakemake.wait(400)
    run(tmp_path, "scontrol", "update", f"NodeName={node}", "State=RESUME", env=env)
    assert code == 0, (tmp_path / "output.txt").read_text()
    assert jobs(tmp_path, env, "%T,%N")[-1] == f"COMPLETED,{({'n1', 'n2'} - {node}).pop()}"
    assert_as_local(tmp_path, config)


@pytest.fixture
def open_folder():
    """A folder that another user can reach, which pytest's are not."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def shared_installation(stage):
    """Commands for a mount namespace, which show other users a Python or a checkout in root's home.

    Also the folders that they cover. Nothing else in those can be seen there.
    """
    paths = [Path(sys.base_prefix).resolve(), ROOT]
    closed = {
        path: next((one for one in path.parents[::-1] if not one.stat().st_mode & 1), None)
        for path in paths
    }
    hidden = [path for path in paths if closed[path]]
    covered = set(map(closed.get, hidden))
    commands = [["true"]]
    for number, path in enumerate(hidden):
        commands += [
            ["mkdir", "-p", stage / str(number)],
            ["mount", "--bind", path, stage / str(number)],
        ]
    commands += [["mount", "-t", "tmpfs", "none", folder] for folder in covered]
    for number, path in enumerate(hidden):
        commands += [["mkdir", "-p", path], ["mount", "--move", stage / str(number), path]]
    return " && ".join(shlex.join(map(str, command)) for command in commands), covered


def test_a_user_other_than_root_finishes_on_nodes_without_a_writable_home(
    slurm, running_site, open_folder
):
    folder = study_folder(open_folder / "study", **TINY | {"chunk_size": 1})
    home, compiled = open_folder / "home", open_folder / "compiled"
    home.mkdir()
    shutil.copytree(_cache_folder(), compiled / _cache_folder().name)
    run(folder, "chown", "-R", "nobody", open_folder)
    run(folder, "sacctmgr", "-i", "add", "user", "nobody", "account=other", env=slurm)
    env = slurm | {
        "HOME": str(home),
        "XDG_CACHE_HOME": "",
        "USER": "nobody",
        "LOGNAME": "nobody",
        "NUMBA_CACHE_DIR": str(compiled),
        "SBATCH_PARTITION": "private",
    }
    share, covered = shared_installation(open_folder / "stage")
    on_the_nodes = ["nsenter", "--mount", "--pid", "--target", running_site[1]]
    as_nobody = "setpriv --reuid=nobody --regid=nogroup --clear-groups"
    try:
        run(folder, *on_the_nodes, "sh", "-c", f"{share} && mount -t tmpfs -o ro none {home}")
        command = f"{share} && exec {as_nobody} snakemake {shlex.join(PROFILE)} simulate"
        run(folder, "unshare", "--mount", "sh", "-c", command, env=env)
    finally:
        run(folder, *on_the_nodes, "umount", "--lazy", home, *covered)
    assert jobs(folder, env, "%T,%u")[-2:] == ["COMPLETED,nobody"] * 2
    assert (folder / ".snakemake" / "cache").is_dir()
    assert_as_local(folder, TINY)
