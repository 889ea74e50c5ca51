"""Rows with missing predictors: leave them out, fill the gaps, or fill and mark them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from imblab.cohort.predictors import MISSING, Predictor
from imblab.errors import Caution, quoted

_MANY_EVENTS = 0.2
"""Losing this share of the events to missing values draws a warning, as does half of it when the
other rows lose far fewer."""
_ACTIONS = {
    "drop": "They are left out. --gaps fill or --gaps mark would keep them.",
    "fill": "Each gets the median or the commonest level of its training rows.",
    "mark": (
        "A number gets the median of its training rows and an indicator, and a category the level "
        f'"{MISSING}".'
    ),
}

Columns = list[tuple[Predictor, np.ndarray]]


def takes_over_half(complete: np.ndarray, y: np.ndarray) -> bool:
    """Whether over half of the rows, of the events or of the rarer outcome are incomplete."""
    rarer = y if y.mean() <= 0.5 else ~y
    return min(complete.mean(), complete[y].mean(), complete[rarer].mean()) < 0.5


def gaps_notice(columns: Columns, complete: np.ndarray, way: str) -> str:
    counts = ((predictor.name, np.isnan(values).sum()) for predictor, values in columns)
    where = ", ".join(f'"{name}" {count:,}' for name, count in counts if count)
    return f"Rows with missing values: {(~complete).sum():,} of {len(complete):,} ({where}). {_ACTIONS[way]}"


def marked(columns: Columns, training: np.ndarray, notices: list[str]) -> Columns:
    """Columns that have the same gaps in the training rows share one mark: the level of the first
    category among them, or else an indicator. What stays NaN is filled from each training part.
    """
    sharing: dict[bytes, list[int]] = {}
    for place, (_, values) in enumerate(columns):
        if (gaps := np.isnan(values[training])).any():
            sharing.setdefault(np.packbits(gaps).tobytes(), []).append(place)
    result = list(columns)
    for places in sharing.values():
        place = min(places, key=lambda place: columns[place][0].kind != "category")
        predictor, values = columns[place]
        if predictor.kind == "category":
            own = (code for code, label in predictor.labels.items() if label.casefold() == MISSING)
            code = next(own, max([np.nanmax(values), *predictor.labels]) + 1)
            with_level = replace(
                predictor, labels={code: MISSING} | predictor.labels, empty_code=code
            )
            result[place] = with_level, np.where(np.isnan(values), code, values)
        else:
            indicator = Predictor(
                predictor.name, "category", {0: "present", 1: MISSING}, marks_gaps=True
            )
            result.append((indicator, np.isnan(values) * 1.0))
        if len(places) > 1:
            notices.append(
                f"{quoted(columns[place][0].name for place in places)} have the same gaps, so they "
                f'share the term "{predictor.name}: {MISSING}".'
            )
    return result


def lost_events(columns: Columns, y: np.ndarray, complete: np.ndarray) -> Iterator[Caution]:
    lost, lost_others = (~complete[y]).mean(), (~complete[~y]).mean()
    if lost >= _MANY_EVENTS or (lost >= _MANY_EVENTS / 2 and lost > 3 * lost_others):
        counts = {predictor.name: np.isnan(values[y]).sum() for predictor, values in columns}
        worst = [
            name for name in sorted(counts, key=lambda name: -counts[name])[:5] if counts[name]
        ]
        listed = ", ".join(f'"{name}" is missing for {counts[name]:,}' for name in worst)
        loss = f"Missing values take {(~complete[y]).sum():,} of the {y.sum():,} events"
        advice = "To keep those rows, use --gaps mark"
        yield Caution(
            f"{loss}: {listed}. Ignore such a column, or keep those rows with --gaps mark",
            f'{loss}, most through "{worst[0]}". {advice}',
            f"{loss}.",
        )
