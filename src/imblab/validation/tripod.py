"""The items of the TRIPOD+AI checklist (Collins and colleagues, 2024): which a report covers, and where."""

from collections.abc import Sequence
from itertools import takewhile

from imblab.display.printing import PrintedTable
from imblab.validation.strata import Breakdown

Item = tuple[str, str, str]
"""An item of the TRIPOD+AI checklist: its number, its subject and the report's section."""
LEFT_TO_YOU = "Left to you"
_IN_EVERY_REPORT = [
    ("7", "Preparation of the data", "How the file was read"),
    ("10", "Sample size", "Sample size"),
    ("11", "Missing data", "Methods"),
    ("15", "The model's output and thresholds", "Thresholds and net benefit"),
    ("20a, b; 21", "Flow and characteristics of the patients, and their events", "The patients"),
    ("23a", "Performance, with confidence intervals", "Discrimination and calibration"),
]
_IN_NO_REPORT = [
    ("1–4", "Title, abstract, background and objectives"),
    ("5, 6", "Source and dates of the data, setting, eligibility and treatments"),
    ("8, 9", "How and when the outcome and predictors were measured, and why these predictors"),
    ("17–19", "Ethics, funding, protocol, sharing of data and code, and patients' involvement"),
    ("25–27", "Interpretation, limitations, and use in care"),
]


def checklist(own_items: Sequence[Item], found: Breakdown, caption: str) -> PrintedTable:
    """`own_items` are those that only a development, or only a validation, has."""
    centres = "Centres" if found.centres else f"{LEFT_TO_YOU}: add --centre, if there are any"
    subgroups = "Subgroups" if found.subgroups else f"{LEFT_TO_YOU}: add --subgroups"
    items = [
        *_IN_EVERY_REPORT,
        *own_items,
        ("12d, 23b", "Differences between centres", centres),
        ("14, 23a", "Fairness, and performance in key subgroups", subgroups),
        *((*item, LEFT_TO_YOU) for item in _IN_NO_REPORT),
    ]
    items.sort(key=lambda item: int("".join(takewhile(str.isdigit, item[0]))))
    return PrintedTable("TRIPOD+AI", caption, ["Item", "Subject", "Where"], list(map(list, items)))
