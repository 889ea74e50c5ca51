"""Only what changed is redone, and how the work is divided changes no number."""

import re
import shutil

import pyarrow.parquet as pq
import pytest
from helpers import (
    SMALL,
    assert_same,
    chunk_times,
    configure,
    copy_of_checkout,
    finished,
    replicates,
    run,
    study_folder,
    with_own_code,
)

from imblab.errors import InputError


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = study_folder(tmp_path_factory.mktemp("finished"), **SMALL)
    run(folder, "snakemake", "-j1", "simulate")
    return folder


@pytest.fixture
def folder(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "copy", symlinks=True)


def redone(folder, **config):
    """Run again, and return the chunks that were written and what was printed."""
    before = chunk_times(folder / "results")
    output = run(configure(folder, **SMALL | config), "snakemake", "-j8", "simulate")
    after = chunk_times(folder / "results")
    return sorted(
        "/".join(path.parts[-3:])[:-8] for path in after if after[path] != before.get(path)
    ), output


@pytest.mark.slow
@pytest.mark.parametrize(("size", "count"), [(1, 3), (14, 14)])
def test_chunk_size_changes_no_value(first_run, tmp_path, size, count):
    finished(tmp_path, **SMALL | {"chunk_size": size, "replicates": count})
    expected = replicates(first_run / "results").query(f"replicate <= {count}")
    assert_same(replicates(tmp_path), expected)


def computed(folder, **config):
    """The chunks that a config adds, without Snakemake."""
    before = chunk_times(folder / "results")
    finished(folder / "results", **SMALL | config)
    new = dict(chunk_times(folder / "results").items() - before.items())
    return sorted("/".join(path.with_suffix("").parts[-3:]) for path in new)


@pytest.mark.slow
def test_more_replicates_scenarios_and_learners_compute_only_what_is_new(folder, first_run):
    more = {"replicates": 16, "grid": SMALL["grid"] | {"n": [200, 500, 90]}, "chunk_size": 20}
    assert computed(folder, **more) == [
        "scenario_01/ridge+slr/000015-000016",
        "scenario_02/ridge+slr/000015-000016",
        "scenario_03/ridge+slr/000001-000016",
    ]
    bayes = {"name": "bayes", "use": "sklearn.naive_bayes.GaussianNB"}
    chunks = computed(folder, replicates=3, models=["slr", "ridge", bayes])
    assert chunks == [f"scenario_0{number}/bayes/000001-000003" for number in (1, 2)]
    assert len(replicates(folder / "results")) == 2 * 3 * 24
    assert computed(folder) == []
    assert_same(replicates(folder / "results"), replicates(first_run / "results"))


@pytest.mark.slow
def test_a_changed_scenario_redoes_its_chunks_even_without_snakemakes_records(folder):
    shutil.rmtree(folder / ".snakemake")
    chunks, output = redone(folder, grid=SMALL["grid"] | {"n": [200, 501]})
    assert [name[:11] for name in chunks] == ["scenario_02"] * 2
    assert "the scenario's n changed from 500 to 501" in output
    assert set(replicates(folder / "results").n) == {200, 501}


@pytest.mark.slow
def test_results_that_were_made_elsewhere_follow_the_config_here(folder):
    shutil.rmtree(folder / ".snakemake")
    assert redone(folder, corrections=["none", "rus"])[0] == []
    assert set(replicates(folder / "results").correction) == {"none", "rus"}
    assert "Nothing to be done" in redone(folder, corrections=["none", "rus"])[1]


@pytest.mark.slow
def test_deleted_truncated_and_foreign_chunks_are_named_and_redone(folder, first_run):
    deleted, truncated, foreign, _ = sorted(chunk_times(folder / "results"))
    deleted.unlink()
    truncated.write_bytes(truncated.read_bytes()[:2000])
    pq.write_table(pq.read_table(foreign).replace_schema_metadata(), foreign)
    status = run(folder, "imblab", "status")
    assert "1 done, 1 missing, 2 failed" in status
    chunks, output = redone(folder)
    assert len(chunks) == 3
    assert f"{truncated.name} is truncated" in output
    assert f"{foreign.name} is foreign" in output
    assert_same(replicates(folder / "results"), replicates(first_run / "results"))


@pytest.mark.slow
def test_the_merge_names_a_chunk_with_a_replicate_twice_or_flipped_bits(folder, first_run):
    doubled, flipped, *_ = sorted(chunk_times(folder / "results"))
    table = pq.read_table(doubled)
    pq.write_table(table.take([*range(16), *range(16), *range(32, len(table))]), doubled)
    content = bytearray(flipped.read_bytes())
    content[pq.read_metadata(flipped).row_group(0).column(17).data_page_offset + 200] ^= 1
    flipped.write_bytes(content)
    with pytest.raises(InputError) as refusal:
        computed(folder)
    output = str(refusal.value)
    assert (
        f"{doubled.name} is damaged: it does not hold each of its replicates exactly once" in output
    )
    assert f"{flipped.name} is truncated or damaged" in output
    assert len(computed(folder)) == 2
    assert_same(replicates(folder / "results"), replicates(first_run / "results"))


@pytest.mark.slow
def test_a_wrong_config_stops_before_any_job(tmp_path):
    output = run(study_folder(tmp_path, replicats=3), "snakemake", "-j1", ok=False)
    assert 'Did you mean "replicates"?' in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_what_each_edit_redoes_in_a_checkout_whose_path_has_spaces_and_accents(tmp_path):
    outdir = "mes résultats d'été"
    checkout = configure(
        copy_of_checkout(tmp_path / "mon étude"),
        **SMALL | {"outdir": outdir, "only": [1], "models": ["slr"]},
    )
    own_code = with_own_code(checkout)
    run(checkout, "snakemake", "-j2", env=own_code)
    assert (checkout / outdir / "report.html").exists()

    def after_editing(name):
        with (checkout / name).open("a") as file:
            file.write("# An edit.\n")
        return set(
            re.findall(
                r"^(?:local)?rule (\w+):", run(checkout, "snakemake", "-n", env=own_code), re.M
            )
        )

    assert after_editing("config/config.yaml") == set()
    tables = {"merge_chunks", "summarise_replicates", "compare_with_paper", "write_tables"}
    all_but_chunks = tables | {"draw_1_slr", "draw_overview", "write_report", "all"}
    assert after_editing("src/imblab/study/figures/boxplots.py") == all_but_chunks
    assert after_editing("src/imblab/core/kernels/newton.py") == all_but_chunks


@pytest.mark.slow
def test_the_workflow_can_be_used_as_a_module(tmp_path, first_run):
    (tmp_path / "Snakefile").write_text(
        f"import imblab\n\nmodule study:\n    snakefile: imblab.SNAKEFILE\n    config: {SMALL}\n\n"
        "use rule * from study as imblab_*\n"
    )
    run(tmp_path, "snakemake", "-j2", "imblab_tables")
    assert_same(replicates(tmp_path / "results"), replicates(first_run / "results"))
    assert "imblab_draw_1_slr" in run(tmp_path, "snakemake", "-n", "imblab_all")


@pytest.mark.slow
def test_more_jobs_than_cores_claim_them_so_that_none_takes_turns(tmp_path):
    study_folder(tmp_path, **SMALL)
    # A real run takes -j for --cores, but a dry run does not.
    planned = run(tmp_path, "snakemake", "-n", "-c8", "simulate", env={"LOKY_MAX_CPU_COUNT": "1"})
    assert planned.count("threads: 8") == 5
    assert "threads:" not in run(tmp_path, "snakemake", "-n", "-c1", "simulate")
