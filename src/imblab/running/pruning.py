"""`imblab prune` deletes only what a run of the workflow has itself shown as set aside.

Only a run knows its config for sure: the files, --config and a host's settings all go into it.
"""

import json
from contextlib import suppress
from pathlib import Path

from imblab.errors import InputError
from imblab.files.writing import write_text
from imblab.running.jobs import Jobs
from imblab.running.outputs import SET_ASIDE
from imblab.running.study_folder import StudyFolder
from imblab.sources import file_hash
from imblab.store.kept import PREDICTIONS
from imblab.store.writing import UNFINISHED


def set_aside(jobs: Jobs) -> dict[Path, str]:
    """What this config has no use for, and why."""
    outdir = jobs.study.outdir
    outputs = filter(StudyFolder(outdir).has_written, outdir.glob(f"{SET_ASIDE}/**/*"))
    pieces = () if jobs.stored.missing else outdir.glob(f"{UNFINISHED}/*/*/*.parquet")
    # An unfinished chunk's predictions are in no stored chunk's list yet.
    predictions = set() if jobs.stored.missing else set(outdir.glob(f"{PREDICTIONS}/*/*/*.parquet"))
    predictions -= jobs.stored.predictions if jobs.study.config["keep_predictions"] else set()
    return (
        jobs.stored.set_aside
        | dict.fromkeys(sorted(predictions), "predictions that the study does not keep")
        | dict.fromkeys(outdir.glob("chunks/*/*/*.rejected"), "damaged")
        | dict.fromkeys(pieces, "replicates of unfinished chunks that the study has since got")
        | dict.fromkeys(outputs, "tables and figures that the study does not make")
    )


def _record(outdir: Path) -> Path:
    return outdir / "run" / "set_aside.json"


def record_set_aside(jobs: Jobs) -> list[Path]:
    """Records which chunks a run has set aside, and returns their paths.

    A file counts by its content, as a later one may get the same name.
    """
    outdir = jobs.study.outdir
    paths = list(set_aside(jobs))
    hashes = {path.relative_to(outdir).as_posix(): file_hash(path) for path in paths}
    write_text(_record(outdir), json.dumps(hashes, indent=1) + "\n")
    return paths


def removable(*views: Jobs) -> list[Path]:
    """What the last run showed as set aside. Each of the `views` of that study can only spare files."""
    outdir = views[0].study.outdir
    shown = {}
    with suppress(OSError, ValueError, TypeError):
        shown = dict(json.loads(_record(outdir).read_bytes()))
    unused = set.intersection(*(set(set_aside(jobs)) for jobs in views))
    named = ((outdir / name, content) for name, content in shown.items())
    return [path for path, content in named if path in unused and file_hash(path) == content]


def prune(last_run: Jobs, *others: Jobs, force: bool) -> str:
    """`others` have the config that the user gave, which may not be the last run's."""
    outdir = last_run.study.outdir
    views = (last_run, *others)
    paths = removable(*views)
    unused = set_aside(views[-1])
    if not paths and not unused:
        return f"Nothing is set aside in {outdir}."
    unconfirmed = (
        "the last run of the workflow did not show them as set aside. Run it with the config that "
        "you want to keep, and then prune."
    )
    if not paths:
        raise InputError(
            f"Nothing was removed. {amount(list(unused))} may be unused, but {unconfirmed}"
        )
    if any(jobs.stored.missing or jobs.study.undecided for jobs in views) and not force:
        raise InputError(
            f"The study in {outdir} is not complete, so its config may be a slip, and what is set "
            "aside may be the results that you want. Finish the study, or add --force."
        )
    said = f"Removed {amount(paths)}."
    kept = list(unused.keys() - set(paths))
    for path in paths:
        path.unlink()
    for folder in [*sorted(outdir.glob(f"{SET_ASIDE}/**/"), reverse=True), outdir / SET_ASIDE]:
        with suppress(OSError):
            folder.rmdir()
    return f"{said} Kept {amount(kept)}: {unconfirmed}" if kept else said


def amount(paths: list[Path]) -> str:
    size = sum(path.stat().st_size for path in paths)
    shown = f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB"
    return f"{counted(len(paths), 'file')} ({shown})"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
