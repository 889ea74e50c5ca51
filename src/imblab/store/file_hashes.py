"""Earlier versions know a user's file by another hash than this one does.

Before version 1.3 that was a hash of all its bytes. Versions 1.3 and 1.4 counted a measure that takes `x`
as part of a learner's code. Each run notes today's hash for those, so that a later comment or measure
sets no old chunk aside.
"""

import json
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

from imblab.core.source_hash import CODE_OF_FILES
from imblab.files.writing import write_text
from imblab.store.recipe import Recipe


class FileHashes:
    """The record, in a study's outdir, of which code went with each earlier hash."""

    def __init__(self, outdir: Path) -> None:
        self._path = outdir / "run" / "sources.json"
        self._noted: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self._noted = dict(json.loads(self._path.read_bytes()))

    def note(self) -> None:
        """Add the files that this process has read to the record."""
        if CODE_OF_FILES:
            write_text(self._path, json.dumps(self._noted | CODE_OF_FILES, indent=1) + "\n")

    def by_code(self, stored: Recipe) -> Recipe:
        """Returns a stored recipe with today's hash of each of the user's files."""
        recipe = deepcopy(stored)
        for method in (*recipe["corrections"].values(), *recipe["models"].values()):
            method["code"] = self._translated(method["code"])
        for one in recipe["recalibrations"].values():
            if not isinstance(one, int):
                one["code"] = self._translated(one["code"])
        recipe["design"] = recipe["design"] and self._translated(recipe["design"])
        return recipe

    def _translated(self, sources: list[str]) -> list[str]:
        """A file's hash is the last word of its entry. One of its bytes may lead to one of version 1.4."""
        known = self._noted | CODE_OF_FILES
        found = set()
        for source in sources:
            module, space, code = source.rpartition(" ")
            for _ in range(2):
                code = known.get(code, code)
            found.add(module + space + code)
        return sorted(found)
