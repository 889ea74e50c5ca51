"""`imblab status` and `imblab prune` know the study however the workflow was started."""

import re
import shutil
from contextlib import chdir

import pytest
import yaml
from click.testing import CliRunner
from helpers import (
    DATA,
    ROOT,
    SMALL,
    assert_same,
    chunk_times,
    configure,
    merge,
    replicates,
    run,
    study_folder,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from imblab.cli import main
from imblab.running.jobs import Jobs
from imblab.running.workflow_run import begin_run
from imblab.store.writing import write_chunk

TINY = {
    "grid": SMALL["grid"] | {"n": 100, "test_n": 300},
    "replicates": 2,
    "models": ["slr"],
    "case_study": False,
}
HOST = """
configfile: "config/config.yaml"

import imblab

module study:
    snakefile: {snakefile}
    config: config["study"]

use rule * from study as imblab_*
"""
BROKEN = """
rule broken:
    output: "broken.txt"
    log: "kept/logs/broken.log"
    shell: "echo the hosts own words >{log}; exit 3"
"""


def imblab(folder, *arguments):
    with chdir(folder):
        return CliRunner().invoke(main, list(arguments), catch_exceptions=False).output


def prune_every_way(folder, *more):
    said = [imblab(folder, "prune", *flags, *more) for flags in ([], ["--force"])]
    assert all(
        re.search("Removed|Nothing (is set aside|was removed)|not complete", one) for one in said
    )
    return "".join(said)


@pytest.mark.slow
@pytest.mark.parametrize(
    "snakefile",
    ["imblab.SNAKEFILE", repr(str(ROOT / "workflow" / "Snakefile"))],
    ids=["top", "catalog"],
)
def test_the_workflow_runs_as_a_snakemake_module(snakefile, tmp_path):
    (tmp_path / "workflow").mkdir()
    (tmp_path / "workflow" / "Snakefile").write_text(HOST.format(snakefile=snakefile) + BROKEN)
    results, chunks = tmp_path / "kept", {}
    for seed in (1, 2):
        configure(tmp_path, samples="the host's key", study=TINY | {"outdir": "kept", "seed": seed})
        run(tmp_path, "snakemake", "-j2", "imblab_simulate")
        chunks[seed] = chunk_times(results)
        assert "1 chunks in kept: 1 done" in imblab(tmp_path, "status")
    assert "Removed 1 file" in prune_every_way(tmp_path)
    assert chunk_times(results).items() == chunks[2].items() - chunks[1].items()

    imblab(tmp_path, "init", ".")
    assert not (tmp_path / "Snakefile").exists()
    assert "imblab_simulate_chunk" in run(
        tmp_path, "snakemake", "--profile", "slurm", "-nF", "imblab_simulate"
    )
    said = run(tmp_path, "snakemake", "-j1", "broken", ok=False)
    assert ("Error in rule broken" in said, "the hosts own words" in said) == (True, True)


@pytest.mark.slow
def test_the_calm_output_shows_the_errors_of_a_workflow_that_includes_it(tmp_path):
    study_folder(tmp_path, **TINY, outdir="kept")
    with (tmp_path / "Snakefile").open("a") as file:
        file.write(BROKEN)
    said = run(tmp_path, "snakemake", "-j1", "broken", ok=False)
    assert ("Error in rule broken" in said, "the hosts own words" in said) == (True, True)


@pytest.mark.slow
def test_merged_configs_quietly_and_without_hooks(tmp_path):
    study_folder(tmp_path, **TINY)
    (tmp_path / "a.yaml").write_text("grid: {n: [100, 120]}")
    (tmp_path / "b.yaml").write_text("grid: {p: 2}")
    said = run(
        tmp_path,
        "snakemake",
        "simulate",
        "-j1",
        "--no-hooks",
        "--configfile",
        "a.yaml",
        "b.yaml",
        "-q",
    )
    assert " 0 of 0" not in said
    live, files = (
        chunk_times(tmp_path / "results"),
        ["--configfile", "a.yaml", "--configfile", "b.yaml"],
    )
    for flags in ([], files):
        assert "2 chunks in results: 2 done" in imblab(tmp_path, "status", *flags)
        assert "Removed" not in prune_every_way(tmp_path, *flags)
    assert "did not show them as set aside" in prune_every_way(tmp_path, *files[:2])
    assert chunk_times(tmp_path / "results") == live


@pytest.mark.slow
def test_a_run_with_nothing_to_do_counts_and_a_dry_run_does_not(tmp_path):
    study_folder(tmp_path, **TINY)
    run(tmp_path, "snakemake", "-j1", "simulate")
    live = chunk_times(tmp_path / "results")
    with chdir(tmp_path):
        assert "Set aside: 1 file" in begin_run(Jobs(TINY | {"seed": 2}))[0]
    assert "Nothing to be done" in run(tmp_path, "snakemake", "-j1", "simulate")
    run(tmp_path, "snakemake", "-n", "simulate", "--config", "seed=3")
    assert "Removed" not in prune_every_way(tmp_path)
    assert chunk_times(tmp_path / "results") == live


@pytest.mark.slow
@pytest.mark.parametrize("release", ["1.0", "1.1"])
def test_a_releases_study_opens_whole_and_is_not_pruned_on_a_guess(release, tmp_path):
    for name, place in (
        ("stored", "results"),
        ("config", "config"),
        ("metadata", ".snakemake/metadata"),
    ):
        shutil.copytree(DATA / "studies" / release / name, tmp_path / place)
    results = tmp_path / "results"
    chunks, rows = chunk_times(results), replicates(results)
    (tmp_path / "other.yaml").write_text("seed: 2")
    assert "Nothing was removed" in prune_every_way(tmp_path, "--configfile", "other.yaml")
    assert "2 chunks in results: 2 done" in imblab(tmp_path, "status")
    run(tmp_path, "imblab", "run", "-j2", "results/summary.csv")
    assert chunk_times(results) == chunks
    assert_same(replicates(results)[rows.columns], rows)


CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "seed": st.sampled_from([1, 2]),
        "replicates": st.sampled_from([1, 2, 4]),
        "chunk_size": st.sampled_from([1, 3]),
        "corrections": st.sampled_from([["none"], ["none", "rus"], ["rus", "ros"]]),
        "models": st.sampled_from([["slr"], ["slr", "ridge"]]),
        "grid": st.fixed_dictionaries({"n": st.sampled_from([[100], [100, 120], [120]])}),
    },
)
STEPS = st.tuples(
    st.sampled_from(["run", "run", "interrupt", "edit", "prune", "prune with a config"]),
    CHANGES,
    st.booleans(),
)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.lists(STEPS, min_size=4, max_size=9))
def test_no_needed_chunk_is_lost_and_none_is_computed_twice(tmp_path_factory, steps):
    folder = configure(tmp_path_factory.mktemp("history"), **TINY)
    needed, stored = set(), {}
    with chdir(folder):
        for action, change, force in steps:
            config = TINY | change | {"grid": TINY["grid"] | change.get("grid", {})}
            if action == "edit":
                configure(folder, **config)
            elif action.startswith("prune"):
                (folder / "given.yaml").write_text(yaml.safe_dump(change))
                flags = ["--configfile", "given.yaml"] * (action != "prune") + ["--force"] * force
                imblab(folder, "prune", *flags)
                stored = {path: cells for path, cells in stored.items() if path.exists()}
            else:
                begin_run(jobs := Jobs(config))
                needed = {part.path for part in jobs.stored.parts}
                for chunk in jobs.stored.missing[: 1 if action == "interrupt" else None]:
                    cells = {
                        (
                            config.get("seed", 1),
                            chunk.scenario.scenario,
                            chunk.scenario.n,
                            pipeline,
                            replicate,
                        )
                        for pipeline in chunk.comparison.pipelines()
                        for replicate in chunk.replicates
                    }
                    assert not cells & set().union(*stored.values())
                    write_chunk(chunk, path := chunk.path(jobs.study.outdir))
                    stored[path] = cells
                    needed.add(path)
                if action == "run":
                    merge(jobs.study)
            assert all(path.exists() for path in needed)
