"""The steps of one cycle: which values each draws, and from which model.

Two columns that are nearly collinear and missing together would hold each other in place, and the chain
would hardly move. So the first is drawn without the second, and then the second given the first. That is
a blocked Gibbs sampler.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from imblab.cohort.chained.conditional_models import (
    DONORS,
    ContinuationRatios,
    Design,
    MeanMatching,
    Rows,
)
from imblab.cohort.chained.imputation_terms import ImputationTerms, UnitTerms
from imblab.cohort.chained.incomplete import IncompleteData, Level

_MOST_PATTERNS = 4
"""The patterns of missing values in one block that get steps of their own. Each step costs a fit."""
_FEWEST_DONORS_IN_A_STRATUM = 10
_UNITS_FOR_A_DONOR = 10


class Step:
    """Draws one column's values for some units, from a model without the `omitted` columns."""

    def __init__(
        self,
        given: IncompleteData,
        terms: ImputationTerms,
        place: int,
        omitted: tuple[int, ...],
        rows: Rows,
    ) -> None:
        self.place = place
        self._level = level = given.levels[place]
        self._wanted = rows.wanted
        self._unit_terms = None
        self._design = terms.design
        self._terms = terms
        self._left_out = [place, *omitted]
        terms.leave_out(self._left_out)
        used = terms.without(self._left_out)
        donors = DONORS
        if level is not given.rows:
            self._unit_terms = UnitTerms(given, terms, self._left_out, rows.known)
            within = given.centres if level is given.groups else None
            clusters = [within.unit[level.first_rows]] if within else []
            self._design = Design(self._unit_terms.matrix(), clusters)
            used = np.ones(self._design.matrix.shape[1], bool)
            # Five donors among a dozen centres would hardly be near.
            donors = int(np.clip(rows.known.sum() // _UNITS_FOR_A_DONOR, 2, DONORS))
        # The known values say nothing of a term that never varies among them.
        used[1:] &= np.ptp(self._design.matrix[rows.known, 1:], axis=0) > 0
        column = given.terms.columns[place]
        self._model: ContinuationRatios | MeanMatching
        if column.has_levels:
            values = level.known_values(given.data.x[:, place])
            is_ordered = column.predictor.kind == "ordinal"
            self._model = ContinuationRatios(self._design, used, rows, values, is_ordered)
        else:
            strata = _strata(level, given.data.y, rows.known, column.knots is not None)
            self._model = MeanMatching(self._design, used, rows, strata, donors)

    def draw(self, x: np.ndarray, rng: np.random.Generator) -> None:
        """Puts new values into `x`."""
        if self._unit_terms:
            self._design.replace_columns(slice(None), self._unit_terms.matrix())
        else:
            self._terms.leave_out(self._left_out)
        values = x[self._level.first_rows, self.place]
        values[self._wanted] = self._model.draw(values, rng)
        x[:, self.place] = values[self._level.unit]


def _strata(level: Level, y: np.ndarray, known: np.ndarray, is_curved: bool) -> list[np.ndarray]:
    """Returns the strata within which donors are found, as far as each has enough of them.

    A donor has a like outcome where a mean alone would flatten a spline's curve. And it has about as many
    rows, since the outcomes of many rows leave less doubt about a patient's own value.
    """
    by_size = np.searchsorted(np.quantile(level.sizes, [0.25, 0.5, 0.75]), level.sizes)
    by_outcome = np.ceil(2 * level.mean_of(y))
    stratum = np.zeros(len(known), int)
    for codes in (by_outcome, by_size) if is_curved else (by_size,):
        finer = np.unique(4 * stratum + codes, return_inverse=True)[1]
        if np.bincount(finer, known).min() >= _FEWEST_DONORS_IN_A_STRATUM:
            stratum = finer
    return [stratum == code for code in range(stratum.max() + 1)]


def steps_of_a_cycle(
    given: IncompleteData, terms: ImputationTerms, absent: dict[int, np.ndarray], linked: np.ndarray
) -> list[Step]:
    """Returns the steps in their order.

    `absent` has the units that lack a value, by the column's place. `linked` says which pairs of columns
    depend strongly on each other.
    """
    return [
        Step(given, terms, place, omitted, rows)
        for block in _blocks(given, absent, linked)
        for place, omitted, rows in _steps_of_a_block(block, absent)
    ]


def _blocks(
    given: IncompleteData, absent: dict[int, np.ndarray], linked: np.ndarray
) -> Iterator[list[int]]:
    """Yields the sets of columns that are linked, directly or through others, and missing together."""
    places = list(absent)
    joined = [
        [
            linked[a, b] and given.levels[a] is given.levels[b] and (absent[a] & absent[b]).any()
            for b in places
        ]
        for a in places
    ]
    count, labels = connected_components(np.reshape(joined, (len(places), len(places))))
    for label in range(count):
        yield [place for place, own in zip(places, labels, strict=True) if own == label]


def _steps_of_a_block(
    block: list[int], absent: dict[int, np.ndarray]
) -> Iterator[tuple[int, tuple[int, ...], Rows]]:
    """Yields each step's column, the later columns that its units lack too, and its units."""
    lacking = np.column_stack([absent[place] for place in block])
    patterns = Counter(map(tuple, lacking[lacking.sum(axis=1) > 1].tolist()))
    common = [np.array(pattern) for pattern, _ in patterns.most_common(_MOST_PATTERNS)]
    for position, place in enumerate(block):
        wanted: dict[tuple[int, ...], np.ndarray] = {(): absent[place].copy()}
        for pattern in (one for one in common if one[position]):
            if later := tuple(np.array(block)[position + 1 :][pattern[position + 1 :]].tolist()):
                units = (lacking == pattern).all(axis=1)
                wanted[later] = wanted.get(later, False) | units
                wanted[()] &= ~units
        for omitted, units in wanted.items():
            if units.any():
                # A unit that has one of the omitted columns tells of this one through its imputed value.
                uninformative = np.all([absent[one] for one in (place, *omitted)], axis=0)
                yield place, omitted, Rows(~uninformative, units)
