"""What a user says about a cohort."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from imblab.errors import InputError
from imblab.files.hints import Hints

_LISTS = ("predictors", "exclude", "spline", "ordinal", "categorical")


@dataclass(frozen=True)
class Options:
    outcome: str
    event: object = None
    predictors: Sequence[str] = ()
    exclude: Sequence[str] = ()
    spline: Sequence[str] = ()
    ordinal: Sequence[str] = ()
    categorical: Sequence[str] = ()
    order: Mapping[str, Sequence[str]] = field(default_factory=dict)
    missing: Sequence[tuple[str | None, str]] = ()
    group: str | None = None
    split_column: str | None = None
    impute: bool = False
    sheet: str | None = None
    seed: int = 1
    repeats: int | None = None
    keep: Sequence[str] = ()
    """Conditions such as "Age >= 18" that a row must meet."""
    round_whole_numbers: bool = True

    @classmethod
    def given(cls, **values: Any) -> "Options":
        """From arguments or a config, in any of the forms that they may take."""
        known = {f.name: values[f.name] for f in fields(cls) if values.get(f.name) is not None}
        known |= {key: _texts(known[key]) for key in _LISTS if key in known}
        known |= {
            key: str(known[key]) for key in ("outcome", "group", "split_column") if key in known
        }
        if not isinstance(order := known.get("order", {}), Mapping):
            raise InputError('"order" must map each column to its levels, from lowest to highest.')
        known["order"] = {str(name): _texts(levels) for name, levels in order.items()}
        known["missing"] = list(_missing(known.get("missing", ())))
        return cls(**known)

    @property
    def hints(self) -> Hints:
        group = [self.group] if self.group else []
        as_text = [*self.categorical, *self.ordinal, *self.order, *group]
        named = [
            self.outcome,
            *self.predictors,
            *self.spline,
            *as_text,
            *filter(None, [self.split_column]),
        ]
        return Hints(self.outcome, named, as_text, self.missing, complete=group)

    def as_flags(self) -> str:
        """Those that say what the columns mean, as a shell would take them."""
        flags: list[tuple[str, Any]] = [
            (key, getattr(self, key)) for key in ("outcome", "event", "group", "sheet")
        ]
        flags += [(key, _listed(getattr(self, key))) for key in _LISTS]
        flags += [("order", f"{name}={_listed(levels)}") for name, levels in self.order.items()]
        flags.append(("missing", _listed(f"{name}={v}" if name else v for name, v in self.missing)))
        words = [
            f"--{key}={shlex.quote(str(value))}" for key, value in flags if value not in (None, "")
        ]
        return " ".join([*words, "--impute"] if self.impute else words)


def _texts(values: Any) -> list[str]:
    return (
        list(map(str, values))
        if isinstance(values, Iterable) and not isinstance(values, str)
        else [str(values)]
    )


def _missing(given: Any) -> Iterable[tuple[str | None, str]]:
    if isinstance(given, Mapping):
        yield from (
            (str(name), value) for name, values in given.items() for value in _texts(values)
        )
    elif isinstance(given, list | tuple | set) and any(isinstance(item, Mapping) for item in given):
        yield from (pair for item in given for pair in _missing(item))
    else:
        yield from ((None, text) for text in _texts(given))


def _listed(items: Iterable[str]) -> str:
    return ",".join(
        '"{}"'.format(item.replace('"', '""')) if re.search('[,"]', item) else item
        for item in items
    )
