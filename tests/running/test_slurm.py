"""Through real `sbatch`, on a one-node Slurm that listens on loopback."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from faults import LONG, started, wait_for
from helpers import assert_same, configure, copy_of_checkout, replicates, run

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ["sbatch", "slurmctld", "slurmd", "munged"])) or os.geteuid() != 0,
    reason="Slurm is not installed, or this is not root, which its daemons need",
)
CONFIG = LONG | {"only": [1], "chunk_size": 100}


@pytest.fixture(scope="module")
def slurm():
    show = "import json, os, sys; print(json.dumps(dict(os.environ)), flush=True); sys.stdin.read()"
    command = [Path(__file__).with_name("with-slurm"), sys.executable, "-c", show]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as cluster:
        variables = json.loads(cluster.stdout.readline())
        yield {name: variables[name] for name in ("SLURM_CONF", "PATH")}


def test_a_cancelled_job_is_retried_with_more_and_the_numbers_equal_a_local_runs(slurm, tmp_path):
    folder = configure(copy_of_checkout(tmp_path / "mon étude"), **CONFIG, outdir="mes résultats")
    results, env = (
        folder / "mes résultats",
        slurm | {"SBATCH_PARTITION": "local", "SBATCH_ACCOUNT": "lab"},
    )

    def jobs(*options):
        return run(folder, "squeue", "-h", "-o", "%i %m %l %a", *options, env=slurm).splitlines()

    # The environment lies under the awkward path too, as it does in a real checkout.
    (folder / ".venv").symlink_to(sys.prefix)
    command = [folder / ".venv/bin/python", "-m", "snakemake", "--profile", "slurm"]
    with started(folder, *command, env=env) as snakemake:
        wait_for(lambda: list(results.glob("logs/chunks/**/*.log")) or snakemake.poll())
        run(folder, "scancel", jobs("-t", "RUNNING")[0].split()[0], env=slurm)
        assert snakemake.wait(400) == 0, (folder / "output.txt").read_text()[-4000:]
    assert (results / "report.html").exists()

    # Three chunks and one retry went to the cluster, and nothing else did.
    submitted = sorted(line.split() for line in jobs("-t", "all"))
    assert [job[3] for job in submitted] == ["lab"] * 4
    assert int(submitted[3][1].rstrip("M")) == 2 * int(submitted[0][1].rstrip("M"))
    assert submitted[3][2] > submitted[0][2]

    run(folder, "snakemake", "-j2", "simulate", "--config", "outdir=local")
    assert_same(replicates(results), replicates(folder / "local"))
