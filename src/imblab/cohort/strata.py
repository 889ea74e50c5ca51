"""The centres and the subgroups of a table's rows."""

import numpy as np
import pandas as pd

from imblab.cohort.columns.levels import folded, natural_order, spellings
from imblab.cohort.columns.predictors import MISSING, MOST_LEVELS, meant_as_numbers
from imblab.errors import InputError
from imblab.files.table import Table
from imblab.notices import Kind, Notice
from imblab.publishing import Patients

FEWEST_CENTRES = 3
MOST_CENTRES = 500
_MOST_VALUES_AS_LEVELS = 3


def read_centres(table: Table, name: str, notices: list[Notice]) -> pd.Categorical:
    centres = _levels(table, name)
    count = len(centres.categories)
    if not FEWEST_CENTRES <= count <= MOST_CENTRES:
        way_out = (
            "To test on one of two, use --split-column."
            if count < FEWEST_CENTRES
            else "For patients, use --group."
        )
        raise InputError(
            f'{table.source}: "{name}" has {count:,} values, and --centre needs from {FEWEST_CENTRES} to '
            f"{MOST_CENTRES}. {way_out}"
        )
    if empty := centres.isna().sum():
        text = f'The {empty:,} rows where "{name}" is empty are used, but belong to no centre.'
        notices.append(Notice(Kind.CENTRE_MISSING, text, columns=(name,), figures={"rows": empty}))
    return centres


def read_subgroups(
    table: Table, name: str, used: np.ndarray, is_category: bool = False
) -> pd.Categorical:
    """Returns the subgroup of each of the `used` rows.

    A number is cut into thirds, and an empty cell is a level of its own.
    """
    column = table.frame[name]
    is_number = table.is_numeric(name) or (column.dtype == "str" and meant_as_numbers(table, name))
    labelled = column.dropna().isin(table.labels.get(name, ())).all()
    if is_number and not (is_category or labelled) and column.nunique() > _MOST_VALUES_AS_LEVELS:
        levels = _thirds(table.numbers(name).reindex(column.index).to_numpy()[used])
    else:
        levels = _levels(table, name)[used].remove_unused_categories()
    if levels.isna().any():
        levels = levels.set_categories(list(dict.fromkeys([*levels.categories, MISSING]))).fillna(
            MISSING
        )
    count = len(levels.categories)
    if not 2 <= count <= MOST_LEVELS:
        raise InputError(
            f'{table.source}: "{name}" has {count:,} values, and --subgroups needs from 2 to {MOST_LEVELS}.'
        )
    return levels


def _levels(table: Table, name: str) -> pd.Categorical:
    """Spellings that differ only in case or spaces are one level, unless they are codes such as aa and AA."""
    texts = table.frame[name].map(table.labels.get(name, {})).astype(object)
    written = table.text(name).map(
        lambda v: f"{v:.15g}" if isinstance(v, float) else str(v), na_action="ignore"
    )
    texts = texts.fillna(written)
    commonest_first = list(texts.value_counts().index)
    found, are_codes = spellings(commonest_first)
    level_of = {
        text: level if are_codes else folded(level) for level in found for text in found[level]
    }
    usual = {level_of[text]: text for text in reversed(commonest_first)}
    texts = texts.map({text: usual[level] for text, level in level_of.items()})
    return pd.Categorical(texts, natural_order(usual.values()))


def _thirds(values: np.ndarray) -> pd.Categorical:
    known = values[~np.isnan(values)]
    cuts = np.unique(np.quantile(known, [1 / 3, 2 / 3])) if len(known) else known
    third = np.searchsorted(cuts, values)
    if len(known) and known.max() <= cuts[0]:
        # Most rows have the highest value.
        third = (values == known.max()) * 1
    spans = pd.Series(values).groupby(third).agg(["min", "max"]).dropna()
    if len(spans):
        spans.iloc[0, 0], spans.iloc[-1, 1] = Patients().range_of(known)
    labels = {
        place: " to ".join(dict.fromkeys(f"{end:.12g}" for end in ends))
        for place, *ends in spans.itertuples()
    }
    return pd.Categorical(
        pd.Series(third).map(labels).mask(np.isnan(values)), list(labels.values())
    )


def within_centres(groups: np.ndarray, centres: pd.Categorical | None) -> np.ndarray:
    """Two centres may each have a patient 1."""
    return (
        groups
        if centres is None
        else pd.factorize(groups * (MOST_CENTRES + 1) + centres.codes + 1)[0]
    )
