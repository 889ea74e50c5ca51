"""The ledger of a folder: which of its files imblab wrote, with which command and what content.

Whatever replaces, moves or deletes a file asks here first. The ledger is a file of JSON lines, in which a
later line overrides an earlier one. So a study's jobs can add to it at the same time, with no lock.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from imblab.files import ledger_migration
from imblab.files.writing import write_text
from imblab.sources import digest, file_hash

LEDGER = ".imblab.json"
STUDY = "study"
PREDICT = "predict"
ANY_CONTENT = "being written"
"""It stands for the hash of a file that a job has begun, and that is imblab's even if the job is killed."""


class LedgerEntry(NamedTuple):
    """What the ledger says of one file."""

    command: str
    """The one that wrote it. It is empty where an early version did not say."""

    hashes: list[str]
    """Each content that is imblab's. There are several, so that an interruption disowns none."""


class Ledger:
    """The files that imblab wrote in one folder, or below it."""

    def __init__(
        self,
        folder: Path,
        *,
        record: Path | None = None,
        hash_of: Callable[[Path], str] = file_hash,
    ) -> None:
        self.folder = folder
        self.hash_of = hash_of
        self._record = record or folder / LEDGER
        hashes, commands = _read(self._record)
        if record is None:
            hashes = hashes or ledger_migration.files_without_a_record(folder)
        unnamed = ledger_migration.writers_of(hashes)
        self._entries = {
            name: LedgerEntry(commands.get(name, unnamed), hashes[name]) for name in hashes
        }

    @classmethod
    def of_a_lone_file(cls, path: Path) -> "Ledger":
        """Returns a ledger that is kept in the user's cache, so as to leave nothing beside the file."""
        record = user_cache_path("imblab") / "written" / digest(str(path.resolve()))
        ledger = cls(path.parent, record=record.with_suffix(".json"))
        if not ledger._entries and (earlier := ledger_migration.hash_in(record)):
            ledger._entries[path.name] = LedgerEntry(PREDICT, [earlier])
        return ledger

    def entry(self, path: Path) -> LedgerEntry | None:
        """Returns what was noted for this path, whether or not the file is still like that."""
        name = self._name(path)
        if name not in self._entries and (
            earlier := ledger_migration.note_of_a_study(self.folder, name)
        ):
            return LedgerEntry(STUDY, [earlier])
        return self._entries.get(name)

    def writer_of(self, path: Path) -> str | None:
        """Returns the command that left the file as it is now. None if it is absent, edited or a user's."""
        entry = self.entry(path)
        if not (entry and path.is_file()):
            return None
        return (
            entry.command
            if ANY_CONTENT in entry.hashes or self.hash_of(path) in entry.hashes
            else None
        )

    def save(self, entries: Mapping[Path, LedgerEntry]) -> None:
        """Add the entries, and write the whole ledger anew. No job may be adding to it meanwhile."""
        self._entries |= self._named(entries)
        write_text(self._record, _line(self._entries))

    def append(self, entries: Mapping[Path, LedgerEntry]) -> None:
        """Add the entries in one write, which other processes on this machine may do at the same time."""
        self._entries |= (named := self._named(entries))
        self._record.parent.mkdir(parents=True, exist_ok=True)
        with self._record.open("ab", buffering=0) as file:
            # The line break comes first, so that a line which a full disk cut short spoils no other.
            file.write(f"\n{_line(named)}".encode())

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def _named(self, entries: Mapping[Path, LedgerEntry]) -> dict[str, LedgerEntry]:
        return {self._name(path): entry for path, entry in entries.items()}


def content_hash(content: bytes) -> str:
    """Returns the hash that a file with this content will have in the ledger."""
    return hashlib.sha256(content).hexdigest()[:16]


def _line(entries: Mapping[str, LedgerEntry]) -> str:
    hashes = {name: entry.hashes for name, entry in entries.items()}
    commands = {name: entry.command for name, entry in entries.items()}
    return json.dumps({"files": hashes, "commands": commands})


def _read(record: Path) -> tuple[dict[str, list[str]], dict[str, str]]:
    """Returns each file's hashes and its command, from all the lines that are whole."""
    hashes: dict[str, list[str]] = {}
    commands: dict[str, str] = {}
    with suppress(OSError):
        for line in record.read_bytes().splitlines():
            with suppress(ValueError, TypeError, KeyError):
                noted = json.loads(line)
                hashes |= noted["files"]
                commands |= noted.get("commands", {})
    return hashes, commands
