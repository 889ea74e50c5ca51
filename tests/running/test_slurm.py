"""Through real `sbatch`, on a Slurm that listens on loopback."""

import sys

import psutil
import pytest
from faults import started, wait_for
from helpers import (
    assert_same,
    chunk_times,
    cohort,
    configure,
    copy_of_checkout,
    finished,
    replicates,
    run,
    study_folder,
)
from real_slurm import CONFIG, MARKS, PROFILE, in_front, partition

pytestmark = MARKS


def test_a_cancelled_job_is_retried_with_more_and_the_numbers_equal_a_local_runs(slurm, tmp_path):
    folder = configure(copy_of_checkout(tmp_path / "mon étude"), **CONFIG, outdir="mes résultats")
    results, env = (
        folder / "mes résultats",
        partition(folder, slurm, "other", 1440) | {"SBATCH_ACCOUNT": "lab"},
    )

    def jobs(*options):
        return run(
            folder, "squeue", "-h", "-p", "other", "-o", "%i %m %l %a %P", *options, env=slurm
        ).splitlines()

    # The environment lies under the awkward path too, as it does in a real checkout.
    (folder / ".venv").symlink_to(sys.prefix)
    command = [folder / ".venv/bin/python", "-m", "snakemake", *PROFILE, "simulate"]
    with started(folder, *command, env=env) as snakemake:
        wait_for(lambda: list(results.glob("logs/chunks/**/*.log")) or snakemake.poll())
        run(folder, "scancel", jobs("-t", "RUNNING")[0].split()[0], env=slurm)
        assert snakemake.wait(400) == 0, (folder / "output.txt").read_text()[-4000:]

    # Two chunks and one retry went to the cluster, and nothing else did.
    submitted = [line.split() for line in jobs("-t", "all", "-S", "i")]
    assert [job[3:] for job in submitted] == [["lab", "other"]] * 3
    assert int(submitted[2][1].rstrip("M")) == 2 * int(submitted[0][1].rstrip("M"))
    assert submitted[2][2] > submitted[0][2]

    run(folder, "snakemake", "-j2", "simulate", "--config", "outdir=local")
    assert_same(replicates(results), replicates(folder / "local"))


def chunk_processes(folder):
    """The cluster's chunk jobs for this folder, which Slurm's daemon started."""
    found = []
    for process in psutil.process_iter(["cmdline", "cwd", "name"]):
        words = process.info["cmdline"] or []
        if (
            any(word.endswith("simulate_chunk.py") for word in words)
            and process.info["cwd"] == str(folder)
            and "python" in process.info["name"]
        ):
            found.append(process)
    return found


def test_a_killed_job_that_slurm_forgets_and_a_killed_snakemake(slurm, tmp_path):
    folder, results = study_folder(tmp_path, **CONFIG), tmp_path / "results"
    # This squeue forgets each job the moment it ends, as one with a short MinJobAge would.
    env = in_front(folder, slurm, squeue='$REAL "$@" | grep -v "FAILED\\|COMPLETED"; exit 0')
    command = ["snakemake", *PROFILE, "--latency-wait", "1", "--jobs", "1", "simulate"]
    with started(folder, *command, env=env) as snakemake:
        wait_for(lambda: chunk_processes(folder))[0].kill()
        wait_for(lambda: "MissingOutputException" in (folder / "output.txt").read_text())
        wait_for(lambda: chunk_processes(folder))
        snakemake.kill()
    wait_for(lambda: not run(folder, "squeue", "-h", env=slurm))
    kept = chunk_times(results)
    assert len(kept) == 1
    run(folder, "snakemake", "--unlock")
    run(folder, *command[:-3], "--jobs", "2", "simulate", env=env)
    assert kept.items() <= chunk_times(results).items()
    assert len(replicates(results)) == 300 * 16
    assert "batch" in run(folder, "squeue", "-h", "-t", "COMPLETED", "-o", "%P", env=slurm)


@pytest.mark.parametrize("way", ["itself", "module"])
def test_a_job_that_waits_in_a_hidden_partition_is_sent_once(slurm, way, tmp_path):
    config = CONFIG | {"replicates": 2}
    folder, target = study_folder(tmp_path, **config), "simulate"
    if way == "module":
        (folder / "Snakefile").write_text(
            f"import imblab\nmodule study:\n    snakefile: imblab.SNAKEFILE\n    config: {config}\n"
            "use rule * from study\n"
        )
    # Root sees every partition, so squeue asks as another user. It counts its calls.
    as_nobody = 'exec setpriv --reuid=65534 --regid=65534 --clear-groups $REAL "$@"'
    env = in_front(folder, slurm, squeue=f'echo "$@" >>calls; {as_nobody}') | {
        "SBATCH_PARTITION": way
    }
    (folder / "calls").touch()
    named = f"PartitionName={way}"
    run(folder, "scontrol", "create", named, "Nodes=ALL", "Hidden=YES", "State=DOWN", env=slurm)

    def sent():
        return run(
            folder, "squeue", "-h", "--all", "-t", "all", "-p", way, "-o", "%i", env=slurm
        ).split()

    with started(
        folder, "snakemake", *PROFILE, "--latency-wait", "1", target, env=env
    ) as snakemake:
        [job] = wait_for(sent)
        assert job not in run(folder, folder / "bin/squeue", "-h", "-o", "%i", env=slurm).split()
        wait_for(lambda: (folder / "calls").read_text().count("--name") >= 3)
        run(folder, "scontrol", "update", named, "State=UP", env=slurm)
        assert snakemake.wait(400) == 0, (folder / "output.txt").read_text()[-4000:]
    assert sent() == [job]
    assert "--all" in (folder / "calls").read_text().split()


def test_a_study_of_a_cohort_gives_the_values_of_a_local_run(slurm, tmp_path):
    cohort().to_csv(tmp_path / "c.csv", index=False)
    own = {"file": str(tmp_path / "c.csv"), "outcome": "died", "spline": ["age"]}
    config = {"cohorts": {"ours": own}, "grid": {"n": 150}, "replicates": 6, "chunk_size": 3}
    config |= {"measures": ["leaked_auroc"], "case_study": False}
    run(study_folder(tmp_path, **config), "snakemake", *PROFILE, "simulate", env=slurm)
    assert "SLURM jobid" in max(tmp_path.glob(".snakemake/log/*")).read_text()
    finished(tmp_path / "local", **config)
    assert_same(replicates(tmp_path / "results"), replicates(tmp_path / "local"))
