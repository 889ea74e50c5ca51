"""The manual's short examples run as they are printed."""

import re
import shutil
from graphlib import TopologicalSorter

import grimp
import pytest
from helpers import ROOT, assert_shown, browser_page, replicates, run

import imblab
from imblab.cli import main
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.prediction import Prediction
from imblab.core.models import MODELS
from imblab.settings.schema import schema

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "config" / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.fixture
def folder(tmp_path):
    for name in ("docs", "resources"):
        shutil.copytree(ROOT / name, tmp_path / name)
    return tmp_path


@pytest.mark.slow
def test_the_manuals_python_examples_run(folder):
    code = "\n".join(blocks(ROOT / "docs" / "python.md", "python"))
    assert "Do not correct" in run(folder, "python", "-c", code)


@pytest.mark.slow
def test_the_manuals_example_of_a_built_in_correction_works(folder):
    example = blocks(ROOT / "docs" / "architecture.md", "python")[0]
    use = "print(set(imblab.simulate(200, 2, 0.2, 0.8, replicates=2, corrections=['repeated']).status))"
    assert (
        run(
            folder,
            "python",
            "-c",
            f"import imblab\nfrom imblab.core.corrections.paper import *\n{example}{use}",
        )
        == "{'ok'}\n"
    )


def test_the_manuals_example_of_a_recalibration_works(monkeypatch):
    from imblab.core import recalibration

    monkeypatch.setitem(recalibration.RECALIBRATIONS, "capped", None)
    exec(
        blocks(ROOT / "docs" / "architecture.md", "python")[2],
        dict(vars(recalibration), Prediction=Prediction),
    )
    rows = imblab.simulate(
        500, 2, 0.1, 0.8, replicates=2, corrections=["rus"], recalibrations=["capped"]
    )
    intercepts = rows.groupby("recalibration").calibration_intercept.mean()
    assert intercepts["none"] < intercepts["capped"] < 0


def test_the_files_that_the_architecture_names_exist():
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text())
    files = [
        path.as_posix() for folder in ("src", "tests") for path in (ROOT / folder).rglob("*.py")
    ]
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


@pytest.mark.slow
@pytest.mark.parametrize("names", ["audit", "plan", "fit predict", "evaluate"])
def test_each_commands_example_prints_what_its_page_shows(names, folder):
    for name in names.split():
        command, shown = (blocks(ROOT / "docs" / f"{name}.md", kind)[0] for kind in ("sh", "text"))
        assert_shown(shown, run(folder, "bash", "-ec", command))


@pytest.mark.slow
def test_the_example_of_a_whole_study(folder):
    code, config, command = (
        blocks(ROOT / "docs/extending.md", kind)[0] for kind in ("python", "yaml", "sh")
    )
    assert [code, config] == [
        (folder / f"docs/examples/study.{end}").read_text() for end in ("py", "yaml")
    ]
    assert (code + config + command).count("\n") < 40
    run(folder, "bash", "-ec", command)
    medians = replicates(results := folder / "results-own").groupby("shift").top_tenth.median()
    assert 0.1 < medians[0.25] < medians[0.5]
    assert (results / "figures" / "ratio_top_tenth.png").exists()


@pytest.mark.slow
def test_the_example_of_a_users_own_methods(folder):
    page = ROOT / "docs" / "extending.md"
    assert blocks(page, "yaml")[1] == (folder / "docs/examples/mine.yaml").read_text()
    for block in blocks(page, "python")[1:]:
        assert block in (folder / "docs/examples/mine.py").read_text()
    command = blocks(page, "sh")[1]
    run(folder, "bash", "-ec", command)
    results = folder / "results-mine"
    rows = replicates(results)
    assert set(rows.status) == {"ok"}
    jittered = rows.query("correction == 'jitter' and model == 'centroids'").groupby("recalibrated")
    assert list(jittered.calibration_intercept.median()) == pytest.approx([-2.2, 0], abs=0.4)
    assert (results / "figures" / "auroc_centroids.png").exists()
    assert not list(results.glob("*/*_S[0-9]*"))

    code = folder / "docs/examples/mine.py"
    code.write_text(code.read_text().replace("normal(0,", "normal(0.1,"))
    assert "4 stored chunks will be computed anew" in run(
        folder, "bash", "-ec", f"{command.strip()} -n"
    )
    with browser_page(results / "report.html") as report:
        assert "centroids" in report.inner_text("#findings")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_lead_somewhere_and_configs_are_valid(page, monkeypatch):
    import yaml

    from imblab.running.jobs import Jobs

    monkeypatch.chdir(ROOT)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
    for block in blocks(page, "yaml"):
        Jobs(yaml.safe_load(block)).check()


def test_every_key_method_and_flag_is_in_the_manual():
    manual = " ".join(page.read_text() for page in PAGES)
    config = schema("config")["properties"]
    keys = [*config, *config["case_study"]["properties"], *schema("scenario")["properties"]]
    flags = [
        p.opts[0]
        for command in main.commands.values()
        for p in command.params
        if p.opts[0][0] == "-"
    ]
    shown = set(re.findall(r"`([-\w]+)", manual))
    assert [name for name in [*keys, *CORRECTIONS, *MODELS, *flags] if name not in shown] == []


def test_the_tests_folders_are_the_packages():
    packages = {path.parent.name for path in (ROOT / "src" / "imblab").glob("*/__init__.py")}
    assert {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")} == packages


def test_no_files_import_each_other():
    graph = grimp.build_graph("imblab", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 300


@pytest.mark.slow
def test_the_worked_example_of_a_pipeline_gives_its_table(folder):
    page = ROOT / "docs" / "own-pipeline.md"
    said = run(folder, "python", "-c", "\n".join(blocks(page, "python")))
    assert blocks(page, "python")[1].splitlines()[-1].removeprefix("plain = ") in said
    [table] = re.findall(r"^\| Pipeline .*?\n\n", page.read_text(), re.S | re.M)
    assert_shown(table, (folder / "reply" / "pipeline.md").read_text())
    with browser_page(folder / "reply" / "report.html") as report:
        assert "resampled before the split" in report.inner_text("#own")
