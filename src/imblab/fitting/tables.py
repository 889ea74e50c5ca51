"""A fitted model's tables."""

from math import log10

import pandas as pd

from imblab.cohort.options import MissingMethod
from imblab.core.measures.catalogue import MEASURES
from imblab.display.printing import (
    PrintedTable,
    comparison_of,
    number,
    p_value,
    significant,
    with_interval,
)
from imblab.fitting.analysis import ModelAnalysis
from imblab.fitting.anova import anova_table
from imblab.fitting.optimism import FEWEST_FOR_AN_INTERVAL
from imblab.model.baseline import OUTCOMES, summary_of
from imblab.model.written_equation import DIGITS
from imblab.publishing import FEWEST_TO_COUNT, MASKED, published_baseline, rare
from imblab.validation.tables import OF_A_DEVELOPMENT, shown

_NO_INTERVALS = (
    "There are no intervals: ridge shrinks the coefficients on purpose, so an interval around them would "
    "not cover the true value as often as it claims. "
)


def baseline_table(analysis: ModelAnalysis) -> PrintedTable:
    data = analysis.cohort.data
    rows = []
    baseline = analysis.labels.in_column(published_baseline(analysis.tables["baseline"]))
    for name, of_predictor in baseline.groupby("predictor", sort=False):
        for level, cells in of_predictor.groupby("level", sort=False):
            if level and cells["n"].eq(0).all():
                continue
            label = f"{name}: {level}" if level else str(name)
            rows.append([label, *map(summary_of, cells.itertuples())])
        missing = of_predictor.drop_duplicates("outcome")["missing"]
        if any(missing):
            rows.append(
                [
                    f"{name}: missing",
                    *(f"{count:,.0f}" if count == count else MASKED for count in missing),
                ]
            )
    sizes = data.rows, data.rows - data.events, data.events
    names = [f"{part.capitalize()} (n = {n:,})" for part, n in zip(OUTCOMES, sizes, strict=True)]
    caption = (
        "Median (quartiles), or number (percentage of the known values), in the patients analysed."
    )
    if not analysis.tables["baseline"]["missing"].any():
        caption += " No value is missing."
    elif analysis.cohort.missing.method is MissingMethod.DROP:
        caption += " The missing values are those of the patients who were excluded."
    if rare(analysis.tables["baseline"]).any():
        caption += f" The counts of a level with fewer than {FEWEST_TO_COUNT} patients are masked."
    return PrintedTable("Baseline characteristics", caption, ["Predictor", *names], rows)


