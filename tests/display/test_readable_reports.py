"""What every command's report owes its reader."""

import re

import numpy as np
import pytest
from helpers import browser_page, cohort, needs

import imblab

FRAME = cohort(n=1500).drop(columns="set")
ROW = np.arange(len(FRAME))
FRAME = FRAME.assign(marker=FRAME.marker.mask(ROW % 9 == 0), hospital=[f"H{n}" for n in ROW % 5])
UNUSED = {f"unused{number}": (ROW * 7 + number) % 13 for number in range(30)}
FIT = {"predictors": ["age", "marker", "sex"], "spline": ["age"], "centre": "hospital"}
FIT |= {"subgroups": ["sex"], "gaps": "multiple", "imputations": 3, "bootstrap": 20}
RISKS = FRAME.assign(risk=(FRAME.age / 300).clip(0.01, 0.9), rival=0.1 + ROW % 7 / 100)
COMMANDS = {
    "fit": lambda out: imblab.fit(FRAME.assign(**UNUSED), "died", out=out, **FIT),
    "audit": lambda out: imblab.audit(FRAME, "died", repeats=1, out=out),
    "evaluate": lambda out: imblab.evaluate(
        RISKS, ["risk", "rival"], outcome="died", update="slope", centre="hospital", out=out
    ),
}
PROSE = """() => {
  document.querySelectorAll("table, details:not([open]), pre").forEach(part => part.remove());
  return document.querySelector("main").innerText;
}"""


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    for name, command in COMMANDS.items():
        command(folder / name)
    return {name: folder / name / "report.html" for name in COMMANDS}


@pytest.mark.slow
@needs("chromium")
@pytest.mark.parametrize("command", COMMANDS)
def test_estimates_lead_and_the_contents_and_references_are_whole(command, reports):
    with browser_page(reports[command]) as page:
        assert "AUROC" in page.inner_text("#answer #estimates")
        links = page.eval_on_selector_all(
            "#contents a",
            "all => all.map(a => [a.innerText, document.querySelector(a.hash).innerText])",
        )
        assert links == [[heading] * 2 for heading in page.locator("h2").all_inner_texts()]
        years = set(re.findall(r"[(, ]((?:19|20)\d\d)[);]", page.inner_text("#methods")))
        works = page.locator("#references li").all_text_contents()
        assert years == {re.findall(r" ((?:19|20)\d\d)[;.]", work)[-1] for work in works}
        assert len(works) >= 3


@pytest.mark.slow
@needs("chromium")
def test_a_fit_leaves_out_what_helps_nobody(reports):
    with browser_page(reports["fit"]) as page:
        assert "unused7" not in page.text_content("#columns")
        assert "(30) are not shown" in page.text_content("#columns")
        assert "imblab plan" not in page.text_content("main")
        assert len(page.evaluate(PROSE).split()) < 1200
    assert "unused7" in (reports["fit"].parent / "columns.csv").read_text()


def test_a_level_that_no_analysed_patient_has_gets_no_row(tmp_path):
    frame = FRAME.assign(sex=FRAME.sex.mask(FRAME.marker.isna() & (ROW < 200), "other"))
    imblab.fit(frame, "died", predictors=["marker", "sex"], bootstrap=0, out=tmp_path)
    for table in ("baseline.md", "odds_ratios.md"):
        rows = [line for line in (tmp_path / table).read_text().splitlines() if line[:1] == "|"]
        assert any("male" in row for row in rows)
        assert not any("other" in row for row in rows)
