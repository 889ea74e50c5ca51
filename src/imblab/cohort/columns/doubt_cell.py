"""The column sheet's cell under "doubt", and what is known of one that comes back in a stored sheet."""

import re
from typing import NamedTuple

from imblab.notices import Private, Text

NOT_LISTED = "--predictors leaves it out"

_STRAY_CELL = re.compile(r'(is ".*?")(?= in row \d+,)', re.DOTALL)


class DoubtCell(NamedTuple):
    """A column's doubts, or the reason why it is ignored."""

    text: Text
    is_unlisted: bool = False
    """Whether the only reason is that --predictors does not name it. A report leaves such columns out."""

    @classmethod
    def from_format_1(cls, cell: str) -> "DoubtCell":
        """Migrates a stored cell to a record. A sheet keeps only the words that an earlier run wrote."""
        parts = [
            Private(part, "has a stray cell") if place % 2 else part
            for place, part in enumerate(_STRAY_CELL.split(cell))
        ]
        return cls(Text(*parts), is_unlisted=cell == f"{NOT_LISTED}.")