def odds_ratio(value: float, lower: float, upper: float, most_digits: int = 9) -> str:
    """Returns an odds ratio and its interval as text, with enough digits to show how far it is from 1."""
    if value != value:
        return "not estimable"
    spread = min(max(abs(value - 1), upper - lower if lower < upper else 0, 1e-12), 1e9)
    digits = max(3, min(most_digits, 2 - int(log10(spread) // 1)))
    texts = [
        f"{v:#.{digits}g}".rstrip(".") if 1e-4 <= v < 1000 else significant(v, 3)
        for v in (value, lower, upper)
    ]
    return "{} ({} to {})".format(*texts) if lower == lower and upper == upper else texts[0]


def coefficients_table(analysis: ModelAnalysis) -> PrintedTable:
    terms = analysis.labelled_terms
    splines = {name for c in terms.columns if c.knots is not None for name in c.names}
    multiplied = {
        name
        for one in terms.products
        for part in (one, one.first, one.second)
        for name in part.names
    }
    rows = [
        [
            row.term,
            significant(row.coefficient, DIGITS),
            significant(row.se, 3),
            ""
            if row.term in splines | multiplied or not row.Index
            else odds_ratio(row.odds_ratio, row.lower, row.upper)
            + (f" per {significant(row.step, 1)}" if row.step != 1 else ""),
            *([number(row.fmi, 2, "")] if analysis.cohort.imputations else []),
        ]
        for row in analysis.inference.table(terms).itertuples()
    ]
    caption = "An odds ratio is for one unit of a number, or for a level against the reference."
    caption += " A spline's terms have no odds ratios of their own." if splines else ""
    caption += (
        " The odds ratios of an interaction are in a table of their own." if multiplied else ""
    )
    names = ["Term", "Coefficient", "Standard error", _ratio_heading(analysis)]
    names += ["Fraction of missing information"] if analysis.cohort.imputations else []
    return PrintedTable(
        "Coefficients", f"{caption} {_about_intervals(analysis)}".strip(), names, rows
    )


def odds_ratios_table(analysis: ModelAnalysis, ratios: pd.DataFrame) -> PrintedTable:
    rows = [
        [
            row.predictor,
            comparison_of(row),
            odds_ratio(row.odds_ratio, row.lower, row.upper, most_digits=3),
        ]
        for row in ratios.itertuples()
    ]
    caption = (
        "Each is adjusted for all other predictors, and is not a causal effect. A continuous "
        "predictor's upper "
        f"quartile is compared with its lower one, where those differ. {_about_intervals(analysis)}"
    )
    return PrintedTable(
        "Odds ratios",
        caption.strip(),
        ["Predictor", "Comparison", _ratio_heading(analysis)],
        rows,
    )


def tests_table(analysis: ModelAnalysis) -> PrintedTable:
    words = {"overall": "Overall", "nonlinear": "Non-linearity", "interaction": "Interaction"}
    rows = [
        [row.predictor, words[row.test], number(row.chi2, 1), str(row.df), p_value(row.p_value)]
        for row in anova_table(analysis.labelled_terms, analysis.inference).itertuples()
    ]
    caption = "Wald tests. A predictor's tests include its interactions."
    if analysis.inference.method == "robust":
        caption += " They use the cluster-robust covariance, and need more groups than terms."
    if analysis.cohort.imputations:
        caption += " They are pooled over the imputations by the D1 method."
    caption += " They describe the model, and were not used to select terms."
    return PrintedTable(
        "Tests of the terms", caption, ["Predictor", "Test", "χ²", "df", "p-value"], rows
    )


def _ratio_heading(analysis: ModelAnalysis) -> str:
    return "Odds ratio" if analysis.inference.method == "none" else "Odds ratio (95% CI)"


def _about_intervals(analysis: ModelAnalysis) -> str:
    notes = [_NO_INTERVALS] if analysis.model == "ridge" else []
    if (
        not notes
        and analysis.cohort.missing.method not in (MissingMethod.DROP, MissingMethod.MULTIPLE)
        and analysis.tables["baseline"]["missing"].any()
    ):
        notes.append("The intervals treat the imputed values as known, and so are too narrow.")
    if any(analysis.terms.unseen_pairs.values()):
        notes.append(
            "An odds ratio is not estimable for a combination of levels that no patient has."
        )
    elif analysis.collinear:
        notes.append(
            "A term is not estimable where earlier ones determine it. They then carry its effect."
        )
    return " ".join(notes)


def main_estimates(analysis: ModelAnalysis) -> PrintedTable:
    cohort = analysis.cohort
    expected = analysis.expected.set_index("metric")[["estimate", "lower", "upper"]]
    rows = [["Cross-validation", *(shown(name, expected.loc[name]) for name in OF_A_DEVELOPMENT)]]
    like = "like these" if cohort.centres is None else "of these same centres"
    caption = f"The cross-validated estimates are what to expect in new patients {like}."
    if cohort.is_test is not None:
        cells = [shown(name, analysis.out_of_sample.measure(name)) for name in OF_A_DEVELOPMENT]
        rows.append([f"Test set ({cohort.remarks.test_part})", *cells])
        caption += " The test set has its risks from a model of the other patients."
    if centres := analysis.breakdown.centres:
        pooled = centres.pooled.set_index("metric")[["estimate", "lower", "upper"]].reindex(
            OF_A_DEVELOPMENT
        )
        if pooled["estimate"].notna().any():
            cells = [shown(name, pooled.loc[name], "not pooled") for name in OF_A_DEVELOPMENT]
            rows.append(["Left-out centres, pooled", *cells])
    names = ["Method", *(MEASURES[name].label for name in OF_A_DEVELOPMENT)]
    return PrintedTable("Main estimates (95% CI)", caption, names, rows)


def expected_table(analysis: ModelAnalysis) -> PrintedTable:
    rows = [
        [MEASURES[metric].label, shown(metric, figures)]
        for metric, *figures, _ in analysis.expected.itertuples(index=False)
    ]
    caption = f"From {analysis.cross_validation.method}. "
    return PrintedTable(
        "Cross-validated performance", caption, ["Measure", "Estimate (95% CI)"], rows
    )


def validation_table(analysis: ModelAnalysis) -> PrintedTable:
    resampled = analysis.bootstrap
    rows = []
    for row in resampled.table.itertuples():
        digits = MEASURES[row.metric].digits + (row.metric != "brier")
        parts = [number(value, digits, "") for value in (row.apparent, row.optimism)]
        rows.append(
            [
                MEASURES[row.metric].label,
                *parts,
                with_interval((row.corrected, row.lower, row.upper), digits),
            ]
        )
    failed = resampled.failures.total()
    caption = f"Harrell's bootstrap. Of {resampled.requested:,} resamples, {failed:,} failed"
    caption += (
        "".join(f"; in {count:,}, {cause}" for cause, count in resampled.failures.items()) + "."
    )
    if resampled.used < FEWEST_FOR_AN_INTERVAL:
        caption += f" Intervals need {FEWEST_FOR_AN_INTERVAL} resamples."
    elif resampled.table["lower"].isna().any():
        caption += (
            " A figure is left out where too many models were nearly constant, or ranked perfectly."
        )
    names = ["Measure", "Apparent", "Optimism", "Corrected (95% CI)"]
    return PrintedTable("Optimism-corrected performance", caption, names, rows)
