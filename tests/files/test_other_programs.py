"""What R, Stata, SAS and Weka write gives the result of a plain CSV file."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import DATA, assert_same, in_r, kinds, warnings_of

import imblab
from imblab.files.reading import read_table
from imblab.notices import Kind

READERS = DATA / "readers"
PLAIN = pd.read_csv(READERS / "plain.csv")


def fit(source, **options):
    return imblab.fit(source, "died", model="slr", bootstrap=0, **options)


@pytest.mark.parametrize("name", ["dates.dta", "integer64.rds", "same_name.rds", "workspace.RData"])
def test_each_form_gives_the_plain_files_model(name):
    model = fit(READERS / name)
    assert list(model.coefficients.coefficient[1:]) == pytest.approx([0.0232, 0.0704], abs=5e-5)
    assert_same(model.coefficients, fit(PLAIN).coefficients)
    assert (Kind.UNUSABLE in kinds(warnings_of(model))) == (name == "same_name.rds")


@pytest.mark.slow
def test_values_that_haven_declares_missing_are_missing(tmp_path):
    column = read_table(READERS / "declared_missing.rds").frame.crp
    assert column.isna().any() and 88 not in set(column)
    assert list(column.dropna()) == list(PLAIN.crp[column.notna().to_numpy()])
    in_r(
        """spss <- function(x, ...) structure(x, class = c("haven_labelled_spss", "haven_labelled"), ...)
        d <- data.frame(id = 1:4); d$a <- spss(c(1, 97, 99, 100), na_range = c(97, 99))
        d$b <- spss(c("x", "refused", "y", "x"), na_values = "refused"); saveRDS(d, a[1])""",
        tmp_path / "d.rds",
    )
    frame = read_table(tmp_path / "d.rds").frame
    assert (list(frame.a.dropna()), list(frame.b.dropna())) == ([1, 100], ["x", "y", "x"])


@pytest.mark.slow
def test_64_bit_integers_keep_their_sign_their_gaps_and_their_digits(tmp_path):
    in_r(
        """bits <- function(...) structure(readBin(as.raw(c(...)), "double", 3, endian = "big"),
                                        class = "integer64")
        d <- data.frame(id = 1:3); d$small <- bits(rep(255, 7), 254, 128, rep(0, 7), rep(0, 7), 7)
        d$long <- bits(rep(c(16, rep(0, 6), 1), 3)); saveRDS(d, a[1])""",
        tmp_path / "d.rds",
    )
    frame = read_table(tmp_path / "d.rds").frame
    np.testing.assert_array_equal(frame.small, [-2, np.nan, 7])
    assert set(frame.long) == {str(2**60 + 1)}


@pytest.mark.slow
def test_a_workspace_may_hold_anything_beside_its_table(tmp_path):
    in_r(
        """options(keep.source = TRUE); d <- read.csv(a[1]); m <- glm(died ~ age, binomial, d)
        f <- compiler::cmpfun(function(x, ...) { for (i in x) print(i); mean }); g <- lapply
        bytes <- serialize(1, NULL); stats <- as.environment("package:stats"); k <- kmeans(d, 2)
        lazy <- (function(x) environment())(1 + 2); s4 <- getClass("numeric"); text <- parse(text = "1")
        for (i in 1:1500) assign(paste0("v", i), i)
        suppressWarnings(save.image(a[2]))""",
        READERS / "plain.csv",
        tmp_path / "all.RData",
    )
    assert_same(read_table(tmp_path / "all.RData").frame, PLAIN.astype(float))


@pytest.mark.parametrize(
    ("write", "style", "value", "expected"),
    [
        ("dta", "%tdnn/dd/CCYY", 21915, "2020-01-01"),
        ("dta", "%-tdDD_Mon_CCYY", 21915, "2020-01-01"),
        ("dta", "%dM_d,_CY", 21915, "2020-01-01"),
        ("dta", "%tcDDmonCCYY_HH:MM", 21915 * 864e5, "2020-01-01"),
        ("dta", "%tmCCYY-NN", 725, "2020-06"),
        ("dta", "%tq", 241, "2020-04"),
        ("dta", "%tw", 3121, "2020-01"),
        ("dta", "%ty", 2020, "2020-01"),
        ("dta", "%tcHh:MM_am", 36e5, "0 days 01:00"),
        ("dta", "%tg", 5, "5.0"),
        ("dta", "%9.0g", 5, "5.0"),
        ("xport", "MONYY7.", 21915, "2020-01-01"),
        ("xport", "DDMMYYP10.", 21915, "2020-01-01"),
        ("xport", "WORDDATE18.", 21915, "2020-01-01"),
        ("xport", "NLDATE20.", 21915, "2020-01-01"),
        ("xport", "DTDATE9.", 21915 * 86400, "2020-01-01"),
        ("xport", "E8601DZ25.", 21915 * 86400, "2020-01-01"),
        ("xport", "MMSS5.", 3600, "0 days 01:00"),
        ("xport", "DOLLAR8.2", 5, "5.0"),
    ],
)
def test_a_display_format_tells_a_date_from_a_number(write, style, value, expected, tmp_path):
    frame = pd.DataFrame({"when": [value * 1.0, np.nan], "other": [1.0, 2.0]})
    getattr(pyreadstat, f"write_{write}")(frame, tmp_path / "f", variable_format={"when": style})
    column = read_table(tmp_path / "f").frame.when
    assert str(column.iloc[0]).startswith(expected) and pd.isna(column.iloc[1])


@pytest.mark.parametrize("between", [",", "\t", ",\t", " \t "])
def test_arff_keeps_its_declared_order_and_takes_tabs(between, tmp_path):
    rows = [["1", "'very\tgood'"], ["?", "poor"], ["3", "fair"]]
    (tmp_path / "f.arff").write_text(
        "@relation r\n@attribute\ta\tnumeric\n@attribute b {poor, fair,'very\tgood'}\n@data\n"
        + "".join(f"{between.join(row)}\t\n" for row in rows)
    )
    table = read_table(tmp_path / "f.arff")
    assert table.orders["b"] == ["poor", "fair", "very\tgood"]
    assert (list(table.frame.b), table.frame.a.sum()) == (["very\tgood", "poor", "fair"], 4)


@pytest.mark.parametrize("digits", [1, 3])
@pytest.mark.parametrize("typed", ["2.5", "2,5"])
def test_a_column_with_a_merge_may_have_decimal_commas(typed, digits, tmp_path):
    frame = PLAIN.assign(crp=(PLAIN.crp + 1.25).round(1).mask(PLAIN.crp < 5, 2.5))
    text = frame.crp.map(f"{{:.{digits}f}}".format).str.replace(".", ",")
    frame.assign(crp=text.mask(frame.crp == 2.5, "<5")).to_csv(
        tmp_path / "c.csv", sep=";", index=False
    )
    sheet = pd.DataFrame([{"column": "crp", "kind": "linear", "levels": f"{typed} + <5"}])
    assert_same(fit(tmp_path / "c.csv", columns=sheet).coefficients, fit(frame).coefficients)
