"""What several test files need: data, outside programs and a browser."""

import os
import re
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.special import expit

from imblab.core.data.dataset import Dataset
from imblab.notices import of_kind

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
ROTTERDAM = ROOT / "resources" / "rotterdam.csv"
SMALL = {
    "grid": {"event_fraction": 0.1, "n": [200, 500], "p": 3, "auroc": 0.8, "test_n": 20_000},
    "replicates": 14,
    "chunk_size": 7,
    "case_study": False,
}


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@cache
def _r_libraries():
    return subprocess.check_output(
        ["Rscript", "-e", "writeLines(.libPaths())"], text=True
    ).splitlines()


def run_script(name, study, input, output):
    """A rule's script, without Snakemake. Files are named as in the rule, and lie in the outdir."""
    import runpy
    from contextlib import nullcontext
    from types import SimpleNamespace
    from unittest.mock import patch

    from snakemake.iocontainers import Namedlist

    def paths(files):
        def full(own):
            return list(map(full, own)) if isinstance(own, list) else str(study.outdir / own)

        named = Namedlist()
        for key, own in files.items():
            start = len(named)
            named.extend(full(own) if isinstance(own, list) else [full(own)])
            named._set_name(key, start, len(named) if isinstance(own, list) else None)
        return named

    known = {"config": study.config, "cohorts": {}, "counts": {}, "pinned": {}}
    given = SimpleNamespace(
        input=paths(input), output=paths(output), log=[None], params=SimpleNamespace(study=known)
    )
    # The real one ends the process.
    with patch("imblab.running.runner.logged", nullcontext):
        runpy.run_path(ROOT / "workflow" / "scripts" / f"{name}.py", {"snakemake": given})


def merge(study):
    chunks = [path.relative_to(study.outdir) for path in chunk_times(study.outdir)]
    run_script("merge_chunks", study, {"chunks": chunks}, {"replicates": "replicates.parquet"})


def csv_files(*names):
    return {name: f"{name}.csv" for name in names}


def summarise(study):
    summaries = csv_files(
        "summary", "differences", "failures", "warnings", "separation", "contrasts"
    )
    run_script("summarise_replicates", study, {"replicates": "replicates.parquet"}, summaries)


def summary_of(study, name):
    from imblab.study.summaries.cells import read_summary

    return read_summary(study.outdir / f"{name}.csv")


def finished(outdir, **config):
    """A study's chunks and summaries, without Snakemake."""
    from imblab.store.inventory import take_inventory
    from imblab.store.writing import write_chunk
    from imblab.study.config import load_study

    study = load_study({"outdir": outdir} | config)
    for chunk in take_inventory(study).missing:
        write_chunk(chunk, chunk.path(outdir))
    merge(study)
    summarise(study)
    summaries = csv_files("summary", "separation", "failures")
    run_script("compare_with_paper", study, summaries, csv_files("reproduction"))
    return study


def random_set(seed, n=300, p=4, intercept=-2.0, effect=1.0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p))
    return Dataset(x, rng.random(n) < expit(intercept + effect * x.sum(axis=1) / p**0.5))


def cohort(seed=1, n=400, intercept=-1.7):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"age": rng.integers(30, 90, n), "marker": rng.normal(size=n).round(4)})
    frame["sex"] = rng.choice(["female", "male"], n)
    frame["died"] = (rng.random(n) < expit(intercept + frame.marker + (frame.age - 60) / 30)) * 1
    frame["set"] = np.where(np.arange(n) % 4 == 0, "test", "train")
    return frame


def in_r(code, *arguments):
    """The numbers that a piece of R prints. Without R or a package that it names, the test skips."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    for name in re.findall(r"[\w.]+(?=::)|(?<=library\()[\w.]+", code):
        if not any(Path(root, name).is_dir() for root in _r_libraries()):
            pytest.skip(f"R's {name} is not installed")
    command = ["Rscript", "-e", f"options(digits = 15); a <- commandArgs(TRUE); {code}"]
    done = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return np.array(done.stdout.split(), float)


def configure(folder, **config):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config" / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return folder


def run(folder, *command, ok=True, env=None):
    """Run a program of this environment, and return all that it printed."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        env=environment(env),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )
    assert (done.returncode == 0) == ok, done.stdout[-6000:]
    return done.stdout


def environment(extra=None):
    variables = os.environ | (extra or {})
    return variables | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{variables['PATH']}"}


def study_folder(folder, **config):
    from imblab.running.new_study import init

    configure(folder, **config)
    init(folder)
    return folder


def copy_of_checkout(folder):
    for name in ("src", "workflow", "config", "envs", "profiles", "resources"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "pyproject.toml", "README.md", "LICENSE", "slurm"):
        shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    return folder


def with_own_code(checkout):
    """The variables that run a copy. Compiling it in the shared cache would lock other tests out."""
    return {"PYTHONPATH": str(checkout / "src"), "NUMBA_CACHE_DIR": str(checkout / "compiled")}


def chunk_times(outdir):
    return {path: path.stat().st_mtime_ns for path in outdir.glob("chunks/**/*.parquet")}


def replicates(outdir):
    return pd.read_parquet(outdir / "replicates.parquet")


def every(flags):
    """Unlike `.all()`, false where a selection has left nothing to check."""
    return len(flags) > 0 and bool(np.all(flags))


def assert_same(left, right):
    pd.testing.assert_frame_equal(
        left.reset_index(drop=True), right.reset_index(drop=True), check_exact=True
    )


@contextmanager
def browser_page(path):
    """The page in headless Chromium. It must log no error, and ask for nothing but itself."""
    from playwright.sync_api import sync_playwright

    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    trouble, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        yield page
        browser.close()
    assert trouble == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


def compile_latex(path, folder):
    run(folder, "pdflatex", "-interaction=nonstopmode", "-halt-on-error", path)
    return (folder / path.with_suffix(".log").name).read_text(errors="replace")


def left_to_workers(monkeypatch):
    """This process then takes no piece of work. Returns the list of those that the workers take."""
    from imblab.core import parallel

    here, claim, taken = threading.current_thread(), parallel._Batch.claim, []

    def claimed(batch):
        number = None if threading.current_thread() is here else claim(batch)
        taken.extend([] if number is None else [number])
        return number

    monkeypatch.setattr(parallel, "_LONG_WORK", 0)
    monkeypatch.setattr(parallel._Batch, "claim", claimed)
    return taken


def assert_shown(shown, output):
    """Each line of the manual is in the output. Simulated numbers differ a little between processors."""
    number = r"-?\d+(?:,\d{3})*(?:\.\d+)?"
    for line in filter(None, shown.splitlines()):
        pattern = f"({number})".join(map(re.escape, re.split(number, line)))
        wanted = [float(text.replace(",", "")) for text in re.findall(number, line)]
        found = [
            [float(text.replace(",", "")) for text in match.groups()]
            for match in re.finditer(pattern, output)
        ]
        assert pytest.approx(wanted, rel=0.01) in found, f"{line}\n\n{output}"


def warnings_of(found):
    """The records behind the warnings of a cohort or of a command's result."""
    return found.remarks.warnings if hasattr(found, "remarks") else found._answer.warnings


def notices_of(found):
    """The records behind the notices of a cohort or of an audit."""
    return found.remarks.notices if hasattr(found, "remarks") else found._analysis.notices


def kinds(notices):
    return [notice.kind for notice in notices]


def only(kind, notices):
    """The one notice of this kind. The test fails where there is none, or more than one."""
    [notice] = of_kind(kind, notices)
    return notice
