"""The product outside its checkout."""

import os
import subprocess
import sys

import pytest
from helpers import ROOT, ROTTERDAM, SMALL, configure, copy_of_checkout, replicates, run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("install")]


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A new environment with the locked dependencies, and a git repository to install from."""
    folder = tmp_path_factory.mktemp("install")
    source = copy_of_checkout(folder / "source")
    run(source, "git", "init", "-q")
    run(source, "git", "add", ".")
    run(
        source,
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.org",
        "commit",
        "-qm",
        "Add all",
    )
    run(folder, "uv", "venv", "-q", "--python", sys.executable, "env")
    return folder


def install(folder, way):
    """Returns the package's folder."""
    target = f"git+{(folder / 'source').as_uri()}"
    if way == "wheel":
        run(folder, "uv", "build", "-q", "--wheel", "source", "-o", "dist")
        [target] = (folder / "dist").glob("*.whl")
    command = ["uv", "pip", "install", "-q", "--python", folder / "env/bin/python"]
    run(folder, *command, "--reinstall-package", "imblab", "-c", ROOT / "requirements.lock", target)
    [package] = (folder / "env").glob("lib/*/site-packages/imblab")
    return package


def contents(package):
    files = (path for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path: path.read_bytes() for path in files}


def test_git_installs_the_files_of_the_wheel(installed):
    from_git = contents(install(installed, "git"))
    assert len(from_git) > 300
    assert from_git == contents(install(installed, "wheel"))


def test_a_study_an_audit_and_a_plan_from_a_read_only_install(installed, monkeypatch):
    # It compiles anew, which in the shared cache would lock other tests out.
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(installed / "compiled"))
    python, programs = installed / "env/bin/python", installed / "env/bin"
    package = install(installed, "wheel")
    run(installed, python, "-m", "compileall", "-q", package)
    assert (package / "py.typed").exists()
    subprocess.run(["chmod", "-R", "a-w", package], check=True)
    # Root ignores the permissions, so the files are compared as well.
    before, study = snapshot(package), installed / "my study"
    try:
        run(installed, programs / "imblab", "init", study)
        configure(study, **SMALL | {"only": [1], "models": ["slr"]})
        assert "Kept" in run(installed, programs / "imblab", "init", study)
        run(study, programs / "imblab", "run", "-j2", "simulate")
        run(study, programs / "snakemake", "-j2")
        assert len(replicates(study / "results")) == 14 * 8
        assert "simulate_chunk" in run(
            study, programs / "snakemake", "--profile", "slurm", "-n", "-F"
        )
        audit = ["audit", ROTTERDAM, "--outcome", "died", "--split-column", "set", "--out", "audit"]
        assert "Do not correct" in run(study, programs / "imblab", *audit)
        plan = [
            "plan",
            "--p",
            3,
            "--event-fraction",
            0.3,
            "--auroc",
            0.8,
            "--models",
            "slr",
            "--out",
            "plan",
        ]
        assert "You need about" in run(study, programs / "imblab", *plan)
        run(study, programs / "imblab", "init", "tutorial", "--tutorial")
        assert (study / "tutorial" / "new_patients.csv").exists()
        assert snapshot(package) == before
    finally:
        subprocess.run(["chmod", "-R", "u+w", package], check=True)


def test_a_dead_holder_of_the_compile_lock_blocks_no_job_for_ever(tmp_path):
    code = """
import filelock
from imblab.core.kernels import jit
from imblab.core.data.stream import Stream
jit._patience = 0.1
with filelock.FileLock(jit._cache_folder() / "imblab.core.data.stream._seed.lock"):
    print(round(Stream(42).uniforms(1)[0], 6), len(list(jit._cache_folder().glob("*/*_seed*.nbc"))))
"""
    assert (
        run(ROOT, sys.executable, "-c", code, env={"NUMBA_CACHE_DIR": str(tmp_path)})
        == "0.914806 0\n"
    )


def test_kernels_work_without_a_writable_cache():
    code = "from imblab.core.data.stream import Stream; print(round(Stream(42).uniforms(1)[0], 6))"
    assert (
        run(ROOT, sys.executable, "-c", code, env={"NUMBA_CACHE_DIR": f"{os.devnull}/x"})
        == "0.914806\n"
    )


@pytest.mark.slow
def test_a_user_is_told_of_compiling_once_and_only_where_the_cache_lacks_the_code(tmp_path):
    code = (
        "from imblab.core.kernels.jit import tell_of_compiling; import imblab; tell_of_compiling(print); "
        "from imblab.core.data.stream import Stream; Stream(1).uniforms(3); Stream(1).normals(3)"
    )
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = [run(ROOT, sys.executable, "-c", code, env=cache) for _ in range(2)]
    assert [text.count("Compiling the numerical code") for text in said] == [1, 0]
