"""What a user has said of a table's columns, and how a name that they typed finds its column."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from imblab.files.writing import unguarded


def key_of(name: object) -> str:
    return " ".join(unguarded(str(name)).split()).casefold()


class Names:
    """A table's column names, among which a name that a user typed is looked up.

    A name finds its own, or else the one that differs only in case or spaces.
    """

    def __init__(self, columns: Collection[str]) -> None:
        self._exact = set(columns)
        self._alike: dict[str, list[str]] = {}
        for column in columns:
            self._alike.setdefault(key_of(column), []).append(column)

    def get(self, name: str) -> str | None:
        tidy = " ".join(name.split())
        if tidy in self._exact:
            return tidy
        # A terminal that lacks a sign shows its code, which comes back when advice is pasted.
        decoded = re.sub(r"\\(x\w{2}|u\w{4}|U\w{8})", _sign, name)
        alike = self._alike.get(key_of(name)) or self._alike.get(key_of(decoded), [])
        return alike[0] if len(alike) == 1 else None


def _sign(escape: re.Match[str]) -> str:
    try:
        return escape[0].encode().decode("unicode_escape")
    except UnicodeError:
        return escape[0]


@dataclass(frozen=True)
class Hints:
    """What the user has said of the columns, as far as reading the table needs it."""

    outcome: str | None = None
    """The outcome's column. Of a workbook's sheets, the one with this column is read."""
    named: Sequence[str] = ()
    as_text: Sequence[str] = ()
    """Columns whose text is kept beside their numbers."""
    missing: Sequence[tuple[str | None, str]] = ()
    """Values that mean missing, each with its column, or with None for all."""
    if_missing: Sequence[tuple[str, str]] = ()
    """Columns, each with the value that its empty cells stand for."""
    complete: Sequence[str] = ()
    """Columns that the values for all columns leave alone."""
    repeated_names: bool = False
    """Whether two columns may have one name."""
    keep_cells: bool = False
    """Whether the rows will be written out again, as they were."""
    by_names: bool = False
    """Whether the `named` columns are known. They then find the header, and nothing is guessed."""

    fewest_named: int = 0
    """A workbook's sheet with fewer of them cannot be the wanted one."""
    other_sheets: str = "--sheet names another."
    """The advice where several sheets could be."""

    def found_in(self, cells: Iterable[object]) -> int:
        """How many of the columns that tell the wanted table are among these."""
        wanted = self.named if self.by_names else filter(None, [self.outcome])
        return len(set(map(key_of, wanted)) & set(map(key_of, cells)))

    def for_columns(self, columns: Collection[str]) -> "Hints":
        """Returns the hints with each name as the table spells it, and each COLUMN=VALUE split."""
        names = Names(columns)

        def own(name: str) -> str:
            return names.get(name) or name

        return replace(
            self,
            as_text=list(map(own, self.as_text)),
            complete=list(map(own, self.complete)),
            if_missing=[(own(name), value) for name, value in self.if_missing],
            missing=[(own(n), v) if n else _limited(v, names) for n, v in self.missing],
        )

    def missing_in(self, name: str) -> list[str]:
        wanted = {name} if name in self.complete else {name, None}
        return list(dict.fromkeys(value for column, value in self.missing if column in wanted))


def _limited(text: str, names: Names) -> tuple[str | None, str]:
    """A name and a value can both hold "=", so the table's own names decide where one ends."""
    for sign in reversed(list(re.finditer("=(?=.)", text))):
        if column := names.get(text[: sign.start()]):
            return column, text[sign.end() :]
    # A value such as "<=5" names no column.
    limited = re.fullmatch(r"(.*?[^<>=!])=(.+)", text)
    return (limited[1].strip(), limited[2]) if limited else (None, text)


NO_HINTS = Hints()
