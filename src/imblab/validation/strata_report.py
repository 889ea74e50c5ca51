"""Centres and subgroups in words, tables and figures, for a fit and an evaluation alike."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import Z
from imblab.display.labels import Labels
from imblab.display.printing import PrintedTable, number, p_value_in_text, with_interval
from imblab.errors import as_a_list, quoted
from imblab.notices import Kind, Notice, Private, Text
from imblab.publishing import FEWEST_TO_COUNT, MASKED, published_level
from imblab.validation.strata import METRICS, POOLED, Breakdown, Strata
from imblab.validation.tables import thresholds_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALPHA = 0.05
"""Shared among the three measures, and among the columns of subgroups."""
_FEWEST_TO_COMPARE = 10
_FEWEST_TO_QUOTE = 20
"""The fewest patients of each outcome with which a level is named in a warning.

A smaller centre's estimate is mostly noise, and so is often the most extreme.
"""
_FEW_CENTRES = 5
_MOST_CURVES = 12
_MOST_REASONS = 5
_WORDS = {
    "auroc": "the AUROC",
    "observed_expected": "the observed/expected ratio",
    "calibration_slope": "the calibration slope",
}


def pooled_in_words(found: Breakdown) -> str:
    """Returns the centres' pooled measures, as in "a pooled AUROC of 0.70 and…"."""
    if not found.centres:
        return ""
    pooled = found.centres.pooled.set_index("metric")["estimate"].dropna()
    names = {"auroc": "pooled AUROC", "calibration_slope": "pooled calibration slope"}
    return " and ".join(
        f"a {words} of {pooled[name]:z.2f}" for name, words in names.items() if name in pooled
    )


def fails_within_centres(found: Breakdown, overall_auroc: float) -> bool:
    """Whether most of a model's discrimination only tells centres apart, and not a centre's patients.

    The pooled AUROC must lie nearer to 0.5 than to the overall one, and significantly below that. The test
    is of these centres' mean, since the interval for the mean of all centres says little where they are few.
    """
    if not found.centres or found.centres.why_not_pooled("auroc") or not overall_auroc > 0.5:
        return False
    logits, variances = found.centres.estimates("auroc").to_numpy().T
    upper = np.average(logits, weights=1 / variances) + Z / np.sqrt(np.sum(1 / variances))
    pooled = found.centres.pooled.set_index("metric")["estimate"]["auroc"]
    return bool(expit(upper) < overall_auroc and pooled < (0.5 + overall_auroc) / 2)


def in_a_new_centre(found: Breakdown) -> str:
    if not found.centres:
        return ""
    rows = found.centres.pooled.dropna(subset="prediction_lower")
    if rows.empty:
        return "Fewer than three centres have risks, so nothing can be said of a new one."
    spans = [
        f"{row.prediction_lower:z.2f} to {row.prediction_upper:z.2f} for {_WORDS[row.metric]}"
        for row in rows.itertuples()
    ]
    text = f"In a new centre, expect {as_a_list(spans)} (95% prediction intervals)."
    fewest = min(len(found.centres.estimates(name)) for name in rows["metric"])
    if fewest < _FEW_CENTRES:
        text += f" They say little, since they rest on as few as {fewest} centres."
    reasons: dict[str, list[str]] = {}
    for name in POOLED:
        reasons.setdefault(found.centres.why_not_pooled(name), []).append(_WORDS[name])
    for why, names in reasons.items():
        text += f" There is no pooled value of {' or '.join(names)}: {why}." * bool(why)
    return text


def _differences(strata: Strata, alpha: float, fewest: int) -> Iterator[str]:
    """Yields a clause for each measure that is heterogeneous among the levels with `fewest` of each
    outcome.
    """
    for name in POOLED:
        p = strata.heterogeneity_p_value(name, fewest)
        if p < alpha / len(POOLED):
            ends = [
                f'{strata.by_level[level].figures(name)[0]:z.2f} in "{level}"'
                for level in strata.clearest_extremes(name, fewest or _FEWEST_TO_QUOTE)
            ]
            test = "χ² test" if name == "observed_expected" else "Cochran's Q"
            how = f"is {' and '.join(ends)}" if ends else "varies"
            yield f"{_WORDS[name]} {how} ({test}, {p_value_in_text(p)})"


