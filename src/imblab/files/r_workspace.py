"""Parse an R file, also one that holds models or functions."""

import re
import sys
from contextlib import suppress
from pathlib import Path

from rdata.parser import RData, parse_file

_DEEPEST = 20_000
"""The limit on nesting in an R file.

Each object of a workspace, and each argument of a call, is nested in the one before.
"""


def parse(path: Path) -> tuple[RData, bool]:
    """The file's content, and whether that is a workspace of named objects."""
    data = path.read_bytes()
    limit = sys.getrecursionlimit()
    named = data.startswith(b"RD")
    sys.setrecursionlimit(max(limit, _DEEPEST))
    try:
        if usual := re.match(rb"(RDX[23]\n)?X\n", data):
            # A later rdata may have changed its private parts. Its own parser reads plain data frames.
            with suppress(ImportError, AttributeError, TypeError):
                from imblab.files.r_lenient_parser import parse_leniently

                return parse_leniently(memoryview(data)[usual.end() :]), named
        return parse_file(path, extension=".rda" if named else ".rds"), named
    finally:
        sys.setrecursionlimit(limit)
