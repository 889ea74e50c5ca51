"""What imblab would replace, and did not write for the same command, is kept under another name."""

from contextlib import suppress
from itertools import count
from pathlib import Path

from imblab.files.ledger import PREDICT, Ledger, LedgerEntry, content_hash
from imblab.files.writing import atomically


def free_name(path: Path) -> Path:
    """Returns an unused name beside the path, as in cohort.earlier.csv, and then cohort.earlier2.csv."""
    names = (f"{path.stem}.earlier{n if n > 1 else ''}{path.suffix}" for n in count(1))
    return next(free for name in names if not (free := path.with_name(name)).exists())


def write_keeping(path: Path, content: bytes) -> Path | None:
    """Write a file that stands alone. Returns where one that was there has gone, unless it was imblab's."""
    path = path.resolve() if path.is_symlink() else path
    aside = None
    ledger = Ledger.of_a_lone_file(path)
    with atomically(path) as file:
        file.write(content)
        if path.is_file() and ledger.writer_of(path) is None and path.read_bytes() != content:
            aside = free_name(path)
            path.rename(aside)
    # Without a cache folder, the next run keeps this file as if it were the user's.
    with suppress(OSError):
        ledger.save({path: LedgerEntry(PREDICT, [content_hash(content)])})
    return aside