def about_the_subgroups(found: Breakdown, *, in_short: bool = False) -> str:
    if not found.subgroups:
        return ""
    alpha = _ALPHA / len(found.subgroups)
    named = {
        one.column: list(_differences(one, alpha, _FEWEST_TO_COMPARE)) for one in found.subgroups
    }
    if in_short and any(named.values()):
        return f"Performance differs by {quoted(filter(named.get, named))}."
    said = [
        f'Performance differs by "{column}": {"; ".join(some)}.'
        for column, some in named.items()
        if some
    ]
    small = [
        one.column for one in found.subgroups if len(one.estimates("auroc", _FEWEST_TO_COMPARE)) < 2
    ]
    if alike := [column for column, some in named.items() if not some and column not in small]:
        said.append(
            f"No difference by {quoted(alike)} was detected, which does not show that there is none."
        )
    if small:
        said.append(f"The subgroups by {quoted(small)} have too few events to be compared.")
    return " ".join(said)


def about_heterogeneity(found: Breakdown, subject: str = "") -> Iterator[Notice]:
    """`subject` starts the warning, where there are several models."""
    if some := list(_differences(found.centres, _ALPHA, 0)) if found.centres else []:
        summary = f"{subject}The centres differ"
        advice = "Check the model in a new centre before it is used there."
        yield Notice(
            Kind.CENTRES_DIFFER,
            f"{summary}: {'; '.join(some)}. {advice}",
            shorter=(
                f"{summary}: {some[0]}.",
                f"{summary}.",
            ),
        )


def about_small_centres(found: Breakdown) -> Iterator[Notice]:
    if not (found.centres and (lacking := found.centres.shortfalls)):
        return

    def in_words(names: list[str]) -> tuple[str, str]:
        summary = f"Some measures cannot be estimated for {quoted(names, 4)}."
        causes = "; ".join(
            f'"{name}": {why}' for name, why in zip(names, lacking.values(), strict=True)
        )
        if len(lacking) > _MOST_REASONS:
            return f"{summary} The table of centres gives the reasons.", summary
        return f"{summary} The reasons are {causes}.", summary

    by_level = found.centres.by_level
    published = [published_level(level, by_level[level].test.rows) for level in lacking]
    text, summary = map(Private, in_words(list(lacking)), in_words(published))
    yield Notice(
        Kind.SMALL_CENTRES, Text(text), (Text(summary),), figures={"centres": len(lacking)}
    )


def methods_of(found: Breakdown, risks: str) -> Iterator[str]:
    """`risks` says where a centre's came from."""
    if centres := found.centres:
        yield (
            f'We assessed the {len(centres.by_level)} centres ("{centres.column}") {risks}. We pooled the '
            "observed/expected ratio by a Poisson–lognormal random-effects model (Debray et "
            "al., 2019), with a half-normal prior "
            "(scale 0.5; Röver et al., 2021) for the between-centre standard deviation."
        )
        pooled = [
            name
            for name in POOLED
            if name != "observed_expected" and not centres.why_not_pooled(name)
        ]
        if pooled:
            names = as_a_list(_WORDS[name].replace("AUROC", "logit AUROC") for name in pooled)
            yield (
                f"We pooled {names} by restricted maximum likelihood, with modified Hartung–Knapp confidence "
                "intervals."
            )
        yield (
            "We give 95% prediction intervals for a new centre, and tested for heterogeneity with Cochran's "
            f"Q, or Pearson's χ² test for events, each at the {_ALPHA / len(POOLED):.1%} level."
        )
        if "auroc" in pooled:
            yield (
                "We took the model to fail within centres if the pooled AUROC lay nearer to 0.5 than to the "
                "overall one, and the upper 95% limit of a common-effect estimate lay below the latter."
            )
    if found.subgroups:
        yield (
            f"We compared subgroups by {quoted(one.column for one in found.subgroups)} (tertiles, if "
            "continuous) with Cochran's Q, or Pearson's χ² test for events, at the "
            f"{_ALPHA:.0%} level with Bonferroni's correction for "
            f"{len(POOLED) * len(found.subgroups)} tests. "
            f"Only levels with at least {_FEWEST_TO_COMPARE} patients of each outcome took part."
        )


