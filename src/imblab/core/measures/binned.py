"""Score several linear models on a large test set in one pass, without a sort.

The error bounds rest on rows being spread evenly within a bin, so some predictors must be continuous.
"""

from collections.abc import Sequence

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import expit, log_odds
from imblab.core.kernels.elementary import risk_and_variance
from imblab.core.kernels.jit import kernel
from imblab.core.kernels.lanes import (
    FOLDED,
    SINGLE_WIDTH,
    absolute,
    accumulate,
    accumulated,
    aligned_empty,
    if_above,
    load,
    store,
    total,
    zeros,
)
from imblab.core.measures.catalogue import MEASURES, usual_measures
from imblab.core.measures.scored import Counted
from imblab.core.measures.scoring import DecisionRule, MeasureSet, Scores
from imblab.core.measures.tally import Tally

FEWEST_ROWS_TO_BIN = 20_000
FEWEST_EVENTS_TO_BIN = 200
# Ties in bins of h standard deviations give AUROC an error of about 0.1·h/√(smaller class).
_AUROC_ERROR = 1.2e-5
_WIDEST_IN_SD = 0.008
_WIDEST_IN_LOGITS = 0.012
_MOST_BINS = 2**15
# A slope this near 0, for one standard deviation, would lose its relative precision.
_FLATTEST = 0.05
_BLOCK = 16
_SMOOTH_SHARE = 0.25
"""The share of a logit's standard deviation that must come from the continuous predictors.

With less, the rows lie in heaps.
"""

LinearPredictor = tuple[float, np.ndarray]


