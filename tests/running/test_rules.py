"""The rules as a user of Snakemake meets them, and the private parts of Snakemake that a run needs."""

from types import SimpleNamespace

import pytest
from helpers import ROOT, SMALL, run, study_folder

from imblab.running.internals import Internals, Part
from imblab.running.jobs import Jobs
from imblab.running.time_left import TimeLeft

LOOK = """
onstart:
    from imblab.running.internals import Internals, Part
    import snakemake.cli, snakemake_executor_plugin_slurm as plugin
    workflow.executor_settings, settings = plugin.ExecutorSettings(), workflow.executor_settings
    lost = []
    found = {part.name: Internals(workflow, lost.append).get(part) for part in Part}
    workflow.executor_settings = settings
    assert not lost, lost
    assert all(callable(found[name]) for name in ("IS_MAIN", "STOP", "UNLOCK")), found
    assert snakemake.cli.parse_args(["--slurm-qos", "x"])[1].slurm_qos == "x"
    print("All parts are there.")
"""


@pytest.mark.slow
def test_the_manuals_rule_reads_the_replicates_and_snakemake_has_every_part_that_is_used(tmp_path):
    folder = study_folder(
        tmp_path, **SMALL | {"only": [1], "replicates": 3}, user={"measure": "auroc"}
    )
    manual = (ROOT / "docs" / "own-rules.md").read_text()
    rule, script = (
        manual.split(f"```{kind}\n")[1].split("```")[0] for kind in ("snakemake", "python")
    )
    (folder / "Snakefile").write_text((folder / "Snakefile").read_text() + rule + LOOK)
    (folder / "scripts").mkdir()
    (folder / "scripts" / "percentiles.py").write_text(script)
    said = run(folder, "snakemake", "-j2", "percentiles")
    assert "All parts are there." in said and "imblab does not" not in said
    assert len((folder / "results" / "percentiles.csv").read_text().splitlines()) == 1 + 8
    summary = run(folder, "snakemake", "--summary", "percentiles")
    assert "merge_chunks" in summary and "update pending" not in summary


def test_only_the_chunks_have_a_shell_command():
    rules = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    assert (rules.count("    shell:"), rules.count("    script:")) == (
        1,
        rules.count("    log:") - 1,
    )


def test_a_missing_part_is_told_once_with_what_is_lost():
    said = []
    internals = Internals(SimpleNamespace(persistence=object()), said.append)
    assert [internals.get(Part.UNLOCK), internals.get(Part.UNLOCK)] == [None, None]
    [message] = said
    assert "persistence.unlock" in message and "--unlock" in message


def test_no_time_is_given_once_a_job_is_overdue_or_all_are_done(tmp_path, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    left = TimeLeft(Jobs(SMALL | {"outdir": tmp_path}))
    left.note("run_info", {"stats": {"merge_chunks": 1}})
    left.note("job_info", {"jobid": 1, "rule_name": "merge_chunks"})
    assert 0 < left.seconds_left() < 10
    clock[0] = 180
    assert left.seconds_left() is None
    left.note("job_finished", {"job_id": 1})
    assert left.seconds_left() is None
