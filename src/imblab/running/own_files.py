"""Which files in a study's outdir imblab wrote. No other file is ever replaced.

Each job notes its outputs' hashes, each in a file of its own, so that jobs need no lock.
"""

import os
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from imblab.errors import InputError, quoted
from imblab.files.moving_aside import free_name
from imblab.files.writing import write_text
from imblab.sources import digest, file_hash

_BEING_WRITTEN = "being written"


class OwnFiles:
    def __init__(self, outdir: Path) -> None:
        self._outdir = outdir
        self._notes = outdir / "run" / "written"

    def note(self, paths: Iterable[Path], *, finished: bool) -> None:
        """Before a job and after it, so that a file is ours whenever its job is killed."""
        for path in paths:
            write_text(self._note_of(path), _state(path) if finished else _BEING_WRITTEN)

    def has_written(self, path: Path) -> bool:
        """Whether a study wrote it, just as it is."""
        noted = self._noted(path)
        return noted is not None and path.is_file() and noted in (_BEING_WRITTEN, _state(path))

    def refuse_foreign(self, paths: Iterable[Path], log_pattern: str) -> None:
        """`paths` are those that the study would write. Raises `InputError` if one is another's."""
        if not self._has_had_a_study():
            logs = (
                log
                for log in self._outdir.glob("logs/*.log")
                if re.fullmatch(log_pattern, str(log))
            )
            paths = [*paths, *logs, self._outdir / "run" / "config.yaml"]
        foreign = [path for path in paths if os.path.lexists(path) and not self._is_ours(path)]
        if foreign:
            names = quoted((str(path.relative_to(self._outdir)) for path in foreign), 6)
            raise InputError(
                f"The study would write over {names} in {self._outdir}, which no study has written. Choose "
                'another "outdir", or move what you want to keep.'
            )

    def take_over(self, paths: Iterable[Path]) -> list[str]:
        """Note an earlier release's files, and copy those that the user has edited. Returns what to say."""
        lines = []
        for path in filter(Path.is_file, paths):
            noted = self._noted(path)
            state = _state(path)
            if noted not in (None, _BEING_WRITTEN, state):
                copy = shutil.copy2(path, free_name(path))
                lines.append(
                    f"{path} was edited, and the study may replace it. It is kept as {copy}."
                )
            if noted != state:
                write_text(self._note_of(path), state)
        write_text(self._notes / "all", "Every file of the study's has a note here.\n")
        return lines

    def _note_of(self, path: Path) -> Path:
        return self._notes / digest(path.relative_to(self._outdir).as_posix())

    def _noted(self, path: Path) -> str | None:
        note = self._note_of(path)
        return note.read_text() if note.exists() else None

    def _has_had_a_study(self) -> bool:
        signs = self._outdir.glob("chunks/scenario_*/*/*.parquet")
        return (
            self._notes.exists() or (self._outdir / "run" / "history.jsonl").exists() or any(signs)
        )

    def _is_ours(self, path: Path) -> bool:
        if not path.is_file():
            return False
        if path.suffix == ".parquet":
            return _has_our_header(path) or self._noted(path) is not None
        if self._noted(path) is not None:
            return True
        # Versions up to 1.3 kept no notes.
        return (
            self._has_had_a_study()
            and not (self._notes / "all").exists()
            and self._looks_ours(path)
        )

    def _looks_ours(self, path: Path) -> bool:
        if path.parent != self._outdir:
            return True
        text = path.read_text("utf-8", errors="replace")
        if path.suffix == ".html":
            from imblab.files.results_folder import ResultsFolder

            return "Made by imblab" in text and not ResultsFolder(self._outdir).has_written(
                path.name
            )
        return "scenario" in text.partition("\n")[0].split(",") or not text.strip()


def _state(path: Path) -> str:
    """A table of replicates can have gigabytes, so its header stands for it."""
    return "ours" if path.suffix == ".parquet" and _has_our_header(path) else file_hash(path)


def _has_our_header(path: Path) -> bool:
    from imblab.store import parquet

    with suppress(parquet.DefectiveFile):
        return bool(parquet.header(path))
    return False
