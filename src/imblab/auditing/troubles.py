"""What went wrong in an audit's fits, and which columns are to blame."""

import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from imblab.auditing.split import Split
from imblab.cohort.encoding import Encoder
from imblab.comparison.design import Comparison, Version
from imblab.data.dataset import Dataset
from imblab.data.prediction import Fit
from imblab.data.training import Corrected
from imblab.errors import MethodFailure
from imblab.models import Model
from imblab.models.solver.fitting import Solver

_MOST_CELLS_TO_SEARCH = 2_000_000
_REMEDY = "use a penalised model, as with --models firth,ridge"


class Trouble(NamedTuple):
    version: Version
    kind: str
    """failed, unconverged, complete or quasi-complete."""
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class _Refused(Model):
    reason: str

    def fit(self, corrected: Corrected) -> Fit:
        raise MethodFailure(self.reason)


def refusing_the_underdetermined(comparison: Comparison, terms: int, events: int) -> Comparison:
    """A simulation shows what such a fit does. For a real cohort, its numbers would be worthless."""
    reason = f"it has more terms ({terms}) than the rarer outcome has rows ({events})."
    reason += f" Use fewer predictors, or {_REMEDY}"
    models = [
        _Refused(name=m.name, label=m.label, use=m.use, reason=reason)
        if m.unpenalised and terms > events
        else m
        for m in comparison.models
    ]
    return replace(comparison, models=tuple(models))


def troubles_in(split: Split) -> list[Trouble]:
    flexible = {model.name: model.flexible for model in split.comparison.models}
    found = []
    for version, result in split.results.items():
        if result.failure:
            found.append(Trouble(version, "failed", result.failure))
        elif result.fit and not result.fit.converged and version.recalibration == "none":
            kind = "complete" if result.separated else "quasi-complete"
            found.append(Trouble(version, "unconverged" if flexible[version.model] else kind))
    return found


def described(
    troubles: Counter[Trouble], comparison: Comparison, parts: int, *, explained: bool
) -> tuple[list[str], list[str]]:
    """Warnings and notices. Separation that only some parts meet, by the luck of the draw, is a notice.

    Where the whole cohort's separation is `explained` already, that of its parts needs no word.
    """
    models, corrections = (
        {m.name: m.label for m in ms} for ms in (comparison.models, comparison.corrections)
    )
    grouped: dict[tuple[str, str, str], dict[str, int]] = {}
    for (version, kind, reason), count in troubles.items():
        grouped.setdefault((models[version.model], kind, reason), {})[
            corrections[version.correction]
        ] = count
    warnings, notices = list[str](), list[str]()
    for (model, kind, reason), counts in grouped.items():
        subject, most = f"{model} with {', '.join(counts)}", max(counts.values())
        if len(counts) == len(corrections):
            subject = model
        often = f" This happened in up to {most} of {parts} training parts." if most < parts else ""
        if kind == "failed":
            warnings.append(
                f"{subject} failed: {reason}.{often} What failed does not count in the answer."
            )
        elif kind == "unconverged":
            warnings.append(
                f"{subject} did not converge, so its results may be poor.{often} Allow it more "
                "iterations or standardise the predictors, in its entry in a --configfile."
            )
        elif not explained:
            text = f"{subject} met {kind} separation, so some coefficients are arbitrarily large.{often}"
            text += f" To avoid that, {_REMEDY}."
            (warnings if kind == "complete" and 2 * most > parts else notices).append(text)
    return warnings, notices


def separation(data: Dataset, encoder: Encoder) -> Iterator[str]:
    """Warnings if the uncorrected rows, with their gaps filled, give an unpenalised model no optimum.

    The predictors that separate alone come first. Without them, the rest may still do so together.
    """
    terms, owners = encoder.features.terms(data), np.array(encoder.owners)
    solver = _solver(terms.x, data.y)
    if solver.converged or not len(owners):
        return
    alone = [
        name
        for name in dict.fromkeys(owners)
        if not _solver(terms.x[:, owners == name], data.y).converged
    ]
    if alone:
        theirs = np.isin(owners, alone)
        yield _separation_warning(alone, "", _solver(terms.x[:, theirs], data.y).separated)
        terms, owners = replace(terms, x=terms.x[:, ~theirs]), owners[~theirs]
        if not len(owners) or (solver := _solver(terms.x, data.y)).converged:
            return
    names = _together(terms, owners, solver)
    complete = _solver(terms.x[:, np.isin(owners, names)], data.y).separated
    yield _separation_warning(names, " together" if len(names) > 1 else "", complete)


def _separation_warning(names: list[str], manner: str, complete: bool) -> str:
    listed = ", ".join(f'"{name}"' for name in names)
    finding = "complete separation: the outcomes are split perfectly"
    if not complete:
        finding = "quasi-complete separation: some category or range holds one outcome only"
    return (
        f"There is {finding}, because of {listed}{manner}. An unpenalised "
        f"model does not converge, and its risks are too extreme. Merge rare levels, add --exclude "
        f"{shlex.quote(','.join(names))}, or {_REMEDY}."
    )


def _solver(x: np.ndarray, y: np.ndarray) -> Solver:
    return Solver(Dataset(x, y), np.zeros(len(y), np.int64))


def _together(terms: Dataset, owners: np.ndarray, solver: Solver) -> list[str]:
    """Drop each predictor that the separation does not need, the weakest first."""
    sizes = np.abs(solver.slr.coefficients) * terms.x.std(axis=0)
    needed = sorted(dict.fromkeys(owners), key=lambda name: sizes[owners == name].max())
    if terms.x.size > _MOST_CELLS_TO_SEARCH:
        return [name for name in needed if sizes[owners == name].max() > sizes.max() / 10]
    for name in list(needed):
        rest = [other for other in needed if other != name]
        if rest and not _solver(terms.x[:, np.isin(owners, rest)], terms.y).converged:
            needed = rest
    return [name for name in dict.fromkeys(owners) if name in needed]
