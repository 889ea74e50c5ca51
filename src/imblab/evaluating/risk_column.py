"""One column of risks, given or from a model, and the outcomes that judge it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from imblab.cohort.eligibility import Exclusion
from imblab.cohort.options import MissingMethod
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import log_odds
from imblab.errors import InputError
from imblab.evaluating.models import NamedModel, on_all_rows
from imblab.evaluating.updating import Update
from imblab.files.table import Table
from imblab.model.patients.risks import Risks
from imblab.publishing import FlowStep
from imblab.validation.assessment import Assessment

_FAR_IN_LOG_ODDS = np.log(1.25)


_FEWEST_FOR_A_MEAN = 20


class Outcomes(NamedTuple):
    """The outcomes of the patients who have one, with their groups, centres and subgroups."""

    name: str
    event: str
    known: np.ndarray
    """Which of the table's rows have an outcome. The other fields are of those rows."""
    data: Dataset
    centres: tuple[str, pd.Categorical] | None = None
    subgroups: Sequence[tuple[str, pd.Categorical]] = ()


class EvaluateOptions(NamedTuple):
    """What the user has asked of an evaluation."""

    thresholds: Sequence[float]
    fractions: tuple[float, float] | None = None
    """The event fractions of the patients and of the training data, where the prior formula gives the
    shift.
    """
    update: str | None = None
    missing_method: MissingMethod | None = None
    """The method for missing values in the models' predictors.

    Without one, each model follows its own rule.
    """
    imputations: int = 0
    exclusions: Sequence[Exclusion] = ()
    excluded: Sequence[FlowStep] = ()
    """The numbers of rows and events that those conditions of `keep` excluded."""


@dataclass(frozen=True)
class RiskColumn:
    """One model's risks, with its assessment and its update. Its arrays have every row of the table."""

    name: str
    risk: np.ndarray
    logit: np.ndarray
    named_model: NamedModel | None = None
    read: Risks | None = None
    terms: np.ndarray | None = None
    """The values of the model's terms that an update can refit."""
    update: Update = field(default_factory=lambda: Update(0.0))
    before: Assessment | None = None
    after: Assessment | None = None
    """The assessment of the updated risks, by cross-validation, unless the update used no outcomes."""
    advice: str = ""
    """The least update that the data support."""
    imputed: Sequence["RiskColumn"] = ()
    """After multiple imputation: the same column in each completed data set.

    Its own arrays are the first's.
    """
    is_incomplete: np.ndarray | bool = False
    """Whether each row lacks one of the model's predictors."""
    by_other_centres: np.ndarray | None = None
    """For an updated model: each risk by an update to the other centres, for each imputation if any."""

    ranking: np.ndarray | None = None
    """For a recalibrated model's cross-validated risks: as `Assessment.ranking`, for each imputation if
    any.
    """

    def ranking_of(self, rows: np.ndarray) -> np.ndarray | None:
        return None if self.ranking is None else self.ranking[..., rows]

    @property
    def each(self) -> Sequence["RiskColumn"]:
        return self.imputed or [self]

    def risks(self, rows: np.ndarray) -> np.ndarray:
        """Returns the risks of these rows, with a row for each imputation, if there are any."""
        return (
            np.array([one.risk[rows] for one in self.imputed]) if self.imputed else self.risk[rows]
        )

    @classmethod
    def of_risks(cls, name: str, risk: np.ndarray) -> "RiskColumn":
        return cls(name, risk, logit(risk))

    @classmethod
    def of_model(cls, named_model: NamedModel, table: Table) -> "RiskColumn":
        read = named_model.risks(table)
        equation = named_model.model._equation
        lacking = np.any([~cells.present for cells in read.read.values()], axis=0)
        terms = equation.matrix(read.values)[:, equation.refitted]
        risk, logits, terms = (on_all_rows(v, read, table) for v in (read.risk, read.logit, terms))
        return cls(
            named_model.name,
            risk,
            logits,
            named_model,
            read,
            terms,
            is_incomplete=on_all_rows(lacking, read, table) == 1,
        )

    @property
    def updated_risk(self) -> np.ndarray:
        """The risks after the update.

        None is given for a patient whose outcome has helped to impute a value.
        """
        risk = expit(self.update.logit(self.logit, self.terms))
        return np.where(self.is_incomplete, np.nan, risk) if self.imputed else risk

    @property
    def reversed_terms(self) -> list[str]:
        """The terms whose coefficient an update of the coefficients has given the other sign.

        A spline's terms mean nothing one by one, and are left out.
        """
        if self.update.changes is None or not self.named_model:
            return []
        equation = self.named_model.model._equation
        terms = equation.terms
        splines = [one for one in terms.columns if one.knots is not None]
        products = [
            one
            for one in terms.products
            if any(part.knots is not None for part in (one.first, one.second))
        ]
        left_out = {name for one in splines for name in one.names} | {
            name for one in products for name in one.names
        }
        old = equation.beta[1:][equation.refitted]
        new = self.update.slope * old + self.update.changes
        names = compress(compress(terms.names, equation.refitted), old * new < 0)
        return [name for name in names if name not in left_out]

    def updated(self, risk: np.ndarray) -> np.ndarray:
        """A risk of 0 or 1 stays as it is."""
        if self.update.changes is not None:
            raise InputError(
                "New coefficients need the patients' predictors, and not their risks. Use model.predict."
            )
        return expit(self.update.logit(logit(risk)))

    def mean_is_far_from(self, event_fraction: float) -> bool:
        """Whether the mean recalibrated risk misses it by a quarter in odds, and by three standard errors."""
        risk = self.updated_risk[~np.isnan(self.risk)]
        mean = float(risk.mean())
        se = risk.std() / np.sqrt(len(risk))
        far = abs(log_odds(mean) - log_odds(event_fraction)) > _FAR_IN_LOG_ODDS
        return far and abs(mean - event_fraction) > 3 * se and len(risk) >= _FEWEST_FOR_A_MEAN
