import re
import tomllib

import pytest
import yaml
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

from imblab import InputError
from imblab.core.data.stream import own_seeds
from imblab.running import resources
from imblab.running.jobs import Jobs
from imblab.store.chunks import NAME
from imblab.study.config import load_study, read_config
from imblab.study.seeds import replicate_seeds

GRID = {"event_fraction": 0.1, "n": 100, "p": 4, "auroc": 0.75}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"replicats": 5}, 'no key "replicats". Did you mean "replicates"?'),
        ({"replicates": 0}, "at least 1"),
        ({"replicates": 2.5}, "a whole number"),
        ({"replicates": 10**7}, "at most 100,000"),
        ({"separated": "remove"}, "keep, drop"),
        ({"only": [25]}, "scenario 25"),
        ({"outdir": "a{b}"}, "braces"),
        ({"scenarios": "nowhere.csv"}, "does not exist"),
        ({"replicate_seeds": "nowhere.RDS"}, "no such file"),
        ({"grid": GRID | {"event_fraction": 1.5}}, "is 1.5, but must be above 0 and below 1"),
        ({"grid": GRID | {"event_fraction": float("nan")}}, "must be a number"),
        ({"grid": GRID | {"auroc": 0.4}}, "at least 0.5"),
        ({"grid": GRID | {"auroc": 0.999999}}, "cannot be reached"),
        ({"grid": GRID | {"auroc": 0.99, "p": 1, "binary": 1}}, "cannot be reached"),
        ({"grid": GRID | {"beta": 1}}, "either auroc"),
        ({"grid": GRID | {"corelation": 0.2}}, 'Did you mean "correlation"?'),
        ({"grid": GRID | {"correlation": -0.5}}, "cannot all have"),
        ({"grid": GRID | {"effects": [1, 2]}}, "needs 4 numbers"),
        ({"grid": GRID | {"noise": 4}}, "one must have an effect"),
        ({"grid": GRID | {"design": "logit"}}, 'no design "logit"'),
        ({"grid": GRID | {"design": "nowhere.py:draw"}}, "cannot be loaded"),
        ({"grid": GRID | {"n": 10**6, "p": 100}}, "limited to"),
        ({"corrections": ["smot"]}, 'Did you mean "smote"?'),
        ({"corrections": ["rus", "rus"]}, "appears twice"),
        ({"corrections": [{"name": "rus", "ratio": 2}]}, "at most 1"),
        ({"corrections": [{"name": "adasyn", "arguments": {"neighbours": 3}}]}, "neighbours"),
        ({"corrections": ["sklearn.svm.SVC"]}, "no fit_resample"),
        ({"models": ["sklearn.svm.LinearSVC"]}, "no predict_proba"),
        ({"models": ["sklearn.svm.Nothing"]}, 'no class or function "Nothing"'),
        ({"models": [{"name": "a b", "use": "slr"}]}, "file names"),
        ({"models": [{"name": "slr", "arguments": {"C": 1}}]}, "takes no arguments"),
        ({"models": [{"name": "xgboost", "arguments": {"max_dept": 2}}]}, '"max_depth"?'),
        ({"models": [{"name": "random_forest", "grid": {"max_depth": [2, -1]}}]}, "max_depth"),
        ({"models": [{"name": "svm", "arguments": {"kernel": "round"}}]}, "kernel"),
        ({"models": ["easy_ensemble"], "corrections": ["class_weight"]}, "no sample weights"),
        ({"case_study": {"outcome": "dead"}}, 'no column "dead"'),
    ],
)
def test_a_wrong_config_gets_one_clear_message(config, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        Jobs(config).check()
    assert "\n" not in str(caught.value)


def test_values_as_the_command_line_gives_them():
    study = load_study({"only": ["4", "8"], "thresholds": "0.1, 0.2", "models": "slr", "outdir": 7})
    assert [scenario.scenario for scenario in study.scenarios] == [4, 8]
    assert study.comparison.thresholds == (0.1, 0.2)
    assert str(study.outdir) == "7"


def test_the_default_config_is_the_schemas_default():
    assert load_study(read_config(ROOT / "config" / "config.yaml")) == load_study({})


def test_a_sheet_as_excel_saves_it_in_europe(tmp_path):
    clean, saved = tmp_path / "clean.csv", tmp_path / "saved.csv"
    clean.write_text("scenario,event_fraction,n,p,auroc\n1,0.05,500,3,0.75\n2,0.2,800,4,0.8\n")
    text = "My design;;;;;\r\n\r\nScenario; Event fraction ;N;p;AUROC;notes\r\n"
    saved.write_bytes(
        f"{text}2;0,2;800;4;0,8;é\r\n;;;;;\r\n1;0,05;500;3;0,75;\r\n".encode("cp1252")
    )
    assert load_study({"scenarios": saved}).scenarios == load_study({"scenarios": clean}).scenarios


def test_a_sheets_error_names_the_row(tmp_path):
    (tmp_path / "s.csv").write_text(
        "scenario,event_fraction,n,p,auroc\n1,0.1,99,3,0.7\n\n1,0.1,99,3,0.8"
    )
    with pytest.raises(InputError, match="row 4: scenario 1 appears twice"):
        load_study({"scenarios": tmp_path / "s.csv"})


def test_only_the_papers_own_scenarios_count_as_the_papers(tmp_path):
    lines = (ROOT / "resources" / "paper_scenarios.csv").read_text().splitlines()
    (tmp_path / "s.csv").write_text("\n".join([*lines[:2], lines[2].replace(",2500,", ",2501,")]))
    assert load_study({"scenarios": tmp_path / "s.csv"}).paper_numbers == {1: 1}


@given(st.integers(0, 2**31 - 1), st.integers(1, 99))
def test_seeds_differ_and_do_not_depend_on_chunking(seed, scenario):
    seeds = own_seeds(seed, scenario, range(5000))
    assert len(set(seeds)) == 5000
    assert seeds[700:900] == own_seeds(seed, scenario, range(700, 900))
    assert seeds[:9] != own_seeds(seed, scenario + 1, range(9))


def test_a_file_of_seeds_gives_each_replicates_seed(tmp_path):
    scenario, path = load_study({}).scenarios[0], tmp_path / "seeds.csv"
    path.write_text("Scenario;Replicate;Seed\n1;2;77\n1;1;1017\n")
    assert replicate_seeds(str(path), scenario, range(1, 3)) == [1017, 77]
    with pytest.raises(InputError, match="no seed for scenario 1, replicate 3"):
        replicate_seeds(str(path), scenario, range(1, 4))
    (tmp_path / "page.RDS").write_text("<html>")
    with pytest.raises(InputError, match="raw file"):
        replicate_seeds(str(tmp_path / "page.RDS"), scenario, range(1, 2))


def test_slow_learners_get_smaller_chunks_and_more_resources(tmp_path):
    jobs = Jobs({"only": [8], "models": ["slr", "random_forest"], "outdir": tmp_path})
    quick, *_, slow = jobs.stored.missing
    assert len(slow.replicates) < len(quick.replicates) / 20
    assert resources.megabytes(slow) > resources.megabytes(quick)
    assert resources.minutes(slow) > resources.minutes(quick)


@pytest.mark.slow
@pytest.mark.parametrize("preset", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
@pytest.mark.parametrize("changes", [{}, {"chunk_size": 2000}, {"max_runtime": 600}])
def test_presets_keep_within_the_limits_on_jobs(preset, changes, tmp_path):
    jobs = Jobs(read_config(preset) | changes | {"outdir": tmp_path})
    assert len(jobs.stored.missing) + len(jobs.outputs.batches) + 12 <= 2000
    limit = changes.get("max_runtime", 24 * 60)
    longest = max(jobs.stored.missing, key=resources.minutes)
    assert resources.minutes(longest) <= limit
    assert jobs.minutes(NAME.fullmatch(longest.stem), attempt=3) <= limit


def test_a_remark_beside_a_design_is_a_parameter_only_for_a_users_function(tmp_path):
    lines = ["scenario,event_fraction,n,p,auroc,design,source", "1,0.1,99,3,0.7,logistic,ours"]
    (tmp_path / "s.csv").write_text("\n".join([*lines, "2,0.1,99,3,,mine.py:draw,theirs"]))
    scenarios = load_study({"scenarios": tmp_path / "s.csv"}).scenarios
    assert [scenario.parameters for scenario in scenarios] == [{}, {"source": "theirs"}]


def test_the_conda_environment_and_the_lock_follow_pyproject():
    from packaging.requirements import Requirement

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "envs" / "imblab.yaml").read_text())["dependencies"]
    lock = (ROOT / "requirements.lock").read_text()
    needed = map(Requirement, lock.partition("# For development")[0].splitlines())
    python = {"python_full_version": "3.11.0", "sys_platform": "linux"}
    pinned = [r for r in needed if not r.marker or r.marker.evaluate(python)]
    assert conda[0] == "python=3.11"
    assert {f"{r.name}{r.specifier}" for r in pinned} <= {
        p.split(" ;")[0] for p in conda[-1]["pip"]
    }
    locked = dict(re.findall(r"^([\w-]+)==([^\s;]+)", lock.partition("# For development")[0], re.M))
    for requirement in map(Requirement, project["dependencies"]):
        assert locked[requirement.name] in requirement.specifier
