"""The tutorial's commands run as they are printed, and show what it says."""

import re

import pandas as pd
import pytest
from helpers import ROOT, assert_shown, run

pytestmark = pytest.mark.slow

STEP = r"^```sh\n(?P<commands>.*?)^```|^```text\n(?P<shown>.*?)^```"
STEP += r"|^\| In the row.*?\n.*?\n(?P<edits>.*?)\n\n"


def edit_the_sheet(folder, edits):
    sheet = pd.read_csv(folder / "audit/columns.csv", dtype=str, index_col="column")
    for row in edits.splitlines():
        column, field, value = re.findall("`(.*?)`", row)[:3]
        sheet.loc[column, field] = value.replace("\\|", "|")
    sheet.to_csv(folder / "sheet.csv")


def test_the_tutorial_prints_what_it_shows(tmp_path):
    folder, outputs = tmp_path, []
    for step in re.finditer(STEP, (ROOT / "docs/tutorial.md").read_text(), re.S | re.M):
        if step["commands"]:
            outputs.append(run(folder, "bash", "-ec", step["commands"]))
            folder = tmp_path / "tutorial"
        elif step["edits"]:
            edit_the_sheet(folder, step["edits"])
        else:
            assert_shown(step["shown"], outputs[-1])
    assert [output.count("Warning") for output in outputs] == [0, 3, 0, 0, 0, 0, 2]
