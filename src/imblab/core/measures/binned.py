"""Score several linear models on a large test set in one pass, without a sort.

Only for continuous predictors: the error bounds rest on rows being spread evenly within a bin.
"""

from collections.abc import Sequence

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import log_odds
from imblab.core.kernels.jit import kernel
from imblab.core.kernels.lanes import (
    FOLDED,
    SINGLE_WIDTH,
    accumulate,
    accumulated,
    aligned_empty,
    if_above,
    load,
    store,
    zeros,
)
from imblab.core.measures.catalogue import usual_measures
from imblab.core.measures.scored import Counted
from imblab.core.measures.scoring import DecisionRule, Measuring, Scores
from imblab.core.measures.tally import Tally

FEWEST_ROWS_TO_BIN, FEWEST_EVENTS_TO_BIN = 20_000, 200
# Ties in bins of h standard deviations give AUROC an error of about 0.1·h/√(smaller class).
_AUROC_ERROR = 1.2e-5
_WIDEST_IN_SD, _WIDEST_IN_LOGITS = 0.008, 0.012
_MOST_BINS = 2**15
# A slope this near 0, for one standard deviation, would lose its relative precision.
_FLATTEST = 0.05
_BLOCK = 16

Line = tuple[float, np.ndarray]


class Bins:
    def __init__(self, test: Dataset) -> None:
        self._mean = test.x.mean(axis=0)
        centred = test.x - self._mean
        self._covariance = centred.T @ centred / test.rows
        self._events, self._event_sums = test.events, centred[test.y].sum(axis=0)
        # No linear predictor lies more standard deviations out than the farthest row does.
        whitened = centred @ np.linalg.inv(np.linalg.cholesky(self._covariance)).T
        self._radius = float(np.sqrt(np.einsum("ij,ij->i", whitened, whitened).max()))
        self._width_in_sd = min(_WIDEST_IN_SD, 10 * _AUROC_ERROR * test.smaller_class_size**0.5)
        self._classes = [_tiles(centred[test.y]), _tiles(centred[~test.y])]

    def score(
        self, lines: Sequence[Line], uses: Sequence[Sequence[DecisionRule]]
    ) -> list[list[Scores] | None]:
        """The measures of each (intercept, coefficients). None where only the exact path will do."""
        slopes = np.array([coefficients for _, coefficients in lines])
        centres = np.array([a + b @ self._mean for a, b in lines])
        sds = np.array([np.sqrt(b @ self._covariance @ b) for _, b in lines]) + 1e-300
        widths = np.minimum(self._width_in_sd * sds, _WIDEST_IN_LOGITS)
        halves = np.ceil(self._radius * sds / widths) + 2
        usable = (2 * halves <= _MOST_BINS) & (sds > 1e-9)
        halves[~usable], slopes[~usable] = 1, 0
        cuts = np.zeros((len(lines), max(map(len, uses))))
        for model, its_uses in enumerate(uses):
            cuts[model, : len(its_uses)] = [log_odds(t) - shift for shift, t in its_uses]
        cuts = ((cuts - centres[:, None]) / widths[:, None].clip(1e-15)).clip(-1e9, 1e9)
        counts, above = self._count(slopes / widths[:, None], halves.astype(np.int64), cuts)

        event_sums = self._events * centres + [b @ self._event_sums for b in slopes]
        results: list[list[Scores] | None] = [None] * len(lines)
        for model in np.flatnonzero(usable).tolist():
            first = centres[model] + widths[model] * (0.5 - halves[model])
            values, events, others = _filled_bins(counts, model, first, widths[model])
            tally = Tally(values, events, others, event_sums[model])
            if abs(tally.calibration_line[1]) * sds[model] > _FLATTEST:
                measuring = Measuring(usual_measures())
                results[model] = [
                    measuring(Counted(tally, shift, threshold, true, false))
                    for (shift, threshold), true, false in zip(
                        uses[model], *above[:, model].tolist(), strict=False
                    )
                ]
        return results

    def _count(
        self, weights: np.ndarray, halves: np.ndarray, cuts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For the events and for the others: the rows in each bin, and those above each cut."""
        counts = np.zeros((2, len(weights), 2 * halves.max()), np.int32)
        above = np.zeros((2, *cuts.shape))
        weights, cuts = weights.astype(np.float32), cuts.astype(np.float32)
        places = aligned_empty((len(weights), _BLOCK, SINGLE_WIDTH), np.float32)
        for outcome, (tiles, padding) in enumerate(self._classes):
            _histograms(tiles, weights, halves, cuts, places, counts[outcome], above[outcome])
            counts[outcome, np.arange(len(weights)), halves] -= padding
            above[outcome] -= padding * (cuts < 0)
        return counts, above


def _tiles(x: np.ndarray) -> tuple[np.ndarray, int]:
    """[tile, predictor, row], and how many rows of zeros pad it."""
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
    bins, size = np.empty((3, counts.shape[2])), 0
    for place in range(counts.shape[2]):
        events, others = counts[0, model, place], counts[1, model, place]
        bins[0, size], bins[1, size], bins[2, size] = first + width * place, events, others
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
            its_places, its_counts = places[model].reshape(-1), counts[model]
            for row in range(size * SINGLE_WIDTH):
                bins[row] = np.int32(its_places[row])
            for group in range(size * SINGLE_WIDTH // 8):
                for row in range(8):
                    its_counts[bins[8 * group + row]] += 1
    for model in range(models):
        for cut in range(cut_count):
            above[model, cut] = accumulated(sums, (model, cut))
