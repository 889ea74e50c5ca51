"""Should this cohort be corrected? The answer in plain words, from the paired differences."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imblab.cohort.analysis import Analysis

GAIN_THAT_MATTERS = 0.01


@dataclass(frozen=True)
class Answer:
    headline: str
    reasons: list[str]

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"- {reason}" for reason in self.reasons)])


def answer(analysis: Analysis) -> Answer:
    comparison, table = analysis.split.comparison, analysis.tables["differences"]
    labels = {method.name: method.label for method in comparison.models}
    corrections = {method.name: method.label for method in comparison.corrections}
    names = [
        f"{corrections[c]} with {labels[m]}" for c, m in table[["correction", "model"]].to_numpy()
    ]
    table = table.assign(name=names).astype({"recalibrated": bool})
    plain = table[~table["recalibrated"]]
    auroc = plain[plain["metric"] == "auroc"].dropna(subset="lower")
    if auroc.empty:
        return Answer(
            "These data cannot tell: no correction could be compared with no correction.", []
        )
    brier = plain[plain["metric"] == "brier"]
    repaired = table[table["recalibrated"] & (table["metric"] == "brier")]
    reasons = [
        _ranking(auroc),
        _risks(analysis, brier),
        _repair(repaired),
        _threshold(analysis, plain),
    ]
    return Answer(_headline(auroc, brier), [reason for reason in reasons if reason])


def _headline(auroc: pd.DataFrame, brier: pd.DataFrame) -> str:
    gains = auroc[(auroc["lower"] > 0) & (auroc["estimate"] >= GAIN_THAT_MATTERS)]
    better, worse = brier[brier["upper"] < 0], brier[brier["lower"] > 0]
    if len(gains):
        text = f"A correction did help: {_listed(gains)} ranked patients better than no correction."
        if gains["name"].isin(worse["name"]).any():
            text += " But it made the risks less accurate, so recalibrate before you use them."
        return text
    if len(better):
        return (
            f"A correction did help: {_listed(better)} gave more accurate risks than no correction."
        )
    if (auroc["upper"] < GAIN_THAT_MATTERS).all():
        harm = ", and correcting made the predicted risks less accurate" * bool(len(worse))
        return f"Do not correct the imbalance: no correction ranked patients meaningfully better{harm}."
    text = "These data cannot tell whether a correction ranks patients better."
    if len(worse):
        text += " They do show that correcting made the predicted risks less accurate."
    return text


def _listed(rows: pd.DataFrame) -> str:
    return ", ".join(dict.fromkeys(rows["name"]))


def _ranking(auroc: pd.DataFrame) -> str:
    best = auroc.loc[auroc["estimate"].idxmax()]
    text = (
        f"Ranking patients: the best correction, {best['name']}, changed the AUROC by "
        f"{best['estimate']:+z.3f} (95% interval {best['lower']:+z.3f} to {best['upper']:+z.3f}). "
        f"We call a gain of {GAIN_THAT_MATTERS} meaningful."
    )
    if len(losses := auroc[auroc["upper"] < 0]):
        text += f" It fell for {_listed(losses)}."
    return text


def _risks(analysis: Analysis, brier: pd.DataFrame) -> str:
    split = analysis.split
    means: dict[bool, list[float]] = {True: [], False: []}
    for version, prediction in split.predictions.items():
        if version.recalibration == "none":
            means[version.correction == split.comparison.baseline].append(prediction.risk.mean())
    text = (
        f"The risks: the Brier score, their overall error, was clearly worse in {(brier['lower'] > 0).sum()} "
        f"of {len(brier)} corrected models, and clearly better in {(brier['upper'] < 0).sum()}."
    )
    if all(means.values()):
        text += (
            f" Of the test patients, {split.test_y.mean():.1%} had the event. The mean predicted "
            f"risk was {_span(means[True], '.1%')} without a correction, and "
            f"{_span(means[False], '.1%')} with one."
        )
    return text


def _repair(brier: pd.DataFrame) -> str:
    if brier.empty:
        return ""
    return (
        f"After recalibration, the Brier score was clearly worse than without a correction in "
        f"{(brier['lower'] > 0).sum()} of {len(brier)} models, and clearly better in "
        f"{(brier['upper'] < 0).sum()}."
    )


def _threshold(analysis: Analysis, plain: pd.DataFrame) -> str:
    moved = plain[
        (plain["threshold"] == 0.5) & (plain["versus_threshold"] == analysis.event_fraction)
    ]
    points = {
        m: 100 * rows["estimate"] for m, rows in moved.dropna(subset="estimate").groupby("metric")
    }
    if not points:
        return ""
    return (
        f"Simply moving the threshold: an uncorrected model can flag risks above "
        f"{analysis.event_fraction:.1%}, the event fraction. Against that, corrected models at 50% "
        f"differed by {_span(points['sensitivity'], '+z.1f')} points in sensitivity, and by "
        f"{_span(points['specificity'], '+z.1f')} in specificity."
    )


def _span(values: list[float] | pd.Series, style: str) -> str:
    return " to ".join(dict.fromkeys(format(end(values), style) for end in (np.min, np.max)))
