"""What is to be imputed: the predictors, and every other variable of the analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from imblab.cohort.terms import Terms
from imblab.core.data.dataset import Dataset
from imblab.errors import Problems, as_a_list, quoted

_FEWEST_KNOWN = 10
_MOST_TERMS = 200
_FEWEST_REPEATS = 10
"""A column counts as constant within its clusters once so many known values repeat another."""


@dataclass(frozen=True)
class Level:
    """The units that have one value of a column each: the rows, the groups or the centres."""

    name: str
    unit: np.ndarray
    """Each row's unit, numbered from 0."""

    @cached_property
    def first_rows(self) -> np.ndarray:
        return np.unique(self.unit, return_index=True)[1]

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.unit)

    def mean_of(self, values: np.ndarray) -> np.ndarray:
        """Returns each unit's mean."""
        return np.bincount(self.unit, values) / self.sizes

    def known_values(self, values: np.ndarray) -> np.ndarray:
        """Returns one known value of each unit, or NaN where it has none."""
        known = ~np.isnan(values)
        found = np.full(len(self.sizes), np.nan)
        found[self.unit[known]] = values[known]
        return found

    def has_lone_values(self, values: np.ndarray) -> bool:
        """Whether many rows lack a value that one other row of their unit has, and few values repeat."""
        known = ~np.isnan(values)
        has_one = np.isfinite(self.known_values(values))
        lacking = np.count_nonzero(has_one[self.unit] & ~known)
        is_many = lacking >= max(_FEWEST_REPEATS, len(values) / 10)
        return bool(is_many and known.sum() - has_one.sum() < _FEWEST_REPEATS)

    def fixes(self, values: np.ndarray) -> bool:
        """Whether the known values never differ within a unit, and enough of them show that."""
        known = ~np.isnan(values)
        by_unit = self.known_values(values)
        repeats = known.sum() - np.isfinite(by_unit).sum()
        return repeats >= _FEWEST_REPEATS and np.array_equal(
            by_unit[self.unit[known]], values[known]
        )


@dataclass(frozen=True)
class IncompleteData:
    """Patients with missing predictor values, and all that their analysis uses."""

    terms: Terms
    data: Dataset
    """Raw values and codes with NaN for what is missing, the outcomes, and any groups."""
    centre: np.ndarray | None = None
    """Each row's code, which is negative for a row without a centre."""
    subgroups: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Each row's code, by the name of the subgroups' column."""

    def take(self, rows: np.ndarray) -> "IncompleteData":
        """Returns these rows, by their numbers or by a mask."""
        return replace(
            self,
            data=self.data.take(rows),
            centre=None if self.centre is None else self.centre[rows],
            subgroups={name: codes[rows] for name, codes in self.subgroups.items()},
        )

    @cached_property
    def rows(self) -> Level:
        return Level("patients", np.arange(self.data.rows))

    @cached_property
    def groups(self) -> Level | None:
        group = self.data.group
        return None if group is None else Level("groups", pd.factorize(group, sort=True)[0])

    @cached_property
    def centres(self) -> Level | None:
        if self.centre is None:
            return None
        # Rows without a centre share no centre's characteristics.
        own = -1 - (self.groups or self.rows).unit
        return Level(
            "centres", pd.factorize(np.where(self.centre < 0, own, self.centre), sort=True)[0]
        )

    @property
    def clusters(self) -> list[Level]:
        """The centres and the groups, as far as there are any, with the larger units first."""
        return [level for level in (self.centres, self.groups) if level]

    @cached_property
    def levels(self) -> list[Level]:
        """For each column: the largest units within which it is constant."""
        return [
            next((level for level in self.clusters if level.fixes(values)), self.rows)
            for values in self.data.x.T
        ]

    def check(self, source: str) -> None:
        """Raises `InputError` if multiple imputation cannot be done."""
        problems = Problems()
        if len(self.terms.names) > _MOST_TERMS:
            problems.add(
                f"{source}: multiple imputation is limited to {_MOST_TERMS} terms, and there are "
                f"{len(self.terms.names):,}. Use fewer predictors, or --gaps regress."
            )
        for column, values, level in zip(
            self.terms.columns, self.data.x.T, self.levels, strict=True
        ):
            if cause := _why_not_imputable(level.known_values(values), level, self.data.y):
                name = column.predictor.name
                problems.add(
                    f'{source}: "{name}" cannot be imputed: {cause}. Leave it out of the model.'
                )
            elif self.groups and level is self.rows and self.groups.has_lone_values(values):
                problems.add(
                    f'{source}: "{column.predictor.name}" cannot be imputed: hardly any group has it in two '
                    "rows, so nothing shows whether it changes within a group. If it does not, copy it to "
                    "all of a group's rows. Or else leave it out of the model."
                )
        if problems:
            raise problems.error()

    def in_words(self) -> str:
        """Describes the imputation models for a paragraph of methods."""
        units = [level.name.removesuffix("s") for level in self.clusters]
        parts = ["the subgroups"] * bool(self.subgroups)
        parts += [f"a random intercept for each {' and each '.join(units)}"] * bool(units)
        kinds = ["spline"] * any(one.knots is not None for one in self.terms.columns)
        kinds += ["interaction"] * bool(self.terms.products)
        others = "all other predictors" + f" with their {' and '.join(kinds)} terms" * bool(kinds)
        usual = ["the outcome", others, "the risk by those predictors"]
        text = f"The imputation models contained {as_a_list([*usual, *parts])}."
        for level in self.clusters:
            if names := [
                column.predictor.name
                for column, values, own in zip(
                    self.terms.columns, self.data.x.T, self.levels, strict=True
                )
                if own is level and np.isnan(values).any()
            ]:
                unit = level.name.removesuffix("s")
                text += (
                    f" We imputed {quoted(names)} once for each {unit}, from the {unit}'s means."
                )
        return text


def _why_not_imputable(values: np.ndarray, level: Level, y: np.ndarray) -> str:
    known = ~np.isnan(values)
    outcomes = y[known[level.unit]]
    if known.sum() < min(_FEWEST_KNOWN, len(values)):
        return f"only {known.sum()} {level.name} have a value, and {_FEWEST_KNOWN} are needed"
    if outcomes.all() or not outcomes.any():
        return f"no patient {'without' if outcomes.any() else 'with'} the event has a value"
    return ""
