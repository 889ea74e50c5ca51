"""Where the product's own files are, and hashes of its code."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent

# A wheel carries the workflow inside the package. A checkout has it at its root.
BUNDLE = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]
RESOURCES = BUNDLE / "resources"
SNAKEFILE = str(BUNDLE / "Snakefile")

NUMERICAL = ("kernels", "data", "corrections", "models", "measures")


@cache
def code_hash(*parts: str) -> str:
    """A hash of the named files and folders of the package, wherever it is installed."""
    digest = hashlib.sha256()
    for part in parts:
        path = PACKAGE / part
        files = sorted([*path.rglob("*.py"), *path.rglob("*.j2")]) if path.is_dir() else [path]
        for file in files:
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def file_hash(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
