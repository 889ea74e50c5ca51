"""A study's outdir. The study replaces only the files that the ledger says it wrote."""

import os
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from imblab.errors import InputError, quoted
from imblab.files import ledger_migration
from imblab.files.ledger import ANY_CONTENT, STUDY, Ledger, LedgerEntry
from imblab.files.moving_aside import free_name
from imblab.sources import file_hash

_WITH_OUR_HEADER = "ours"


class StudyFolder:
    """The folder into which a study writes its results."""

    def __init__(self, outdir: Path) -> None:
        self._outdir = outdir
        self._ledger = Ledger(outdir, hash_of=_hash_of)
        self._config = outdir / "run" / "config.yaml"

    def note(self, paths: Iterable[Path], *, finished: bool) -> None:
        """Enter a job's outputs in the ledger: before the job, in case it is killed, and after it."""
        self._ledger.append(
            {
                path: LedgerEntry(STUDY, [_hash_of(path) if finished else ANY_CONTENT])
                for path in paths
            }
        )

    def has_written(self, path: Path) -> bool:
        """Returns whether a study wrote the file, just as it is."""
        return self._ledger.writer_of(path) == STUDY

    def refuse_foreign(self, paths: Iterable[Path], log_pattern: str) -> None:
        """Raises `InputError` if one of the `paths` that the study would write is somebody else's."""
        if not self._has_had_a_study():
            logs = (
                log
                for log in self._outdir.glob("logs/*.log")
                if re.fullmatch(log_pattern, str(log))
            )
            paths = [*paths, *logs, self._config]
        foreign = [path for path in paths if os.path.lexists(path) and not self._may_replace(path)]
        if foreign:
            names = quoted((str(path.relative_to(self._outdir)) for path in foreign), 6)
            raise InputError(
                f"The study would write over {names} in {self._outdir}, which no study has written. Choose "
                'another "outdir", or move what you want to keep.'
            )

    def take_over(self, paths: Iterable[Path]) -> list[str]:
        """Enter the files that a run may replace in the ledger, and copy those that the user has edited.

        Returns a line for the user about each copy.
        """
        lines = []
        entries = {self._config: LedgerEntry(STUDY, [ANY_CONTENT])}
        for path in filter(Path.is_file, paths):
            if self._is_listed(path) and not self.has_written(path):
                copy = shutil.copy2(path, free_name(path))
                lines.append(
                    f"{path} was edited, and the study may replace it. It is kept as {copy}."
                )
            entries[path] = LedgerEntry(STUDY, [_hash_of(path)])
        self._ledger.save(entries)
        return lines

    def _is_listed(self, path: Path) -> bool:
        """Returns whether a study once wrote this path. The file may have been edited since."""
        entry = self._ledger.entry(path)
        return entry is not None and entry.command == STUDY

    def _lists_all_files(self) -> bool:
        """Returns whether a run has taken this folder over. Versions up to 1.3 listed no file."""
        return self._is_listed(self._config) or ledger_migration.study_has_notes(self._outdir)

    def _has_had_a_study(self) -> bool:
        chunks = self._outdir.glob("chunks/scenario_*/*/*.parquet")
        return (
            self._lists_all_files()
            or (self._outdir / "run" / "history.jsonl").exists()
            or any(chunks)
        )

    def _may_replace(self, path: Path) -> bool:
        if not path.is_file():
            return False
        if self._is_listed(path):
            return True
        if path.suffix == ".parquet":
            return _hash_of(path) == _WITH_OUR_HEADER
        is_unlisted_study = self._has_had_a_study() and not self._lists_all_files()
        is_a_commands = self._ledger.writer_of(path) is not None
        return (
            is_unlisted_study
            and not is_a_commands
            and ledger_migration.looks_like_a_studys(self._outdir, path)
        )


def _hash_of(path: Path) -> str:
    """Returns the file's hash. A table of replicates can have gigabytes, so its header stands for it."""
    if path.suffix == ".parquet":
        from imblab.store import parquet

        with suppress(parquet.DefectiveFile):
            parquet.header(path)
            return _WITH_OUR_HEADER
    return file_hash(path)
