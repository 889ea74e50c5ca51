"""Terms that other terms determine wherever all are known, as one measurement in two units does.

Imputed values break such a relation, and the model would then estimate both terms from those alone.
"""

from collections.abc import Iterator

import numpy as np

from imblab.cohort.terms import Terms
from imblab.core.data.dataset import aliased_columns

_SPARE_ROWS = 10
"""The rows beyond the number of terms that must show a relation."""
_FEWEST_UNUSUAL = 5
"""The rows in which a term must differ from its median, or any relation could be chance."""
_NEARLY_ONE = 1 - 1e-9


def redundant_terms(terms: Terms, x: np.ndarray) -> np.ndarray:
    """Returns a mask of the terms that earlier ones determine in all rows where those are known."""
    redundant = np.zeros(max(1, len(terms.names)), bool)
    if len(terms.names) < 2 or not np.isnan(x).any():
        return redundant
    matrix = terms.of(x)
    matrix = (matrix - matrix.mean(axis=0)) / np.where(
        np.ptp(matrix, axis=0), matrix.std(axis=0), 1
    )
    known = _where_known(terms, x)
    for term, earlier in (*_among_pairs(matrix, known), *_among_complete_rows(matrix, known)):
        involved = [*earlier, term]
        rows = known[:, involved].all(axis=1)
        values = matrix[:, involved][rows]
        if redundant[involved].any() or len(values) < len(involved) + _SPARE_ROWS:
            continue
        varies = np.count_nonzero(values[:, -1] != np.median(values[:, -1])) >= _FEWEST_UNUSUAL
        redundant[term] = varies and aliased_columns(values)[-1]
    return redundant


def _where_known(terms: Terms, x: np.ndarray) -> np.ndarray:
    """Returns whether each row has all columns of each term."""
    known = ~np.isnan(x.T)
    by_name = dict(zip((one.predictor.name for one in terms.inputs), known, strict=False))
    own = [rows for column, rows in zip(terms.columns, known, strict=True) for _ in column.names]
    products = [
        by_name[one.first.predictor.name] & by_name[one.second.predictor.name]
        for one in terms.products
        for _ in one.names
    ]
    return np.column_stack([*own, *products])


def _among_pairs(matrix: np.ndarray, known: np.ndarray) -> Iterator[tuple[int, list[int]]]:
    """Yields each term with an earlier one that it correlates with perfectly, where both are known."""
    weights = known * 1.0
    values = matrix * weights
    rows = (weights.T @ weights).clip(1)
    sums = values.T @ weights
    squares = (values**2).T @ weights - sums**2 / rows
    products = values.T @ values - sums * sums.T / rows
    is_perfect = products**2 > _NEARLY_ONE * squares * squares.T
    for term, earlier in zip(*np.nonzero(np.tril(is_perfect, -1)), strict=True):
        yield term, [earlier]


def _among_complete_rows(matrix: np.ndarray, known: np.ndarray) -> Iterator[tuple[int, list[int]]]:
    """Yields each term with the earlier ones that determine it in the complete rows, as parts do a total."""
    complete = matrix[known.all(axis=1)]
    if len(complete) < matrix.shape[1] + _SPARE_ROWS:
        return
    aliased = aliased_columns(complete)
    complete = complete - complete.mean(axis=0)
    for term in np.flatnonzero(aliased).tolist():
        earlier = np.flatnonzero(~aliased[:term])
        beta = np.linalg.lstsq(complete[:, earlier], complete[:, term])[0]
        yield term, earlier[np.abs(beta) > 1e-6].tolist()
