"""The product's version, where its own files are, and hashes of its code."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

__version__ = "1.5.0"

PACKAGE = Path(__file__).resolve().parent

# A wheel carries the workflow inside the package. A checkout has it at its root.
BUNDLE = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]
RESOURCES = BUNDLE / "resources"
SNAKEFILE = str(BUNDLE / "Snakefile")

_PAIRS = "__pairs__"


@cache
def code_hash(*parts: str) -> str:
    """A hash of the named files and folders of the package, wherever it is installed."""
    state = hashlib.sha256()
    for part in parts:
        path = PACKAGE / part
        files = sorted([*path.rglob("*.py"), *path.rglob("*.j2")]) if path.is_dir() else [path]
        for file in files:
            state.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return state.hexdigest()[:16]


@cache
def product_hash() -> str:
    """Returns a hash of all the package's code, and of the data, defaults and scripts that come with it."""
    patterns = "resources/*.csv", "workflow/schemas/*.yaml", "workflow/scripts/*.py"
    data = [path for pattern in patterns for path in BUNDLE.glob(pattern)]
    return digest([code_hash("."), *map(file_hash, sorted(data))])


def to_json(value: Any) -> str:
    """JSON has only text for keys, so a mapping such as {0: 0.5, 1: 3} goes as a list of pairs."""

    def plain(part: Any) -> Any:
        if not isinstance(part, Mapping):
            return list(map(plain, part)) if isinstance(part, list | tuple) else part
        if all(isinstance(key, str) for key in part):
            return {key: plain(item) for key, item in part.items()}
        return {_PAIRS: [[key, plain(part[key])] for key in sorted(part, key=str)]}

    return json.dumps(plain(value))


def from_json(text: str) -> Any:
    return json.loads(text, object_hook=lambda part: dict(part.get(_PAIRS, part)))


def digest(value: Any) -> str:
    """A hash of anything that JSON can hold."""
    return hashlib.sha256(
        json.dumps(json.loads(to_json(value)), sort_keys=True).encode()
    ).hexdigest()[:16]


def file_hash(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
