"""A real Slurm like a site's: two nodes, an accounting database and enforced limits, all on loopback."""

import ctypes
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from faults import LONG
from helpers import ROOT, assert_same, finished, replicates, run, study_folder

PROGRAMS = ["sbatch", "slurmctld", "slurmd", "slurmdbd", "munged", "mariadbd"]
MARKS = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not all(map(shutil.which, PROGRAMS)) or os.geteuid() != 0,
        reason="Slurm is not installed, or this is not root, which its daemons need",
    ),
]
CONFIG = LONG | {"only": [1], "chunk_size": 150}
PROFILE = [
    "--profile",
    "slurm",
    "--slurm-init-seconds-before-status-checks",
    "1",
    "--seconds-between-status-checks",
    "2",
]


@pytest.fixture(scope="session")
def running_site():
    """The site's variables, and one of its processes. Each worker of pytest has a site of its own."""
    show = "import json, os, sys; print(json.dumps(dict(os.environ)), flush=True); sys.stdin.read()"
    command = [ROOT / "tests/running/with-site", sys.executable, "-c", show]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as site:
        variables = json.loads(site.stdout.readline())
        daemons = psutil.Process(site.pid).children(recursive=True)
        inside = next(one.pid for one in daemons if one.name() == "slurmctld")
        yield {name: variables[name] for name in ("SLURM_CONF", "PATH")}, inside


@pytest.fixture
def slurm(running_site):
    """The variables for Slurm's commands. The test runs in the site's network, which has only loopback."""
    variables, inside = running_site
    enter = ctypes.CDLL(None).setns
    with Path("/proc/self/ns/net").open() as ours, Path(f"/proc/{inside}/ns/net").open() as its:
        assert enter(its.fileno(), 0) == 0
        yield variables
        subprocess.run(["scancel", "--user=root"], env=os.environ | variables, check=True)
        assert enter(ours.fileno(), 0) == 0


def in_front(folder, slurm, **scripts):
    """The variables with which these scripts stand in for Slurm's commands. $REAL is the real one."""
    (folder / "bin").mkdir(exist_ok=True)
    for name, script in scripts.items():
        (folder / "bin" / name).write_text(
            f"#!/bin/bash\ncd {folder}\nREAL={shutil.which(name)}\n{script}\n"
        )
        (folder / "bin" / name).chmod(0o755)
    return slurm | {"PATH": f"{folder / 'bin'}{os.pathsep}{slurm['PATH']}"}


SLOW_LEARNER = """
import os, time
from sklearn.linear_model import LogisticRegression

class Slow(LogisticRegression):
    def fit(self, x, y):
        if "SLURM_JOB_ID" in os.environ and len(x) == 200:
            with open("fits", "a") as file:
                print(os.environ["SLURM_JOB_ID"], x[0, 0], file=file)
            if os.path.exists("crash"):
                os._exit(1)
            with open("fits") as file:
                is_retry = file.read().split()[0] != os.environ["SLURM_JOB_ID"]
            time.sleep(0 if is_retry and os.path.exists("hurry") else 1)
        return super().fit(x, y)
"""


def partition(folder, slurm, name, minutes):
    run(
        folder,
        "scontrol",
        "create",
        f"PartitionName={name}",
        "Nodes=ALL",
        f"MaxTime={minutes}",
        env=slurm,
    )
    return slurm | {"SBATCH_PARTITION": name}


def jobs(folder, env, form="%T"):
    where = env["SBATCH_PARTITION"]
    return run(
        folder, "squeue", "-h", "-t", "all", "-S", "i", "-p", where, "-o", form, env=env
    ).split()


def assert_as_local(folder, config):
    finished(folder / "local", **config)
    assert_same(replicates(folder / "results"), replicates(folder / "local"))


def slow_study(folder, count):
    (folder / "mine.py").write_text(SLOW_LEARNER)
    models = [{"name": "slow", "use": f"{folder}/mine.py:Slow", "seconds": 0.001}]
    config = CONFIG | {"replicates": count, "corrections": ["none"], "models": models}
    study_folder(folder, **config)
    return config


def fits(folder):
    """The job and the training set of each."""
    return (
        [line.split() for line in (folder / "fits").read_text().splitlines()]
        if (folder / "fits").exists()
        else []
    )


def qos(folder, slurm, name, *limits):
    """The variables that send jobs with a new quality of service."""
    run(folder, "sacctmgr", "-i", "add", "qos", name, *limits, env=slurm)
    run(
        folder,
        "sacctmgr",
        "-i",
        "modify",
        "user",
        "root",
        "set",
        f"qos+={name}",
        "DefaultQOS=normal",
        env=slurm,
    )
    return {"SBATCH_QOS": name}
