"""Write files atomically, and keep users' text as text in a spreadsheet."""

import os
import re
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from imblab.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"[=@\t\r]|[-+](?![\d.,]+([eE][-+]?\d+)?( \(([-\d.; ]|to)+\))?$)")


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    """The file gets its name only once all of it is on the disk, and keeps its permissions."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as file:
            with suppress(FileNotFoundError):
                before = path.stat()
                with suppress(PermissionError):
                    os.fchown(file.fileno(), -1, before.st_gid)
                os.fchmod(file.fileno(), stat.S_IMODE(before.st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Refuse before the work is done, and leave nothing behind."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"Results cannot go into {folder}, because {existing} is a file.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Results cannot go into {folder}, because {existing} is read-only.")
    space = shutil.disk_usage(existing)
    if space.total and not space.free and space.used >= space.total:
        raise InputError(
            f"Results cannot go into {folder}, because its disk is full. Free some space."
        )


def write_text(path: Path, text: str) -> None:
    with atomically(path) as file:
        file.write(text.encode())


def write_csv(path: Path, frame: "pd.DataFrame") -> None:
    write_text(path, csv_text(frame))


def csv_text(frame: "pd.DataFrame") -> str:
    safe = frame.rename(columns=_inert)
    for position, dtype in enumerate(frame.dtypes):
        column = frame.iloc[:, position]
        if dtype.kind in "Ob" and (dtype != "str" or column.str.match("[-+=@\t\r]").any()):
            safe.isetitem(position, column.map(_inert, na_action="ignore"))
    return safe.to_csv(index=False, lineterminator="\n")


def _inert(value: Any) -> Any:
    """A spreadsheet would run text such as =1+1. An apostrophe in front stops that."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(text: str) -> str:
    """Returns a cell's text without the apostrophe that `csv_text` would have put in front."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text
