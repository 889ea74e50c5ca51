"""What a user says about a cohort in arguments, flags or a config."""

import inspect
import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any

from imblab.core.data.splines import KNOT_QUANTILES
from imblab.errors import InputError, Problems
from imblab.files.reading import Source
from imblab.settings.arguments import whole_number

USUAL_IMPUTATIONS = 20
_MOST_IMPUTATIONS = 200
_LISTS = ("predictors", "exclude", "spline", "ordinal", "categorical", "test", "interaction")


class MissingMethod(StrEnum):
    """What is done about missing predictor values. Users choose it with `gaps`."""

    DROP = auto()
    """Complete-case analysis."""
    FILL = auto()
    """Imputation by the median or the commonest level."""
    MARK = auto()
    """Imputation by the median, with a missing-value indicator."""
    REGRESS = auto()
    """Single imputation by regression on the other predictors."""
    MULTIPLE = auto()
    """Multiple imputation by chained equations."""
    KEEP = auto()
    """No imputation: the missing values go to an audit's learners as they are."""


@dataclass(frozen=True)
class Options:
    """What the user has said about a cohort, checked and in one form. `given` makes it."""

    outcome: str | None = None
    event: object = None
    columns: Source | None = None
    """The column sheet, as a path or a data frame."""
    predictors: Sequence[str] = ()
    exclude: Sequence[str] = ()
    spline: Sequence[str] = ()
    ordinal: Sequence[str] = ()
    categorical: Sequence[str] = ()
    order: Mapping[str, Sequence[str]] = field(default_factory=dict)
    missing: Sequence[tuple[str | None, str]] = ()
    """The codes for missing values, each after its column, or after None if it holds for all."""
    group: str | None = None
    split_column: str | None = None
    test: Sequence[str] = ()
    missing_method: MissingMethod | None = None
    """The method for missing values, or None where the user has not chosen one."""
    sheet: str | None = None
    seed: int = 1
    repeats: int | None = None
    keep: Sequence[str] = ()
    """Conditions such as "Age >= 18" that a row must meet."""
    round_whole_numbers: bool = True
    final_model: bool = False
    """Whether a model of all rows is wanted. Then all rows decide its terms, and no event is guessed."""
    interaction: Sequence[str] = ()
    """Pairs of predictors, each written as "A:B"."""
    knots: int | None = None
    centre: str | None = None
    subgroups: Sequence[str] = ()
    imputations: int | None = None

    @classmethod
    def given(
        cls,
        outcome: object = None,
        *,
        event: object = None,
        columns: Source | None = None,
        predictors: Sequence[str] | None = None,
        exclude: Sequence[str] | None = None,
        spline: Sequence[str] | None = None,
        ordinal: Sequence[str] | None = None,
        categorical: Sequence[str] | None = None,
        order: Mapping[str, Sequence[Any]] | None = None,
        missing: Sequence[Any] | Mapping[str, Any] | None = None,
        group: object = None,
        split_column: object = None,
        test: Sequence[Any] | None = None,
        gaps: str | None = None,
        impute: bool | None = None,
        imputations: int | None = None,
        sheet: str | None = None,
        seed: int = 1,
        repeats: int | None = None,
        keep: Sequence[str] | None = None,
        round_whole_numbers: bool = True,
        final_model: bool = False,
        interaction: Sequence[Any] | None = None,
        knots: int | None = None,
        centre: object = None,
        subgroups: Sequence[str] | None = None,
        problems: Problems | None = None,
    ) -> "Options":
        """Checks a function's arguments or a config's keys, in any of the forms that they may take.

        What is wrong is added to the `problems`. Without those, it raises `InputError`.
        """
        found = Problems() if problems is None else problems
        method = None
        with found.noted():
            method = _missing_method(gaps, impute, imputations)
        with found.noted():
            knots = None if knots is None else _knot_count(knots)
        if not isinstance(order, Mapping | None):
            found.add('"order" must map each column to its levels, from lowest to highest.')
            order = None
        if found and problems is None:
            raise found.error()
        if isinstance(interaction, list | tuple):
            interaction = [":".join(_texts(pair)) for pair in interaction]
        return cls(
            outcome=_text(outcome),
            event=event,
            columns=columns,
            predictors=_texts(predictors),
            exclude=_texts(exclude),
            spline=_texts(spline),
            ordinal=_texts(ordinal),
            categorical=_texts(categorical),
            order={str(name): _texts(levels) for name, levels in (order or {}).items()},
            missing=list(_missing(missing)),
            group=_text(group),
            split_column=_text(split_column),
            test=_texts(test),
            missing_method=method,
            imputations=imputations,
            sheet=sheet,
            seed=seed,
            repeats=repeats,
            keep=_texts(keep),
            round_whole_numbers=round_whole_numbers,
            final_model=final_model,
            interaction=_texts(interaction),
            knots=knots,
            centre=_text(centre),
            subgroups=_texts(subgroups),
        )

    @classmethod
    def of_config(cls, entry: Mapping[str, Any]) -> "Options":
        """Returns the options in a config's entry for a cohort, and passes over keys such as its file."""
        keys = inspect.signature(cls.given).parameters
        return cls.given(**{key: entry[key] for key in keys if entry.get(key) is not None})

    @property
    def imputation_count(self) -> int:
        return int(self.imputations or USUAL_IMPUTATIONS)

    def as_flags(self) -> str:
        """Returns the options that say what the columns mean, as flags for a shell."""
        single = ("outcome", "event", "group", "split_column", "sheet", "knots")
        flags: list[tuple[str, Any]] = [(key, getattr(self, key)) for key in single]
        flags.append(("gaps", self.missing_method))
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


def _missing_method(
    gaps: str | None, impute: bool | None, imputations: int | None
) -> MissingMethod | None:
    if gaps not in (None, *MissingMethod):
        raise InputError(f'"gaps" cannot be "{gaps}". Choose from: {", ".join(MissingMethod)}.')
    if imputations is not None:
        whole_number("the options", "imputations", imputations, _MOST_IMPUTATIONS, least=2)
        if gaps != MissingMethod.MULTIPLE:
            raise InputError('"imputations" is for multiple imputation. Add --gaps multiple.')
    if impute and gaps not in (None, MissingMethod.FILL):
        raise InputError(f'"impute" means "gaps" = fill, but "gaps" is {gaps}. Choose one.')
    if gaps:
        return MissingMethod(gaps)
    if impute is None:
        return None
    return MissingMethod.FILL if impute else MissingMethod.DROP


def _knot_count(knots: object) -> int:
    return whole_number(
        "the options", "knots", knots, max(KNOT_QUANTILES), least=min(KNOT_QUANTILES)
    )


def for_the_shell(items: Iterable[str]) -> str:
    """Returns the value of a flag that takes a list, ready to paste."""
    return shlex.quote(_listed(dict.fromkeys(items)))


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _texts(values: Any) -> list[str]:
    if values is None:
        return []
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
