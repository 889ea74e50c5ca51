"""A study's findings in plain words. Every sentence follows from the summaries."""

import pandas as pd

from imblab.core.measures.catalogue import LEAKED
from imblab.display.printing import span
from imblab.study.config import Study
from imblab.study.summaries.overview import honest_and_leaked

# A difference counts when it exceeds both this many Monte Carlo errors and a size that matters.
ERRORS = 3
_MATTERS = {"auroc": 0.005, "calibration_intercept": 0.1}
RULE = (
    f"A gain or loss in AUROC is a mean paired difference beyond {_MATTERS['auroc']} and beyond "
    f"{ERRORS} Monte Carlo errors. Calibration is worse or better where the median intercept "
    f"lies more than {_MATTERS['calibration_intercept']} and {ERRORS} Monte Carlo errors farther "
    "from, or nearer to, 0. A setting is one scenario with one correction."
)


def findings(
    study: Study, summary: pd.DataFrame, differences: pd.DataFrame
) -> dict[str, list[str]]:
    """Some sentences for each model."""
    comparison = study.comparison
    if differences.empty:
        return {"No comparison": ['It takes "none" and one other correction to compare them.']}
    result = {}
    for model in comparison.models:
        cells = summary[summary["model"] == model.name]
        paired = differences[(differences["model"] == model.name) & ~differences["recalibrated"]]
        intercepts = cells[cells["metric"] == "calibration_intercept"]
        sentences = [
            _discrimination(study, paired[paired["metric"] == "auroc"]),
            _calibration(intercepts[~intercepts["recalibrated"]], str(comparison.baseline)),
            _recalibration(intercepts[intercepts["recalibrated"]]),
            _leak(study, cells),
            _threshold(paired[paired["versus_threshold"] == paired["event_fraction"]]),
        ]
        result[model.label] = [sentence for sentence in sentences if sentence]
    return result


def headline(study: Study, summary: pd.DataFrame, differences: pd.DataFrame) -> list[str]:
    """The findings on ranking and on calibration, over all models."""
    if differences.empty:
        return []
    paired = differences[~differences["recalibrated"] & (differences["metric"] == "auroc")]
    cells = summary[~summary["recalibrated"] & (summary["metric"] == "calibration_intercept")]
    sentences = _discrimination(study, paired), _calibration(cells, str(study.comparison.baseline))
    return [sentence for sentence in sentences if sentence]


def _discrimination(study: Study, paired: pd.DataFrame) -> str:
    paired = paired.dropna(subset="difference_se")
    if paired.empty:
        return "Too few replicates could be used to compare the corrections."
    noise = ERRORS * paired["difference_se"]
    bar = noise.clip(lower=_MATTERS["auroc"])
    gains, losses = paired[paired["difference"] > bar], paired[paired["difference"] < -bar]
    open_cases = (
        (paired["difference"] + noise > _MATTERS["auroc"]) & (paired["difference"] <= bar)
    ).sum()
    text = "No correction clearly improved discrimination."
    if len(gains):
        labels = [
            m.label for m in study.comparison.corrections if m.name in set(gains["correction"])
        ]
        text = (
            f"Correcting improved discrimination in {len(gains)} of {len(paired)} settings "
            f"({', '.join(labels)}), by {span(gains['difference'], 'z.3f')} in AUROC."
        )
    if len(losses):
        loss = span(-losses["difference"], "z.3f")
        text += f" It lowered the AUROC in {len(losses)} of {len(paired)} settings, by {loss}."
    if open_cases:
        text += f" In {open_cases} of {len(paired)} settings there are too few replicates to rule out a gain."
    return text


def _calibration(cells: pd.DataFrame, baseline: str) -> str:
    cells = cells.dropna(subset="median_se")
    plain = cells[cells["correction"] == baseline]
    pairs = cells[cells["correction"] != baseline].merge(
        plain, on=["scenario", "model"], suffixes=("", "_plain")
    )
    if pairs.empty:
        return ""
    farther = pairs["median"].abs() - pairs["median_plain"].abs()
    noise = ERRORS * (pairs["median_se"] ** 2 + pairs["median_se_plain"] ** 2) ** 0.5
    bar = noise.clip(lower=_MATTERS["calibration_intercept"])
    return (
        f"Correcting made calibration worse in {(farther > bar).sum()} of {len(pairs)} settings, "
        f"and better in {(farther < -bar).sum()}. The median calibration intercept was "
        f"{span(pairs['median'], 'z.2f')} with a correction, and "
        f"{span(plain['median'], 'z.2f')} without. Below 0, the risks are too high."
    )


def _leak(study: Study, cells: pd.DataFrame) -> str:
    if LEAKED not in study.comparison.measures:
        return ""
    medians = honest_and_leaked(cells)
    excess = (medians[LEAKED] - medians["auroc"]).dropna().groupby("correction", sort=False)
    spans = [
        f"{span(excesses, '+z.2f')} for {study.comparison.correction(name).label}"
        for name, excesses in excess
    ]
    text = "Cross-validating the corrected set, in place of testing on new rows, changed the median AUROC"
    return f"{text} by {', '.join(spans)}." if spans else ""


def _recalibration(cells: pd.DataFrame) -> str:
    medians = cells["median"].dropna()
    return f"After recalibration it was {span(medians, 'z.2f')}." if len(medians) else ""


def _threshold(paired: pd.DataFrame) -> str:
    paired = paired[paired["threshold"] == 0.5].dropna(subset="difference")
    if paired.empty:
        return ""
    spans = {metric: span(rows["difference"], "z.2f") for metric, rows in paired.groupby("metric")}
    return (
        "Against an uncorrected model with its threshold moved to the event fraction, a corrected "
        f"one at 0.5 differed by {spans['sensitivity']} in sensitivity and by "
        f"{spans['specificity']} in specificity."
    )
