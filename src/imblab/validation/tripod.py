"""The items of the TRIPOD+AI checklist (Collins and colleagues, 2024): which a report covers, and where."""

from collections.abc import Mapping

from imblab.display.printing import PrintedTable
from imblab.errors import as_a_list
from imblab.validation.strata import Breakdown

DEVELOPMENT, EVALUATION = "development", "evaluation"
LEFT_TO_YOU = "Left to you"
_ITEMS = {
    "1–4": "Title, abstract, background and objectives",
    "5, 6": "Source and dates of the data, setting, eligibility and treatments",
    "7": "Preparation of the data",
    "8, 9": "How and when the outcome and predictors were measured, and why these predictors",
    "10": "Sample size",
    "11": "Missing data",
    "12a–c": "Handling of predictors, type of model, and internal validation",
    "12d, 23b": "Differences between centres",
    "12e": "Measures of performance, and comparisons of models",
    "12f": "How the model was updated",
    "12g": "How the risks were calculated",
    "13": "Class imbalance: whether a method was used, why and how, and any recalibration after it",
    "14": "Fairness, and performance in key subgroups",
    "15": "The model's output and thresholds",
    "16": "How the setting and definitions differ between development and evaluation",
    "17–19": "Ethics, funding, protocol, sharing of data and code, and patients' involvement",
    "20a, b; 21": "Flow and characteristics of the patients, and their events",
    "20c": "The predictors' distribution beside that of the development",
    "22": "The whole model",
    "23a": "Performance, with confidence intervals",
    "24": "The updated model, and its performance",
    "25–27": "Interpretation, limitations, and use in care",
}
_ONLY_FOR = {DEVELOPMENT: ("12a–c", "15", "22"), EVALUATION: ("12f", "12g", "20c", "24")}


def by_strata(found: Breakdown) -> dict[str, str]:
    """Returns where a report has its centres and its subgroups, or else how to get them."""
    return {
        "12d, 23b": "Centres"
        if found.centres
        else f"{LEFT_TO_YOU}: add --centre, if there are any",
        "14": "Subgroups" if found.subgroups else f"{LEFT_TO_YOU}: add --subgroups",
    }


def checklist(sections: Mapping[str, str], study: str) -> PrintedTable:
    """Returns the items for a development or an evaluation. `sections` says where the report has each."""
    other = EVALUATION if study == DEVELOPMENT else DEVELOPMENT
    rows = [
        [item, subject, sections.get(item, LEFT_TO_YOU)]
        for item, subject in _ITEMS.items()
        if item not in _ONLY_FOR[other]
    ]
    caption = f"Items {as_a_list(_ONLY_FOR[other])} are for the {other} of a model."
    return PrintedTable("TRIPOD+AI", caption, ["Item", "Subject", "Where"], rows)
