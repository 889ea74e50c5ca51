"""The chain: its start, its cycles, and the check that it has converged."""

from collections.abc import Iterator

import numpy as np

from imblab.cohort.chained.conditional_models import DONORS
from imblab.cohort.chained.imputation_terms import ImputationTerms
from imblab.cohort.chained.incomplete import IncompleteData
from imblab.cohort.chained.steps import steps_of_a_cycle
from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.terms import Column, Terms
from imblab.core.data.stream import derived_seed
from imblab.errors import MethodFailure, quoted
from imblab.notices import Kind, Notice

FEWEST_CYCLES, MOST_CYCLES = 4, 32
"""The limits on the cycles through all incomplete columns, from one imputation to the next."""
IMPUTATIONS_IN_A_FOLD = 5
_WARM_UP = 2
_MOST_AUTOCORRELATION = 0.2
_STANDARD_ERRORS = 3
_STRONG, _STRONG_PARTIAL = 0.7, 0.5
"""The correlation and the partial correlation from which two columns are drawn as a block."""


class Chain:
    """One chain of imputations, which has run until its draws no longer depend on earlier ones.

    Raises `MethodFailure` if a column has no known value.
    """

    def __init__(self, given: IncompleteData, seed: int, known_cycles: int = 0) -> None:
        """A chain for validation takes the `known_cycles` that all patients' chain needed.

        It runs that many before its first imputation, and a quarter of them between two. Its imputations
        are only averaged, so they need not be independent.
        """
        self.given = given
        self._rng = np.random.default_rng(derived_seed(seed, "imputation"))
        x = _with_units_own_values(given)
        self._absent = {
            place: np.isnan(x[level.first_rows, place])
            for place, level in enumerate(given.levels)
            if np.isnan(x[:, place]).any()
        }
        start, linked = _by_regression(given.terms, x, given.data.y)
        self._x = np.asfortranarray(start)
        self._terms = ImputationTerms(given, self._x)
        self._steps = steps_of_a_cycle(given, self._terms, self._absent, linked)
        self.cycles = 1
        self.unconverged: list[str] = []
        """The columns whose draws still depend on each other after the most cycles."""
        # A lone incomplete column has nothing that a further cycle could change.
        if len(self._steps) <= 1 and not (self._steps and given.clusters):
            self._run(1)
        elif known_cycles:
            self._run(max(known_cycles, FEWEST_CYCLES))
            self.cycles = max(1, known_cycles // FEWEST_CYCLES)
        else:
            self._converge()

    def imputed_sets(self, count: int) -> Iterator[np.ndarray]:
        """Yields so many completed copies of the predictors."""
        yield self._x.copy()
        for _ in range(count - 1):
            yield self._run(self.cycles)

    @property
    def warnings(self) -> list[Notice]:
        if not self.unconverged:
            return []
        summary = f"The imputation of {quoted(self.unconverged, 6)} did not converge"
        text = (
            f"{summary}: its draws are still correlated after {MOST_CYCLES} cycles. Effects may be biased, "
            "and confidence intervals too narrow. Such columns usually determine each other, so keep "
            "only one of them."
        )
        return [
            Notice(Kind.IMPUTATION_NOT_CONVERGED, text, (f"{summary}.",), tuple(self.unconverged))
        ]

    def _run(self, cycles: int) -> np.ndarray:
        for _ in range(cycles):
            for step in self._steps:
                step.draw(self._x, self._rng)
                if len(self._steps) > 1:
                    self._terms.update(self._x, step.place)
        return self._x.copy()

    def _converge(self) -> None:
        """Doubles the cycles between two imputations until those are nearly independent."""
        self.cycles = FEWEST_CYCLES
        first = self._run(_WARM_UP)
        middle = self._run(self.cycles)
        while True:
            last = self._run(self.cycles)
            self.unconverged = [
                self.given.terms.columns[place].predictor.name
                for place in self._absent
                if self._is_slow(place, first, middle, last)
            ]
            if not self.unconverged or self.cycles == MOST_CYCLES:
                return
            middle = last
            self.cycles *= 2

    def _is_slow(self, place: int, *states: np.ndarray) -> bool:
        """Whether a column's values have surely moved further in two spans of cycles than in one.

        The ratio of the two mean squared distances is 1 plus the autocorrelation over one span.
        """
        rows = self.given.levels[place].first_rows[self._absent[place]]
        first, middle, last = (x[rows, place] for x in states)
        column = self.given.terms.columns[place]
        if column.has_levels:
            far, near = (1.0 * (last != earlier) for earlier in (first, middle))
        else:
            far, near = ((last - earlier) ** 2 for earlier in (first, middle))
        excess = far - (1 + _MOST_AUTOCORRELATION) * near
        return (
            len(rows) > 1
            and excess.mean() > _STANDARD_ERRORS * excess.std(ddof=1) / len(rows) ** 0.5
        )


def _with_units_own_values(given: IncompleteData) -> np.ndarray:
    """Returns the predictors, in which a group's or a centre's known value stands in all its rows."""
    x = given.data.x.copy()
    for column, values, level in zip(given.terms.columns, x.T, given.levels, strict=True):
        if np.isnan(values).all():
            name = column.predictor.name
            raise MethodFailure("nothing_to_impute_from", f'no patient has a value of "{name}"')
        values[:] = level.known_values(values)[level.unit]
    return x


def _by_regression(terms: Terms, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each missing value's regression on the patient's known values and outcome, and which
    columns depend strongly on each other.
    """
    both = np.column_stack([x, y])
    outcome = Column.learn(Predictor("", "linear"), both[:, -1])
    joint = Terms([*terms.columns, outcome]).with_imputer(both)
    assert joint.imputer
    correlation = joint.imputer.correlation
    precision = np.linalg.inv(correlation)
    partial = precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    is_strong = (np.abs(correlation) > _STRONG) | (np.abs(partial) > _STRONG_PARTIAL)
    widths = [len(one.names) if one.factor else 1 for one in joint.columns]
    owner = np.eye(len(widths)).repeat(widths, axis=0)
    return joint.completed(both)[:, :-1], owner.T @ is_strong @ owner > 0


def chained_equations_in_words(count: int, given: IncompleteData, cycles: int) -> str:
    """Describes the multiple imputation for a paragraph of methods."""
    return (
        f"Assuming missingness at random, we created {count} imputed data sets by chained "
        "equations (van Buuren and Groothuis-Oudshoorn, 2011), with predictive mean matching "
        f"({DONORS} donors) and local residual draws (Morris et al., 2014) for continuous predictors, and "
        "logistic or continuation-ratio regression for categorical ones. "
        f"The data sets came from one chain, {cycles} cycle{'s' * (cycles > 1)} apart. {given.in_words()}"
    )
