"""What a user says about a cohort in arguments, flags or a config."""

import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from imblab.core.data.splines import KNOT_QUANTILES
from imblab.errors import InputError
from imblab.settings.arguments import whole_number

MISSING_METHODS = ("drop", "fill", "mark", "regress", "multiple")
USUAL_IMPUTATIONS = 20
_MOST_IMPUTATIONS = 200
_LISTS = ("predictors", "exclude", "spline", "ordinal", "categorical", "test", "interaction")


@dataclass(frozen=True)
class Options:
    outcome: str | None = None
    event: object = None
    columns: Any = None
    """The column sheet, as a path or a data frame."""
    predictors: Sequence[str] = ()
    exclude: Sequence[str] = ()
    spline: Sequence[str] = ()
    ordinal: Sequence[str] = ()
    categorical: Sequence[str] = ()
    order: Mapping[str, Sequence[str]] = field(default_factory=dict)
    missing: Sequence[tuple[str | None, str]] = ()
    group: str | None = None
    split_column: str | None = None
    test: Sequence[str] = ()
    gaps: str | None = None
    impute: bool | None = None
    sheet: str | None = None
    seed: int = 1
    repeats: int | None = None
    keep: Sequence[str] = ()
    """Conditions such as "Age >= 18" that a row must meet."""
    round_whole_numbers: bool = True
    final_model: bool = False
    """Whether a model of all rows is wanted. Then all rows decide its terms, and no event is guessed."""
    interaction: Sequence[str] = ()
    """Each as "A:B"."""
    knots: int | None = None
    centre: str | None = None
    subgroups: Sequence[str] = ()
    imputations: int | None = None

    @classmethod
    def given(cls, **values: Any) -> "Options":
        """From arguments or a config, in any of the forms that they may take."""
        known = {f.name: values[f.name] for f in fields(cls) if values.get(f.name) is not None}
        pairs = known.get("interaction")
        if isinstance(pairs, list | tuple):
            known["interaction"] = [":".join(_texts(pair)) for pair in pairs]
        known |= {key: _texts(known[key]) for key in (*_LISTS, "subgroups", "keep") if key in known}
        if "knots" in known:
            known["knots"] = whole_number(
                "the options",
                "knots",
                known["knots"],
                max(KNOT_QUANTILES),
                least=min(KNOT_QUANTILES),
            )
        known |= {
            key: str(known[key])
            for key in ("outcome", "group", "split_column", "centre")
            if key in known
        }
        order = known.get("order", {})
        if not isinstance(order, Mapping):
            raise InputError('"order" must map each column to its levels, from lowest to highest.')
        known["order"] = {str(name): _texts(levels) for name, levels in order.items()}
        known["missing"] = list(_missing(known.get("missing", ())))
        return cls(**known)

    def missing_method(self) -> str | None:
        """One of `MISSING_METHODS`, or None where the user has not chosen."""
        if self.gaps is not None and self.gaps not in MISSING_METHODS:
            raise InputError(
                f'"gaps" cannot be "{self.gaps}". Choose from: {", ".join(MISSING_METHODS)}.'
            )
        if self.imputations is not None:
            whole_number("the options", "imputations", self.imputations, _MOST_IMPUTATIONS, least=2)
            if self.gaps != "multiple":
                raise InputError('"imputations" is for multiple imputation. Add --gaps multiple.')
        if self.impute and self.gaps not in (None, "fill"):
            raise InputError(
                f'"impute" means "gaps" = fill, but "gaps" is {self.gaps}. Choose one.'
            )
        return self.gaps or (None if self.impute is None else "fill" if self.impute else "drop")

    @property
    def imputation_count(self) -> int:
        return int(self.imputations or USUAL_IMPUTATIONS)

    def as_flags(self) -> str:
        """Those that say what the columns mean, as a shell would take them."""
        single = ("outcome", "event", "group", "split_column", "sheet", "knots")
        flags: list[tuple[str, Any]] = [(key, getattr(self, key)) for key in single]
        flags.append(("gaps", self.missing_method()))
        if self.columns is not None:
            is_path = isinstance(self.columns, str | os.PathLike)
            flags.append(("columns", self.columns if is_path else "SHEET"))
        # Only a fit takes --centre, and elsewhere that column must stay out.
        lists = {key: getattr(self, key) for key in _LISTS}
        lists["exclude"] = [*self.exclude, *filter(None, [self.centre])]
        flags += [(key, _listed(items)) for key, items in lists.items()]
        flags += [("keep", condition) for condition in self.keep]
        flags += [("order", f"{name}={_listed(levels)}") for name, levels in self.order.items()]
        flags.append(("missing", _listed(f"{name}={v}" if name else v for name, v in self.missing)))
        return " ".join(
            f"--{key.replace('_', '-')}={shlex.quote(str(value))}"
            for key, value in flags
            if value not in (None, "")
        )


def for_the_shell(items: Iterable[str]) -> str:
    """The value of a flag that takes a list, ready to paste."""
    return shlex.quote(_listed(dict.fromkeys(items)))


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
