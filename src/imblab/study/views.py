"""The config's `tables` and `figures`: what each asks for, checked against the study."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

from imblab.core.comparison import Comparison
from imblab.core.measures.catalogue import OTHER_NAMES
from imblab.errors import InputError, quoted, suggestion
from imblab.settings.methods import check_name
from imblab.study.factors import as_text

MEASURE = "measure"
VERSUS_THRESHOLD = "versus_threshold"
OWN_BATCH = "own_figures"
_WIDTHS = {"column": 85, "page": 180}


@dataclass(frozen=True, kw_only=True)
class View:
    """A choice of estimates to show."""

    key: ClassVar[str]
    """The key of the config that lists views of this kind, and the folder that they go to."""
    reserved: ClassVar[str]
    """A pattern for the names that imblab's own files of this kind have."""

    name: str
    measures: list[str]
    statistic: str = "mean"
    where: Mapping[str, list[Any]] = field(default_factory=dict)
    """The levels to keep, of any factor."""

    versus: str | None = None
    """With "uncorrected" or "reference", an estimate is the paired difference from that."""

    common: bool = False
    """Whether only the replicates count in which every pipeline of the view has a value."""

    label: str = ""

    @property
    def title(self) -> str:
        return self.label or self.name

    @property
    def place(self) -> str:
        return f"{self.key}/{self.name}"

    @property
    def named(self) -> list[str]:
        """The factors by which it is laid out."""
        raise NotImplementedError

    @property
    def is_of_spread(self) -> bool:
        return self.statistic in ("sd", "rmsd")


@dataclass(frozen=True, kw_only=True)
class OwnTable(View):
    """A table that the user's config asks for."""

    key = "tables"
    reserved = "table_S[1-8]|separation"

    rows: Sequence[str] = ()
    columns: Sequence[str] = ()

    @property
    def named(self) -> list[str]:
        return [*self.rows, *self.columns]


@dataclass(frozen=True, kw_only=True)
class EstimateFigure(View):
    """A figure of estimates: one that the user's config asks for, or one that every such study gets."""

    key = "figures"
    reserved = r"figure_S?\d+|calibration_curves_\d+|instability_\d+"

    x: str = ""
    colour: str = ""
    panels: Sequence[str] = ()
    width: str | float = "page"
    batch: str = OWN_BATCH
    """Figures of one batch are drawn by one job."""

    @property
    def named(self) -> list[str]:
        return list(filter(None, [self.x, self.colour, *self.panels]))

    @property
    def millimetres(self) -> float:
        return _WIDTHS[self.width] if isinstance(self.width, str) else self.width

    @property
    def is_the_users(self) -> bool:
        return self.batch == OWN_BATCH


V = TypeVar("V", bound=View)


def checked_views(
    kind: type[V],
    entries: Sequence[Mapping[str, Any]],
    comparison: Comparison,
    factors: list[str],
    levels: Mapping[str, Sequence[Any]],
) -> list[V]:
    """Returns the config's views of one kind. Raises `InputError` for one that names what the study lacks."""
    views = []
    for entry in entries:
        check_name(entry["name"], kind.key)
        given = {key: value for key, value in entry.items() if key != MEASURE}
        view = kind(measures=[OTHER_NAMES.get(name, name) for name in entry[MEASURE]], **given)
        place = f'{kind.key}, "{view.name}"'
        _check_names(view, comparison, factors, place)
        _check_statistic(view, comparison, place)
        _check_levels(view, levels, place)
        views.append(view)
    names = [view.name.casefold() for view in views]
    if twice := [
        n for n in names if names.count(n) > 1 or re.fullmatch(kind.reserved, n, re.IGNORECASE)
    ]:
        raise InputError(f'{kind.key}: there is a "{twice[0]}" already. Give yours another name.')
    return views


def _check_names(view: View, comparison: Comparison, factors: list[str], place: str) -> None:
    for kind, asked, known in (
        ("measure", view.measures, comparison.measures),
        ("factor", [*view.named, *view.where], factors),
    ):
        if unknown := [name for name in asked if name not in known]:
            raise InputError(
                f'{place}: the study has no {kind} "{unknown[0]}". {suggestion(unknown[0], known)}'
            )
    if twice := [name for name in view.named if view.named.count(name) > 1]:
        raise InputError(f'{place}: it is laid out by "{twice[0]}" twice. Keep one.')


def _check_statistic(view: View, comparison: Comparison, place: str) -> None:
    if view.versus == "reference" and not comparison.reference:
        raise InputError(f'{place}: "versus: reference" needs the key "reference".')
    if view.versus == "uncorrected" and not comparison.baseline:
        raise InputError(f'{place}: "versus: uncorrected" needs "none" among the corrections.')
    if view.versus and view.is_of_spread:
        raise InputError(
            f'{place}: "versus" gives the mean or the median of paired differences, and not their '
            f"{view.statistic}. Remove one of the two."
        )
    with_ideal = [
        name for name, measure in comparison.catalogue.items() if measure.ideal is not None
    ]
    if view.statistic == "rmsd" and (
        without := [name for name in view.measures if name not in with_ideal]
    ):
        raise InputError(
            f'{place}: "{without[0]}" has no ideal value, and so no rmsd. Use "sd", or one of '
            f"{quoted(with_ideal)}."
        )


def _check_levels(view: View, levels: Mapping[str, Sequence[Any]], place: str) -> None:
    for factor, wanted in view.where.items():
        known = levels.get(factor, wanted)
        if unknown := [level for level in wanted if level not in known]:
            choices = dict.fromkeys(as_text(level) for level in known if level is not None)
            raise InputError(
                f'{place}: there is no {factor} "{unknown[0]}". {suggestion(unknown[0], choices)}'
            )
