"""What a release has offered or stored keeps working. Add to these lists, and never take away."""

import inspect
import re
import shutil
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import DATA, ROOT, assert_same, chunk_times, finished, replicates, run, summarise

import imblab
from imblab.auditing.audit import Audit
from imblab.cli import main
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.core.corrections import CORRECTIONS
from imblab.core.models import MODELS
from imblab.model.risk_model import RiskModel
from imblab.planning.plan import Plan
from imblab.settings.schema import schema
from imblab.store import parquet
from imblab.study.columns import as_table
from imblab.study.config import load_study, read_config

STORED = DATA / "format_1"


def offered():
    config = schema("config")["properties"]
    names = {
        "exports": imblab.__all__,
        "config": config,
        "case_study": config["case_study"]["properties"],
        "cohort entry": config["cohorts"]["additionalProperties"]["properties"],
        "correction entry": config["corrections"]["items"]["properties"],
        "model entry": config["models"]["items"]["properties"],
        "scenario": schema("scenario")["properties"],
        "corrections": CORRECTIONS,
        "models": MODELS,
        "Audit": [*Audit.__dataclass_fields__, *dir(Audit)],
        "Plan": [*Plan.__dataclass_fields__, *dir(Plan)],
        "RiskModel": [*RiskModel.__dataclass_fields__, *dir(RiskModel)],
        "Evaluation": [*imblab.Evaluation.__dataclass_fields__, *dir(imblab.Evaluation)],
    }
    for name in ("audit", "evaluate", "simulate", "plan", "fit", "load"):
        names[f"{name}()"] = inspect.signature(getattr(imblab, name)).parameters
    return names | {
        f"imblab {name}": [p.opts[0] for p in c.params] for name, c in main.commands.items()
    }


@pytest.mark.parametrize(
    "line",
    (DATA / "interface" / "names.txt").read_text().splitlines(),
    ids=lambda line: line.split(":")[0],
)
def test_each_promised_name_is_still_offered(line):
    kind, names = line.split(": ")
    found = list(offered()[re.sub(r"^1\.\d ", "", kind)])
    if kind.endswith("()"):
        assert [name for name in found if name in names.split()] == names.split()
    assert set(names.split()) <= set(found)


@pytest.mark.slow
def test_each_promised_target_is_still_offered():
    assert {"all", "simulate", "tables", "figures", "case_study", "csv"} <= set(
        run(ROOT, "snakemake", "--list-target-rules").split()
    )


def test_format_1_opens_whole(tmp_path):
    chunks = sorted(STORED.glob("chunks/**/*.parquet"))
    for path in [*chunks, STORED / "replicates.parquet"]:
        assert parquet.header(path)["format_version"] == 1
    merged = parquet.read(STORED / "replicates.parquet")
    assert merged.schema.equals(as_table([], load_study({}).comparison.measures).schema)
    assert_same(pd.concat(parquet.read(path).to_pandas() for path in chunks), merged.to_pandas())

    (tmp_path / "replicates.parquet").write_bytes((STORED / "replicates.parquet").read_bytes())
    summarise(load_study(read_config(STORED / "config.yaml") | {"outdir": tmp_path}))
    assert set(pd.read_csv(tmp_path / "summary.csv").replicates) == {4}


def test_a_stored_column_sheet_means_what_it_did():
    frame = pd.read_csv(DATA / "column_sheet" / "cohort.csv")
    found = read_cohort(frame, Options.given(columns=DATA / "column_sheet" / "columns.csv"))
    rows = frame[frame.sbp != -99]
    assert [(p.name, p.kind) for p in found.predictors] == [
        ("age", "spline"),
        ("ward", "ordinal"),
        ("=crp", "linear"),
        ("sbp", "linear"),
    ]
    assert list(found.data.x[:, 1]) == list(
        rows.ward.map({"west": 0, "north": 0, "south": 1, "east": 2})
    )
    assert list(found.data.x[:, 2]) == list(rows["=crp"].replace("<5", "2.5").astype(float))
    assert (list(found.data.y), list(found.is_test)) == (
        list(rows.fate == "B"),
        list(rows.year > 2020),
    )
    assert found.remarks.warnings == []


def test_a_stored_config_gives_the_stored_numbers():
    from imblab.study.replicate import replicate_tables

    study = load_study(read_config(STORED / "config.yaml"))
    [table] = replicate_tables(study.scenarios[0], study.comparison, range(1, 5), study.seed_source)
    ours, stored = table.to_pandas(), pd.read_parquet(STORED / "replicates.parquet")
    # An unpenalised fit to a separated set has no optimum, so its digits depend on the CPU.
    bounded = ~(stored.separated & (stored.model == "slr"))
    pd.testing.assert_frame_equal(ours.loc[bounded, stored.columns], stored[bounded], atol=1e-4)


@pytest.mark.parametrize("command", [[], *([name] for name in main.commands)])
def test_each_help_has_an_example(command):
    assert "Example:" in CliRunner().invoke(main, [*command, "--help"]).output


@pytest.mark.slow
def test_help_loads_no_heavy_library():
    code = "import sys, imblab.cli; print(*sys.modules)"
    assert not {"numpy", "pandas", "numba", "snakemake"} & set(
        run(ROOT, sys.executable, "-c", code).split()
    )
    assert run(ROOT, "imblab", "--version") == f"imblab {imblab.__version__}\n"


@pytest.mark.parametrize("name", ["fitted.json", "equation.csv", "updated.json"])
def test_a_model_of_release_1_3_gives_the_risks_that_it_gave(name):
    stored = pd.read_csv(DATA / "release_1.3" / "risks.csv")
    with warnings.catch_warnings(action="ignore"):
        risks = imblab.load(DATA / "release_1.3" / name).predict(stored)
    assert list(risks) == pytest.approx(list(stored[name]), rel=1e-12, nan_ok=True)


def test_a_study_of_release_1_3_is_used_and_scored_again_without_a_fit(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA / "release_1.3" / "study", tmp_path / "study"))
    monkeypatch.setattr("imblab.core.train_and_test._fit", None)
    config = read_config("config.yaml")
    outdir = Path(config.pop("outdir"))
    stored, chunks = replicates(outdir), chunk_times(outdir)
    finished(outdir, **config)
    assert chunk_times(outdir) == chunks
    assert_same(replicates(outdir)[stored.columns], stored)

    config["recalibrations"].append("prior")
    finished(outdir, **config, measures=["mcc", "ici"], thresholds=[0.3])
    expected = pd.read_parquet("with_more_measures.parquet")
    pd.testing.assert_frame_equal(replicates(outdir)[expected.columns], expected, atol=1e-9)
