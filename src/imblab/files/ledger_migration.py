"""Read what earlier versions kept in place of the ledger. Their files are left as they are.

The record of `--out` from version 1.2 on is a ledger of one line already.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from imblab.sources import digest, file_hash

_TELLS_ITS_COMMAND = {
    "audit": "differences.csv",
    "plan": "sizes.csv",
    "fit": "model.json",
    "evaluate": "repaired.csv",
}
_TITLES = r"(Performance on (the|one split's) test rows|Predictors)\."
_WITHOUT_A_RECORD = {
    r"report\.html": r"(?s)<!doctype html>.*Made by imblab \d",
    r"(metrics|differences|cross_validation|\w+_curve)\.csv": "model,correction,recalibrated,",
    r"coefficients\.csv": "model,correction,lambda,term,",
    r"performance\.csv": "Model,Measure,",
    r"predictors\.csv": "Column,Enters as",
    r"(performance|predictors)\.md": rf"\*\*{_TITLES}\*\*",
    r"(performance|predictors)\.tex": rf"(?s)\\documentclass.*\\noindent \\textbf\{{{_TITLES}",
    r"sizes\.csv": "size,n,events,n_se",
    r"curves\.csv": "n,model,correction,recalibrated,",
}
"""Versions 1.0 and 1.1 kept no record. Their files are known by how they start."""


def files_without_a_record(folder: Path) -> dict[str, list[str]]:
    """Returns the hash of each file that an audit or a plan of version 1.0 or 1.1 left in the folder."""
    # A study's report looks like theirs.
    if not folder.is_dir() or (folder / "run" / "history.jsonl").exists():
        return {}
    return {
        file.name: [file_hash(file)]
        for file in folder.iterdir()
        for name, start in _WITHOUT_A_RECORD.items()
        if re.fullmatch(name, file.name)
        and file.is_file()
        and re.match(start, file.read_text("utf-8", errors="replace"))
    }


def writers_of(names: Collection[str]) -> str:
    """Returns the commands behind a record of version 1.2 or earlier, which names none.

    Where several wrote to the folder, no file is surely one command's, so the name joins them all.
    """
    return "_and_".join(writer for writer, name in _TELLS_ITS_COMMAND.items() if name in names)


def note_of_a_study(outdir: Path, name: str) -> str:
    """Returns the hash that a study of version 1.4 noted for this file, or else nothing."""
    return hash_in(outdir / "run" / "written" / digest(name))


def study_has_notes(outdir: Path) -> bool:
    """Returns whether a study of version 1.4 had noted all its files there."""
    return (outdir / "run" / "written" / "all").exists()


def looks_like_a_studys(outdir: Path, path: Path) -> bool:
    """Returns whether a study of version 1.3 or earlier, which kept no notes, seems to have written it."""
    if path.parent != outdir:
        return True
    text = path.read_text("utf-8", errors="replace")
    if path.suffix == ".html":
        return "Made by imblab" in text
    return "scenario" in text.partition("\n")[0].split(",") or not text.strip()


def hash_in(note: Path) -> str:
    """Returns the text of a note of version 1.4, or else nothing."""
    with suppress(OSError, ValueError):
        return note.read_text()
    return ""