class Bins:
    """A large test set that scores linear models from histograms of their logits."""

    def __init__(self, test: Dataset, extra: Sequence[str] = ()) -> None:
        """`extra` names optional measures that bins can give."""
        self._measures = [*usual_measures(), *extra]
        self._rows = test.rows
        self._continuous = ~((test.x == 0) | (test.x == 1)).all(axis=0)
        self._mean = test.x.mean(axis=0)
        centred = test.x - self._mean
        self._covariance = centred.T @ centred / test.rows
        self._events = test.events
        self._event_sums = centred[test.y].sum(axis=0)
        # No linear predictor lies more standard deviations out than the farthest row does.
        whitened = (
            centred
            @ np.linalg.inv(
                np.linalg.cholesky(self._covariance + np.diag(np.diag(self._covariance) == 0))
            ).T
        )
        self._radius = float(np.sqrt(np.einsum("ij,ij->i", whitened, whitened).max()))
        self._width_in_sd = min(_WIDEST_IN_SD, 10 * _AUROC_ERROR * test.smaller_class_size**0.5)
        self._classes = [_tiles(centred[test.y]), _tiles(centred[~test.y])]
        self._true_risks = []
        if test.risk is not None and any(MEASURES[name].needs == "true risks" for name in extra):
            self._true_risks = [
                _tiles(test.risk[rows, None])[0].reshape(-1, SINGLE_WIDTH)
                for rows in (test.y, ~test.y)
            ]

    def score(
        self, lines: Sequence[LinearPredictor], rules: Sequence[Sequence[DecisionRule]]
    ) -> list[list[Scores] | None]:
        """The measures of each (intercept, coefficients). None where only the exact path will do."""
        slopes = np.array([coefficients for _, coefficients in lines])
        centres = np.array([a + b @ self._mean for a, b in lines])
        sds = np.array([np.sqrt(b @ self._covariance @ b) for _, b in lines]) + 1e-300
        widths = np.minimum(self._width_in_sd * sds, _WIDEST_IN_LOGITS)
        halves = np.ceil(self._radius * sds / widths) + 2
        usable = (2 * halves <= _MOST_BINS) & (sds > 1e-9)
        if not self._continuous.all():
            smooth = slopes * self._continuous
            usable &= (
                np.einsum("mi,ij,mj->m", smooth, self._covariance, smooth)
                > (_SMOOTH_SHARE * sds) ** 2
            )
        halves[~usable] = 1
        slopes[~usable] = 0
        cuts = np.zeros((len(lines), max(map(len, rules))))
        for model, its_rules in enumerate(rules):
            cuts[model, : len(its_rules)] = [log_odds(t) - shift for shift, t in its_rules]
        cuts = ((cuts - centres[:, None]) / widths[:, None].clip(1e-15)).clip(-1e9, 1e9)
        counts, above = self._count(slopes / widths[:, None], halves.astype(np.int64), cuts)

        event_sums = self._events * centres + [b @ self._event_sums for b in slopes]
        results: list[list[Scores] | None] = [None] * len(lines)
        for model in np.flatnonzero(usable).tolist():
            first = centres[model] + widths[model] * (0.5 - halves[model])
            values, events, others = _filled_bins(counts, model, first, widths[model])
            tally = Tally(values, events, others, event_sums[model])
            if abs(tally.calibration_line[1]) * sds[model] > _FLATTEST:
                measuring = MeasureSet(self._measures, binned=True)
                distances = self._distances(slopes[model], centres[model], rules[model])
                results[model] = [
                    measuring(
                        Counted(tally, shift, threshold, true, false, distances.get(shift, np.nan))
                    )
                    for (shift, threshold), true, false in zip(
                        rules[model], *above[:, model].tolist(), strict=False
                    )
                ]
        return results

    def _distances(
        self, slopes: np.ndarray, centre: float, rules: Sequence[DecisionRule]
    ) -> dict[float, float]:
        """Returns the mean distance of the risks from the true ones for each shift, if that is wanted."""
        if not self._true_risks:
            return {}
        shifts = list({rule.shift for rule in rules})
        offsets = centre + np.array(shifts)
        sums = np.zeros(len(shifts))
        for (tiles, padding), true in zip(self._classes, self._true_risks, strict=True):
            _add_distances(tiles, true, slopes.astype(np.float32), offsets.astype(np.float32), sums)
            sums -= padding * expit(offsets)
        return dict(zip(shifts, sums / self._rows, strict=True))

    def _count(
        self, weights: np.ndarray, halves: np.ndarray, cuts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Counts the events and the others in each bin, and above each cut."""
        counts = np.zeros((2, len(weights), 2 * halves.max()), np.int32)
        above = np.zeros((2, *cuts.shape))
        weights = weights.astype(np.float32)
        cuts = cuts.astype(np.float32)
        places = aligned_empty((len(weights), _BLOCK, SINGLE_WIDTH), np.float32)
        for outcome, (tiles, padding) in enumerate(self._classes):
            _histograms(tiles, weights, halves, cuts, places, counts[outcome], above[outcome])
            counts[outcome, np.arange(len(weights)), halves] -= padding
            above[outcome] -= padding * (cuts < 0)
        return counts, above


def _tiles(x: np.ndarray) -> tuple[np.ndarray, int]:
    """Returns the rows as [tile, predictor, row], and how many rows of zeros pad them."""
    padding = -len(x) % SINGLE_WIDTH
    padded = np.zeros((len(x) + padding, x.shape[1]), np.float32)
    padded[: len(x)] = x
    tiles = aligned_empty((len(padded) // SINGLE_WIDTH, x.shape[1], SINGLE_WIDTH), np.float32)
    tiles[:] = padded.reshape(-1, SINGLE_WIDTH, x.shape[1]).transpose(0, 2, 1)
    return tiles, padding


@kernel
def _filled_bins(
    counts: np.ndarray, model: int, first: float, width: float
) -> tuple[np.ndarray, ...]:
    """The centres, events and others of the bins that hold a row."""
    bins = np.empty((3, counts.shape[2]))
    size = 0
    for place in range(counts.shape[2]):
        events = counts[0, model, place]
        others = counts[1, model, place]
        bins[0, size] = first + width * place
        bins[1, size] = events
        bins[2, size] = others
        size += events + others > 0
    return bins[0, :size], bins[1, :size], bins[2, :size]


@kernel
def _histograms(
    tiles: np.ndarray,
    weights: np.ndarray,
    halves: np.ndarray,
    cuts: np.ndarray,
    places: np.ndarray,
    counts: np.ndarray,
    above: np.ndarray,
) -> None:
    """With z = weights·x for each model: count the rows by floor(z) + half, and those with z > cut."""
    models, cut_count = cuts.shape
    sums = np.zeros((models, cut_count, SINGLE_WIDTH // FOLDED), np.float32)
    bins = np.empty(_BLOCK * SINGLE_WIDTH, np.uint32)
    for first in range(0, len(tiles), _BLOCK):
        size = min(_BLOCK, len(tiles) - first)
        for t in range(size):
            for model in range(models):
                z = zeros(tiles)
                for j in range(tiles.shape[1]):
                    z += load(tiles, (first + t, j)) * weights[model, j]
                store(places, (model, t), z + halves[model])
                for cut in range(cut_count):
                    accumulate(sums, (model, cut), if_above(z, cuts[model, cut], 1.0, 0.0))
        for model in range(models):
            its_places = places[model].reshape(-1)
            its_counts = counts[model]
            for row in range(size * SINGLE_WIDTH):
                bins[row] = np.int32(its_places[row])
            for group in range(size * SINGLE_WIDTH // 8):
                for row in range(8):
                    its_counts[bins[8 * group + row]] += 1
    for model in range(models):
        for cut in range(cut_count):
            above[model, cut] = accumulated(sums, (model, cut))


@kernel
def _add_distances(
    tiles: np.ndarray, true: np.ndarray, slopes: np.ndarray, offsets: np.ndarray, sums: np.ndarray
) -> None:
    """For each offset, add Σ |expit(offset + slopes·x) − true risk| to its sum."""
    for t in range(len(tiles)):
        z = zeros(tiles)
        for j in range(tiles.shape[1]):
            z += load(tiles, (t, j)) * slopes[j]
        for k in range(len(offsets)):
            sums[k] += total(absolute(risk_and_variance(z + offsets[k])[0] - load(true, t)))
