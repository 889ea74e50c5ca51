"""The files that a study makes after its chunks, and those of an earlier study that it does not."""

import re
from functools import cached_property
from pathlib import Path

from imblab.core.measures.catalogue import LEAKED, MEASURES
from imblab.display.printing import TABLE_FORMATS
from imblab.study import layout
from imblab.study.config import Study

SET_ASIDE = "set_aside"
_FIGURE_FORMATS = ("png", "pdf")
_OURS = re.compile(
    rf"(table_S[1-8]|figure_([1-5]|S\d\d?)|overview|leakage|separation|"
    rf"({'|'.join([*MEASURES, 'calibration_curves'])})(_[\w-]+)?)"
    r"\.(csv|md|tex|png|pdf)"
)
_AUDITS = re.compile(
    r"report\.html|(metrics|differences|coefficients|\w+_curve|performance|predictors)\.(csv|md|tex)"
)


class Outputs:
    def __init__(self, study: Study) -> None:
        self.study = study

    def path(self, *parts: str) -> str:
        return str(self.study.outdir.joinpath(*parts))

    @property
    def log_pattern(self) -> str:
        """A host workflow may keep its own logs in the same folder."""
        stages = "merge|summarise|compare|tabulate|draw_\\S+|overview|leakage|curves"
        stages += "|illustrate|case_study|report"
        return rf"{re.escape(self.path('logs'))}/(chunks/scenario_\S+|{stages})\.log"

    @property
    def captioned_tables(self) -> list[tuple[str, str, str]]:
        """Each table's CSV file, title and caption."""
        counts = layout.count_tables(self.study).items()
        found = [(name, title, "Runs with data separation") for name, title in counts]
        found += [(view.name, view.title, view.caption) for view in layout.tables(self.study)]
        return [
            (self.path("tables", f"{name}.csv"), title, f"{text}.") for name, title, text in found
        ]

    @property
    def tables(self) -> list[str]:
        stems = [csv.removesuffix("csv") for csv, _, _ in self.captioned_tables]
        return [stem + suffix for stem in stems for suffix in TABLE_FORMATS]

    @cached_property
    def batches(self) -> dict[str, list[layout.View]]:
        batches: dict[str, list[layout.View]] = {}
        for view in layout.figures(self.study):
            batches.setdefault(view.batch, []).append(view)
        return batches

    def figure(self, name: str, suffix: str) -> str:
        return self.path("figures", f"{name}.{suffix}")

    def _figures(self, names: list[str]) -> list[str]:
        return [self.figure(name, suffix) for name in names for suffix in _FIGURE_FORMATS]

    @property
    def summary_figures(self) -> list[str]:
        return ["overview", "leakage"] if LEAKED in self.study.comparison.measures else ["overview"]

    @property
    def figures(self) -> list[str]:
        names = [
            view.name for views in self.batches.values() for view in views
        ] + self.summary_figures
        if self.study.paper_numbers:
            names.append("figure_S1")
        return self._figures([*names, *layout.curve_figures(self.study)])

    @property
    def case_tables(self) -> list[str]:
        suffixes = TABLE_FORMATS if self.study.case_study else ()
        return [self.path("tables", f"table_S2.{suffix}") for suffix in suffixes]

    @property
    def case_figures(self) -> list[str]:
        return self._figures(["figure_1", "figure_2"] if self.study.case_study else [])

    def set_stale_aside(self) -> int:
        """Move the tables and figures that this study does not make. A user's own files stay."""
        outdir = self.study.outdir
        current = set(map(Path, self.tables + self.figures + self.case_tables + self.case_figures))
        found = [*outdir.glob("tables/*"), *outdir.glob("figures/*")]
        stale = [path for path in found if _OURS.fullmatch(path.name) and path not in current]
        if not self.study.case_study:
            stale += [path for path in outdir.glob("case_study/*") if _AUDITS.fullmatch(path.name)]
        for path in stale:
            target = outdir / SET_ASIDE / path.relative_to(outdir)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
        return len(stale)
