"""Stored results are never lost, and never computed again without need."""

import json
import shutil
from dataclasses import make_dataclass, replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import (
    DATA,
    ROOT,
    SMALL,
    assert_same,
    configure,
    copy_of_checkout,
    finished,
    merge,
    replicates,
    run,
    study_folder,
    with_own_code,
)

from imblab import InputError
from imblab.core.models import MODELS
from imblab.core.source_hash import CODE_OF_FILES
from imblab.running.jobs import Jobs
from imblab.running.pruning import prune
from imblab.running.status import status
from imblab.running.workflow_run import begin_run
from imblab.sources import digest
from imblab.store import format_1_migration, parquet
from imblab.store.chunks import Chunk, make_chunk
from imblab.store.file_hashes import FileHashes
from imblab.store.inventory import take_inventory
from imblab.store.recipe import recipe_of
from imblab.store.writing import write_chunk
from imblab.study.columns import FAILURE_COLUMNS
from imblab.study.config import load_study, read_config

TINY = {"grid": SMALL["grid"] | {"n": 200, "test_n": 500}, "replicates": 4, "case_study": False}


def files(outdir):
    return {p: (p.stat().st_mtime_ns, p.read_bytes()) for p in outdir.glob("chunks/**/*.parquet")}


def finish(outdir, **config):
    """Compute what is missing, and return what the inventory said before."""
    study = load_study(TINY | config | {"outdir": outdir})
    stored = take_inventory(study)
    for chunk in stored.missing:
        write_chunk(chunk, chunk.path(outdir))
    merge(study)
    return stored


@pytest.mark.slow
def test_the_releases_study_through_an_edit_a_slip_and_one_more_correction(tmp_path):
    config = read_config(DATA / "format_1" / "config.yaml")
    checkout, results = copy_of_checkout(tmp_path), tmp_path / "results"
    shutil.copytree(DATA / "format_1", results)
    for source in checkout.glob("src/**/*.py"):
        source.write_text(source.read_text() + "# A comment.\n")
    # The runs that compute use the installed code, whose kernels are compiled already.
    own = with_own_code(checkout)
    released, stored = files(results), replicates(results)

    def simulate(env=None, **changes):
        return run(configure(checkout, **config | changes), "snakemake", "-j2", "simulate", env=env)

    assert str(checkout) in run(
        checkout, "python", "-c", "import imblab; print(imblab.__file__)", env=own
    )
    simulate(own)
    assert files(results) == released
    assert "2 stored chunks will be computed anew" in simulate(seed=2)
    both = files(results)
    assert released.items() < both.items()
    assert not replicates(results).equals(stored)
    simulate(own)
    assert files(results) == both
    assert_same(replicates(results)[stored.columns], stored)
    assert "Set aside: 2 files" in run(checkout, "imblab", "status")

    corrections = [*config["corrections"], "class_weight"]
    simulate(corrections=corrections)
    new = files(results).keys() - both.keys()
    assert {name for path in new for name in pd.read_parquet(path).correction} == {"class_weight"}
    assert both.items() < files(results).items()
    assert "Removed 2 files" in run(checkout, "imblab", "prune")
    assert files(results).keys() == released.keys() | new


@pytest.mark.parametrize("name", ["format_1", "format_1_methods"])
def test_the_releases_chunks_serve_with_a_correction_more_or_fewer(name, tmp_path, monkeypatch):
    config = read_config(DATA / name / "config.yaml") | {
        "outdir": shutil.copytree(DATA / name, tmp_path / "r")
    }
    # The release's fingerprint holds the libraries' versions, so these are the ones that wrote it.
    libraries = {"sklearn": "1.9.1 1.9.1", "imblearn": "1.9.1 0.14.2"}
    monkeypatch.setattr(
        format_1_migration, "_library", lambda module: libraries[module.partition(".")[0]]
    )
    assert take_inventory(load_study(config)).missing == []
    merge(load_study(config))
    merged = replicates(tmp_path / "r")
    assert_same(merged.drop(columns=[*FAILURE_COLUMNS, "warning"]), replicates(DATA / name))
    changed = ["smote", "none", {"name": "half", "use": "ros", "ratio": 0.5}]
    missing = take_inventory(
        load_study(config | {"corrections": changed, "models": ["ridge"]})
    ).missing
    assert {method.name for chunk in missing for method in chunk.comparison.corrections} == {"half"}


@pytest.mark.parametrize(("n", "redone"), [(200, set()), (6000, {"ros"})])
def test_the_releases_gradient_boosting_stands_where_it_did_not_stop_early(n, redone, tmp_path):
    config = TINY | {
        "corrections": ["none", "ros"],
        "models": ["gradient_boosting"],
        "recalibrations": [],
    }
    config |= {"grid": TINY["grid"] | {"n": n}, "replicates": 1}
    [chunk] = finish(tmp_path, **config).missing
    then = {"fingerprint": format_1_migration._fingerprint(chunk, stopped_early=True)}
    parquet.write(chunk.path(tmp_path), [parquet.read(chunk.path(tmp_path))], then)
    stored = take_inventory(load_study(config | {"outdir": tmp_path}))
    assert {
        method.name for chunk in stored.missing for method in chunk.comparison.corrections
    } == redone
    assert ["stopped early" in reason for reason in stored.redone] == [True] * len(redone)


