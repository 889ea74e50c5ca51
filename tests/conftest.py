import os
import sys
from pathlib import Path

import pytest

# Tests run side by side, so each keeps to one thread.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[name] = "1"
# Without bytecode, every program that a test starts from a copy or an install would compile it anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

from hypothesis import settings  # noqa: E402
from real_slurm import running_site, slurm  # noqa: E402, F401

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def record_of_written_files(monkeypatch, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp()
    monkeypatch.setattr("imblab.files.ledger.user_cache_path", lambda name: folder / name)


SLOW_PROGRAMS = {"Rscript", "node", "pdflatex", "soffice", "snakemake", "imblab", "python", "sh"}
started = []


def note_programs(event, arguments):
    if event == "subprocess.Popen":
        started.append(Path(os.fsdecode(arguments[0])).name)


sys.addaudithook(note_programs)


@pytest.fixture(autouse=True)
def quick_tests_start_no_program(request):
    yield
    programs = SLOW_PROGRAMS.intersection(started)
    started.clear()
    may_start = any(map(request.node.get_closest_marker, ("slow", "starts_a_program")))
    assert may_start or not programs, f"This test starts {programs}, so mark it as slow."


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every optional program, so there a test that misses one has failed."""
    report = yield
    if (
        report.skipped
        and os.environ.get("IMBLAB_ALL_TOOLS")
        and "not installed" in report.longrepr[2]
    ):
        report.outcome = "failed"
    return report
