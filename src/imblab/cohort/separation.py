"""Which columns separate the outcomes, so that an unpenalised model has no optimum."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from imblab.cohort.terms import Terms
from imblab.core.data.dataset import Dataset
from imblab.core.models.solver import Solver
from imblab.errors import quoted
from imblab.notices import Kind, Notice

_MOST_WORK_TO_SEARCH = 2e9
"""Rows × terms³, as each predictor costs a fit."""


def separating(data: Dataset, terms: Terms) -> list[str]:
    """The predictors that `separation` would name."""
    return [name for _, names, _ in _findings(data, terms, set()) or () for name in names]


def separation(
    data: Dataset, terms: Terms, leaks: set[str], remedy: str
) -> tuple[bool, list[Notice]]:
    """Whether the uncorrected rows, with their gaps filled, give an unpenalised model no optimum.
    Then a warning, unless the `leaks` alone are to blame, which have their own.
    """
    findings = _findings(data, terms, leaks)
    if not findings:
        return findings is not None, []
    merging = "" if findings[0][2] else "merge rare levels in the column sheet, or "
    advice = f"Rather than drop a predictor, {merging}{remedy}"
    culprits = tuple(name for _, names, _ in findings for name in names)
    brief = f"Standard logistic regression meets separation, through {quoted(culprits, 3)}."
    causes = _causes(
        [(complete, f"{quoted(names, 12)}{manner}") for complete, names, manner in findings]
    )
    whole = f"{causes} An unpenalised model does not converge, and its risks are too extreme."
    return True, [
        Notice(
            Kind.SEPARATION,
            f"{whole} {advice}",
            shorter=(
                f"{brief} {advice}",
                f"{brief} Better {remedy}",
            ),
            columns=culprits,
        )
    ]


def _findings(
    data: Dataset, terms: Terms, leaks: set[str]
) -> list[tuple[bool, list[str], str]] | None:
    """Whether each separation is complete, whose it is, and in what manner. None if there is none.

    The predictors that separate alone come first. Without them, the rest may still do so together.
    """
    expanded = replace(data, x=terms.of(data.x))
    owners = np.array(terms.owners)

    def fit(names: Iterable[str]) -> Solver | None:
        """Returns the fit of these predictors if it has no optimum, and else None."""
        chosen = np.isin(owners, list(names))
        solver = _solver(expanded.x[:, chosen], data.y) if chosen.any() else None
        return solver if solver and not solver.converged else None

    if not fit(owners):
        return None
    honest = [name for name in dict.fromkeys(terms.owners) if name not in leaks]
    alone = [name for name in honest if fit([name])]
    rest = [name for name in honest if name not in alone]
    together = []
    if solver := fit(rest):
        of_rest = np.isin(owners, rest)
        together = _together(replace(data, x=expanded.x[:, of_rest]), owners[of_rest], solver)
    return [
        (solver.separated, names, manner)
        for names, manner in ((alone, ""), (together, " together"))
        if (solver := fit(names))
    ]


def _causes(findings: list[tuple[bool, str]]) -> str:
    """Returns the sentences that name the causes of separation.

    Each finding says whether the separation is complete, and whose it is.
    """
    kinds = {
        False: "quasi-complete separation: some category or range holds one outcome only",
        True: "complete separation: the outcomes are split perfectly",
    }
    return " ".join(
        f"There is {kind}, because of {', and of '.join(causes)}."
        for complete, kind in kinds.items()
        if (causes := [names for is_complete, names in findings if is_complete == complete])
    )


def _solver(x: np.ndarray, y: np.ndarray) -> Solver:
    return Solver(Dataset(x, y), np.zeros(len(y), np.int64), as_published=False)


def _together(terms: Dataset, owners: np.ndarray, solver: Solver) -> list[str]:
    """Drop each predictor that the separation does not need, the weakest first."""
    sizes = np.abs(solver.slr.coefficients) * terms.x.std(axis=0)
    needed = sorted(dict.fromkeys(owners), key=lambda name: sizes[owners == name].max())
    if terms.rows * len(owners) ** 3 > _MOST_WORK_TO_SEARCH:
        return [name for name in needed if sizes[owners == name].max() > sizes.max() / 10]
    for name in list(needed):
        rest = [other for other in needed if other != name]
        if rest and not _solver(terms.x[:, np.isin(owners, rest)], terms.y).converged:
            needed = rest
    return [name for name in dict.fromkeys(owners) if name in needed]