@pytest.mark.parametrize(
    "change",
    [
        {
            "corrections": ["class_weight", "none", "smote", "rus"],
            "models": ["ridge", "firth", "slr"],
        },
        {
            "corrections": ["rus"],
            "recalibrations": [],
            "thresholds": [],
            "measures": [],
            "replicates": 3,
        },
        {"replicates": 7, "chunk_size": 3, "corrections": ["none", "ros"]},
    ],
)
def test_what_is_pieced_together_equals_a_run_from_nothing(change, tmp_path):
    first = {"corrections": ["none", "rus"], "thresholds": [0.2], "measures": ["log_loss"]}
    finish(tmp_path / "pieced", **first)
    assert not finish(tmp_path / "pieced", **first | change).redone
    finish(tmp_path / "whole", **first | change)
    assert_same(replicates(tmp_path / "pieced"), replicates(tmp_path / "whole"))
    rows = pd.concat(map(pd.read_parquet, files(tmp_path / "pieced")))
    assert not rows.duplicated(
        ["replicate", "correction", "model", "recalibration", "threshold"]
    ).any()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 2}, "the seed changed from 1 to 2"),
        ({"thresholds": [0.2]}, "the threshold 0.2"),
        ({"measures": ["ici"]}, 'the measure "ici"'),
        (
            {"recalibrations": ["prior"]},
            'the recalibration "prior"',
        ),
        ({"corrections": [{"name": "rus", "ratio": 0.5}]}, "rus's ratio changed from 1.0 to 0.5"),
        ({"failed_correction": "uncorrected"}, '"failed_correction" changed'),
    ],
)
def test_a_change_says_why_and_going_back_computes_nothing(change, reason, tmp_path):
    finish(tmp_path)
    before, rows = files(tmp_path), replicates(tmp_path)
    stored = finish(tmp_path, **change)
    assert reason in " ".join([*stored.redone, *stored.rescored])
    assert before.items() < files(tmp_path).items()
    assert finish(tmp_path).missing == []
    assert_same(replicates(tmp_path), rows)


@pytest.mark.parametrize("preset", ["carriero2025", "carriero2025_python", "config"])
def test_a_job_writes_the_recipe_that_the_plan_expects(preset):
    config = read_config(ROOT / "config" / f"{preset}.yaml")
    study = load_study(config | ({"models": list(MODELS)} if preset == "config" else {}))
    chunk = make_chunk(study, study.scenarios[0], [m.name for m in study.comparison.models], 1, 2)
    sent = Chunk.from_json(json.loads(json.dumps(chunk.to_json())))
    assert recipe_of(sent, {}) == recipe_of(chunk, {})


@pytest.mark.slow
@pytest.mark.parametrize(
    "edited",
    [
        "src/imblab/study/summaries/illustration.py",
        "src/imblab/core/data/stream.py",
        "resources/table_s1.csv",
        "workflow/scripts/write_tables.py",
    ],
)
def test_an_edit_anywhere_renews_every_rule_after_the_chunks(edited, tmp_path):
    checkout = copy_of_checkout(tmp_path)
    code = "from imblab.running.jobs import Jobs; print(Jobs.code_and_settings()(None))"
    before = run(checkout, "python", "-c", code, env={"PYTHONPATH": "src"})
    (checkout / edited).write_text((checkout / edited).read_text() + "\n")
    assert not set(before.split()) & set(
        run(checkout, "python", "-c", code, env={"PYTHONPATH": "src"}).split()
    )


def test_a_raised_version_redoes_its_method_alone(tmp_path, monkeypatch):
    finish(tmp_path)
    monkeypatch.setitem(MODELS, "ridge", replace(MODELS["ridge"], version=2))
    stored = finish(tmp_path)
    assert list(stored.redone) == ["ridge's version changed from 1 to 2"]
    assert [chunk.stem.split("/")[2] for chunk in stored.missing] == ["ridge"]


def test_prune_spares_the_results_while_the_config_may_be_a_slip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finish(tmp_path)
    slip = TINY | {"outdir": tmp_path, "seed": 11}
    assert "Set aside: 1 file (" in status(Jobs(slip))
    begin_run(Jobs(slip))
    with pytest.raises(InputError, match="not complete"):
        prune(Jobs(slip), force=False)
    assert len(files(tmp_path)) == 1


