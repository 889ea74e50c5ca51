"""Cohorts from a known logistic model, with all that makes real ones hard.

Each has a patient's own measurement, a skewed one that varies, the same in another unit, two that are nearly
collinear and missing together, a rare level, and a ward whose patients differ. Repeated visits, centres, a
curve and an interaction are there on request.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit

CENTRES = 20
KNOTS = (-1.6, 0.0, 1.6)
"""The curve is a restricted cubic spline, with knots near the marker's 10th, 50th and 90th percentile."""
TYPICAL = {
    "age": 60.0,
    "bmi": 27.0,
    "marker": 0.0,
    "hb": 13.0,
    "smoker": 0,
    "stage": "I",
    "volume": 0.0,
}
CONTRASTS = {
    "age": ({}, {"age": 70.0}),
    "bmi": ({}, {"bmi": 31.0}),
    "low marker": ({"marker": -1.0}, {}),
    "high marker": ({}, {"marker": 1.0}),
    "marker in smokers": ({"smoker": 1}, {"smoker": 1, "marker": 1.0}),
    "hb": ({}, {"hb": 11.5}),
    "smoker": ({}, {"smoker": 1}),
    "stage": ({}, {"stage": "II"}),
    "volume": ({}, {"volume": 1.0}),
}
"""Each effect that must be recovered, as two patients' differences from the typical one."""


@dataclass(frozen=True)
class Design:
    rows: int
    has_visits: bool = False
    has_centres: bool = False
    is_curved: bool = False
    has_interaction: bool = False
    is_noise: bool = False
    """Whether the outcome is unrelated to every column."""
    missing: str = "by the outcome"
    """What the chance of a missing value depends on: "by the outcome" and age, "by age", or "never"."""

    @property
    def equation(self) -> dict[str, float]:
        """The true model, as a typed equation's terms and coefficients."""
        terms = {"(intercept)": -3.5, "age": 0.05, "bmi": 0.18, "marker": 0.6, "hb": -0.5}
        terms |= {"smoker": 0.8, "stage = II": 0.8, "stage = III": 1.0}
        if self.has_centres:
            terms["volume"] = 0.5
        if self.is_curved:
            terms[CURVE] = 0.06
        if self.has_interaction:
            terms["marker * smoker"] = 0.5
        return terms

    def terms(self, frame: pd.DataFrame) -> np.ndarray:
        low, middle, high = (np.maximum(frame["marker"] - knot, 0) ** 3 for knot in KNOTS)
        values = dict(frame) | {
            "(intercept)": np.ones(len(frame)),
            "stage = II": frame["stage"] == "II",
            "stage = III": frame["stage"] == "III",
            CURVE: low - 2 * middle + high,
            "marker * smoker": frame["marker"] * frame["smoker"],
        }
        return np.column_stack([values[term] for term in self.equation]).astype(float)

    @property
    def beta(self) -> np.ndarray:
        return np.array(list(self.equation.values()))

    @property
    def contrasts(self) -> list[str]:
        return [name for name in CONTRASTS if name != "volume" or self.has_centres]

    def probes(self) -> pd.DataFrame:
        """Two rows for each contrast."""
        rows = [TYPICAL | change for name in self.contrasts for change in CONTRASTS[name]]
        return pd.DataFrame(rows).assign(
            marker_si=lambda f: 10 * f["marker"], hct=lambda f: 3 * f["hb"], ward="east"
        )

    @property
    def true_contrasts(self) -> np.ndarray:
        return differences(self.terms(self.probes())) @ self.beta


CURVE = "(max(marker + 1.6, 0)^3 - 2 * max(marker, 0)^3 + max(marker - 1.6, 0)^3)"


def differences(of_probes: np.ndarray) -> np.ndarray:
    return of_probes[1::2] - of_probes[::2]


@dataclass(frozen=True)
class Cohort:
    design: Design
    seed: int

    @cached_property
    def full(self) -> pd.DataFrame:
        """The patients before any value is removed."""
        design = self.design
        n = design.rows
        rng = np.random.default_rng([self.seed, 0])
        patient = np.arange(n).repeat(rng.integers(1, 7, n) if design.has_visits else 1)[:n]
        centre = rng.integers(CENTRES, size=n)[patient]
        of_centre = rng.normal(size=(2, CENTRES))[:, centre] * design.has_centres
        own = rng.normal(size=(6, n))[:, patient]
        now = rng.normal(size=(3, n))
        is_west = own[2] > 0
        # Gamma noise makes the marker skewed, as laboratory values are.
        skewed = (rng.gamma(8, size=n) - 8) / 8**0.5
        marker = (
            1.6 * (is_west - 0.5)
            + 0.25 * own[0]
            + 0.3 * of_centre[0]
            + 0.55 * own[3]
            + 0.7 * skewed
        )
        hb = 13 + 1.5 * (0.6 * own[4] + 0.8 * now[0])
        frame = pd.DataFrame(
            {
                "age": (60 + 10 * own[0]).round(1),
                "bmi": (27 + 4 * (0.3 * own[0] + 0.95 * own[1])).round(2),
                "marker": marker.round(3),
                "marker_si": 10 * marker.round(3),
                "hb": hb.round(2),
                "hct": (3 * hb + 0.28 * now[1]).round(2),
                "smoker": (own[5] + 0.3 * own[1] > 0.3) * 1.0,
                "stage": np.array(["I", "II", "III"])[
                    np.digitize(0.3 * own[0] + now[2], [0.1, 2.1])
                ],
                "ward": np.where(is_west, "west", "east"),
                "volume": of_centre[1].round(3),
                "patient": patient,
                "centre": [f"C{code}" for code in centre],
            }
        )
        risk = expit(design.terms(frame) @ design.beta)
        return frame.assign(risk=risk, died=rng.random(n) < (0.25 if design.is_noise else risk))

    @cached_property
    def observed(self) -> pd.DataFrame:
        """The same patients with values missing at random."""
        frame = self.full.copy()
        if self.design.missing == "never":
            return frame
        rng = np.random.default_rng([self.seed, 1])
        died = frame["died"] * (self.design.missing == "by the outcome")
        patient = frame["patient"]

        def lacking(log_odds: float, died: pd.Series, unit: pd.Series | pd.Index) -> np.ndarray:
            chance = expit(log_odds + 0.03 * (frame["age"] - 60) + 0.5 * died)
            return rng.random(len(frame))[unit] < chance

        by_patient = died.groupby(patient).transform("mean")
        frame.loc[lacking(-0.8, by_patient, patient) | lacking(-3, died, frame.index), "bmi"] = (
            np.nan
        )
        frame.loc[lacking(-0.8, died, frame.index), ["marker", "marker_si"]] = np.nan
        frame.loc[lacking(-0.6, died, frame.index), ["hb", "hct"]] = np.nan
        frame.loc[lacking(-3, died, frame.index), "hb"] = np.nan
        frame.loc[lacking(-2.2, by_patient, patient), "smoker"] = np.nan
        frame.loc[lacking(-2.2, died, frame.index), "stage"] = np.nan
        frame.loc[frame["centre"].isin(["C0", "C1", "C2"]), "volume"] = np.nan
        return frame


def logistic_regression(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the coefficients and their covariance, by plain Newton steps."""
    beta = np.zeros(x.shape[1])
    for _ in range(25):
        risk = expit(x @ beta)
        covariance = np.linalg.inv(x.T * (risk * (1 - risk)) @ x)
        beta += covariance @ x.T @ (y - risk)
    return beta, covariance
