"""A folder that a user names with --out. Only what imblab wrote there is ever replaced."""

import os
import re
import shutil
import sys
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from imblab.errors import InputError, quoted
from imblab.files.ledger import STUDY, Ledger, LedgerEntry, content_hash
from imblab.files.locking import sole_writer
from imblab.files.moving_aside import free_name
from imblab.files.writing import atomically, check_writable, csv_text
from imblab.sources import file_hash

SHEET = "columns.csv"
REPORT = "report.html"
_LOCK = ".imblab.lock"
_LONGEST_WAIT = 60
_UNFINISHED = (
    b"<!doctype html><title>Unfinished</title><h1>Unfinished</h1><p>imblab was stopped while it wrote "
    b"this folder, so its files may be from two runs. Run the command again.</p>"
)

Folder = str | os.PathLike[str]


class ResultsFolder:
    """The folder into which one command writes its results."""

    def __init__(self, path: Path, command: str = "") -> None:
        self.path = path
        self._command = command
        self._ledger = Ledger(path)

    def _may_write(self, name: str) -> bool:
        """Returns whether the name is free, or its file is as a command, and not a study, left it."""
        file = self.path / name
        return not os.path.lexists(file) or self._ledger.writer_of(file) not in (None, STUDY)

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

    def write(
        self, contents: Mapping[str, Any], outdated: Iterable[str] = (), aside: Iterable[str] = ()
    ) -> None:
        """The `outdated` files of an earlier run would pass for this one's, so they go.

        Another command's files are moved aside, with a word of where, and so are those named in `aside`.
        """
        files = {name: _as_bytes(content) for name, content in contents.items()}
        with sole_writer(self.path, _LOCK, _LONGEST_WAIT):
            # Another command may have written here since this one began.
            self._ledger = Ledger(self.path)
            self.check(files)
            self._replace(files, outdated)
            for name in aside:
                self._move_aside(name)

    def _replace(self, files: Mapping[str, bytes], outdated: Iterable[str]) -> None:
        self._keep_those_of_other_commands(files)
        for name in outdated:
            if name not in files and self._is_from(name) == self._command and self._may_write(name):
                (self.path / name).unlink(missing_ok=True)
        # The report comes last. Until then, its place is taken by a page that says so.
        steps = sorted(files.items(), key=lambda step: step[0] == REPORT)
        steps = [(REPORT, _UNFINISHED), *steps] if REPORT in files else steps
        # The ledger comes first and keeps what is there, so that an interruption disowns nothing.
        entries = {}
        for name in files:
            present = [file_hash(self.path / name)] if (self.path / name).is_file() else []
            coming = (content_hash(content) for one, content in steps if one == name)
            entries[self.path / name] = LedgerEntry(self._command, sorted({*coming, *present}))
        self._ledger.save(entries)
        for name, content in steps:
            with atomically(self.path / name) as file:
                file.write(content)

    def _move_aside(self, name: str) -> None:
        """Keep a file of this command's earlier run under another name, and say so."""
        file = self.path / name
        if file.is_file() and self._is_from(name) == self._command and self._may_write(name):
            aside = file.rename(free_name(file))
            print(f"Moved aside, to {aside}: the {name} of an earlier run.", file=sys.stderr)

    def _is_from(self, name: str) -> str:
        """Returns the command that wrote the file. Where the ledger names none, it is taken for this one."""
        entry = self._ledger.entry(self.path / name)
        return (entry and entry.command) or self._command

    def _keep_those_of_other_commands(self, files: Mapping[str, bytes]) -> None:
        others = [
            name
            for name, content in files.items()
            if self._is_from(name) != self._command
            and (self.path / name).is_file()
            and (self.path / name).read_bytes() != content
        ]
        if not others:
            return
        writers = "_and_".join(sorted(set(map(self._is_from, others))))
        aside = free_name(self.path / (re.sub(r"\W", "", writers) or "files"))
        aside.mkdir()
        for name in others:
            # A copy, so that what takes its place inherits its permissions.
            shutil.copy2(self.path / name, aside / name)
        earlier = f"{quoted(others, 2)} of an earlier {writers.replace('_', ' ')}"
        print(f"Moved aside, to {aside}: {earlier}.", file=sys.stderr)


def _as_bytes(content: Any) -> bytes:
    """Bytes, text, or a frame for a CSV file."""
    if isinstance(content, bytes):
        return content
    return (content if isinstance(content, str) else csv_text(content)).encode()


def checked_folder(
    out: Folder, command: str, source: object, written: Iterable[str]
) -> ResultsFolder:
    """`written` are the names of the files that will go into `out`, but for the column sheet."""
    folder = ResultsFolder(Path(out), command)
    names = [REPORT, *written]
    targets = {(folder.path / name).resolve() for name in names}
    if isinstance(source, str | os.PathLike) and Path(source).resolve() in targets:
        raise InputError(f"The results would write over {source}. Choose another folder for --out.")
    folder.check(names)
    return folder