def test_a_chunk_without_a_recipe_that_no_guess_explains_is_set_aside_with_the_reason(tmp_path):
    path = finish(tmp_path).missing[0].path(tmp_path)
    parquet.write(path, [parquet.read(path)], {"fingerprint": digest(1)})
    stored = finish(tmp_path)
    assert len(stored.missing) == 1
    assert list(stored.redone) == [stored.set_aside[path]]
    assert "release 1.0.0 computed them for other settings" in stored.set_aside[path]


def test_a_chunk_of_a_newer_format_is_left_alone(tmp_path):
    path = finish(tmp_path).missing[0].path(tmp_path)
    parquet.write(path, [parquet.read(path)], {"fingerprint": digest(1), "format_version": 99})
    with pytest.raises(InputError, match="newer imblab"):
        finish(tmp_path)
    assert path.exists()


def test_with_conda_the_installed_libraries_decide_nothing(tmp_path, monkeypatch):
    config = TINY | {
        "outdir": tmp_path,
        "models": ["lasso"],
        "corrections": ["none"],
        "replicates": 1,
    }
    jobs = Jobs(config, in_conda=True)
    for chunk in jobs.stored.missing:
        write_chunk(chunk, chunk.path(tmp_path), jobs.pinned)
    monkeypatch.setattr("imblab.core.plugins._installed", lambda name: "0.1")
    assert Jobs(config, in_conda=True).stored.missing == []
    assert "scikit-learn 0.1" in " ".join(Jobs(config).stored.redone)


@pytest.mark.slow
def test_only_what_the_ledger_lists_is_set_aside_and_pruned(tmp_path):
    folder, results = (
        study_folder(tmp_path, **TINY | {"measures": ["log_loss"]}),
        tmp_path / "results",
    )
    run(folder, "snakemake", "-j2", "tables")
    (results / "figures").mkdir()
    for name in ("auroc_final.png", "figure_1.pdf"):
        (results / "figures" / name).touch()
    run(configure(folder, **TINY), "snakemake", "-j2", "tables")
    moved = {path.name for path in results.glob("set_aside/*/*")}
    assert moved == {"log_loss.csv", "log_loss.md", "log_loss.tex"}
    (results / "set_aside" / "notes.txt").touch()
    (results / "set_aside" / "tables" / "log_loss.md").write_text("edited")
    run(folder, "snakemake", "-j2", "tables")
    run(folder, "imblab", "prune")
    kept = {path.name for path in results.glob("[fs][ie][gt]*/**/*.*")}
    assert kept == {"auroc_final.png", "figure_1.pdf", "notes.txt", "log_loss.md"}
    assert not list(results.glob("tables/log_loss*"))


@pytest.fixture
def stored_by_1_2(tmp_path, monkeypatch):
    """A simulated scenario, a design of one's own and a cohort."""
    monkeypatch.chdir(shutil.copytree(DATA / "studies" / "1.2", tmp_path / "study"))
    return read_config("config.yaml")


def test_nothing_that_version_1_2_stored_is_computed_anew(stored_by_1_2):
    study = load_study(stored_by_1_2)
    stored = replicates(study.outdir)
    assert take_inventory(study).missing == []
    merge(study)
    assert_same(replicates(study.outdir)[list(stored)], stored)


def test_a_comment_or_a_measure_in_a_users_file_sets_no_chunk_aside(stored_by_1_2):
    take_inventory(study := load_study(stored_by_1_2))
    FileHashes(study.outdir).note()
    CODE_OF_FILES.clear()
    file = Path("mine.py")
    file.write_text(
        f"# A comment.\n\n{file.read_text()}\n\ndef mean(y, risk):\n    return risk.mean()\n"
    )
    assert take_inventory(load_study(stored_by_1_2)).missing == []
    file.write_text(f"{file.read_text()}\nCHANGE = 1\n")
    assert take_inventory(load_study(stored_by_1_2)).missing != []


def test_a_new_field_of_a_scenario_counts_only_where_it_is_set():
    scenario = load_study(TINY).scenarios[0]
    later = make_dataclass("Later", [("drift", float, 0.0)], bases=(type(scenario),), frozen=True)
    assert later(**vars(scenario)).identity == scenario.identity
    assert later(**vars(scenario), drift=1).identity == scenario.identity | {"drift": 1}


@pytest.mark.slow
def test_a_new_measure_that_takes_the_predictors_refits_no_learner_of_its_file(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(
        "from sklearn.naive_bayes import GaussianNB\n\n\nclass Mine(GaussianNB):\n    pass\n"
    )
    config = SMALL | {"replicates": 2, "corrections": ["none"], "models": [f"{file}:Mine"]}
    finished(tmp_path / "r", **config)
    with file.open("a") as source:
        source.write("\n\ndef in_women(y, risk, x):\n    return risk[x[:, 0] > 0].mean()\n")
    code = "from imblab.store.inventory import *; from imblab.study.config import load_study; "
    study = config | {"outdir": str(tmp_path / "r")}
    code += f"print(len(take_inventory(load_study({study!r})).missing))"
    assert run(tmp_path, "python", "-c", code) == "0\n"
