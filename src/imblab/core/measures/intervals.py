"""95% intervals for the measures of one model, and for the difference between two, on one test set."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtri, stdtrit

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.scoring import Scores
from imblab.core.measures.tally import Tally

Z = float(ndtri(0.975))
Interval = tuple[float, float]
NO_INTERVAL = (np.nan, np.nan)
FEWEST_GROUPS, _FEW_EVENTS = 5, 10


def risk_influences(y: np.ndarray, prediction: Prediction, scores: Scores) -> dict[str, np.ndarray]:
    """Each row's part in a measure's error. The sum of their squares is its variance.

    For the AUROC this is DeLong's variance. Two models' parts subtract to those of their difference.
    """
    rows, lp = len(y), prediction.logit
    events, others = np.sort(prediction.ranking[y]), np.sort(prediction.ranking[~y])
    auroc = np.empty(rows)
    for own, rest, sign in ((y, others, 1), (~y, events, -1)):
        values = prediction.ranking[own]
        ranks = np.searchsorted(rest, values, "left") + np.searchsorted(rest, values, "right")
        placement, size = sign * ranks / (2 * len(rest)), own.sum()
        auroc[own] = (placement - placement.mean()) / np.sqrt(size * (size - 1) or np.nan)

    in_the_large = expit(lp + scores["calibration_intercept"])
    a, b = Tally.exact(y, lp).calibration_line
    on_the_line = expit(a + b * lp)
    weight = on_the_line * (1 - on_the_line)
    centred = lp - weight @ lp / (weight.sum() or np.nan)
    squares, base = (prediction.risk - y) ** 2, (y - y.mean()) ** 2
    return {
        "auroc": auroc,
        "calibration_intercept": (y - in_the_large) / (in_the_large @ (1 - in_the_large) or np.nan),
        "calibration_slope": (y - on_the_line) * centred / (weight @ centred**2 or np.nan),
        "brier": _of_mean(squares),
        "scaled_brier": _of_mean(base * (1 - scores["scaled_brier"]) - squares) / base.mean(),
        "log_loss": _of_mean(prediction.losses(y)),
    }


def decision_influences(
    y: np.ndarray, prediction: Prediction, threshold: float
) -> dict[str, np.ndarray]:
    positive = prediction.positive(threshold)
    return {
        "accuracy": _of_mean(positive == y),
        "sensitivity": y * (positive - positive[y].mean()) / y.sum(),
        "specificity": ~y * (positive[~y].mean() - positive) / (~y).sum(),
        "net_benefit": _of_mean(positive * np.where(y, 1, -harm_ratio(threshold))),
    }


def harm_ratio(threshold: float) -> float:
    """The weight of a false positive in net benefit."""
    return threshold / (1 - threshold) if threshold < 1 else 0.0


def _of_mean(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / len(values)


def by_event_fraction(
    y: np.ndarray, prediction: Prediction, threshold: float, scores: Scores
) -> Scores:
    """The derivative of each measure that depends on the share of events among the test rows."""
    fraction, risk, lp = y.mean(), prediction.risk, prediction.logit

    def contrast(values: np.ndarray) -> float:
        return float(values @ (y - fraction)) / (len(y) * fraction * (1 - fraction))

    brier, base = contrast((risk - y) ** 2), fraction * (1 - fraction)
    in_the_large = expit(lp + scores["calibration_intercept"])
    return {
        "calibration_intercept": contrast(y - in_the_large)
        / (np.mean(in_the_large * (1 - in_the_large)) or np.nan),
        "brier": brier,
        "scaled_brier": (scores["brier"] * (1 - 2 * fraction) / base - brier) / base,
        "log_loss": contrast(prediction.losses(y)) if "log_loss" in scores else 0.0,
        "accuracy": scores["sensitivity"] - scores["specificity"],
        "net_benefit": scores["sensitivity"] + harm_ratio(threshold) * (1 - scores["specificity"]),
    }


def stratified_variances(
    y: np.ndarray, prediction: Prediction, threshold: float, scores: Scores
) -> Scores:
    """The variance of each measure that is a mean, over test sets with as many events as this one."""
    rows, events = len(y), int(y.sum())

    def of_mean(values: np.ndarray) -> float:
        return float(events * values[y].var() + (rows - events) * values[~y].var()) / rows**2

    true, false = (scores[name] * (1 - scores[name]) for name in ("sensitivity", "specificity"))
    brier = of_mean((prediction.risk - y) ** 2)
    return {
        "brier": brier,
        "scaled_brier": brier / y.var() ** 2,
        "log_loss": of_mean(prediction.losses(y)) if "log_loss" in scores else 0.0,
        "sensitivity": true / events,
        "specificity": false / (rows - events),
        "accuracy": (events * true + (rows - events) * false) / rows**2,
        "net_benefit": (events * true + harm_ratio(threshold) ** 2 * (rows - events) * false)
        / rows**2,
    }


def standard_error(influence: np.ndarray, group: np.ndarray | None = None) -> float:
    """The rows of a group are not independent, so their parts are added before they are squared."""
    if group is None:
        return float(np.linalg.norm(influence))
    count = int(np.count_nonzero(np.bincount(group)))
    return float(np.linalg.norm(np.bincount(group, influence)) * np.sqrt(count / max(1, count - 1)))


def degrees_of_freedom(test: Dataset) -> float:
    """Of an error that rests on the test rows' groups. NaN where they are too few to give one.

    Those count that have the rarer outcome, and unequal ones count as fewer, by Kish's rule.
    """
    if test.group is None:
        return np.inf
    sizes = np.bincount(test.group[test.minority_and_majority()[0]])
    count = sizes.sum() ** 2 / (sizes @ sizes)
    return count - 1 if count >= FEWEST_GROUPS else np.nan


def _reach(test: Dataset) -> float:
    """In standard errors."""
    return float(stdtrit(degrees_of_freedom(test), 0.975))


def normal_interval(estimate: float, influence: np.ndarray, test: Dataset) -> Interval:
    reach = _reach(test) * standard_error(influence, test.group)
    return estimate - reach, estimate + reach


def grouping_factor(influence: np.ndarray, test: Dataset) -> float:
    """How many times wider the groups make an interval. NaN where they are too few to say."""
    alone, grouped = standard_error(influence), standard_error(influence, test.group)
    return _reach(test) / Z * (grouped / alone if grouped > alone else 1)


def risk_intervals(test: Dataset, prediction: Prediction, scores: Scores) -> dict[str, Interval]:
    y = test.y
    influences = risk_influences(y, prediction, scores)
    found = {
        name: normal_interval(scores[name], part, test)
        for name, part in influences.items()
        if name in scores
    }
    for name in {"brier", "log_loss"} & found.keys():
        found[name] = float(np.maximum(0, found[name][0])), found[name][1]
    auroc, found["auroc"] = scores["auroc"], NO_INTERVAL
    if 0 < auroc < 1:
        influence = influences["auroc"] / (auroc * (1 - auroc))
        if test.group is None and test.smaller_class_size < _FEW_EVENTS:
            # DeLong's variance then rests on so few rows that it needs Student's t.
            influence *= stdtrit(test.smaller_class_size - 1, 0.975) / Z
        low, high = normal_interval(logit(auroc), influence, test)
        found["auroc"] = expit(low), expit(high)
    if test.group is not None:
        return found
    tally = Tally.exact(y, prediction.logit)
    found["calibration_intercept"] = _profile(tally, tally.calibration_intercept, of_slope=False)
    found["calibration_slope"] = _profile(tally, tally.calibration_line[1], of_slope=True)
    return found


def decision_intervals(
    test: Dataset, prediction: Prediction, threshold: float, scores: Scores
) -> dict[str, Interval]:
    influences, found = decision_influences(test.y, prediction, threshold), {}
    for name, total in (
        ("accuracy", test.rows),
        ("sensitivity", test.events),
        ("specificity", test.rows - test.events),
    ):
        # Rows that come in groups count as fewer, by the design effect.
        factor = grouping_factor(influences[name], test)
        found[name] = wilson(scores[name], total / factor**2) if factor > 0 else NO_INTERVAL
    return found | {
        "net_benefit": normal_interval(scores["net_benefit"], influences["net_benefit"], test)
    }


def share_with_interval(hits: np.ndarray, among: np.ndarray, test: Dataset) -> tuple[float, ...]:
    if not (total := int(among.sum())):
        return np.nan, *NO_INTERVAL
    share = float(hits[among].mean())
    factor = grouping_factor(among * (hits - share) / total, test)
    return share, *(wilson(share, total / factor**2) if factor > 0 else NO_INTERVAL)


def wilson(share: float, total: float) -> Interval:
    centre = (share * total + Z**2 / 2) / (total + Z**2)
    reach = Z * np.sqrt(total * share * (1 - share) + Z**2 / 4) / (total + Z**2)
    return max(0.0, min(share, centre - reach)), min(1.0, max(share, centre + reach))


def _profile(tally: Tally, estimate: float, *, of_slope: bool) -> Interval:
    """Where the profile deviance lies Z² above its lowest."""
    if not np.isfinite(estimate):
        return NO_INTERVAL

    def deviance(value: float) -> float:
        line = (tally.best_intercept(value), value) if of_slope else (value, 1.0)
        return 2 * tally.rows * tally.log_loss(*line)

    limit, ends = deviance(estimate) + Z**2, []
    for direction in (-1, 1):
        step = direction * 4 / np.sqrt(min(tally.event_count, tally.other_count))
        while deviance(estimate + step) < limit and abs(step) < 1e15:
            step *= 4
        if not deviance(estimate + step) >= limit:
            return NO_INTERVAL
        ends.append(brentq(lambda v: deviance(v) - limit, estimate, estimate + step, xtol=1e-7))
    return ends[0], ends[1]
