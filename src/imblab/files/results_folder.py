"""A folder that a user names with --out. Only what imblab wrote there is ever replaced."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from imblab.errors import InputError, quoted
from imblab.files.writing import atomically, check_writable, csv_text, write_text
from imblab.sources import file_hash

SHEET, REPORT = "columns.csv", "report.html"
RECORD = ".imblab.json"
"""The hashes of the files that imblab wrote."""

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
Folder = str | os.PathLike[str]


class ResultsFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._hashes: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError, KeyError):
            self._hashes = dict(json.loads((path / RECORD).read_bytes())["files"])
        if not self._hashes and path.is_dir():
            self._hashes = self._of_an_earlier_version()

    def _of_an_earlier_version(self) -> dict[str, list[str]]:
        return {
            file.name: [file_hash(file)]
            for file in self.path.iterdir()
            for name, start in _WITHOUT_A_RECORD.items()
            if re.fullmatch(name, file.name)
            and file.is_file()
            and re.match(start, file.read_text("utf-8", errors="replace"))
        }

    def _may_write(self, name: str) -> bool:
        file = self.path / name
        if not (file.exists() or file.is_symlink()):
            return True
        return file.is_file() and file_hash(file) in self._hashes.get(name, ())

    def check(self, names: Iterable[str]) -> None:
        check_writable(self.path)
        if foreign := [name for name in names if not self._may_write(name)]:
            raise InputError(
                f"The results would write over {quoted(foreign)} in {self.path}, which imblab did not "
                "write, or which changed since. Choose another folder for --out, or rename what you "
                "want to keep."
            )

    @property
    def sheet(self) -> Path:
        """Where the column sheet goes. One that the user has edited stays, and the new one goes beside it."""
        names = (SHEET.replace(".", f".new{n if n > 1 else ''}.") if n else SHEET for n in count())
        return self.path / next(name for name in names if self._may_write(name))

    def write(self, contents: Mapping[str, Any], outdated: Iterable[str] = ()) -> None:
        """The `outdated` files of an earlier run would pass for this one's, so they go."""
        files = {name: _as_bytes(content) for name, content in contents.items()}
        for name in outdated:
            if name not in files and self._may_write(name):
                (self.path / name).unlink(missing_ok=True)
        # The record comes first and keeps what is there, so that an interruption disowns nothing.
        for name, content in files.items():
            present = [file_hash(self.path / name)] if (self.path / name).is_file() else []
            self._hashes[name] = sorted({hashlib.sha256(content).hexdigest()[:16], *present})
        write_text(self.path / RECORD, json.dumps({"files": self._hashes}))
        for name, content in files.items():
            with atomically(self.path / name) as file:
                file.write(content)


def _as_bytes(content: Any) -> bytes:
    """Bytes, text, or a frame for a CSV file."""
    if isinstance(content, bytes):
        return content
    return (content if isinstance(content, str) else csv_text(content)).encode()


def checked_folder(out: Folder, source: object, written: Iterable[str]) -> ResultsFolder:
    """`written` are the names of the files that will go into `out`, but for the column sheet."""
    folder, names = ResultsFolder(Path(out)), [REPORT, *written]
    targets = {(folder.path / name).resolve() for name in names}
    if isinstance(source, str | os.PathLike) and Path(source).resolve() in targets:
        raise InputError(f"The results would write over {source}. Choose another folder for --out.")
    folder.check(names)
    return folder
