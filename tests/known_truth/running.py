"""From a run's options to a cohort's file, a command's arguments and its result."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from imblearn.pipeline import make_pipeline
from imblearn.under_sampling import RandomUnderSampler
from scipy.special import logit
from sklearn.tree import DecisionTreeClassifier

import imblab
from known_truth.cohorts import Design, differences

_PIPELINE = make_pipeline(RandomUnderSampler(), DecisionTreeClassifier(max_depth=2))
_TREE = {
    "name": "tree",
    "use": "sklearn.tree.DecisionTreeClassifier",
    "grid": {"min_samples_leaf": [30, 90]},
}
_OTHER_NAMES = {"age": "Alter", "bmi": "q7", "hb": "a value", "ward": "Station", "died": "y"}
_OTHER_UNITS = {"age": 12, "bmi": 0.001, "hb": 10}


@dataclass(frozen=True)
class Run:
    command: str
    options: dict
    folder: Path
    is_disguised: bool = False
    """Whether the rows and columns are in another order, with other names and units."""

    def design(self, rows, **more):
        """Returns a design with all that the options ask the command to allow for."""
        options = self.options
        is_curved = options.get("model") == "curved"
        design = Design(
            rows,
            has_visits="group" in options,
            has_centres="centre" in options,
            is_curved=is_curved or "spline" in options,
            has_interaction=is_curved or "interaction" in options,
            missing="by the outcome" if options.get("gaps") == "multiple" else "by age",
        )
        return replace(design, **more)

    def without(self, *names):
        return replace(self, options={k: v for k, v in self.options.items() if k not in names})

    def result(self, frame, design):
        command = getattr(imblab, self.command)
        return command(self.source(frame, design), **self.arguments(design))

    def source(self, frame, design):
        """Returns the table as the options say that it is written."""
        options = self.options
        frame = frame[[*self._predictors(design), "ward", *self._further_columns(), "died"]].copy()
        if "split_column" in options:
            is_test = frame.index % 4 == 0 if "group" not in options else frame["patient"] % 4 == 0
            frame["part"] = np.where(
                is_test, *(("late", "early") if "test" in options else ("test", "train"))
            )
        if "keep" in options:
            # Rows that would reverse every effect if they were kept.
            others = frame[: len(frame) // 4].assign(died=lambda f: ~f["died"], consent="no")
            frame = pd.concat([frame.assign(consent="yes"), others], ignore_index=True)
        frame["died"] = np.where(frame["died"], *(("B", "A") if "event" in options else (1, 0)))
        frame = self._presented(frame)
        if "missing" in options:
            frame[self._name("bmi")] = frame[self._name("bmi")].fillna(-999)
        if self.is_disguised:
            frame = frame.sample(frac=1, random_state=1).iloc[:, ::-1]
        if "sheet" not in options:
            return frame
        with pd.ExcelWriter(path := self.folder / "cohort.xlsx") as book:
            frame[:60].to_excel(book, sheet_name="pilot", index=False)
            frame.to_excel(book, sheet_name="all", index=False)
        return path

    def arguments(self, design):
        name = self._name
        predictors = list(map(name, self._predictors(design)))
        given = {
            "columns": pd.DataFrame({"column": [name("age")], "kind": ["linear"]}),
            "event": "B",
            "predictors": predictors[:: -1 if self.is_disguised else 1],
            "exclude": [name("ward")],
            "spline": ["marker"],
            "knots": 4,
            "ordinal": ["stage"],
            "order": {"stage": ["I", "II", "III"]},
            "categorical": ["smoker"],
            "interaction": ["marker:smoker"],
            "missing": [-999],
            "group": "patient",
            "centre": "centre",
            "subgroups": [name("ward")],
            "split_column": "part",
            "test": ["late"],
            "sheet": "all",
            "keep": ["consent == yes"],
            "imputations": 8,
            "thresholds": [0.1, 0.3],
            "seed": 7,
            "out": self.folder / "out",
            "jobs": 2,
            "bootstrap": 2,
            "corrections": ["smote", "class_weight"],
            "recalibrations": ["slope"],
            "measures": ["ici"],
            "repeats": 2,
            "reference": {"correction": "none", "model": "slr"},
            "risk": ["risk"],
            "event_fraction": 0.3,
            "trained_fraction": 0.3,
        }
        chosen = {
            key: given.get(key, value) if value is True else value
            for key, value in self.options.items()
            if "." not in key
        }
        usual = {"outcome": name("died")}
        if self.command == "evaluate":
            chosen["model"] = {"true": self._equation(design.equation)}
            if self.options.get("model") == "two":
                chosen["model"]["rival"] = self._equation(
                    {"(intercept)": -4, "age": 0.05, "marker": 0.6}
                )
        elif self.command == "audit":
            usual |= {"corrections": ["rus"], "recalibrations": []}
            usual |= {} if "split_column" in chosen else {"repeats": 1}
            other = chosen.get("models")
            chosen["models"] = [
                "slr",
                *(
                    [{"tuned tree": _TREE, "own pipeline": _PIPELINE}.get(other, other)]
                    if other
                    else []
                ),
            ]
        else:
            usual["bootstrap"] = 0
        return usual | chosen

    def contrasts(self, model, design):
        """Returns the log odds ratios that a fitted model's own predictions give."""
        options = {key.removeprefix("predict."): True for key in self.options if "." in key}
        with warnings.catch_warnings(action="ignore"):
            risks = model.predict(self._presented(design.probes()), **options)
        return differences(logit(np.array(risks["risk"] if "notes" in options else risks)))

    def _predictors(self, design):
        names = ["age", "bmi", "marker", "marker_si", "hb", "hct", "smoker", "stage"]
        return names + ["volume"] * design.has_centres

    def _further_columns(self):
        columns = {"group": "patient", "centre": "centre", "risk": "risk"}
        return [column for option, column in columns.items() if option in self.options]

    def _name(self, name):
        return _OTHER_NAMES.get(name, name) if self.is_disguised else name

    def _presented(self, frame):
        if not self.is_disguised:
            return frame
        scaled = {name: frame[name] * unit for name, unit in _OTHER_UNITS.items()}
        return frame.assign(**scaled).rename(columns=_OTHER_NAMES)

    def _equation(self, terms):
        units = _OTHER_UNITS if self.is_disguised else {}
        rows = [(self._name(term), beta / units.get(term, 1)) for term, beta in terms.items()]
        return pd.DataFrame(rows, columns=["term", "log odds ratio"])