def _by_level(strata: Strata, labels: Labels, title: str, caption: str) -> PrintedTable:
    rows = []
    for level, one in strata.by_level.items():
        cells = [with_interval(one.figures(name), MEASURES[name].digits) for name in METRICS]
        cells = [
            f"{one.test.rows:,}",
            f"{one.test.events:,}",
            *cells,
            strata.shortfalls.get(level, ""),
        ]
        if one.is_masked:
            cells = [f"under {FEWEST_TO_COUNT}", MASKED, *[""] * len(METRICS), "too few patients"]
        rows.append([published_level(level, one.test.rows), *cells])
    names = [
        labels(strata.column),
        "n",
        "Events",
        *(MEASURES[name].label for name in METRICS),
        "Remark",
    ]
    if not any(row[-1] for row in rows):
        names = names[:-1]
        rows = [row[:-1] for row in rows]
    return PrintedTable(title, f"{caption} In parentheses are 95% CIs.", names, rows)


def _pooled(strata: Strata) -> PrintedTable:
    rows = [
        [
            MEASURES[name].label,
            str(len(strata.estimates(name))),
            with_interval(figures[:3], 2),
            "" if np.isnan(figures[3]) else f"{number(figures[3], 2)} to {number(figures[4], 2)}",
            number(tau, 2, ""),
        ]
        for name, *figures, tau in strata.pooled.itertuples(index=False)
    ]
    caption = (
        "Random-effects meta-analysis. The prediction interval should contain the true value "
        "in 95% of new centres. Tau is the standard deviation between centres, on the scale of the pooling."
    )
    return PrintedTable(
        "Pooled over the centres",
        caption,
        ["Measure", "Centres", "Pooled (95% CI)", "In a new centre", "Tau"],
        rows,
    )


def drawings_of(found: Breakdown, labels: Labels) -> dict[str, Callable[[], "Figure"]]:
    from imblab.validation import figures

    drawings: dict[str, Callable[[], Figure]] = {}
    if found.centres:
        drawings["centres"] = partial(figures.draw_centres, found.centres)
    curves = {
        f"{labels(one.column)}: {level}": assessment
        for one in found.subgroups
        for level, assessment in list(one.assessments.items())[:_MOST_CURVES]
    }
    return drawings | (
        {"subgroups": partial(figures.draw_calibration, curves, 3)} if curves else {}
    )


def printed_tables(
    found: Breakdown, labels: Labels, event_fraction: float, of_centres: str, of_subgroups: str
) -> dict[str, Any]:
    """Returns the tables for strata.html.j2. The two texts end a sentence that starts with "From"."""
    printed: dict[str, Any] = {
        "subgroups": [
            _by_level(one, labels, f"By {labels(one.column)}", f"From {of_subgroups}.")
            for one in found.subgroups
        ]
    }
    if found.centres:
        printed |= {
            "centres": _by_level(found.centres, labels, "Centres", f"From {of_centres}."),
            "pooled": _pooled(found.centres),
        }
    at_thresholds = found.tables.get("subgroup_thresholds", ())
    if len(at_thresholds):
        printed["thresholds"] = thresholds_table(
            labels.in_column(at_thresholds, "column"), event_fraction, of_subgroups
        )
    return printed
