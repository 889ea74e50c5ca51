"""Chunks from before version 1.3 know a user's file by all its bytes, and later ones by its code.

Each run notes which code went with which bytes, so that a later comment sets no old chunk aside.
"""

import json
from contextlib import suppress
from pathlib import Path

from imblab.files.writing import write_text
from imblab.sources import CODE_OF_FILES
from imblab.store.recipe import Recipe


class FileHashes:
    def __init__(self, outdir: Path) -> None:
        self._path = outdir / "run" / "sources.json"
        self._noted = {}
        with suppress(OSError, ValueError, TypeError):
            self._noted = dict(json.loads(self._path.read_bytes()))

    def note(self) -> None:
        if CODE_OF_FILES:
            write_text(self._path, json.dumps(self._noted | CODE_OF_FILES, indent=1) + "\n")

    def by_code(self, recipe: Recipe) -> Recipe:
        def translated(sources: list[str]) -> list[str]:
            parts = (source.rpartition(" ") for source in sources)
            return sorted(
                {a + b + (self._noted.get(c) or CODE_OF_FILES.get(c, c)) for a, b, c in parts}
            )

        methods = {
            kind: {
                name: one | {"code": translated(one["code"])} for name, one in recipe[kind].items()
            }
            for kind in ("corrections", "models")
        }
        return recipe | methods | {"design": recipe["design"] and translated(recipe["design"])}
