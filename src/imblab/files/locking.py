"""One writer at a time in a folder. The lock is a plain file, as some shared disks have no `flock`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import SoftFileLock, Timeout

from imblab.errors import InputError


@contextmanager
def sole_writer(folder: Path, name: str, seconds: float) -> Iterator[None]:
    """Holds the lock of this name in the folder, or raises `InputError` after waiting so long for it.

    The lock of a process that has died on this machine is taken over.
    """
    folder.mkdir(parents=True, exist_ok=True)
    lock = SoftFileLock(folder / name, timeout=seconds, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run of imblab is writing to {folder}. Wait for it, or choose another "
            f"folder. If none is running, delete {folder / name}."
        ) from None
    try:
        yield
    finally:
        lock.release()
